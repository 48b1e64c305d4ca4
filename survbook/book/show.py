"""What a notebook calls to show a table or a figure.

Each output carries its data in its metadata, under "survbook", for the checker to read.
"""

from __future__ import annotations

import io
import re
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from survbook.book import ledger
from survbook.studies.table import Table

MCSE = " (mcse)"


def boxed(html: str, counts_as: str = "") -> str:
    """One output's HTML. If it `counts_as` a Figure or a Table, a chapter's page numbers it."""
    counter = f' data-counts-as="{counts_as}"' if counts_as else ""
    # The classes keep MathJax from typesetting a label such as $x$.
    return f'<div class="survbook tex2jax_ignore mathjax_ignore"{counter}>{html}</div>'


def emit(html: str, text: str, *, counts_as: str = "", **record: Any) -> None:
    """Display HTML, its plain-text twin, and a record for whoever reads the executed notebook."""
    from IPython.display import display

    bundle = {"text/html": boxed(html, counts_as), "text/plain": text}
    display(bundle, raw=True, metadata={"survbook": record} if record else {})


def html_table(frame: pd.DataFrame, **options: Any) -> str:
    """A table with its text escaped, in a box that scrolls sideways if it must."""
    return f'<div style="overflow-x: auto">{frame.to_html(border=0, **options)}</div>'


def caption_html(text: str) -> str:
    """A caption, with its text escaped."""
    return f'<p class="survbook-caption"><em>{escape(text)}</em></p>' if text else ""


def _spell(value: Any, digits: int) -> str:
    if not isinstance(value, float | np.floating):
        return str(value)
    if np.isnan(value):
        return "–"
    return f"{round(float(value), digits) + 0.0:.{digits}f}".replace("inf", "∞")


def _flat(label: Any) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _short_labels(index: pd.Index) -> pd.Index:
    def short(label: Any) -> Any:
        if isinstance(label, tuple):
            return tuple(map(short, label))
        return f"{label:g}" if isinstance(label, float) else label

    return index.map(short)


