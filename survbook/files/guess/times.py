"""Which column holds the times, or which two hold the dates."""

from __future__ import annotations

import re

import numpy as np

from survbook.files import vocabulary as known
from survbook.files.apply.dates import glance_at_dates
from survbook.files.apply.rows import refuse_unsaved
from survbook.files.column import Column
from survbook.files.guess.draft import BY_NAME, Draft, only
from survbook.files.guess.shapes import fates
from survbook.files.messages import ONE_COLUMN, names_of, option, quote

DATES = f"{option('start')} and {option('end')}"
DAYS_IN = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 30.44, "years": 365.25}
JOINED = "one is for those who failed, and the other for the rest"


def _failed_and_seen(draft: Draft, found: list[Column]) -> tuple[Column, Column] | None:
    """A date or time of death, blank for survivors, and one of last follow-up."""
    if len(found) != 2:
        return None
    failed = [c for c in found if c.stems & known.FAILED and not c.stems & known.LAST_SEEN]
    failed = [c for c in failed if not known.names_survivors(c.name)]
    seen = [c for c in found if c.stems & known.LAST_SEEN or known.names_survivors(c.name)]
    if len(failed) != 1 or len(seen) != 1 or not failed[0].missing.any():
        return None
    first, second = *failed, *seen
    # With both in a row, they may be two lists of different subjects. A subject's own time of
    # censoring is never before its failure, and a unit that failed was never suspended.
    if not first.dated and known.names_survivors(second.name):
        own = second.stems & known.OPEN or any(c.names_subjects for c in draft.table.columns)
        own = own and not (second.glance < first.glance).any()
        if not own and (~first.missing & ~second.missing).any():
            return None
    return (first, second) if known.unit_of(first.name) == known.unit_of(second.name) else None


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
    measured = (c for c in draft.free if c.numeric and not c.binary)
    if not draft.table.named:
        found = list(measured)
        return [c for c in found if c.keys - {"1", "2"}] or found
    times = list(filter(_timed, draft.free))
    # A unit after a strange word, as in "pack years", is no better a claim than any number has.
    if times and not any(c.stems & known.SPANS or known.familiar(c.name) for c in times):
        rivals = [c for c in measured if c.role is None and not c.identifier]
        times += [c for c in rivals if c not in times and len(c.keys) > 3 and "age" not in c.stems]
    return times


def _last_resort(draft: Draft) -> list[Column]:
    """The time, where no column has a claim: the only column, or the only one of numbers."""
    numbers = [c for c in draft.free if c.numeric]
    ages = [c for c in numbers if "age" in c.stems]
    others = [c for c in numbers if c.role is None and not (c.names_rows or c.binary)]
    # A column that runs 1, 2, 3 numbers the rows, unless the layout makes each row a time.
    measured = [c for c in others if not c.identifier]
    others = others if draft["number_failed"] or (draft.reshaped and not measured) else measured
    hinted = [c for c in others if c.stems & (known.PERHAPS_TIME | known.ENDPOINTS)]
    if len(others) == 1 and (hinted or draft.reshaped):
        # A name that also says "last" or "at death" has at least as good a claim on the same clock.
        later = [c for c in numbers if c.role in ("end", "event") and c.preview and not c.binary]
        return others + [c for c in later if c.stems & others[0].stems & known.PERHAPS_TIME]
    if pair := _one_or_the_other(draft):
        return list(pair)
    if any(c.stems & known.ENTRY for c in ages):
        return [c for c in ages if c.role != "start"]
    counted = [c for c in numbers if c.stems and c.stems <= known.PERHAPS_TIME - {"age"}]
    tallied = any(c.role == "event" and c.whole and (c.glance > 2).any() for c in numbers)
    if len(counted) == 1 and (counted[0].counts_rows or draft.reshaped or tallied):
        return counted
    used = [column for column in draft.table.columns if column.preview]
    if len(used) == 1 and (one := used[0]) in draft.free and one.role in (None, "event", "end"):
        named_id = one.stems and one.stems <= known.IDENTIFIER
        return [] if named_id or one.dated or (one.role and one.binary) else used
    # Reading a column that is called time will say what is wrong with its cells.
    return [c for c in draft.free if c.stems == {"time"}]


