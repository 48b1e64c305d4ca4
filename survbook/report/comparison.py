"""How the groups differ: the log-rank test for them all, and the size of the gap for a pair."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbook.core.risk import TIE
from survbook.core.sample import Sample
from survbook.core.warnings import HorizonWarning, SeparationWarning, TiesWarning
from survbook.groups.differences import restricted_mean_difference, survival_difference
from survbook.groups.hazard_ratio import HazardRatio, hazard_ratio
from survbook.groups.logrank import logrank
from survbook.report.parts import Part, at_times, attempt, estimate, reworded
from survbook.report.query import CENSORED, INSPECTED, Arm, Query

#: Curves cross if each is ahead somewhere by this many standard errors. One early failure gives
#: 1.05, and to count every touch would warn of most small trials with proportional hazards.
CLEAR_LEAD = 1.25
#: A lead must also be this part of the curves' fall, or large groups that are alike would cross.
VISIBLE_LEAD = 0.05
#: About how many operations a permutation test may take.
EFFORT = 400_000_000


def _together(arms: list[Arm]) -> Sample:
    return Sample.combine({index: arm.data for index, arm in enumerate(arms)})


def _no_information(whole: Sample) -> ValueError:
    why = "no failure has survivors and two groups at risk" if whole.failures else "nothing failed"
    return ValueError(why)


def all_groups(query: Query) -> Part:
    """The log-rank test, by permutation if a group is small and that is valid and affordable."""
    if (k := len(query.arms)) < 2:
        raise ValueError("there is only one group")
    if query.kind == INSPECTED:
        raise ValueError("survbook has no test between groups of inspections")
    whole = _together(query.arms)
    try:
        test = logrank(whole)
    except ValueError:
        raise _no_information(whole) from None
    small = min(arm.data.n for arm in query.arms) < 25 or min(test.expected.values()) < 10
    affordable = min(9999, EFFORT // (whole.n * k * (k + 10)))
    if small and affordable >= 199 and query.kind == CENSORED:
        test = logrank(whole, "permutation", n_resamples=affordable, rng=query.settings.seed)
    names = ("statistic", "df", "pvalue", "method", "relabellings", "exact")
    found: Part = {name: getattr(test, name) for name in names}
    return found | {"expected": list(test.expected.values()), "small": small, "difference": None}


def _ratio(whole: Sample, level: float) -> Part:
    def numbers(ratio: HazardRatio) -> Part:
        found = estimate(ratio.value, ratio.confidence_interval(level))
        return found | {"pvalue": ratio.pvalue, "method": ratio.method}

    try:
        with reworded(SeparationWarning, TiesWarning) as heard:
            ratio = hazard_ratio(whole)
    except ValueError:
        raise _no_information(whole) from None
    separated, tied = SeparationWarning in heard, TiesWarning in heard
    # Ties move a conditional estimate away from 1, and Efron's, which is Wald's here, towards it.
    odds = tied and ratio.method != "wald"
    efron = numbers(hazard_ratio(whole, method="wald")) if odds else None
    full = numbers(hazard_ratio(whole, method="conditional")) if separated else None
    return numbers(ratio) | {"tied": tied, "efron": efron, "full_p": full}


def _crossing(first: Arm, second: Arm) -> Part | None:
    """Who leads early and when the lead changes, if each curve is clearly ahead somewhere."""
    start, end = max(first.start, second.start), min(first.last, second.last)
    t = np.unique(np.concatenate([arm.data.time[arm.data.event] for arm in (first, second)]))
    if not (t := t[(t >= start) & (t <= end)]).size:
        return None
    t = t[np.linspace(0, len(t) - 1, min(len(t), 20_000)).round().astype(int)]
    # With late entry, each curve is taken from the later of the two starts.
    tops = [arm.curve.sf(start) if start else 1.0 for arm in (first, second)]
    if not min(tops) > 0:
        return None
    (one, one_error), (other, other_error) = (
        (arm.curve.sf(t) / top, np.nan_to_num(arm.curve.standard_error(t)) / top)
        for arm, top in zip((first, second), tops, strict=True)
    )
    error = np.hypot(one_error, other_error)
    z = np.divide(one - other, error, out=np.zeros(len(t)), where=error > 0)
    leads = z * (np.abs(one - other) >= VISIBLE_LEAD * (1 - min(one[-1], other[-1])))
    if min(leads.max(), -leads.min()) < CLEAR_LEAD:
        return None
    early, late = sorted([leads.argmax(), leads.argmin()])
    changed = early + np.flatnonzero(z[early:late] * z[early] > 0)[-1] + 1
    return {"time": t[changed], "first_leads_early": z[early] > 0}


def two_groups(query: Query, times: list[float], horizon: float | None) -> Part | None:
    """The first of the query's pair over, or less, the second."""
    if query.pair is None:
        return None
    arms, level = [query.arms[i] for i in query.pair], query.settings.confidence_level
    whole = _together(arms)
    found: Part = {"groups": [arm.label for arm in arms]}
    found["hazard_ratio"] = attempt(_ratio, whole, level)
    found["crossing"] = _crossing(*((query.later or query.arms)[i] for i in query.pair))
    found |= {"restricted_mean": None, "survival": []}
    if horizon is None:
        return found

    def if_known(value: Any, t: Any) -> Any:
        # Past a censored last time a curve is unknown, and only the interval stands.
        return np.where(np.isnan(arms[0].curve.sf(t) + arms[1].curve.sf(t)), np.nan, value)

    with reworded(HorizonWarning):
        gain = restricted_mean_difference(whole, horizon)
    value = gain.value if abs(gain.value) > TIE * min(horizon, whole.time.max()) else 0.0
    limits = gain.confidence_interval(level, "beta-product")
    found["restricted_mean"] = estimate(if_known(value, horizon), limits)
    if times:
        gap = survival_difference(whole, times)
        limits = gap.confidence_interval(level)
        found["survival"] = at_times(times, if_known(gap.value, times), limits)
    return found
