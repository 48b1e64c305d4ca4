"""`read_inspections`: failures that are known only to lie between two inspections."""

from __future__ import annotations

import os
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.core.inspections import Inspections
from survbook.core.notation import is_marked, unmarked
from survbook.files import bounds, columns, remarks, shapes, tallies, unused, values
from survbook.files import vocabulary as known
from survbook.files.dates import read_days
from survbook.files.entry import named_as_entry
from survbook.files.reader import Reading, account, open_table, sample_in, warn
from survbook.files.signs import Scene
from survbook.files.statuses import read_statuses
from survbook.files.table import PREVIEW, Chosen, Column, Table, listing, names_of, option, quote

KINDS = "exact", "left-censored", "interval-censored", "right-censored"
EXACT, LEFT, INTERVAL, RIGHT = range(4)
#: A failure of which the status does not say how closely its time is known.
FAILED = 4
SIDES = {"exact": EXACT, "left": LEFT, "l": LEFT, "interval": INTERVAL, "i": INTERVAL, "r": RIGHT}


def read_inspections(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    low: str | int | None = None,
    high: str | int | None = None,
    time: str | int | None = None,
    event: str | int | None = None,
    group: str | int | None = None,
    count: str | int | None = None,
    start: str | int | None = None,
    failure: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Inspections:
    """Read units that were seen only at inspections, from a file or a DataFrame.

    A row has two bounds, or one time with a status of left, right or exact, or a range such as
    ``<5``, ``5-10`` or ``10+``. The files, and the options not listed here, are `read_sample`'s.

    Parameters
    ----------
    low
        The column of the last time seen sound. A blank is 0.
    high
        The column of the first time seen failed. A blank, or inf, is never. Given without `low`,
        it is the time of each unit's one inspection, and the status says what was found.
    time
        The column of one time, or of ranges.
    start
        If the bounds are dates, the column of the date at which each unit's clock starts.

    Examples
    --------
    >>> frame = pd.DataFrame({"Lower": [None, 6, 12], "Upper": [6, 12, None], "Qty": [1, 3, 16]})
    >>> read_inspections(frame)
    Inspections(n=20, exact=0, left_censored=1, interval_censored=3, right_censored=16)
    """
    return warn(_as_inspections(*open_table(**locals())))


def read_either(source: Any, **options: Any) -> Reading[Any]:
    """A Sample or Inspections, whichever the file holds, with the account of how it was read."""
    table, chosen = open_table(source, **options)
    if not {"low", "high"} & set(chosen):
        if not columns.choose_columns(table, chosen):
            return sample_in(table, chosen)
        table.cautions.clear()
    if table.cutoff is not None or chosen.get("entry"):
        raise ValueError(f"{option('cutoff')} and {option('entry')} do not apply to inspections")
    return _as_inspections(table, chosen)


def _find_pair(table: Table, chosen: Chosen) -> tuple[Column, Column] | None:
    """The bounds: as `read_sample` would see them, or else the only two columns in order."""
    low = chosen.get("low")
    if not low and (pair := bounds.find_bounds(table, chosen)):
        return pair
    free = [c for c in bounds.candidates(table, chosen) if not known.names_a_number(c.name)]
    free = [c for c in free if c.role != "event" and not c.binary]
    pairs = [(low, c) for c in free] if low else list(permutations(free[:5], 2))
    pairs = [(a, b) for a, b in pairs if a.dated == b.dated and bounds.ordered(a, b)]
    if len(pairs) != 1 and low:
        raise ValueError(f"{option('low')} needs {option('high')}")
    if len(pairs) != 1 or not low and any(c.worded or c.role == "event" for c in table.columns):
        return None
    table.cautions.append(bounds.taken_as_bounds(*pairs[0]))
    return pairs[0]


def _find_columns(table: Table, chosen: Chosen) -> None:
    """Two bounds, or else one time; and the status, groups and counts."""
    if "end" in chosen:
        chosen["time"] = chosen.pop("end")
    if not {"high", "time"} & set(chosen) and (pair := _find_pair(table, chosen)):
        chosen["low"], chosen["high"] = pair
    failed, censored = shapes.fates([c for c in table.unused(chosen) if c.whole and not c.binary])
    if "low" in chosen and failed and censored and not {"event", "count"} & set(chosen):
        raise ValueError(
            f"{names_of(failed + censored)} count two kinds of unit in one row. Give the survivors "
            "rows of their own, with the time last seen as the lower bound and a blank upper "
            "bound, and put all the numbers in one column 'Count'"
        )
    tallies.unpack(table, chosen, inspected=True)
    if "low" in chosen and not {"event", "count"} & set(chosen):
        # Beside two bounds, "failed" with numbers that are no codes says how many.
        for column in shapes.fates(table.unused(chosen))[0]:
            if known.names_a_number(column.name) or column.keys - {"0", "1", "2", "3"}:
                chosen["count"] = column
    if not {"high", "time"} & set(chosen):
        chosen["time"] = columns.only_time(table, chosen)
    if not (last := chosen.get("high") or chosen.get("time")):
        raise ValueError(
            f"no columns are plainly the bounds: choose from {names_of(table.columns)} with "
            f"{option('low')} and {option('high')}, or name one time with {option('time')}"
        )
    starts = [c for c in table.unused(chosen) if c.role == "start" and c.dated]
    if last.dated and "start" not in chosen:
        if len(starts) != 1:
            raise ValueError(f"dates need {option('start')}, the date when each clock starts")
        chosen["start"] = starts[0]
    if flag := bounds.left_flag(table):
        chosen["left"] = flag
    columns.find_others(table, chosen, last)
    for column in table.unused(chosen):
        if named_as_entry(column, last) and (column.glance > 0).any():
            table.cautions.append(
                f"{quote(column.name)} is not read: inspections do not allow for late entry."
            )
    table.told.add("entry")


def _times(table: Table, column: Column, start: Column | None) -> Array:
    """A column of bounds, with NaN for a blank or for infinity."""
    table.refuse_unknown(column)
    if start:
        begun = Column(start.name, start.cells[~column.missing])
        return values.read_filled(table, column, lambda t, c: read_days(t, begun, c), np.nan)
    endless = column.matches(known.ENDLESS.fullmatch)
    column = Column(column.name, column.cells.where(~endless)) if endless.any() else column

    def read(part: Table, cells: Column) -> Array:
        times, marked, _ = values.read_times(part, cells)
        part.refuse(marked, cells, "has a censoring mark", "leave the upper bound blank instead")
        return times

    return values.read_filled(table, column, read, np.nan)


def _sides(table: Table, status: Column) -> Array:
    """For each row, what its status says."""
    table.refuse_missing(status, "status")
    keys = [known.status_key(text) for text in status.coded[1]]
    sides = [SIDES.get(key.removesuffix("censored").removesuffix("censoring")) for key in keys]
    if table.failure is None and len(set(keys)) > 2 and all(map(str.isdecimal, keys)):
        raise ValueError(
            f"{quote(status.name)} holds {listing(keys)}, and programs differ on what such codes "
            "mean: write them as left, right, interval and exact"
        )
    rest = status.where([side is None for side in sides])
    found = status.where([RIGHT if side is None else side for side in sides])
    if rest.any():
        part = Column(status.name, status.cells[rest], failure=status.failure)
        failed = part.where(read_statuses(table.part(rest), part))
        found[rest] = np.where(failed, FAILED, RIGHT)
    return found


def _two_bounds(table: Table, chosen: dict[str, Column]) -> tuple[Array, Array]:
    first, last, status = chosen["low"], chosen["high"], chosen.get("event")
    if known.units_differ(first.name, last.name):
        raise ValueError(f"{names_of([first, last])} are in different units: convert one")
    low, high = (_times(table, column, chosen.get("start")) for column in (first, last))
    cause = f"and {quote(last.name)} are both blank"
    table.refuse(np.isnan(low) & np.isnan(high), first, cause, "fill in the last time seen")
    blank = np.isnan(high)
    if status:
        codes = status.coded[0]
        # Any coding will do, if one code marks just the rows with no upper bound.
        agrees = blank.any() and (blank == (codes == codes[blank.argmax()])).all()
        key = known.status_key(status.coded[1][codes[blank.argmax()]])
        if not agrees or key in known.FAILURE_WORDS or key.startswith(("left", "interval")):
            side = _sides(table, status)
            one = np.fmax(low, high)
            single = np.isnan(low) | blank | (low == high)
            # Weibull++ gives a suspension its last inspection too.
            sound = single | (low == 0) | ("inspected" in first.stems)
            wrong = np.choose(side, [~single, ~single & (low > 0), blank, ~sound, blank])
            remedy = "a sound unit has only a lower bound, and a failed one has an upper"
            table.refuse(wrong, status, f"disagrees with {names_of([first, last])}", remedy)
            low = np.choose(side, [one, 0, low, one, low])
            high = np.choose(side, [one, one, high, np.inf, high])
    low, high = np.nan_to_num(low), np.where(np.isnan(high), np.inf, high)
    remedy = "correct it; leave it blank for a unit that was never seen failed"
    table.refuse(high < low, last, f"is below {quote(first.name)}", remedy)
    return low, high


def _ranges(table: Table, column: Column) -> tuple[Array, Array]:
    """Bounds from cells such as <5, 5-10, 7 and 10+."""
    table.refuse_missing(column, "time")
    ends = []
    for text in column.coded[1]:
        match = values.RANGE.fullmatch(text)
        plain = [unmarked(text), "" if is_marked(text) else text]
        ends.append([end for end in match.groups() if end is not None] if match else plain)
    low, high = (
        _times(table, Column(column.name, pd.Series(column.where(np.array(end, object)))), None)
        for end in zip(*ends, strict=True)
    )
    table.refuse(high < low, column, "has a range that runs backwards", "correct it")
    return np.nan_to_num(low), np.where(np.isnan(high), np.inf, high)


def _one_time(table: Table, chosen: dict[str, Column]) -> tuple[Array, Array]:
    column, status = chosen.get("time") or chosen["high"], chosen.get("event")
    if "start" in chosen:
        low = high = read_days(table, chosen["start"], column)
    else:
        low, high = _ranges(table, column)
    ranged = (low < high) & np.isfinite(high)
    side = _sides(table, status) if status else np.where(np.isinf(high), RIGHT, FAILED)
    if flag := chosen.get("left"):
        side[flag.truth] = INTERVAL if "interval" in flag.stems else LEFT
    said = status or flag or column
    remedy = f"give both ends, and name them with {option('low')} and {option('high')}"
    table.refuse((side == INTERVAL) & ~ranged, said, "marks an interval for one time", remedy)
    wrong = np.where(side == RIGHT, ranged, np.isinf(high))
    table.refuse(wrong, said, f"disagrees with {quote(column.name)}", "correct one")
    if not (ranged | (side == LEFT) | (side == EXACT)).any():
        if not status and "high" not in chosen:
            raise ValueError(
                f"nothing shows that {quote(column.name)} holds inspections: name the bounds with "
                f"{option('low')} and {option('high')}, or use read_sample for exact times"
            )
        side[side == FAILED] = LEFT
        sure = "high" in chosen or any(c.stems & {"inspected", "inspection"} for c in table.columns)
        note = (
            f"{quote(column.name)} is taken as each unit's one inspection, with failures earlier."
        )
        if sure:
            table.notes.append(note)
        else:
            table.cautions.append(f"{note} To confirm it, name it with {option('high')}.")
    return np.where((side == LEFT) & ~ranged, 0.0, low), np.where(side == RIGHT, np.inf, high)


def _doubt_survivors(table: Table, chosen: dict[str, Column], high: Array) -> None:
    """Where every unit failed, the survivors may have been coded, or left out."""
    if np.isinf(top := high.max()):
        return
    if top > 9 * high[high < top].max(initial=0) > 0:
        table.cautions.append(
            f"{quote(chosen['high'].name)} is {top:g} in {table.at(high == top)}, far above the "
            "rest. If that means never seen failed, leave it blank."
        )
    elif "count" in chosen and chosen["count"].stems & known.FAILED:
        table.cautions.append(
            f"{quote(chosen['count'].name)} counts failures alone. If some units survived, add a "
            "row for them, with a blank upper bound."
        )


def _as_inspections(table: Table, given: Chosen) -> Reading[Inspections]:
    if "time" in given and {"low", "high"} & set(given):
        raise ValueError(
            f"pass {option('time')}, or {option('low')} and {option('high')}, not both"
        )
    _find_columns(table, given)
    chosen = {name: column for name, column in given.items() if column}
    remarks.refuse_other_rows(table, chosen)
    low, high = (_two_bounds if "low" in chosen else _one_time)(table, chosen)
    counts = values.read_sizes(table, chosen["count"]) if "count" in chosen else None
    group = values.read_labels(table, chosen["group"]) if "group" in chosen else None
    kind = np.select([np.isinf(high), low == high, low == 0], [RIGHT, EXACT, LEFT], INTERVAL)
    sizes = np.bincount(kind, counts, 4)
    coding = {name: (k != RIGHT, int(sizes[k])) for k, name in enumerate(KINDS) if sizes[k]}
    last = np.where(kind == RIGHT, low, high)
    if "low" in chosen:
        _doubt_survivors(table, chosen, high)
    status = {"event", "left"} & set(chosen) or (kind == RIGHT).any()
    if not status and (kind == INTERVAL).any():
        # Equal bounds may also be a survivor's, with a flag that no other row has.
        flags = [column.truth for column in table.unused(chosen) if column.binary]
        status = not any(len(set(f[kind != EXACT])) < len(set(f)) for f in flags)
    unused.judge(Scene(table, chosen, last[:PREVIEW], kind[:PREVIEW] != RIGHT, bool(status)))
    remarks.remark(table, chosen)
    clock = chosen.get("high") or chosen["time"]
    unit = "days" if "start" in chosen else values.stated_unit(table, clock)
    arrays = [x if x is None or counts is None else x.repeat(counts) for x in (low, high, group)]
    return account(table, chosen, Inspections(*arrays), coding, unit)
