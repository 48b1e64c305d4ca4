"""Which rows a plan keeps, and the refusals and cautions for rows that may not be subjects."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.core.warnings import ReadingWarning
from survbook.files import vocabulary as known
from survbook.files.apply.account import Account
from survbook.files.cells import UNSAVED, tidy
from survbook.files.column import Column
from survbook.files.messages import listing, numbered, option, quote
from survbook.files.plan import Choices, Plan
from survbook.files.table import Table


def refuse_unsaved(table: Table, columns: Iterable[Column]) -> None:
    """Raise if any of some columns of a workbook has a formula that was never computed."""
    remedy = "open the workbook in a spreadsheet program, and save it again"
    for column in () if table.separator or table.typed else columns:
        column.refuse(column.matches(UNSAVED.__eq__), "cannot be read", remedy)


def _loosely(text: str) -> str | float:
    """A value without its case, or as a number. All that are missing are alike."""
    if known.MISSING.fullmatch(text) and text.lower() != "none":  # "None" is also a treatment.
        return ""
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return text.casefold().removesuffix(" 00:00:00")


def _holding(column: Column, wanted: list[str]) -> tuple[Array, list[str]]:
    """Which rows hold one of some values: as written if any does, or else in another spelling.

    Also the values that no row holds, and the texts that are left out though like one that is kept.
    """
    spellings = {t: {_loosely(t), _loosely(column.codes.get(t, t))} for t in column.texts}
    loose = {_loosely(value) for value in wanted if value not in spellings or not value}
    held = {text for text, found in spellings.items() if text in wanted or found & loose}
    seen = set().union(*(spellings[text] for text in held))
    absent = [value for value in wanted if _loosely(value) not in seen]
    alike = [text for text in spellings if text not in held and _loosely(text) in seen]
    return column.matches(held.__contains__), absent + alike


def kept_rows(table: Table, where: Choices) -> Table:
    """The rows that pass every filter, with a note that says how many they are."""
    kept, doubts = np.ones(len(table.rows), bool), list(table.doubts)
    for name, wanted in where.items():
        column = table.column("where", name)
        assert column
        refuse_unsaved(table, [column])
        rows, missed = _holding(column, wanted)
        if not (kept & rows).any():
            others = "" if kept.all() else "in the rows that the other filters keep, "
            raise ValueError(
                f"{option('where')} leaves no rows: {others}{quote(column.name)} holds "
                f"{listing(column.take(kept).texts, 20)}, and not {listing(wanted) or 'nothing'}"
            )
        kept &= rows
        if missed:
            doubt = f"{option('where')} keeps no row with {listing(missed)} in {quote(name)}."
            doubts.append(ReadingWarning(doubt, column=column.name, values=tuple(missed)))
    if filters := ", and ".join(f"{quote(name)} is {listing(v)}" for name, v in where.items()):
        share = f"{kept.sum():,} of {len(kept):,}. That sets aside {(~kept).sum():,}."
        table = replace(table, doubts=doubts).noting(f"Only rows where {filters} are read: {share}")
    return table.without(np.flatnonzero(~kept))


def subjects(table: Table, plan: Plan) -> Account:
    """An account of the rows that pass the filters, with each case of `one_row_per` once."""
    kept = kept_rows(table, plan["where"] or {})
    account = Account(kept, plan, set_aside := len(table.rows) - len(kept.rows))
    unused = set(kept.unused(account.found))
    refuse_unsaved(kept, read := [column for column in kept.columns if column not in unused])
    if case := account.found.get("one_row_per"):
        again = np.flatnonzero(pd.DataFrame(dict(enumerate(c.coded[0] for c in read))).duplicated())
        if len(again):
            account = Account(kept.without(again), plan, set_aside)
            rows = numbered(kept.rows[again])
            account.warn(case, f"repeats a case, its time and its status. Left out: {rows}.")
    _refuse_other_rows(account)
    _doubt_repeated_subjects(account)
    return account


def _doubt_repeated_subjects(account: Account) -> None:
    for column in [*account.unread, *filter(None, [account.found.get("one_row_per")])]:
        if column.stems & known.SUBJECT and column.names_subjects and column.repeats.any():
            again = column.take(column.repeats).texts
            fact = (
                f"repeats in {column.at(column.repeats)} ({quote(again[0])}), yet each row is "
                "taken as another, independent subject. Keep one row for each subject, perhaps "
                f"with {option('where')}."
            )
            account.warn(column, fact, again)


def _refuse_other_rows(account: Account) -> None:
    """Rows that are commented out, totals and other endpoints can pass for subjects."""
    table, first = account.table, account.table.columns[0]
    if table.commented and first is not account.found.get("group"):
        remedy = "delete the row if it is not data, or else the #"
        first.refuse(table.rows.isin(table.commented), "has a # before what may be data", remedy)
    for column in table.margins:
        for cell in map(tidy, column.cells.array[1:][-5:].tolist()):
            # "Total" is also a kind of operation, but then more than one subject has it.
            if known.TOTAL.fullmatch(cell) and (rows := column.matches(cell.__eq__)).sum() == 1:
                remedy = "delete the row, or reword the cell if the row is a subject"
                column.refuse(rows, "marks a summary of other rows", remedy)
    # CDISC's time-to-event data set has a row for each subject and endpoint.
    endpoints = [table.fields[name] for name in ("paramcd", "param") if name in table.fields]
    meant = any(column not in account.unread and not column.empty for column in endpoints)
    for column in endpoints if {"aval", "cnsr"} <= table.fields.keys() and not meant else ():
        if len(set(map(known.status_key, column.texts)) - {""}) > 1:
            name, one = column.name, column.texts[0]
            raise ValueError(
                f"{quote(name)} shows several endpoints ({listing(column.texts)}): choose one, as "
                f"with where={{{quote(name)}: {quote(one)}}} (--where {quote(f'{name}={one}')})"
            )
