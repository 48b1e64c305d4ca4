"""Whether a table has failures that were seen only at inspections."""

from __future__ import annotations

from itertools import permutations, product

import numpy as np

from survbook.core.arguments import Array
from survbook.files import vocabulary as known
from survbook.files.apply.dates import glance_at_dates
from survbook.files.cells import RANGE
from survbook.files.column import Column
from survbook.files.guess.draft import BY_NAME, Draft
from survbook.files.messages import names_of, quote

PLAIN = known.PLAIN | known.FAILED | {"bound", "limit", "interval", "endpoint"}
#: A name must have one of these words to show a lower bound, or an upper one.
LOWER = known.EITHER_BOUND | known.START | known.SOUND
UPPER = known.EITHER_BOUND | known.END | known.FOUND | known.FAILED | known.TIME | {"date"}
BY_VALUES = "one is below the other, as two inspections are"


def named(column: Column, words: frozenset[str]) -> bool:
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
    if any(named(low, a) and named(high, b) for a, b in known.BOUNDS):
        return not low.dated and (
            "lower" in low.stems or not (low.glance > high.glance).any() or ordered(low, high)
        )
    if named(low, known.START) and named(high, known.END):
        # Minitab's way, in which one end is left out. Else two numbers are late entry.
        return not low.dated and bool(
            low.missing.any() or high.unbounded.any() or counted and not status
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
    survivors = high.unbounded.any() or (first == last).any() or not status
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
    found = len(ends) > 1 and high.stems & known.FOUND and high.unbounded.any()
    return bool((first < last).all() and (grid or found))


def candidates(draft: Draft) -> list[Column]:
    """The columns that could be bounds, by their names alone."""
    free = {*draft.free, draft["time"]}
    return [c for c in draft.table.columns if c in free and c.role not in ("count", "group")]


def holds_bounds(column: Column) -> bool:
    serial = column.identifier and column.role is None and not named(column, known.EITHER_BOUND)
    return (column.spans or column.dated or not column.preview) and not serial


def named_pairs(draft: Draft) -> list[tuple[Column, Column]]:
    """The pairs whose names give any hint. A wide table's first few are enough to judge by."""
    free = candidates(draft)
    lows, highs = ([c for c in free if c.stems & words][:50] for words in (LOWER, UPPER))
    pairs = product(filter(holds_bounds, lows), list(filter(holds_bounds, highs if lows else [])))
    held = [(a, b) for a, b in pairs if a is not b and (a.preview or b.preview)]
    return [(a, b) for a, b in held if not (a.binary and b.binary)]


def plain_bounds(draft: Draft) -> tuple[Column, Column, str] | None:
    """The last time seen sound and the first seen failed, if the table shows them; and how."""
    if draft["entry"] or draft["end"] or draft["survivors"]:
        return None
    columns, free, reason = draft.table.margins, candidates(draft), BY_NAME
    status = draft.reshaped or any(c.binary or c.worded for c in columns)
    numbers = [c for c in columns if c.role in ("count", "event") or known.names_a_number(c.name)]
    counted = any(column.numeric for column in numbers)
    pairs = [(a, b) for a, b in named_pairs(draft) if a.dated == b.dated]
    pairs = [pair for pair in pairs if _by_name(*pair, status, counted)]
    if not pairs and not status and not draft.settled("event"):
        few = list(filter(holds_bounds, free[:50]))
        pairs = [pair for pair in permutations(few, 2) if len(few) < 5 and _by_values(*pair)]
        reason = BY_VALUES
    for low, high in pairs:
        # Beside a time of their own, the two are bounds only if it is a guess between them.
        own = [draft["time"]] if draft["time"] else list(filter(_timed, free))
        own = [c for c in own if c.numeric and c not in (low, high)]
        outside = ((c.glance < low.glance) | (c.glance > high.glance) for c in own)
        if not any(low.dated or rows.any() for rows in outside):
            return low, high, reason
    return None


def why_bounded(draft: Draft) -> str:
    """Why the table holds two bounds for each time, if it does."""
    if not (found := plain_bounds(draft)):
        return ""
    return f"each time seems to be known only within an interval ({names_of(found[:2])})"


def flags(draft: Draft) -> dict[str, Column]:
    """The columns of 0/1 that mark times as left-censored or interval-censored."""
    found = [c for c in draft.table.columns if c.stems & (known.CENSORED | known.OPEN)]
    sided = [(side, c) for side in ("left", "interval") for c in found if side in c.stems]
    return {f"{side}_censored": column for side, column in sided if column.truth.any()}


def why_one_sided(draft: Draft) -> str:
    """Why a time or a status marks rows as other than exact or right-censored, if one does."""
    time, status = draft["time"], draft["event"]
    if known.status_key("".join(draft["failure"] or ())) == "left":
        return ""
    if column := next(iter(flags(draft).values()), None):
        rows = column.truth
    elif time and not time.dated and any(map(RANGE.fullmatch, time.preview)):
        column, rows = time, time.matches(RANGE.fullmatch)
    elif status:
        keys = [known.status_key(text) for text in status.texts]
        # "Left" is also what an employee does, but then the others have not gone "right".
        sided = set(keys) <= {"left", "l", "r", "none", *known.STATUS_WORDS} and len(set(keys)) > 1
        marks = [bool(known.NOT_RIGHT.fullmatch(k)) or (sided and k in ("left", "l")) for k in keys]
        column, rows = status, status.where(marks) & ("l" not in keys or "r" in keys)
    if not column or not rows.any():
        return ""
    return (
        f"{quote(column.name)} marks a time as left-censored or interval-censored, and not "
        f"right-censored in {column.at(rows)}"
    )