def _one_or_the_other(draft: Draft) -> tuple[Column, Column] | None:
    """Two columns such as "Failures" and "Suspensions", of which each row fills in one."""
    failed, censored = fates([c for c in draft.free if c.preview and not c.binary])
    if len(failed) == len(censored) == 1 and (failed[0].missing != censored[0].missing).all():
        return failed[0], censored[0]
    return None


def only_time(draft: Draft) -> Draft:
    """With the one column of times, if there is one, and perhaps one of last follow-up."""
    claims = _claims(draft)
    found = claims or _last_resort(draft)
    pair = _failed_and_seen(draft, claims) if claims else _one_or_the_other(draft)
    if pair and set(pair) == set(found):
        return draft.decide(JOINED, time=pair[0], last_seen=pair[1])
    hint = f". If they are parts of one sample, do not choose, but {ONE_COLUMN}"
    if not draft.table.named:
        hint = ". If all are times, write one to a line; for decimal commas pass "
        hint += option("decimal", ",")
    reason = BY_NAME if claims and draft.table.named else "no other column could be the time"
    time = only("time", found, hint)
    return draft.decide(reason, time=time) if time else draft


def _time_or_dates(draft: Draft) -> Draft:
    ending = known.END | known.FAILED | known.CENSORED | known.OPEN | known.LAST_SEEN
    hinted = [c for c in draft.free if c.role == "start" or c.stems & ending]
    dates = [column for column in hinted if column.dated or not column.preview]
    starts = [c for c in dates if c.role == "start"]
    ends = [c for c in dates if c.role != "start" and (c.preview or c.role == "end")]
    if (
        not draft.table.named
        and len(dated := [c for c in draft.free if c.dated and c.preview]) == 2
    ):
        starts, ends = dated[:1], dated[1:]
    pair = _failed_and_seen(draft, ends)
    if not draft.settled("start", "end") and (
        not (starts or draft["entry"]) or not ends or _claims(draft)
    ):
        draft = only_time(draft)
        if draft["time"] and starts and ends:
            _refuse_rival_dates(draft, starts[0], pair[0].or_else(pair[1]) if pair else ends[0])
        return draft
    late = f". If watching began at a later one, name that with {option('entry')}"
    draft = draft.decide(BY_NAME, start=draft["start"] or only("start", starts, late))
    if pair and not draft["end"]:
        draft = draft.decide(JOINED, end=pair[0], last_seen=pair[1])
    draft = draft.decide(BY_NAME, end=draft["end"] or only("end", ends, ""))
    if not (draft["start"] and draft["end"]):
        raise ValueError(
            f"{option('entry')} needs an earlier date as {option('start')}. If each subject's "
            "clock starts on entry, that date is the start, and nobody enters late"
            if draft["entry"]
            else f"dates need both {DATES}"
        )
    return draft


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
    raise ValueError(
        f"the times could come from {quote(time.name)} or from the dates in "
        f"{names_of([start, end])}: pass {option('time')}, or {DATES}"
    )


def find_time(draft: Draft) -> Draft:
    """With the times or the dates. A status that is a date says who failed by being filled in."""
    if not draft["time"]:
        draft = _time_or_dates(draft)
    timed = draft["time"] or draft["end"]
    serial = (c for c in draft.free if not timed and c.role == "start" and "date" in c.stems)
    if (start := draft["start"] or next(serial, None)) and start.numeric:
        raise ValueError(
            f"{quote(start.name)} holds numbers, not dates: format the column as dates, such as "
            f"2024-01-31. For late entry (left truncation), use {option('entry')} and "
            f"{option('time')}"
        )
    if not timed:
        refuse_unsaved(draft.table, draft.free)
        raise ValueError(
            f"no column is plainly the time: choose from {names_of(draft.table.columns)} with "
            f"{option('time')}, or name two columns of dates with {DATES}"
        )
    if not (draft["event"] and draft["event"].dated):
        return draft
    if draft["time"]:
        return draft.moved("event", "event_date")
    draft = draft.moved("last_seen").moved("end", "last_seen").moved("event", "end")
    return draft.decide(None, event=None)
