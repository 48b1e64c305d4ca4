"""From a table to a plan. This is the only place that guesses, and every guess has its reason."""

from __future__ import annotations

from typing import Any

from survbook.files.apply.rows import kept_rows
from survbook.files.guess import bounds, coding, columns, entry, shapes, tallies, times
from survbook.files.guess.draft import Draft
from survbook.files.messages import INSPECTED
from survbook.files.plan import Plan, check_together
from survbook.files.table import Table


def guess(table: Table, kind: str | None = None, **named: Any) -> Plan:
    """A plan for the kind of data asked for, or for whichever kind the table holds."""
    check_together(named, kind)
    excluded = shapes.stset_filter(table, named)
    table = kept_rows(table, where := named.get("where", {}) | excluded)
    draft = Draft(table, named | {"where": where})
    if excluded:
        draft.reasons["where"] = "stset has excluded the others"
    if kind == "inspections" or draft.settled("low", "high"):
        _inspections(draft, None)
    elif why := _sample(draft):
        if kind == "sample":
            raise ValueError(f"{why}: {INSPECTED}")
        _inspections(draft, why)
    columns.find_units(draft)
    columns.find_categories(draft)
    entry.doubt_unread_entry(draft)
    form = {"sheet": table.sheet, "separator": table.separator, "header": str(table.named)}
    draft.decide("from the file's layout", **{key: value for key, value in form.items() if value})
    choices = draft.as_names()
    # A covariate keeps the caller's own spelling, which is what a formula will use.
    pairs = zip(named.get("covariates", ()), choices.get("covariates", ()), strict=True)
    choices["covariates"] = [found if given.isdecimal() else given for given, found in pairs]
    return Plan(choices, draft.reasons, doubts=draft.doubts)


def with_categories(table: Table, plan: Plan, saved: Plan) -> Plan:
    """The plan, which now also says which of the covariates added to a saved one hold labels."""
    added = [name for name in plan["covariates"] or () if name not in (saved["covariates"] or ())]
    if not added:
        return plan
    draft = Draft(kept_rows(table, plan["where"] or {}), {"covariates": added})
    columns.find_categories(draft)
    found = [*(plan["categories"] or ()), *draft.as_names().get("categories", ())]
    return Plan({**plan.choices, "categories": found}, draft.reasons)


def _sample(draft: Draft) -> str:
    """Decide the columns of a Sample; or say why the table holds inspections."""
    check_together(draft.as_names(), "sample")
    coding.status_from_cause(draft)
    shapes.standard(draft)
    shapes.two_lists(draft)
    if why := tallies.why_inspected(draft) or bounds.why_bounded(draft):
        return why
    tallies.find_tallies(draft)
    shapes.column_for_each_group(draft)
    times.find_time(draft)
    tallies.refuse_life_table(draft)
    entry.find_entry(draft)
    columns.find_others(draft)
    if why := bounds.why_one_sided(draft):
        return why
    columns.refuse_unread_status(draft)
    columns.doubt_status(draft)
    coding.find_coding(draft)
    return ""


def _inspections(draft: Draft, why: str | None) -> None:
    draft.decide(why, kind="inspections")
    if (late := draft["entry"]) and not draft.named("entry"):  # It was a guess for a Sample.
        draft.move("entry")
        draft.doubts = [doubt for doubt in draft.doubts if doubt.column != late.name]
    bounds.find_times(draft)
    columns.find_others(draft)
    if not bounds.status_shown(draft):
        columns.refuse_unread_status(draft)
    bounds.one_inspection(draft)
    coding.find_sides(draft)
