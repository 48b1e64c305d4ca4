"""How checks/guide.py ties the guide to every table of the book.

A figure in the guide is the worst of some cells of the chapters' snapshots.
Cells are chosen by method and by quantity, and so a design that a chapter adds
later is among them. Whatever else might measure a method must be set aside by
name, with a reason, or the check fails.
"""

import json
import re

import numpy as np
import pandas as pd

from survbook import book

MCSE = " (mcse)"
#: A table may measure a method if it is simulated, or uses one of these words.
ERRORS = re.compile(r"cover|size|bias|error|mse|miss|wrong|reject|too ")
NUMBER = re.compile(r"\d+(?:\.\d+)?%|\d+\.\d+")


def cells_of(path, table):
    """A snapshot with a row for each cell: its table, labels and value.

    A cell's labels are its column's name, the parts of that name, and the keys
    of its row. A key counts both alone and with its name: "10" and "n=10". So
    does the column, in case a row has the same label: "column=weibull".
    """
    text = pd.read_csv(path, dtype=str, keep_default_na=False)
    simulated = text.columns.str.endswith(MCSE)
    text = text.loc[:, ~simulated]
    values = text.replace("", "nan").map(number)
    # The keys are the first columns, as far as it takes to tell the rows apart.
    keys = 1 + max(np.flatnonzero(values.eq("text").any()), default=0)
    while keys < text.shape[1] and text.iloc[:, :keys].duplicated().any():
        keys += 1
    cells = []
    for row, named in text.iloc[:, :keys].iterrows():
        labels = {*named, *(f"{key}={value}" for key, value in named.items())}
        for column, value in values.iloc[row, keys:].items():
            own = labels | {column, f"column={column}", *column.split(", ")}
            cells.append((table, own, value, simulated.any()))
    return pd.DataFrame(
        cells, columns=["table", "labels", "value", "simulated"]
    )


def number(text):
    try:
        return float(text)
    except ValueError:
        return "text"


class Evidence:
    """The snapshots and the guide of a book, and what the checks have used."""

    def __init__(self, chapters):
        found = []
        for path in sorted(chapters.glob("snapshots/*/*.csv")):
            chapter = path.parent.name.partition("-")[0].lstrip("0")
            if chapter != "report":
                found.append(cells_of(path, f"{chapter}/{path.stem}"))
        self.all = pd.concat(found, ignore_index=True).assign(used=False)
        page = json.loads((chapters / "guide.ipynb").read_text("utf-8"))
        lines = "\n".join("".join(c["source"]) for c in page["cells"])
        self.rows = dict(re.findall(r"(?m)^\| ([^|]*\?) \|(.*)", lines))
        self.claimed, self.cited, self.asked = {}, {}, None

    def question(self, start):
        """Turn to the row of the guide whose question starts like this."""
        self.asked = None
        found = [asked for asked in self.rows if asked.startswith(start)]
        assert len(found) == 1, f"{len(found)} questions start with {start!r}"
        (self.asked,) = found
        self.claimed[self.asked], self.cited[self.asked] = set(), set()

    def _take(self, tables, labels, unless):
        def has(own, label):
            return bool(own & ({label} if type(label) is str else set(label)))

        def wanted(own):
            return all(has(own, x) for x in labels) and not has(own, unless)

        taken = []
        for table in tables.split():
            own = self.all[self.all.table == table]
            own = own[own.labels.map(wanted).astype(bool)]
            assert len(own), f"the table {table} has no cell with {labels}"
            taken += list(own.index)
        self.all.loc[taken, "used"] = True
        return self.all.loc[taken]

    def cells(self, tables, *labels, unless=()):
        """The values, in each of these tables, that have all of these labels.

        Tables are named as in "9/median 9/bands". A list of labels means any
        one of them. The guide's row must link to their chapters.
        """
        taken = self._take(tables, labels, unless)
        self.cited[self.asked] |= {t.partition("/")[0] for t in tables.split()}
        return taken.value.astype(float).dropna()

    def set_aside(self, reason, tables, *labels, unless=()):
        """Say why some cells do not count against any call of the guide."""
        self._take(tables, labels, unless)

    def says(self, quoted, value):
        """Claim that the current row holds this number."""
        held = re.findall(r"\d+(?:\.\d+)?%?", self.rows[self.asked])
        assert quoted in held, f"{self.asked!r} does not say {quoted}"
        self.claimed[self.asked].add(quoted)
        try:
            book.claim(quoted, value)
        except AssertionError as error:
            raise AssertionError(f"{self.asked!r}: {error}") from None

    def lowest(self, quoted, *cells):
        self.says(quoted, pd.concat(cells).min())

    def highest(self, quoted, *cells):
        self.says(quoted, pd.concat(cells).max())

    def subjects(self, least, most, *cells):
        """Claim the range of sample sizes, as far as the cells' labels give it.

        A label such as "5 + 20" counts as the total of its groups.
        """
        size = re.compile(r"(?:n ?= ?|subjects=)(\d+)$|(\d+(?: \+ \d+)+)")
        labels = set().union(*self.all.labels[pd.concat(cells).index])
        found = filter(None, map(size.match, labels))
        sizes = [sum(map(int, (m[1] or m[2]).split("+"))) for m in found]
        self.says(str(least), min(sizes))
        self.says(str(most), max(sizes))

    def check_rows(self):
        """Each row has its figures claimed, and links to their chapters."""
        faults = []
        for asked, row in self.rows.items():
            if asked not in self.claimed:
                faults.append(f"nothing checks {asked!r}")
                continue
            words = re.sub(r"`[^`]*`|\]\([^)]*\)", "", row)
            for figure in set(NUMBER.findall(words)) - self.claimed[asked]:
                faults.append(f"nothing checks {figure} in {asked!r}")
            linked = re.findall(r"\]\((?:\.\./)?0?(\d+|index)[-.]", row)
            for chapter in self.cited[asked] - set(linked):
                faults.append(f"{asked!r} has no link to chapter {chapter}")
        assert not faults, "; ".join(faults)

    def check_tables(self, methods, harmless):
        """Nothing that may measure one of these `methods` is overlooked.

        Each table that may do so has been used. So has each cell that names
        one of the methods, unless its quantity is `harmless`, as a width is.
        """
        faults = []
        for table, cells in self.all.groupby("table"):
            words = " ".join(set().union({table}, *cells.labels)).lower()
            named = cells[[bool(own & methods) for own in cells.labels]]
            left = [
                own for own in named.labels[~named.used] if not own & harmless
            ]
            if cells.used.any():
                if left:
                    names = sorted(methods & set().union(*left))
                    faults.append(f"{len(left)} cells of {table} for {names}")
            elif left or cells.simulated.any() or ERRORS.search(words):
                faults.append(f"the table {table}")
        assert not faults, (
            f"the guide has not taken account of {', '.join(faults)}. If that "
            "measures a call of the guide, add it to the call's cells(...) in "
            "chapters/checks/guide.py. If not, add a set_aside(...) there"
        )
