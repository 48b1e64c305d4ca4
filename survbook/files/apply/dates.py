"""From two columns of dates to the days between them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.files.apply.account import Account
from survbook.files.cells import COMPACT_DATE, DATE
from survbook.files.column import PREVIEW, Column
from survbook.files.messages import option, quote

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
MONTHS = "january february march april may june july august september october november december"
ISO = re.compile(r"\d{4}-\d\d-\d\d($|.\d\d:[\d:]+$)")
DAY = 86_400e6
#: Databases write "no date" as one far ahead, and spreadsheets as their day 0 or 1.
FAR_AHEAD, DAY_0, DAY_2 = np.array(["2099", "1899-12-30", "1900-01-02"], "M8[us]").astype(float)
STILL_GOING = f"give the date last seen and a status; or leave it blank, with {option('cutoff')}"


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
        iso = [text if ISO.match(text) else _iso(text, order) for text in texts]
        # pandas 2 holds no date past 2262, and all from FAR_AHEAD on mean the same.
        iso = [text and min(text, "2099-01-01") for text in iso]
        dates = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
    return np.where(dates.isna(), np.nan, dates.as_unit("us").asi8)[codes]


def glance_at_dates(*columns: Column, orders: Sequence[str] = ("dmy", "mdy")) -> list[Array]:
    """The first rows in days, in the order that reads most: to judge by, not to read."""
    tops = [column.take(slice(PREVIEW)) for column in columns]
    readings = ([_instants(top, order) / DAY for top in tops] for order in orders)
    return min(readings, key=lambda found: np.isnan(found).sum())


def _read_cutoff(account: Account, cutoff: str) -> float:
    cell, order = Column("", pd.Series([cutoff], dtype=object)), account.plan["date_order"]
    found = {_instants(cell, each)[0] for each in ([order] if order else ["dmy", "mdy"])}
    if len(found := {instant for instant in found if instant < FAR_AHEAD}) != 1:
        raise ValueError(f"{option('cutoff')} is {quote(cutoff)}: give a date, as 2024-01-31")
    # The plan may gain an order for the file's dates, which need not be the caller's.
    account.proved["cutoff"].add(str(pd.Timestamp(min(found), unit="us")).removesuffix(" 00:00:00"))
    return float(min(found))


def _written_locally(column: Column) -> bool:
    """Whether the dates are text such as 01/02/2024, whose order has to be settled."""
    if column.cells.dtype.kind == "M":
        return False
    local = column.matches(re.compile(r"\d\d?\W+\d").match)
    iso = column.matches(re.compile(r"\d{4}-").match)
    # A spreadsheet converts the dates that fit its own order, swapping day and month.
    cause = "mixes two ways of writing dates, so day and month may have been swapped,"
    column.refuse(min(local, iso, key=np.sum), cause, "write them all as 2024-01-31")
    return bool(local.any())


def read_days(account: Account, start: Column, end: Column, cutoff: str | None = None) -> Array:
    """The days from each start to its end, or to `cutoff` where the end is blank.

    If the plan gives no order for the dates, every order that fits must give the same days.
    """
    order, remedies = account.plan["date_order"], {start: "fill in the date", end: STILL_GOING}
    for column in (start,) if cutoff else (start, end):
        column.refuse_missing("date", remedies[column])
    written = _written_locally(start) | _written_locally(end)
    orders = [order] if order else list(DATE_ORDERS) if written else ["dmy"]
    ends = {each: (_instants(start, each), _instants(end, each)) for each in orders}
    closing = _read_cutoff(account, cutoff) if cutoff else np.inf
    ends = {k: (a, np.where(end.if_known().missing, closing, b)) for k, (a, b) in ends.items()}
    days = {each: (last - first) / DAY for each, (first, last) in ends.items()}
    best = min(days, key=lambda each: np.isnan(days[each]).sum())
    for column, instants in zip((start, end), ends[best], strict=True):
        how = f", if read {DATE_ORDERS[best]} like the rest," if written else ""
        column.refuse(np.isnan(instants), f"is not a date{how}", "write dates as 2024-01-31")
        unreal = (instants >= FAR_AHEAD) | ((instants >= DAY_0) & (instants < DAY_2))
        column.refuse(unreal, "has what stands for a missing date", remedies[column])
    if best != "ymd" and all(re.match(r"\d+\.", text) for text in end.preview):
        days.pop("ymd", None)  # 23.01.04 is how the day is put first, not the year.
    # 23/01/04 is seldom year first, so that order must also put every end after its start.
    fitting = [each for each in days if (days[each] >= (0 if each == "ymd" else -np.inf)).all()]
    for other in fitting:
        remedy = f"pass {option('date_order', best)} or {option('date_order', other)}"
        cause = f"could have its dates {DATE_ORDERS[best]} or {DATE_ORDERS[other]}"
        end.refuse(days[other] != days[best], cause, remedy)
    for column, instants in zip((start, end), ends[best], strict=True):
        late = instants >= closing + (DAY if column is end else 1)
        column.refuse(late, f"is after {option('cutoff')}", "pass the last day of watching")
    cause = f"is before {quote(start.name)}, which makes a negative time,"
    end.refuse(days[best] < 0, cause, "correct the dates")
    if written:
        account.notes.append(f"Dates were read {DATE_ORDERS[best]}.")
        account.proved["date_order"] |= {best} if fitting == [best] else set()
    return days[best]
