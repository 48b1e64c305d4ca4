"""From a table to a plan. This is the only place that guesses, and every guess has its reason."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from survbook.core.warnings import ReadingWarning
from survbook.files.apply.rows import kept_rows
from survbook.files.column import Column
from survbook.files.guess import (
    bounds,
    coding,
    columns,
    doubts,
    entry,
    inspected,
    shapes,
    tallies,
    times,
)
from survbook.files.guess.draft import Draft
from survbook.files.messages import INSPECTED, listing, option, quote
from survbook.files.plan import STATUS_KEYS, Plan, check_together
from survbook.files.table import Table

TIME_KEYS = ("time", "start", "end", "last_seen", "low", "high")


@dataclass(frozen=True)
class Guess:
    """A plan, with the cautions about it and the line that announces it, if one is due."""

    plan: Plan
    doubts: tuple[ReadingWarning, ...] = ()
    line: str | None = None


def guess(table: Table, kind: str | None = None, **named: Any) -> Guess:
    """A plan for the kind of data asked for, or for whichever kind the table holds."""
    check_together(named, kind)
    where = named.get("where", {})
    excluded = shapes.stset_filter(table, named)
    table = kept_rows(None, table, where | excluded)
    draft = Draft(table, table.resolve(named))
    if excluded:
        draft = draft.moved("where").decide("stset has excluded the others", where=where | excluded)
    why = ""
    if kind != "inspections" and not draft.settled("low", "high"):
        draft, why = _sample(draft)
        if why and kind == "sample":
            raise ValueError(f"{why}: {INSPECTED}")
    if kind == "inspections" or why or draft.settled("low", "high"):
        draft = _inspections(draft.decide(why, kind="inspections"))
    draft = columns.find_categories(columns.find_units(draft))
    draft = doubts.about_names(entry.doubt_unread_entry(draft))
    choices = draft.as_names()
    # A covariate keeps the caller's own spelling, which is what a formula will use.
    if "covariates" in named:
        pairs = zip(named["covariates"], choices["covariates"], strict=True)
        choices["covariates"] = [found if given.isdecimal() else given for given, found in pairs]
    form = {"sheet": table.sheet, "separator": table.separator, "header": table.named}
    form = {key: value for key, value in form.items() if value is not None and key not in named}
    reasons = dict.fromkeys(form, "from the file's layout") | {**draft.reasons}
    return Guess(Plan(form | choices, reasons), draft.doubts, _announcement(draft))


def with_categories(table: Table, plan: Plan, added: list[str]) -> Plan:
    """A plan that also says which of some covariates, added to it by the caller, hold labels."""
    table = kept_rows(None, table, plan["where"] or {})
    draft = columns.find_categories(Draft(table, table.resolve({"covariates": added})))
    found = [*(plan["categories"] or ()), *draft.as_names().get("categories", ())]
    return Plan({**plan.choices, "categories": found}, draft.reasons)


def _sample(draft: Draft) -> tuple[Draft, str]:
    """The columns of a Sample; or as much as holds, and why the table has inspections."""
    if draft["time"] and draft["start"]:
        raise ValueError(f"give {option('time')} or {option('start')}, not both")
    draft = coding.status_from_cause(draft)
    draft = standard = shapes.side_by_side(shapes.stset(shapes.gdc(shapes.cdisc(draft))))
    if why := tallies.why_inspected(draft):
        return standard, why
    draft = tallies.find_tallies(draft)
    if why := bounds.why_bounded(draft):
        return standard, why
    draft = times.find_time(shapes.column_for_each_group(draft))
    tallies.refuse_life_table(draft)
    draft = columns.find_others(entry.find_entry(draft))
    if why := bounds.why_one_sided(draft):
        return draft, why
    return coding.find_coding(columns.refuse_unread_status(draft)), ""


def _inspections(draft: Draft) -> Draft:
    draft = inspected.find_times(draft)
    draft = columns.refuse_unread_status(columns.find_others(draft), inspected.status_shown(draft))
    return coding.find_sides(inspected.one_inspection(draft))


def _identifies(draft: Draft, column: Column) -> bool:
    first = column is draft.table.columns[0]
    return column.names_rows or column.name.endswith("ID") or (first and column.counts_rows)


def _announcement(draft: Draft) -> str | None:
    """The guess at the time or the status, if columns other than identifiers are left unread."""
    keys = [key for key in (*TIME_KEYS, *STATUS_KEYS) if key in draft.reasons]
    if draft["low"] and not draft["event"]:
        keys = [key for key in keys if key != "event"]  # Two bounds say who failed.
    free = (c for c in draft.free if c not in draft.filters) if keys else ()
    if not (unread := [c.name for c in free if not (_identifies(draft, c) or c.empty)]):
        return None
    names = draft.as_names()
    keys += [key for key in ("entry", "group", "count") if key in draft.reasons and draft[key]]
    guessed = ", ".join(
        f"{key}={listing(names[key]) if key == 'group_columns' else quote(names[key] or 'none')}"
        for key in keys
    )
    return (
        f"Guessed {guessed}, and did not read {listing(unread, 30)}. To confirm that, name the "
        f"time and the status, or pass a plan."
    )
