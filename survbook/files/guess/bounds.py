"""Whether a table has failures that were seen only at inspections, and which columns bound them."""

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
from survbook.files.guess import tallies, times
from survbook.files.guess.draft import BY_NAME, Draft
from survbook.files.messages import names_of, option, quote

PLAIN = known.PLAIN | known.FAILED | {"bound", "limit", "interval", "endpoint"}
#: A name must have one of these words to show a lower bound, or an upper one.
LOWER = known.EITHER_BOUND | known.START | known.SOUND
UPPER = known.EITHER_BOUND | known.END | known.FOUND | known.FAILED | known.TIME | {"date"}
BOUNDS = f"{option('low')} and {option('high')}"
BY_VALUES = "one is below the other, as two inspections are"
Pair = tuple[Column, Column]


def _named(column: Column, words: frozenset[str]) -> bool:
    return bool(column.stems & words) and column.stems <= words | PLAIN


def _timed(column: Column) -> bool:
    return column.role == "time" or set() < column.stems <= known.PERHAPS_TIME - {"age"}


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
        below = not (low.glance > high.glance).any() or _ordered(low, high)
        return not low.dated and ("lower" in low.stems or below)
    if _named(low, known.START) and _named(high, known.END):
        # Minitab's way, in which one end is left out. Else two numbers are late entry.
        gaps = low.missing.any() or high.unbounded.any()
        return not low.dated and bool(gaps or (counted and not status))
    if {"last", "inspected"} <= low.stems and high.role in ("time", "end"):
        return not low.dated or high.role == "end"
    sound, found = known.ending(low.name) & known.SOUND, high.stems & known.FOUND
    if low.binary or not (sound and (found or high.stems & known.FAILED)):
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
    if low.dated or low.role in ("start", "event") or low.stems & known.LAST_SEEN:
        return False
    first, last = _both(low, high)
    shared = np.isin(ends := np.unique(last), low.glance).sum()
    grid = shared > 1 and 2 * shared >= len(ends)
    found = len(ends) > 1 and high.stems & known.FOUND and high.unbounded.any()
    return bool((first < last).all() and (grid or found))


def _holds_bounds(column: Column) -> bool:
    serial = column.identifier and column.role is None and not _named(column, known.EITHER_BOUND)
    return (column.spans or column.dated or not column.preview) and not serial


def _candidates(draft: Draft) -> tuple[list[Column], list[Pair]]:
    """The columns that could be bounds, and the pairs whose names give a hint.

    A wide table's first few are enough to judge by.
    """
    free = {*draft.free, draft["time"]} - set(tallies.tally_columns(draft))
    columns = [c for c in draft.table.columns if c in free and c.role not in ("count", "group")]
    lows, highs = ([c for c in columns if c.stems & words][:50] for words in (LOWER, UPPER))
    pairs = product(filter(_holds_bounds, lows), list(filter(_holds_bounds, highs if lows else [])))
    held = [(a, b) for a, b in pairs if a is not b and (a.preview or b.preview)]
    few = [c for c in columns[:50] if _holds_bounds(c) and not known.names_a_number(c.name)]
    return few, [(a, b) for a, b in held if a.dated == b.dated and not (a.binary and b.binary)]


def _plain_bounds(draft: Draft) -> tuple[Column, Column, str] | None:
    """The last time seen sound and the first seen failed, if the table shows them; and how."""
    if draft["low"] or draft["entry"] or draft["end"] or draft["survivors"]:
        return None
    (few, hinted), columns, reason = _candidates(draft), draft.table.margins, BY_NAME
    status = any(c.binary or c.worded for c in columns) or bool(tallies.tally_columns(draft))
    numbers = [c for c in columns if c.role in ("count", "event") or known.names_a_number(c.name)]
    pairs = [pair for pair in hinted if _by_name(*pair, status, any(c.numeric for c in numbers))]
    if not (pairs or status or draft.settled("event")) and len(few) < 5:
        pairs, reason = [pair for pair in permutations(few, 2) if _by_values(*pair)], BY_VALUES
    # Beside a time of their own, the two are bounds only if it is a guess between them.
    own = [draft["time"]] if draft["time"] else list(filter(_timed, draft.free))
    for low, high in pairs:
        others = [c.glance for c in own if c.numeric and c not in (low, high)]
        if not any(low.dated or ((x < low.glance) | (x > high.glance)).any() for x in others):
            return low, high, reason
    return None


def _likely_bounds(draft: Draft) -> tuple[Column, Column, str] | None:
    """Where inspections are asked for: a start and a stop, or the only two columns in order."""
    few, hinted = _candidates(draft)
    for low, high in [] if draft["low"] else hinted:
        stops = _named(low, known.START) and _named(high, known.END)
        found = low.stems & known.SOUND and high.stems & (known.FOUND | known.FAILED)
        if (stops and not low.dated and "age" not in low.stems) or (found and high.unbounded.all()):
            return low, high, BY_NAME
    few = [column for column in few if not column.binary and column.role != "event"]
    pairs = [(draft["low"], c) for c in few] if draft["low"] else list(permutations(few[:5], 2))
    pairs = [(a, b) for a, b in pairs if a.dated == b.dated and b.preview]
    pairs = [(a, b) for a, b in pairs if _ordered(a, b) or b.unbounded.all()]
    if len(pairs) != 1 or tallies.tally_columns(draft):
        return None
    # Beside a status, the smaller numbers may be a covariate, unless the status marks just the
    # rows whose upper bound is endless or equal to the lower.
    low, high = pairs[0]
    sound = high.unbounded[:PREVIEW] | (low.glance == high.glance)
    statuses = [c for c in draft.table.margins if c.worded or c.role == "event"]
    codes = (c.coded[0][:PREVIEW] for c in statuses if sound.any() and (c.binary or c.worded))
    marked = any((sound == (code == code[sound.argmax()])).all() for code in codes)
    return (low, high, BY_VALUES) if draft["low"] or not statuses or marked else None


