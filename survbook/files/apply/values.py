"""From cells to numbers: times, entries, bounds and counts, each read one way or refused."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import repeat

import numpy as np
import pandas as pd

from survbook.core.arguments import Array, numbers
from survbook.core.notation import is_marked, unmarked
from survbook.files import table as tables
from survbook.files.apply.account import Account, Roles
from survbook.files.cells import DATE, DURATION, QUANTITY, RANGE, hours_in, number_pattern
from survbook.files.column import Column
from survbook.files.messages import INSPECTED, names_of, option, quote
from survbook.files.vocabulary import unit_of


def read_numbers(
    account: Account, column: Column, what: str, remedy: str = ""
) -> tuple[Array, Array]:
    """Numbers with none missing, and which of them carry a censoring mark."""
    cells = column.cells
    if cells.dtype.kind in "iufm":
        column.refuse_missing(what, remedy)
        if column.decimal:
            account.proved["decimal"].add(column.decimal)
        return numbers(cells.to_numpy(), what), np.zeros(len(cells), bool)
    if plain := _plain(account, cells):
        return plain
    column.refuse_missing(what, remedy)
    return column.where(_from_text(account, column, what)), column.matches(is_marked)


def _plain(account: Account, cells: pd.Series) -> tuple[Array, Array] | None:
    """The quick way with a long column that has only digits, decimal points and marks."""
    if cells.dtype != object or account.plan["decimal"] == ",":
        return None
    with suppress(TypeError, ValueError):
        texts = cells.tolist()
        joined = "\n".join(texts)
        settled = account.table.point or "." not in joined or re.search(r"\.(?!\d{3}\b)", joined)
        if settled and not joined.encode().translate(None, b"0123456789.+*\n"):
            values = np.fromiter(map(float, map(str.rstrip, texts, repeat("+*"))), float)
            account.proved["decimal"] |= {"."} if "." in joined else set()
            letters = np.frombuffer(f"{joined}\n".encode(), np.uint8)
            last = letters[np.flatnonzero(letters == ord("\n")) - 1]
            return (values, np.isin(last, list(b"+*"))) if len(last) == len(values) else None
    return None


def _floats(texts: list[str], decimal: str, point: bool) -> Array:
    fits = number_pattern(decimal, point).fullmatch
    plain = str.maketrans(dict.fromkeys(".,'’ ") | {decimal: "."})
    return np.array([float(text.translate(plain)) if fits(text) else np.nan for text in texts])


def _from_text(account: Account, column: Column, what: str) -> Array:
    """A number for each distinct text, by the plan's decimal mark or the only one that fits."""
    decimal, point = account.plan["decimal"], account.table.point
    texts = list(map(unmarked, column.texts))
    joined = "".join(texts)
    marks = decimal or (".," if "," in joined or ("." in joined and not point) else ".")
    readings = {mark: _floats(texts, mark, point) for mark in marks}
    whole = {mark: values for mark, values in readings.items() if not np.isnan(values).any()}
    if len(whole) == 2:
        remedy = f"give the decimal mark, as {option('decimal', '.')} or {option('decimal', ',')}"
        unsure = column.where(whole["."] != whole[","])
        column.refuse(unsure, "has a mark that may be for decimals or thousands", remedy)
    if whole:
        account.proved["decimal"] |= set(whole) if re.search("[.,]", joined) else set()
        return whole[min(whole)]
    unread = np.isnan(list(readings.values()))
    if what == "time":
        remedy = f"for times between dates, pass {option('start')} and {option('end')}"
        column.refuse(column.matches(DATE.fullmatch), "has a date where a time should be", remedy)
        clock = column.matches(re.compile(r"\d+(:\d\d){1,2}").fullmatch)
        column.refuse(clock, "has a clock reading", "give a plain number, such as 1.5 for 1:30")
        ranged = column.matches(RANGE.fullmatch)
        column.refuse(ranged, "has a range where a time should be", INSPECTED)
    remedy = f"correct it, or change {option('decimal')}" if decimal else "correct it"
    if what == "covariate":
        remedy += ". If the column holds labels, list it under 'categories' in a plan"
    column.refuse(column.where(unread.all(axis=0)), "is not a number", remedy)
    raise ValueError(
        f"{quote(column.name)} mixes decimal points and decimal commas "
        f"({column.at(column.where(min(unread, key=np.sum)))}): write every number the same way"
    )


def _amounts(account: Account, column: Column, what: str) -> tuple[Array, Array]:
    values, marked = read_numbers(account, column, what)
    column.refuse(values < 0, f"has a negative {what}", "correct it")
    column.refuse(np.isinf(values), f"has an infinite {what}", "give the last value seen")
    return values + 0.0, marked


