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
from survbook.files.apply.values import doubt_code, read_times
from survbook.files.column import Column
from survbook.files.messages import option, quote


def read(account: Account, roles: Roles, counts: Array | None) -> dict[str, Any]:
    """The arguments of `Sample`, with a row for each row of the roles."""
    if column := roles.get("time"):
        time, marked = read_times(account, column)
        doubt_code(account, column, time, "Is that a code for unknown?", np.inf)
        _doubt_total(account, column, time, "event" in roles)
    else:
        time = read_days(account, roles["start"], roles["end"], cutoff := account.plan["cutoff"])
        if (marked := roles["end"].missing).any():
            account.notes.append(f"Censored on {cutoff}, with no end: {roles['end'].at(marked)}.")
    found = {"time": time}
    if "entry" in roles and (entry := _entries(account, roles, time)).any():
        found["entry"] = entry
    else:
        roles.pop("entry", None)
    found["event"] = _events(account, roles, marked, counts)
    if "cause" in roles:
        found["cause"] = read_causes(account, roles["cause"], found["event"])
    return found


def _doubt_total(account: Account, column: Column, time: Array, status: bool) -> None:
    rows = column.cells.index[-3:]
    if len(time) < 3 or rows[2] == rows[1] or not 0 < time[-1] < 1e100:
        return
    # Beside a status, a total shows by the cells that it leaves empty, or by a gap above it.
    numbered = rows.dtype.kind == "i" and not account.plan["where"]
    apart = numbered and rows[2] - rows[1] > rows[1] - rows[0] > 0
    bare = not all(c.text(-1) for c in account.table.margins if c.identifier and c.preview)
    share = np.minimum(time[:-1], 1e100).sum() / max(time[-1], 1e-100)
    total = abs(share - 1) < 1e-9 and (apart or bare or not status)
    if total or (apart and abs(share / (len(time) - 1) - 1) < 0.005):
        fact = f"({column.at([-1])}) is the {'sum' if total else 'mean'} of the others"
        account.warn(column, f"ends in a time that {fact}: is it a total?", [time[-1]])


def _entries(account: Account, roles: Roles, time: Array) -> Array:
    column, last = roles["entry"], quote((roles.get("time") or roles["end"]).name)
    column.refuse_missing("entry", "fill it in, with 0 or the start date for one who was not late")
    if column.dated != ("start" in roles):
        raise ValueError(
            f"{quote(column.name)} and {last} must both be numbers or both be dates. With dates, "
            f"each subject's clock starts at {option('start')}, and watching at {option('entry')}"
        )
    if column.dated:
        entry = read_days(account, roles["start"], column)
    else:
        entry, marked = read_times(account, column)
        column.refuse(marked, "has a censoring mark", "an entry time must be exact")
    if not entry.any():
        return entry
    remedy = f"correct it; or if {last} is counted from entry, pass {option('entry', 'none')}"
    if (entry <= time * (1 + TIE)).all():
        remedy = "one who leaves on entering was never at risk. Correct it, or delete the row"
    column.refuse(entry >= time * (1 - TIE), f"is not before {last}", remedy)
    # Start and stop are also how one subject's history is cut into several rows.
    why = "repeated events and covariates that change are not supported"
    subjects = [other for other in account.unread if other.names_subjects]
    if subjects and all(other.repeats.any() for other in subjects):
        subjects[0].refuse(subjects[0].repeats, "gives a subject several rows", why)
    if not subjects and np.sum(entry[1:] == time[:-1]) > 0.7 * np.sum(entry > 0):
        account.warn(column, f"takes up where the row above ends, but each is a subject: {why}.")
    account.notes.append(f"Late entry: each subject is at risk only after {quote(column.name)}.")
    return entry


def _events(account: Account, roles: Roles, marked: Array, counts: Array | None) -> Array:
    """Who failed. Where the times themselves say so too, the two must agree."""
    listed = account.plan["failure"] is not None or account.plan["censored"] is not None
    failed_at = roles.get("failed_at")
    if status := roles.get("event") or (roles.get("cause") if listed else None):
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
            remedy = f"correct one, or name the {option('end' if 'end' in roles else 'time')}"
            status.refuse(failed_at.missing == failed[codes], cause, remedy)
    else:
        texts = ["not marked", "marked +, * or >"]
        if failed_at:
            marked = marked | failed_at.missing
            texts = [f"{state} in {quote(failed_at.name)}" for state in ("an entry", "no entry")]
        elif not marked.any():
            account.notes.append("With no status and no + or *, every time is taken as a failure.")
        elif "end" in roles:
            texts = [f"{state} in {quote(roles['end'].name)}" for state in ("a date", "no date")]
        codes, failed = marked.astype(int), np.array([True, False])
    sizes = zip(texts, failed.tolist(), np.bincount(codes, counts, len(texts)), strict=True)
    account.coding = {text: (fails, int(size)) for text, fails, size in sizes if size}
    return np.asarray(failed[codes])
