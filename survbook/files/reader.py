"""The public calls: load a table, guess a plan for it, and apply the plan."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from survbook.core.arguments import choose
from survbook.core.inspections import Inspections
from survbook.core.sample import Sample
from survbook.core.warnings import warn
from survbook.files.apply import apply
from survbook.files.apply.account import Data, Reading
from survbook.files.guess import guess, with_categories
from survbook.files.load import load
from survbook.files.plan import OPTIONS, Plan, plain

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_sample(
    source: Source,
    time: str | int | None = None,
    event: str | int | None = None,
    group: str | int | None = None,
    count: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    failure: Any = None,
    *,
    entry: str | int | None = None,
    cutoff: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    where: Mapping[str, Any] | None = None,
    covariates: Sequence[str] | str | None = None,
    cause: str | int | None = None,
    censored: Any = None,
    plan: Plan | str | os.PathLike[str] | None = None,
) -> Sample:
    """Read a sample from a text file, a workbook, a Stata, SAS or SPSS file, or a data frame.

    What is named is obeyed, and the rest is guessed from the names and values of the columns.
    If the time or the status is guessed while other columns go unread, one line on the
    ``survbook`` logger says so. Where a file could be read in two ways, a ValueError gives the
    cause, the rows, and the option that settles it. The limits are 500 MB and 20 million
    observations.

    Parameters
    ----------
    time, event, group, count
        Columns, by name or by position from 1. A time may be marked as censored, as in ``6+``.
        `count` says how many subjects a row stands for. For the last three, ``"none"`` says
        that there is no such column.
    start, end
        Columns of dates, in place of `time`. The times are then in days.
    failure
        The status, or a list of those, that means a failure. Every other is censored.
    entry
        For subjects who arrive late, the column of the time (or with `start`, the date) from which
        each was watched; or ``"none"``.
    cutoff
        The date at which subjects with a blank `end` are censored.
    decimal
        ``"."`` or ``","``, where 1,234 or 1.234 leaves it open.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, where 01/02/2024 leaves it open.
    sheet
        The name of a sheet, where several hold data.
    encoding
        For text that is not UTF-8, UTF-16 or Windows-1252.
    where
        The rows to read, as ``{column: value}`` or ``{column: [values]}``.
    covariates
        The columns to keep for a regression. They are never guessed, and none may be missing.
    cause
        The column of each failure's cause. Beside this or `covariates`, groups and counts are
        read only if they are named.
    censored
        The status, or a list of those, that means no failure; ``""`` is a blank. If they are
        values of `cause`, no status column is needed.
    plan
        A plan from `reading_plan`, or the path of a saved one. Nothing is then guessed, and any
        other option replaces the plan's key of that name, but `where` adds to it.

    Examples
    --------
    >>> frame = pd.DataFrame({"Hours": [120, 340, 560], "State": ["F", "S", "F"], "Qty": [1, 4, 2]})
    >>> read_sample(frame)
    Sample(n=7, failures=3)
    """
    return announced(read_with_account(**locals()))


def read_inspections(
    source: Source,
    *,
    low: str | int | None = None,
    high: str | int | None = None,
    time: str | int | None = None,
    event: str | int | None = None,
    group: str | int | None = None,
    count: str | int | None = None,
    start: str | int | None = None,
    failure: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    where: Mapping[str, Any] | None = None,
    covariates: Sequence[str] | str | None = None,
    censored: Any = None,
    plan: Plan | str | os.PathLike[str] | None = None,
) -> Inspections:
    """Read units that were seen only at inspections, from a file or a DataFrame.

    A row has two bounds, or one time with a status of left, right or exact, or a range such as
    ``<5``, ``5-10`` or ``10+``. The files, and the options not listed here, are `read_sample`'s.

    Parameters
    ----------
    low
        The column of the last time seen sound. A blank is 0.
    high
        The column of the first time seen failed. A blank, or inf, is never. Given without `low`,
        it is the time of each unit's one inspection, and the status says what was found.
    time
        The column of one time, or of ranges.
    start
        If the bounds are dates, the column of the date at which each unit's clock starts.

    Examples
    --------
    >>> frame = pd.DataFrame({"Lower": [None, 6, 12], "Upper": [6, 12, None], "Qty": [1, 3, 16]})
    >>> read_inspections(frame)
    Inspections(n=20, exact=0, left_censored=1, interval_censored=3, right_censored=16)
    """
    options = dict(locals())
    data: Inspections = announced(_read(options.pop("source"), "inspections", options))
    return data


def reading_plan(source: Source, **options: Any) -> Plan:
    """How a file would be read: each role with its column, and the reason for each guess.

    The options are those of `read_sample` and `read_inspections`, and the plan is for whichever
    kind of data the file holds. The file is read to prove the plan, with the same refusals and
    warnings. Print the plan, `save` it, edit it, and pass it as ``plan=`` to read another file of
    the same layout with no guessing.

    Examples
    --------
    >>> frame = pd.DataFrame({"Hours": [120, 340], "State": ["F", "S"], "Load": [5.5, 7.0]})
    >>> reading_plan(frame, time="Hours")
    time      'Hours'  named
    event     'State'  guessed: by its name
    group     none     guessed: no column is named as one
    count     none     guessed: no column is named as one
    failure   'F'      guessed: by the words
    censored  'S'      guessed: by the words
    not read: 'Load'
    """
    reading = read_either(source, **options)
    announced(replace(reading, guessed=None))
    return reading.plan


def read_with_account(source: Any, **options: Any) -> Reading[Sample]:
    """As `read_sample`, but return the sample together with how it was read, and say nothing."""
    return _read(source, "sample", options)


def read_either(source: Any, **options: Any) -> Reading[Any]:
    """A Sample or Inspections, whichever the file holds, with the account of how it was read."""
    return _read(source, None, options)


def _read(source: Any, kind: str | None, options: dict[str, Any]) -> Reading[Any]:
    """Load, guess a plan unless one is given, and apply it. A `kind` of None takes either."""
    given = options.pop("plan", None)
    for name in options:
        choose(dict.fromkeys(sorted({*OPTIONS, "plan"})), name, "option")
    named = {key: plain(key, value) for key, value in options.items() if value is not None}
    if given is None:
        table = load(source, named)
        plan = guess(table, kind, **named)
    else:
        plan = (saved := Plan.of(given)).amended(named)
        if kind not in (None, held := plan["kind"]):
            raise ValueError(f"the plan's 'kind' is {held}: read it with read_{held}")
        table = load(source, plan.choices)
        if table.header and plan["header"] == "false":
            raise ValueError(f"the plan's 'header' is false, but row {table.header} looks like one")
        plan = with_categories(table, plan, saved)
    reading = apply(table, plan)
    if plan["high"] and not (plan["low"] or "high" in named):
        # Each unit's one inspection is reported as its time, unless the caller called it `high`.
        others = dict(reading.columns)
        reading = replace(reading, columns={"time": others.pop("high"), **others})
    return reading


def announced(reading: Reading[Data]) -> Data:
    """The data alone, after the line that says what was guessed and a warning for each caution."""
    if reading.guessed:
        logging.getLogger("survbook").warning("%s", reading.guessed)
    for warning in reading.warnings:
        warn(warning)
    return reading.sample
