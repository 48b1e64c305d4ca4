"""What separates the cells of a text file, as its first lines show."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from survbook.files.cells import is_value, tidy
from survbook.files.load import layout, lists
from survbook.files.load.layout import RULE, Rows, name_score
from survbook.files.plan import Choices
from survbook.files.vocabulary import role, unit_of

#: In order of preference: a comma inside a number is more usual than a tab or a semicolon.
SEPARATORS = {"tabs": "\t", "semicolons": ";", "bars": "|", "commas": ",", "spaces": " "}
Split = tuple[Rows, list[int]]


def split_rows(lines: Sequence[str], separator: str) -> Split:
    """The first rows, and for each the line at which it starts (and one more, for the end)."""
    if separator == " ":
        lines = [re.sub("^# +", "#", line.replace("\t", " ").strip()) for line in lines]
    # A lone quotation mark in a comment must not open a cell that swallows the rows below.
    lines = [x.replace('"', "") if re.fullmatch(r'#.*[\t;|, ]"[^"]+', x) else x for x in lines]
    reader = csv.reader((x + "\n" for x in lines), delimiter=separator, skipinitialspace=True)
    rows, starts = [], [0]
    with suppress(csv.Error):
        for row in reader:
            rows.append([tidy(cell) for cell in row])
            starts.append(reader.line_num)
    return rows, starts


def _merit(rows: Rows, separator: str, choices: Choices) -> tuple[bool, int, float]:
    """How well a separator does: the names in a header that fits, and how regular the rows are."""
    widths, asked = [len(rows[i]) for i in layout.plain_and_valued(rows)[1]], layout.wanted(choices)
    width, times = Counter(widths[::-1]).most_common(1)[0] if widths else (0, 0)
    fitting = [row for row in rows if len(row) > 1 and (len(row) == width or not widths)]
    # Names and labels hold spaces, so spaces separate only where nothing else does as well.
    regularity = times / sum(map(any, rows)) / (1 + (separator == " ")) if width > 1 else 0
    return regularity > 0, max((name_score(row, asked) for row in fitting), default=0), regularity


def _splits_header(
    lines: Sequence[str], split: Split, separator: str, choices: Choices, alone: bool
) -> bool:
    """Whether a separator parts the line above the data into names; and a row, unless `alone`."""
    rows, starts = split
    plain, data = layout.plain_and_valued(rows)
    above = [i for i in plain if data and i < data[0]]
    under = above and above[-1] - 1 in above
    if under and all(RULE.fullmatch(cell) or layout.is_unit(cell) for cell in rows[above[-1]]):
        above.pop()
    names = list(filter(None, rows[above[-1]])) if above else []
    parted = any(1 < len(rows[i]) <= len(names) for i in data)
    known = name_score(names, layout.wanted(choices)) > 1 and all(n.count(" ") < 2 for n in names)
    if len(names) < 2 or not (parted or alone):
        return False
    if separator == " ":
        # "Failure times" is one name, and "hours count" is two. So is "hours failed" over 210 1.
        coded = any(rows[i][1:] in (["0"], ["1"]) for i in data)
        two = len(names) == 2 and (coded or role(names[1]) in ("count", "group"))
        return known and parted and two
    if separator in ",;" and f"{separator} " in lines[starts[above[-1]]]:
        # That is also how a title is punctuated, and a unit: "Time to failure, hours".
        column = role(names[0]) == "time" and not unit_of(names[-1])
        return known or (column and parted and choices.get("decimal") != separator)
    return True


def find_separator(lines: Sequence[str], choices: Choices) -> tuple[str, int]:
    """What separates the cells, by its name in a plan; and the line at which a list starts."""
    if given := choices.get("separator"):
        return given, lists.shape_of(lines, [], choices)[1] if given == "list" else 0
    declared = re.match(r'"?sep=([\t;|,])', lines[0])
    text = declared[1] if declared else "\n".join(lines)
    present = [name for name, mark in SEPARATORS.items() if mark in text] or ["commas"]
    splits = {name: split_rows(lines, SEPARATORS[name]) for name in present}
    merits = {name: _merit(splits[name][0], SEPARATORS[name], choices) for name in present}
    present.sort(key=merits.__getitem__, reverse=True)
    if merits[best := present[0]][1] > 1:
        return best, 0
    # The header outranks the rows: under "hours,failed", 210,1 is two cells however many rows
    # have only one. But a title cannot undo a table whose rows all have another separator.
    alone = best == "commas" or not any(merits[best])
    for name in present:
        if _splits_header(lines, splits[name], SEPARATORS[name], choices, alone):
            return name, 0
    rows = splits[best][0]
    shape, first = lists.shape_of(lines, rows, choices)
    # With no header, 210,1 and 390,1 are still no decimals, though most rows may lack a status.
    ends = [row[1] for row in rows if len(row) == 2 and is_value(row[0])]
    coded = len(ends) > 1 and "1" in ends and set(ends) <= {"0", "1"}
    return shape or (best if any(merits[best]) or coded else "lines"), first
