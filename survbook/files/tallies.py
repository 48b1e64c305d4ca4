"""Tables in which a row is a time and not a subject: how many failed, left, or are still alive."""

from __future__ import annotations

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.files import vocabulary as known
from survbook.files.shapes import fates, stack
from survbook.files.table import Chosen, Column, Table, names_of, option, quote
from survbook.files.values import read_counts, read_filled

LOOKED_AT = frozenset(["inspected", "tested"])


def _untimed(table: Table, chosen: Chosen) -> list[Column]:
    free = table.unused(chosen)
    return [c for c in free if not c.stems & known.SPANS and not known.unit_of(c.name)]


def among_inspected(
    table: Table, chosen: Chosen, words: frozenset[str] = LOOKED_AT
) -> tuple[Column, Column] | None:
    """The number found failed at each time, and the number looked at."""
    free = [
        c for c in _untimed(table, chosen) if c.whole and not c.identifier and c.role != "group"
    ]
    totals = [c for c in free if c.stems & words and c.stems <= words | known.TALLY | known.FILLERS]
    others = [c for c in free if c not in totals]
    failed, censored = fates(others)
    if len(totals) != 1 or censored or len(failed := failed or others) != 1:
        return None
    counted = failed[0].role == "event" or (failed[0].glance <= totals[0].glance).all()
    return (failed[0], totals[0]) if counted else None


def unpack(table: Table, chosen: Chosen, inspected: bool = False) -> None:
    """For each time, how many failed and how many were censored."""
    if {"event", "count"} & set(chosen):
        return
    free = _untimed(table, chosen)
    failed, censored = fates(free)
    # The number alive is a running total, unless each unit is looked at once.
    censored = [c for c in censored if inspected or not c.stems & known.REMAINING]
    # "Removed" is also a time, but then no unit has 0.
    removed = [c for c in free if c.stems & {"removed", "removals"} and "0" in c.keys]
    censored += [c for c in removed if c not in failed]
    parts = [*failed, *censored] if len(failed) == 1 and censored else []
    if inspected and not parts:
        parts = list(among_inspected(table, chosen, LOOKED_AT | {"total"}) or [])
    if not parts or any(c.worded for c in free):
        return
    times = [c for c in table.columns if c.stems & (known.TIME | known.PERHAPS_TIME)]
    if not (times := [c for c in times if c not in parts]) or not _are_counts(table, parts, times):
        return
    for column in parts:
        if column.stems & {"cum", "cumulative"}:
            raise ValueError(
                f"{quote(column.name)} is a running total: give each time's own number"
            )
    counts = [read_filled(table, column, read_counts, 0) for column in parts]
    if not censored:
        counts[1] -= counts[0]
        table.refuse(counts[1] < 0, parts[0], f"exceeds {quote(parts[1].name)}", "correct it")
        _doubt_same_units(table, parts, *counts)
    others = [c for c in free if c not in parts and c not in times]
    if not inspected:
        _check_totals(table, others, parts[0], counts)
        _doubt_subjects(table, parts, times, counts)
    for column in (c for c in others if c in table.columns and c.whole and c.role != "group"):
        # A column of vials or doses is seldom 0 or blank, and one of counts often is.
        if not (column.glance > 0).all() and (np.diff(np.nan_to_num(column.glance)) != 0).sum() > 1:
            table.cautions.append(
                f"{quote(column.name)} is not read. If it counts more subjects who failed or left, "
                f"add them to {names_of(parts)}."
            )
    for column, count in zip(parts, counts, strict=True):
        column.replace(pd.Series(np.where(count > 0, count, np.nan)))
    if np.any(counts):
        chosen["count"], chosen["event"] = _, status = stack(table, parts)
        status.failure = known.status_key(parts[0].name)


def _are_counts(table: Table, parts: list[Column], times: list[Column]) -> bool:
    """Whether these count the subjects at each time, and are not flags or facts about one."""
    numbers = np.nan_to_num([column.glance for column in parts])
    if (numbers % 1).any():
        return False
    if (numbers.sum(axis=0) == 1).all():
        return True  # Then the two readings agree.
    if any(column.names_subjects for column in table.columns):
        return False
    if numbers.max() <= 1:
        steps = [np.diff(column.glance) for column in times]
        # With 0 under both "dead" and "lost", a row may be a survivor, or a day without news.
        daily = any(len(set(step)) == 1 and step[0] > 0 for step in steps)
        return daily and all(column.role == "event" for column in parts)
    if numbers.min() == 1 and (numbers.sum(axis=0) == 3).all():
        return False  # One status, coded 1/2 both ways round.
    plain = all(known.familiar(" ".join(c.stems - known.TALLY)) for c in parts)
    plain = plain or bool(parts[1].stems & LOOKED_AT)
    plain = plain and _in_order(times)
    return bool(numbers[0].max() > 2 or known.names_a_number(parts[0].name) or plain)


