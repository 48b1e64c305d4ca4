"""Cautions about a guess that the names of columns, or the other sheets, give reason for."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from survbook.files import vocabulary as known
from survbook.files.column import Column
from survbook.files.guess.draft import Draft
from survbook.files.load.layout import holds_times
from survbook.files.messages import names_of, option, quote

#: A number with a slip of the finger in it, as against a name such as T1.
MISTYPED = re.compile(r"(?![tTxXyYV]\d$)(?=.*\d)([\W\dlIOoS]+|[\W\d]*\w[\W\d]*)")
Doubts = Iterator[tuple[str, Column | None]]


def about_names(draft: Draft) -> Draft:
    """With every caution."""
    found = list(_other_sheets(draft))
    if draft["time"] and draft["kind"] != "inspections":
        found += [*_time(draft), *_status(draft)]
    for message, column in found:
        draft = draft.doubting(message, column)
    return draft


def _time(draft: Draft) -> Doubts:
    column, name = draft.clock, quote(draft.clock.name)
    if "age" in column.stems and not (draft["entry"] or draft["count"] or draft["number_failed"]):
        watched = "with everyone watched from age 0. An age on joining a study is not that."
        yield f"{name} is taken as the age at failure or when last seen, {watched}", column
    if draft.named("time"):
        return
    if column.stems & {"inspection", "inspected"}:
        remedy = f"If a failure was only found then, use read_inspections, with {option('high')}."
        yield f"{name} is taken as the exact time of each failure. {remedy}", column
    if (row := draft.table.header) and MISTYPED.fullmatch(column.name):
        yield f"{name} in row {row} is taken as a heading: correct it, if it is a time.", column


def _status(draft: Draft) -> Doubts:
    time, status = draft.clock, draft["event"]
    if draft.named("event") or draft.reshaped:
        return
    if not status and (group := draft["group"]) and not draft.named("group"):
        doubt = f"There is no status, and {quote(group.name)} is read as groups."
        if group.spoken or (group.numeric and not group.repeats.any()):
            yield f"{doubt} To confirm that, name it with {option('group')}.", group
    if not status:
        return
    if known.endpoints_differ(time.name, status.name, status.keys):
        remedy = f"Name the status that goes with these times with {option('event')}."
        yield f"{names_of([time, status])} are named for different endpoints. {remedy}", status
    # "Day" heads a diary, where "days" heads the subjects' own times.
    diary = known.FAILED if time.stems & known.PERHAPS_TIME - {"t", "age"} else set()
    counted = status.stems & ({"deaths", "failures", "events", "number"} | diary)
    if counted and len(time.glance) > 2 and len(set(np.diff(time.glance))) == 1:
        remedy = "add a column 'Censored' with the numbers who left or survived."
        doubt = f"If {quote(status.name)} counts the failures at each time, {remedy}"
        yield f"Each row is taken as one subject. {doubt}", status


def _other_sheets(draft: Draft) -> Doubts:
    table = draft.table
    names = {column.name for column in table.columns if table.sheets and column.identifier}
    status = draft["event"] or draft.named("event") or draft.reshaped or draft["low"]
    for sheet, rows in table.sheets.items():
        # One that shares only the subjects' identifier holds more facts, perhaps the status.
        top = next((set(row) for row in rows if names & set(row)), set())
        facts = top and draft.clock.name not in top
        if not status if facts else holds_times(rows, 3 if status else 1):
            remedy = f"put all on one sheet; otherwise name the one to read with {option('sheet')}."
            doubt = f"The {sheet} also holds data, and is not read."
            yield f"{doubt} If they belong to this sample, {remedy}", None
