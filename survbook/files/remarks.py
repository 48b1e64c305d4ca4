"""Rows that may not be subjects, and whatever else the owner of the data should check."""

from __future__ import annotations

import numpy as np

from survbook.core.arguments import Array
from survbook.files import vocabulary
from survbook.files.columns import unused
from survbook.files.table import Column, Table, names_of, option, quote, tidy


def refuse_other_rows(table: Table, chosen: dict[str, Column]) -> None:
    """Totals and rows that are commented out can look just like subjects."""
    first = table.columns[0]
    if table.commented is not None and first is not chosen.get("group"):
        remedy = "delete the row if it is not data, or else the #"
        table.refuse(table.commented, first, "has a # before what may be data", remedy)
    for column in table.columns:
        for cell in map(tidy, column.cells.iloc[1:].iloc[-5:].tolist()):
            if vocabulary.TOTAL.fullmatch(cell):
                rows = column.matches(cell.__eq__)
                # "Total" is also a kind of operation, but then more than one subject has it.
                if rows.sum() == 1:
                    remedy = "delete the row, or reword the cell if the row is a subject"
                    table.refuse(rows, column, "marks a summary of other rows", remedy)


def remark(table: Table, chosen: dict[str, Column], time: Array) -> None:
    """Add the notes and cautions that need the whole reading."""
    if not table.named:
        table.notes.append("There is no header, so columns go by their position.")
    others = [column for column in unused(table, chosen) if column.preview]
    if others:
        table.notes.append(f"Columns not used: {names_of(others)}.")
    labels = [c for c in others if 1 < len(c.preview) <= min(5, len(time) / 3) and not c.dated]
    if labels and "group" not in chosen:
        table.notes.append(
            f"To compare groups, name a column such as {quote(labels[0].name)} with "
            f"{option('group')}."
        )
    if "time" in chosen:
        _doubt_times(table, chosen["time"], time, "event" in chosen)
    for column in others:
        if column.stems & vocabulary.SUBJECT and column.stems <= vocabulary.IDENTIFIER | {"number"}:
            _doubt_repeats(table, column)


def _doubt_times(table: Table, column: Column, time: Array, status: bool) -> None:
    name, last = quote(column.name), time.max()
    if "age" in column.stems:
        table.cautions.append(
            f"{name} is taken as the age at failure or when last seen, with everyone watched from "
            "age 0. An age on joining a study is not that."
        )
    total = not status and len(time) > 4 and time[-1] == last > 0
    if total and abs((time[:-1] / last).sum() - 1) < 1e-9:
        where = table.at([-1])
        table.cautions.append(f"The last time ({where}) is the sum of the others: is it a total?")
    if last in (99, 999, 9999, 99999, 999999) and 0 < time[time < last].max(initial=0) < last / 2:
        table.cautions.append(
            f"{name} is {last:.0f} in {table.at(time == last)}, far above the other times: is that "
            "a code for unknown?"
        )


def _doubt_repeats(table: Table, column: Column) -> None:
    again = column.cells.duplicated().to_numpy()
    if again.any() and (again := again & ~column.missing).any():
        cell = quote(tidy(column.cells.iloc[np.argmax(again)]))
        table.cautions.append(
            f"{quote(column.name)} repeats in {table.at(again)} ({cell}), yet each row is taken as "
            "another, independent subject. Keep one row for each subject."
        )
