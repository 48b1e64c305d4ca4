"""From an .xlsx, .xls or .ods workbook to a table."""

from __future__ import annotations

import io
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import product
from typing import Any

import pandas as pd

from survbook.core.warnings import ReadingWarning
from survbook.files.cells import is_value, tidy
from survbook.files.column import PREVIEW
from survbook.files.load import layout, markup
from survbook.files.load.layout import Rows
from survbook.files.messages import listing, option, quote
from survbook.files.plan import Choices
from survbook.files.table import Table, check_size


def _text(value: Any) -> str:
    if type(value) is float:
        return str(value).removesuffix(".0")
    if type(value) is str and (stored := re.fullmatch(r"PT(\d+)H(\d\d)M([\d.]+)S", value)):
        return ":".join(stored.groups())  # calamine leaves a long duration in .ods as it is stored.
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return tidy(value)


def _parts(data: bytes) -> markup.Parts:
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise ValueError("it has a password; save a copy without one")
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never yields more than a member declares, so this bounds what is unpacked.
        check_size(sum(member.file_size for member in archive.infolist()) / 1e6, "MB")
        parts = {n: archive.read(n) for n in archive.namelist() if n.endswith(".xml")}
    if not {"xl/workbook.xml", "content.xml"} & set(parts):
        raise ValueError("it is some other zip archive; unpack it, or save it as CSV or .xlsx")
    # calamine allocates the whole rectangle of a sheet, which one stray cell can make huge.
    for part in (part for part in parts.values() if re.search(rb' r="[A-Z]{2}', part)):
        cells = re.findall(rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)>', part) or [(b"A", b"1")]
        width = max((letters[0] - 64) * 26 ** (len(letters) - 1) for letters, _ in cells)
        if width * max(int(row) for _, row in cells) > max(5e7, len(part)):
            raise ValueError("a stray cell far from the table takes it past the limit of cells")
    return parts


def _promise(rows: Rows, choices: Choices) -> int:
    """2 for a sheet with times under a name that the reader knows, 1 for numbers, else 0."""
    with suppress(ValueError):
        header, start = layout.find_header(rows, choices)
        if values := {cell for row in rows[start:] for cell in row if is_value(cell)}:
            named = header is not None and layout.name_score(rows[header], layout.wanted(choices))
            return 1 + bool(named and values - {"0", "1", "2"})
    return 0


def _in_use(heads: dict[str, Rows]) -> list[str]:
    """The sheets that show anything."""
    return [title for title, rows in heads.items() if any(map(any, rows))]


def _choose(heads: dict[str, Rows], shown: list[str], choices: Choices) -> str:
    cause = "several sheets could hold the data"
    if sheet := choices.get("sheet"):
        found = [title for title in heads if tidy(title).casefold() == sheet.casefold()]
        cause = f"there is no sheet {quote(sheet)}"
    elif "header" in choices:  # A plan that names no sheet is for a workbook with only one.
        found = _in_use(heads)
    else:  # A hidden sheet is often an old copy, so it never wins over one that shows.
        promise = {title: _promise(heads[title], choices) for title in shown or heads}
        best = max(promise.values(), default=0)
        found = [title for title in promise if promise[title] == best] if best else list(heads)
    if len(found) != 1:
        raise ValueError(
            f"{cause}. Choose from {listing(found or list(heads), 12)} with {option('sheet')}. "
            "Parts of one sample must be on one sheet, with a status or a group"
        )
    return found[0]


def _fill_merged(rows: Rows, merged: Any, start: int, names: list[str]) -> set[int]:
    """Give a merged cell's value to each row and named column that it covers; return the columns.

    A row with nothing of its own stays empty: it only makes the row above it taller.
    """
    used, shared = [any(row) for row in rows], set()
    for (top, left), (bottom, right) in merged:
        across = [left, *(j for j in range(left + 1, min(right + 1, len(names))) if names[j])]
        for i, j in product(range(top, min(bottom + 1, len(rows))), across):
            if top >= start and used[i] and left < len(rows[i]) and (i, j) != (top, left):
                rows[i][j] = rows[top][left]
                shared.add(j)
    return shared


def read_workbook(data: bytes, choices: Choices) -> Table:
    """The table on the sheet named, or on the only sheet that shows one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if markup.hides_marks(data, parts := _parts(data)):
        raise ValueError(
            "a format shows a + or * or > that its cells do not hold. Type the marks into the "
            "cells, or save it as .xlsx with plain number formats"
        )
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    listed = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
    pages = {page.name: book.get_sheet_by_name(page.name) for page in listed}

    def texts(title: str, most: int | None = None) -> Rows:
        cells = pages[title].to_python(skip_empty_area=False, nrows=most)
        return [list(map(_text, row)) for row in cells]

    heads = {title: texts(title, PREVIEW) for title in pages}
    shown = [page.name for page in listed if page.visible == SheetVisibleEnum.Visible]
    rows = texts(title := _choose(heads, shown, choices))
    merged: Any = pages[title].merged_cell_ranges or []
    if b"-spanned=" in parts.get("content.xml", b""):
        merged = markup.merged_in_ods(parts["content.xml"], title)
    elif "xl/workbook.xml" in parts and (templates := markup.as_shown(data, parts, title)):
        height, width = (max(places) + 1 for places in zip(*templates, strict=True))
        rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (height - len(rows))]
        for (i, j), template in templates.items():
            rows[i][j] = template.format(rows[i][j])
    header, start = layout.find_header(top := rows[: 2 * PREVIEW], choices)
    names = None if header is None else rows[header]
    shared = _fill_merged(rows, merged, start, names or [])
    frame = pd.DataFrame(rows[start:], range(start + 1, len(rows) + 1), dtype=object).fillna("")
    table = layout.note_above(Table.of(frame, names), top, start, header)
    columns = tuple(replace(c, merged=j in shared) for j, c in enumerate(table.columns))
    notes = [f"Sheet {quote(title)} of a workbook.", *table.notes]
    remarks = [*table.remarks, *markup.remarks(data, parts)]
    table = replace(table, columns=columns, notes=notes, remarks=remarks)
    return layout.without_comments(_beside_other_sheets(table, title, heads, choices))


def _beside_other_sheets(
    table: Table, title: str, heads: dict[str, Rows], choices: Choices
) -> Table:
    """Another sheet may hold more times, or a key to the statuses, or other facts."""
    others = [other for other in _in_use(heads) if other != title]
    if not others:
        return table
    timed = [other for other in others if _promise(heads[other], choices) == 2]
    keys = [" ".join(row) for other in others if other not in timed for row in heads[other]]
    table = replace(table, sheet=title).noting(f"Sheets not read: {listing(others)}.", remarks=keys)
    if "sheet" in choices:
        return table
    doubt = f"Sheet {quote(title)} is read, and not {listing(timed)}, which also holds times."
    doubts = [ReadingWarning(f"{doubt} Choose with {option('sheet')}.")] if timed else []
    return replace(table, sheets=others, doubts=doubts)
