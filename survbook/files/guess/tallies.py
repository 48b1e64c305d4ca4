"""Tables in which a row is a time and not a subject: how many failed, left, or are still alive."""

from __future__ import annotations

import numpy as np

from survbook.files import vocabulary as known
from survbook.files.column import Column
from survbook.files.guess.draft import Draft
from survbook.files.guess.shapes import fates
from survbook.files.messages import names_of, option, quote

LOOKED_AT = frozenset(["inspected", "tested"])


def _untimed(draft: Draft) -> list[Column]:
    return [c for c in draft.free if not c.stems & known.SPANS and not known.unit_of(c.name)]


def _among_inspected(draft: Draft, words: frozenset[str]) -> tuple[Column, Column] | None:
    """The number found failed at each time, and the number looked at."""
    if not any(column.stems & words for column in draft.free):
        return None
    free = [c for c in _untimed(draft) if c.whole and not c.identifier and c.role != "group"]
    totals = [c for c in free if c.stems & words and c.stems <= words | known.TALLY | known.FILLERS]
    others = [c for c in free if c not in totals]
    failed, censored = fates(others)
    if len(totals) != 1 or censored or len(failed := failed or others) != 1:
        return None
    counted = failed[0].role == "event" or (failed[0].glance <= totals[0].glance).all()
    return (failed[0], totals[0]) if counted else None


def why_inspected(draft: Draft) -> str:
    """Why the table holds numbers found failed at inspections, if it does."""
    pair = None if draft.settled("event", "count") else _among_inspected(draft, LOOKED_AT)
    if not pair or pair[0].binary:
        return ""
    return f"{names_of(pair)} seem to count the units found failed among those inspected"


def find_tallies(draft: Draft, inspected: bool = False) -> Draft:
    """With the columns that say how many failed at each time, and how many did not."""
    if draft.settled("event", "count"):
        return draft
    free = _untimed(draft)
    failed, censored = fates(free)
    # The number alive is a running total, unless each unit is looked at once.
    censored = [c for c in censored if inspected or not c.stems & known.REMAINING]
    # "Removed" is also a time, but then no unit has 0.
    removed = [c for c in free if c.stems & {"removed", "removals"} and "0" in c.keys]
    censored += [c for c in removed if c not in failed and c not in censored]
    parts = [*failed, *censored] if len(failed) == 1 and censored else []
    if among := inspected and not parts:
        parts = list(_among_inspected(draft, LOOKED_AT | {"total"}) or [])
    if not parts or any(c.worded for c in free):
        return draft
    times = [c for c in draft.table.columns if c.stems & (known.TIME | known.PERHAPS_TIME)]
    if not (times := [c for c in times if c not in parts]) or not _are_counts(draft, parts, times):
        return draft
    for column in (c for c in parts if c.stems & {"cum", "cumulative"}):
        raise ValueError(f"{quote(column.name)} is a running total: give each time's own number")
    reason = "the columns count subjects at each time"
    if among:
        return draft.decide(reason, number_failed=parts[0], number_inspected=parts[1])
    draft = draft.decide(reason, number_failed=parts[0], number_censored=tuple(parts[1:]))
    if inspected:
        return draft
    left = [c for c in free if c.stems & (known.REMAINING | {"risk"}) and c.numeric]
    if left := [c for c in left if c not in parts and c not in times]:
        draft = draft.decide(reason, number_at_risk=tuple(left))
    return _doubt_subjects(draft, parts, times)


def _are_counts(draft: Draft, parts: list[Column], times: list[Column]) -> bool:
    """Whether these count the subjects at each time, and are not flags or facts about one."""
    numbers = np.nan_to_num([column.glance for column in parts])
    if (numbers % 1).any():
        return False
    if (numbers.sum(axis=0) == 1).all():
        return True  # Then the two readings agree.
    if any(column.names_subjects for column in draft.table.columns):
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


def _doubt_subjects(draft: Draft, parts: list[Column], times: list[Column]) -> Draft:
    """What look like counts may be each subject's times, or codes for the kind of event."""
    counts = np.nan_to_num([column.glance for column in parts])
    large = (np.max(counts, axis=0) > 9).sum() > 1 and not known.names_a_number(parts[-1].name)
    coded = parts[0].stems == {"event"} and counts[0].max() > 1 >= np.max(counts[1:])
    if not (coded or (large and (counts[0].max() <= 2 or not _in_order(times)))):
        return draft
    return draft.doubting(
        f"{names_of(parts)} are read as numbers of subjects. If each row is one subject, name its "
        f"status with {option('event')}.",
        parts[0],
    )


def refuse_life_table(draft: Draft) -> None:
    """Beside a column that is named as the number still alive, a row is a time and no subject."""
    if draft.settled("count") or not draft["time"]:
        return
    gaps = np.diff(draft.clock.glance)
    for column in (c for c in draft.free if c.stems & (known.REMAINING | {"risk"})):
        at_risk = {"risk"} < column.stems <= known.FILLERS | known.PERHAPS_COUNT | {"risk"}
        steps = -np.diff(column.glance)[gaps > 0]
        falls = 2 * len(steps) > len(gaps) > 1 and (steps >= 0).all() and steps.any()
        # Beside a status, "survival" is more likely a second time.
        status = draft.settled("event") or any(c.binary or c.worded for c in draft.table.margins)
        alive = column.stems & (known.REMAINING - {"survival"} if status else known.REMAINING)
        if column.spans and not column.binary and (at_risk or (alive and falls)):
            raise ValueError(
                f"{quote(column.name)} looks like the number still alive, as in a life table, so a "
                "row is not a subject. For each time, give the new failures and the number "
                "censored, in columns 'Failed' and 'Censored'; those alive at the end are censored "
                f"then. If each row is one subject, pass {option('count', 'none')}"
            )


def find_inspected_counts(draft: Draft) -> Draft:
    """For inspections: the tallies at each time, or the number between each two bounds."""
    if not draft["low"] or draft.settled("event", "count"):
        return find_tallies(draft, inspected=True)
    failed, censored = fates(draft.free)
    counts = [column for column in failed + censored if column.whole and not column.binary]
    if set(counts) & set(failed) and set(counts) & set(censored):
        raise ValueError(
            f"{names_of(counts)} count two kinds of unit in one row. Give the survivors rows of "
            "their own, with the time last seen as the lower bound and a blank upper bound, and "
            "put all the numbers in one column 'Count'"
        )
    draft = find_tallies(draft, inspected=True)
    # Beside two bounds, "failed" with numbers that are no codes says how many.
    counts = [c for c in failed if known.names_a_number(c.name) or c.keys - {"0", "1", "2", "3"}]
    if not counts or draft.settled("count"):
        return draft
    return draft.decide("it counts the failures between the bounds", count=counts[-1])
