"""From the bytes of a text file to a table."""

from __future__ import annotations

import codecs
import csv
import io
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbook.files.cells import is_value, tidy
from survbook.files.column import PREVIEW
from survbook.files.load import layout, lists
from survbook.files.load.layout import Rows
from survbook.files.load.separator import SEPARATORS, find_separator, split_rows
from survbook.files.messages import numbered, option, quote
from survbook.files.plan import Choices
from survbook.files.table import Table, blank, check_size
from survbook.files.vocabulary import role

#: A separator that no file holds, so that each line is one cell.
WHOLE_LINE = "\x1f"
NOT_TEXT = "this is not a text file, a workbook, or a Stata, SAS or SPSS file: save it as CSV"


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "UTF-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    for name, high in {"UTF-16-LE": data[1:400:2], "UTF-16-BE": data[0:400:2]}.items():
        if 2 * high.count(0) > len(high):
            return name
    with suppress(UnicodeDecodeError):
        data.decode()
        return "UTF-8"
    # Western text has its accents one or two at a time; other scripts come in runs.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|\xc3[\x80-\xbf]", data)
    return "Windows-1252" if western else "UTF-8"


def _as_utf8(data: bytes, encoding: str) -> bytes:
    try:
        if encoding != "UTF-8" or not data.isascii():
            data = data.decode(encoding).lstrip("\ufeff").encode()
    except LookupError:
        raise ValueError(f"unknown encoding {quote(encoding)}") from None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        remedy = f"save the file as UTF-8, or name its encoding: {option('encoding', 'cp1251')}"
        wrong = NOT_TEXT if b"\0" in data else f"row {row} is not {encoding} text: {remedy}"
        raise ValueError(wrong) from None
    if b"\0" in data or WHOLE_LINE.encode() in data:
        raise ValueError(NOT_TEXT)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Text copied from a web page or a chat may bring its code fence along.
    return re.sub(rb"(?m)^```\w*$", b"", data) if data.startswith(b"```") else data.rstrip(b"\x1a")


def _kinds(rows: Rows, names: list[str], point: bool, choices: Choices) -> Any:
    """Options that let pandas convert the columns of a long file which plainly hold numbers."""
    named = [choices.get("group", ""), choices.get("cause", ""), *choices.get("categories", ())]
    labels, decimal = set(map(str.casefold, filter(None, named))), choices.get("decimal")
    kinds: dict[int, Any] = {}
    options: dict[str, Any] = {"dtype": kinds, "na_values": {}}
    for i, name in enumerate(names):
        cells = {row[i] for row in rows if i < len(row) and row[i]}
        kinds[i] = "category" if 4 * len(cells) < len(rows) else object
        label = role(name) not in ("time", None) or labels & {name.casefold(), str(i + 1)}
        if kinds[i] is not object or label:
            continue
        for mark in decimal or options.get("decimal", ".,"):
            # A code such as 007, or a long serial number, would not survive as a number.
            number = re.compile(rf"-?(0|[1-9]\d{{0,14}})([{mark}]\d+)?([eE][-+]\d+)?")
            plain = all(map(number.fullmatch, cells))
            settled = any(re.search(rf"[{mark}](?!\d{{3}}$)", cell) for cell in cells)
            # pandas counts leading zeros among the 17 digits that it converts.
            tiny = 2 * sum(cell.startswith(f"0{mark}00") for cell in cells) > len(cells)
            if plain and not tiny and (settled or decimal or (point and mark == ".")):
                kinds[i], options["decimal"], options["na_values"][i] = float, mark, [""]
                break
    return options


def _read_rows(body: memoryview, separator: str, width: int, first: int, fast: Any) -> pd.DataFrame:
    """Every row from number `first` on, padded to one width."""
    lines = int(np.count_nonzero(np.frombuffer(body, np.uint8) == 10)) + (body[-1:] != b"\n")
    check_size(lines, "rows")
    check_size(lines * width, "cells")
    # pandas spends longer on a column than on hundreds of its cells, so a wide file goes round it.
    if width > max(lines, PREVIEW) and separator != " ":
        with suppress(csv.Error):
            text = bytes(body).decode().removesuffix("\n").split("\n")
            rows = list(csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True))
            if len(rows) == lines and all(len(row) == width for row in rows):
                index = range(first, first + lines)
                return pd.DataFrame(np.array(rows, object), index, dtype=object)
    # pandas takes the width from the first row, so it gets an empty one of full width.
    source = io.BytesIO(separator.join(['""'] * width).encode() + b"\n" + body)
    options: dict[str, Any] = {"sep": r"\s+" if separator == " " else separator, "header": None}
    options |= {"skip_blank_lines": False, "skipinitialspace": True, "keep_default_na": False}
    try:
        frame = pd.read_csv(source, low_memory=False, **options, **(fast or {"dtype": object}))
    except ValueError as error:
        if (wider := re.search(r"saw (\d+)", str(error))) or fast:
            width = max(int(wider[1]), 2 * width) if wider else width
            return _read_rows(body, separator, width, first, None)
        if not (row := re.search(r"starting at row (\d+)", str(error))):
            raise ValueError(NOT_TEXT) from None
        cause = "opens a quotation mark that is never closed"
        raise ValueError(f"row {first + int(row[1]) - 1} {cause}") from None
    frame.index += first - 1
    if len(frame) <= lines:
        _check_quotes(frame, separator)
    return frame.iloc[1:]


