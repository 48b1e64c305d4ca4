"""Rows that may not be subjects. These checks can refuse or warn, but never change what is read."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbook.core.arguments import Array
from survbook.files import vocabulary as known
from survbook.files.apply.account import Account, Roles
from survbook.files.cells import tidy
from survbook.files.column import Column
from survbook.files.messages import listing, option, quote
from survbook.files.table import Table


def refuse_other_rows(table: Table, found: dict[str, Any]) -> None:
    """Totals, rows that are commented out and other endpoints can look just like subjects."""
    first = table.columns[0]
    if table.commented and first is not found.get("group"):
        remedy = "delete the row if it is not data, or else the #"
        first.refuse(table.rows.isin(table.commented), "has a # before what may be data", remedy)
    for column in table.margins:
        for cell in map(tidy, column.cells.array[1:][-5:].tolist()):
            # "Total" is also a kind of operation, but then more than one subject has it.
            if known.TOTAL.fullmatch(cell) and (rows := column.matches(cell.__eq__)).sum() == 1:
                remedy = "delete the row, or reword the cell if the row is a subject"
                column.refuse(rows, "marks a summary of other rows", remedy)
    _refuse_endpoints(table, found)


def _refuse_endpoints(table: Table, found: dict[str, Any]) -> None:
    """CDISC's time-to-event data set has a row for each subject and endpoint."""
    named = {known.field_name(column.name): column for column in table.columns}
    endpoints = [named[name] for name in ("paramcd", "param") if name in named]
    meant = {found.get("group"), *found.get("covariates", ()), *table.filters(found)}
    if not {"aval", "cnsr"} <= named.keys() or meant & set(endpoints):
        return
    for column in endpoints:
        if len(set(map(known.status_key, column.texts)) - {""}) > 1:
            name, first = column.name, column.texts[0]
            raise ValueError(
                f"{quote(name)} shows several endpoints ({listing(column.texts)}), and a subject "
                f"has a row for each: choose one, as with where={{{quote(name)}: {quote(first)}}} "
                f"(--where {quote(f'{name}={first}')})"
            )


def refuse_episodes(account: Account, column: Column, entry: Array, time: Array) -> None:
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


def doubt_repeated_subjects(account: Account) -> None:
    """An identifier in several rows."""
    others = account.unread
    for column in [*others, *filter(None, [account.found.get("one_row_per")])]:
        if column.stems & known.SUBJECT and column.names_subjects and column.repeats.any():
            first = column.repeats.argmax()
            rows = np.flatnonzero(column.coded[0] == column.coded[0][first])
            telling = (c for c in others[:50] if not c.numeric and c.cells.iloc[rows].is_unique)
            example = "."
            if kind := next(telling, None):
                example = (
                    f", such as those with one value of {quote(kind.name)}, by {option('where')}."
                )
            account.warn(
                f"{quote(column.name)} repeats in {column.at(column.repeats)} "
                f"({quote(column.text(first))}), yet each row is taken as another, independent "
                f"subject. Keep one row for each subject{example}",
                column,
                column.take(column.repeats).texts,
            )


def doubt_times(account: Account, roles: Roles, time: Array) -> None:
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
