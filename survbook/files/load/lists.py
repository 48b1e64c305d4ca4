"""Files of bare times: one to a line, or typed one after another, perhaps after a group's name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import islice, pairwise

import pandas as pd

from survbook.core.notation import MARKS, is_marked, split_list
from survbook.files.cells import DATE, QUANTITY, is_value, number_pattern, tidy
from survbook.files.load.layout import Rows, filled, find_header, is_comment, note_above
from survbook.files.messages import option
from survbook.files.plan import Choices
from survbook.files.table import Table, check_size
from survbook.files.vocabulary import role

NUMBERS = re.compile(rf"[-+\d.,;'’\s{MARKS}eE]*\d[.,;\s{MARKS}]*")
#: What opens a line of a list: a group's name, or the position that R prints.
OPENING = re.compile(r"\s*(?:([^:,;\t#]+):\s+|\[\d+\]\s+)?(.*?)\s*$")


def _split(line: str) -> tuple[str, str]:
    """A line's label, if it has one, and the rest."""
    return tuple(OPENING.findall(line)[0])


def _entries(line: str) -> list[str]:
    return re.split(r"[,;\s]+", re.sub(rf" (?=[{MARKS}])", "", line))


def shape_of(lines: Sequence[str], rows: Rows, choices: Choices) -> tuple[str | None, int]:
    """For lines of numbers under one heading at most: "lines" or "list", and the first line.

    None means that they are a table, whose `rows` are given.
    """
    pairs = (pair for pair in pairwise(filter(any, rows)) if any(map(is_value, pair[1])))
    above, row = next(pairs, ([], []))
    fits = filled(above) in {filled(row), len(row)} - {0, 1}
    if fits and not (any(map(is_value, above)) or is_comment(above)):
        return None, 0
    kept = {i: x.strip() for i, x in enumerate(lines) if x.strip() and not is_comment([x])}
    if (first := _labelled(lines, kept)) is not None:
        return "list", first
    top, *rest = kept.values() or [""]
    if rest and role(top) == "time" and all(map(QUANTITY.fullmatch, rest)):
        return "lines", min(kept) + 1
    body = {i: x.strip('"') for i, x in kept.items() if NUMBERS.fullmatch(x.strip('"'))}
    if not body and len(kept) == 1 and _listed(*kept.values()):
        return "list", min(kept)
    if not body or 2 * len(body) < sum(i >= min(body) for i in kept):
        return None, 0
    first = min(body)
    heading = first > 0 and role(lines[first - 1]) is not None
    return _shape(list(body.values()), first, heading, choices.get("decimal")), first


def _labelled(lines: Sequence[str], kept: dict[int, str]) -> int | None:
    """Where the lists start, if every line from there opens one or carries one on."""
    opened = {i: _split(x)[1] for i, x in kept.items() if _split(x)[1] != x}
    first = next((i for i, rest in opened.items() if rest[:1].isdigit()), None)
    if first is None or not any(map(_listed, opened.values())):
        return None
    for before, i in pairwise(i for i in kept if i >= first):
        if not (i in opened or kept[before].endswith(",") or lines[i][0].isspace()):
            return None
    entries = {i: _entries(rest) for i, rest in opened.items() if i >= first}
    if len(entries) > 1 and all(row[1:] in (["0"], ["1"]) for row in entries.values()):
        return None  # a subject, a time and a status
    if len(entries[first]) == 1 and not is_marked(opened[first]):
        remedy = "put # before it, or else a comma after it"
        raise ValueError(f"row {first + 1} may be a heading or a group of one: {remedy}")
    return first


def _listed(line: str) -> bool:
    """Whether a line is meant as several times, though one of them may be mistyped."""
    entries = _entries(line.strip(",; "))
    timed = all(re.fullmatch(r"(c\(|\W)?\d[\d.]*(e-?\d+)?\W{0,2}", entry) for entry in entries)
    return len(entries) > 1 and timed


def _shape(body: list[str], first: int, heading: bool, decimal: str | None) -> str | None:
    if any(map(DATE.fullmatch, _entries(body[0][:1000]))):
        return None
    marked = any(re.search(rf"[\d ][{MARKS}]", line) for line in body)
    patterns = number_pattern(".", False), number_pattern(",", False)
    single = all(any(p.fullmatch(tidy(x).rstrip(MARKS)) for p in patterns) for x in body)
    if single and not any("\t" in line for line in body):
        after = {line.partition(",")[2] for line in body if "," in line}
        if decimal == "," or not any(re.search("[, ]", line.rstrip(MARKS + " ")) for line in body):
            return "lines"
        # Under a heading 4,0 is a number, and with none 4,1 is a time and a status.
        status = after <= {"0", "1"} if after else False
        leading = not heading and all(line.startswith(("0,", "1,")) for line in body)
        if len(body) > 1 and not marked and (heading == ("1" in after) if status else leading):
            remedy = f"name the columns in a header, or pass {option('decimal', ',')}"
            raise ValueError(f"row {first + 1} may be a time and a status, or one number: {remedy}")
        if len(body) > 1:
            return "lines" if heading or marked else None
    entries = list(map(_entries, body))
    if len(body) == 1 and len(entries[0]) == 2 and entries[0][1] in "01" and not marked:
        raise ValueError(f"row {first + 1} may be two times, or a time and a status: add a header")
    places = {i for row in entries for i, entry in enumerate(row) if is_marked(entry)}
    ragged = marked and len(set(map(len, entries))) > 1 and len(entries[0]) > 3
    # A list runs on after a comma. An empty last column would leave no space after the others.
    runs_on = all(", " in x and x.endswith(",") for x in body[:-1]) and not body[-1].endswith(",")
    return "list" if len(body) == 1 or len(places) > 1 or ragged or (runs_on and marked) else None


def read_list(text: str, first: int, choices: Choices) -> Table:
    """Times written one after another, from line `first` on, and their labels if there are two."""
    top = [[tidy(line)] for line in text.split("\n", first)[:first]] + [["0"]]
    header, start = find_header(top, choices)
    lines = {i: _split(line) for i, line in islice(enumerate(text.split("\n"), 1), start, None)}
    plain = ["" if is_comment([line]) else line for _, line in lines.values()]
    check_size(sum(1 for line in plain for _ in re.finditer(r"[^,;\s]+", line)), "times")
    remedy = f"pass {option('decimal')} if numbers hold commas"
    entries, cells, label = split_list(plain, choices.get("decimal"), remedy), [], ""
    for (number, (named, line)), found in zip(lines.items(), entries, strict=True):
        label, found = named or label, [line] if is_comment([line]) else found
        cells += [(number, cell or "missing", label) for cell in found]
    frame = pd.DataFrame(cells, columns=range(3), dtype=object).set_index(0)
    names = None if header is None else top[header]
    if grouped := frame[2].nunique() > 1:
        names = [names[0] if names and role(names[0]) == "time" else "time", "group"]
    table = Table.of(frame if grouped else frame[[1]], names, point=";" not in text)
    return note_above(table, top, start, header)
