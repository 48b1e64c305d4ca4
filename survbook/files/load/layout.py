"""Where the header of a file or a sheet is, and which of its rows are not data."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from survbook.files.cells import is_value, tidy
from survbook.files.column import PREVIEW
from survbook.files.messages import numbered, quote
from survbook.files.plan import COLUMN_KEYS, LIST_KEYS, Choices
from survbook.files.table import Table
from survbook.files.vocabulary import EITHER_BOUND, MISSING, role, unit_of

Rows = list[list[str]]
RULE = re.compile(r"(\W?-+\W?)?")
#: Alone on its row, such a cell could be a mistyped time.
SPOILT = re.compile(r"\W*\d[\d.,]* ?\S*|[a-z.]+ \d[\d.,]*")


def wanted(choices: Choices) -> set[str]:
    """The names of the columns that a caller or a plan asks for, in lower case."""
    names = (v if k in LIST_KEYS else [v] for k, v in choices.items() if k in COLUMN_KEYS)
    return {name.casefold() for several in names for name in several} - {"none"}


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row opens with #, and not as a spreadsheet's #N/A does."""
    return bool(row) and row[0].startswith("#") and not MISSING.fullmatch(row[0])


def is_unit(cell: str) -> bool:
    """Whether a cell gives a unit and little else."""
    return bool(unit_of(cell)) and len(cell) < 12


def filled(row: Sequence[str]) -> int:
    """The width of a row, up to its last cell that is not empty."""
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def name_score(row: Sequence[str], asked: Collection[str]) -> int:
    """How many of the reader's options a row names, if it is taken as the header."""
    names = [cell for cell in row if cell and not is_value(cell)]
    roles = {"given" if name.casefold() in asked else role(name) for name in names} - {None}
    # Beside numbers, one such word is as likely a status, or a label in an export's preamble.
    sure = len(roles) > 1 and roles & {"given", "time", "start"}
    return len(roles) if sure or len(names) == sum(map(bool, row)) else 0


def plain_and_valued(rows: Rows) -> tuple[list[int], list[int]]:
    """The rows that are neither empty nor comments, and those of them with a number or a date."""
    plain = [i for i, row in enumerate(rows) if any(row) and not is_comment(row)]
    return plain, [i for i in plain if any(map(is_value, rows[i]))]


def find_header(rows: Rows, choices: Choices) -> tuple[int | None, int]:
    """The index of the header, if there is one, and the index at which the data start."""
    asked, (plain, data) = wanted(choices), plain_and_valued(rows)
    # If every row of values opens with #, that is how the subjects are numbered.
    data = data or [i for i, row in enumerate(rows) if any(map(is_value, row[1:]))]
    first = min(data, default=len(rows))
    # Of equals, the header is the last above the data: a title comes earlier, and a repeat later.
    nearest = sorted(range(len(rows)), key=lambda i: (i > first, abs(first - i)))
    if choices.get("header") == "true" and not all(map(str.isdecimal, asked)):
        # A plan's header is the row that holds its names, however many titles are above it.
        for i in nearest:
            if asked <= {cell.casefold() for cell in rows[i]}:
                return i, i + 1
        parted = choices.get("separator", "list") != "list" and len(asked) > 1
        if parted and asked.isdisjoint(cell.casefold() for row in rows for cell in row):
            raise ValueError("no row holds the plan's columns: check its 'separator' and 'header'")
    scores = {i: name_score(rows[i], asked) for i in plain[:PREVIEW]}
    wide = {i for i in scores if 2 * filled(rows[i]) > filled(rows[max(data, default=i)])}
    named = [i for i in nearest if scores.get(i, 0) >= (1 if i in wide else 2)]
    if named := sorted(named, key=lambda i: -scores[i]):
        # A row of data may hold more known words ("Death", "DAYS") than the names above it do.
        best, above = named[0], next((i for i in named if i < first), named[0])
        best = above if best in data and filled(rows[above]) >= filled(rows[best]) else best
        if best <= first or best < data[-1]:
            return best, best + 1
    if not data:
        raise ValueError("there are no rows of data: no row near the top holds a number or a date")
    return _unknown_header(rows, data, asked)