def why_bounded(draft: Draft) -> str:
    """Why the table holds two bounds for each time, if it does."""
    found = _plain_bounds(draft)
    return f"each time seems to lie within an interval ({names_of(found[:2])})" if found else ""


def _flags(draft: Draft) -> dict[str, Column]:
    """The columns of 0/1 that mark times as left-censored or interval-censored."""
    found = [c for c in draft.table.columns if c.stems & (known.CENSORED | known.OPEN)]
    sided = [(side, c) for side in ("left", "interval") for c in found if side in c.stems]
    return {f"{side}_censored": column for side, column in sided if column.truth.any()}


def why_one_sided(draft: Draft) -> str:
    """Why a time or a status marks rows as other than exact or right-censored, if one does."""
    marks = [(column, column.truth) for column in _flags(draft).values()]
    if (time := draft["time"]) and not time.dated and any(map(RANGE.fullmatch, time.preview)):
        marks.append((time, time.matches(RANGE.fullmatch)))
    if status := draft["event"]:
        keys = [known.status_key(text) for text in status.texts]
        # "Left" is also what an employee does, but then the others have not gone "right".
        sided = set(keys) <= {"left", "l", "r", "none", *known.STATUS_WORDS} and len(set(keys)) > 1
        left = [bool(known.NOT_RIGHT.fullmatch(k)) or (sided and k in ("left", "l")) for k in keys]
        marks.append((status, status.where(left) & ("l" not in keys or "r" in keys)))
    marked = [(column, rows) for column, rows in marks if rows.any()]
    if not marked or known.status_key("".join(draft["failure"] or ())) == "left":
        return ""
    (column, rows), sides = marked[0], "left-censored or interval-censored, and not right-censored"
    return f"{quote(column.name)} marks a time as {sides} in {column.at(rows)}"


def find_times(draft: Draft) -> None:
    """Decide two bounds, or else one time; and what says how to read them."""
    draft.move("end", "time")
    if not draft.settled("high", "time") and (
        found := _plain_bounds(draft) or _likely_bounds(draft)
    ):
        draft.decide(found[2], low=found[0], high=found[1])
        if found[2] is BY_VALUES:
            sense = "the last time seen sound and the first seen failed, from their values"
            draft.doubt(found[:2], sense, "low", "high")
    if draft["low"] and not draft["high"]:
        raise ValueError(f"{option('low')} needs {option('high')}")
    tallies.find_count_between_bounds(draft)
    tallies.find_tallies(draft)
    if not draft.settled("high", "time"):
        times.only_time(draft, f"name two bounds with {BOUNDS}")
    if any(column.dated for column in (draft.clock, draft["low"]) if column) and not draft["start"]:
        if len(starts := [c for c in draft.free if c.role == "start" and c.dated]) != 1:
            raise ValueError(f"dates need {option('start')}, the date when each clock starts")
        draft.decide(BY_NAME, start=starts[0])
    if draft["event"] in (sided := {} if draft["low"] else _flags(draft)).values():
        draft.move("event")
    draft.decide(BY_NAME, **{key: column for key, column in sided.items() if column in draft.free})


def status_shown(draft: Draft) -> bool:
    """Whether the times themselves say who was never seen failed, so that no status is needed."""
    if not draft["low"]:
        ranged = any(is_marked(text) or RANGE.fullmatch(text) for text in draft.clock.preview)
        return ranged or draft.settled("left_censored", "interval_censored")
    # Equal bounds may also be a survivor's, with a flag that no other row has.
    apart = draft["low"].glance != draft["high"].glance
    marks = (column.truth[:PREVIEW] for column in draft.free[:50] if column.binary)
    flagged = any(len(set(flag[apart])) < len(set(flag)) for flag in marks)
    return bool(draft["high"].unbounded.any() or (apart.any() and not flagged))


def one_inspection(draft: Draft) -> None:
    """One time, with nothing to show a side, is each unit's only inspection: a key `high`."""
    time, status = draft["time"], draft["event"]
    flagged = draft.settled("left_censored", "interval_censored")
    if not time or flagged or any(map(RANGE.fullmatch, time.texts)):
        return
    if status and np.isin(spoken_sides(status), [LEFT, EXACT]).any():
        return
    if not (status or draft.reshaped or all(map(is_marked, time.texts))):
        remedy = f"name the bounds with {BOUNDS}, or use read_sample for exact times"
        raise ValueError(f"nothing shows that {quote(time.name)} holds inspections: {remedy}")
    if not any(column.stems & {"inspected", "inspection"} for column in draft.table.columns):
        draft.doubt([time], "each unit's one inspection, with failures earlier", "high")
    draft.move("time", "high")
