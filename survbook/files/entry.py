"""Late entry: when each subject began to be watched, on the scale of the times."""

from __future__ import annotations

import numpy as np

from survbook.core.arguments import Array
from survbook.core.risk import TIE
from survbook.files import vocabulary as known
from survbook.files.dates import read_days
from survbook.files.table import Chosen, Column, Table, names_of, only, option, quote
from survbook.files.values import read_times

PLAIN = (known.PLAIN | known.START | {"left", "study", "delay", "delayed", "late"}) - {"no"}


def on_calendar(column: Column) -> bool:
    """Whether a column of numbers holds years, or a spreadsheet's serial dates."""
    x = column.glance[np.isfinite(column.glance)]
    spans = (1900, 2100), (30_000, 60_000)
    return not (x % 1).any() and any(((low <= x) & (x <= high)).all() for low, high in spans)


def named_as_entry(column: Column, time: Column) -> bool:
    """Whether a name says only when something began. An age does so only beside another age."""
    if "age" in column.stems and "age" not in time.stems and time.role != "end":
        return False
    # "Surgery" alone is something that a patient had, and "days to surgery" is a time.
    timed = column.stems & (known.ENTRY | known.TIME) or time.role == "end" and not column.binary
    plain = known.ending(column.name) <= PLAIN
    return column.role == "start" and plain and column.spans and bool(timed)


def find_entry(table: Table, chosen: Chosen) -> Column | None:
    """The column of entry times, if its name and its values both show one."""
    if not (time := chosen.get("time")):
        return None
    found = [column for column in table.unused(chosen) if named_as_entry(column, time)]
    plain = [c for c in found if c.stems & known.ENTRY and not on_calendar(c)]
    if time.role == "end":
        # "Stop" or "removed" is a time to failure only from a start of 0, or an entry.
        for column in (c for c in found if c not in plain):
            remedy = (
                f"give dates as 2024-01-31, or the durations in place of {quote(time.name)}. If "
                f"it is late entry (left truncation), pass {option('entry')}"
            )
            late = read_times(table, column)[0] > 0
            table.refuse(late, column, "holds a number, not a date,", remedy)
    else:
        plain = [column for column in plain if _fits(table, column, time)]
    entry = only("entry", plain)
    if entry and entry.glance.any() and (doubt := _doubt(table, entry, time)):
        table.cautions.append(
            f"{quote(entry.name)} is taken as late entry, on the same clock as "
            f"{quote(time.name)}. That is wrong if {doubt}. To confirm it, pass {option('entry')}."
        )
    return entry


def _fits(table: Table, entry: Column, time: Column) -> bool:
    """Whether it comes before the time, but for the odd slip, and is no flag or serial number."""
    # If the two add up to a third column, the time was counted from entry.
    summed = entry.glance + time.glance
    counted = any(np.allclose(summed, c.glance) for c in table.columns if c.numeric)
    if counted or known.units_differ(entry.name, time.name):
        return False
    plain = entry.stems & (known.TIME | {"t0"}) or entry.stems <= {"entry", "start"}
    flag = entry.binary and not plain
    late = entry.glance >= time.glance
    return not (flag or entry.counts_rows) and 4 * late.sum() <= len(late)


def _doubt(table: Table, entry: Column, time: Column) -> str:
    if time.stems & {"follow", "followup", "fu", "duration"} or time.stems & known.ENTRY:
        return f"{quote(time.name)} is counted from entry: then pass {option('entry', 'none')}"
    counted = any(column.role == "count" for column in table.columns)
    if entry.stems & {"start", "started", "begin"} and (counted or "stop" not in time.stems):
        return (
            "each subject's own clock starts there (then give the durations), or if the two are "
            f"inspections (then pass {option('low')} and {option('high')} to read_inspections)"
        )
    # Years such as 1995.5, or days as SAS and Stata count them.
    if entry.glance.min() > max(1900, 5 * np.median(time.glance - entry.glance)):
        return "the two are readings of a calendar: then give the durations"
    return ""


def read_entry(table: Table, chosen: dict[str, Column], time: Array) -> Array | None:
    """The entry times, or None if all are 0."""
    column, last = chosen["entry"], chosen.get("time") or chosen["end"]
    if column.dated != ("start" in chosen):
        raise ValueError(
            f"{quote(column.name)} and {quote(last.name)} must both be numbers or both be dates. "
            f"With dates, {option('start')} is when each subject's clock starts, and "
            f"{option('entry')} is a later date, when watching began"
        )
    table.refuse_missing(column, "entry", "fill it in; with the start, if watched from the start")
    if column.dated:
        entry = read_days(table, chosen["start"], column)
    else:
        entry, marked, unit = read_times(table, column)
        table.refuse(marked, column, "has a censoring mark", "an entry time must be exact")
        if known.units_differ(unit or column.name, last.name):
            raise ValueError(f"{names_of([column, last])} are in different units: convert one")
    if not entry.any():
        return None
    remedy = (
        f"a subject must enter before its own time. Correct it; or if {quote(last.name)} is "
        f"counted from entry, pass {option('entry', 'none')}"
    )
    table.refuse(entry >= time * (1 - TIE), column, f"is not before {quote(last.name)}", remedy)
    _refuse_episodes(table, chosen, entry, time)
    table.notes.append(f"Late entry: each subject is at risk only after {quote(column.name)}.")
    return entry


def _refuse_episodes(table: Table, chosen: dict[str, Column], entry: Array, time: Array) -> None:
    """Start and stop are also how one subject's history is cut into several rows."""
    why = "repeated events and covariates that change are not supported"
    if subjects := [column for column in table.unused(chosen) if column.names_subjects]:
        if all(column.repeats.any() for column in subjects):
            remedy = f"{why}. Give each subject one row, from its first start to its first event"
            table.refuse(subjects[0].repeats, subjects[0], "gives a subject several rows", remedy)
    elif (late := entry[1:] > 0).any() and (entry[1:] == time[:-1])[late].mean() > 0.7:
        table.cautions.append(
            f"{quote(chosen['entry'].name)} takes up where the row above ends, as if a subject had "
            f"several rows. Each row is taken as another subject: {why}."
        )
