"""From a table and a plan to the data. All is checked and converted here, and nothing guessed."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbook.core.inspections import Inspections
from survbook.core.sample import Sample
from survbook.files.apply import intervals, labels, lifetimes, rows, values
from survbook.files.apply.account import Account, Reading
from survbook.files.apply.arrange import arrange
from survbook.files.plan import Plan
from survbook.files.table import Table


def apply(table: Table, plan: Plan) -> Reading[Any]:
    """The Sample or Inspections in a table, with an account of how it was read."""
    account, whole = Account(plan, table), len(table.rows)
    table = rows.kept_rows(table, plan["where"] or {}, account)
    set_aside = whole - len(table.rows)
    account.table = rows.without_repeats(account, table)
    rows.refuse_other_rows(account.table, account.found)
    roles, covariates = arrange(account, account.found)
    counts = values.read_sizes(account, roles["count"]) if "count" in roles else None
    kind, read = (Sample, lifetimes) if plan["kind"] == "sample" else (Inspections, intervals)
    arrays = read.read(account, roles, counts)
    if "group" in roles:
        arrays["group"] = labels.read_groups(account, roles["group"])
    categories = {column.name for column in account.found.get("categories", ())}
    measured = {
        name: labels.read_covariate(account, column, column.name in categories)
        for name, column in covariates.items()
    }
    if (own := covariates.get("group")) and "group" in roles and own.name == roles["group"].name:
        measured["group"] = arrays["group"]  # A regression knows the group by this name.
    rows.doubt_repeated_subjects(account)
    if counts is not None:
        each = np.arange(len(counts)).repeat(counts)
        arrays = {name: array[each] for name, array in arrays.items()}
        measured = {name: array[each] for name, array in measured.items()}
    return account.reading(kind(**arrays, covariates=measured), roles, set_aside)
