"""Every layout, brought to one form: a column for each role, and a row for each subject."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.core.notation import is_marked
from survbook.files.apply.account import Account, Roles
from survbook.files.apply.values import read_tally
from survbook.files.column import Column
from survbook.files.messages import names_of, numbered, quote


def arrange(account: Account) -> tuple[Roles, dict[str, Column]]:
    """The roles, and the covariates by name.

    Where the layout itself says who failed, the role `failed` holds true or false.
    """
    roles = {key: column for key, column in account.found.items() if isinstance(column, Column)}
    named = zip(account.plan["covariates"] or (), account.found.get("covariates", ()), strict=True)
    covariates = {column.name if name.isdecimal() else name: column for name, column in named}
    if "last_seen" in roles:
        roles["failed_at"] = roles[clock := "time" if "time" in roles else "end"].if_known()
        roles[clock] = roles[clock].or_else(roles.pop("last_seen"))
    if dated := roles.get("event_date"):
        roles["failed"] = dated.holding(~dated.if_known().missing)
        roles["event"] = dated.holding(np.where(dated.missing, "no date", "a date").astype(object))
    if "survivors" in roles:
        rows, made = _stack([roles["time"], roles["survivors"]], "time", "event")
    elif "number_failed" in roles:
        rows, made = _stack(_tallies(account, roles), "count", "event")
    elif groups := account.found.get("group_columns"):
        rows, made = _stack(groups, "event", "group")
        remedy = f"put 1 (failed) or 0 (censored) under one of {names_of(groups)}"
        if len(bare := account.table.rows.delete(rows)):
            raise ValueError(f"there is no status in {numbered(bare)}: {remedy}")
        made["event"].refuse(made["event"].matches(is_marked), "is marked as excluded", remedy)
    else:
        return roles, covariates
    roles = {key: column.take(rows) for key, column in roles.items()} | made
    return roles, {name: column.take(rows) for name, column in covariates.items()}


def _stack(columns: Sequence[Column], cell: str, name: str) -> tuple[Array, Roles]:
    """The position of each filled cell of some columns; and a role for it, and one for its name."""
    which, rows = np.nonzero([~column.if_known().if_unmerged().missing for column in columns])
    if not len(rows):
        raise ValueError(f"there is no subject in {names_of(columns)}")
    cells = pd.concat([column.cells[~column.missing].astype(object) for column in columns])
    stacked = Column(" and ".join(column.name for column in columns), cells.infer_objects())
    names = stacked.holding(np.array([column.name for column in columns], object)[which])
    made = {cell: replace(stacked, decimal=columns[0].decimal), name: names}
    return rows, made | ({"failed": names.holding(which == 0)} if name == "event" else {})


def _tallies(account: Account, roles: Roles) -> list[Column]:
    """For each time, how many failed and how many did not, with a blank for none."""
    first, inspected = roles["number_failed"], roles.get("number_inspected")
    parts = [first, *([inspected] if inspected else account.found["number_censored"])]
    counts = np.array([read_tally(account, column) for column in parts])
    rising = (np.diff(counts[0]) >= 0).all()
    if inspected:
        # Each inspection may be of all the units again, or of those that passed the last.
        total, sound = counts[1].copy(), counts[1] - counts[0]
        first.refuse(sound < 0, f"exceeds {quote(inspected.name)}", "correct it")
        counts[1], again = sound, (rising and np.ptp(total) == 0) or (total[1:] == sound[:-1]).all()
        if len(total) > 1 and again:
            doubt = "If the same units were inspected again, give each one's two bounds."
            account.warn(inspected, f"is read as other units at each time. {doubt}")
    elif rising and len(set(counts[0])) > 3 and account.plan["kind"] == "sample":
        account.warn(first, "is read as new failures, which is wrong if it is a running total.")
    for column in account.found.get("number_at_risk", ()):
        left, leaving = read_tally(account, column), counts.sum(axis=0)
        # It may count those before each time's losses, or after them; and start again by groups.
        after = left - leaving if (left >= leaving).all() and left[-1] else left
        remedy = "add those who were left at the end to the censored of the last time"
        last = np.append(np.diff(left) > 0, True)
        column.refuse(last & (after > 0), "leaves subjects unaccounted for", remedy)
    return [c.holding(np.where(n > 0, n, np.nan)) for c, n in zip(parts, counts, strict=True)]
