"""Late entry: when each subject began to be watched, on the scale of the times."""

from __future__ import annotations

import numpy as np

from survbook.files import vocabulary as known
from survbook.files.cells import roughly
from survbook.files.column import Column
from survbook.files.guess.draft import BY_NAME, Draft, only
from survbook.files.messages import option, quote

PLAIN = (known.PLAIN | known.START | {"left", "study", "delay", "delayed", "late"}) - {"no"}
#: A time with one of these in its name may be counted from entry.
FROM_ENTRY = {"follow", "followup", "fu", "duration"}
STARTED = {"start", "started", "begin"}


def on_calendar(column: Column) -> bool:
    """Whether a column of numbers holds years, or a spreadsheet's serial dates."""
    x = column.glance[np.isfinite(column.glance)]
    spans = (1900, 2100), (30_000, 60_000)
    return not (x % 1).any() and any(((low <= x) & (x <= high)).all() for low, high in spans)


def named_as_entry(column: Column, time: Column) -> bool:
    """Whether a name says only when something began. An age does so only beside another age."""
    if column.role != "start":
        return False
    if "age" in column.stems and "age" not in time.stems and time.role != "end":
        return False
    # "Surgery" alone is something that a patient had, and "days to surgery" is a time.
    timed = column.stems & (known.ENTRY | known.TIME) or time.role == "end" and not column.binary
    plain = known.ending(column.name) <= PLAIN
    # A few numbers show the role. Cells that cannot be read are then refused, however many.
    numbers = not column.dated and (column.spans or np.isfinite(column.glance).any())
    return bool(plain and timed and numbers)


def find_entry(draft: Draft) -> Draft:
    """With the column of entry times, if its name shows one."""
    if draft.settled("entry") or not draft["time"]:
        return draft
    time = draft.clock
    found = [column for column in draft.free if named_as_entry(column, time)]
    plain = [c for c in found if c.stems & known.ENTRY and not on_calendar(c)]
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
        return draft
    if entry.glance.any() and (doubt := _doubt(draft, entry, time)):
        draft = draft.doubting(
            f"{quote(entry.name)} is taken as late entry, on the same clock as "
            f"{quote(time.name)}. That is wrong if {doubt}. To confirm it, pass {option('entry')}.",
            entry,
        )
    return draft.decide(BY_NAME, entry=entry)


def _something_else(draft: Draft, entry: Column, time: Column) -> bool:
    """Whether it is a flag or a serial number, or the time is a duration from this start."""
    summed = entry.glance + time.glance
    if entry.glance.any() and any(
        np.allclose(summed, c.glance) for c in draft.table.margins if c.numeric
    ):
        return True
    late = entry.glance >= time.glance
    if time.stems & FROM_ENTRY and entry.stems & STARTED and 4 * late.sum() > len(late):
        return True
    plain = entry.stems & (known.TIME | {"t0"}) or entry.stems <= {"entry", "start"}
    return (entry.binary and not plain) or entry.counts_rows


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
