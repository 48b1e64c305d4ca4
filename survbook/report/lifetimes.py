"""What one group shows with no model: survival, the median, the restricted mean and a bound."""

from __future__ import annotations

import numpy as np
from scipy.stats import binom

from survbook.core.risk import TIE
from survbook.curves.cautions import thin_start
from survbook.curves.kaplan_meier import KaplanMeier
from survbook.curves.turnbull import Turnbull, turnbull
from survbook.report.parts import UNKNOWN, Part, at_times, estimate
from survbook.report.query import Arm

METHOD = "beta-product"


def _survival(curve: KaplanMeier | Turnbull, times: list[float], level: float) -> list[Part]:
    """Survival at each time, with its interval and its one-sided lower bound."""
    rows = at_times(times, curve.sf(times), curve.sf_interval(times, confidence_level=level))
    low = curve.sf_interval(times, confidence_level=level, alternative="greater").low
    at_risk = [None] * len(times) if isinstance(curve, Turnbull) else curve.at_risk(times)
    return [row | {"at_risk": n, "bound": b} for row, n, b in zip(rows, at_risk, low, strict=True)]


def _kaplan_meier(arm: Arm, times: list[float], level: float) -> Part:
    curve, times = arm.curve, [t for t in times if t > arm.start]
    median = estimate(curve.quantile(0.5), curve.quantile_interval(0.5, METHOD, level))
    counts = {"start": arm.start, "n": arm.data.n, "failures": arm.failures}
    return counts | {"median": median, "survival": _survival(curve, times, level)}


def _inspected_median(curve: Turnbull, level: float) -> Part:
    """The sign test's interval: the k-th lifetime lies between the k-th low and the k-th high."""
    data, (masses,) = curve.inspections, curve.masses
    k = int(binom.ppf((1 - level) / 2, data.n, 0.5))
    limits = (np.sort(data.low)[k - 1], np.sort(data.high)[-k]) if k else (0.0, np.inf)
    half = np.argmax(masses.steps[1:] <= 0.5 + TIE)
    low, high = masses.low[half], masses.high[half]
    return estimate(low if low == high else None, limits) | {"between": [low, high]}


def _turnbull(arm: Arm, times: list[float], level: float) -> Part:
    curve = turnbull(arm.data)
    return {"median": _inspected_median(curve, level), "survival": _survival(curve, times, level)}


def counted(arm: Arm) -> Part:
    """A group's entry in the summary, before anything is estimated."""
    found: Part = {"label": arm.label, "n": arm.data.n, "failures": arm.failures}
    found |= {"last_time": arm.last, "start": arm.start}
    found |= dict.fromkeys(["thin_start", "just_after", "left_early"])
    return found | {
        "median": UNKNOWN,
        "restricted_mean": UNKNOWN,
        "survival": [],
        "conditional": [],
    }


def describe(
    arm: Arm, later: Arm | None, times: list[float], horizon: float | None, level: float
) -> Part:
    """A group's entry in the summary.

    A curve that begins after 0 goes under "conditional", so that "median" and "survival" always
    speak of the whole life.
    """
    found = counted(arm)
    if arm.inspected:
        return found | _turnbull(arm, times, level)
    if arm.start:
        found["conditional"].append(_kaplan_meier(arm, times, level))
    else:
        found |= _kaplan_meier(arm, times, level)
    if later and later.start > arm.start:
        found["conditional"].append(_kaplan_meier(later, times, level))
    if thin := thin_start(arm.data):
        found["thin_start"] = thin[0]
    failed, censored = arm.data.time[arm.data.event], arm.data.time[~arm.data.event]
    found["left_early"] = np.count_nonzero(censored < arm.last * (1 - TIE))
    # Such a test may have been stopped by its last failure, which changes the adjusted intervals.
    one_closing = arm.data.entry is None and censored.size and not found["left_early"]
    if one_closing and 1 + TIE < arm.last / (failed.max(initial=0) or np.inf) <= 1.02:
        found["just_after"] = failed.max()
    if horizon is not None:
        mean = arm.curve.restricted_mean(horizon)
        found["restricted_mean"] = estimate(mean.value, mean.confidence_interval(level, METHOD))
    return found


def curves_of(group: Part) -> list[Part]:
    """The curves that a report shows for a group. The findings quote the last."""
    curves: list[Part] = group["conditional"] if group["start"] else [group, *group["conditional"]]
    return curves[-1:] if group["thin_start"] else curves
