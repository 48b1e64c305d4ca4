"""A table as the reader sees it: named columns of cells, with the source's own row numbers."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.core.notation import MARKS, THOUSANDS, unmarked
from survbook.files import vocabulary as known
from survbook.files.vocabulary import MISSING, TRUTH, role, status_key, stems

MOST_OBSERVATIONS = 20_000_000
MOST_BYTES = 500_000_000
MOST_CELLS = 250_000_000
#: The rows, from the top, in which the header is looked for and a column's kind is judged.
PREVIEW = 300

ONE_COLUMN = "put all the times in one column, with a status or a group beside it"
UNSAVED = "a formula with no saved value"
NUMERIC = re.compile(rf"[-+<>≤≥~]? ?[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)? ?[{MARKS}]?")
DATE = re.compile(
    r"(\d{1,4}|[A-Za-z]{3,9})(?:[-/ ]|\. ?|(?<=\d)(?=[A-Za-z]))(\d{1,2}|[A-Za-z]{3,9})"
    r"(?:[-/ ]|[.,] ?|(?<=[A-Za-z]))(\d{4}|\d\d?)(?:[ T:]+(\d\d?:\d\d.*))?"
)
_UNITS = sorted(set(known.UNITS) - {"s"})  # "12 S" is as likely suspended as seconds.
QUANTITY = re.compile(rf"(\d[\d., ]*?) ?({'|'.join(_UNITS)})\.? ?([{MARKS}]?)", re.IGNORECASE)
COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)()")


def check_size(size: float, what: str) -> None:
    """Refuse more cells, bytes, or rows or times, than the reader takes."""
    most = {"cells": MOST_CELLS, "MB": MOST_BYTES / 1e6}.get(what, MOST_OBSERVATIONS)
    if size > most:
        raise ValueError(f"the data come to more than the limit of {most:,.10g} {what}")


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date, as a name does not."""
    return bool(NUMERIC.fullmatch(cell) or DATE.fullmatch(cell) or QUANTITY.fullmatch(cell))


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


def numbered(rows: Any) -> str:
    """Rows by number: ``row 3``, ``rows 3, 7``."""
    return f"row{'s' * (len(rows) > 1)} {listing(rows)}"


def names_of(columns: Sequence[Column]) -> str:
    """Columns by name."""
    return listing([column.name for column in columns], 12)


def option(name: str, value: str = "") -> str:
    """An option, as Python and as the command line spell it."""
    flag = f"--{name.replace('_', '-')} {value}".rstrip()
    return f"{name}={repr(value) if value else ''} ({flag})"


def only(name: str, found: list[Column], hint: str = ", or pass none") -> Column | None:
    """The one column that could serve an option, if there is any."""
    if len(found) > 1:
        raise ValueError(
            f"more than one column could be the {name}: {names_of(found)}; choose with "
            f"{option(name)}{hint}"
        )
    return found[0] if found else None


