"""Whether a table has failures that were seen only at inspections, and in which columns."""

from __future__ import annotations

from itertools import permutations

import numpy as np

from survbook.core.arguments import Array
from survbook.files import vocabulary as known
from survbook.files.dates import glance_at_dates
from survbook.files.table import Chosen, Column, Table, names_of, option
from survbook.files.values import RANGE

PLAIN = known.PLAIN | known.FAILED | {"bound", "limit", "interval", "endpoint"}


def _named(column: Column, words: frozenset[str]) -> bool:
    return bool(column.stems & words) and column.stems <= words | PLAIN


def _timed(column: Column) -> bool:
    return (
        column.role == "time" or bool(column.stems) and column.stems <= known.PERHAPS_TIME - {"age"}
    )


def _both(low: Column, high: Column) -> tuple[Array, Array]:
    """The values in the first rows that have both."""
    first, last = glance_at_dates(low, high) if low.dated else (low.glance, high.glance)
    both = np.isfinite(first) & np.isfinite(last)
    return first[both], last[both]


def ordered(low: Column, high: Column) -> bool:
    """Whether one column is below the other, but for exact times and the odd slip."""
    first, last = _both(low, high)
    return bool((first < last).any() and (first > last).sum() <= len(first) // 4)


def _by_name(low: Column, high: Column, status: bool, counted: bool) -> bool:
    if any(_named(low, a) and _named(high, b) for a, b in known.BOUNDS):
        return not low.dated and (
            "lower" in low.stems or not (low.glance > high.glance).any() or ordered(low, high)
        )
    if _named(low, known.START) and _named(high, known.END):
        # Minitab's way, in which one end is left out. Else two numbers are late entry.
        return not low.dated and bool(
            low.missing.any() or high.missing.any() or counted and not status
        )
    if {"last", "inspected"} <= low.stems and high.role in ("time", "end"):
        return not low.dated or high.role == "end"
    found = high.stems & known.FOUND
    if low.binary or not (
        known.ending(low.name) & known.SOUND and (found or high.stems & known.FAILED)
    ):
        return False
    # A death has its date, though the last visit came before it.
    exact = known.topic(high.name) & {"os"} or low.stems & {"follow", "followup", "contact", "fu"}
    first, last = _both(low, high)
    if (exact and not found) or not ordered(low, high) or 2 * (first < last).sum() <= len(first):
        return False
    # A survivor has no later time. Without one, "prior lines" is just a smaller number.
    survivors = high.missing.any() or (first == last).any() or not status
    return bool(survivors and (low.dated or 4 * np.nanmax(low.glance) > np.median(last)))


def _by_values(low: Column, high: Column) -> bool:
    """Units are inspected together, so one unit's upper bound is another's lower."""
    other = low.role in ("start", "event") or low.stems & known.LAST_SEEN
    if low.dated or other or any(known.names_a_number(c.name) for c in (low, high)):
        return False
    first, last = _both(low, high)
    ends = np.unique(last)
    shared = np.isin(ends, low.glance).sum()
    grid = shared > 1 and 2 * shared >= len(ends)
    found = len(ends) > 1 and high.stems & known.FOUND and high.missing.any()
    return bool((first < last).all() and (grid or found))


def candidates(table: Table, chosen: Chosen) -> list[Column]:
    """The columns that could be bounds."""
    taken = [column for name, column in chosen.items() if name != "time"]
    found = [c for c in table.columns if c not in taken and c.role not in ("count", "group")]
    return [
        c
        for c in found
        if (c.spans or c.dated or not c.preview)
        and not (c.identifier and c.role is None and not _named(c, known.EITHER_BOUND))
    ]


def find_bounds(table: Table, chosen: Chosen) -> tuple[Column, Column] | None:
    """The columns of the last time seen sound and the first time seen failed, if there are such."""
    if chosen.get("entry") or chosen.get("end"):
        return None
    free = candidates(table, chosen)
    status = any(c.binary or c.worded for c in table.columns)
    counted = any(
        c.role in ("count", "event") or known.names_a_number(c.name)
        for c in table.columns
        if c.numeric
    )
    hinted = [c for c in free if c.stems & (known.EITHER_BOUND | known.START | known.SOUND)]
    pairs = [(low, high) for low in hinted for high in free if low is not high]
    pairs = [(a, b) for a, b in pairs if a.dated == b.dated and (a.preview or b.preview)]
    pairs = [
        (a, b) for a, b in pairs if not (a.binary and b.binary) and _by_name(a, b, status, counted)
    ]
    if not pairs and len(free) < 5 and not status and "event" not in chosen:
        pairs = [pair for pair in permutations(free, 2) if _by_values(*pair)]
        if pairs:
            table.cautions.append(taken_as_bounds(*pairs[0]))
    for low, high in pairs:
        # Beside a time of their own, the two are bounds only if it is a guess between them.
        times = [chosen["time"]] if "time" in chosen else list(filter(_timed, free))
        times = [c for c in times if c and c.numeric and c not in (low, high)]
        if not any(
            low.dated or (c.glance < low.glance).any() or (c.glance > high.glance).any()
            for c in times
        ):
            return low, high
    return None


def taken_as_bounds(low: Column, high: Column) -> str:
    """The caution for a pair that was found by its values alone."""
    return (
        f"From their values, {names_of([low, high])} are taken as the last time that a unit was "
        f"seen sound and the first that it was seen failed. To confirm it, pass {option('low')} "
        f"and {option('high')}."
    )


def left_flag(table: Table) -> Column | None:
    """A column of 0/1 that marks times as left-censored, if it marks any."""
    for column in table.columns:
        named = column.stems & {"left", "interval"} and column.stems & (known.CENSORED | known.OPEN)
        if named and column.truth.any():
            return column
    return None


def one_sided(table: Table, chosen: Chosen) -> tuple[Column, Array] | None:
    """A time or a status that marks rows as other than exact or right-censored, and those rows."""
    if flag := left_flag(table):
        return flag, flag.truth
    time = chosen.get("time")
    if time and not time.dated and any(map(RANGE.fullmatch, time.preview)):
        return time, time.matches(RANGE.fullmatch)
    if status := chosen.get("event"):
        keys = [known.status_key(text) for text in status.coded[1]]
        # "Left" is also what an employee does, but then the others have not gone "right".
        sided = set(keys) <= {"left", "l", "r"} | set(known.STATUS_WORDS) and len(set(keys)) > 1
        marks = [bool(known.NOT_RIGHT.fullmatch(k)) or (sided and k in ("left", "l")) for k in keys]
        if any(marks) and ("l" not in keys or "r" in keys):
            return status, status.where(marks)
    return None
