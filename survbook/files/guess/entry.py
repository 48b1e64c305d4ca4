"""Late entry: when each subject began to be watched, on the scale of the times."""

from __future__ import annotations

import re

import numpy as np

from survbook.files import vocabulary as known
from survbook.files.apply.dates import glance_at_dates
from survbook.files.cells import roughly
from survbook.files.column import Column
from survbook.files.guess.draft import BY_NAME, Draft, only
from survbook.files.messages import option, quote

PLAIN = (known.PLAIN | known.START | {"left", "study", "delay", "delayed", "late"}) - {"no"}
#: A time with one of these in its name may be counted from entry.
FROM_ENTRY = {"follow", "followup", "fu", "duration"}
STARTED = {"start", "started", "begin"}
#: These give a column its role whatever it holds, where a start may also be "cold" or "warm".
UNMISTAKABLE = {"entry", "truncation", "ltrunc", "tstart", "t0", "time0"}
#: What else is called an entry: a month, such as 2020-05, May-20 or 05/20, or a code such as A12.
LABEL = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|^([A-Za-z]+\W?|\d\d?/)\d+$")
CHOICE = f"name it with {option('entry')}, or pass {option('entry', 'none')}"


def _on_calendar(column: Column) -> bool:
    """Whether a column of numbers holds years, or a spreadsheet's serial dates."""
    x = column.glance[np.isfinite(column.glance)]
    spans = (1900, 2100), (30_000, 60_000)
    whole = len(x) > 0 and not (x % 1).any()
    return whole and any(((low <= x) & (x <= high)).all() for low, high in spans)


def _named_as_entry(column: Column, time: Column) -> bool:
    """Whether a name says only when something began. An age does so only beside another age."""
    if column.role != "start" or column.dated:
        return False
    if "age" in column.stems and "age" not in time.stems and time.role != "end":
        return False
    # "Surgery" alone is something that a patient had, and "days to surgery" is a time.
    timed = column.stems & (known.ENTRY | known.TIME) or time.role == "end" and not column.binary
    # A few numbers show the role. Cells that cannot be read are then refused, however many.
    numbers = column.spans or np.isfinite(column.glance).any()
    other = column.binary or all(map(LABEL.search, column.preview))
    spoilt = column.stems & UNMISTAKABLE and not other
    return bool(known.ending(column.name) <= PLAIN and timed and (numbers or spoilt))


def find_entry(draft: Draft) -> Draft:
    """With the column of entry times, if its name shows one."""
    if draft.settled("entry") or not draft["time"]:
        return draft
    time = draft.clock
    found = [column for column in draft.free if _named_as_entry(column, time)]
    plain = [c for c in found if c.stems & known.ENTRY and not _on_calendar(c)]
    if time.role == "end":
        # "Stop" or "removed" is a time to failure only from a start of 0, or an entry.
        for column in (c for c in found if c not in plain):
            remedy = (
                f"give dates as 2024-01-31, or the durations in place of {quote(time.name)}. If "
                f"it is late entry (left truncation), pass {option('entry')}"
            )
            late = column.matches(lambda text: roughly(text) != 0)
            column.refuse(late, "holds a number, not a date,", remedy)
    else:
        plain = [column for column in plain if not _something_else(draft, column, time)]
    if not (entry := only("entry", plain)):
        for column in found:
            _refuse_two_readings(column, time)
        return draft
    if entry.glance.any() and (doubt := _doubt(draft, entry, time)):
        clock = f"on the same clock as {quote(time.name)}. That is wrong if {doubt}"
        draft = draft.taking(entry, f"late entry, {clock}", "entry")
    return draft.decide(BY_NAME, entry=entry)


def _something_else(draft: Draft, entry: Column, time: Column) -> bool:
    """Whether it is a flag or a serial number, or the time is a duration from this start."""
    summed = entry.glance + time.glance
    others = (column.glance for column in draft.table.margins if column.numeric)
    if entry.glance.any() and any(np.allclose(summed, other) for other in others):
        return True
    late = entry.glance >= time.glance
    if time.stems & FROM_ENTRY and entry.stems & STARTED and 4 * late.sum() > len(late):
        return True
    plain = entry.stems & (known.TIME | {"t0"}) or entry.stems <= {"entry", "start"}
    timed = entry.stems & (known.TIME | UNMISTAKABLE - {"entry"})
    return (entry.binary and not plain) or (entry.counts_rows and not timed)


def _refuse_two_readings(column: Column, time: Column) -> None:
    """Years or row numbers are no entries, but if all come before the times they could be."""
    if not (column.stems & UNMISTAKABLE and (column.glance < time.glance).all()):
        return
    # Ten entries in a row do not run 1, 2, 3 by chance.
    numbered = column.counts_rows and len(column.glance) < 10
    if numbered or (_on_calendar(column) and known.unit_of(column.name) != "years"):
        other = "row numbers" if numbered else "years or dates"
        raise ValueError(f"{quote(column.name)} may hold times of late entry, or {other}: {CHOICE}")


def _doubt(draft: Draft, entry: Column, time: Column) -> str:
    if time.stems & FROM_ENTRY or time.stems & known.ENTRY:
        return f"{quote(time.name)} is counted from entry: then pass {option('entry', 'none')}"
    counted = any(column.role == "count" for column in draft.table.columns)
    if entry.stems & STARTED and (counted or "stop" not in time.stems):
        return (
            "each subject's own clock starts there (then give the durations), or if the two are "
            f"inspections (then pass {option('low')} and {option('high')} to read_inspections)"
        )
    # Years such as 1995.5, or days as SAS and Stata count them.
    if entry.glance.min() > max(1900, 5 * np.median(time.glance - entry.glance)):
        return "the two are readings of a calendar: then give the durations"
    return ""


def _may_be_entry(draft: Draft, column: Column) -> bool:
    if column.dated and draft["start"]:
        start, entry = glance_at_dates(draft["start"], column)
        return bool((entry > start).any() and not (entry < start).any())
    plain = column.stems <= known.ARRIVAL | known.PLAIN - {"age"}
    # 2001 may be a year, unless the times are larger still.
    dated = _on_calendar(column) and not (column.glance < draft.clock.glance).all()
    timed = column.spans and (column.glance > 0).any() and not dated
    spoilt = "entry" in column.stems and not (column.spans or column.dated)
    return bool((timed or spoilt) and (plain or _named_as_entry(column, draft.clock)))


def doubt_unread_entry(draft: Draft) -> Draft:
    """With a caution for each column that is named like an entry, and is not read as one."""
    if draft.named("entry") or draft["entry"]:
        return draft
    remedy = f"It may be an entry: {CHOICE}."
    if draft["kind"] == "inspections":
        remedy = f"Inspections allow no late entry. Name a lower bound with {option('low')}."
    for column in [c for c in draft.free if c.stems & known.ARRIVAL and _may_be_entry(draft, c)]:
        late = "is later than the start, and " if column.dated else ""
        draft = draft.doubting(f"{quote(column.name)} {late}is not read. {remedy}", column)
    return draft
