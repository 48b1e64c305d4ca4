"""Standard layouts, and those that have no status column: two lists, or a column for each group."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from survbook.core.notation import is_marked
from survbook.files import vocabulary as known
from survbook.files.column import Column
from survbook.files.guess.draft import Draft
from survbook.files.messages import names_of, option, quote
from survbook.files.table import Table

GDC = {"time": "days_to_death", "last_seen": "days_to_last_follow_up", "event": "vital_status"}
STSET = {"time": "_t", "event": "_d", "entry": "_t0"}


def standard(draft: Draft) -> Draft:
    """The columns of a file that follows a standard, unless the caller's own choices differ."""
    fields, groups = draft.table.fields, not draft.settled("covariates", "cause")
    status = fields.get("cnsr")
    if status and "aval" in fields and draft.chosen.get("event", status) is status:
        # CNSR is 0 for a failure, and any more is censored.
        reason = "as in a CDISC time-to-event data set"
        if groups and (arm := _first(draft, "trtp", "trt01p", "trta", "trt01a", "arm")):
            draft = draft.decide(reason, group=arm)
        if not draft.settled("end"):
            draft = draft.decide(reason, time=fields["aval"])
        return draft.decide(reason, event=status, count=None, entry=None)
    if set(GDC.values()) <= set(fields) and not draft.settled("time", "start", "end"):
        # There is a row for each treatment of a case.
        reason = "as in a file of the Genomic Data Commons"
        if case := _first(draft, "case_id", "case_submitter_id", "submitter_id"):
            draft = draft.decide(reason, one_row_per=case)
        if not any(column.stems <= known.GROUP for column in draft.table.columns):
            draft = draft.decide(reason, group=None)
        return draft.decide(reason, count=None, entry=None, **{k: fields[GDC[k]] for k in GDC})
    if _is_stset(draft.table, draft.as_names()):
        return draft.decide("as Stata's stset names it", **{k: fields[STSET[k]] for k in STSET})
    return draft


def _first(draft: Draft, *names: str) -> Column | None:
    found = filter(None, map(draft.table.fields.get, names))
    return next((column for column in found if column in draft.free and column.preview), None)


def _is_stset(table: Table, settled: Mapping[str, Any]) -> bool:
    own = (settled[k] == STSET.get(k) for k in ("time", "event", "start", "end") if k in settled)
    return all(own) and set(STSET.values()) <= set(table.fields)


def stset_filter(table: Table, named: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """The filter for the rows that Stata's stset has kept, if it has excluded any."""
    kept = table.fields.get("_st")
    if kept and _is_stset(table, named) and not kept.truth.all():
        return {} if kept.name in named.get("where", ()) else {kept.name: ("1",)}
    return {}


def fates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns of numbers that are named for failures, and those named for survivors."""
    named = [c for c in columns if c.stems & known.OF_FAILURES or known.names_survivors(c.name)]
    numeric = [column for column in named if column.spans or not column.preview]
    censored = [column for column in numeric if known.names_survivors(column.name)]
    return [column for column in numeric if column not in censored], censored


def _of_its_row(second: Column, first: Column, ragged: bool) -> bool:
    """Whether numbers named for survivors may be codes or counts, at the time beside them."""
    x, least = second.glance[second.glance >= 0], np.nanmin(first.glance, initial=np.inf)
    timed = [c.stems & known.TIME or known.unit_of(c.name) for c in (first, second)]
    if not (len(x) and first.preview and second.whole and timed[0]) or timed[1]:
        return False
    left = second.stems & known.REMAINING and (np.diff(x) <= 0).all() and x[-1] < x[0]
    small = 4 * x.max() < least if ragged else x.max() < max(least, 10)
    return bool(left or small or known.names_a_number(second.name))


def side_by_side(draft: Draft) -> Draft:
    """A list of failure times beside a list of suspension times, in rows that mean nothing."""
    if draft.settled("event") or len(draft.table.unused(draft.chosen)) < len(draft.table.columns):
        return draft
    failed, censored = ([c for c in found if c.preview or c.role] for found in fates(draft.free))
    lists = [*failed, *censored]
    if len(failed) != 1 or len(censored) != 1 or any(c.binary or c.dated for c in lists):
        return draft
    first, second = lists
    others = [column for column in draft.free if column.preview and column not in lists]
    if any(
        c.role or c.worded or c.stems & known.PERHAPS_TIME or c.spans and not c.counts_rows
        for c in others
    ):
        return draft
    ragged = any(column.missing.any() for column in lists)
    # With gaps, or other facts beside them, the two times of a row may be one subject's.
    paired = any(c.preview and c.missing.any() and not c.ends_early for c in lists)
    paired |= bool(others) and ("suspen" not in second.name.casefold() or not second.spans)
    falling = not ragged and (np.diff(second.glance) <= 0).all() and second.glance[-1] < 2
    followed = second.stems & {"last", "follow", "followup"}
    if paired or falling or followed or known.units_differ(first.name, second.name):
        return draft
    if _of_its_row(second, first, ragged):
        if second.keys <= {"0", "1", "2"} or draft.settled("failure", "censored"):
            return draft
        raise ValueError(
            f"{quote(second.name)} may hold times, statuses or counts. For times, add 'time' to "
            f"its name. For statuses, say which mean a failure with {option('failure')}. For "
            "counts, use the columns 'Time', 'Failed' and 'Censored'"
        )
    if not ragged and second.stems & known.OPEN:
        draft = draft.doubting(
            f"{names_of(lists)} are read as two lists of different subjects. If each row is one "
            "subject, give the earlier time of the two, and a status.",
            second,
        )
    reason = "the names show two lists of different subjects"
    return draft.decide(reason, time=first, survivors=second, count=None)


def column_for_each_group(draft: Draft) -> Draft:
    """As GraphPad Prism has it: 1 or 0 under the subject's own group, and blanks under the rest."""
    if draft.settled("event", "group"):
        return draft
    if any(c.role == "event" and c.binary and not c.missing.any() for c in draft.free):
        return draft
    groups = [
        c for c in draft.free if (c.binary or not c.preview) and c.missing.any() and not c.empty
    ]
    if len(groups) < 2 or any(column.worded for column in draft.table.columns):
        return draft
    # Prism marks a value that is to be excluded with *.
    texts = {text for c in groups for text in c.texts if not known.MISSING.fullmatch(text)}
    codes = {text if is_marked(text) else known.status_key(text) for text in texts}
    filled = np.sum([~column.missing for column in groups], axis=0)
    outcomes = [c for c in groups if c.role == "event" and known.familiar(c.name)]
    if not codes <= {"0", "1"} or outcomes or 2 * (filled > 1).sum() >= len(filled):
        return draft
    if "0" not in codes or filled.max() > 1:
        draft = draft.doubting(
            f"{names_of(groups)} are read as groups, and each 1 or 0 under them as one subject, "
            f"failed or censored. If one of them is the status, name it with {option('event')}."
        )
    reason = "each row has a 1 or a 0 under its own group, as in GraphPad Prism"
    draft = draft.decide(reason, group_columns=tuple(groups))
    if draft.settled("failure", "censored"):
        return draft
    return draft.decide("as in GraphPad Prism", failure=("1",), censored=("0",))