def _in_order(times: list[Column]) -> bool:
    """Whether the rows run forward in time, but for the start of each group."""
    return any(3 * (np.diff(c.glance) >= 0).sum() >= 2 * (len(c.glance) - 1) for c in times)


def _doubt_subjects(
    table: Table, parts: list[Column], times: list[Column], counts: list[Array]
) -> None:
    """What look like counts may be each subject's times, or codes for the kind of event."""
    large = (np.max(counts, axis=0) > 9).sum() > 1 and not known.names_a_number(parts[-1].name)
    coded = parts[0].stems == {"event"} and counts[0].max() > 1 >= np.max(counts[1:])
    if coded or (large and (counts[0].max() <= 2 or not _in_order(times))):
        table.cautions.append(
            f"{names_of(parts)} are read as numbers of subjects. If each row is one subject, name "
            f"its status with {option('event')}."
        )


def _doubt_same_units(table: Table, parts: list[Column], failed: Array, sound: Array) -> None:
    """Each inspection may be of those that passed the last, or of all the units again."""
    total = failed + sound
    again = not np.diff(total).any() and (np.diff(failed) >= 0).all()
    if len(total) > 1 and (again or (total[1:] == sound[:-1]).all()):
        table.cautions.append(
            f"{names_of(parts)} are read as other units at each time. If the same units were "
            "inspected again, give the two inspections between which each failed."
        )


def _check_totals(table: Table, others: list[Column], failed: Column, counts: list) -> None:
    """Every subject must be counted once: as failed, or as censored."""
    deaths, leaving = counts[0], np.sum(counts, axis=0)
    if len(set(deaths)) > 3 and (np.diff(deaths) >= 0).all():
        table.cautions.append(
            f"{quote(failed.name)} never falls. It is read as the new failures at each time, "
            "which is wrong if it is a running total."
        )
    for column in (c for c in others if c.numeric and c.stems & (known.REMAINING | {"risk"})):
        left = read_filled(table, column, read_counts, 0)
        # It may count those before each time's losses, or after them; and start again by groups.
        after = left - leaving if (left >= leaving).all() and left[-1] else left
        last = np.append(np.diff(left) > 0, True)
        remedy = "add those who were left at the end to the censored of the last time"
        table.refuse(last & (after > 0), column, "leaves subjects unaccounted for", remedy)
        table.columns.remove(column)
        table.notes.append(f"{quote(column.name)} served only to check that none is left over.")


def refuse_life_table(table: Table, chosen: Chosen) -> None:
    """Beside a number that falls as time goes on, a row is a time and not a subject."""
    if "count" in chosen or not (time := chosen.get("time")):
        return
    free, gaps = table.unused(chosen), np.diff(time.glance)
    statuses = [c for c in table.columns if c is chosen.get("event") or c.binary or c.worded]
    status = "event" in chosen or statuses
    schedule = len(gaps) > 2 and (time.glance[0] == 0 or len(set(gaps[gaps > 0])) == 1)
    for column in (c for c in free if c.spans and not c.binary and not c.identifier):
        x, drops = column.glance, -np.diff(column.glance)
        steps = drops[gaps > 0]
        falls = 2 * len(steps) > len(gaps) > 1 and (steps >= 0).all() and steps.any()
        at_risk = {"risk"} < column.stems <= known.FILLERS | known.PERHAPS_COUNT | {"risk"}
        alive = column.stems & (known.REMAINING - {"survival"} if status else known.REMAINING)
        # Under any name: it falls by the failures of each row, or with no status by two thirds.
        if status:
            shown = any((drops == d).all() for c in statuses for d in (c.glance[1:], c.glance[:-1]))
        else:
            shown = bool((gaps > 0).all() and 3 * x[-1] < x[0])
        subjects = any(c.names_subjects for c in table.columns) or len(free) > 3 + len(statuses)
        shown = shown and len(x) > 3 and x[0] > 2 and (drops != 1).any() and not subjects
        if at_risk or (falls and (alive or shown or (schedule and not status))):
            raise ValueError(
                f"{quote(column.name)} looks like the number still alive, as in a life table, so a "
                "row is not a subject. For each time, give the new failures and the number "
                "censored, in columns 'Failed' and 'Censored'; those alive at the end are censored "
                f"then. If each row is one subject, pass {option('count', 'none')}"
            )
