"""Which column is which: as the caller says, or as names and values show beyond doubt."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from survbook.files import unsupported
from survbook.files import vocabulary as known
from survbook.files.dates import read_days
from survbook.files.table import Column, Table, is_marked, listing, names_of, option, quote, tidy
from survbook.files.values import read_times
from survbook.files.vocabulary import STATUS_WORDS

Chosen = dict[str, Column | None]
DATES = f"{option('start')} and {option('end')}"


def unused(table: Table, chosen: Mapping[str, Column | None]) -> list[Column]:
    """The columns that serve no option."""
    taken = [part for column in chosen.values() if column for part in column.parts or [column]]
    return [column for column in table.columns if column not in taken]


def _given(table: Table, name: str, value: Any) -> Column | None:
    """The column that an option names, or numbers from 1; None for "none"."""
    text = tidy(value)
    for fold in (str, str.casefold):
        found = [c for c in table.columns if fold(c.name.lstrip("# ")) == fold(text.lstrip("# "))]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(
                f"{len(found)} columns are called {quote(text)}: rename one, or give "
                f"{option(name)} its position, counting from 1"
            )
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(table.columns):
        return table.columns[int(text) - 1]
    if name in ("event", "group", "count") and (value is False or text.lower() == "none"):
        return None
    raise ValueError(
        f"there is no column {quote(text)} for {option(name)}; there are {names_of(table.columns)}"
    )


def _only(name: str, found: list[Column], hint: str = "") -> Column | None:
    if len(found) > 1:
        raise ValueError(
            f"more than one column could be the {name}: {names_of(found)}; choose with "
            + option(name)
            + (", or pass none" if name in ("group", "count") else hint)
        )
    return found[0] if found else None


def _joined(found: list[Column]) -> list[Column]:
    """One column for a date or time of death, blank for survivors, and one of last follow-up."""
    failed = [c for c in found if c.stems & known.FAILED and not c.stems & known.LAST_SEEN]
    seen = [c for c in found if c.stems & known.LAST_SEEN and not c.stems & known.FAILED]
    if (len(found), len(failed), len(seen)) != (2, 1, 1) or not failed[0].missing.any():
        return found
    first, second = *failed, *seen
    # Failure times and censored times may be two lists side by side, with rows that mean nothing.
    lists = not first.dated and second.stems & (known.CENSORED | known.OPEN)
    overlap = (~first.missing & ~second.missing).any()
    if (lists and overlap) or known.unit_of(first.name) != known.unit_of(second.name):
        return found
    kind = first.cells.dtype if first.cells.dtype == second.cells.dtype != "category" else object
    cells = first.cells.astype(kind).where(~first.missing, second.cells.astype(kind).array)
    return [Column(f"{first.name}, or else {second.name}", cells, (first, second))]


def _timed(column: Column) -> bool:
    """Whether a column is named as a time, and holds neither dates nor a status."""
    if column.role == "end":
        return column.numeric and bool(column.stems & known.TIME or column.stems <= known.END)
    if column.role is None and column.stems & known.ENDPOINTS:
        return column.numeric and bool(column.keys - {"0", "1", "2"})
    status = column.binary and not column.stems & ({"time", "times"} | set(known.UNITS))
    worded = column.preview and not any(re.search(r"\d", text) for text in column.preview)
    return column.role == "time" and not (column.dated or status or worded)


def _times(table: Table, free: list[Column]) -> list[Column]:
    """The columns that have a claim to be the time."""
    measured = [c for c in free if c.numeric and not c.binary]
    if not table.named:
        return [c for c in measured if c.keys - {"1", "2"}] or measured
    times = list(filter(_timed, free))
    # A unit after a strange word, as in "pack years", is no better a claim than any number has.
    if times and not any(c.stems & known.SPANS or known.familiar(c.name) for c in times):
        rivals = [c for c in measured if c.role is None and not c.identifier]
        times += [c for c in rivals if c not in times and len(c.keys) > 3 and "age" not in c.stems]
    return times


def _last_resort(table: Table, free: list[Column]) -> list[Column]:
    """The time, where no column has a claim: the only column, or the only one of numbers."""
    others = [c for c in free if c.numeric and c.role is None and not (c.identifier or c.binary)]
    if len(others) == 1 and others[0].stems & (known.PERHAPS_TIME | known.ENDPOINTS):
        return others
    used = [column for column in table.columns if column.preview]
    if len(used) == 1 and (only := used[0]) in free and only.role in (None, "event", "end"):
        named_id = only.stems and only.stems <= known.IDENTIFIER
        return [] if named_id or only.dated or (only.role and only.binary) else used
    # Reading a column that is called time will say what is wrong with its cells.
    return [c for c in free if c.stems == {"time"}]


def _find_time(table: Table, chosen: Chosen, how: Mapping[str, Any]) -> Chosen:
    """The time column, or the two date columns."""
    free = unused(table, chosen)
    dates = [column for column in free if column.dated or not column.preview]
    ending = known.END | known.FAILED | known.CENSORED | known.OPEN | known.LAST_SEEN
    starts = [c for c in dates if c.role == "start"]
    ends = [c for c in dates if c.stems & ending and c.role != "start"]
    ends = _joined([c for c in ends if c.preview or c.role == "end"])
    if not table.named and len(dated := [c for c in dates if c.preview]) == 2:
        starts, ends = dated[:1], dated[1:]
    asked = "start" in chosen or "end" in chosen
    times = [] if asked else _joined(_times(table, free))
    if asked or (starts and ends and not times):
        pair = {
            name: chosen.get(name) or _only(name, found)
            for name, found in {"start": starts, "end": ends}.items()
        }
        if not all(pair.values()):
            raise ValueError(f"dates need both {DATES}")
        return pair
    hint = (
        f". If all are times, write one to a line; for decimal commas pass {option('decimal', ',')}"
    )
    time = _only("time", times or _last_resort(table, free), hint * (not table.named))
    if time and starts and ends and not _agree(table, time, starts[0], ends[0], how):
        raise ValueError(
            f"the times could come from {quote(time.name)} or from the dates in "
            f"{names_of([starts[0], ends[0]])}: pass {option('time')}, or {DATES}"
        )
    return {"time": time}


def _agree(table: Table, time: Column, start: Column, end: Column, how: Mapping[str, Any]) -> bool:
    """Whether the times are the spans between the dates, in some unit and to within one of it."""
    values = read_times(table, time, how["decimal"])[0]
    for order in [how["date_order"]] if how["date_order"] else ["dmy", "mdy"]:
        try:
            days = read_days(Table(table.columns, table.rows), start, end, order)
        except ValueError:
            continue
        units = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 30.44, "years": 365.25}
        unit = known.unit_of(time.name)
        for name, length in units.items():
            close = np.abs(values - days / length) <= max(1, 1 / length) + 0.02 * days / length
            if unit in (None, name) and close.all():
                return True
    return False


def _find_event(table: Table, free: list[Column]) -> Column | None:
    def plausible(column: Column) -> bool:
        if column.worded or column.stems & known.COVARIATES:
            return column.worded
        # "State" or "cause of death" may hold anything; "status" must be read or refused.
        aside = column.stems & {"state", "cause", "mode", "type", "reason", "site"}
        coded = bool(column.keys) and column.keys <= {"1", "2", *STATUS_WORDS}
        return column.binary or (not column.dated and (coded or not aside))

    named = [c for c in free if c.role == "event" and plausible(c)]
    if len(named) == 1 and named[0].binary and not known.familiar(named[0].name.partition("(")[0]):
        # "Renal failure" may be the outcome, or one more fact about the patient.
        named += [c for c in free if c.role is None and (c.binary or c.worded)]
    unnamed = [c for c in free if c.worded or (not table.named and c.binary)]
    return _only("event", named or unnamed)


def _find_group(table: Table, free: list[Column], status: bool) -> Column | None:
    found = [c for c in free if c.role == "group" and not c.dated]
    found = [c for c in found if c.preview or any(c.coded[1])]
    if not table.named and status:
        found = [c for c in free if c.preview and not (c.identifier or c.dated)]
        found = [c for c in found if c.numeric or len(c.coded[1]) < len(table.rows)]
        if any(c.numeric for c in found):
            raise ValueError(
                f"with no header, {names_of(found)} could be groups or counts: add a header, or "
                f"give positions to {option('group')} or {option('count')}, or pass "
                f"{option('group', 'none')}"
            )
    return _only("group", found)


def _find_count(table: Table, free: list[Column]) -> Column | None:
    def doubt(column: Column) -> ValueError:
        return ValueError(
            f"{quote(column.name)} may or may not say how many subjects a row stands for: "
            f"name it with {option('count')}, or pass {option('count', 'none')}"
        )

    alone = sum(bool(column.preview) for column in free) == 1
    if named := _only("count", [column for column in free if column.role == "count"]):
        # Among other measurements, a frequency that is never 1 may well be in hertz.
        if not alone and "1" not in named.keys and not named.stems & {"quantity", "qty", "state"}:
            raise doubt(named)
        return named
    for column in (c for c in free if c.numeric):
        found, first = column.stems, "".join(known.words(column.name)[:1])
        bare = found & known.PERHAPS_COUNT and found <= known.PERHAPS_COUNT | known.FILLERS
        hinted = (
            found & (known.COUNT | {"weight", "weights", "size"}) or first in known.PERHAPS_COUNT
        )
        whole = "1" in column.preview and all(map(str.isdigit, column.preview))
        if not (bare or (hinted and whole)):
            continue
        repeats = len(column.coded[1]) < len(table.rows)
        if bare and repeats and alone:
            return column
        if bare or repeats:
            raise doubt(column)
    return None


def _refuse_unread_status(free: list[Column], time: Column) -> None:
    """Before every time is taken as a failure: could another column be saying otherwise?"""

    def suspect(column: Column) -> bool:
        few = 0 < len(column.preview) <= 3 and not column.identifier
        unseen = not column.preview and len(column.coded[1]) > 1
        spoken = any(len(key) > 2 and key in STATUS_WORDS for key in column.keys)
        return few or unseen or spoken or column.role == "event"

    found = sorted(filter(suspect, free), key=lambda c: (len(c.keys) != 2, not c.binary))
    if not found or time.parts or (time.cells.dtype.kind == "O" and time.matches(is_marked).any()):
        return
    shown = " or ".join(f"{quote(c.name)} ({listing(c.preview, 3)})" for c in found[:3])
    raise ValueError(
        f"no column is plainly the status, but {shown} could be: name the status with "
        f"{option('event')}, or pass {option('event', 'none')} if every time is a failure"
    )


def choose_columns(
    table: Table, given: Mapping[str, Any], how: Mapping[str, Any]
) -> dict[str, Column]:
    """``{option: column}`` for the columns to read. `how` has `decimal` and `date_order`."""
    chosen: Chosen = {name: _given(table, name, value) for name, value in given.items()}
    taken = [column for column in chosen.values() if column]
    if twice := [name for name, column in chosen.items() if column and taken.count(column) > 1]:
        raise ValueError(f"{option(twice[0])} and {option(twice[1])} name the same column")
    if "time" in chosen and ("start" in chosen or "end" in chosen):
        raise ValueError(f"pass {option('time')}, or {DATES}, not both")
    unsupported.refuse_intervals(table)
    if "count" not in chosen:
        unsupported.refuse_life_table(table)
    if "time" not in chosen:
        chosen |= _find_time(table, chosen, how)
    unsupported.refuse_truncation(table, chosen, how["decimal"])
    if not (time := chosen.get("time") or chosen.get("end")):
        raise ValueError(
            f"no column is plainly the time: choose from {names_of(table.columns)} with "
            f"{option('time')}, or name two columns of dates with {DATES}"
        )
    if "event" not in chosen and (event := _find_event(table, unused(table, chosen))):
        chosen["event"] = event
    if "group" not in chosen:
        chosen["group"] = _find_group(table, unused(table, chosen), "event" in chosen)
    if "count" not in chosen:
        chosen["count"] = _find_count(table, unused(table, chosen))
    if "event" not in chosen:
        _refuse_unread_status(unused(table, chosen), time)
    return {name: column for name, column in chosen.items() if column}
