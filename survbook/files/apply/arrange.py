"""Every layout, brought to one form: a column for each role, and a row for each subject."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.core.notation import is_marked
from survbook.files.apply.account import Account, Roles
from survbook.files.apply.values import read_tally
from survbook.files.column import Column
from survbook.files.messages import names_of, numbered, quote


def arrange(account: Account, found: dict[str, Any]) -> tuple[Roles, dict[str, Column]]:
    """The roles, and the covariates by name.

    Where the layout itself says who failed, the role `failed` holds true or false.
    """
    roles = {key: column for key, column in found.items() if isinstance(column, Column)}
    covariates = dict(
        zip(account.plan["covariates"] or (), found.get("covariates", ()), strict=True)
    )
    covariates = {c.name if name.isdecimal() else name: c for name, c in covariates.items()}
    if "last_seen" in roles:
        clock = "time" if "time" in roles else "end"
        roles["failed_at"] = roles[clock]
        roles[clock].refuse_unknown()
        roles[clock] = roles[clock].or_else(roles.pop("last_seen"))
    if dated := roles.get("event_date"):
        dated.refuse_unknown()
        roles["event"] = dated.holding(np.where(dated.missing, "no date", "a date").astype(object))
        roles["failed"] = dated.holding(~dated.missing)
    if "survivors" in roles:
        rows, made = _two_lists(roles["time"], roles["survivors"])
    elif "number_failed" in roles:
        rows, made = _tallies(account, found)
    elif "group_columns" in found:
        rows, made = _column_for_each_group(found["group_columns"])
    else:
        return roles, covariates
    roles = {key: column.take(rows) for key, column in roles.items()} | made
    return roles, {name: column.take(rows) for name, column in covariates.items()}


def _stack(columns: Sequence[Column]) -> tuple[Array, Column, Column]:
    """A row for each filled cell of some columns: its position, the cell, and its column's name."""
    for column in columns:
        column.refuse_unknown()
    which, rows = np.nonzero([~column.missing for column in columns])
    if not len(rows):
        raise ValueError(f"there is no subject in {names_of(columns)}")
    cells = pd.concat([column.cells[~column.missing].astype(object) for column in columns])
    names = np.array([column.name for column in columns], object)[which]
    stacked = Column(" and ".join(column.name for column in columns), cells.infer_objects())
    return rows, replace(stacked, decimal=columns[0].decimal), stacked.holding(names)


def _first_failed(first: Column, names: Column) -> Roles:
    failed = np.arange(len(names.cells)) < (~first.missing).sum()
    return {"event": names, "failed": names.holding(failed)}


def _two_lists(failures: Column, survivors: Column) -> tuple[Array, Roles]:
    rows, times, names = _stack([failures, survivors])
    return rows, {"time": times} | _first_failed(failures, names)


def _column_for_each_group(groups: Sequence[Column]) -> tuple[Array, Roles]:
    """As GraphPad Prism has it: 1 or 0 under the subject's own group, and blanks under the rest."""
    remedy = f"put 1 (failed) or 0 (censored) under one of {names_of(groups)}"
    if (bare := np.all([column.missing for column in groups], axis=0)).any():
        raise ValueError(f"there is no status in {numbered(groups[0].cells.index[bare])}: {remedy}")
    rows, statuses, names = _stack(groups)
    statuses.refuse(statuses.matches(is_marked), "has a value that is marked as excluded", remedy)
    return rows, {"event": statuses, "group": names}


def _tallies(account: Account, found: dict[str, Any]) -> tuple[Array, Roles]:
    """For each time, how many failed, and how many were censored or were inspected."""
    inspected = found.get("number_inspected")
    parts = [found["number_failed"], *([inspected] if inspected else found["number_censored"])]
    counts = [read_tally(account, column) for column in parts]
    if inspected:
        counts[1] -= counts[0]
        parts[0].refuse(counts[1] < 0, f"exceeds {quote(inspected.name)}", "correct it")
        _doubt_same_units(account, parts, *counts)
    elif account.plan["kind"] == "sample":
        _doubt_running_total(account, parts[0], counts[0])
    for column in found.get("number_at_risk", ()):
        _check_at_risk(account, column, np.sum(counts, axis=0))
    filled = [c.holding(np.where(n > 0, n, np.nan)) for c, n in zip(parts, counts, strict=True)]
    rows, sizes, names = _stack(filled)
    return rows, {"count": sizes} | _first_failed(filled[0], names)


def _doubt_same_units(account: Account, parts: list[Column], failed: Array, sound: Array) -> None:
    """Each inspection may be of those that passed the last, or of all the units again."""
    total = failed + sound
    again = not np.diff(total).any() and (np.diff(failed) >= 0).all()
    if len(total) > 1 and (again or (total[1:] == sound[:-1]).all()):
        account.warn(
            f"{names_of(parts)} are read as other units at each time. If the same units were "
            "inspected again, give the two inspections between which each failed.",
            parts[1],
        )


def _doubt_running_total(account: Account, column: Column, failed: Array) -> None:
    if len(set(failed)) > 3 and (np.diff(failed) >= 0).all():
        account.warn(
            f"{quote(column.name)} never falls. It is read as the new failures at each time, "
            "which is wrong if it is a running total.",
            column,
        )


def _check_at_risk(account: Account, column: Column, leaving: Array) -> None:
    """Every subject must be counted once: as failed, or as censored."""
    left = read_tally(account, column)
    # It may count those before each time's losses, or after them; and start again by groups.
    after = left - leaving if (left >= leaving).all() and left[-1] else left
    last = np.append(np.diff(left) > 0, True)
    remedy = "add those who were left at the end to the censored of the last time"
    column.refuse(last & (after > 0), "leaves subjects unaccounted for", remedy)
    account.notes.append(f"{quote(column.name)} served only to check that none is left over.")
