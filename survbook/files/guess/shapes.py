"""Standard layouts, and those that have no status column: two lists, or a column for each group."""

from __future__ import annotations

import numpy as np

from survbook.files import vocabulary as known
from survbook.files.column import Column
from survbook.files.guess.draft import Draft
from survbook.files.messages import option, quote
from survbook.files.plan import Choices
from survbook.files.table import Table

GDC = {"time": "days_to_death", "last_seen": "days_to_last_follow_up", "event": "vital_status"}
STSET = {"time": "_t", "event": "_d", "entry": "_t0"}


def standard(draft: Draft) -> None:
    """Decide the columns of a file that follows a standard, unless the caller's own differ."""
    fields, status = draft.table.fields, draft.table.fields.get("cnsr")
    if status and "aval" in fields and draft.chosen.get("event", status) is status:
        reason = "as in a CDISC time-to-event data set"
        arm = _first(draft, "trtp", "trt01p", "trta", "trt01a", "arm")
        if arm and not draft.settled("covariates", "cause"):
            draft.decide(reason, group=arm)
        if not draft.settled("end"):
            draft.decide(reason, time=fields["aval"])
        draft.decide(reason, event=status, count=None, entry=None)
    elif set(GDC.values()) <= set(fields) and not draft.settled("time", "start", "end"):
        reason = "as in a file of the Genomic Data Commons"
        if case := _first(draft, "case_id", "case_submitter_id", "submitter_id"):
            draft.decide(reason, one_row_per=case)  # There is a row for each treatment of a case.
        if not any(column.stems <= known.GROUP for column in draft.table.columns):
            draft.decide(reason, group=None)
        draft.decide(reason, count=None, entry=None, **{key: fields[GDC[key]] for key in GDC})
    elif _is_stset(draft.table, draft.as_names()):
        draft.decide("as Stata's stset names it", **{key: fields[STSET[key]] for key in STSET})


def _first(draft: Draft, *names: str) -> Column | None:
    found = filter(None, map(draft.table.fields.get, names))
    return next((column for column in found if column in draft.free and column.preview), None)


def _is_stset(table: Table, settled: Choices) -> bool:
    own = (settled[k] == STSET.get(k) for k in ("time", "event", "start", "end") if k in settled)
    return all(own) and set(STSET.values()) <= set(table.fields)


def stset_filter(table: Table, named: Choices) -> dict[str, list[str]]:
    """The filter for the rows that Stata's stset has kept, if it has excluded any."""
    kept = table.fields.get("_st")
    if kept and _is_stset(table, named) and not kept.truth.all():
        return {} if kept.name in named.get("where", ()) else {kept.name: ["1"]}
    return {}


def fates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns of numbers that are named for failures, and those named for survivors."""
    named = [c for c in columns if c.stems & known.OF_FAILURES or known.names_survivors(c.name)]
    numeric = [column for column in named if column.spans or not column.preview]
    censored = [column for column in numeric if known.names_survivors(column.name)]
    return [column for column in numeric if column not in censored], censored


def _lists_times(second: Column, first: Column, ragged: bool) -> bool:
    """Whether numbers named for survivors are times, and not codes or counts beside the first."""
    x, least = second.glance[second.glance >= 0], np.nanmin(first.glance, initial=np.inf)
    timed = [c.stems & known.TIME or known.unit_of(c.name) for c in (first, second)]
    if not (len(x) and first.preview and second.whole and timed[0]) or timed[1]:
        return True
    left = second.stems & known.REMAINING and (np.diff(x) <= 0).all() and x[-1] < x[0]
    small = 4 * x.max() < least if ragged else x.max() < max(least, 10)
    return not (left or small or known.names_a_number(second.name))


def two_lists(draft: Draft) -> None:
    """A list of failure times beside a list of suspension times, in rows that mean nothing."""
    if draft.settled("event") or len(draft.table.unused(draft.chosen)) < len(draft.table.columns):
        return
    failed, censored = ([c for c in found if c.preview or c.role] for found in fates(draft.free))
    if len(failed) != 1 or len(censored) != 1:
        return
    first, second = lists = failed + censored
    others = [column for column in draft.free if column.preview and column not in lists]
    # With gaps, or other facts beside them, the two times of a row may be one subject's.
    paired = any(c.binary or c.preview and c.missing.any() and not c.ends_early for c in lists)
    paired |= any(c.role or c.worded or c.stems & known.PERHAPS_TIME for c in others)
    paired |= any(c.spans and not c.counts_rows for c in others)
    paired |= bool(others) and ("suspen" not in second.name.casefold() or not second.spans)
    paired |= bool(second.stems & {"last", "follow", "followup"})
    ragged = any(column.missing.any() for column in lists)
    falling = not ragged and (np.diff(second.glance) <= 0).all() and second.glance[-1] < 2
    if paired or falling or known.units_differ(first.name, second.name):
        return
    if _lists_times(second, first, ragged):
        draft.decide("the names show two lists", time=first, survivors=second, count=None)
        if not ragged and second.stems & known.OPEN:
            draft.doubt(lists, "two lists of different subjects")
    elif not (second.keys <= {"0", "1", "2"} or draft.settled("failure", "censored")):
        raise ValueError(
            f"{quote(second.name)} may hold times, statuses or counts. For times, add 'time' to "
            f"its name. For statuses, say which mean a failure with {option('failure')}. For "
            "counts, use the columns 'Time', 'Failed' and 'Censored'"
        )


def column_for_each_group(draft: Draft) -> None:
    """As GraphPad Prism has it: 1 or 0 under the subject's own group, and blanks under the rest."""
    statuses = (c for c in draft.free if c.role == "event" and c.binary and not c.missing.any())
    if draft.settled("event", "group") or any(statuses):
        return
    groups = [c for c in draft.free if (c.binary or not c.preview) and c.missing.any()]
    groups = [column for column in groups if not column.empty]
    if len(groups) < 2 or any(column.worded for column in draft.table.columns):
        return
    codes = {known.status_key(t) for c in groups for t in c.texts if not known.MISSING.fullmatch(t)}
    filled = np.sum([~column.missing for column in groups], axis=0)
    outcomes = any(c.role == "event" and known.familiar(c.name) for c in groups)
    if codes <= {"0", "1"} and not outcomes and np.mean(filled > 1) < 1 / 2:
        draft.decide("each row has a 1 or a 0 under its own group", group_columns=tuple(groups))
        if not draft.settled("failure", "censored"):
            draft.decide("as in GraphPad Prism", failure=["1"], censored=["0"])
        if "0" not in codes or filled.max() > 1:
            draft.doubt(groups, "groups, with each 1 or 0 as a subject's status")
