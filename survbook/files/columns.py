"""Which column is which: as the caller says, or as names and values show beyond doubt."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbook.files import bounds, shapes, tallies
from survbook.files import vocabulary as known
from survbook.files.dates import read_days
from survbook.files.entry import find_entry
from survbook.files.signs import perhaps_count
from survbook.files.table import (
    ONE_COLUMN,
    Chosen,
    Column,
    Table,
    names_of,
    only,
    option,
    quote,
    tidy,
)
from survbook.files.values import read_times
from survbook.files.vocabulary import STATUS_WORDS

DATES = f"{option('start')} and {option('end')}"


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
    if name in ("event", "group", "count", "entry") and (value is False or text.lower() == "none"):
        return None
    raise ValueError(
        f"there is no column {quote(text)} for {option(name)}; there are {names_of(table.columns)}"
    )


def _joined(table: Table, found: list[Column]) -> list[Column]:
    """One column for a date or time of death, blank for survivors, and one of last follow-up."""
    failed = [c for c in found if c.stems & known.FAILED and not c.stems & known.LAST_SEEN]
    failed = [c for c in failed if not known.names_survivors(c.name)]
    seen = [
        c
        for c in found
        if c not in failed and (c.stems & known.LAST_SEEN or known.names_survivors(c.name))
    ]
    if (len(found), len(failed), len(seen)) != (2, 1, 1) or not failed[0].missing.any():
        return found
    first, second = *failed, *seen
    # With both in a row, they may be two lists of different subjects. A subject's own time of
    # censoring is never before its failure, and a unit that failed was never suspended.
    if not first.dated and known.names_survivors(second.name):
        own = second.stems & known.OPEN or any(c.names_subjects for c in table.columns)
        own = own and not (second.glance < first.glance).any()
        if not own and (~first.missing & ~second.missing).any():
            return found
    if known.unit_of(first.name) != known.unit_of(second.name):
        return found
    return [shapes.join(table, first, second)]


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


def _last_resort(table: Table, chosen: Chosen) -> list[Column]:
    """The time, where no column has a claim: the only column, or the only one of numbers."""
    free = table.unused(chosen)
    others = [c for c in free if c.numeric and c.role is None and not (c.identifier or c.binary)]
    hinted = [c for c in others if c.stems & (known.PERHAPS_TIME | known.ENDPOINTS)]
    reshaped = (status := chosen.get("event")) and status.failure
    if len(others) == 1 and (hinted or reshaped):
        return others
    failed, censored = shapes.fates([c for c in free if c.preview and not c.binary])
    if len(failed) == len(censored) == 1 and (failed[0].missing != censored[0].missing).all():
        return [shapes.join(table, *failed, *censored)]
    ages = [c for c in free if c.numeric and "age" in c.stems]
    if any(c.stems & known.ENTRY for c in ages):
        return [c for c in ages if c.role != "start"]
    counted = [c for c in free if c.numeric and c.stems <= known.PERHAPS_TIME - {"age"} and c.stems]
    tallied = any(c.role == "event" and c.whole and (c.glance > 2).any() for c in free)
    if len(counted) == 1 and (counted[0].counts_rows or reshaped or tallied):
        return counted
    used = [column for column in table.columns if column.preview]
    if len(used) == 1 and (only := used[0]) in free and only.role in (None, "event", "end"):
        named_id = only.stems and only.stems <= known.IDENTIFIER
        return [] if named_id or only.dated or (only.role and only.binary) else used
    # Reading a column that is called time will say what is wrong with its cells.
    return [c for c in free if c.stems == {"time"}]


def only_time(table: Table, chosen: Chosen) -> Column | None:
    """The one column of times."""
    hint = f". If they are parts of one sample, do not choose, but {ONE_COLUMN}"
    if not table.named:
        hint = ". If all are times, write one to a line; for decimal commas pass "
        hint += option("decimal", ",")
    times = _joined(table, _times(table, table.unused(chosen)))
    return only("time", times or _last_resort(table, chosen), hint)


def _find_time(table: Table, chosen: Chosen) -> Chosen:
    """The time column, or the two date columns."""
    free = table.unused(chosen)
    dates = [column for column in free if column.dated or not column.preview]
    ending = known.END | known.FAILED | known.CENSORED | known.OPEN | known.LAST_SEEN
    starts = [c for c in dates if c.role == "start"]
    ends = [c for c in dates if c.stems & ending and c.role != "start"]
    ends = _joined(table, [c for c in ends if c.preview or c.role == "end"])
    if not table.named and len(dated := [c for c in dates if c.preview]) == 2:
        starts, ends = dated[:1], dated[1:]
    asked = "start" in chosen or "end" in chosen
    if asked or ((starts or chosen.get("entry")) and ends and not _times(table, free)):
        late = f". If watching began at a later one, name that with {option('entry')}"
        pair = {
            name: chosen.get(name) or only(name, found, late * (name == "start"))
            for name, found in {"start": starts, "end": ends}.items()
        }
        if not all(pair.values()) and chosen.get("entry"):
            raise ValueError(
                f"{option('entry')} needs an earlier date as {option('start')}. If each subject's "
                "clock starts on entry, that date is the start, and nobody enters late"
            )
        if not all(pair.values()):
            raise ValueError(f"dates need both {DATES}")
        return pair
    time = only_time(table, chosen)
    if time and starts and ends and not _agree(table, time, starts[0], ends[0]):
        raise ValueError(
            f"the times could come from {quote(time.name)} or from the dates in "
            f"{names_of([starts[0], ends[0]])}: pass {option('time')}, or {DATES}"
        )
    return {"time": time}


def _agree(table: Table, time: Column, start: Column, end: Column) -> bool:
    """Whether the times are the spans between the dates, in some unit and to within one of it."""
    values = read_times(table, time)[0]
    for order in [table.date_order] if table.date_order else ["dmy", "mdy"]:
        try:
            days = read_days(replace(table, date_order=order, notes=[]), start, end)
        except ValueError:
            continue
        units = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 30.44, "years": 365.25}
        unit = known.unit_of(time.name)
        for name, length in units.items():
            close = np.abs(values - days / length) <= max(1, 1 / length) + 0.02 * days / length
            if unit in (None, name) and close.all():
                return True
    return False


def _find_event(table: Table, free: list[Column], time: Column) -> Column | None:
    def plausible(column: Column) -> bool:
        if column.worded or column.stems & known.COVARIATES:
            return column.worded
        # "State" or "cause of death" may hold anything; "status" must be read or refused.
        aside = column.stems & {"state", "cause", "mode", "type", "reason", "site"}
        coded = bool(column.keys) and column.keys <= {"1", "2", *STATUS_WORDS}
        return column.binary or (not column.dated and (coded or not aside))

    named = [c for c in free if c.role == "event" and plausible(c) and not c.lists_survivors]
    # Of several endpoints, the status is the one that is named as the times are.
    topic = known.topic(time.name)
    if topic and all(word in known.ENDPOINT_OF or word.isdigit() for word in topic):
        coded = [c for c in free if c in named or c.binary or c.keys == {"1", "2"}]
        paired = [c for c in coded if known.topic(c.name) == topic]
        # Progression-free survival also ends at death, so progressions are not its status.
        partial = time.stems & (known.ENDPOINTS - {"os"} | {"free"}) and len(named) > 1
        paired = [c for c in paired if not partial or c.stems & known.ENDPOINTS]
        if len(paired) == 1 and (paired[0] in named or all(known.topic(c.name) for c in named)):
            return paired[0]
    if len(named) == 1 and named[0].binary and not known.familiar(named[0].name.partition("(")[0]):
        # "Renal failure" may be the outcome, or one more fact about the patient.
        named += [c for c in free if c.role is None and (c.binary or c.worded)]
    unnamed = [c for c in free if c.worded or (not table.named and c.binary)]
    return only("event", named or unnamed, "")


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
    return only("group", found)


def _find_count(table: Table, free: list[Column]) -> Column | None:
    """The column of counts. One with a doubtful name is taken only alone, and with a caution."""
    alone = sum(bool(column.preview) for column in free) == 1
    subjects = any(column.names_subjects for column in free)
    # Beside the names of subjects, N is a measurement; "number of units" is still a count.
    perhaps = [c for c in free if c.numeric and c.stems & known.PERHAPS_COUNT]
    perhaps = [c for c in perhaps if c.stems <= known.PERHAPS_COUNT | known.FILLERS]
    perhaps = [c for c in perhaps if len(c.stems) > 1 or not subjects]
    if column := only("count", [column for column in free if column.role == "count"]):
        # Among other measurements, a frequency that is never 1 may well be in hertz.
        likely = alone or "1" in column.keys or bool(column.stems & {"quantity", "qty", "state"})
        high = "frequency" in column.stems and (column.glance >= 5).all()
        sure = not (high or (column.binary and "0" in column.keys))
    elif column := next(iter(perhaps), None):
        likely, sure = alone and bool(column.repeats.any()), len(column.stems) > 1
    else:
        return None
    if not likely:
        raise ValueError(perhaps_count(column))
    if not sure:
        table.cautions.append(
            f"{quote(column.name)} is taken as the number of subjects in each row, so rows are "
            f"repeated, and any with 0 left out. If it is not, pass {option('count', 'none')}; to "
            f"confirm it, name it with {option('count')}."
        )
    return column


def find_others(table: Table, chosen: Chosen, time: Column) -> None:
    """Add the status, the groups and the counts, where they are not yet settled."""
    if "event" not in chosen and (event := _find_event(table, table.unused(chosen), time)):
        chosen["event"] = event
    if "group" not in chosen:
        chosen["group"] = _find_group(table, table.unused(chosen), "event" in chosen)
    if "count" not in chosen:
        chosen["count"] = _find_count(table, table.unused(chosen))


def as_given(table: Table, given: Mapping[str, Any]) -> Chosen:
    """The columns that the caller names."""
    chosen: Chosen = {name: _given(table, name, value) for name, value in given.items()}
    taken = [column for column in chosen.values() if column]
    if twice := [name for name, column in chosen.items() if column and taken.count(column) > 1]:
        raise ValueError(f"{option(twice[0])} and {option(twice[1])} name the same column")
    return chosen


def choose_columns(table: Table, chosen: Chosen) -> str | None:
    """Add the columns of a sample to those given; or say why the table holds inspections."""
    if "time" in chosen and ("start" in chosen or "end" in chosen):
        raise ValueError(f"pass {option('time')}, or {DATES}, not both")
    shapes.cdisc(table, chosen)
    shapes.gdc(table, chosen)
    shapes.stset(table, chosen)
    table.told |= set(chosen)
    shapes.side_by_side(table, chosen)
    pair = tallies.among_inspected(table, chosen)
    if pair and not ({"event", "count"} & set(chosen) or pair[0].binary):
        return f"{names_of(pair)} seem to count the units found failed among those inspected"
    tallies.unpack(table, chosen)
    if pair := bounds.find_bounds(table, chosen):
        return f"each time seems to be known only within an interval ({names_of(pair)})"
    shapes.column_for_each_group(table, chosen)
    if "time" not in chosen:
        chosen |= _find_time(table, chosen)
    time = chosen.get("time") or chosen.get("end")
    serial = [c for c in table.columns if not time and c.role == "start" and "date" in c.stems]
    if (start := chosen.get("start") or next(iter(serial), None)) and start.numeric:
        raise ValueError(
            f"{quote(start.name)} holds numbers, not dates: format the column as dates, such as "
            f"2024-01-31. For late entry (left truncation), use {option('entry')} and "
            f"{option('time')}"
        )
    if not time:
        raise ValueError(
            f"no column is plainly the time: choose from {names_of(table.columns)} with "
            f"{option('time')}, or name two columns of dates with {DATES}"
        )
    if (status := chosen.get("event")) and status.dated:
        if "end" in chosen:
            chosen["end"], chosen["event"] = shapes.join(table, status, time), None
        else:
            table.refuse_unknown(status)
            status.replace(pd.Series(np.where(status.missing, "no date", "a date")))
            status.failure = "adate"
    tallies.refuse_life_table(table, chosen)
    if "entry" not in chosen:
        chosen["entry"] = find_entry(table, chosen)
    find_others(table, chosen, time)
    if (found := bounds.one_sided(table, chosen)) and known.status_key(
        tidy(table.failure)
    ) != "left":
        column, rows = found
        return (
            f"{quote(column.name)} marks a time as left-censored or interval-censored, and not "
            f"right-censored in {table.at(rows)}"
        )
    return None
