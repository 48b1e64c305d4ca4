"""Layouts other than one time and one status to a row, each brought to that form."""

from __future__ import annotations

import numpy as np
import pandas as pd

from survbook.core.notation import is_marked
from survbook.files import vocabulary as known
from survbook.files.table import Chosen, Column, Table, listing, names_of, option, quote


def _by_name(table: Table) -> dict[str, Column]:
    return {c.name.casefold().rpartition(".")[2].replace(" ", "_"): c for c in table.columns}


def cdisc(table: Table, chosen: Chosen) -> None:
    """CDISC's time-to-event data set, in which CNSR is 0 for a failure and any more is censored."""
    named = _by_name(table)
    status = named.get("cnsr")
    if not (status and "aval" in named) or chosen.get("event", status) is not status:
        return
    for endpoint in filter(None, map(named.get, ["paramcd", "param"])):
        kinds = set(map(known.status_key, endpoint.coded[1])) - {""}
        if len(kinds) > 1 and endpoint is not chosen.get("group"):
            raise ValueError(
                f"{quote(endpoint.name)} shows several endpoints ({listing(endpoint.coded[1])}), "
                "and a subject has a row for each: keep the rows of one endpoint"
            )
    if all(key.isdecimal() for key in status.keys):
        status.failure = "0"
    arms = map(named.get, ["trtp", "trt01p", "trta", "trt01a", "arm"])
    found: Chosen = {"event": status, "count": None, "entry": None}
    if arm := next((column for column in arms if column and column.preview), None):
        found["group"] = arm
    chosen |= found | chosen | ({} if {"time", "end"} & set(chosen) else {"time": named["aval"]})


def gdc(table: Table, chosen: Chosen) -> None:
    """A clinical file of the Genomic Data Commons, which has a row for each treatment of a case."""
    named = {name.replace("followup", "follow_up"): c for name, c in _by_name(table).items()}
    needed = ["days_to_death", "days_to_last_follow_up", "vital_status"]
    if not set(needed) <= set(named) or {"time", "start", "end"} & set(chosen):
        return
    death, seen, status = map(named.__getitem__, needed)
    found: Chosen = {"event": status, "count": None, "entry": None}
    chosen |= found | chosen | {"time": join(table, death, seen)}
    if not any(column.stems <= known.GROUP for column in table.columns):
        chosen.setdefault("group", None)
    if case := next(
        filter(None, map(named.get, ["case_id", "case_submitter_id", "submitter_id"])), None
    ):
        read = [case, *filter(None, chosen.values())]
        again = pd.DataFrame({i: c.coded[0] for i, c in enumerate(read)}).duplicated().to_numpy()
        if again.any():
            table.cautions.append(
                f"Left out, as repeating an earlier row's case, time and status: {table.at(again)}."
            )
            table.take(np.flatnonzero(~again), chosen["time"])


def stset(table: Table, chosen: Chosen) -> None:
    """The columns that Stata's stset adds."""
    named = _by_name(table)
    if {"_t", "_d", "_t0"} <= set(named) and not {"time", "start", "end", "event"} & set(chosen):
        chosen |= {"time": named["_t"], "event": named["_d"], "entry": named["_t0"]} | chosen


def join(table: Table, failed: Column, seen: Column) -> Column:
    """One column from a time or date of failure, blank for survivors, and one of last follow-up."""
    table.refuse_unknown(failed)
    kind = failed.cells.dtype if failed.cells.dtype == seen.cells.dtype != "category" else object
    cells = failed.cells.astype(kind).where(~failed.missing, seen.cells.astype(kind).array)
    return Column(f"{failed.name}, or else {seen.name}", cells, (failed, seen))


def stack(table: Table, columns: list[Column]) -> tuple[Column, Column]:
    """Give each filled cell of these columns a row of its own. Return the cells and their names."""
    for column in columns:
        table.refuse_unknown(column)
    which, rows = np.nonzero([~column.missing for column in columns])
    cells = pd.concat([column.cells[~column.missing].astype(object) for column in columns])
    names = pd.Categorical([column.name for column in columns]).take(which)
    table.columns = [column for column in table.columns if column not in columns]
    table.take(rows)
    name = " and ".join(column.name for column in columns)
    made = Column(name, cells.infer_objects()), Column(name, pd.Series(names))
    table.columns += made
    return made


