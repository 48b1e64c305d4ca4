"""A table as the reader sees it: named columns of cells, with the source's own row numbers."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survbook.arguments import Array
from survbook.data.vocabulary import MISSING

MOST_OBSERVATIONS = 20_000_000
MOST_BYTES = 500_000_000
MOST_CELLS = 250_000_000
#: The rows, from the top, in which the header is looked for and a column's kind is judged.
PREVIEW = 300

MARKS = "+*⁺"
NUMERIC = re.compile(rf"[-+<>≤≥~]? ?[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)? ?[{MARKS}]?")
DATE = re.compile(
    r"(\d{1,4}|[A-Za-z]{3,9})(?:[-/ ]|\. ?|(?<=\d)(?=[A-Za-z]))(\d{1,2}|[A-Za-z]{3,9})"
    r"(?:[-/ ]|[.,] ?|(?<=[A-Za-z]))(\d{4}|\d\d?)(?:[ T]+(\d\d?:\d\d.*))?"
)


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date, as a name does not."""
    return bool(NUMERIC.fullmatch(cell) or DATE.fullmatch(cell))


def tidy(cell: Any) -> str:
    """A cell as text: composed accents, single spaces, and 12 for the number 12.0."""
    if not isinstance(cell, str):
        if pd.api.types.is_scalar(cell) and pd.isna(cell):
            return ""
        return str(cell).removesuffix(".0")
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", cell))
    return " ".join(cell.split())


def quote(text: str) -> str:
    """A user's text, fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:39] + "…")


def listing(items: Sequence[Any], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(quote(i) if isinstance(i, str) else str(i) for i in items[:most]) + more


def option(name: str, value: str = "") -> str:
    """An option, as Python and as the command line spell it."""
    flag = f"--{name.replace('_', '-')} {value}".rstrip()
    return f"{name}={repr(value) if value else ''} ({flag})"


@dataclass(eq=False)
class Column:
    """One column. Its cells are text, or numbers or dates where the source holds them as such."""

    name: str
    cells: pd.Series

    @property
    def durations(self) -> bool:
        """Whether the cells are spans of time, which are read as days."""
        return self.cells.dtype.kind == "m"

    @cached_property
    def coded(self) -> tuple[Array, list[str]]:
        """For each row an index, and the distinct texts that it points into."""
        codes, distinct = pd.factorize(self.cells, use_na_sentinel=False)
        merged, texts = pd.factorize(np.array([tidy(cell) for cell in distinct.tolist()], object))
        return merged[codes], texts.tolist()

    @cached_property
    def preview(self) -> list[str]:
        """The distinct texts of the first rows, less those that stand for a missing value."""
        texts = dict.fromkeys(map(tidy, self.cells.iloc[:PREVIEW].tolist()))
        return [text for text in texts if not MISSING.fullmatch(text)]

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        """Whether at least half of the preview fits a pattern."""
        return 2 * sum(bool(pattern.fullmatch(text)) for text in self.preview) >= max(
            len(self.preview), 1
        )

    def where(self, flags: Any) -> Array:
        """One value for each distinct text, spread over the rows."""
        return np.asarray(flags)[self.coded[0]]


@dataclass(eq=False)
class Table:
    """The rows below the header, and what was noticed on the way to them."""

    columns: list[Column]
    rows: pd.Index
    named: bool = True
    #: Whether the format itself shows that 1.234 is a little over 1.
    point: bool = True
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    #: The rows that open with # and yet hold values, if some do and others do not.
    commented: Array | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, names: Sequence[str] | None, point: bool = True) -> Table:
        """The frame without its empty rows. Columns without a name go by their position."""
        series = [cells for _, cells in frame.items()]
        empty = np.arange(len(frame))
        # Numbers and categories are quick to test, and leave few rows of text to look at.
        for cells in sorted(series, key=lambda cells: cells.dtype == object):
            part = cells if len(empty) == len(frame) else cells.iloc[empty]
            if len(empty):
                empty = empty[blank(part)]
        padded = [*(names or []), *[""] * len(series)]
        columns = [Column(padded[i] or f"column {i + 1}", cells) for i, cells in enumerate(series)]
        table = cls(columns, frame.index, names is not None, point)
        table.drop(empty)
        return table

    def drop(self, positions: Any) -> None:
        """Leave rows out; the others keep their numbers."""
        if len(positions):
            keep = np.delete(np.arange(len(self.rows)), positions)
            self.rows = self.rows[keep]
            self.commented = None if self.commented is None else self.commented[keep]
            self.columns = [Column(column.name, column.cells.iloc[keep]) for column in self.columns]
        if not len(self.rows):
            raise ValueError("there are no rows of data")

    def row(self, position: int) -> list[str]:
        """The cells of one row."""
        return [tidy(column.cells.iloc[position]) for column in self.columns]

    def at(self, which: Any) -> str:
        """Some rows, by the source's own numbers: ``rows 3, 7``."""
        rows = self.rows[which]
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        return f"row{'s' * (len(rows) > 1)} {listing(rows[:5].tolist())}{more}"

    def refuse(self, bad: Array, column: Column, cause: str, remedy: str) -> None:
        """Raise if any row is bad, with the rows, the first bad cell and the remedy."""
        if bad.any():
            cell = tidy(column.cells.iloc[bad.argmax()])
            where = self.at(bad) + (f" ({quote(cell)})" if cell else "")
            raise ValueError(f"{quote(column.name)} {cause} in {where}: {remedy}")


def blank(cells: pd.Series) -> Array:
    """Which cells are empty."""
    if cells.dtype.kind in "biufmM":
        return cells.isna().to_numpy()
    if cells.dtype == object:
        return np.array(
            [not (c.strip() if isinstance(c, str) else tidy(c)) for c in cells.tolist()], bool
        )
    column = Column("", cells)
    return column.where([not text for text in column.coded[1]])
