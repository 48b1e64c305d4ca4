"""`read_sample`: a sample from a file or a DataFrame, read one way or refused with the reason."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from survbook.core import warnings
from survbook.core.arguments import Array, choose
from survbook.core.sample import Sample
from survbook.core.warnings import ReadingWarning
from survbook.files import layout, remarks, unused, values
from survbook.files import vocabulary as known
from survbook.files.columns import as_given, choose_columns
from survbook.files.dates import DATE_ORDERS, read_days
from survbook.files.entry import read_entry
from survbook.files.signs import Scene
from survbook.files.sources import load
from survbook.files.statuses import read_statuses
from survbook.files.table import PREVIEW, Chosen, Column, Table, option, quote, tidy

Data = TypeVar("Data")
COLUMN_OPTIONS = ("time", "start", "end", "event", "group", "count", "entry", "low", "high")
ALL_FAILED = "With no status column and no + or *, every time is taken as a failure."


@dataclass(frozen=True, eq=False)
class Reading(Generic[Data]):
    """A Sample or Inspections, with an account of how it was read."""

    sample: Data
    rows: int
    #: The name of the column that served each option.
    columns: dict[str, str]
    #: For each status as written: whether it is a failure, and how many subjects have it.
    coding: dict[str, tuple[bool, int]]
    unit: str | None
    notes: list[str]
    #: Readings that are sound, but that the owner of the data might not expect.
    cautions: list[str]


def read_sample(
    source: str | os.PathLike[str] | pd.DataFrame,
    time: str | int | None = None,
    event: str | int | None = None,
    group: str | int | None = None,
    count: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    failure: Any = None,
    *,
    entry: str | int | None = None,
    cutoff: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Sample:
    """Read a sample from a text file, a workbook, a Stata or SAS file, or a DataFrame.

    Most files need no options. Where one could be read in two ways, a ValueError gives the
    cause, the rows, and the option that settles it. A column that is not read, and could change
    the meaning, is named in a warning. The limits are 500 MB and 20 million observations.

    Parameters
    ----------
    time, event, group, count
        Columns, by name or by position from 1. A time may be marked as censored, as in ``6+``.
        `count` says how many subjects a row stands for. For the last three, ``"none"`` says
        that there is no such column.
    start, end
        Columns of dates, in place of `time`. The times are then in days.
    failure
        The status, or a list of those, that means a failure. Every other is censored.
    entry
        For subjects who arrive late, the column of the time (or with `start`, the date) from which
        each was watched; or ``"none"``.
    cutoff
        The date at which subjects with a blank `end` are censored.
    decimal
        ``"."`` or ``","``, where 1,234 or 1.234 leaves it open.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, where 01/02/2024 leaves it open.
    sheet
        The name of a sheet, where several hold data.
    encoding
        For text that is not UTF-8, UTF-16 or Windows-1252.

    Examples
    --------
    >>> frame = pd.DataFrame({"Hours": [120, 340, 560], "State": ["F", "S", "F"], "Qty": [1, 4, 2]})
    >>> read_sample(frame)
    Sample(n=7, failures=3)
    """
    return warn(read_with_account(**locals()))


def read_with_account(source: Any, **options: Any) -> Reading[Sample]:
    """As `read_sample`, but return the sample together with how it was read."""
    table, chosen = open_table(source, **options)
    if {"low", "high"} & set(chosen):
        raise ValueError(f"{option('low')} and {option('high')} are for read_inspections")
    if why := choose_columns(table, chosen):
        raise ValueError(f"{why}: {values.INSPECTED}")
    return sample_in(table, chosen)


def open_table(
    source: Any,
    *,
    failure: Any = None,
    cutoff: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    **named: Any,
) -> tuple[Table, Chosen]:
    """The table in a source, and the columns that the caller names."""
    for name in named:
        choose(dict.fromkeys(COLUMN_OPTIONS), name, "option")
    choose(dict.fromkeys(".,"), "." if decimal is None else decimal, "decimal mark")
    choose(DATE_ORDERS, "dmy" if date_order is None else date_order, "date_order")
    given = {name: value for name, value in named.items() if value is not None}
    table = load(source, {tidy(v).casefold() for v in given.values()}, sheet, encoding, decimal)
    table.decimal, table.date_order, table.told = decimal, date_order, set(given)
    table.failure, table.cutoff = failure, cutoff
    layout.drop_units(table)
    return table, as_given(table, given)


def sample_in(table: Table, found: Chosen) -> Reading[Sample]:
    """The sample in a table, whose columns have been found."""
    chosen, cutoff = {name: column for name, column in found.items() if column}, table.cutoff
    if "time" in chosen and cutoff is not None:
        raise ValueError(f"{option('cutoff')} is for blank end dates, and the times are not dates")
    remarks.refuse_other_rows(table, chosen)
    if "time" in chosen:
        time, marked, unit = values.read_times(table, chosen["time"])
        unit = unit or values.stated_unit(table, chosen["time"])
    else:
        time = read_days(table, chosen["start"], chosen["end"], cutoff)
        marked, unit = chosen["end"].missing, "days"
        if marked.any():
            table.notes.append(f"Censored on {tidy(cutoff)}, with no end date: {table.at(marked)}.")
    entry = read_entry(table, chosen, time) if "entry" in chosen else None
    counts = values.read_sizes(table, chosen["count"]) if "count" in chosen else None
    event, coding = _events(table, chosen, marked, counts)
    group = values.read_labels(table, chosen["group"]) if "group" in chosen else None
    # A blank end shows who is still going, but only a date of failure shows who failed.
    status = ALL_FAILED not in table.notes
    if cutoff is not None and "event" not in chosen:
        status = bool(chosen["end"].stems & known.FAILED)
    unused.judge(Scene(table, chosen, time[:PREVIEW], event[:PREVIEW], status))
    remarks.remark(table, chosen)
    if "time" in chosen:
        remarks.doubt_times(table, chosen, time)
    *arrays, entry = (
        x if x is None or counts is None else x.repeat(counts) for x in (time, event, group, entry)
    )
    if entry is None:
        chosen.pop("entry", None)
    return account(table, chosen, Sample(*arrays, entry=entry), coding, unit)


def account(
    table: Table,
    chosen: dict[str, Column],
    data: Data,
    coding: dict[str, tuple[bool, int]],
    unit: str | None,
) -> Reading[Data]:
    """The data, with all that was noticed on the way."""
    names = {name: chosen[name].name for name in COLUMN_OPTIONS if name in chosen}
    # A layout with several subjects to a row has had its rows repeated.
    rows = len(table.rows) if table.rows.is_unique or not table.header else table.rows.nunique()
    return Reading(data, rows, names, coding, unit, table.notes, table.cautions)


def warn(reading: Reading[Data]) -> Data:
    """The data alone, after a warning for each caution."""
    for caution in reading.cautions:
        warnings.warn(ReadingWarning(caution))
    return reading.sample


def _events(
    table: Table, chosen: dict[str, Column], marked: Array, counts: Array | None
) -> tuple[Array, dict[str, tuple[bool, int]]]:
    """Who failed, and the account of each status."""
    column, parts = chosen.get("event"), (chosen.get("time") or chosen["end"]).parts
    if column is None:
        if table.failure is not None:
            raise ValueError(f"{option('failure')} needs a status column: pass {option('event')}")
        texts, failed = ["not marked", "marked +, * or >"], [True, False]
        if "end" in chosen and marked.any():
            texts = [f"{state} in {quote(chosen['end'].name)}" for state in ("a date", "no date")]
        if parts:
            marked = marked | parts[0].missing
            texts = [f"{state} in {quote(parts[0].name)}" for state in ("an entry", "no entry")]
        elif not marked.any():
            table.notes.append(ALL_FAILED)
        codes = marked.astype(int)
    else:
        (codes, texts), failed = column.coded, read_statuses(table, column)
        remedy = f"correct one, or go by the marks alone with {option('event', 'none')}"
        cause = "has a failure whose time is marked as censored"
        if "end" in chosen:
            cause, remedy = "has a failure with no end date", "fill in the date"
        table.refuse(marked & column.where(failed), column, cause, remedy)
        if parts:
            cause = f"disagrees with whether {quote(parts[0].name)} is filled in,"
            remedy = (
                f"correct one, or name the date that goes with this status with {option('end')}"
            )
            if "time" in chosen:
                remedy = f"correct one. A failure needs its time in {quote(parts[0].name)}"
            table.refuse(parts[0].missing == column.where(failed), column, cause, remedy)
    sizes = np.bincount(codes, counts, len(texts))
    coding = {t: (f, int(size)) for t, f, size in zip(texts, failed, sizes, strict=True) if size}
    return np.array(failed)[codes], coding
