"""Which column holds the times, or which two hold the dates."""

from __future__ import annotations

import re
from itertools import chain

import numpy as np

from survbook.files import vocabulary as known
from survbook.files.apply.dates import glance_at_dates
from survbook.files.apply.rows import refuse_unsaved
from survbook.files.column import Column
from survbook.files.guess.draft import BY_NAME, Draft, only
from survbook.files.guess.shapes import fates
from survbook.files.messages import names_of, option, quote

DATES = f"{option('start')} and {option('end')}"
DAYS_IN = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 30.44, "years": 365.25}
JOINED = "one is for those who failed, and the other for the rest"
#: A number with a slip of the finger in it, as against a name such as T1.
MISTYPED = re.compile(r"(?![tTxXyYV]\d$)(?=.*\d)([\W\dlIOoS]+|[\W\d]*\w[\W\d]*)")


def _failed_and_seen(draft: Draft, found: list[Column]) -> list[Column]:
    """Of two columns, a time of death that is blank for survivors, and one of last follow-up."""
    seen = [c for c in found if c.stems & known.LAST_SEEN or known.names_survivors(c.name)]
    failed = [c for c in found if c.stems & known.OF_FAILURES and c not in seen and c.missing.any()]
    if (len(found), len(failed), len(seen)) != (2, 1, 1):
        return []
    first, second = *failed, *seen
    # With both in a row, they may be two lists of different subjects. A subject's own time of
    # censoring is never before its failure, and a unit that failed was never suspended.
    own = second.stems & known.OPEN or any(c.names_subjects for c in draft.table.columns)
    own = own and not (second.glance < first.glance).any()
    both = (~first.missing & ~second.missing).any()
    if both and known.names_survivors(second.name) and not (first.dated or own):
        return []
    return [] if known.units_differ(first.name, second.name) else [first, second]


def _timed(column: Column) -> bool:
    """Whether a column is named as a time, and holds neither dates nor a status."""
    if column.role == "end":
        return column.numeric and bool(column.stems & known.TIME or column.stems <= known.END)
    if column.role is None and column.stems & known.ENDPOINTS:
        return column.numeric and bool(column.keys - {"0", "1", "2"})
    if column.role != "time":
        return False
    status = column.binary and not column.stems & {"time", "times", *known.UNITS}
    worded = column.preview and not any(re.search(r"\d", text) for text in column.preview)
    return not (column.dated or status or worded)


def _claims(draft: Draft) -> list[Column]:
    """The columns that have a claim to be the time."""
    measured = (column for column in draft.free if column.numeric and not column.binary)
    if not draft.table.named:
        found = list(measured)
        return [column for column in found if column.keys - {"1", "2"}] or found
    times = list(filter(_timed, draft.free))
    # A unit after a strange word, as in "pack years", is no better a claim than any number has.
    if times and not any(c.stems & known.SPANS or known.familiar(c.name) for c in times):
        rivals = [c for c in measured if c.role is None and not c.identifier]
        times += [c for c in rivals if c not in times and len(c.keys) > 3 and "age" not in c.stems]
    return times


def _last_resort(draft: Draft) -> list[Column]:
    """The time, where no column has a claim: the only column, or the only one of numbers."""
    numbers = [column for column in draft.free if column.numeric and not column.binary]
    others = [column for column in numbers if column.role is None and not column.names_rows]
    # A column that runs 1, 2, 3 numbers the rows, unless the layout makes each row a time.
    measured = [column for column in others if not column.identifier]
    others = others if draft["number_failed"] or (draft.reshaped and not measured) else measured
    if len(others) == 1 and (others[0].stems & known.PERHAPS_TIME or draft.reshaped):
        # A name that also says "last" or "at death" has at least as good a claim on the same clock.
        later = [c for c in numbers if c.role in ("end", "event") and c.preview]
        return others + [c for c in later if c.stems & others[0].stems & known.PERHAPS_TIME]
    if pair := _failed_and_seen(draft, [*chain(*fates([c for c in numbers if c.preview]))]):
        return pair
    if any(column.stems & known.ENTRY and "age" in column.stems for column in numbers):
        return [column for column in numbers if "age" in column.stems and column.role != "start"]
    counted = [c for c in numbers if c.stems and c.stems <= known.PERHAPS_TIME - {"age"}]
    tallied = any(c.role == "event" and c.whole and (c.glance > 2).any() for c in numbers)
    if len(counted) == 1 and (counted[0].counts_rows or draft.reshaped or tallied):
        return counted
    used = [column for column in draft.table.columns if column.preview]
    if len(used) == 1 and (one := used[0]) in draft.free and one.role in (None, "event", "end"):
        named_id = one.stems and one.stems <= known.IDENTIFIER
        return [] if named_id or one.dated or (one.role and one.binary) else used
    # Reading a column that is called time will say what is wrong with its cells.
    return [column for column in draft.free if column.stems == {"time"}]


