"""What a table is made of. A cell has its text, for the page, and its numbers, for the CSV file."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survbook.report.parts import Part
from survbook.report.wording import Voice, at_least, number, range_of, share, value_of


class Cell(NamedTuple):
    """Text, and the value behind it, with its limits if it has any."""

    text: str
    value: Any
    limits: tuple[float, float] | None = None


#: By heading.
Row = dict[str, Cell | str]
#: The headings of a fit's two lives.
B10, HALF = "10% fail by (B10)", "Half fail by"


@dataclass(frozen=True)
class Sheet:
    """One table."""

    name: str
    caption: str
    rows: list[Row]
    folded: bool = False
    #: Columns that the saved table gains, to say what the page says in the caption.
    about: Part = field(default_factory=dict)

    def text(self) -> pd.DataFrame:
        """As the page shows it."""
        rows = [
            {key: getattr(cell, "text", cell) for key, cell in row.items()} for row in self.rows
        ]
        return pd.DataFrame(rows).fillna("")

    def numbers(self) -> pd.DataFrame:
        """Unrounded, with each limit in a column of its own."""
        rows: list[Part] = []
        for row in self.rows:
            rows.append({})
            for key, cell in row.items():
                rows[-1][key] = getattr(cell, "value", cell)
                if limits := getattr(cell, "limits", None):
                    rows[-1] |= {f"{key}, low": limits[0], f"{key}, high": limits[1]}
        return pd.DataFrame(rows).assign(**self.about)


def plain(value: float | None, digits: int = 6) -> Cell:
    return Cell(number(value, digits), value)


def bounded(life: Part) -> Cell:
    return Cell(at_least(life["bound"]), life["bound"])


def estimated(one: Part, absent: str = "unknown", percent: bool = False, mark: str = "") -> Cell:
    text = f"{value_of(one, absent, percent)}{mark} ({range_of(one, percent)})"
    low = -np.inf if one["low"] is None else one["low"]
    high = np.inf if one["high"] is None else one["high"]
    return Cell(text, one["value"], (low, high))


def ratio_cell(ratio: Part) -> Cell:
    """A ratio, which may be infinite or have no estimate."""
    if ratio["value"] is None and ratio["low"]:
        return estimated(ratio, "infinite")._replace(value=np.inf)
    return estimated(ratio)


def surviving(at: Part) -> Row:
    """A share that survives, with its one-sided bound."""
    return {
        "Surviving": estimated(at, percent=True),
        "At least": Cell(share(at["bound"]), at["bound"]),
    }


class Tabulating(Voice):
    """The cells that depend on the report."""

    def whom(self, group: Part, curve: Part | None = None) -> Row:
        """The cells that say whom a row is about."""
        row: Row = {}
        if group["label"] is not None:
            row["Group"] = Cell(self.name(group["label"]), group["label"])
        if curve and any(one["conditional"] for one in self.groups):
            row["Given survival to"] = plain(curve["start"])
        return row

    def counts(self, part: Part) -> Row:
        """How many there were, and how many failed."""
        subjects = f"{self.words.subject.capitalize()}s"
        return {subjects: plain(part["n"], 9), self.words.tally: plain(part["failures"], 9)}

    def paired(self) -> Part:
        """The labels of the pair, for a saved table."""
        return dict(zip(["First group", "Second group"], self.pair["groups"], strict=True))

    def statistic(self, test: Part) -> Row:
        """A test on the chi-squared scale, with the usual p-value if it quotes another."""
        row: Row = {"χ²": plain(test["statistic"], 3), "df": plain(test["df"]), "p": self.p(test)}
        if test["asymptotic_pvalue"] != test["pvalue"]:
            row["Large-sample p"] = self.p({"pvalue": test["asymptotic_pvalue"]})
        return row

    def p(self, test: Part) -> Cell:
        """The p-value of a test."""
        return Cell(self.tested(test, prefix=False), test["pvalue"])
