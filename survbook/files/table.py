"""A table as every loader gives it: named columns, and what the file says around them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.core.warnings import ReadingWarning
from survbook.files.cells import tidy
from survbook.files.column import Column
from survbook.files.messages import names_of, quote
from survbook.files.plan import COLUMN_KEYS, LIST_KEYS, Choices, is_none, spell

MOST_OBSERVATIONS = 20_000_000
MOST_BYTES = 500_000_000
MOST_CELLS = 250_000_000


def check_size(size: float, what: str) -> None:
    """Refuse more cells, bytes, or rows or times, than the reader takes."""
    most = {"cells": MOST_CELLS, "MB": MOST_BYTES / 1e6}.get(what, MOST_OBSERVATIONS)
    if size > most:
        raise ValueError(f"the data come to more than the limit of {most:,.10g} {what}")


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below the header, and what was noticed on the way to them."""

    columns: tuple[Column, ...]
    #: Whether a header names the columns, and the number of its row if it has one.
    named: bool = True
    header: int | None = None
    #: What separates the cells of a text file, and which of several sheets was read.
    separator: str | None = None
    sheet: str | None = None
    #: Whether the source itself tells numbers from text, as a data frame does.
    typed: bool = False
    #: Whether the format itself shows that 1.234 is a little over 1.
    point: bool = True
    #: What the user should know, and what may be wrong.
    notes: Sequence[str] = ()
    doubts: Sequence[ReadingWarning] = ()
    #: Titles, comments and variable labels, which may say how the status is coded.
    remarks: Sequence[str] = ()
    #: The sheets that were passed over, unless the caller chose the sheet.
    sheets: Sequence[str] = ()
    #: The numbers of the rows that open with #, if some do and others do not.
    commented: Sequence[int] = ()
    #: What a row of units has under each name.
    units: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: pd.DataFrame, names: Sequence[str] | None, **facts: Any) -> Table:
        """The frame without its empty rows. Columns without a name go by their position."""
        series = [cells for _, cells in frame.items()]
        empty = np.arange(len(frame))
        # Numbers and categories are quick to test, and leave few rows of text to look at.
        for cells in sorted(series, key=lambda cells: cells.dtype == object):
            if len(empty):
                empty = empty[blank(cells if len(empty) == len(frame) else cells.iloc[empty])]
        if len(empty) == len(frame):
            raise ValueError("there are no rows of data")
        padded = [*(names or []), *[""] * len(series)]
        columns = [Column(padded[i] or f"column {i + 1}", cells) for i, cells in enumerate(series)]
        facts.setdefault("named", names is not None)
        return cls(tuple(columns), **facts).without(empty)

    @property
    def rows(self) -> pd.Index:
        """The source's own number for each row."""
        return self.columns[0].cells.index

    @property
    def margins(self) -> tuple[Column, ...]:
        """The columns in which to look for a key or a total: all, unless the table is very wide."""
        return self.columns if len(self.columns) <= 100 else self.columns[:50] + self.columns[-50:]

    def row(self, position: int) -> list[str]:
        """The cells of one row."""
        return [column.text(position) for column in self.columns]

    def without(self, positions: Any) -> Table:
        """The table without some rows. The others keep their numbers."""
        if not len(positions):
            return self
        if not len(kept := np.delete(np.arange(len(self.rows)), positions)):
            raise ValueError("there are no rows of data")
        return replace(self, columns=tuple(column.take(kept) for column in self.columns))

    def noting(self, *notes: str, remarks: Sequence[str] = ()) -> Table:
        """The table with more notes for the user, and more remarks from the file."""
        return replace(self, notes=(*self.notes, *notes), remarks=(*self.remarks, *remarks))

    @cached_property
    def _by_name(self) -> dict[str, list[Column]]:
        found = defaultdict(list)
        for column in self.columns:
            found[column.name.lstrip("# ").casefold()].append(column)
        return dict(found)

    @cached_property
    def fields(self) -> dict[str, Column]:
        """The columns as a standard names them: ``Diagnoses.Days To Death`` is days_to_death."""
        names = (c.name.casefold().rpartition(".")[2].replace(" ", "_") for c in self.columns)
        spelt = (name.replace("followup", "follow_up") for name in names)
        return dict(zip(spelt, self.columns, strict=True))

    def _called(self, name: str) -> list[Column]:
        alike = self._by_name.get(name.lstrip("# ").casefold(), [])
        return [c for c in alike if c.name.lstrip("# ") == name.lstrip("# ")] or alike

    def column(self, key: str, name: str) -> Column | None:
        """The column that an option names, or numbers from 1; None for "none"."""
        if len(found := self._called(name)) > 1:
            remedy = f"rename one, or give {spell(key)} its position, counting from 1"
            raise ValueError(f"{len(found)} columns are called {quote(name)}: {remedy}")
        if found:
            return found[0]
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        if is_none(key, name):
            return None
        others = names_of(self.columns)
        raise ValueError(f"there is no column {quote(name)} for {spell(key)}; there are {others}")

    def name_of(self, column: Column) -> str:
        """How a plan refers to a column: by its name, or by its position if that is shared."""
        shared = len(self._called(column.name)) > 1
        return str(self.columns.index(column) + 1) if shared else column.name

    def resolve(self, choices: Choices) -> dict[str, Any]:
        """The choices of a caller or a plan, with columns in place of their names."""
        found, roles = dict(choices), dict[Column, str]()
        for key in (key for key in choices if key in COLUMN_KEYS):
            several = key in LIST_KEYS
            columns = [self.column(key, n) for n in (choices[key] if several else [choices[key]])]
            found[key] = tuple(columns) if several else columns[0]
            # A covariate may also be the group or the entry, and a cause may also be the status.
            if key in ("covariates", "categories", "cause"):
                continue
            for column in filter(None, columns):
                if other := roles.get(column):
                    raise ValueError(f"{spell(other)} and {spell(key)} name the same column")
                roles[column] = key
        return found

    def unused(self, chosen: Choices) -> list[Column]:
        """The columns that have no role among some resolved choices."""
        values = (chosen[key] for key in chosen if key in COLUMN_KEYS)
        taken = {c for value in values for c in (value if isinstance(value, tuple) else [value])}
        return [column for column in self.columns if column not in taken]


def blank(cells: pd.Series) -> Array:
    """Which cells are empty."""
    if cells.dtype.kind in "biufmM":
        return cells.isna().to_numpy()
    if cells.dtype == object:
        text = str.strip if pd.api.types.infer_dtype(cells, skipna=False) == "string" else tidy
        return ~np.fromiter(map(bool, map(text, cells.tolist())), bool, len(cells))
    return Column("", cells).matches(lambda text: not text)
