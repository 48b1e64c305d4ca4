"""One column of a table: its cells, what kind they seem to be, and how to refuse some of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.files import vocabulary as known
from survbook.files.cells import COMPACT_DATE, DATE, DURATION, NUMERIC, QUANTITY, roughly, tidy
from survbook.files.messages import numbered, quote

#: The rows, from the top, in which the header is looked for and a column's kind is judged.
PREVIEW = 300
#: Rows that lack a value are seldom a fair share, so deleting them is never advised.
FILL_IN = "fill it in. Leaving out such rows can bias the result"


@dataclass(frozen=True, eq=False)
class Column:
    """Cells of text, or of numbers or dates where the source holds them as such.

    The index of `cells` holds the source's own row numbers, so any part of a column can name them.
    """

    name: str
    cells: pd.Series
    #: Whether the source declares the cells to be categories, in an order of their own.
    categorical: bool = False
    #: The code behind each value label of a Stata or SPSS file.
    codes: Mapping[str, str] = field(default_factory=dict)
    #: The decimal mark of text that was turned into numbers as it was loaded.
    decimal: str | None = None
    #: Whether a merged cell gives its value to several rows.
    merged: bool = False

    def take(self, rows: Any) -> Column:
        """Some rows, by a mask, a slice or positions."""
        return replace(self, cells=self.cells.iloc[rows])

    def holding(self, cells: Array) -> Column:
        """The same name and rows, with other cells."""
        return Column(self.name, pd.Series(cells, self.cells.index, cells.dtype))

    def or_else(self, other: Column) -> Column:
        """These cells, and those of another column where these are missing."""
        kind = self.cells.dtype if self.cells.dtype == other.cells.dtype != "category" else object
        cells = self.cells.astype(kind).where(~self.missing, other.cells.astype(kind).array)
        return Column(f"{self.name}, or else {other.name}", cells, decimal=self.decimal)

    # The name

    @cached_property
    def role(self) -> str | None:
        """The option that the name alone suggests."""
        return known.role(self.name)

    @cached_property
    def stems(self) -> set[str]:
        """The words of the name."""
        return known.stems(self.name)

    @property
    def names_rows(self) -> bool:
        """Whether it is called an identifier."""
        return self.stems <= known.IDENTIFIER | {"number"} or "id" in self.stems

    @property
    def names_subjects(self) -> bool:
        """Whether it is called an identifier of subjects, and not of sites or of rows."""
        named = self.stems & known.SUBJECT or self.stems & {"unit", "item", "case"}
        return bool(named) and self.stems <= known.IDENTIFIER | {"number", "submitter"}

    # All the rows

    @cached_property
    def coded(self) -> tuple[Array, list[str]]:
        """For each row an index, and the distinct texts that it points into."""
        codes, distinct = pd.factorize(self.cells, use_na_sentinel=False)
        merged, texts = pd.factorize(np.array(_texts(distinct), object))
        return codes if len(texts) == len(merged) else merged[codes], texts.tolist()

    @property
    def texts(self) -> list[str]:
        """The distinct texts, in order of first appearance."""
        return self.coded[1]

    def where(self, flags: Any) -> Array:
        """One value for each distinct text, spread over the rows."""
        return np.asarray(flags)[self.coded[0]]

    def matches(self, test: Callable[[str], Any]) -> Array:
        """Which rows have a text that passes a test."""
        flags = [bool(test(text)) for text in self.texts]
        return self.where(flags) if any(flags) else np.zeros(len(self.cells), bool)

    @cached_property
    def missing(self) -> Array:
        """Which rows are empty, or say that the value is missing."""
        if self.cells.dtype.kind in "biufmM":
            return self.cells.isna().to_numpy()
        return self.matches(known.MISSING.fullmatch)

    @cached_property
    def unbounded(self) -> Array:
        """Which rows are missing or infinite, as the upper bound of a survivor is."""
        if self.cells.dtype.kind == "f":
            return ~np.isfinite(self.cells.to_numpy(float, na_value=np.nan))
        if self.cells.dtype.kind == "O":
            return self.missing | self.matches(known.ENDLESS.fullmatch)
        return self.missing

    @cached_property
    def truth(self) -> Array:
        """Which rows say 1, true or yes."""
        return self.matches(lambda text: known.TRUTH.get(known.status_key(text)))

    @cached_property
    def repeats(self) -> Array:
        """Which rows have the value of an earlier row."""
        again = self.cells.duplicated().to_numpy()
        return again & ~self.missing if again.any() else again

    @property
    def empty(self) -> bool:
        """Whether no row has a value."""
        return bool(known.MISSING.fullmatch(self.text(0)) and self.missing.all())

    @property
    def ends_early(self) -> bool:
        """Whether it is filled from the top, and blank from some row on, as a shorter list is."""
        if not known.MISSING.fullmatch(self.text(-1)):
            return False
        return bool(not self.missing[0] and (self.missing[1:] >= self.missing[:-1]).all())

    def text(self, position: Any) -> str:
        """One cell."""
        return tidy(self.cells.array[position])

    # The first rows

    @cached_property
    def preview(self) -> list[str]:
        """The distinct texts of the first rows, less those that stand for a missing value."""
        texts = dict.fromkeys(_texts(self.cells.array[:PREVIEW]))
        return [text for text in texts if not known.MISSING.fullmatch(text)]

    @cached_property
    def keys(self) -> set[str]:
        """The preview, as statuses are compared."""
        return set(map(known.status_key, self.preview))

    @cached_property
    def glance(self) -> Array:
        """The first rows as numbers, or NaN: near enough to judge the column, not to read it."""
        top = self.cells.iloc[:PREVIEW]
        if top.dtype.kind in "iufm":
            top = top / pd.Timedelta(days=1) if top.dtype.kind == "m" else top
            found = top.to_numpy(float, na_value=np.nan)
        else:
            found = np.array(list(map(roughly, _texts(top))))
        return np.where(np.abs(found) < 1e100, found, np.nan)

    def _mostly(self, *patterns: re.Pattern[str]) -> bool:
        fitting = sum(sum(map(bool, map(p.fullmatch, self.preview))) for p in patterns)
        return 2 * fitting >= max(len(self.preview), 1)

    @cached_property
    def dated(self) -> bool:
        """Whether it holds dates."""
        compact = self.role in ("start", "end") and self._mostly(COMPACT_DATE)
        return self.cells.dtype.kind == "M" or self._mostly(DATE) or compact

    @cached_property
    def numeric(self) -> bool:
        """Whether it holds numbers, or spans of time that are stored as such."""
        typed = self.cells.dtype.kind in "iufm"
        return (typed or self._mostly(NUMERIC, known.ENDLESS)) and not self.dated

    @cached_property
    def spans(self) -> bool:
        """Whether it holds numbers, with or without a unit."""
        return self.numeric or self._mostly(QUANTITY, DURATION)

    @property
    def whole(self) -> bool:
        """Whether it holds whole numbers that are not negative, or blanks, as counts are."""
        return self.numeric and not ((self.glance % 1 > 0) | (self.glance < 0)).any()

    @property
    def binary(self) -> bool:
        """Whether it holds 0/1, true/false or yes/no."""
        return bool(self.keys) and self.keys <= known.TRUTH.keys() and self.keys != {"f"}

    @property
    def spoken(self) -> bool:
        """Whether any value is a status word, spelt out."""
        return any(len(key) > 2 and key != "right" for key in self.keys & known.STATUS_WORDS.keys())

    @property
    def worded(self) -> bool:
        """Whether the values alone show a status. Letters could be groups, but for F with S."""
        found = self.keys & known.STATUS_WORDS.keys()
        return self.keys == {"f", "s"} or (self.spoken and 2 * len(found) > len(self.keys))

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it runs 1, 2, 3, ..., or as pandas numbers rows."""
        size = min(len(self.cells), PREVIEW)
        if size < 3 or (first := self.text(0)) not in ("0", "1"):
            return False
        return self.preview == [str(i + int(first)) for i in range(size)]

    @property
    def identifier(self) -> bool:
        """Whether it names or numbers the rows."""
        return self.names_rows or (self.counts_rows and self.preview[0] == "1")

    # Refusals

    def at(self, which: Any) -> str:
        """Some rows, by the source's own numbers: ``rows 3, 7``."""
        return numbered(self.cells.index[which].unique())

    def refuse(self, bad: Array, cause: str, remedy: str) -> None:
        """Raise if any row is bad, with the rows, the first bad cell and the remedy."""
        if bad.any():
            cell = self.text(bad.argmax())
            where = self.at(bad) + (f" ({quote(cell)})" if cell else "")
            raise ValueError(f"{quote(self.name)} {cause} in {where}: {remedy}")

    def refuse_missing(self, what: str, remedy: str = FILL_IN) -> None:
        """Raise if a row lacks a value."""
        self.refuse(self.missing, f"has a missing {what}", remedy)

    def if_known(self) -> Column:
        """The column, for a role in which a blank has a meaning and "unknown" has none."""
        if self.cells.dtype.kind == "O":
            remedy = "fill it in; a blank here means that there is nothing to record"
            self.refuse(self.matches(known.UNKNOWN.fullmatch), "is not known", remedy)
        return self

    def if_unmerged(self) -> Column:
        """The column, for a role in which a cell that is repeated would add subjects."""
        if self.merged:
            raise ValueError(f"{quote(self.name)} has merged cells: give each cell its own value")
        return self


def _texts(cells: Any) -> list[str]:
    # As a Python number, a single-precision 0.1 would be 0.10000000149.
    stored = getattr(cells.dtype, "categories", cells).dtype
    single = stored.kind == "f" and stored.itemsize < 8
    return list(map(tidy, cells.to_numpy("f4", na_value=np.nan) if single else cells.tolist()))
