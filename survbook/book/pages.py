"""A Sphinx extension: the directives that fill the book's generated pages, and its `captions`."""

from __future__ import annotations

from collections.abc import Callable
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


def _listed(rows: pd.DataFrame, verdict: str) -> str:
    """The cells with this verdict, folded under their source, table and cause."""
    html = ""
    for source, listed in rows[rows.verdict == verdict].groupby("source", sort=False):
        html += f"<p><strong>{escape(source)}</strong></p>"
        for table, cells in listed.groupby("table", sort=False):
            html += by_cause(cells, f"{table}, ")
    return html


VIEWS: dict[str, Callable[[pd.DataFrame], str]] = {
    "counts": _counts,
    "known-difference": lambda rows: _listed(rows, "known-difference"),
    "not-reproducible": lambda rows: _listed(rows, "not-reproducible"),
}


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
        return [_raw(VIEWS[self.arguments[0]](rows.replace({"source": SOURCES})))]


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


def setup(app: Any) -> dict[str, bool]:
    """Register the directives, and the work on figures and tables."""
    app.connect("doctree-read", captions.describe_images)
    app.connect("doctree-read", captions.number)
    app.add_directive("ledger", Ledger)
    app.add_directive("chapter-parameters", ChapterParameters)
    return {"parallel_read_safe": True}
