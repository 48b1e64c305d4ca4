"""Which column is which, in a table that is known to hold inspections."""

from __future__ import annotations

from itertools import permutations

import numpy as np

from survbook.core.notation import is_marked
from survbook.files import vocabulary as known
from survbook.files.apply.intervals import EXACT, LEFT, spoken_sides
from survbook.files.cells import RANGE
from survbook.files.column import PREVIEW, Column
from survbook.files.guess import bounds, shapes, tallies, times
from survbook.files.guess.draft import BY_NAME, Draft
from survbook.files.messages import names_of, option, quote

BOUNDS = f"{option('low')} and {option('high')}"


def _named_pair(draft: Draft) -> tuple[Column, Column, str] | None:
    """A start and a stop; or a last good inspection, where no unit has yet been found failed."""
    for low, high in bounds.named_pairs(draft):
        stops = bounds.named(low, known.START) and bounds.named(high, known.END)
        found = low.stems & known.SOUND and high.stems & (known.FOUND | known.FAILED)
        if (stops and not low.dated and "age" not in low.stems) or (found and high.unbounded.all()):
            return low, high, BY_NAME
    return None


def _ordered_pair(draft: Draft) -> tuple[Column, Column, str] | None:
    """The only two columns of which one is below the other."""
    free = [c for c in bounds.candidates(draft)[:50] if bounds.holds_bounds(c) and not c.binary]
    free = [c for c in free if c.role != "event" and not known.names_a_number(c.name)]
    pairs = [(draft["low"], c) for c in free] if draft["low"] else list(permutations(free[:5], 2))
    pairs = [(a, b) for a, b in pairs if a.dated == b.dated and b.preview]
    pairs = [(a, b) for a, b in pairs if bounds.ordered(a, b) or b.unbounded.all()]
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
    return (low, high, bounds.BY_VALUES) if shown else None


def _find_pair(draft: Draft) -> Draft:
    if draft.settled("high", "time"):
        return draft
    found = None if draft["low"] else bounds.plain_bounds(draft) or _named_pair(draft)
    if not (found := found or _ordered_pair(draft)):
        if draft["low"]:
            raise ValueError(f"{option('low')} needs {option('high')}")
        return draft
    low, high, reason = found
    if reason is bounds.BY_VALUES:
        draft = draft.doubting(
            f"From their values, {names_of([low, high])} are taken as the last time that a unit "
            f"was seen sound and the first that it was seen failed. To confirm it, pass {BOUNDS}.",
            low,
        )
    return draft.decide(reason, low=low, high=high)


def _find_counts(draft: Draft) -> Draft:
    if not draft["low"] or draft.settled("event", "count"):
        return tallies.find_tallies(draft, inspected=True)
    failed, censored = shapes.fates(draft.free)
    counts = [column for column in failed + censored if column.whole and not column.binary]
    if set(counts) & set(failed) and set(counts) & set(censored):
        raise ValueError(
            f"{names_of(counts)} count two kinds of unit in one row. Give the survivors rows of "
            "their own, with the time last seen as the lower bound and a blank upper bound, and "
            "put all the numbers in one column 'Count'"
        )
    draft = tallies.find_tallies(draft, inspected=True)
    # Beside two bounds, "failed" with numbers that are no codes says how many.
    counts = [c for c in failed if known.names_a_number(c.name) or c.keys - {"0", "1", "2", "3"}]
    if not counts or draft.settled("count"):
        return draft
    return draft.decide("it counts the failures between the bounds", count=counts[-1])


def find_times(draft: Draft) -> Draft:
    """With two bounds, or else one time; and with what says how to read them."""
    draft = _find_counts(_find_pair(draft.moved("end", "time")))
    if not draft.settled("high", "time"):
        draft = times.only_time(draft)
    if not draft.settled("high", "time"):
        raise ValueError(
            f"no columns are plainly the bounds: choose from {names_of(draft.table.columns)} with "
            f"{BOUNDS}, or name one time with {option('time')}"
        )
    if any(column.dated for column in (draft.clock, draft["low"]) if column) and not draft["start"]:
        starts = [c for c in draft.free if c.role == "start" and c.dated]
        if len(starts) != 1:
            raise ValueError(f"dates need {option('start')}, the date when each clock starts")
        draft = draft.decide(BY_NAME, start=starts[0])
    flags = {} if draft["low"] else bounds.flags(draft)
    if draft["event"] in flags.values():
        draft = draft.moved("event")
    return draft.decide(BY_NAME, **{key: c for key, c in flags.items() if c in draft.free})


def status_shown(draft: Draft) -> bool:
    """Whether the times themselves say who was never seen failed, so that no status is needed."""
    if draft.settled("left_censored", "interval_censored"):
        return True
    if not draft["low"]:
        return any(is_marked(text) or RANGE.fullmatch(text) for text in draft.clock.preview)
    # Equal bounds may also be a survivor's, with a flag that no other row has.
    apart = draft["low"].glance != draft["high"].glance
    flags = (column.truth[:PREVIEW] for column in draft.free[:50] if column.binary)
    flagged = any(len(set(flag[apart])) < len(set(flag)) for flag in flags)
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
        draft = draft.doubting(
            f"{quote(time.name)} is taken as each unit's one inspection, with failures earlier. "
            f"To confirm it, name it with {option('high')}.",
            time,
        )
    return draft.moved("time", "high")