@dataclass(eq=False)
class Column:
    """One column. Its cells are text, or numbers or dates where the source holds them as such."""

    name: str
    cells: pd.Series
    #: If it is made of two: when those who failed did so, and when the others were last seen.
    parts: tuple[Column, ...] = ()
    #: The status that means a failure, where the layout of the file settles it.
    failure: str | None = None

    def replace(self, cells: pd.Series) -> None:
        """Take other cells, and forget all that was worked out from the old."""
        kept = {"name": self.name, "parts": self.parts, "failure": self.failure}
        self.__dict__ = kept | {"cells": cells}

    @property
    def role(self) -> str | None:
        """The option that the name alone suggests."""
        return role(self.name)

    @cached_property
    def stems(self) -> set[str]:
        """The words of the name."""
        return stems(self.name)

    @cached_property
    def coded(self) -> tuple[Array, list[str]]:
        """For each row an index, and the distinct texts that it points into."""
        codes, distinct = pd.factorize(self.cells, use_na_sentinel=False)
        merged, texts = pd.factorize(np.array([tidy(cell) for cell in distinct.tolist()], object))
        return codes if len(texts) == len(merged) else merged[codes], texts.tolist()

    @cached_property
    def preview(self) -> list[str]:
        """The distinct texts of the first rows, less those that stand for a missing value."""
        texts = dict.fromkeys(map(tidy, self.cells.iloc[:PREVIEW].tolist()))
        return [text for text in texts if not MISSING.fullmatch(text)]

    @cached_property
    def keys(self) -> set[str]:
        """The preview, as statuses are compared."""
        return set(map(status_key, self.preview))

    def _mostly(self, pattern: re.Pattern[str]) -> bool:
        fitting = sum(bool(pattern.fullmatch(text)) for text in self.preview)
        return 2 * fitting >= max(len(self.preview), 1)

    @cached_property
    def dated(self) -> bool:
        """Whether it holds dates."""
        compact = self.role in ("start", "end") and self._mostly(COMPACT_DATE)
        return self.cells.dtype.kind == "M" or self._mostly(DATE) or compact

    @cached_property
    def numeric(self) -> bool:
        """Whether it holds numbers, or spans of time."""
        return (self.cells.dtype.kind in "iufm" or self._mostly(NUMERIC)) and not self.dated

    @cached_property
    def spans(self) -> bool:
        """Whether it holds numbers, with or without a unit."""
        return self.numeric or self._mostly(QUANTITY)

    @cached_property
    def glance(self) -> Array:
        """The first rows as numbers, or NaN: near enough to judge the column, not to read it."""
        top = self.cells.iloc[:PREVIEW]
        if top.dtype.kind in "iufm":
            top = top / pd.Timedelta(days=1) if top.dtype.kind == "m" else top
            found = top.to_numpy(float, na_value=np.nan)
        else:
            found = np.array([_roughly(tidy(cell)) for cell in top.tolist()])
        return np.where(np.abs(found) < 1e100, found, np.nan)

    @property
    def whole(self) -> bool:
        """Whether it holds whole numbers that are not negative, or blanks, as counts are."""
        return self.numeric and not ((self.glance % 1 > 0) | (self.glance < 0)).any()

    @cached_property
    def truth(self) -> Array:
        """Which rows say 1, true or yes."""
        return self.matches(lambda text: TRUTH.get(status_key(text)))

    @property
    def ends_early(self) -> bool:
        """Whether it is filled from the top, and blank from some row on, as a shorter list is."""
        if not MISSING.fullmatch(tidy(self.cells.iloc[-1])):
            return False
        missing = self.missing
        return bool(not missing[0] and (missing[1:] >= missing[:-1]).all())

    @cached_property
    def repeats(self) -> Array:
        """Which rows have the value of an earlier row."""
        cells = self.cells.to_numpy()
        if cells.dtype.kind in "iuf" and (cells[1:] > cells[:-1]).all():
            return np.zeros(len(cells), bool)
        again = self.cells.duplicated().to_numpy()
        return again & ~self.missing if again.any() else again

    @property
    def binary(self) -> bool:
        """Whether it holds 0/1, true/false or yes/no."""
        return bool(self.keys) and self.keys <= set(TRUTH) and self.keys != {"f"}

    @property
    def lists_survivors(self) -> bool:
        """Whether it is named for survivors, and holds their times and no status."""
        return known.names_survivors(self.name) and self.spans and bool((self.glance > 9).any())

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
        runs = ([str(i + first) for i in range(size)] for first in (0, 1))
        return size > 2 and self.preview in runs

    @property
    def identifier(self) -> bool:
        """Whether it names or numbers the rows."""
        named = self.stems <= known.IDENTIFIER | {"number"} or "id" in self.stems
        return named or (self.counts_rows and self.preview[0] == "1")

    @property
    def names_subjects(self) -> bool:
        """Whether it is called an identifier of subjects, and not of sites or of rows."""
        named = self.stems & (known.SUBJECT | {"unit", "item", "case"})
        return bool(named) and self.stems <= known.IDENTIFIER | {"number", "submitter"}

    def matches(self, test: Callable[[str], Any]) -> Array:
        """Which rows have a text that passes a test."""
        flags = [bool(test(text)) for text in self.coded[1]]
        return self.where(flags) if any(flags) else np.zeros(len(self.cells), bool)

    @cached_property
    def missing(self) -> Array:
        """Which rows are empty, or say that the value is missing."""
        if self.cells.dtype.kind in "biufmM":
            return self.cells.isna().to_numpy()
        return self.matches(MISSING.fullmatch)

    def where(self, flags: Any) -> Array:
        """One value for each distinct text, spread over the rows."""
        return np.asarray(flags)[self.coded[0]]


