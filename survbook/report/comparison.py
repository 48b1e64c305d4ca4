"""How the groups differ: the log-rank test for them all, and the size of the gap for a pair."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from survbook.core.risk import TIE
from survbook.core.sample import Sample
from survbook.core.warnings import HorizonWarning, TiesWarning
from survbook.groups.crossing import crossing_test
from survbook.groups.differences import restricted_mean_difference, survival_difference
from survbook.groups.hazard_ratio import HazardRatio, hazard_ratio
from survbook.groups.logrank import logrank
from survbook.report.parts import Part, at_times, attempt, estimate, reworded
from survbook.report.query import CENSORED, INSPECTED, Arm, Query
from survbook.report.wording import WORDS

#: About how many operations a permutation test may take.
EFFORT = 400_000_000


def _together(arms: list[Arm]) -> Sample:
    return Sample.combine({index: arm.data for index, arm in enumerate(arms)})


def _no_information(whole: Sample, query: Query) -> ValueError:
    words = WORDS[query.settings.words]
    why = f"no {words.failure} has survivors and two groups at risk"
    return ValueError(why if whole.failures else words.nobody)


def test_of_groups(query: Query, test: Callable[..., Any], small: Any, cost: int = 1) -> Part:
    """A test of all the groups, by permutation if one is small and that is valid and affordable.

    `small` tells that from the asymptotic test. A relabelling takes `cost` times the log-rank's.
    """
    if (k := len(query.arms)) < 2:
        raise ValueError("there is only one group")
    if query.kind == INSPECTED:
        raise ValueError("survbook has no test between groups of inspections")
    try:
        done = plain = test(method="asymptotic")
    except ValueError:
        raise _no_information(query.data, query) from None
    affordable = min(9999, EFFORT // (cost * query.data.n * k * (k + 10)))
    if small(plain) and affordable >= 199 and query.kind == CENSORED:
        done = test(method="permutation", n_resamples=affordable, rng=query.settings.seed)
    names = ("statistic", "df", "pvalue", "method", "relabellings", "exact")
    found: Part = {name: getattr(done, name) for name in names}
    found |= {"asymptotic_pvalue": plain.pvalue, "small": small(plain)}
    return found | {"expected": list(done.expected.values())}


def log_rank(query: Query, strata: list[str] | None = None) -> Part:
    """The log-rank test of all the groups, within any strata."""

    def test(**how: Any) -> Any:
        if strata:
            return logrank(query.data, groups=query.labels, strata=strata, **how)
        return logrank(whole(), **how)

    def small(plain: Any) -> bool:
        return min(arm.data.n for arm in query.arms) < 25 or min(plain.expected.values()) < 10

    whole = cache(lambda: _together(query.arms))
    return test_of_groups(query, test, small)


def crude_ratio(query: Query, pair: tuple[int, int]) -> Part:
    """The hazard ratio of the arms in these places, the first over the second."""
    whole, level = _together([query.arms[i] for i in pair]), query.settings.confidence_level

    def numbers(ratio: HazardRatio) -> Part:
        found = estimate(ratio.value, ratio.confidence_interval(level))
        return found | {"pvalue": ratio.pvalue, "method": ratio.method}

    try:
        with reworded(TiesWarning) as heard:
            ratio = hazard_ratio(whole)
    except ValueError:
        raise _no_information(whole, query) from None
    tied, efron = TiesWarning in heard, None
    # Ties move a conditional estimate away from 1, and Efron's, which is Wald's here, towards it.
    if tied and ratio.method != "wald":
        with reworded(TiesWarning) as heard:
            efron = numbers(hazard_ratio(whole, method="wald"))
        efron["tied"] = TiesWarning in heard
    # An estimate of 0 or infinity has the full-p interval, which `full_p` repeats.
    full = None if 0 < ratio.value < np.inf else numbers(ratio)
    return numbers(ratio) | {"tied": tied, "efron": efron, "full_p": full}


def _crossing(arms: list[Arm]) -> Part | None:
    """Who leads early and when the lead changes, if chance does not readily explain that."""
    try:
        test = crossing_test(_together(arms))
    except ValueError:
        return None
    names = ("time", "first_leads_early", "pvalue")
    return {name: getattr(test, name) for name in names} if test.curves_cross else None


def differences(query: Query, gap: Any, times: list[float]) -> list[Part]:
    """A difference between the query's pair, as an estimate at each time."""
    value = gap.value
    for index in query.pair or ():
        value = query.arms[index].if_known(value, times)
    return at_times(times, value, gap.confidence_interval(query.settings.confidence_level))


def two_groups(query: Query, times: list[float], horizon: float | None) -> Part | None:
    """The first of the query's pair over, or less, the second."""
    if query.pair is None:
        return None
    arms, level = [query.arms[i] for i in query.pair], query.settings.confidence_level
    whole = _together(arms)
    found: Part = {"groups": [arm.label for arm in arms]}
    found["hazard_ratio"] = attempt(crude_ratio, query, query.pair)
    found["crossing"] = _crossing([(query.later or query.arms)[i] for i in query.pair])
    found |= {"restricted_mean": None, "survival": []}
    if horizon is None:
        return found
    with reworded(HorizonWarning):
        gain = restricted_mean_difference(whole, horizon)
    value = gain.value if abs(gain.value) > TIE * min(horizon, whole.time.max()) else 0.0
    value = arms[0].if_known(arms[1].if_known(value, horizon), horizon)
    found["restricted_mean"] = estimate(value, gain.confidence_interval(level, "beta-product"))
    if times:
        found["survival"] = differences(query, survival_difference(whole, times), times)
    return found
