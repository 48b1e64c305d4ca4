"""From an .xlsx, .xls or .ods workbook to a table."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import islice, product
from typing import Any

import pandas as pd

from survbook.files import table as tables
from survbook.files.cells import UNSAVED, is_value, tidy
from survbook.files.column import PREVIEW
from survbook.files.load import layout, markup
from survbook.files.load.layout import Request
from survbook.files.load.markup import Range
from survbook.files.messages import listing, option, quote
from survbook.files.table import Table

Rows = list[list[str]]

OTHER_ARCHIVES = {
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers document",
    "xl/workbook.bin": "a binary .xlsb workbook",
    "document.json": "a GraphPad Prism project",
}


class _Refusal(ValueError):
    """Our own message, as against whatever a damaged file makes a parser raise."""


@dataclass(frozen=True)
class _Book:
    #: Whether each sheet is hidden.
    hidden: dict[str, bool]
    #: The first so many rows of a sheet, and its merged cells.
    rows: Callable[[str, int | None], Rows]
    merged: Callable[[str], list[Range]]


def _text(value: Any) -> str:
    if type(value) is float:
        return str(value).removesuffix(".0")
    if type(value) is str and (stored := re.fullmatch(r"PT(\d+)H(\d\d)M([\d.]+)S", value)):
        return ":".join(stored.groups())  # calamine leaves a long duration in .ods as it is stored.
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return tidy(value)


def _quickly(data: bytes, parts: dict[str, bytes]) -> _Book:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
    parsed = {page.name: book.get_sheet_by_name(page.name) for page in pages}

    def rows(title: str, most: int | None) -> Rows:
        cells = parsed[title].to_python(skip_empty_area=False, nrows=most)
        return [list(map(_text, row)) for row in cells]

    def merged(title: str) -> list[Range]:
        if "content.xml" in parts:
            return markup.merged_in_ods(parts["content.xml"], title)
        return parsed[title].merged_cell_ranges or []

    return _Book({p.name: p.visible != SheetVisibleEnum.Visible for p in pages}, rows, merged)


def _carefully(data: bytes, parts: dict[str, bytes]) -> _Book:
    """With what calamine does not show: errors, formulas with no value, and formats."""
    from openpyxl import load_workbook

    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sources = load_workbook(io.BytesIO(data), read_only=True)

    def xml(title: str) -> bytes:
        return parts[values[title]._worksheet_path]

    def rows(title: str) -> Iterator[list[str]]:
        uncomputed = markup.uncomputed_columns(parts, xml(title))

        def text(cell: Any, source: Any) -> str:
            if source.data_type == "f":
                unsaved = cell.value is None and cell.data_type == "n"
                if unsaved or source.column_letter in uncomputed:
                    return UNSAVED
            if cell.value is None or cell.data_type != "n":
                return _text(cell.value)
            return markup.as_shown(cell.number_format or "", cell.value).format(_text(cell.value))

        # The size that a sheet declares is often wrong, and openpyxl would stop there.
        values[title].reset_dimensions()
        sources[title].reset_dimensions()
        width = 1
        for number, pair in enumerate(zip(values[title].rows, sources[title].rows, strict=True), 1):
            cells = list(map(text, *pair))
            width = max(width, layout.filled(cells))
            if number > tables.MOST_OBSERVATIONS or number * width > tables.MOST_CELLS:
                raise _Refusal(f"the sheet has more than the limit of {tables.MOST_CELLS:,} cells")
            yield cells[:width]

    return _Book(
        {page.title: page.sheet_state != "visible" for page in values.worksheets},
        lambda title, most: list(islice(rows(title), most)),
        lambda title: markup.merged_in_xlsx(xml(title)),
    )


def _parts(data: bytes) -> dict[str, bytes]:
    """The XML files in a workbook. An .xls has none."""
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise _Refusal("this workbook has a password: save a copy without one")
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never yields more than a member declares, so this bounds what is unpacked.
        if sum(member.file_size for member in archive.infolist()) > tables.MOST_BYTES:
            most = tables.MOST_BYTES / 1e6
            raise _Refusal(f"the workbook unpacks to over the limit of {most:g} MB")
        names = archive.namelist()
        parts = {name: archive.read(name) for name in names if name.endswith(".xml")}
    kind = next((kind for name, kind in OTHER_ARCHIVES.items() if name in names), None)
    if kind or not {"[Content_Types].xml", "content.xml"} & set(parts):
        raise _Refusal(
            f"this is {kind or 'a zip archive'}, which is not read: "
            + ("save the table as CSV or .xlsx" if kind else "unpack it first")
        )
    return parts


def _promise(rows: Rows, request: Request) -> int:
    """2 for a sheet with numbers under a name that the reader knows, 1 for numbers, else 0."""
    with suppress(ValueError):
        header, start = layout.find_header(rows, request)
        if any(is_value(cell) for row in rows[start:] for cell in row):
            named = header is not None and layout.name_score(rows[header], request.wanted) > 0
            return 1 + (named and layout.holds_times(rows[start:]))
    return 0


def _choose(heads: dict[str, Rows], hidden: dict[str, bool], request: Request) -> str:
    if (sheet := request.sheet) is None and request.header is not None:
        # A plan that names no sheet is for a workbook with only one.
        found = [title for title, rows in heads.items() if any(map(any, rows))]
    elif sheet is None:
        promise = {title: _promise(rows, request) for title, rows in heads.items()}
        # A hidden sheet is often an old copy, so it never wins over one that shows.
        titles = [title for title in heads if not hidden[title]] or list(heads)
        found = [
            title for title in titles if promise[title] == max(map(promise.__getitem__, titles))
        ]
        if not promise[found[0]]:
            found = list(heads)
    else:
        found = [title for title in heads if tidy(title).casefold() == tidy(sheet).casefold()]
    if len(found) != 1:
        cause = (
            f"there is no sheet {quote(sheet)}" if sheet else "several sheets could hold the data"
        )
        raise _Refusal(
            f"{cause}: choose from {listing(found or list(heads), 12)} with {option('sheet')}. "
            "If they are parts of one sample, put them on one sheet, with a column for the status "
            "or group"
        )
    return found[0]


def _fill_merged(rows: Rows, merged: list[Range], start: int, names: list[str]) -> set[int]:
    """Give a merged cell's value to each row and named column that it covers; return the columns.

    A row with nothing of its own stays empty: it only makes the row above it taller.
    """
    used, shared = [any(row) for row in rows], set()
    for (top, left), (bottom, right) in merged:
        if top < start or top >= len(rows) or left >= len(rows[top]):
            continue
        across = [left, *(j for j in range(left + 1, min(right + 1, len(names))) if names[j])]
        for i, j in product(range(top, min(bottom + 1, len(rows))), across):
            if used[i] and rows[top][left] and (i, j) != (top, left):
                rows[i][j] = rows[top][left]
                shared.add(j)
    return shared


def read_workbook(data: bytes, request: Request) -> Table:
    """The table on the sheet named, or on the only sheet that shows one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            parts = _parts(data)
            if markup.hides_marks(data, parts):
                raise _Refusal(
                    "a format in this workbook shows a + or * or > that its cells do not hold: "
                    "type the marks into the cells, or save it as .xlsx with plain number formats"
                )
            book = (_carefully if markup.needs_care(parts) else _quickly)(data, parts)
            heads = {title: book.rows(title, PREVIEW) for title in book.hidden}
            title = _choose(heads, book.hidden, request)
            rows, merged = book.rows(title, None), book.merged(title)
    except _Refusal as refusal:
        raise ValueError(str(refusal)) from None
    except (KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        raise ValueError(
            "this file is damaged, or is not an .xlsx, .xls or .ods workbook: save the data as CSV"
        ) from error
    header, start = layout.find_header(top := rows[: 2 * PREVIEW], request)
    names = None if header is None else rows[header]
    width = max(map(len, rows))
    rows = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
    shared = _fill_merged(rows, merged, start, names or []) if merged else set()
    frame = pd.DataFrame(rows[start:], range(start + 1, len(rows) + 1), dtype=object)
    table = Table.of(frame, names, notes=(f"Sheet {quote(title)} of a workbook.",))
    table = layout.note_above(table, top, start, header).noting(remarks=markup.comments(parts))
    columns = tuple(replace(c, merged=j in shared) for j, c in enumerate(table.columns))
    del heads[title]
    if heads:
        table = table.noting(f"Sheets not read: {listing(list(heads))}.")
    keys, sheets = {}, {}
    for other, head in heads.items():
        if _promise(head, request) < 2:
            keys[f"sheet {quote(other)}"] = [" ".join(row).strip() for row in head if any(row)]
        if request.sheet is None:
            sheets[f"{'hidden sheet' if book.hidden[other] else 'sheet'} {quote(other)}"] = head
    chosen = title if any(any(row) for head in heads.values() for row in head) else None
    table = replace(table, columns=columns, sheet=chosen, keys=keys, sheets=sheets)
    return layout.without_comments(table)
