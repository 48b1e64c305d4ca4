"""Which column is which: as the caller says, or as names and values show beyond doubt."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from survbook.data import vocabulary as known
from survbook.data.table import DATE, MARKS, NUMERIC, Column, Table, listing, option, quote, tidy
from survbook.data.values import COMPACT_DATE, NOT_SUPPORTED, read_days, read_numbers, status_key
from survbook.data.vocabulary import role, stems

Chosen = dict[str, Column | None]
STATUS_WORDS = known.FAILURE_WORDS | known.CENSORED_WORDS


def _names(columns: list[Column]) -> str:
    return listing([column.name for column in columns], 12)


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
        f"there is no column {quote(text)} for {option(name)}; there are {_names(table.columns)}"
    )


def _only(name: str, found: list[Column]) -> Column | None:
    if len(found) > 1:
        raise ValueError(
            f"more than one column could be the {name}: {_names(found)}; choose with {option(name)}"
            + ", or pass none" * (name in ("group", "count"))
        )
    return found[0] if found else None


def _dated(column: Column) -> bool:
    compact = role(column.name) in ("start", "end") and column.mostly(COMPACT_DATE)
    return column.cells.dtype.kind == "M" or column.mostly(DATE) or compact


def _numeric(column: Column) -> bool:
    return (column.cells.dtype.kind in "iufm" or column.mostly(NUMERIC)) and not _dated(column)


def _keys(column: Column) -> set[str]:
    return set(map(status_key, column.preview))


def _binary(column: Column) -> bool:
    return bool(column.preview) and _keys(column) <= set(known.TRUTH) and _keys(column) != {"f"}


def _worded(column: Column) -> bool:
    """Whether the values alone show a status. Letters could be groups, but for F with S."""
    keys = _keys(column)
    spelt = any(len(key) > 2 and key in STATUS_WORDS and key != "right" for key in keys)
    return keys == {"f", "s"} or (spelt and 2 * len(keys & set(STATUS_WORDS)) > len(keys))


def _identifier(column: Column) -> bool:
    counts_rows = column.preview == [str(i + 1) for i in range(len(column.preview))]
    distinct = len(column.preview) == len(column.cells.iloc[: len(column.preview) + 1])
    named = stems(column.name) <= known.IDENTIFIER | {"number"} or "id" in stems(column.name)
    return named or (counts_rows and distinct and len(column.preview) > 2)


def _timed(column: Column) -> bool:
    """Whether a column is named as a time, and holds neither dates nor a status."""
    found = stems(column.name)
    if role(column.name) == "end":
        return _numeric(column) and bool(found & known.TIME or found <= known.END)
    status = _binary(column) and not found & ({"time", "times"} | set(known.UNITS))
    worded = column.preview and not any(re.search(r"\d", text) for text in column.preview)
    return role(column.name) == "time" and not (_dated(column) or status or worded)


def _refuse_intervals(table: Table) -> None:
    plain = known.TIME | known.PERHAPS_TIME | known.FILLERS | {"bound", "limit", "interval"}
    pair = [
        [c for c in table.columns if stems(c.name) & side and stems(c.name) <= side | plain]
        for side in known.BOUNDS
    ]
    inspected = [c for c in table.columns if {"last", "inspected"} <= stems(c.name)]
    found = pair[0][:1] + pair[1][:1] if all(pair) else inspected
    if found and any(map(_numeric, found)) and not all(map(_binary, found)):
        raise ValueError(
            f"each time is known only within bounds ({_names(found)}): {NOT_SUPPORTED}"
        )


def _refuse_truncation(table: Table, chosen: Chosen, decimal: str | None) -> None:
    """A number for when observation began, on the scale of the times, is late entry."""
    time = chosen.get("time")
    plain = known.START | known.TIME | known.PERHAPS_TIME | known.FILLERS | {"left", "study"}
    for column in table.columns:
        found = stems(column.name)
        named = role(column.name) == "start" and found <= plain and column not in chosen.values()
        if not (named or column is chosen.get("start")) or not _numeric(column):
            continue
        if named and time and "age" in found - stems(time.name):
            continue
        entry = read_numbers(table, column, "start", decimal)[0]
        if named and time and (entry <= read_numbers(table, time, "time", decimal)[0]).mean() < 0.9:
            continue
        table.refuse(
            entry > 0,
            column,
            "holds a number, not a date,",
            "late entry (left truncation) is not supported. If all were watched from their own "
            "time 0, give dates, or replace this column by the durations",
        )


def _find_time(table: Table, chosen: Chosen, free: list[Column], how: Mapping[str, Any]) -> Chosen:
    """The time column, or the two date columns."""
    dates = [column for column in free if _dated(column) or not column.preview]
    ending = known.END | known.FAILED | known.CENSORED | known.OPEN | {"follow", "followup"}
    starts = [c for c in dates if role(c.name) == "start"]
    ends = [c for c in dates if stems(c.name) & ending and role(c.name) != "start"]
    ends = [c for c in ends if c.preview or role(c.name) == "end"]
    if not table.named and len(dated := [c for c in dates if c.preview]) == 2:
        starts, ends = dated[:1], dated[1:]
    asked = "start" in chosen or "end" in chosen
    numeric = [c for c in free if _numeric(c)]
    if table.named:
        times = [] if asked else [column for column in free if _timed(column)]
    else:
        times = [] if asked else [c for c in numeric if not _binary(c)]
        times = [c for c in times if _keys(c) - {"1", "2"}] or times
    if asked or (starts and ends and not times):
        pair = {
            name: chosen.get(name) or _only(name, found)
            for name, found in {"start": starts, "end": ends}.items()
        }
        if not all(pair.values()):
            raise ValueError(f"dates need both {option('start')} and {option('end')}")
        return pair
    if not times:
        others = [c for c in numeric if role(c.name) is None and not _identifier(c)]
        others = [c for c in others if not _binary(c)]
        used = [column for column in table.columns if column.preview]
        if len(others) == 1 and stems(others[0].name) & known.PERHAPS_TIME:
            times = others
        elif len(used) == 1 and used[0] in free and role(used[0].name) in (None, "event"):
            named_id = stems(used[0].name) and stems(used[0].name) <= known.IDENTIFIER
            times = [] if named_id or (role(used[0].name) and _binary(used[0])) else used
    time = _only("time", times)
    if time and starts and ends and not _agree(table, time, starts[0], ends[0], how):
        raise ValueError(
            f"the times could come from {quote(time.name)} or from the dates in "
            f"{_names([starts[0], ends[0]])}: pass {option('time')}, or {option('start')} and "
            f"{option('end')}"
        )
    return {"time": time}


def _agree(table: Table, time: Column, start: Column, end: Column, how: Mapping[str, Any]) -> bool:
    """Whether the times are the spans between the dates, in some unit and to within one of it."""
    values = read_numbers(table, time, "time", how["decimal"])[0]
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
        # "State" or "cause of death" may hold anything; "status" must be read or refused.
        if _binary(column) or _worded(column):
            return True
        aside = {"state", "cause", "mode", "type", "reason", "site", "marital", "smoking"}
        coded = _keys(column) <= {"1", "2", *STATUS_WORDS} and bool(column.preview)
        return not _dated(column) and (coded or not stems(column.name) & aside)

    named = [c for c in free if role(c.name) == "event" and plausible(c)]
    unnamed = [c for c in free if _worded(c) or (not table.named and _binary(c))]
    return _only("event", named or unnamed)


def _find_count(table: Table, free: list[Column]) -> Column | None:
    if named := [column for column in free if role(column.name) == "count"]:
        return _only("count", named)
    for column in filter(_numeric, free):
        found, first = stems(column.name), "".join(known.words(column.name)[:1])
        bare = found & known.PERHAPS_COUNT and found <= known.PERHAPS_COUNT | known.FILLERS
        hinted = (
            found & (known.COUNT | {"weight", "weights", "size"}) or first in known.PERHAPS_COUNT
        )
        if not bare and not (
            hinted and "1" in column.preview and all(map(str.isdigit, column.preview))
        ):
            continue
        repeats = len(column.coded[1]) < len(table.rows)
        if bare and repeats and not any(c.preview for c in free if c is not column):
            return column
        if bare or repeats:
            raise ValueError(
                f"{quote(column.name)} may or may not say how many subjects a row stands for: "
                f"name it with {option('count')}, or pass {option('count', 'none')}"
            )
    return None


def _refuse_unread_status(free: list[Column], chosen: Chosen) -> None:
    """Before every time is taken as a failure: could another column be saying otherwise?"""
    time = chosen.get("time")
    if (
        free
        and time
        and time.cells.dtype.kind == "O"
        and any(t.endswith(tuple(MARKS)) for t in time.coded[1])
    ):
        return
    for column in free:
        few = 0 < len(column.preview) <= 3 and not _identifier(column)
        unseen = not column.preview and len(column.coded[1]) > 1
        spoken = any(len(key) > 2 and key in STATUS_WORDS for key in _keys(column))
        if few or unseen or spoken or role(column.name) == "event":
            raise ValueError(
                f"no column is plainly the status, but {quote(column.name)} "
                f"({listing(column.preview, 3)}) could be: name the status with {option('event')}, "
                f"or pass {option('event', 'none')} if every time is a failure"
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
        raise ValueError(
            f"pass {option('time')}, or {option('start')} and {option('end')}, not both"
        )

    def free() -> list[Column]:
        return [column for column in table.columns if column not in chosen.values()]

    _refuse_intervals(table)
    if "time" not in chosen:
        chosen |= _find_time(table, chosen, free(), how)
    _refuse_truncation(table, chosen, how["decimal"])
    if not chosen.get("time") and not chosen.get("end"):
        raise ValueError(
            f"no column is plainly the time: choose from {_names(table.columns)} with "
            f"{option('time')}, or name two columns of dates with {option('start')} and "
            f"{option('end')}"
        )
    if "event" not in chosen and (event := _find_event(table, free())):
        chosen["event"] = event
    if "group" not in chosen:
        found = [c for c in free() if role(c.name) == "group" and not _dated(c)]
        if not table.named and "event" in chosen:
            found = [c for c in free() if c.preview and not (_identifier(c) or _dated(c))]
            found = [c for c in found if _numeric(c) or len(c.coded[1]) < len(table.rows)]
            if any(map(_numeric, found)):
                raise ValueError(
                    f"with no header, {_names(found)} could be groups or counts: add a header, or "
                    f"give positions to {option('group')} or {option('count')}, or pass "
                    f"{option('group', 'none')}"
                )
        chosen["group"] = _only("group", found)
    if "count" not in chosen:
        chosen["count"] = _find_count(table, free())
    if "event" not in chosen:
        _refuse_unread_status(free(), chosen)
    return {name: column for name, column in chosen.items() if column}
