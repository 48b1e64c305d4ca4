"""How a file is laid out: what separates its cells, where its header is, and what is not data."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from survbook.data.table import DATE, MARKS, PREVIEW, Table, is_value, listing, option, quote, tidy
from survbook.data.values import number_pattern
from survbook.data.vocabulary import MISSING, role


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row opens with #, and not as a spreadsheet's #N/A does."""
    return bool(row) and row[0].startswith("#") and not MISSING.fullmatch(row[0])


def drop_comments(table: Table) -> None:
    """Leave out # rows that hold no number or date. Any other might be data, and stays."""
    first = table.columns[0]
    if first.cells.dtype.kind == "f":
        return
    commented = first.where([is_comment([text]) for text in first.coded[1]])
    opened = np.flatnonzero(commented)
    if 0 < len(opened) < len(table.rows):
        table.commented = commented
        cells = zip(*(column.cells.iloc[opened].tolist() for column in table.columns), strict=True)
        remarks = opened[[not any(is_value(tidy(c).lstrip("# ")) for c in row) for row in cells]]
        if len(remarks):
            table.notes.append(f"Not data, as marked with #: {table.at(remarks)}.")
            table.drop(remarks)


def filled(row: Sequence[str]) -> int:
    """The width of a row, up to its last cell that is not empty."""
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def name_score(row: Sequence[str], wanted: Collection[str]) -> int:
    """How many of the reader's options a row names, if it is taken as the header."""
    names = [cell for cell in row if cell and not is_value(cell)]
    roles = {"given" if name.casefold() in wanted else role(name) for name in names} - {None}
    if len(names) < sum(map(bool, row)):
        # Beside numbers, one such word is as likely a status, or a label in an export's preamble.
        return len(roles) if len(roles) > 1 and roles & {"given", "time", "start"} else 0
    return len(roles)


def find_header(rows: list[list[str]], wanted: Collection[str]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and the index at which the data start."""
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
    if score and (best <= first or any(i > best for i in data)):
        return best, best + 1
    if not data:
        raise ValueError("there are no rows of data: no row near the top holds a number or a date")
    above = [i for i in range(first) if any(rows[i])]
    if above and filled(rows[above[-1]]) >= filled(rows[first]):
        last = above[-1]
        if not is_comment(rows[last]) or name_score(rows[last], wanted):
            return last, last + 1
    return None, first


def check_above(rows: list[list[str]], start: int, header: int | None) -> list[str]:
    """Notes on the rows above the table. Any that looks like a row of the table is refused."""
    pattern = next(
        ([is_value(c) for c in row[: filled(row)]] for row in rows[start:] if any(row)), []
    )
    skipped = [i for i in range(start) if any(rows[i]) and i != header]
    for i in range(start):
        row = rows[i][: filled(rows[i])]
        alike = i != header and any(pattern) and list(map(is_value, row)) == pattern
        lost = len(row) == len(pattern) and any(row) and _spoilt(next(filter(None, row)))
        if (alike or (lost and sum(map(bool, row)) == 1)) and not is_comment(row):
            raise ValueError(
                f"row {i + 1} ({quote(' '.join(row).strip())}) may be a heading or a row of data: "
                "correct it, or put # before it if it is not data"
            )
    numbers = listing([i + 1 for i in skipped])
    return [f"Not data, as above the table: row{'s' * (len(skipped) > 1)} {numbers}."] * bool(
        skipped
    )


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


def bare_numbers(
    lines: list[str], rows: list[list[str]], decimal: str | None
) -> tuple[str, int] | None:
    """`_numbers_only`, unless the line above the numbers has a name for each of them."""
    plain = [row for row in rows if any(row)]
    for above, row in zip(plain, plain[1:], strict=False):
        if any(map(is_value, row)):
            named = filled(above) == filled(row) > 1 and not any(map(is_value, above))
            if named and not is_comment(above):
                return None
            break
    return _numbers_only(lines, decimal)


def _numbers_only(lines: list[str], decimal: str | None) -> tuple[str, int] | None:
    """For lines of numbers under one heading at most: "column" or "list", and the first line.

    None means that they are a table after all.
    """
    numeric = re.compile(rf"[-+\d.,;'’\s{MARKS}eE]*\d[.,;\s{MARKS}]*")
    kept = [(i, x.strip()) for i, x in enumerate(lines) if x.strip() and not is_comment([x])]
    first = next((i for i, line in kept if numeric.fullmatch(line.strip('"'))), len(lines))
    body = [
        line.strip('"') for i, line in kept if i >= first and numeric.fullmatch(line.strip('"'))
    ]
    if not body or 2 * len(body) < sum(i >= first for i, _ in kept):
        return None
    if any(map(DATE.fullmatch, re.split(r"[,;\s]+", body[0][:1000]))):
        return None
    heading = first > 0 and bool(lines[first - 1].strip()) and role(lines[first - 1]) is not None
    marked = any(re.search(rf"[\d ][{MARKS}]", line) for line in body)
    patterns = number_pattern(".", False), number_pattern(",", False)
    if all(any(p.fullmatch(tidy(x).rstrip(MARKS)) for p in patterns) for x in body) and (
        not any("\t" in line for line in body)
    ):
        after = {line.partition(",")[2] for line in body if "," in line}
        if decimal == "," or not any(re.search("[, ]", line.rstrip(MARKS + " ")) for line in body):
            return "column", first
        # Under a heading 4,0 is a number, and with none 4,1 is a time and a status.
        status = after <= {"0", "1"} if after else False
        leading = not heading and all(line.startswith(("0,", "1,")) for line in body)
        if len(body) > 1 and not marked and (heading == ("1" in after) if status else leading):
            raise ValueError(
                f"row {first + 1} ({quote(body[0])}) may be a time and a status, or one number: "
                f"name the columns in a header, or pass {option('decimal', ',')}"
            )
        if len(body) > 1:
            return ("column", first) if heading or marked else None
    entries = [re.split(r"[,;\s]+", re.sub(rf" (?=[{MARKS}])", "", line)) for line in body]
    places = {i for row in entries for i, entry in enumerate(row) if entry.endswith(tuple(MARKS))}
    if len(body) == 1 and len(entries[0]) == 2 and entries[0][1] in "01" and not marked:
        raise ValueError(f"row {first + 1} may be two times, or a time and a status: add a header")
    wrapped = len(places) > 1 or (
        marked and len(set(map(len, entries))) > 1 and len(entries[0]) > 3
    )
    return ("list", first) if len(body) == 1 or wrapped else None