def fates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns of numbers that are named for failures, and those named for survivors."""
    numeric = [column for column in columns if column.spans or not column.preview]
    censored = [column for column in numeric if known.names_survivors(column.name)]
    return [c for c in numeric if c.stems & known.OF_FAILURES and c not in censored], censored


def _of_its_row(second: Column, first: Column, ragged: bool) -> bool:
    """Whether numbers named for survivors may be codes or counts, at the time beside them."""
    x, least = second.glance[second.glance >= 0], np.nanmin(first.glance, initial=np.inf)
    timed = [c.stems & known.TIME or known.unit_of(c.name) for c in (first, second)]
    if not (len(x) and first.preview and second.whole and timed[0]) or timed[1]:
        return False
    left = second.stems & known.REMAINING and (np.diff(x) <= 0).all() and x[-1] < x[0]
    small = 4 * x.max() < least if ragged else x.max() < max(least, 10)
    return bool(left or small or known.names_a_number(second.name))


def side_by_side(table: Table, chosen: Chosen) -> None:
    """A list of failure times beside a list of suspension times, in rows that mean nothing."""
    if "event" in chosen or any(chosen.values()):
        return
    failed, censored = fates([c for c in table.columns if c.preview or c.role])
    lists = [*failed, *censored]
    if len(failed) != 1 or len(censored) != 1 or any(c.binary or c.dated for c in lists):
        return
    first, second = lists
    others = [column for column in table.columns if column.preview and column not in lists]
    if any(
        c.role or c.worded or c.stems & known.PERHAPS_TIME or c.spans and not c.counts_rows
        for c in others
    ):
        return
    ragged = any(column.missing.any() for column in lists)
    # With gaps, or other facts beside them, the two times of a row may be one subject's.
    paired = any(c.preview and c.missing.any() and not c.ends_early for c in lists)
    paired |= bool(others) and ("suspen" not in second.name.casefold() or not second.spans)
    falling = not ragged and (np.diff(second.glance) <= 0).all() and second.glance[-1] < 2
    followed = second.stems & {"last", "follow", "followup"}
    if paired or falling or followed or known.units_differ(first.name, second.name):
        return
    if _of_its_row(second, first, ragged):
        if second.keys <= {"0", "1", "2"} or table.failure is not None:
            return
        raise ValueError(
            f"{quote(second.name)} may hold times, statuses or counts. For times, add 'time' to "
            f"its name. For statuses, say which mean a failure with {option('failure')}. For "
            "counts, use the columns 'Time', 'Failed' and 'Censored'"
        )
    if not ragged and second.stems & known.OPEN:
        table.cautions.append(
            f"{names_of(lists)} are read as two lists of different subjects. If each row is one "
            "subject, give the earlier time of the two, and a status."
        )
    table.columns = [column for column in table.columns if not column.identifier]
    chosen["time"], chosen["event"] = _, status = stack(table, [first, second])
    status.failure = known.status_key(first.name)


def column_for_each_group(table: Table, chosen: Chosen) -> None:
    """As GraphPad Prism has it: 1 or 0 under the subject's own group, and blanks under the rest."""
    if {"event", "group"} & set(chosen):
        return
    free = [column for column in table.unused(chosen) if column.binary or not column.preview]
    whole = any(
        column.preview and not column.missing.any() and column.role == "event" for column in free
    )
    groups = [c for c in free if c.missing.any() and not c.missing.all()]
    if len(groups) < 2 or whole or any(column.worded for column in table.columns):
        return
    # Prism marks a value that is to be excluded with *.
    texts = {text for c in groups for text in c.coded[1] if not known.MISSING.fullmatch(text)}
    codes = {text if is_marked(text) else known.status_key(text) for text in texts}
    filled = np.sum([~column.missing for column in groups], axis=0)
    outcomes = [c for c in groups if c.role == "event" and known.familiar(c.name)]
    if not codes <= {"0", "1"} or outcomes or 2 * (filled > 1).sum() >= len(filled):
        return
    remedy = f"put 1 (failed) or 0 (censored) under one of {names_of(groups)}"
    if not filled.all():
        raise ValueError(f"there is no status in {table.at(filled == 0)}: {remedy}")
    if "0" not in codes or filled.max() > 1:
        table.cautions.append(
            f"{names_of(groups)} are read as groups, and each 1 or 0 under them as one subject, "
            f"failed or censored. If one of them is the status, name it with {option('event')}."
        )
    chosen["event"], chosen["group"] = status, _ = stack(table, groups)
    status.failure = "1"