class Clock:
    """The one parser of times, entries and bounds, which sees that all have the same unit."""

    def __init__(self, account: Account, roles: Roles) -> None:
        self.account, self.roles = account, roles
        self.units: dict[str, str | None] = {}
        timed = [roles[key] for key in ("time", "entry", "low", "high") if key in roles]
        # Unless one passes 24 hours, 8:15:00 could be a time of day.
        self.elapsed = any(_passes_a_day(column.texts) for column in timed if not column.numeric)

    def read(self, column: Column) -> tuple[Array, Array]:
        """Times that are finite and not negative, and which of them carry a censoring mark."""
        unit = "days" if column.cells.dtype.kind == "m" else None
        if not unit and any(QUANTITY.fullmatch(t) or DURATION.fullmatch(t) for t in column.preview):
            column, unit = self._without_unit(column)
        self.units[column.name] = unit or self.units.get(column.name)
        return _amounts(self.account, column, "time")

    def _without_unit(self, column: Column) -> tuple[Column, str | None]:
        """Cells such as ``12 h`` or ``130:15:00`` as bare numbers. A 0 needs no unit."""
        texts = [text for text in column.texts if text != "0"]
        if texts and self.elapsed and all(map(DURATION.fullmatch, texts)):
            unit, length = ("days", 24) if any("day" in text for text in texts) else ("hours", 1)
            hours = [hours_in(m) if (m := DURATION.fullmatch(t)) else 0.0 for t in column.texts]
            return column.holding(column.where(hours) / length), unit
        if not texts or not all(map(QUANTITY.fullmatch, texts)):
            return column, None
        found = [QUANTITY.fullmatch(text) for text in column.texts]
        first = next(filter(None, found))[2]
        _refuse_mixed_units(column, [match[2] if match else first for match in found])
        bare = np.array([match[1] + match[3] if match else "0" for match in found], object)
        return column.holding(column.where(bare)), unit_of(first)

    def unit(self, *columns: Column) -> str | None:
        """The unit of columns that have been read: in their cells, in a column, or in a name."""
        under = self.account.table.units
        units = [
            self.units.get(c.name) or unit_of(f"{c.name} {under.get(c.name, '')}") for c in columns
        ]
        if len(set(units) - {None}) > 1:
            raise ValueError(f"{names_of(columns)} are in different units: convert one")
        if (stated := self.roles.get("unit_column")) and not self.units.get(columns[-1].name):
            _refuse_mixed_units(stated, stated.texts)
            return unit_of(stated.texts[0])
        return units[-1]


def _passes_a_day(texts: Iterable[str]) -> bool:
    durations = filter(None, map(DURATION.fullmatch, texts))
    return any(duration[1] or hours_in(duration) >= 24 for duration in durations)


def _refuse_mixed_units(column: Column, units: list[str]) -> None:
    other = column.where([unit_of(unit) != unit_of(units[0]) for unit in units])
    column.refuse(other, "changes the unit of time", "convert every time to one unit")


def read_counts(account: Account, column: Column) -> Array:
    """Whole numbers."""
    if column.merged:
        raise ValueError(f"{quote(column.name)} has merged cells: give each row its own count")
    counts, marked = _amounts(account, column, "count")
    remedy = f"weights are not supported; if it is no count, pass {option('count', 'none')}"
    column.refuse((counts % 1 != 0) | marked, "is not a whole number", remedy)
    return counts


def read_sizes(account: Account, column: Column) -> Array:
    """How many subjects each row stands for."""
    counts = read_counts(account, column)
    if np.minimum(counts, 1e18).sum() > tables.MOST_OBSERVATIONS:
        raise ValueError(
            f"the counts in {quote(column.name)} add up to more than the limit of "
            f"{tables.MOST_OBSERVATIONS:,} observations (the largest is in "
            f"{column.at([counts.argmax()])})"
        )
    if not counts.any():
        raise ValueError(f"every count in {quote(column.name)} is 0, so the sample is empty")
    if not counts.all():
        account.notes.append(f"A count of 0, so no subject: {column.at(counts == 0)}.")
    return counts.astype(int)


def read_tally(account: Account, column: Column) -> Array:
    """Counts at each time, among which a blank is 0."""
    column.refuse_unknown()
    filled, found = ~column.missing, np.zeros(len(column.cells))
    if filled.any():
        found[filled] = read_counts(account, column.take(filled))
    return found