def only_time(draft: Draft, other: str) -> None:
    """Decide the one column of times, and perhaps one of last follow-up; or advise the `other`."""
    found = (claims := _claims(draft)) or _last_resort(draft)
    if pair := _failed_and_seen(draft, found):
        return draft.decide(JOINED, time=pair[0], last_seen=pair[1])
    hint = ". If all are times, put them in one column, with a status or a group beside it"
    if not draft.table.named:
        hint = ". If all are times, write one to a line; for decimal commas pass "
        hint += option("decimal", ",")
    if not (time := only("time", found, hint)):
        refuse_unsaved(draft.table, draft.free)
        remedy = f"choose from {names_of(draft.table.columns)} with {option('time')}, or {other}"
        raise ValueError(f"no column is plainly the time: {remedy}")
    reason = BY_NAME if claims and draft.table.named else "no other column could be the time"
    draft.decide(reason, time=time)
    if (row := draft.table.header) and MISTYPED.fullmatch(time.name):
        draft.doubt([time], f"a heading in row {row}, and not as a mistyped time", "time")


def _refuse_rival_dates(draft: Draft, start: Column, end: Column) -> None:
    """The times must be the spans between the dates, in some unit and to within one of it."""
    time = draft.clock
    for order in [draft["date_order"]] if draft["date_order"] else ["dmy", "mdy"]:
        first, last = glance_at_dates(start, end, orders=[order])
        for unit, length in DAYS_IN.items():
            spans = (last - first) / length
            close = np.abs(time.glance - spans) <= max(1, 1 / length) + 0.02 * spans
            if known.unit_of(time.name) in (None, unit) and close.all():
                return
    sources = f"{quote(time.name)} or from the dates in {names_of([start, end])}"
    raise ValueError(f"the times could come from {sources}: pass {option('time')}, or {DATES}")


def _time_or_dates(draft: Draft) -> None:
    ending = known.END | known.FAILED | known.CENSORED | known.OPEN | known.LAST_SEEN
    hinted = [c for c in draft.free if c.role == "start" or c.stems & ending]
    starts = [c for c in hinted if c.role == "start" and (c.dated or not c.preview)]
    ends = [c for c in hinted if c.role != "start" and (c.dated if c.preview else c.role == "end")]
    if not draft.table.named and len(dated := [c for c in draft.free if c.dated]) == 2:
        starts, ends = dated[:1], dated[1:]
    pair = _failed_and_seen(draft, ends)
    dates = (starts or draft["entry"]) and ends and not _claims(draft)
    if not (dates or draft.settled("start", "end")):
        only_time(draft, f"name two columns of dates, written as 2024-01-31, with {DATES}")
        if starts and ends:
            _refuse_rival_dates(draft, starts[0], pair[0].or_else(pair[1]) if pair else ends[0])
        return
    late = f". If watching began at a later one, name that with {option('entry')}"
    draft.decide(BY_NAME, start=draft["start"] or only("start", starts, late))
    if pair and not draft["end"]:
        draft.decide(JOINED, end=pair[0], last_seen=pair[1])
    draft.decide(BY_NAME, end=draft["end"] or only("end", ends))
    if not (draft["start"] and draft["end"]):
        earlier = f", and {option('entry')} needs an earlier date as its start"
        raise ValueError(f"dates need both {DATES}{earlier if draft['entry'] else ''}")
    if draft["start"].numeric:
        remedy = f"format it as dates. For late entry (left truncation), use {option('entry')}"
        raise ValueError(f"{quote(draft['start'].name)} holds numbers, not dates: {remedy}")


def find_time(draft: Draft) -> None:
    """Decide the times or the dates. A status that is a date says who failed by being filled in."""
    if not draft["time"]:
        _time_or_dates(draft)
        if draft["time"] and draft["time"].stems & {"inspection", "inspected"}:
            sense = "the exact time of each failure, which read_inspections would not assume"
            draft.doubt([draft["time"]], sense, "time")
    if draft["event"] and draft["event"].dated and draft["time"]:
        draft.move("event", "event_date")
    elif draft["event"] and draft["event"].dated:
        draft.move("last_seen")
        draft.move("end", "last_seen")
        draft.move("event", "end")
        draft.decide(None, event=None)
