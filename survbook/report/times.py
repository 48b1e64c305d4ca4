"""The times at which a report gives survival, when the reader names none."""

from __future__ import annotations

import numpy as np

from survbook.core.risk import TIE
from survbook.report.query import INSPECTED, Arm, Query

#: Up to this many inspections each get a row.
MOST_INSPECTIONS = 8


def round_times(start: float, end: float) -> list[float]:
    """Up to five round times after `start`, as far as `end`.

    >>> round_times(0, 43), round_times(817, 1080)
    ([10.0, 20.0, 30.0, 40.0], [850.0, 900.0, 950.0, 1000.0, 1050.0])
    """
    if not end - start > max(1e-300, 1e-9 * end):
        return []
    power = int(np.floor(np.log10(end - start))) - 1
    for step in (2, 5, 10, 20):
        first = int(start / float(f"{step}e{power}"))
        grid = (float(f"{i * step}e{power}") for i in range(first, first + 8))
        if len(times := [t for t in grid if start < t <= end * (1 + TIE)]) <= 5:
            break
    return times


def closing_time(arm: Arm) -> float | None:
    """When a test was stopped: a last time that holds several survivors, or the only one."""
    censored = arm.data.time[~arm.data.event]
    survivors = np.count_nonzero(censored >= arm.last * (1 - TIE))
    return arm.last if arm.last and (survivors > 1 or survivors == len(censored) > 0) else None


def with_closing(arm: Arm, times: list[float], query: Query) -> list[float]:
    """The times for one arm. With no failure, what it shows is survival to its own closing time."""
    if arm.failures or query.settings.at or not (arm.inspected or closing_time(arm)):
        return times
    return times if np.isclose(arm.last, [0, *times], TIE, 0).any() else sorted([*times, arm.last])


def _reach(arm: Arm, share: float, most: float = np.inf) -> float:
    """The last time with this share of the largest risk set still at risk, or `most` subjects."""
    at_risk = arm.data.ordered.at_risk
    needed = min(at_risk.max(), most, max(2, share * at_risk.max()))
    return float(arm.data.ordered.time[at_risk >= needed][-1])


def _inspection_times(query: Query) -> list[float]:
    seen = np.unique(np.concatenate([arm.times for arm in query.arms]))
    seen = seen[seen > 0]
    shared = seen[seen <= min(arm.last for arm in query.main)]
    if len(shared) > MOST_INSPECTIONS:
        nearest = [np.abs(shared - t).argmin() for t in round_times(0, shared[-1])]
        shared = shared[np.unique([*nearest, len(shared) - 1])]
    return shared.tolist()


def choose_times(query: Query) -> tuple[list[float], list[float]]:
    """The times for the tables, and those of them that the findings quote."""
    if query.settings.at is not None:
        return query.settings.at, query.settings.at
    if query.settings.stress:
        b10, median = query.accelerated("weibull").at(query.use).quantile([0.1, 0.5])
        times = round_times(0, median)
        return times, [t for t in times if t <= b10][-1:] or times[:1]
    if query.kind == INSPECTED:
        times = _inspection_times(query)
        seen_sound = min(arm.data.low.max() for arm in query.main)
        return times, [t for t in times if t <= seen_sound][-1:] or times[:1]
    arms = query.later or query.main
    start, end = max(arm.start for arm in arms), min(_reach(arm, 0.1) for arm in arms)
    closings = sorted({t for arm in query.arms if (t := closing_time(arm))})
    # Many closing times are only ties at the ends of many groups.
    closings = closings if len(closings) <= 3 else []
    times = round_times(start, end) or [end] * (end > start)
    times = sorted({*closings, *(t for t in times if not np.isclose(t, closings, TIE, 0).any())})
    # Quote a closing time that many reached, unless some group's curve is unknown by then.
    for t in reversed(closings):
        reached = any(_reach(arm, 0.1, 10) >= t or arm.data.event[:-1].all() for arm in arms)
        if reached and not any(np.isnan(arm.curve.sf(t)) for arm in arms):
            return times, [t]
    well_followed = min(_reach(arm, 1 / 3, 30) for arm in arms)
    return times, [t for t in times if t <= well_followed][-1:] or times[:1]
