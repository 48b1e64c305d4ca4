"""Whether a table has failures that were seen only at inspections, and in which columns."""

from __future__ import annotations

from itertools import permutations, product

import numpy as np

from survbook.core.arguments import Array
from survbook.core.notation import is_marked
from survbook.files import vocabulary as known
from survbook.files.apply.dates import glance_at_dates
from survbook.files.apply.intervals import EXACT, LEFT, spoken_sides
from survbook.files.cells import RANGE
from survbook.files.column import PREVIEW, Column
from survbook.files.guess import shapes, tallies, times
from survbook.files.guess.draft import BY_NAME, Draft
from survbook.files.messages import names_of, option, quote

PLAIN = known.PLAIN | known.FAILED | {"bound", "limit", "interval", "endpoint"}
#: A name must have one of these words to show a lower bound, or an upper one.
LOWER = known.EITHER_BOUND | known.START | known.SOUND
UPPER = known.EITHER_BOUND | known.END | known.FOUND | known.FAILED | known.TIME | {"date"}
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
    return [
        (a, b)
        for a, b in pairs
        if a is not b
        and (a.dated == b.dated or not b.preview)
        and (a.preview or b.preview)
        and not (a.binary and b.binary)
    ]


def _plain_bounds(draft: Draft) -> tuple[Column, Column, str] | None:
    """The last time seen sound and the first seen failed, if the table shows them; and how."""
    if draft["entry"] or draft["end"] or draft["survivors"]:
        return None
    columns, free, reason = draft.table.margins, _candidates(draft), BY_NAME
    status = draft.reshaped or any(c.binary or c.worded for c in columns)
    counted = any(
        (c.role in ("count", "event") or known.names_a_number(c.name)) and c.numeric
        for c in columns
    )
    pairs = [
        p for p in _named_pairs(draft) if p[0].dated == p[1].dated and _by_name(*p, status, counted)
    ]
    if not pairs and not status and not draft.settled("event"):
        few = list(filter(_holds_bounds, free[:50]))
        pairs = [pair for pair in permutations(few, 2) if len(few) < 5 and _by_values(*pair)]
        reason = BY_VALUES
    for low, high in pairs:
        # Beside a time of their own, the two are bounds only if it is a guess between them.
        own = [draft["time"]] if draft["time"] else list(filter(_timed, free))
        own = [c for c in own if c.numeric and c not in (low, high)]
        if not any(
            low.dated or (c.glance < low.glance).any() or (c.glance > high.glance).any()
            for c in own
        ):
            return low, high, reason
    return None


def why_bounded(draft: Draft) -> str:
    """Why the table holds two bounds for each time, if it does."""
    found = _plain_bounds(draft)
    return (
        f"each time seems to be known only within an interval ({names_of(found[:2])})"
        if found
        else ""
    )


def _flags(draft: Draft) -> dict[str, Column]:
    """The columns of 0/1 that mark times as left-censored or interval-censored."""
    named = [c for c in draft.table.columns if c.stems & (known.CENSORED | known.OPEN)]
    return {
        f"{side}_censored": c
        for side in ("left", "interval")
        for c in named
        if side in c.stems and c.truth.any()
    }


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


def _known_to_be_inspections(draft: Draft) -> tuple[Column, Column, str] | None:
    """The bounds, on less evidence than it takes to show that a table holds inspections."""
    low = draft["low"]
    if not low and (found := _plain_bounds(draft)):
        return found
    for a, b in _named_pairs(draft) if not low else []:
        # A start and a stop; or a last good inspection, where no unit has yet been found failed.
        stops = (
            _named(a, known.START) and _named(b, known.END) and not (a.dated or "age" in a.stems)
        )
        sound = (
            a.stems & known.SOUND and b.stems & (known.FOUND | known.FAILED) and b.unbounded.all()
        )
        if stops or sound:
            return a, b, BY_NAME
    free = [
        c for c in _candidates(draft)[:50] if _holds_bounds(c) and not known.names_a_number(c.name)
    ]
    free = [c for c in free if c.role != "event" and not c.binary]
    pairs = [(low, c) for c in free] if low else list(permutations(free[:5], 2))
    pairs = [(a, b) for a, b in pairs if a.dated == b.dated and (_ordered(a, b) or _endless(a, b))]
    if len(pairs) != 1 and low:
        raise ValueError(f"{option('low')} needs {option('high')}")
    # Beside a status, the smaller numbers may be a covariate, unless survivors lack the larger.
    statuses = [c for c in draft.table.margins if c.worded or c.role == "event"]
    if len(pairs) != 1 or (statuses and not low and not _survivors_show(*pairs[0], statuses)):
        return None
    return *pairs[0], BY_VALUES


def _endless(low: Column, high: Column) -> bool:
    return bool(high.preview and high.unbounded.all() and not low.unbounded.any())


