"""How a file is laid out: what separates its cells, where its header is, and what is not data."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from survbook.files.cells import is_value, tidy
from survbook.files.column import PREVIEW
from survbook.files.messages import numbered, quote
from survbook.files.plan import COLUMN_KEYS, LIST_KEYS
from survbook.files.table import Table
from survbook.files.vocabulary import EITHER_BOUND, MISSING, role, unit_of

#: `split_rows` for the first lines of one file, given the separator.
Split = Callable[[str], tuple[list[list[str]], list[int]]]
RULE = re.compile(r"(\W?-+\W?)?")


@dataclass(frozen=True)
class Request:
    """What the caller, or a plan, says about a file before it is opened."""

    #: The names of the columns that are asked for, in lower case.
    wanted: Collection[str] = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    separator: str | None = None
    #: Whether there is a header. A plan always says, and nothing else does.
    header: bool | None = None

    @classmethod
    def of(cls, choices: Mapping[str, Any]) -> Request:
        """What the loader needs to know of the options, or of a plan."""
        names = (v if k in LIST_KEYS else [v] for k, v in choices.items() if k in COLUMN_KEYS)
        wanted = {name.casefold() for several in names for name in several} - {"none"}
        header = choices["header"] == "true" if "header" in choices else None
        given = {key: choices.get(key) for key in ("sheet", "encoding", "decimal", "separator")}
        return cls(wanted, header=header, **given)


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row opens with #, and not as a spreadsheet's #N/A does."""
    return bool(row) and row[0].startswith("#") and not MISSING.fullmatch(row[0])


def _skip(table: Table, positions: Sequence[int], why: str) -> Table:
    """The table without some rows that are not data, and with a note that says so."""
    remarks = [" ".join(table.row(position)) for position in positions[:PREVIEW]]
    note = f"Not data, as {why}: {numbered(table.rows[positions])}."
    return table.noting(note, remarks=remarks).without(positions)


def without_comments(table: Table) -> Table:
    """Leave out # rows that hold no number or date. Any other might be data, and stays."""
    first = table.columns[0]
    if first.cells.dtype.kind == "f":
        return table
    opened = np.flatnonzero(first.matches(lambda text: is_comment([text])))
    if not 0 < len(opened) < len(table.rows):
        return table
    cells = zip(*(column.cells.array[opened].tolist() for column in table.columns), strict=True)
    valued = np.array([any(is_value(tidy(c).lstrip("# ")) for c in row) for row in cells])
    table = replace(table, commented=table.rows[opened[valued]].tolist())
    return table if valued.all() else _skip(table, opened[~valued].tolist(), "marked with #")


def filled(row: Sequence[str]) -> int:
    """The width of a row, up to its last cell that is not empty."""
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def name_score(row: Sequence[str], wanted: Collection[str]) -> int:
    """How many of the reader's options a row names, if it is taken as the header."""
    names = [cell for cell in row if cell and not is_value(cell)]
    if not names:
        return 0
    roles = {"given" if name.casefold() in wanted else role(name) for name in names} - {None}
    if len(names) < sum(map(bool, row)):
        # Beside numbers, one such word is as likely a status, or a label in an export's preamble.
        return len(roles) if len(roles) > 1 and roles & {"given", "time", "start"} else 0
    return len(roles)


def find_header(rows: list[list[str]], request: Request) -> tuple[int | None, int]:
    """The index of the header, if there is one, and the index at which the data start."""
    header, start = _likeliest_header(rows, request.wanted)
    if request.header:
        # A plan's header is the row that holds its names, however many titles are above it.
        wanted = set(request.wanted)
        holding = [i for i, row in enumerate(rows) if wanted <= {c.casefold() for c in row}]
        if holding and header not in holding and not all(map(str.isdecimal, wanted)):
            return holding[0], holding[0] + 1
    return header, start


def _likeliest_header(rows: list[list[str]], wanted: Collection[str]) -> tuple[int | None, int]:
    plain = [i for i, row in enumerate(rows) if any(row) and not is_comment(row)]
    data = [i for i in plain if any(map(is_value, rows[i]))]
    # If every row of values opens with #, that is how the subjects are numbered.
    data = data or [i for i, row in enumerate(rows) if any(map(is_value, row[1:]))]
    first = data[0] if data else len(rows)
    # Of equals, the header is the last above the data: a title comes earlier, and a repeat later.
    ranked = [
        (name_score(rows[i], wanted), i <= first, i if i <= first else -i, i)
        for i in plain[:PREVIEW]
        if 2 * filled(rows[i]) > filled(rows[data[-1] if data else i])
        or name_score(rows[i], wanted) > 1
    ]
    score, _, _, best = max(ranked, default=(0, False, 0, 0))
    # A row of data may hold more known words ("Death", "DAYS") than the names above it do.
    above = [rank for rank in ranked if rank[0] and rank[3] < first <= best]
    if above and best in data and filled(rows[max(above)[3]]) >= filled(rows[best]):
        score, _, _, best = max(above)
    if score and (best <= first or any(i > best for i in data)):
        return best, best + 1
    if not data:
        raise ValueError("there are no rows of data: no row near the top holds a number or a date")
    # Doses may head the groups: a time's name, over numbers, shows that the row is no subject.
    below = [is_value(rows[i][0]) and filled(rows[i]) <= filled(rows[first]) for i in data[1:]]
    timed = role(rows[first][0]) == "time" and not is_value(rows[first][0])
    if timed and len(below) > 2 and all(below):
        return first, first + 1
    upper = [i for i in range(first) if any(rows[i])]
    if upper and filled(rows[upper[-1]]) >= filled(rows[first]):
        last = upper[-1]
        if not is_comment(rows[last]) or name_score(rows[last], wanted):
            return last, last + 1
    return None, first


