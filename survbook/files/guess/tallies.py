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


def _among_inspected(draft: Draft, words: frozenset[str]) -> list[Column]:
    """The number found failed at each time, and the number looked at."""
    if draft.settled("event", "count") or not any(column.stems & words for column in draft.free):
        return []
    free = [c for c in _untimed(draft) if c.whole and not c.identifier and c.role != "group"]
    totals = [c for c in free if c.stems & words and c.stems <= words | known.TALLY | known.FILLERS]
    failed, censored = fates(others := [c for c in free if c not in totals])
    if len(totals) != 1 or censored or len(failed := failed or others) != 1:
        return []
    counted = failed[0].role == "event" or (failed[0].glance <= totals[0].glance).all()
    return failed + totals if counted else []


def why_inspected(draft: Draft) -> str:
    """Why the table holds numbers found failed at inspections, if it does."""
    if not (pair := _among_inspected(draft, LOOKED_AT)) or pair[0].binary:
        return ""
    return f"{names_of(pair)} seem to count the units found failed among those inspected"


def tally_columns(draft: Draft) -> list[Column]:
    """The columns that say how many failed at each time, and how many did not or were inspected."""
    if draft.settled("event", "count"):
        return []
    failed, censored = fates(free := _untimed(draft))
    # The number alive is a running total, unless each unit is looked at once.
    censored = [c for c in censored if draft["kind"] or not c.stems & known.REMAINING]
    # "Removed" is also a time, but then no unit has 0.
    removed = [c for c in free if c.stems & {"removed", "removals"} and "0" in c.keys]
    censored += [c for c in removed if c not in failed + censored]
    parts = failed + censored if len(failed) == 1 and censored else []
    parts = parts or (_among_inspected(draft, LOOKED_AT | {"total"}) if draft["kind"] else [])
    times = _clocks(draft, parts) if parts else []
    if not times or any(column.worded for column in free):
        return []
    return parts if _are_counts(draft, parts, times) else []


def _are_counts(draft: Draft, parts: list[Column], times: list[Column]) -> bool:
    """Whether these count the subjects at each time, and are not flags or facts about one."""
    numbers = np.nan_to_num([column.glance for column in parts])
    if (numbers % 1).any():
        return False
    if (numbers.sum(axis=0) == 1).all():
        return True  # Then the two readings agree.
    coded = numbers.min() == 1 and (numbers.sum(axis=0) == 3).all()  # 1/2, both ways round
    if coded or any(column.names_subjects for column in draft.table.columns):
        return False
    if numbers.max() <= 1:
        # With 0 under both "dead" and "lost", a row may be a survivor, or a day without news.
        steps = (np.diff(column.glance) for column in times)
        daily = any(len(set(step)) == 1 and step[0] > 0 for step in steps)
        return daily and all(column.role == "event" for column in parts)
    plain = all(known.familiar(" ".join(c.stems - known.TALLY)) for c in parts)
    plain = plain or bool(parts[1].stems & LOOKED_AT)
    plain = plain and _in_order(times)
    return bool(numbers[0].max() > 2 or known.names_a_number(parts[0].name) or plain)


def _in_order(columns: list[Column]) -> bool:
    """Whether the rows run forward in one of some columns, but for the start of each group."""
    return any(3 * (np.diff(c.glance) >= 0).sum() >= 2 * (len(c.glance) - 1) for c in columns)


def _clocks(draft: Draft, parts: list[Column]) -> list[Column]:
    times = (c for c in draft.table.columns if c.stems & (known.TIME | known.PERHAPS_TIME))
    return [column for column in times if column not in parts]


def find_tallies(draft: Draft) -> None:
    """Decide the columns that count the subjects at each time."""
    if not (parts := tally_columns(draft)):
        return
    if totals := [column for column in parts if column.stems & {"cum", "cumulative"}]:
        raise ValueError(f"{names_of(totals[:1])} is a running total: give each time's own number")
    reason = "the columns count subjects at each time"
    if parts[1].stems & (LOOKED_AT | {"total"}) and not known.names_survivors(parts[1].name):
        return draft.decide(reason, number_failed=parts[0], number_inspected=parts[1])
    draft.decide(reason, number_failed=parts[0], number_censored=tuple(parts[1:]))
    left = [c for c in _untimed(draft) if c.stems & (known.REMAINING | {"risk"}) and c.numeric]
    if left and not draft["kind"]:
        draft.decide(reason, number_at_risk=tuple(left))
    # What look like counts may be each subject's times, or codes for the kind of event.
    counts = np.nan_to_num([column.glance for column in parts])
    large = (counts.max(axis=0) > 9).sum() > 1 and not known.names_a_number(parts[-1].name)
    coded = parts[0].stems == {"event"} and counts[0].max() > 1 >= counts[1:].max()
    if coded or (large and (counts[0].max() <= 2 or not _in_order(_clocks(draft, parts)))):
        draft.doubt(parts, "numbers of subjects, and not as one subject's facts")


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
                f"{quote(column.name)} looks like the number still alive, as in a life table. For "
                "each time, give the new failures and the number censored, in columns 'Failed' and "
                f"'Censored'. If each row is one subject, pass {option('count', 'none')}"
            )


def find_count_between_bounds(draft: Draft) -> None:
    """Beside two bounds, "failed" with numbers that are no codes says how many."""
    if not draft["low"] or draft.settled("event", "count"):
        return
    failed, censored = ([c for c in side if c.whole] for side in fates(draft.free))
    if all(any(not column.binary for column in side) for side in (failed, censored)):
        remedy = "give the survivors rows of their own, with a blank upper bound, and one count"
        raise ValueError(f"{names_of(failed + censored)} count two kinds of unit: {remedy}")
    counts = [c for c in failed if known.names_a_number(c.name) or c.keys - {"0", "1", "2", "3"}]
    if counts and not tally_columns(draft):
        draft.decide("it counts the failures between the bounds", count=counts[-1])
