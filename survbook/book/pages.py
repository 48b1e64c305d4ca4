"""A Sphinx extension: the book's generated pages, its downloads and its `captions`."""

from __future__ import annotations

import json
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from docutils import nodes
from sphinx import addnodes
from sphinx.util.docutils import SphinxDirective

from survbook.book import captions, ledger, parameters, runner
from survbook.book.show import by_cause, html_table

SOURCES = {
    "chl-estimators": "Chen, Hollander and Langberg (1980a)",
    "chl-mrl": "Chen, Hollander and Langberg (1980b)",
    "roy": "Roy (2020)",
    "biswas": "Biswas's slides",
    "thesis": "The thesis",
}


def _counts(rows: pd.DataFrame) -> str:
    counts = pd.crosstab(rows.source, rows.verdict).reindex(columns=ledger.VERDICTS, fill_value=0)
    counts.insert(0, "cells", counts.sum(axis=1))
    counts.loc["All"] = counts.sum()
    return html_table(counts.rename_axis(index=None, columns=None))


def _where(row: pd.Series, root: str) -> str:
    """A link to the table that recomputes a cell."""
    number = runner.number_of(row.chapter)
    name = f"Chapter\u00a0{number}" if number else row.chapter
    return f'<a href="{escape(root + row.link)}">{escape(name)}</a>'


def _listed(rows: pd.DataFrame, verdict: str, root: str) -> str:
    """The cells with this verdict, folded under their source, table and cause."""
    html = ""
    for source, listed in rows[rows.verdict == verdict].groupby("source", sort=False):
        html += f"<p><strong>{escape(source)}</strong></p>"
        for table, cells in listed.groupby("table", sort=False):
            html += by_cause(cells, f"{table}, ", _where(cells.iloc[0], root))
    return html


def _raw(html: str) -> nodes.raw:
    return nodes.raw("", f'<div class="survbook generated">{html}</div>', format="html")


class Ledger(SphinxDirective):
    """``{ledger} counts``, ``known-difference``, ``not-reproducible`` or ``download``."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        path = Path(self.env.srcdir) / "ledger.csv"
        if not path.exists():
            return [nodes.paragraph(text="(This part is filled in by `survbook build`.)")]
        if self.arguments[0] == "download":
            link = addnodes.download_reference("", reftarget="/ledger.csv", refdoc=self.env.docname)
            link += nodes.inline(text="Download the ledger (CSV)")
            return [nodes.paragraph("", "", link)]
        rows = pd.read_csv(path, dtype=str, keep_default_na=False)  # a printed NA is text
        rows["computed"] = [float(text or "nan") for text in rows.computed]
        rows, view = rows.replace({"source": SOURCES}), self.arguments[0]
        root = "../" * self.env.docname.count("/")
        return [_raw(_counts(rows) if view == "counts" else _listed(rows, view, root))]


class ChapterParameters(SphinxDirective):
    """``{chapter-parameters}``: every notebook's parameters, from its own ``parameters`` cell."""

    def run(self) -> list[nodes.Node]:
        html = ""
        for path in sorted(Path(self.env.srcdir).glob("chapters/*.ipynb")):
            if not (declared := parameters.declared(runner.read(path))):
                continue
            rows = [(name, repr(value), comment) for name, (value, comment) in declared.items()]
            table = pd.DataFrame(rows, columns=["parameter", "default", "meaning"])
            html += f"<p><strong>{escape(path.stem)}</strong></p>{html_table(table, index=False)}"
        return [_raw(html)]


def _sources_as_scripts(app: Any, error: Exception | None) -> None:
    """Write what pages.js needs, to save a page's source from a book that is opened on disk."""
    for path in Path(app.outdir).glob("_sources/**/*"):
        if path.suffix in (".ipynb", ".md"):
            arguments = json.dumps([path.name, path.read_text(encoding="utf-8")])
            Path(f"{path}.js").write_text(f"survbookSave(...{arguments});", encoding="ascii")


def setup(app: Any) -> dict[str, bool]:
    """Register the directives, the downloads, and the work on figures and tables."""
    app.add_js_file(None, body=Path(__file__).with_name("pages.js").read_text("utf-8"))
    app.connect("build-finished", _sources_as_scripts)
    app.connect("doctree-read", captions.describe_images)
    app.connect("doctree-read", captions.number)
    app.add_directive("ledger", Ledger)
    app.add_directive("chapter-parameters", ChapterParameters)
    return {"parallel_read_safe": True}
