"""The columns of Inspections: for each unit, the two times between which it failed."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from survbook.core.arguments import Array
from survbook.core.notation import is_marked, unmarked
from survbook.files.apply.account import Account, Roles
from survbook.files.apply.dates import read_days
from survbook.files.apply.statuses import read_statuses
from survbook.files.apply.values import Clock
from survbook.files.cells import RANGE
from survbook.files.column import Column
from survbook.files.messages import names_of, option, quote
from survbook.files.vocabulary import FAILED as OF_FAILURE
from survbook.files.vocabulary import status_key

KINDS = "exact", "left-censored", "interval-censored", "right-censored"
EXACT, LEFT, INTERVAL, RIGHT = range(4)
#: A failure of which the status does not say how closely its time is known.
FAILED = 4
SIDES = {"exact": EXACT, "left": LEFT, "l": LEFT, "interval": INTERVAL, "i": INTERVAL}
SIDES |= {"right": RIGHT, "r": RIGHT}


def read(account: Account, roles: Roles, counts: Array | None) -> dict[str, Any]:
    """The arguments of `Inspections`, with a row for each row of the roles."""
    clock = Clock(account, roles)
    low, high = (_two_bounds if "low" in roles else _one_time)(account, clock, roles)
    timed = [roles[key] for key in ("low", "high", "time") if key in roles]
    account.unit = "days" if "start" in roles else clock.unit(*timed)
    kind = np.select([np.isinf(high), low == high, low == 0], [RIGHT, EXACT, LEFT], INTERVAL)
    sizes = np.bincount(kind, counts, 4)
    account.coding = {name: (k != RIGHT, int(sizes[k])) for k, name in enumerate(KINDS) if sizes[k]}
    _doubt_survivors(account, roles, timed[-1], low, high)
    return {"low": low, "high": high}


def spoken_sides(status: Column) -> Array:
    """For each row the side that its status spells out, such as left-censored; or else FAILED."""
    keys = [re.sub("censored$|censoring$", "", status_key(text)) for text in status.texts]
    # Beside the other kinds of censoring, "none" is no censoring.
    sides = SIDES | ({"none": EXACT} if {"left", "interval", "right"} & set(keys) else {})
    return status.where([sides.get(key, FAILED) for key in keys])


def _sides(account: Account, roles: Roles) -> Array:
    """For each row, what its status says."""
    if "failed" in roles:
        return np.where(roles["failed"].cells, FAILED, RIGHT)
    found = spoken_sides(roles["event"])
    if (rest := found == FAILED).any():
        part = roles["event"].take(rest)
        found[rest] = np.where(part.where(read_statuses(account, part)), FAILED, RIGHT)
    return found


def _bounds(account: Account, clock: Clock, column: Column, start: Column | None = None) -> Array:
    """A column of bounds, with NaN for a blank or for infinity."""
    column.refuse_unknown()
    filled, found = ~column.unbounded, np.full(len(column.cells), np.nan)
    part = column.take(filled)
    if filled.any() and start:
        found[filled] = read_days(account, start.take(filled), part)
    elif filled.any():
        found[filled], marked = clock.read(part)
        part.refuse(marked, "has a censoring mark", "leave the upper bound blank instead")
    return found


def _two_bounds(account: Account, clock: Clock, roles: Roles) -> tuple[Array, Array]:
    first, last = roles["low"], roles["high"]
    low, high = (_bounds(account, clock, column, roles.get("start")) for column in (first, last))
    blank = np.isnan(high)
    cause = f"and {quote(last.name)} are both blank"
    first.refuse(np.isnan(low) & blank, cause, "fill in the last time seen")
    if "event" in roles:
        side, one = _sides(account, roles), np.fmax(low, high)
        single = np.isnan(low) | blank | (low == high)
        # Weibull++ gives a suspension its last inspection too.
        sound = single | (low == 0) | ("inspected" in first.stems)
        wrong = np.choose(side, [~single, ~single & (low > 0), blank, ~sound, blank])
        remedy = "a sound unit has only a lower bound, and a failed one has an upper"
        roles["event"].refuse(wrong, f"disagrees with {names_of([first, last])}", remedy)
        low = np.choose(side, [one, 0, low, one, low])
        high = np.choose(side, [one, one, high, np.inf, high])
    low, high = np.nan_to_num(low), np.where(np.isnan(high), np.inf, high)
    remedy = "correct it; leave it blank for a unit that was never seen failed"
    last.refuse(high < low, f"is below {quote(first.name)}", remedy)
    return low, high


def _ranges(account: Account, clock: Clock, column: Column) -> tuple[Array, Array]:
    """Bounds from cells such as <5, 5-10, 7 and 10+."""
    column.refuse_missing("time")
    if column.cells.dtype.kind != "O":
        return (times := clock.read(column)[0]), times
    ends = []
    for text in column.texts:
        match = RANGE.fullmatch(text)
        plain = [unmarked(text), "" if is_marked(text) else text]
        ends.append([end for end in match.groups() if end is not None] if match else plain)
    low, high = (
        _bounds(account, clock, column.holding(column.where(np.array(end, object))))
        for end in zip(*ends, strict=True)
    )
    column.refuse(high < low, "has a range that runs backwards", "correct it")
    return np.nan_to_num(low), np.where(np.isnan(high), np.inf, high)


def _one_time(account: Account, clock: Clock, roles: Roles) -> tuple[Array, Array]:
    column = roles.get("time") or roles["high"]
    if "start" in roles:
        low = high = read_days(account, roles["start"], column)
    else:
        low, high = _ranges(account, clock, column)
    ranged = (low < high) & np.isfinite(high)
    side = _sides(account, roles) if "event" in roles else np.where(np.isinf(high), RIGHT, FAILED)
    said = roles.get("event", column)
    for key, marks in {"left_censored": LEFT, "interval_censored": INTERVAL}.items():
        if flag := roles.get(key):
            side[flag.truth], said = marks, roles.get("event", flag)
    remedy = f"give both ends, and name them with {option('low')} and {option('high')}"
    said.refuse((side == INTERVAL) & ~ranged, "marks an interval for one time", remedy)
    wrong = np.where(side == RIGHT, ranged, np.isinf(high))
    said.refuse(wrong, f"disagrees with {quote(column.name)}", "correct one")
    if "high" in roles and not (ranged | (side == LEFT) | (side == EXACT)).any():
        side[side == FAILED] = LEFT
        account.notes.append(
            f"{quote(column.name)} is taken as each unit's one inspection, with failures earlier."
        )
    return np.where((side == LEFT) & ~ranged, 0.0, low), np.where(side == RIGHT, np.inf, high)


def _doubt_survivors(account: Account, roles: Roles, last: Column, low: Array, high: Array) -> None:
    """Survivors may have been given a code for their upper bound, or been left out."""
    ended = np.isfinite(high)
    top = high[ended].max(initial=0)
    rest = max(low.max(), high[high < top].max(initial=0))
    nines = re.fullmatch(r"9{2,}(\.9+)?", f"{top:.15g}") and top > (1.5 if top < 100 else 1) * rest
    if rest > 0 and (nines or ("low" in roles and top > 4 * rest)):
        account.warn(
            f"{quote(last.name)} is {top:.15g} in {last.at(high == top)}, beyond every other time, "
            "and is read as a time by which the unit had failed. If it means never seen failed, "
            "leave it blank.",
            last,
            [top],
        )
    elif ended.all() and "low" in roles and "count" in roles and roles["count"].stems & OF_FAILURE:
        account.warn(
            f"{quote(roles['count'].name)} counts failures alone. If some units survived, add a "
            "row for them, with a blank upper bound.",
            roles["count"],
        )
