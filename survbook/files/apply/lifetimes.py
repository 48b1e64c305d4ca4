"""The columns of a Sample: times, statuses, entries and causes."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbook.core.arguments import Array
from survbook.core.risk import TIE
from survbook.files.apply.account import Account, Roles
from survbook.files.apply.dates import read_days
from survbook.files.apply.labels import read_causes
from survbook.files.apply.statuses import read_statuses
from survbook.files.apply.values import Clock
from survbook.files.column import Column
from survbook.files.messages import option, quote


def read(account: Account, roles: Roles, counts: Array | None) -> dict[str, Any]:
    """The arguments of `Sample`, with a row for each row of the roles."""
    clock, cutoff = Clock(account, roles), account.plan["cutoff"]
    if "time" in roles:
        time, marked = clock.read(roles["time"])
        account.unit = clock.unit(roles["time"])
    else:
        time = read_days(account, roles["start"], roles["end"], cutoff)
        marked, account.unit = roles["end"].missing, "days"
        if marked.any():
            account.notes.append(
                f"Censored on {cutoff}, with no end date: {roles['end'].at(marked)}."
            )
    found = {"time": time}
    if "entry" in roles and (entry := _entries(account, clock, roles, time)).any():
        found["entry"] = entry
    else:
        roles.pop("entry", None)
    found["event"] = _events(account, roles, marked, counts)
    if "cause" in roles:
        found["cause"] = read_causes(account, roles["cause"], found["event"])
    if "time" in roles:
        _doubt_times(account, roles, time)
    return found


def _entries(account: Account, clock: Clock, roles: Roles, time: Array) -> Array:
    column, last = roles["entry"], roles.get("time") or roles["end"]
    column.refuse_missing("entry", "fill it in; with the start, if watched from the start")
    if column.dated != ("start" in roles):
        raise ValueError(
            f"{quote(column.name)} and {quote(last.name)} must both be numbers or both be dates. "
            f"With dates, {option('start')} is when each subject's clock starts, and "
            f"{option('entry')} is a later date, when watching began"
        )
    if column.dated:
        entry = read_days(account, roles["start"], column)
    else:
        entry, marked = clock.read(column)
        column.refuse(marked, "has a censoring mark", "an entry time must be exact")
    if not entry.any():
        return entry
    if not column.dated:
        clock.unit(column, last)
    remedy = (
        f"a subject must enter before its own time. Correct it; or if {quote(last.name)} is "
        f"counted from entry, pass {option('entry', 'none')}"
    )
    if (entry <= time * (1 + TIE)).all():
        remedy = (
            "a subject that leaves as it enters was never at risk, and adds nothing. Correct the "
            "times, or delete the row"
        )
    column.refuse(entry >= time * (1 - TIE), f"is not before {quote(last.name)}", remedy)
    _refuse_episodes(account, column, entry, time)
    account.notes.append(f"Late entry: each subject is at risk only after {quote(column.name)}.")
    return entry


def _events(account: Account, roles: Roles, marked: Array, counts: Array | None) -> Array:
    """Who failed. Where the times themselves say so too, the two must agree."""
    plan, failed_at = account.plan, roles.get("failed_at")
    listed = plan["failure"] is not None or plan["censored"] is not None
    status = roles.get("event") or (roles.get("cause") if listed else None)
    if status is None:
        texts = ["not marked", "marked +, * or >"]
        if failed_at:
            marked = marked | failed_at.missing
            texts = [f"{state} in {quote(failed_at.name)}" for state in ("an entry", "no entry")]
        elif not marked.any():
            account.notes.append(
                "With no status column and no + or *, every time is taken as a failure."
            )
        elif "end" in roles:
            texts = [f"{state} in {quote(roles['end'].name)}" for state in ("a date", "no date")]
        codes, failed = marked.astype(int), np.array([True, False])
    else:
        codes, texts = status.coded
        if "failed" in roles and not listed:
            failed = np.bincount(codes, roles["failed"].cells) > 0
        else:
            causes = "cause" in roles and roles["cause"].name == status.name
            failed = read_statuses(account, status, causes)
        cause = "has a failure whose time is marked as censored"
        remedy = f"correct one, or go by the marks alone with {option('event', 'none')}"
        if "end" in roles:
            cause, remedy = "has a failure with no end date", "fill in the date"
        status.refuse(marked & failed[codes], cause, remedy)
        if failed_at:
            cause = f"disagrees with whether {quote(failed_at.name)} is filled in,"
            remedy = (
                f"correct one, or name the date that goes with this status with {option('end')}"
            )
            if "time" in roles:
                remedy = f"correct one. A failure needs its time in {quote(failed_at.name)}"
            status.refuse(failed_at.missing == failed[codes], cause, remedy)
    sizes = zip(texts, failed.tolist(), np.bincount(codes, counts, len(texts)), strict=True)
    account.coding = {text: (fails, int(size)) for text, fails, size in sizes if size}
    return np.asarray(failed[codes])


def _refuse_episodes(account: Account, column: Column, entry: Array, time: Array) -> None:
    """Start and stop are also how one subject's history is cut into several rows."""
    why = "repeated events and covariates that change are not supported"
    if subjects := [other for other in account.unread if other.names_subjects]:
        if all(other.repeats.any() for other in subjects):
            remedy = f"{why}. Give each subject one row, from its first start to its first event"
            subjects[0].refuse(subjects[0].repeats, "gives a subject several rows", remedy)
    elif (late := entry[1:] > 0).any() and (entry[1:] == time[:-1])[late].mean() > 0.7:
        account.warn(
            f"{quote(column.name)} takes up where the row above ends, as if a subject had several "
            f"rows. Each row is taken as another subject: {why}.",
            column,
        )


def _doubt_times(account: Account, roles: Roles, time: Array) -> None:
    """A time that may be a total, or a code for unknown."""
    column, last = roles["time"], time.max()
    _doubt_total(account, column, time, "event" in roles)
    if last in (99, 999, 9999, 99999, 999999) and 0 < time[time < last].max(initial=0) < last / 2:
        account.warn(
            f"{quote(column.name)} is {last:.0f} in {column.at(time == last)}, far above the other "
            "times: is that a code for unknown?",
            column,
            [last],
        )


def _doubt_total(account: Account, column: Column, time: Array, status: bool) -> None:
    rows = column.cells.index[-3:]
    if len(time) < 3 or rows[2] == rows[1] or not 0 < time[-1] < 1e100:
        return
    # Beside a status, a total shows by the cells that it leaves empty, or by a gap above it.
    gap = rows.dtype.kind == "i" and not account.plan["where"]
    apart = gap and rows[2] - rows[1] > rows[1] - rows[0] > 0
    bare = not all(c.text(-1) for c in account.table.margins if c.identifier and c.preview)
    share = np.minimum(time[:-1], 1e100).sum() / max(time[-1], 1e-100)
    total = abs(share - 1) < 1e-9 and (apart or bare or not status)
    if total or (apart and abs(share / (len(time) - 1) - 1) < 0.005):
        account.warn(
            f"The last time ({column.at([-1])}) is the {'sum' if total else 'mean'} of the others: "
            "is it a total?",
            column,
            [time[-1]],
        )