def _survivors_show(low: Column, high: Column, statuses: list[Column]) -> bool:
    """Whether one status marks just the rows whose upper bound is endless, or equals the lower."""
    sound = high.unbounded[:PREVIEW] | (low.glance == high.glance)
    codes = (status.coded[0][:PREVIEW] for status in statuses if status.binary or status.worded)
    return bool(sound.any()) and any((sound == (c == c[sound.argmax()])).all() for c in codes)


def _find_pair(draft: Draft) -> Draft:
    if draft.settled("high", "time") or not (found := _known_to_be_inspections(draft)):
        return draft
    low, high, reason = found
    if reason is BY_VALUES:
        draft = draft.doubting(
            f"From their values, {names_of([low, high])} are taken as the last time that a unit "
            f"was seen sound and the first that it was seen failed. To confirm it, pass "
            f"{option('low')} and {option('high')}.",
            low,
        )
    return draft.decide(reason, low=low, high=high)


def _find_counts(draft: Draft) -> Draft:
    if not draft["low"] or draft.settled("event", "count"):
        return tallies.find_tallies(draft, inspected=True)
    failed, censored = (
        [c for c in found if c.whole and not c.binary] for found in shapes.fates(draft.free)
    )
    if failed and censored:
        raise ValueError(
            f"{names_of(failed + censored)} count two kinds of unit in one row. Give the survivors "
            "rows of their own, with the time last seen as the lower bound and a blank upper "
            "bound, and put all the numbers in one column 'Count'"
        )
    draft = tallies.find_tallies(draft, inspected=True)
    # Beside two bounds, "failed" with numbers that are no codes says how many.
    for column in shapes.fates(draft.free)[0] if not draft.settled("count") else []:
        if known.names_a_number(column.name) or column.keys - {"0", "1", "2", "3"}:
            return draft.decide("it counts the failures between the bounds", count=column)
    return draft


def find_inspection_times(draft: Draft) -> Draft:
    """With two bounds, or else one time; and with what says how to read them."""
    draft = _find_counts(_find_pair(draft.moved("end", "time") if draft["end"] else draft))
    if not draft.settled("high", "time"):
        draft = times.only_time(draft)
    if not (draft["high"] or draft["time"]):
        raise ValueError(
            f"no columns are plainly the bounds: choose from {names_of(draft.table.columns)} with "
            f"{option('low')} and {option('high')}, or name one time with {option('time')}"
        )
    if (draft.clock.dated or draft["low"] and draft["low"].dated) and not draft["start"]:
        starts = [c for c in draft.free if c.role == "start" and c.dated]
        if len(starts) != 1:
            raise ValueError(f"dates need {option('start')}, the date when each clock starts")
        draft = draft.decide(BY_NAME, start=starts[0])
    for key, flag in _flags(draft).items() if not draft["low"] else ():
        if draft["event"] is flag and not draft.named("event"):
            draft = draft.moved("event")
        draft = draft.decide(BY_NAME, **{key: flag}) if flag in draft.free else draft
    return draft


def status_shown(draft: Draft) -> bool:
    """Whether the times themselves say who was never seen failed, so that no status is needed."""
    if draft["left_censored"] or draft["interval_censored"]:
        return True
    if not draft["low"]:
        return any(is_marked(text) or RANGE.fullmatch(text) for text in draft.clock.texts)
    if draft["high"].unbounded.any():
        return True
    # Equal bounds may also be a survivor's, with a flag that no other row has.
    low, high = (draft[key].take(slice(PREVIEW)) for key in ("low", "high"))
    apart = low.where(low.texts) != high.where(high.texts)
    flags = [column.truth[:PREVIEW] for column in draft.free[:50] if column.binary]
    return bool(apart.any()) and not any(len(set(f[apart])) < len(set(f)) for f in flags)


def one_inspection(draft: Draft) -> Draft:
    """One time, with nothing to show a side, is each unit's only inspection: a key `high`."""
    if not (time := draft["time"]) or draft["left_censored"] or draft["interval_censored"]:
        return draft
    status = draft["event"]
    if any(map(RANGE.fullmatch, time.texts)) or (
        status and np.isin(spoken_sides(status), [LEFT, EXACT]).any()
    ):
        return draft
    if not (status or draft.reshaped or all(map(is_marked, time.texts))):
        raise ValueError(
            f"nothing shows that {quote(time.name)} holds inspections: name the bounds with "
            f"{option('low')} and {option('high')}, or use read_sample for exact times"
        )
    if not any(column.stems & {"inspected", "inspection"} for column in draft.table.columns):
        draft = draft.doubting(
            f"{quote(time.name)} is taken as each unit's one inspection, with failures earlier. "
            f"To confirm it, name it with {option('high')}.",
            time,
        )
    return draft.moved("time", "high")