def _roughly(text: str) -> float:
    text = match[1] if (match := QUANTITY.fullmatch(text)) else unmarked(text)
    text = text.replace(",", "" if "." in text or THOUSANDS.fullmatch(text) else ".")
    with suppress(ValueError):
        return float(re.sub("[ '’]", "", text))
    return np.nan


#: The column for each option that is settled, or None where there is no such column.
Chosen = dict[str, Column | None]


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
    #: The text of the rows that are not data, which may say how the status is coded.
    remarks: list[str] = field(default_factory=list)
    #: The rows that open with # and yet hold values, if some do and others do not.
    commented: Array | None = None
    #: The same as `remarks`, for each other sheet of a workbook that is no table of times.
    keys: dict[str, list[str]] = field(default_factory=dict)
    #: The first rows of the sheets that were passed over, unless the caller chose the sheet.
    sheets: dict[str, list[list[str]]] = field(default_factory=dict)
    #: The number of the header's row, and what a row of units has under each name.
    header: int | None = None
    units: dict[str, str] = field(default_factory=dict)
    #: The options that the caller, or a standard layout, has settled.
    told: set[str] = field(default_factory=set)
    #: As the caller gave them.
    decimal: str | None = None
    date_order: str | None = None
    failure: Any = None
    cutoff: Any = None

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

    def take(self, positions: Array, made: Column | None = None) -> None:
        """Keep these rows, with their numbers; also in a column that was `made` from the others."""
        self.rows = self.rows[positions]
        self.commented = None if self.commented is None else self.commented[positions]
        for column in {*self.columns, made or self.columns[0]} if self.columns else ():
            column.replace(column.cells.iloc[positions])

    def drop(self, positions: Any) -> None:
        """Leave rows out."""
        if len(positions):
            self.take(np.delete(np.arange(len(self.rows)), positions))
        if not len(self.rows):
            raise ValueError("there are no rows of data")

    def part(self, which: Array) -> Table:
        """The same table, for messages about some of its rows."""
        return replace(self, rows=self.rows[which])

    def unused(self, chosen: Mapping[str, Column | None]) -> list[Column]:
        """The columns that serve no option."""
        taken = [part for c in chosen.values() if c for part in c.parts or [c]]
        return [column for column in self.columns if column not in taken]

    def skip(self, positions: Any, why: str) -> None:
        """Leave out rows that are not data, and say so."""
        self.notes.append(f"Not data, as {why}: {self.at(positions)}.")
        self.remarks += [" ".join(self.row(position)) for position in positions[:PREVIEW]]
        self.drop(positions)

    def row(self, position: int) -> list[str]:
        """The cells of one row."""
        return [tidy(column.cells.iloc[position]) for column in self.columns]

    def at(self, which: Any) -> str:
        """Some rows, by the source's own numbers: ``rows 3, 7``."""
        return numbered(self.rows[which])

    def refuse_missing(self, column: Column, what: str, remedy: str = "") -> None:
        """Raise if a column lacks a value."""
        if column.cells.dtype.kind == "O" and UNSAVED in column.coded[1]:
            self.refuse_unknown(column)
        if not column.missing.any():
            return
        # Rows that lack a value are seldom a fair share, so deleting them is never advised.
        reshaped = any(other.failure for other in self.columns)
        for other in self.unused({what: column}) if what == "time" and not reshaped else []:
            timed = other.role in ("time", "event", "end") or len(self.columns) < 4
            timed = timed and other.spans and not (other.binary or other.identifier)
            if timed and not other.missing[column.missing].any():
                remedy = f"{quote(other.name)} has a value there. If those are times too, "
                remedy += f"{ONE_COLUMN}; if not, fill it in"
        remedy = remedy or "fill it in. Leaving out such rows can bias the result"
        self.refuse(column.missing, column, f"has a missing {what}", remedy)

    def refuse_unknown(self, column: Column) -> None:
        """Where a blank has a meaning, raise for a cell that only says that nobody knows."""
        if column.cells.dtype.kind == "O":
            remedy = "open the workbook in a spreadsheet program, and save it again"
            self.refuse(column.matches(UNSAVED.__eq__), column, "cannot be read", remedy)
            remedy = "fill it in; a blank here means that there is nothing to record"
            self.refuse(column.matches(known.UNKNOWN.fullmatch), column, "is not known", remedy)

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
    return Column("", cells).matches(lambda text: not text)