def _from_table(values: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The values and, for the columns that are simulated, their errors."""
    frame, errors = values.wide(), values.wide("mcse")
    # Text says what it is, but a column headed 10 needs its "n".
    levels = frame.columns.to_frame().items()
    names = [None if all(isinstance(x, str) for x in level) else name for name, level in levels]
    return frame.rename_axis(columns=names), errors.dropna(axis="columns", how="all")


def table(
    frame: Table | pd.DataFrame | pd.Series,
    name: str,
    caption: str = "",
    *,
    digits: int | Mapping[Any, int] = 4,
    mcse: pd.DataFrame | pd.Series | None = None,
    folded: bool = False,
) -> None:
    """Show one of the book's own tables, which the check compares with its snapshot.

    Parameters
    ----------
    name
        Unique in the chapter: lower-case words joined by hyphens. It names the CSV file.
    caption
        Plain text, shown above the table.
    digits
        Decimals to show, for all columns or as ``{column: digits}`` (4 for the others).
    mcse
        Monte Carlo errors for the simulated columns, shown in brackets. A `Table` has its own.
    folded
        Whether the reader has to click the caption to see the table.
    """
    if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", name):
        raise ValueError(f"a table's name is lower-case words joined by hyphens, not {name!r}")
    if isinstance(frame, Table):
        frame, mcse = _from_table(frame)
    frame = pd.DataFrame(frame)
    errors = pd.DataFrame() if mcse is None else pd.DataFrame(mcse).reindex(frame.index)
    if unknown := [column for column in errors if column not in frame]:
        raise ValueError(f"mcse has columns that the table lacks: {unknown}")
    shown, data = frame.astype(object), {}
    for position, (column, values) in enumerate(frame.items()):
        places = digits.get(column, 4) if isinstance(digits, Mapping) else digits
        cells = [_spell(value, places) for value in values]
        data[_flat(column)] = values
        if column in errors:
            data[_flat(column) + MCSE] = errors[column]
            cells = [
                cell if np.isnan(error) else f"{cell}\u00a0({_spell(error, places)})"
                for cell, error in zip(cells, errors[column], strict=True)
            ]
        shown.iloc[:, position] = cells
    shown.index, shown.columns = _short_labels(frame.index), _short_labels(frame.columns)
    labelled = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
    html = html_table(shown, index=labelled)
    html = _fold(caption or name, html) if folded else caption_html(caption) + html
    csv = pd.DataFrame(data).to_csv(index=labelled, float_format="%.9g", lineterminator="\n")
    text = shown.to_string(index=labelled)
    emit(html, text, counts_as="Table", kind="table", name=name, csv=csv)


def _fold(summary: str, html: str, opened: bool = False) -> str:
    return f"<details{' open' * opened}><summary>{escape(summary)}</summary>{html}</details>"


def _by_cell(values: Table | pd.Series | pd.DataFrame, keys: list[str]) -> dict[str, float]:
    if isinstance(values, Table):
        values = values.pivot([]).wide()["value"]
    if isinstance(values, pd.DataFrame):
        values = values.stack(list(range(values.columns.nlevels)), future_stack=True)
    if sorted(map(str, values.index.names)) != sorted(keys):
        raise ValueError(f"the computed values need levels named {keys}, not {values.index.names}")
    index = values.index.reorder_levels(keys) if len(keys) > 1 else values.index
    return dict(zip(ledger.cell_names(index), map(float, values), strict=True))


def published(
    source: str,
    name: str,
    computed: Table | pd.Series | pd.DataFrame,
    caption: str = "",
    *,
    standard_error: Table | pd.Series | pd.DataFrame | None = None,
) -> None:
    """Show a published table beside our values: the counts, the cells that differ, and the whole.

    Parameters
    ----------
    source, name
        The table in ``survbook/book/published/<source>/<name>.csv``.
    computed
        Our values, with axes (or index and column levels) named as the file's key columns.
        Values for cells that the source does not print are left out of the comparison.
    standard_error
        For a table that the source simulated: the error at the source's number of replicates.
    """
    index = ledger.read(source, name).index
    values = _by_cell(computed, index.names)
    errors = {} if standard_error is None else _by_cell(standard_error, index.names)
    cells = {cell: (value, errors.get(cell, 0.0)) for cell, value in values.items()}
    rows = ledger.compare(source, name, cells).set_axis(index)
    counts = rows.verdict.value_counts()
    verdicts = "; ".join(f"{v}: {counts[v]}" for v in ledger.VERDICTS if v in counts)
    line = f"{caption or name}. {len(rows)} cell{'s' * (len(rows) > 1)} ({verdicts})."
    html = f'<div id="{escape(ledger.anchor(source, name))}"></div>{caption_html(line)}'
    html += by_cause(rows[rows.verdict.isin(["known-difference", "differs"])])
    for note in rows.note[rows.verdict == "not-reproducible"].unique():
        html += f"<p>Not reproducible (†): {escape(note)}</p>"
    html += _fold(
        "Every cell, as printed / as computed (* differs)", html_table(_side_by_side(rows))
    )
    sent = {cell: list(map(repr, pair)) for cell, pair in cells.items()}
    emit(html, line, counts_as="Table", kind="published", source=source, name=name, cells=sent)


def printed(source: str, name: str) -> Table:
    """The numbers of a published table, on its key columns. One that is illegible is NaN."""

    def label(text: str) -> Any:
        number = ledger.reading(text)[0]
        return text if np.isnan(number) else int(number) if text.isdigit() else number

    cells = ledger.read(source, name).printed
    return Table.of(cells.map(lambda text: ledger.reading(text)[0]).rename(label))


def by_cause(rows: pd.DataFrame, prefix: str = "", link: str = "") -> str:
    """Rows of the ledger, folded under their notes. Up to four cells in all are left open.

    A `link`, in HTML, says where they are recomputed.
    """
    html = ""
    for note, cells in rows.groupby("note", sort=False):
        computed = list(map(_as_printed, cells.computed, cells.printed))
        listed = cells[["cell", "printed"]].assign(computed=computed).map(escape)
        if link:
            listed["recomputed in"] = link
        shown = html_table(listed, index=False, escape=False)
        summary = f"{prefix}{len(cells)} cell{'s' * (len(cells) > 1)}. {note}"
        html += _fold(summary, shown, opened=len(rows) <= 4)
    return html


def _as_printed(value: float, printed: str) -> str:
    """Our value with as many decimals as the source gave."""
    places = len(printed.partition(".")[2])
    return _spell(value, places) if places or not np.isfinite(value) else f"{value:.6g}"


def _side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    marks = rows.verdict.map({"known-difference": "*", "differs": "*", "not-reproducible": "†"})
    computed = list(map(_as_printed, rows.computed, ledger.in_full(rows.printed)))
    pairs = rows.printed + "\u00a0/ " + computed + marks.fillna("").astype(str)
    if pairs.index.nlevels == 1:
        return pairs.to_frame("printed / computed")
    order = {"index": pairs.index.droplevel(-1).unique(), "columns": pairs.index.unique(-1)}
    return pairs.unstack().reindex(**order).fillna("")


def figure(drawn: Any, caption: str, alt: str) -> None:
    """Show a figure (or the figure of some axes), with its message and a description.

    Parameters
    ----------
    caption
        Plain text: what the reader should take from it.
    alt
        What it looks like, for a reader who cannot see it.
    """
    from IPython.display import display

    png, width = picture(drawn)
    # The book's pages take the alt text from the plain-text twin, as MyST drops the metadata.
    look = {"image/png": {"alt": alt, "width": width}}
    display({"image/png": png, "text/plain": alt}, raw=True, metadata=look)
    emit(caption_html(caption), caption, counts_as="Figure")


def picture(drawn: Any) -> tuple[str, int]:
    """Close a figure, and return it as a PNG in base 64, with the width at which to show it."""
    import matplotlib.pyplot as plt

    whole = np.ravel(drawn)[0].figure
    png = io.BytesIO()
    whole.savefig(png, format="png", dpi=160, bbox_inches="tight", metadata={"Software": None})
    plt.close(whole)
    return b64encode(png.getvalue()).decode(), round(105 * whole.get_figwidth())
