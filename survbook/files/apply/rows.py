"""Which rows a plan keeps, and the refusals and cautions for rows that may not be subjects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.files import vocabulary as known
from survbook.files.apply.account import Account
from survbook.files.cells import UNSAVED, tidy
from survbook.files.column import Column
from survbook.files.messages import listing, numbered, option, quote
from survbook.files.table import Table


def refuse_unsaved(table: Table, columns: Iterable[Column]) -> None:
    """Raise if any of some columns of a workbook has a formula that was never computed."""
    remedy = "open the workbook in a spreadsheet program, and save it again"
    for column in () if table.separator or table.typed else columns:
        column.refuse(column.matches(UNSAVED.__eq__), "cannot be read", remedy)


def _loosely(text: str) -> str | float:
    """A value without its case, or as a number. All that are missing are alike."""
    if known.MISSING.fullmatch(text):
        return ""
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return text.casefold().removesuffix(" 00:00:00")


def _holding(account: Account | None, column: Column, wanted: Sequence[str]) -> Array:
    """Which rows hold one of some values: as written if any does, or else in another spelling."""
    held = set(column.texts)
    loose = {_loosely(value) for value in wanted if value not in held or not value}
    spellings = {t: {_loosely(t), _loosely(column.codes.get(t, t))} for t in column.texts}
    kept = {text for text, found in spellings.items() if text in wanted or found & loose}
    seen = set().union(*(spellings[text] for text in kept))
    if account and kept:
        if absent := [value for value in wanted if _loosely(value) not in seen]:
            account.warn(f"No row has {listing(absent)} in {quote(column.name)}.", column, absent)
        if alike := [t for t in column.texts if t not in kept and _loosely(t) in seen]:
            message = f"Set aside, though like a value that {option('where')} keeps"
            account.warn(f"{message}: {listing(alike)} in {quote(column.name)}.", column, alike)
    return column.matches(kept.__contains__)


def kept_rows(table: Table, where: Mapping[str, Any], account: Account | None = None) -> Table:
    """The rows that pass every filter."""
    kept = np.ones(len(table.rows), bool)
    for name, wanted in where.items():
        column = table.column("where", name)
        assert column
        refuse_unsaved(table, [column])
        if not (left := kept & _holding(account, column, wanted)).any():
            others = "" if kept.all() else "in the rows that the other filters keep, "
            raise ValueError(
                f"{option('where')} leaves no rows: {others}{quote(column.name)} holds "
                f"{listing(column.take(kept).texts, 20)}, and not {listing(wanted) or 'nothing'}"
            )
        kept = left
    if account and where:
        filters = ", and ".join(f"{quote(name)} is {listing(v)}" for name, v in where.items())
        account.notes.append(
            f"Only rows where {filters} are read: {kept.sum():,} of {len(kept):,}. "
            f"That sets aside {(~kept).sum():,}."
        )
    return table.without(np.flatnonzero(~kept))


def without_repeats(account: Account, table: Table) -> Table:
    """Each case once, where the plan says that a file lists it several times."""
    found = table.resolve(account.plan.choices)
    if not (case := found.get("one_row_per")):
        return table
    others = set(table.unused(found))
    read = [column.coded[0] for column in table.columns if column not in others]
    again = np.flatnonzero(pd.DataFrame(dict(enumerate(read))).duplicated())
    if len(again):
        rows = numbered(table.rows[again])
        message = f"Left out, as repeating an earlier row's case, time and status: {rows}."
        account.warn(message, case)
    return table.without(again)


def refuse_other_rows(table: Table, found: dict[str, Any]) -> None:
    """Totals, rows that are commented out, other endpoints and bare formulas can pass for data."""
    first, unused = table.columns[0], set(table.unused(found))
    refuse_unsaved(table, (column for column in table.columns if column not in unused))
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
    endpoints = [table.fields[name] for name in ("paramcd", "param") if name in table.fields]
    meant = {found.get("group"), *found.get("covariates", ()), *table.filters(found)}
    if not {"aval", "cnsr"} <= table.fields.keys() or meant & set(endpoints):
        return
    for column in endpoints:
        if len(set(map(known.status_key, column.texts)) - {""}) > 1:
            name, first = column.name, column.texts[0]
            raise ValueError(
                f"{quote(name)} shows several endpoints ({listing(column.texts)}), and a subject "
                f"has a row for each: choose one, as with where={{{quote(name)}: {quote(first)}}} "
                f"(--where {quote(f'{name}={first}')})"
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
