"""From an .xlsx, .xls or .ods workbook to a table."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import timedelta
from itertools import islice
from typing import Any

import pandas as pd

from survbook.files import layout
from survbook.files import table as tables
from survbook.files.table import PREVIEW, UNSAVED, Table, is_value, listing, option, quote, tidy

Rows = list[list[str]]
#: Whether each sheet is hidden, and a function that gives the first so many rows of one.
Book = tuple[dict[str, bool], Callable[[str, int | None], Rows]]

#: A cell can hold 6 and, through its format, show 6+.
MARKED = r'[0#l] ?(?:\\|"|&quot;)([+*])(?:"|&quot;)?'
OTHER_ARCHIVES = {
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers document",
    "xl/workbook.bin": "a binary .xlsb workbook",
    "document.json": "a GraphPad Prism project",
}


class _Refusal(ValueError):
    """Our own message, as against whatever a damaged file makes a parser raise."""


def _text(value: Any) -> str:
    if type(value) is float:
        return str(value).removesuffix(".0")
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return tidy(value)


def _quickly(data: bytes) -> Book:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
    parsed = {page.name: book.get_sheet_by_name(page.name) for page in pages}

    def rows(title: str, most: int | None) -> Rows:
        cells = parsed[title].to_python(skip_empty_area=False, nrows=most)
        return [list(map(_text, row)) for row in cells]

    return {page.name: page.visible != SheetVisibleEnum.Visible for page in pages}, rows


def _carefully(data: bytes) -> Book:
    """With what calamine does not show: errors, formulas with no value, and formats."""
    from openpyxl import load_workbook

    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sources = load_workbook(io.BytesIO(data), read_only=True)

    def text(cell: Any, source: Any) -> str:
        if cell.value is None:
            return UNSAVED if source.data_type == "f" and cell.data_type == "n" else ""
        mark = cell.data_type == "n" and re.search(MARKED + "$", cell.number_format or "")
        return _text(cell.value) + (mark[1] if mark else "")

    def rows(title: str) -> Iterator[list[str]]:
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

    hidden = {page.title: page.sheet_state != "visible" for page in values.worksheets}
    return hidden, lambda title, most: list(islice(rows(title), most))


def _needs_care(name: str, part: bytes) -> bool:
    if name.endswith("styles.xml"):
        return bool(re.search(rf'{MARKED}"'.encode(), part))
    if "worksheets/" not in name:
        return False
    unsaved = rb"</(\w+:)?f>(?!\s*<(\w+:)?v>[^<])|<(\w+:)?f [^>]*/>(?!<(\w+:)?v>)"
    if b't="e"' in part or ((b"f>" in part or b"f " in part) and re.search(unsaved, part)):
        return True
    # calamine allocates the whole rectangle, so one stray cell far away would exhaust the memory.
    height = max(map(int, re.findall(rb'row r="(\d+)', part)), default=0)
    columns = set(re.findall(rb' r="([A-Z]{2,3})\d', part))
    widths = (sum((letter - 64) * 26**i for i, letter in enumerate(c[::-1])) for c in columns)
    return height * max(widths, default=26) > max(10**7, len(part))


def _open(data: bytes) -> tuple[Book, list[str]]:
    """The sheets, and the text of any comments on their cells."""
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise _Refusal("this workbook has a password: save a copy without one")
        shown = re.search(rb'(?s)\x1e\x04.{7}[ -~\0]{0,40}?[0#l]\0?[\\"]\0?[+*]', data)
        parts = {}
    else:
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
        styles = parts.get("content.xml", b"") + parts.get("styles.xml", b"")
        shown = re.search(rb"<number:text> ?[+*]</number:text></number:number-style>", styles)
    if shown:
        raise _Refusal(
            "a format in this workbook shows a + or * that its cells do not hold: save it as .xlsx"
        )
    comments = [
        re.sub(r"<[^>]*>", " ", comment)
        for name, part in parts.items()
        if "comment" in name.lower()
        for comment in re.findall(r"(?s)<text>(.*?)</text>", part.decode(errors="ignore"))
    ]
    careful = "content.xml" not in parts and any(_needs_care(*part) for part in parts.items())
    return (_carefully if careful else _quickly)(data), comments


def _promise(rows: Rows, wanted: Collection[str]) -> int:
    """2 for a sheet with numbers under a name that the reader knows, 1 for numbers, else 0."""
    with suppress(ValueError):
        header, start = layout.find_header(rows, wanted)
        if any(is_value(cell) for row in rows[start:] for cell in row):
            named = header is not None and layout.name_score(rows[header], wanted) > 0
            return 1 + (named and layout.holds_times(rows[start:]))
    return 0


def _choose(
    heads: dict[str, Rows], hidden: dict[str, bool], wanted: Collection[str], sheet: str | None
) -> str:
    if sheet is None:
        promise = {title: _promise(rows, wanted) for title, rows in heads.items()}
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


def read_workbook(data: bytes, wanted: Collection[str], sheet: str | None) -> Table:
    """The table on the sheet named, or on the only sheet that shows one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            (hidden, rows_of), comments = _open(data)
            heads = {title: rows_of(title, PREVIEW) for title in hidden}
            title = _choose(heads, hidden, wanted, sheet)
            rows = rows_of(title, None)
    except _Refusal as refusal:
        raise ValueError(str(refusal)) from None
    except (KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        raise ValueError(
            "this file is damaged, or is not an .xlsx, .xls or .ods workbook: save the data as CSV"
        ) from error
    header, start = layout.find_header(rows[: 2 * PREVIEW], wanted)
    names = None if header is None else rows[header]
    width = max(map(len, rows))
    cells = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows[start:]]
    table = Table.of(pd.DataFrame(cells, range(start + 1, len(rows) + 1), dtype=object), names)
    table.notes.append(f"Sheet {quote(title)} of a workbook.")
    layout.note_above(table, rows[: 2 * PREVIEW], start, header)
    table.remarks += comments
    del heads[title]
    if heads:
        table.notes.append(f"Sheets not read: {listing(list(heads))}.")
    for other, head in heads.items():
        if _promise(head, wanted) < 2:
            lines = (" ".join(row).strip() for row in head)
            table.keys[f"sheet {quote(other)}"] = list(filter(None, lines))
        if sheet is None:
            table.sheets[f"{'hidden ' * hidden[other]}sheet {quote(other)}"] = head
    layout.drop_comments(table)
    return table
