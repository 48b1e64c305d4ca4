"""From a table to a plan. This is the only place that guesses, and every guess has its reason."""

from __future__ import annotations

from typing import Any

from survbook.files.apply.rows import kept_rows
from survbook.files.guess import bounds, coding, columns, doubts, entry, shapes, tallies, times
from survbook.files.guess.draft import Draft
from survbook.files.messages import INSPECTED
from survbook.files.plan import Plan, check_together
from survbook.files.table import Table


def guess(table: Table, kind: str | None = None, **named: Any) -> Plan:
    """A plan for the kind of data asked for, or for whichever kind the table holds."""
    check_together(named, kind)
    excluded = shapes.stset_filter(table, named)
    table = kept_rows(table, where := named.get("where", {}) | excluded)
    draft = Draft(table, table.resolve(named))
    if excluded:
        draft = draft.moved("where").decide("stset has excluded the others", where=where)
    why, inspected = "", kind == "inspections" or draft.settled("low", "high")
    if not inspected:
        draft, why = _sample(draft)
        if why and kind == "sample":
            raise ValueError(f"{why}: {INSPECTED}")
    if inspected or why:
        draft = _inspections(draft.decide(why, kind="inspections"))
    draft = columns.find_categories(columns.find_units(draft))
    draft = doubts.about_names(entry.doubt_unread_entry(draft))
    form = {"sheet": table.sheet, "separator": table.separator}
    form = {key: value for key, value in form.items() if value}
    draft = draft.decide("from the file's layout", header=table.named, **form)
    choices = draft.as_names()
    # A covariate keeps the caller's own spelling, which is what a formula will use.
    if "covariates" in named:
        pairs = zip(named["covariates"], choices["covariates"], strict=True)
        choices["covariates"] = [found if given.isdecimal() else given for given, found in pairs]
    return Plan(choices, draft.reasons, doubts=draft.doubts)


def with_categories(table: Table, plan: Plan, added: list[str]) -> Plan:
    """A plan that also says which of some covariates, added to it by the caller, hold labels."""
    table = kept_rows(table, plan["where"] or {})
    draft = columns.find_categories(Draft(table, table.resolve({"covariates": added})))
    found = [*(plan["categories"] or ()), *draft.as_names().get("categories", ())]
    return Plan({**plan.choices, "categories": found}, draft.reasons)


def _sample(draft: Draft) -> tuple[Draft, str]:
    """The columns of a Sample; or as much as holds, and why the table has inspections."""
    check_together(draft.as_names(), "sample")
    draft = standard = shapes.side_by_side(shapes.standard(coding.status_from_cause(draft)))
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
    draft = bounds.find_times(draft)
    draft = columns.refuse_unread_status(columns.find_others(draft), bounds.status_shown(draft))
    return coding.find_sides(bounds.one_inspection(draft))
