"""Which rows a plan keeps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.files.apply.account import Account
from survbook.files.column import Column
from survbook.files.messages import listing, numbered, option, quote
from survbook.files.table import Table
from survbook.files.vocabulary import MISSING


def _loosely(text: str) -> str | float:
    """A value without its case, or as a number. All that are missing are alike."""
    if MISSING.fullmatch(text):
        return ""
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return text.casefold()


def _holding(account: Account | None, column: Column, wanted: Sequence[str]) -> Array:
    """Which rows hold one of some values: as written if any does, or else in another spelling."""
    column.refuse_unsaved()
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


def kept_rows(account: Account | None, table: Table, where: Mapping[str, Sequence[str]]) -> Table:
    """The rows that pass every filter."""
    kept = np.ones(len(table.rows), bool)
    for name, wanted in where.items():
        column = table.column("where", name)
        assert column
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
    if not account.plan["one_row_per"]:
        return table
    others = set(table.unused(table.resolve(account.plan.choices)))
    read = [column.coded[0] for column in table.columns if column not in others]
    again = np.flatnonzero(pd.DataFrame(dict(enumerate(read))).duplicated())
    if len(again):
        rows = numbered(table.rows[again])
        message = f"Left out, as repeating an earlier row's case, time and status: {rows}."
        account.warn(message, table.column("one_row_per", account.plan["one_row_per"]))
    return table.without(again)