def note_above(table: Table, rows: list[list[str]], start: int, header: int | None) -> Table:
    """Note the rows above the table. Any that looks like a row of the table is refused."""
    pattern = next(
        ([is_value(c) for c in row[: filled(row)]] for row in rows[start:] if any(row)), []
    )
    for i in range(start):
        row = rows[i][: filled(rows[i])]
        alike = i != header and any(pattern) and list(map(is_value, row)) == pattern
        lost = len(row) == len(pattern) and any(row) and _spoilt(next(filter(None, row)))
        if (alike or (lost and sum(map(bool, row)) == 1)) and not is_comment(row):
            raise ValueError(
                f"row {i + 1} ({quote(' '.join(row).strip())}) may be a heading or a row of data: "
                "correct it, or put # before it if it is not data"
            )
    if skipped := [i for i in range(start) if any(rows[i]) and i != header]:
        note = f"Not data, as above the table: {numbered([i + 1 for i in skipped])}."
        table = table.noting(note, remarks=[" ".join(rows[i]) for i in skipped])
    return replace(table, header=None if header is None else header + 1)


def holds_times(rows: list[list[str]], least: int = 1) -> bool:
    """Whether some column has so many numbers or dates, and not just the codes of a key."""
    for cells in zip_longest(*rows, fillvalue=""):
        found = [cell for cell in cells if is_value(cell)]
        if len(found) >= least and set(found) - {"0", "1", "2"}:
            return True
    return False


def _unit_or_rule(cell: str) -> bool:
    return bool(RULE.fullmatch(cell) or (unit_of(cell) and len(cell) < 12))


def without_units(table: Table) -> Table:
    """Leave out a row of units, or a rule, under the header."""
    row = table.row(0)
    if any(map(is_value, row)):
        return table
    stated = any(
        (column.role == "time" or column.stems & EITHER_BOUND) and unit_of(cell) and len(cell) < 12
        for column, cell in zip(table.columns, row, strict=True)
    )
    ruled = len(row) > 1 and all(map(RULE.fullmatch, row))
    if not (stated or ruled):
        return table
    units = {column.name: cell for column, cell in zip(table.columns, row, strict=True)}
    return replace(_skip(table, [0], "it gives units or is a rule"), units=units)


def _spoilt(cell: str) -> bool:
    """Whether a cell alone on its row could be a missing or mistyped time."""
    missing = MISSING.fullmatch(cell) and not re.fullmatch(r"-{3,}", cell)
    return bool(missing or re.fullmatch(r"\W*\d[\d.,]* ?\S*|[a-z.]+ \d[\d.,]*", cell))


def split_rows(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and for each the line at which it starts (and one more, for the end)."""
    lines = [line.replace("\t", " ").strip() if separator == " " else line for line in lines]
    # A lone quotation mark in a comment must not open a cell that swallows the rows below.
    unclosed = re.compile(r'#.*[\t;|, ]"[^"]+')
    lines = [line.replace('"', "") if unclosed.fullmatch(line) else line for line in lines]
    reader = csv.reader((x + "\n" for x in lines), delimiter=separator, skipinitialspace=True)
    rows, starts = [], [0]
    with suppress(csv.Error):
        for row in reader:
            if separator == " " and row[:1] == ["#"] and len(row) > 1:
                row = ["#" + row[1], *row[2:]]
            rows.append([tidy(cell) for cell in row])
            starts.append(reader.line_num)
    return rows, starts


def evidence_for(rows: list[list[str]], wanted: Collection[str]) -> tuple[int, float]:
    """How well a separator does: the names in a header that fits, and how regular the rows are."""
    widths = [len(row) for row in rows if not is_comment(row) and any(map(is_value, row))]
    width, times = Counter(widths[::-1]).most_common(1)[0] if widths else (0, 0)
    fitting = [row for row in rows if len(row) > 1 and (len(row) == width or not widths)]
    score = max((name_score(row, wanted) for row in fitting), default=0)
    return score, times / sum(map(any, rows)) if width > 1 else 0


def splits_header(
    lines: list[str], split: Split, separator: str, request: Request
) -> tuple[bool, bool]:
    """Whether a separator parts the line above the data into names; and any row to match."""
    rows, starts = split(separator)
    plain = [i for i, row in enumerate(rows) if any(row) and not is_comment(row)]
    data = [i for i in plain if any(map(is_value, rows[i]))]
    above = [i for i in plain if data and i < data[0]]
    if above and above[-1] - 1 in above and all(map(_unit_or_rule, rows[above[-1]])):
        above.pop()
    names = list(filter(None, rows[above[-1]])) if above else []
    parted = any(1 < len(rows[i]) <= len(names) for i in data)
    known = name_score(names, request.wanted) > 1 and all(len(name.split()) < 3 for name in names)
    if separator == " ":
        # "Failure times" is one name, and "hours count" is two. So is "hours failed" over 210 1.
        coded = any(rows[i][1:] in (["0"], ["1"]) for i in data)
        two = len(names) == 2 and (coded or role(names[1]) in ("count", "group"))
        return known and parted and two, parted
    if len(names) > 1 and separator in ",;" and f"{separator} " in lines[starts[above[-1]]]:
        # That is also how a title is punctuated, and a unit: "Time to failure, hours".
        column = role(names[0]) == "time" and not unit_of(names[-1])
        return known or (column and parted and request.decimal != separator), parted
    return len(names) > 1, parted
