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
from survbook.files.apply.values import doubt_code, read_times
from survbook.files.cells import RANGE
from survbook.files.column import Column
from survbook.files.messages import quote
from survbook.files.vocabulary import status_key

KINDS = "exact", "left-censored", "interval-censored", "right-censored"
EXACT, LEFT, INTERVAL, RIGHT = range(4)
#: A failure of which the status does not say how closely its time is known.
FAILED = 4
SIDES = {"exact": EXACT, "left": LEFT, "l": LEFT, "interval": INTERVAL, "i": INTERVAL}
SIDES |= {"right": RIGHT, "r": RIGHT}


def read(account: Account, roles: Roles, counts: Array | None) -> dict[str, Any]:
    """The arguments of `Inspections`, with a row for each row of the roles."""
    last = roles.get("time") or roles["high"]
    first, start = roles.get("low", last), roles.get("start")
    ends = (first, last) if "low" in roles else _ends_of_ranges(last)
    low, high = (_bounds(account, column, start) for column in ends)
    cause = f"and {quote(last.name)} are both blank"
    first.refuse(np.isnan(low) & np.isnan(high), cause, "fill in the last time seen")
    side, one = _sides(account, roles, low, high), np.fmax(low, high)
    low = np.nan_to_num(np.choose(side, [one, 0, low, one, low]))
    high = np.choose(side, [one, one, high, np.inf, high])
    remedy = "correct it; leave it blank for a unit that was never seen failed"
    last.refuse(high < low, f"is below {quote(first.name)}", remedy)
    kind = np.select([np.isinf(high), low == high, low == 0], [RIGHT, EXACT, LEFT], INTERVAL)
    sizes = np.bincount(kind, counts, 4)
    account.coding = {name: (k != RIGHT, int(sizes[k])) for k, name in enumerate(KINDS) if sizes[k]}
    _doubt_survivors(account, roles, low, high)
    return {"low": low, "high": high}


def _doubt_survivors(account: Account, roles: Roles, low: Array, high: Array) -> None:
    """Survivors may have been given a code for their upper bound, or been left out."""
    ended, last = np.isfinite(high), roles.get("time") or roles["high"]
    if low.max() < high[ended].max(initial=0):
        remedy = "It is read as a failure by then. If it means never seen failed, leave it blank."
        doubt_code(account, last, np.array([low, high]), remedy, 4 if "low" in roles else np.inf)
    count = roles.get("count")
    if ended.all() and "low" in roles and count and count.role == "event":
        account.warn(
            count, "counts failures alone. Add a row for any survivors, with no upper bound."
        )


def spoken_sides(status: Column) -> Array:
    """For each row the side that its status spells out, such as left-censored; or else FAILED."""
    keys = [re.sub("censored$|censoring$", "", status_key(text)) for text in status.texts]
    # Beside the other kinds of censoring, "none" is no censoring.
    sides = SIDES | ({"none": EXACT} if {"left", "interval", "right"} & set(keys) else {})
    return status.where([sides.get(key, FAILED) for key in keys])


def _sides(account: Account, roles: Roles, low: Array, high: Array) -> Array:
    """For each row, what its status and its flags say; which must agree with its times."""
    blank, last = np.isnan(high), roles.get("time") or roles["high"]
    side, said = np.where(blank, RIGHT, FAILED), roles.get("event", last)
    if "failed" in roles:
        side = np.where(roles["failed"].cells, FAILED, RIGHT)
    elif "event" in roles:
        side = spoken_sides(said)
        if (rest := side == FAILED).any():
            part = said.take(rest)
            side[rest] = np.where(part.where(read_statuses(account, part)), FAILED, RIGHT)
    for key, marks in {"left_censored": LEFT, "interval_censored": INTERVAL}.items():
        if flag := roles.get(key):
            side[flag.truth], said = marks, roles.get("event", flag)
    point, ranged = low == high, low < high
    if "low" in roles:
        # Weibull++ gives a suspension its last inspection too.
        apart, late = ranged | (low > high), (low > 0) & ("inspected" not in roles["low"].stems)
        wrong = {EXACT: apart, LEFT: apart & (low > 0), INTERVAL: blank, RIGHT: apart & late}
    else:
        wrong = {EXACT: ~point, LEFT: blank | (ranged & (low > 0)), INTERVAL: blank | point}
        wrong |= {RIGHT: ~(blank | point)}
    remedy = "a survivor has only a lower bound, a failure needs an upper, and an interval both"
    disagrees = np.choose(side, [*wrong.values(), blank])
    said.refuse(disagrees, f"disagrees with {quote(last.name)}", remedy)
    once = "high" in roles and "low" not in roles and (blank | point).all()
    if once and not np.isin(side, [LEFT, EXACT]).any():
        side[side == FAILED] = LEFT
        account.notes.append(f"{quote(last.name)} is taken as each unit's one inspection.")
    return side


def _ends_of_ranges(column: Column) -> tuple[Column, ...]:
    """The lower and the upper bounds in cells such as <5, 5-10, 7 and 10+."""
    column.refuse_missing("time")
    if column.cells.dtype.kind != "O" or column.dated:
        return column, column
    ends = []
    for text in column.texts:
        match = RANGE.fullmatch(text)
        plain = [unmarked(text), "" if is_marked(text) else text]
        ends.append([end for end in match.groups() if end is not None] if match else plain)
    return tuple(column.holding(column.where(end)) for end in np.array(ends, object).T)


def _bounds(account: Account, column: Column, start: Column | None) -> Array:
    """A column of bounds, with NaN for a blank or for infinity."""
    filled, found = ~column.if_known().unbounded, np.full(len(column.cells), np.nan)
    part = column.take(filled)
    if filled.any() and start:
        found[filled] = read_days(account, start.take(filled), part)
    elif filled.any():
        found[filled], marked = read_times(account, part)
        part.refuse(marked, "has a censoring mark", "leave the upper bound blank instead")
    return found
