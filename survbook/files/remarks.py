"""Rows that may not be subjects, and whatever else the owner of the data should check."""

from __future__ import annotations

import re

import numpy as np

from survbook.core.arguments import Array
from survbook.files import vocabulary as known
from survbook.files.table import PREVIEW, Column, Table, names_of, option, quote, tidy

#: A number with a slip of the finger in it, as against a name such as T1.
MISTYPED = re.compile(r"(?![tTxXyYV]\d$)(?=.*\d)([\W\dlIOoS]+|[\W\d]*\w[\W\d]*)")


def refuse_other_rows(table: Table, chosen: dict[str, Column]) -> None:
    """Totals and rows that are commented out can look just like subjects."""
    first = table.columns[0]
    if table.commented is not None and first is not chosen.get("group"):
        remedy = "delete the row if it is not data, or else the #"
        table.refuse(table.commented, first, "has a # before what may be data", remedy)
    for column in table.columns:
        for cell in map(tidy, column.cells.iloc[1:].iloc[-5:].tolist()):
            if known.TOTAL.fullmatch(cell):
                rows = column.matches(cell.__eq__)
                # "Total" is also a kind of operation, but then more than one subject has it.
                if rows.sum() == 1:
                    remedy = "delete the row, or reword the cell if the row is a subject"
                    table.refuse(rows, column, "marks a summary of other rows", remedy)


def remark(table: Table, chosen: dict[str, Column]) -> None:
    """Add the notes and cautions that need the whole reading."""
    if not table.named:
        table.notes.append("There is no header, so columns go by their position.")
    others = [column for column in table.unused(chosen) if column.preview]
    if others:
        table.notes.append(f"Columns not used: {names_of(others)}.")
    labels = [
        c for c in others if 1 < len(c.preview) <= min(5, len(table.rows) / 3) and not c.dated
    ]
    if labels and "group" not in chosen:
        table.notes.append(
            f"To compare groups, name a column such as {quote(labels[0].name)} with "
            f"{option('group')}."
        )
    for column in others:
        if column.names_subjects and column.stems & known.SUBJECT:
            _doubt_repeats(table, column, others)


def doubt_times(table: Table, chosen: dict[str, Column], time: Array) -> None:
    """Add a caution for a column, or a row of it, that may not be what it was taken for."""
    column = chosen["time"]
    name, last = quote(column.name), time.max()
    if "age" in column.stems and not {"entry", "count"} & set(chosen):
        table.cautions.append(
            f"{name} is taken as the age at failure or when last seen, with everyone watched from "
            "age 0. An age on joining a study is not that."
        )
    if column.stems & {"inspection", "inspected"} and "time" not in table.told:
        table.cautions.append(
            f"{name} is taken as the exact time of each failure. If a failure was only found then, "
            f"use read_inspections, with {option('high')}."
        )
    if table.header and MISTYPED.fullmatch(column.name) and "time" not in table.told:
        table.cautions.append(
            f"{name} in row {table.header} is taken as a heading: correct it, if it is a time."
        )
    status = chosen.get("event")
    # "Day" heads a diary, where "days" heads the subjects' own times.
    diary = known.FAILED if column.stems & known.PERHAPS_TIME - {"t", "age"} else set()
    counted = status and status.stems & ({"deaths", "failures", "events", "number"} | diary)
    schedule = len(time) > 2 and len(set(np.diff(time[:PREVIEW]))) == 1
    if status and counted and schedule and not status.failure and "event" not in table.told:
        table.cautions.append(
            f"Each row is taken as one subject. If {quote(status.name)} counts the failures at "
            "each time, add a column 'Censored' with the numbers who left or survived."
        )
    _doubt_total(table, time, bool(status))
    if last in (99, 999, 9999, 99999, 999999) and 0 < time[time < last].max(initial=0) < last / 2:
        table.cautions.append(
            f"{name} is {last:.0f} in {table.at(time == last)}, far above the other times: is that "
            "a code for unknown?"
        )


def _doubt_total(table: Table, time: Array, status: bool) -> None:
    if len(time) < 3 or table.rows[-1] == table.rows[-2] or not 0 < time[-1] < 1e100:
        return
    # Beside a status, a total shows by the cells that it leaves empty, or by a gap above it.
    rows = table.rows[-3:]
    apart = rows.dtype.kind == "i" and rows[2] - rows[1] > rows[1] - rows[0] > 0
    bare = not all(tidy(c.cells.iloc[-1]) for c in table.columns if c.identifier and c.preview)
    share = np.minimum(time[:-1], 1e100).sum() / max(time[-1], 1e-100)
    total = abs(share - 1) < 1e-9 and (apart or bare or not status)
    if total or (apart and abs(share / (len(time) - 1) - 1) < 0.005):
        table.cautions.append(
            f"The last time ({table.at([-1])}) is the {'sum' if total else 'mean'} of the others: "
            "is it a total?"
        )


def _doubt_repeats(table: Table, column: Column, others: list[Column]) -> None:
    if (again := column.repeats).any():
        cell = quote(tidy(column.cells.iloc[np.argmax(again)]))
        rows = np.flatnonzero(column.coded[0] == column.coded[0][np.argmax(again)])
        telling = [c for c in others if not c.numeric and c.cells.iloc[rows].is_unique]
        table.cautions.append(
            f"{quote(column.name)} repeats in {table.at(again)} ({cell}), yet each row is taken as "
            "another, independent subject. Keep one row for each subject"
            + (f", such as those with one value of {quote(telling[0].name)}." if telling else ".")
        )
