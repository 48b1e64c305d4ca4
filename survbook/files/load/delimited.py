"""From the bytes of a text file to a table: its encoding, its separator and its rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from survbook.files.cells import is_value, tidy
from survbook.files.column import PREVIEW
from survbook.files.load import layout, lists
from survbook.files.load.layout import Request, Split, filled, is_comment
from survbook.files.messages import numbered, option, quote
from survbook.files.table import Table, blank, check_size
from survbook.files.vocabulary import role

#: In order of preference: a comma inside a number is more usual than a tab or a semicolon.
SEPARATORS = {"tabs": "\t", "semicolons": ";", "bars": "|", "commas": ",", "spaces": " "}
#: A separator that no file holds, so that each line is one cell.
WHOLE_LINE = "\x1f"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
NOT_TEXT = "this is not a text file or an .xlsx workbook: save it as CSV or .xlsx"


def _encoding(data: bytes) -> str:
    for mark, name in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    for name, high in {"UTF-16-LE": data[1:400:2], "UTF-16-BE": data[0:400:2]}.items():
        if 2 * high.count(0) > len(high):
            return name
    if b"\0" in data:
        raise ValueError(f"{NOT_TEXT} (row {_line(data, data.index(0))} holds a NUL byte)")
    with suppress(UnicodeDecodeError):
        return "UTF-8" if data.isascii() or data.decode() else ""
    # Western text has its accents one or two at a time; other scripts come in runs.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|\xc3[\x80-\xbf]", data)
    return "Windows-1252" if western else "UTF-8"


def _line(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1


def _as_utf8(data: bytes, encoding: str) -> bytes:
    try:
        if encoding != "UTF-8" or not data.isascii():
            data = data.decode(encoding).lstrip("\ufeff").encode()
    except LookupError:
        raise ValueError(f"unknown encoding {quote(encoding)}") from None
    except UnicodeError as error:
        raise ValueError(
            f"row {_line(data, getattr(error, 'start', 0))} is not {encoding} text: save the file "
            f"as UTF-8, or name its encoding, as in {option('encoding', 'cp1251')}"
        ) from None
    if b"\0" in data or WHOLE_LINE.encode() in data:
        raise ValueError(NOT_TEXT)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Text copied from a web page or a chat may bring its code fence along.
    return re.sub(rb"(?m)^```\w*$", b"", data) if data.startswith(b"```") else data.rstrip(b"\x1a")


def _kinds(rows: list[list[str]], names: list[str], point: bool, decimal: str | None) -> Any:
    """Options that let pandas convert the columns of a long file which plainly hold numbers."""
    kinds: dict[int, Any] = {}
    options: dict[str, Any] = {"dtype": kinds, "na_values": {}}
    for i, name in enumerate(names):
        cells = {row[i] for row in rows if i < len(row) and row[i]}
        kinds[i] = "category" if 4 * len(cells) < len(rows) else object
        if kinds[i] is object and role(name) in ("time", None):
            for mark in decimal or options.get("decimal", ".,"):
                plain = all(map(re.compile(rf"-?\d+([{mark}]\d+)?([eE][-+]\d+)?").fullmatch, cells))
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
    # pandas spends longer on a column than on hundreds of its cells, so a wide file goes round it.
    if width > max(lines, PREVIEW) and separator != " ":
        with suppress(csv.Error):
            text = bytes(body).decode().removesuffix("\n").split("\n")
            rows = list(csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True))
            if len(rows) == lines and all(len(row) == width for row in rows):
                return pd.DataFrame(
                    np.array(rows, object), range(first, first + lines), dtype=object
                )
    while True:
        check_size(lines * width, "cells")
        # pandas takes the width from the first row, so it gets an empty one of full width.
        source = io.BytesIO(separator.join(['""'] * width).encode() + b"\n" + body)
        try:
            frame = pd.read_csv(
                source,
                sep=r"\s+" if separator == " " else separator,
                header=None,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                low_memory=False,
                **(fast or {"dtype": object}),
            ).iloc[1:]
        except pd.errors.ParserError as error:
            if wider := re.search(r"saw (\d+)", str(error)):
                width, fast = max(int(wider[1]), 2 * width), None
                continue
            row = re.search(r"starting at row (\d+)", str(error))
            cause = "opens a quotation mark that is never closed"
            raise ValueError(
                f"row {first + int(row[1]) - 1} {cause}" if row else NOT_TEXT
            ) from None
        except ValueError:
            if not fast:
                raise
            fast = None
            continue
        frame.index = pd.RangeIndex(first, first + len(frame))
        if len(frame) < lines:
            _check_quotes(frame, separator)
        return frame


def _check_quotes(frame: pd.DataFrame, separator: str) -> None:
    """Two stray quotation marks make one cell of the rows between them."""
    for _, cells in frame.select_dtypes(exclude="number").items():
        for row, cell in cells[cells.astype(str).str.contains("\n", na=False)].items():
            for line in cell.split("\n")[1:]:
                parts = [part.strip() for part in line.split(separator)]
                if (
                    len(parts) >= frame.shape[1] - 1
                    and len(parts) > 1
                    and any(map(is_value, parts))
                ):
                    raise ValueError(
                        f"a quotation mark in row {row} runs on over what look like further rows "
                        f"({quote(line)}): remove it, or the line break in that cell"
                    )


def _head(data: bytes) -> list[str]:
    """The first lines, by which the layout is judged. A few will do if they are very long."""
    head = data[:4_000_000].split(b"\n", 2 * PREVIEW)[: 2 * PREVIEW]
    if len(head) < 2 * PREVIEW:
        head = head[: max(12, data.count(b"\n", 0, 500_000) + 1)]
    lines = [line.decode(errors="ignore") for line in head]
    if not any(map(str.strip, lines)):
        raise ValueError("the file is empty" if not data.strip() else "the file opens with no data")
    return lines


def _separator(lines: list[str], split: Split, request: Request) -> tuple[str, int]:
    """What separates the cells, by its name in a plan; and the line at which a list starts."""
    if request.separator == "list":
        return "list", lists.shape_of(lines, [], request.decimal)[1]
    if request.separator:
        return request.separator, 0
    declared = re.match(r'"?sep=([\t;|,])', lines[0])
    text = declared[1] if declared else "\n".join(lines)
    present = [name for name, mark in SEPARATORS.items() if mark in text] or ["commas"]
    splits = {name: split(SEPARATORS[name])[0] for name in present}
    evidence = {name: layout.evidence_for(rows, request.wanted) for name, rows in splits.items()}

    def merit(name: str) -> tuple[bool, int, float]:
        # Names and labels hold spaces, so spaces separate only where nothing else does as well.
        names, regularity = evidence[name]
        return regularity > 0, names, regularity / (2 if name == "spaces" else 1)

    best = max(present, key=merit)
    if evidence[best][0] > 1:
        return best, 0
    # The header outranks the rows: under "hours,failed", 210,1 is two cells however many rows
    # have only one. But a title cannot undo a table whose rows all have another separator.
    for name in sorted(present, key=merit, reverse=True):
        header, parted = layout.splits_header(lines, split, SEPARATORS[name], request)
        if header and (parted or best == "commas" or not any(evidence[best])):
            return name, 0
    shape, first = lists.shape_of(lines, splits[best], request.decimal)
    # With no header, 210,1 and 390,1 are still no decimals, though most rows may lack a status.
    ends = [row[1] for row in splits[best] if len(row) == 2 and is_value(row[0])]
    coded = len(ends) > 1 and "1" in ends and set(ends) <= {"0", "1"}
    return shape or (best if any(evidence[best]) or coded else "lines"), first


def _list_table(data: bytes, lines: list[str], first: int, request: Request) -> Table:
    """Times that are typed one after another."""
    rows = [[tidy(line)] for line in lines[:first]] + [["0"]]
    header, start = layout.find_header(rows, request)
    names = None if header is None else rows[header]
    frame = lists.read_list(data.decode(), start, request.decimal)
    if frame.shape[1] > 1:
        names = [names[0] if names and role(names[0]) == "time" else "time", "group"]
    return layout.note_above(Table.of(frame, names, point=b";" not in data), rows, start, header)


def _rows_table(data: bytes, split: Split, separator: str, request: Request) -> Table:
    """Cells in rows and columns."""
    rows, starts = split(separator)
    header, start = layout.find_header(rows, request)
    names, point = None if header is None else rows[header], separator in ", "
    # A view, since each copy of a long file costs as much as checking it.
    above = re.match(rb"(?:.*(?:\n|\Z)){%d}" % starts[start], data)
    body = memoryview(data)[above.end() if above else 0 :]
    width = max(map(len, [names or [""], *rows[start:]]))
    fast = {}
    if starts[-1] == 2 * PREVIEW and (not names or width == len(names)):
        fast = _kinds(rows[start:], names or [""] * width, point, request.decimal)
    frame = _read_rows(body, separator, width, start + 1, fast)
    if names and separator in " \t" and _row_names(frame, names):
        names = ["row", *names]
    table = layout.note_above(Table.of(frame, names, point=point), rows, start, header)
    _check_widths(table, names, separator)
    columns = table.columns[: len(names) if names else None]
    if mark := fast.get("decimal"):
        columns = tuple(replace(c, decimal=mark) if c.cells.dtype == float else c for c in columns)
    return replace(table, columns=columns)


def read_text(data: bytes, request: Request) -> Table:
    """The table in a CSV, TSV or plain text file."""
    encoding = request.encoding or _encoding(data)
    lines = _head(data := _as_utf8(data, encoding))
    split = cache(partial(layout.split_rows, lines))
    separator, first = _separator(lines, split, request)
    if separator == "list":
        table = _list_table(data, lines, first, request)
    else:
        table = _rows_table(data, split, SEPARATORS.get(separator, WHOLE_LINE), request)
    parted = f", separated by {separator}" if separator in SEPARATORS else ""
    notes = (f"Text in {encoding}{parted}.", *table.notes)
    table = replace(table, separator=separator, notes=notes)
    return layout.without_comments(table) if b"#" in data else table


def _row_names(frame: pd.DataFrame, names: list[str]) -> bool:
    """Whether rows open with 1, 2, 3, ... under no name, as R's write.table has them."""
    top = frame.iloc[:PREVIEW]
    if frame.shape[1] != len(names) + 1 or not len(top) or not all(top.iloc[:, -1]):
        return False
    return top[0].tolist() == [str(i + 1) for i in range(len(top))]


def _check_widths(table: Table, names: list[str] | None, separator: str) -> None:
    """A cell too many, or between spaces one too few, shifts values under the wrong names."""
    width = len(names) if names else filled(table.row(0))
    uneven = np.zeros(len(table.rows), bool)
    for column in table.columns[width:] if names or separator == " " else []:
        uneven |= column.matches(bool)
    if separator == " ":
        uneven |= blank(table.columns[width - 1].cells)
    for position in np.flatnonzero(uneven).tolist():
        uneven[position] = not is_comment(table.row(position))
        if uneven[position]:
            raise ValueError(
                f"the {'header' if names else 'first row'} has {width} "
                f"{'cells' if width > 1 else 'cell'}, but not {numbered(table.rows[uneven])}: fill "
                "any gap, and put quotation marks round a value that holds the separator, such as "
                f"a decimal comma{'' if names else '. If all are times, write one to a line'}"
            )
