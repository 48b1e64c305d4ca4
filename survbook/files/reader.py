"""`read_sample`: a sample from a file or a DataFrame, read one way or refused with the reason."""

from __future__ import annotations

import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.arguments import Array, choose
from survbook.core.sample import Sample
from survbook.files import remarks, values, vocabulary
from survbook.files import table as tables
from survbook.files.columns import choose_columns
from survbook.files.dates import DATE_ORDERS, read_days
from survbook.files.delimited import read_text
from survbook.files.statuses import read_statuses
from survbook.files.table import Column, Table, check_size, is_value, option, quote, tidy
from survbook.files.workbook import read_workbook

COLUMN_OPTIONS = ("time", "start", "end", "event", "group", "count")
UNIT_NAMES = vocabulary.SPANS | vocabulary.FILLERS | {"uom", "measure"}
ALL_FAILED = "With no status column and no + or *, every time is taken as a failure."


@dataclass(frozen=True, eq=False)
class Reading:
    """A sample, with an account of how it was read."""

    sample: Sample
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
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Sample:
    """Read a sample from a CSV, TSV, text or ``.xlsx`` file, or from a DataFrame.

    Most files need no options. Where one could be read in two ways, a ValueError gives the
    cause, the rows, and the option that settles it. The limits are 500 MB and 20 million
    observations.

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
    columns = dict(zip(COLUMN_OPTIONS, (time, start, end, event, group, count), strict=True))
    how = {"decimal": decimal, "date_order": date_order, "sheet": sheet, "encoding": encoding}
    reading = read_with_account(source, failure=failure, **columns, **how)  # type: ignore[arg-type]
    for caution in reading.cautions:
        warnings.warn(caution, stacklevel=2)
    return reading.sample


def read_with_account(
    source: Any,
    *,
    failure: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    **columns: Any,
) -> Reading:
    """As `read_sample`, but return the sample together with how it was read."""
    for name in columns:
        choose(dict.fromkeys(COLUMN_OPTIONS), name, "option")
    choose(dict.fromkeys(".,"), "." if decimal is None else decimal, "decimal mark")
    choose(DATE_ORDERS, "dmy" if date_order is None else date_order, "date_order")
    given = {name: value for name, value in columns.items() if value is not None}
    table = _load(source, {tidy(v).casefold() for v in given.values()}, sheet, encoding, decimal)
    units = _drop_units(table)
    chosen = choose_columns(table, given, {"decimal": decimal, "date_order": date_order})
    remarks.refuse_other_rows(table, chosen)
    if "time" in chosen:
        time, marked, unit = values.read_times(table, chosen["time"], decimal)
        unit = unit or _stated_unit(table, chosen["time"], units)
    else:
        time = read_days(table, chosen["start"], chosen["end"], date_order)
        marked, unit = np.zeros(len(time), bool), "days"
    counts = _counts(table, chosen["count"], decimal) if "count" in chosen else None
    event, coding = _events(table, chosen, marked, counts, failure)
    group = values.read_labels(table, chosen["group"]) if "group" in chosen else None
    remarks.remark(table, chosen, time)
    arrays = [x if x is None or counts is None else x.repeat(counts) for x in (time, event, group)]
    names = {name: chosen[name].name for name in COLUMN_OPTIONS if name in chosen}
    return Reading(Sample(*arrays), len(time), names, coding, unit, table.notes, table.cautions)


def _load(
    source: Any, wanted: set[str], sheet: str | None, encoding: str | None, decimal: str | None
) -> Table:
    if isinstance(source, pd.DataFrame):
        check_size(len(source), "rows")
        table = Table.of(source, [tidy(name) for name in source.columns])
        table.named = source.columns.dtype.kind != "i"
        return table
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"expected a path or a DataFrame, not {type(source).__name__}")
    path = Path(source).expanduser()
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(size / 1e6, "MB")
            # A pipe has no size, so it is read up to the limit.
            data = file.read(size or tables.MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {str(path)!r}: {error.strerror}") from error
    check_size(len(data) / 1e6, "MB")
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, wanted, None if sheet is None else str(sheet))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls workbook, or has a password: save it as .xlsx or CSV")
    if sheet is not None:
        raise ValueError(f"{option('sheet')} is for .xlsx workbooks, and this file is text")
    return read_text(data, wanted, encoding, decimal)


def _drop_units(table: Table) -> dict[Column, str]:
    """Leave out a row of units under the header, and return it."""
    row = table.row(0)
    stated = any(
        column.role == "time" and vocabulary.unit_of(cell) and len(cell) < 12
        for column, cell in zip(table.columns, row, strict=True)
    )
    ruled = len(row) > 1 and all(re.fullmatch(r"(\W?-+\W?)?", cell) for cell in row)
    if not (stated or ruled) or any(map(is_value, row)):
        return {}
    table.skip([0], "it gives units or is a rule")
    return dict(zip(table.columns, row, strict=True))


def _stated_unit(table: Table, time: Column, units: dict[Column, str]) -> str | None:
    """The unit in a column of its own, or else in or under the name of the times."""
    for column in table.columns:
        named = column.stems & {"unit", "units", "uom"} and column.stems <= UNIT_NAMES
        if named and column.preview and all(map(vocabulary.unit_of, column.preview)):
            values.refuse_mixed_units(table, column, column.coded[1])
            return vocabulary.unit_of(column.preview[0])
    return vocabulary.unit_of(f"{time.name} {units.get(time, '')}")


def _counts(table: Table, column: Column, decimal: str | None) -> Array:
    counts, marked = values.read_numbers(table, column, "count", decimal)
    remedy = f"weights are not supported; if it is no count, pass {option('count', 'none')}"
    table.refuse((counts % 1 != 0) | marked, column, "is not a whole number", remedy)
    if np.minimum(counts, 1e18).sum() > tables.MOST_OBSERVATIONS:
        raise ValueError(
            f"the counts in {quote(column.name)} add up to more than the limit of "
            f"{tables.MOST_OBSERVATIONS:,} observations (the largest is in "
            f"{table.at([counts.argmax()])})"
        )
    if not counts.any():
        raise ValueError(f"every count in {quote(column.name)} is 0, so the sample is empty")
    if not counts.all():
        table.notes.append(f"A count of 0, so no subject: {table.at(counts == 0)}.")
    return counts.astype(int)


def _events(
    table: Table, chosen: dict[str, Column], marked: Array, counts: Array | None, failure: Any
) -> tuple[Array, dict[str, tuple[bool, int]]]:
    """Who failed, and the account of each status."""
    column, parts = chosen.get("event"), (chosen.get("time") or chosen["end"]).parts
    if column is None:
        if failure is not None:
            raise ValueError(f"{option('failure')} needs a status column: pass {option('event')}")
        texts, failed = ["not marked", "marked +, * or >"], [True, False]
        if parts:
            marked = marked | parts[0].missing
            texts = [f"{state} in {quote(parts[0].name)}" for state in ("an entry", "no entry")]
        elif not marked.any():
            table.notes.append(ALL_FAILED)
        codes = marked.astype(int)
    else:
        (codes, texts), failed = column.coded, read_statuses(table, column, failure)
        remedy = f"correct one, or go by the marks alone with {option('event', 'none')}"
        cause = "has a failure whose time is marked as censored"
        table.refuse(marked & column.where(failed), column, cause, remedy)
        if parts:
            cause = f"disagrees with whether {quote(parts[0].name)} is filled in,"
            which = option("time" if "time" in chosen else "end")
            remedy = f"correct one, or name the column that goes with this status with {which}"
            table.refuse(parts[0].missing == column.where(failed), column, cause, remedy)
    sizes = np.bincount(codes, counts, len(texts))
    coding = {t: (f, int(size)) for t, f, size in zip(texts, failed, sizes, strict=True) if size}
    return np.array(failed)[codes], coding