def _unknown_header(rows: Rows, data: list[int], asked: set[str]) -> tuple[int | None, int]:
    """The same, where no row has names that the reader knows."""
    first, corner = data[0], rows[data[0]][0]
    # Doses may head the groups: a time's name, over numbers, shows that the row is no subject.
    below = [is_value(rows[i][0]) and filled(rows[i]) <= filled(rows[first]) for i in data[1:]]
    if role(corner) == "time" and not is_value(corner) and len(below) > 2 and all(below):
        return first, first + 1
    last = max((i for i in range(first) if any(rows[i])), default=None)
    if last is None or filled(rows[last]) < filled(rows[first]):
        return None, first
    remark = is_comment(rows[last]) and not name_score(rows[last], asked)
    return (None, first) if remark else (last, last + 1)


def note_above(table: Table, rows: Rows, start: int, header: int | None) -> Table:
    """Note the rows above the table. Any that looks like a row of the table is refused."""
    pattern = next(([is_value(c) for c in r[: filled(r)]] for r in rows[start:] if any(r)), [])
    for i in plain_and_valued(rows[:start])[0]:
        row, text = rows[i][: filled(rows[i])], " ".join(rows[i]).strip()
        alike = i != header and any(pattern) and list(map(is_value, row)) == pattern
        spoilt = SPOILT.fullmatch(text) or (MISSING.fullmatch(text) and "---" not in text)
        if alike or (spoilt and len(row) == len(pattern) and sum(map(bool, row)) == 1):
            raise ValueError(
                f"row {i + 1} ({quote(text)}) may be a heading or a row of data: correct it, or "
                "put # before it if it is not data"
            )
    if skipped := [i for i in range(start) if any(rows[i]) and i != header]:
        note = f"Not data, as above the table: {numbered([i + 1 for i in skipped])}."
        table = table.noting(note, remarks=[" ".join(rows[i]) for i in skipped])
    return replace(table, header=None if header is None else header + 1)


def _skip(table: Table, positions: Sequence[int], why: str) -> Table:
    """The table without some rows that are not data, and with a note that says so."""
    remarks = [" ".join(table.row(position)) for position in positions[:PREVIEW]]
    note = f"Not data, as {why}: {numbered(table.rows[positions])}."
    return table.noting(note, remarks=remarks).without(positions)


def without_comments(table: Table) -> Table:
    """Leave out # rows that hold no number or date. Any other might be data, and stays."""
    if (first := table.columns[0]).cells.dtype.kind == "f":
        return table
    opened = np.flatnonzero(first.matches(lambda text: is_comment([text])))
    if not 0 < len(opened) < len(table.rows):
        return table
    cells = zip(*(column.cells.array[opened].tolist() for column in table.columns), strict=True)
    valued = np.array([any(is_value(tidy(c).lstrip("# ")) for c in row) for row in cells])
    table = replace(table, commented=table.rows[opened[valued]].tolist())
    return table if valued.all() else _skip(table, opened[~valued].tolist(), "marked with #")


def without_units(table: Table) -> Table:
    """Leave out a row of units, or a rule, under the header."""
    row = table.row(0)
    under = dict(zip(table.columns, row, strict=True))
    timed = (c for c in under if is_unit(under[c]) and (c.role == "time" or c.stems & EITHER_BOUND))
    ruled = len(row) > 1 and all(map(RULE.fullmatch, row))
    if any(map(is_value, row)) or not (ruled or any(timed)):
        return table
    units = {column.name: cell for column, cell in under.items()}
    return replace(_skip(table, [0], "it gives units or is a rule"), units=units)