def _check_quotes(frame: pd.DataFrame, separator: str) -> None:
    """Two stray quotation marks make one cell of the rows between them."""
    for _, cells in frame.select_dtypes(exclude="number").items():
        for row, cell in cells[cells.astype(str).str.contains("\n", na=False)].items():
            for line in cell.split("\n")[1:]:
                parts = [tidy(part) for part in line.split(separator)]
                if len(parts) >= max(2, frame.shape[1] - 1) and any(map(is_value, parts)):
                    remedy = "remove it, or the line break in that cell"
                    raise ValueError(f"a quotation mark in row {row} runs on over rows: {remedy}")


def _check_widths(table: Table, names: list[str] | None, separator: str) -> None:
    """A cell too many, or between spaces one too few, shifts values under the wrong names."""
    width = len(names) if names else layout.filled(table.row(0))
    uneven = [c.matches(bool) for c in table.columns[width:] if names or separator == " "]
    uneven += [blank(table.columns[width - 1].cells)] if separator == " " else []
    suspect, first = np.flatnonzero(np.any(uneven, axis=0)), table.columns[0]
    if rows := [table.rows[i] for i in suspect if not layout.is_comment([first.text(i)])]:
        raise ValueError(
            f"the {'header' if names else 'first row'} has {width} cell{'s' * (width > 1)}, but "
            f"not {numbered(rows)}: fill any gap, and put quotation marks round a value that holds "
            "the separator, such as a decimal comma"
            + ("" if names else ". If all are times, write one to a line")
        )


def _rows_table(data: bytes, lines: tuple[str, ...], separator: str, choices: Choices) -> Table:
    """Cells in rows and columns."""
    rows, starts = split_rows(lines, separator)
    header, start = layout.find_header(rows, choices)
    names, point = None if header is None else rows[header], separator in ", "
    # A view, since each copy of a long file costs as much as checking it.
    above = re.match(rb"(?:.*(?:\n|\Z)){%d}" % starts[start], data)
    body, fast = memoryview(data)[above.end() if above else 0 :], {}
    width = max(map(len, [names or [""], *rows[start:]]))
    if starts[-1] == 2 * PREVIEW and (not names or width == len(names)):
        fast = _kinds(rows[start:], names or [""] * width, point, choices)
    frame = _read_rows(body, separator, width, start + 1, fast)
    # R's write.table opens the rows with 1, 2, 3, ... under no name.
    numbers = (row[0] == str(i) and row[-1] for i, row in enumerate(filter(any, rows[start:]), 1))
    if names and separator in " \t" and width == len(names) + 1 and all(numbers):
        names = ["row", *names]
    table = layout.note_above(Table.of(frame, names, point=point), rows, start, header)
    _check_widths(table, names, separator)
    columns = table.columns[: len(names) if names else None]
    if mark := fast.get("decimal"):
        columns = tuple(replace(c, decimal=mark) if c.cells.dtype == float else c for c in columns)
    return replace(table, columns=columns)


def read_text(data: bytes, choices: Choices) -> Table:
    """The table in a CSV, TSV or plain text file."""
    data = _as_utf8(data, encoding := choices.get("encoding") or _encoding(data))
    # The layout is judged by the first lines. A few will do if they are very long.
    head = data[:4_000_000].split(b"\n", 2 * PREVIEW)[: 2 * PREVIEW]
    most = len(head) if len(head) == 2 * PREVIEW else max(12, data.count(b"\n", 0, 500_000) + 1)
    lines = tuple(line.decode(errors="ignore") for line in head[:most])
    if not any(map(str.strip, lines)):
        raise ValueError("the file is empty" if not data.strip() else "the file opens with no data")
    separator, first = find_separator(lines, choices)
    if separator == "list":
        table = lists.read_list(data.decode(), first, choices)
    else:
        table = _rows_table(data, lines, SEPARATORS.get(separator, WHOLE_LINE), choices)
    parted = f", separated by {separator}" if separator in SEPARATORS else ""
    notes = (f"Text in {encoding}{parted}.", *table.notes)
    table = replace(table, separator=separator, notes=notes)
    return layout.without_comments(table) if b"#" in data else table
