"""From a table and a plan to the data. All is checked and converted here, and nothing guessed."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbook.core.inspections import Inspections
from survbook.core.sample import Sample
from survbook.files.apply import intervals, labels, lifetimes, rows, values
from survbook.files.apply.account import Reading
from survbook.files.apply.arrange import arrange
from survbook.files.plan import Plan
from survbook.files.table import Table


def apply(table: Table, plan: Plan) -> Reading[Any]:
    """The Sample or Inspections in a table, with an account of how it was read."""
    account = rows.subjects(table, plan)
    roles, covariates = arrange(account)
    counts = values.read_sizes(account, roles["count"]) if "count" in roles else None
    kind, layout = (Sample, lifetimes) if plan["kind"] == "sample" else (Inspections, intervals)
    arrays = layout.read(account, roles, counts)
    if "group" in roles:
        arrays["group"] = labels.read_groups(account, roles["group"])
    measured = {name: labels.read_covariate(account, c) for name, c in covariates.items()}
    if (own := covariates.get("group")) and "group" in roles and own.name == roles["group"].name:
        measured["group"] = arrays["group"]  # A regression knows the group by this name.
    if counts is not None:
        each = np.arange(len(counts)).repeat(counts)
        arrays = {name: array[each] for name, array in arrays.items()}
        measured = {name: array[each] for name, array in measured.items()}
    return account.reading(kind(**arrays, covariates=measured), roles, values.unit(account, roles))
