"""From two columns of dates to the days between them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.files.table import COMPACT_DATE, DATE, PREVIEW, Column, Table, option, quote, tidy

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
MONTHS = "january february march april may june july august september october november december"
#: Databases write "no date" as one far ahead, and spreadsheets as their day 0 or 1.
FAR_AHEAD, DAY_0, DAY_2 = np.array(["2099", "1899-12-30", "1900-01-02"], "M8[us]").astype(float)
STILL_GOING = (
    "for a subject still going, give the date last seen and a status that says so; or leave it "
    f"blank, and pass the date up to which all were watched as {option('cutoff')}"
)


def _iso(text: str, order: str) -> str | None:
    """A date as ISO 8601 has it, if its day, month and year come in this order."""
    match = COMPACT_DATE.fullmatch(text) or DATE.fullmatch(text)
    if not match:
        return None
    *parts, clock = match.groups()
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif not (parts[0] + parts[1]).isdigit():
        order = "dmy" if parts[0].isdigit() else "mdy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    for number, name in enumerate(MONTHS.split(), 1):
        month = str(number) if name.startswith(month.lower()) else month
    if not (year + month + day).isdigit() or len(year) not in (2, 4):
        return None
    year = year if len(year) == 4 else ("19" if int(year) >= 69 else "20") + year
    hour, _, rest = (clock or "0:00").partition(":")
    if rest.lower().endswith(("am", "pm")):
        hour, rest = str(int(hour) % 12 + 12 * (rest[-2] in "pP")), rest[:-2].strip()
    return f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{rest}"


def _instants(column: Column, order: str) -> Array:
    """Microseconds since 1970, and NaN where a cell is no date in this order."""
    if column.cells.dtype.kind == "M":
        dates, codes = pd.DatetimeIndex(column.cells), slice(None)
    else:
        codes, texts = column.coded  # type: ignore[assignment]
        iso = [
            t if re.match(r"\d{4}-\d\d-\d\d($|.\d\d:[\d:]+$)", t) else _iso(t, order) for t in texts
        ]
        # pandas 2 holds no date past 2262, and all from FAR_AHEAD on mean the same.
        iso = [text and min(text, "2099-01-01") for text in iso]
        dates = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
    return np.where(dates.isna(), np.nan, dates.as_unit("us").asi8)[codes]


def glance_at_dates(*columns: Column) -> list[Array]:
    """The first rows as instants, in the order that reads most: to judge by, not to read."""
    tops = [Column("", column.cells.iloc[:PREVIEW]) for column in columns]
    readings = ([_instants(top, order) for top in tops] for order in ("dmy", "mdy"))
    return min(readings, key=lambda found: np.isnan(found).sum())


def _read_cutoff(cutoff: Any, order: str | None) -> float:
    cell = Column("", pd.Series([tidy(cutoff)], dtype=object))
    found = {_instants(cell, each)[0] for each in ([order] if order else ["dmy", "mdy"])}
    if len(found := {instant for instant in found if instant < FAR_AHEAD}) != 1:
        raise ValueError(f"{option('cutoff')} is {quote(tidy(cutoff))}: give a date, as 2024-01-31")
    return found.pop()


def read_days(table: Table, start: Column, end: Column, cutoff: Any = None) -> Array:
    """The days from each start to its end, or to `cutoff` where the end is blank."""
    order, written = table.date_order, False
    remedies = {start: "fill in the date", end: STILL_GOING}
    if cutoff is not None:
        table.refuse_unknown(end)
    for column, remedy in remedies.items():
        if column is start or cutoff is None:
            table.refuse_missing(column, "date", remedy)
        if column.cells.dtype.kind == "M":
            continue
        local = column.matches(re.compile(r"\d\d?\W+\d").match)
        iso = column.matches(re.compile(r"\d{4}-").match)
        # A spreadsheet converts the dates that fit its own order, swapping day and month.
        cause = "mixes two ways of writing dates, so day and month may have been swapped,"
        table.refuse(min(local, iso, key=np.sum), column, cause, "write them all as 2024-01-31")
        written |= bool(local.any())
    orders = [order] if order else list(DATE_ORDERS) if written else ["dmy"]
    ends = {each: (_instants(start, each), _instants(end, each)) for each in orders}
    if cutoff is not None:
        closing = _read_cutoff(cutoff, order)
        ends = {each: (a, np.where(end.missing, closing, b)) for each, (a, b) in ends.items()}
    days = {each: (last - first) / 86_400e6 for each, (first, last) in ends.items()}
    best = min(days, key=lambda each: np.isnan(days[each]).sum())
    for column, instants in zip((start, end), ends[best], strict=True):
        cause = "is not a date" + f", if read {DATE_ORDERS[best]} like the rest," * bool(written)
        table.refuse(np.isnan(instants), column, cause, "write dates as 2024-01-31")
        unreal = (instants >= FAR_AHEAD) | ((instants >= DAY_0) & (instants < DAY_2))
        table.refuse(unreal, column, "has what stands for a missing date", remedies[column])
    if best != "ymd" and all(re.match(r"\d+\.", text) for text in end.preview):
        days.pop("ymd", None)  # 23.01.04 is how the day is put first, not the year.
    for other, values in days.items():
        # 23/01/04 is seldom year first, so that order must also put every end after its start.
        if (values >= (0 if other == "ymd" else -np.inf)).all():
            remedy = f"pass {option('date_order', best)} or {option('date_order', other)}"
            cause = f"could have its dates {DATE_ORDERS[best]} or {DATE_ORDERS[other]}"
            table.refuse(values != days[best], end, cause, remedy)
    if cutoff is not None:
        for column, instants in zip((start, end), ends[best], strict=True):
            late = instants >= closing + (86_400e6 if column is end else 1)
            remedy = "pass the date up to which all were watched"
            table.refuse(late, column, f"is after {option('cutoff')}", remedy)
    cause = f"is before {quote(start.name)}, which makes a negative time,"
    table.refuse(days[best] < 0, end, cause, "correct the dates")
    if written and (note := f"Dates were read {DATE_ORDERS[best]}.") not in table.notes:
        table.notes.append(note)
    return days[best]
