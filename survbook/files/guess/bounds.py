"""Whether a table has failures that were seen only at inspections, and which columns bound them."""

from __future__ import annotations

from itertools import permutations, product

import numpy as np

from survbook.core.arguments import Array
from survbook.core.notation import is_marked
from survbook.files import vocabulary as known
from survbook.files.apply.dates import glance_at_dates
from survbook.files.apply.intervals import EXACT, LEFT, spoken_sides
from survbook.files.apply.rows import refuse_unsaved
from survbook.files.cells import RANGE
from survbook.files.column import PREVIEW, Column
from survbook.files.guess import tallies, times
from survbook.files.guess.draft import BY_NAME, Draft
from survbook.files.messages import names_of, option, quote

PLAIN = known.PLAIN | known.FAILED | {"bound", "limit", "interval", "endpoint"}
#: A name must have one of these words to show a lower bound, or an upper one.
LOWER = known.EITHER_BOUND | known.START | known.SOUND
UPPER = known.EITHER_BOUND | known.END | known.FOUND | known.FAILED | known.TIME | {"date"}
BOUNDS = f"{option('low')} and {option('high')}"
BY_VALUES = "one is below the other, as two inspections are"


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


def _ordered(low: Column, high: Column) -> bool:
    """Whether one column is below the other, but for exact times and the odd slip."""
    first, last = _both(low, high)
    return bool((first < last).any() and (first > last).sum() <= len(first) // 4)


def _by_name(low: Column, high: Column, status: bool, counted: bool) -> bool:
    if any(_named(low, a) and _named(high, b) for a, b in known.BOUNDS):
        return not low.dated and (
            "lower" in low.stems or not (low.glance > high.glance).any() or _ordered(low, high)
        )
    if _named(low, known.START) and _named(high, known.END):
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
    if (exact and not found) or not _ordered(low, high) or 2 * (first < last).sum() <= len(first):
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


def _candidates(draft: Draft) -> list[Column]:
    """The columns that could be bounds, by their names alone."""
    free = {*draft.free, draft["time"]}
    return [c for c in draft.table.columns if c in free and c.role not in ("count", "group")]


def _holds_bounds(column: Column) -> bool:
    serial = column.identifier and column.role is None and not _named(column, known.EITHER_BOUND)
    return (column.spans or column.dated or not column.preview) and not serial


def _named_pairs(draft: Draft) -> list[tuple[Column, Column]]:
    """The pairs whose names give any hint. A wide table's first few are enough to judge by."""
    free = _candidates(draft)
    lows, highs = ([c for c in free if c.stems & words][:50] for words in (LOWER, UPPER))
    pairs = product(filter(_holds_bounds, lows), list(filter(_holds_bounds, highs if lows else [])))
    held = [(a, b) for a, b in pairs if a is not b and (a.preview or b.preview)]
    return [(a, b) for a, b in held if not (a.binary and b.binary)]


def _plain_bounds(draft: Draft) -> tuple[Column, Column, str] | None:
    """The last time seen sound and the first seen failed, if the table shows them; and how."""
    if draft["entry"] or draft["end"] or draft["survivors"]:
        return None
    columns, free, reason = draft.table.margins, _candidates(draft), BY_NAME
    status = draft.reshaped or any(c.binary or c.worded for c in columns)
    numbers = [c for c in columns if c.role in ("count", "event") or known.names_a_number(c.name)]
    counted = any(column.numeric for column in numbers)
    pairs = [(a, b) for a, b in _named_pairs(draft) if a.dated == b.dated]
    pairs = [pair for pair in pairs if _by_name(*pair, status, counted)]
    if not pairs and not status and not draft.settled("event"):
        few = list(filter(_holds_bounds, free[:50]))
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
    if not (found := _plain_bounds(draft)):
        return ""
    return f"each time seems to be known only within an interval ({names_of(found[:2])})"


def _flags(draft: Draft) -> dict[str, Column]:
    """The columns of 0/1 that mark times as left-censored or interval-censored."""
    found = [c for c in draft.table.columns if c.stems & (known.CENSORED | known.OPEN)]
    sided = [(side, c) for side in ("left", "interval") for c in found if side in c.stems]
    return {f"{side}_censored": column for side, column in sided if column.truth.any()}


def why_one_sided(draft: Draft) -> str:
    """Why a time or a status marks rows as other than exact or right-censored, if one does."""
    time, status = draft["time"], draft["event"]
    if known.status_key("".join(draft["failure"] or ())) == "left":
        return ""
    if column := next(iter(_flags(draft).values()), None):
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


def _named_pair(draft: Draft) -> tuple[Column, Column, str] | None:
    """A start and a stop; or a last good inspection, where no unit has yet been found failed."""
    for low, high in _named_pairs(draft):
        stops = _named(low, known.START) and _named(high, known.END)
        found = low.stems & known.SOUND and high.stems & (known.FOUND | known.FAILED)
        if (stops and not low.dated and "age" not in low.stems) or (found and high.unbounded.all()):
            return low, high, BY_NAME
    return None


def _ordered_pair(draft: Draft) -> tuple[Column, Column, str] | None:
    """The only two columns of which one is below the other."""
    free = [c for c in _candidates(draft)[:50] if _holds_bounds(c) and not c.binary]
    free = [c for c in free if c.role != "event" and not known.names_a_number(c.name)]
    pairs = [(draft["low"], c) for c in free] if draft["low"] else list(permutations(free[:5], 2))
    pairs = [(a, b) for a, b in pairs if a.dated == b.dated and b.preview]
    pairs = [(a, b) for a, b in pairs if _ordered(a, b) or b.unbounded.all()]
    if len(pairs) != 1:
        return None
    # Beside a status, the smaller numbers may be a covariate, unless the status marks just the
    # rows whose upper bound is endless or equal to the lower.
    low, high = pairs[0]
    sound = high.unbounded[:PREVIEW] | (low.glance == high.glance)
    statuses = [c for c in draft.table.margins if c.worded or c.role == "event"]
    codes = (c.coded[0][:PREVIEW] for c in statuses if sound.any() and (c.binary or c.worded))
    shown = (
        draft["low"]
        or not statuses
        or any((sound == (c == c[sound.argmax()])).all() for c in codes)
    )
    return (low, high, BY_VALUES) if shown else None


def _find_pair(draft: Draft) -> Draft:
    if draft.settled("high", "time"):
        return draft
    found = None if draft["low"] else _plain_bounds(draft) or _named_pair(draft)
    if not (found := found or _ordered_pair(draft)):
        if draft["low"]:
            raise ValueError(f"{option('low')} needs {option('high')}")
        return draft
    low, high, reason = found
    if reason is BY_VALUES:
        draft = draft.doubting(
            f"From their values, {names_of([low, high])} are taken as the last time that a unit "
            f"was seen sound and the first that it was seen failed. To confirm it, pass {BOUNDS}.",
            low,
        )
    return draft.decide(reason, low=low, high=high)


def find_times(draft: Draft) -> Draft:
    """With two bounds, or else one time; and with what says how to read them."""
    draft = tallies.find_inspected_counts(_find_pair(draft.moved("end", "time")))
    if not draft.settled("high", "time"):
        draft = times.only_time(draft)
    if not draft.settled("high", "time"):
        refuse_unsaved(draft.table, draft.free)
        raise ValueError(
            f"no columns are plainly the bounds: choose from {names_of(draft.table.columns)} with "
            f"{BOUNDS}, or name one time with {option('time')}"
        )
    if any(column.dated for column in (draft.clock, draft["low"]) if column) and not draft["start"]:
        starts = [c for c in draft.free if c.role == "start" and c.dated]
        if len(starts) != 1:
            raise ValueError(f"dates need {option('start')}, the date when each clock starts")
        draft = draft.decide(BY_NAME, start=starts[0])
    sided = {} if draft["low"] else _flags(draft)
    if draft["event"] in sided.values():
        draft = draft.moved("event")
    return draft.decide(BY_NAME, **{key: c for key, c in sided.items() if c in draft.free})


def status_shown(draft: Draft) -> bool:
    """Whether the times themselves say who was never seen failed, so that no status is needed."""
    if draft.settled("left_censored", "interval_censored"):
        return True
    if not draft["low"]:
        return any(is_marked(text) or RANGE.fullmatch(text) for text in draft.clock.preview)
    # Equal bounds may also be a survivor's, with a flag that no other row has.
    apart = draft["low"].glance != draft["high"].glance
    marks = (column.truth[:PREVIEW] for column in draft.free[:50] if column.binary)
    flagged = any(len(set(flag[apart])) < len(set(flag)) for flag in marks)
    return bool(draft["high"].unbounded.any() or (apart.any() and not flagged))


def one_inspection(draft: Draft) -> Draft:
    """One time, with nothing to show a side, is each unit's only inspection: a key `high`."""
    time, status = draft["time"], draft["event"]
    if not time or draft.settled("left_censored", "interval_censored"):
        return draft
    sided = status and np.isin(spoken_sides(status), [LEFT, EXACT]).any()
    if sided or any(map(RANGE.fullmatch, time.texts)):
        return draft
    if not (status or draft.reshaped or all(map(is_marked, time.texts))):
        raise ValueError(
            f"nothing shows that {quote(time.name)} holds inspections: name the bounds with "
            f"{BOUNDS}, or use read_sample for exact times"
        )
    if not any(column.stems & {"inspected", "inspection"} for column in draft.table.columns):
        draft = draft.taking(time, "each unit's one inspection, with failures earlier", "high")
    return draft.moved("time", "high")
