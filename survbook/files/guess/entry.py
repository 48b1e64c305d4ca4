"""Late entry: when each subject began to be watched, on the scale of the times."""

from __future__ import annotations

import re

import numpy as np

from survbook.files import vocabulary as known
from survbook.files.apply.dates import glance_at_dates
from survbook.files.column import Column
from survbook.files.guess.draft import BY_NAME, Draft, only
from survbook.files.messages import option, quote

OF_ENTRY = (known.PLAIN | known.START | {"left", "study", "delay", "delayed", "late"}) - {"no"}
#: A time with one of these in its name may be counted from entry.
FROM_ENTRY = {"follow", "followup", "fu", "duration"}
STARTED = {"start", "started", "begin"}
#: These give a column its role whatever it holds, where a start may also be "cold" or "warm".
UNMISTAKABLE = {"entry", "truncation", "ltrunc", "tstart", "t0", "time0"}
#: What else is called an entry: a month, such as 2020-05, May-20 or 05/20, or a code such as A12.
LABEL = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|^([A-Za-z]+\W?|\d\d?/)\d+$")


def _on_calendar(column: Column) -> bool:
    """Whether a column of numbers holds years, or a spreadsheet's serial dates."""
    x = column.glance[np.isfinite(column.glance)]
    within = (((low <= x) & (x <= high)).all() for low, high in [(1900, 2100), (30_000, 60_000)])
    return len(x) > 0 and not (x % 1).any() and any(within)


def _named_as_entry(column: Column, time: Column) -> bool:
    """Whether a name says only when watching began. An age does so only beside another age."""
    if column.role != "start" or not column.stems & known.ENTRY or column.dated:
        return False
    if "age" in column.stems and "age" not in time.stems and time.role != "end":
        return False
    # A few numbers show the role. Cells that cannot be read are then refused, however many.
    numbers = column.spans or np.isfinite(column.glance).any()
    other = column.binary or all(map(LABEL.search, column.preview))
    held = numbers or (column.stems & UNMISTAKABLE and not other)
    return bool(held) and known.ending(column.name) <= OF_ENTRY


def _something_else(draft: Draft, entry: Column, time: Column) -> bool:
    """Whether it is a flag or a serial number, or the time is a duration from this start."""
    others = (column.glance for column in draft.table.margins if column.numeric)
    if entry.glance.any() and any(np.allclose(entry.glance + time.glance, x) for x in others):
        return True
    late = np.mean(entry.glance >= time.glance) > 1 / 4
    if time.stems & FROM_ENTRY and entry.stems & STARTED and late:
        return True
    plain = entry.stems & (known.TIME | {"t0"}) or entry.stems <= {"entry", "start"}
    timed = entry.stems & (known.TIME | UNMISTAKABLE - {"entry"})
    flag = entry.binary and len(entry.texts) <= 2  # Sorted entries may open with many a 0.
    return (flag and not plain) or (entry.counts_rows and not timed)


def _refuse_two_readings(column: Column, time: Column) -> None:
    """Years or row numbers are no entries, but if all come before the times they could be."""
    # Ten entries in a row do not run 1, 2, 3 by chance.
    numbered = column.counts_rows and len(column.glance) < 10
    other = numbered or (_on_calendar(column) and known.unit_of(column.name) != "years")
    meant = column.stems & UNMISTAKABLE and (column.glance < time.glance).all()
    if time.role == "end" or (other and meant):
        raise ValueError(
            f"{quote(column.name)} may hold times of late entry, or years, dates or row numbers: "
            f"give dates as 2024-01-31, or pass its name or 'none' to {option('entry')}"
        )


def find_entry(draft: Draft) -> None:
    """Decide the column of entry times, if its name shows one."""
    if draft.settled("entry") or not draft["time"]:
        return
    time = draft.clock
    named = [column for column in draft.free if _named_as_entry(column, time)]
    found = [c for c in named if time.role == "end" or not _something_else(draft, c, time)]
    if not (entry := only("entry", [c for c in found if not _on_calendar(c)], ", or none")):
        for column in named:
            _refuse_two_readings(column, time)
        return
    draft.decide(BY_NAME, entry=entry)
    started = entry.stems & STARTED and "stop" not in time.stems
    # Years such as 1995.5, or days as SAS and Stata count them.
    calendar = entry.glance.min() > max(1900, 5 * np.median(time.glance - entry.glance))
    if entry.glance.any() and (time.stems & (FROM_ENTRY | known.ENTRY) or started or calendar):
        wrong = "is counted from entry, or if the two are readings of a calendar, or inspections"
        draft.doubt([entry], f"late entry. That is wrong if {quote(time.name)} {wrong}", "entry")


def _may_be_entry(draft: Draft, column: Column) -> bool:
    if column.dated and draft["start"]:
        start, entry = glance_at_dates(draft["start"], column)
        return bool((entry > start).any() and not (entry < start).any())
    # 2001 may be a year, unless the times are larger still.
    dated = _on_calendar(column) and not (column.glance < draft.clock.glance).all()
    timed = column.spans and (column.glance > 0).any() and not dated
    spoilt = "entry" in column.stems and not (column.spans or column.dated)
    return bool(timed or spoilt) and column.stems <= OF_ENTRY - {"age"}


def doubt_unread_entry(draft: Draft) -> None:
    """Add a caution where there is no entry, but a column or an age suggests that there is one."""
    if draft.named("entry") or draft["entry"]:
        return
    unread = [c for c in draft.free if c.stems & known.ENTRY and _may_be_entry(draft, c)]
    covariates = [c for c in draft["covariates"] or () if _named_as_entry(c, draft.clock)]
    keys = [] if draft["kind"] else ["entry"]  # Inspections have no such option.
    for column in unread + covariates:
        draft.doubt([column], "something other than late entry", *keys)
    counted = draft["kind"] or draft["count"] or draft["number_failed"]
    if draft["time"] and "age" in draft.clock.stems and not counted:
        sense = "the age at failure or when last seen, with everyone watched from age 0"
        draft.doubt([draft.clock], sense, "entry")
