"""From an .xlsx workbook to a table."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import timedelta
from itertools import islice
from typing import Any

import pandas as pd

from survbook.files import layout
from survbook.files import table as tables
from survbook.files.table import PREVIEW, Table, is_value, listing, option, quote, tidy


class _Refusal(ValueError):
    """Our own message, as against whatever a damaged archive makes openpyxl raise."""


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        unsaved = source.data_type == "f" and cell.data_type == "n"
        return "a formula with no saved value" if unsaved else ""
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    # A cell can hold 6 and, through its format, show 6+.
    mark = cell.data_type == "n" and re.search(
        r'[0#l] ?(?:\\|")([+*])"?$', cell.number_format or ""
    )
    return tidy(value) + (mark[1] if mark else "")


def _rows(values: Any, sources: Any) -> Iterator[list[str]]:
    """The rows of a sheet, from its saved values and (the same sheet again) its formulas."""
    # The size that a sheet declares is often wrong, and openpyxl would stop there.
    values.reset_dimensions()
    sources.reset_dimensions()
    again, width = sources.iter_rows(), 1
    for number, row in enumerate(values.iter_rows(), 1):
        cells = list(map(_text, row, row if sources is values else next(again)))
        width = max(width, layout.filled(cells))
        if number > tables.MOST_OBSERVATIONS or number * width > tables.MOST_CELLS:
            raise _Refusal(f"the sheet has more than the limit of {tables.MOST_CELLS:,} cells")
        yield cells[:width]


def _promise(rows: list[list[str]], wanted: Collection[str]) -> int:
    """2 for a sheet with numbers under a name that the reader knows, 1 for numbers, else 0."""
    with suppress(ValueError):
        header, start = layout.find_header(rows, wanted)
        if any(is_value(cell) for row in rows[start:] for cell in row):
            return 1 + (header is not None and layout.name_score(rows[header], wanted) > 0)
    return 0


def _sheet(data: bytes, wanted: Collection[str], sheet: str | None) -> tuple[str, list[str], Any]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never yields more than a member declares, so this bounds what is unpacked.
        if sum(member.file_size for member in archive.infolist()) > tables.MOST_BYTES:
            raise _Refusal(
                f"the workbook unpacks to over the limit of {tables.MOST_BYTES / 1e6:g} MB"
            )
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sources = load_workbook(io.BytesIO(data), read_only=True) if formulas else values
    titles = [page.title for page in values.worksheets]
    if sheet is None:
        heads = {t: list(islice(_rows(values[t], sources[t]), PREVIEW)) for t in titles}
        promise = {title: _promise(rows, wanted) for title, rows in heads.items()}
        found = [title for title in titles if promise[title] == max(promise.values())]
    else:
        found = [title for title in titles if tidy(title).casefold() == tidy(sheet).casefold()]
    if len(found) != 1:
        cause = (
            f"there is no sheet {quote(sheet)}" if sheet else "several sheets could hold the data"
        )
        raise _Refusal(
            f"{cause}: choose from {listing(found or titles, 12)} with {option('sheet')}"
        )
    return found[0], titles, list(_rows(values[found[0]], sources[found[0]]))


def read_workbook(data: bytes, wanted: Collection[str], sheet: str | None) -> Table:
    """The table on the sheet named, or on the only sheet that holds one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            title, titles, rows = _sheet(data, wanted, sheet)
    except _Refusal as refusal:
        raise ValueError(str(refusal)) from None
    except Exception as error:
        raise ValueError(
            "this archive is damaged or is not an .xlsx workbook: save the data as CSV or .xlsx"
        ) from error
    header, start = layout.find_header(rows[: 2 * PREVIEW], wanted)
    names = None if header is None else rows[header]
    width = max(map(len, rows))
    cells = [row + [""] * (width - len(row)) for row in rows[start:]]
    table = Table.of(pd.DataFrame(cells, range(start + 1, len(rows) + 1), dtype=object), names)
    table.notes.append(f"Sheet {quote(title)} of an Excel workbook.")
    layout.note_above(table, rows[: 2 * PREVIEW], start, header)
    if others := [other for other in titles if other != title]:
        table.notes.append(f"Sheets not read: {listing(others)}.")
    layout.drop_comments(table)
    return table
