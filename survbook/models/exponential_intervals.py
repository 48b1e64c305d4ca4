"""Confidence intervals for the mean of exponential lifetimes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from survbook.core.arguments import Array, Values, choose, positive, probability, usable
from survbook.core.results import Interval
from survbook.core.risk import TIE
from survbook.core.sample import Sample, as_sample
from survbook.models import type_one
from survbook.models.exponential_tests import NO_EXPOSURE, TESTS

Ends = tuple[Array, Array]


class Plan(NamedTuple):
    """What is fixed before the data arrive: the size, the stopping time, and alpha / 2."""

    n: int
    end: float
    tail: float


def _wald(d: Array, exposure: Array, plan: Plan, information: Array | None = None) -> Ends:
    margin = -special.ndtri(plan.tail) / np.sqrt(d if information is None else information)
    return exposure / d * (1 - margin), exposure / d * (1 + margin)


def _wald_expected(d: Array, exposure: Array, plan: Plan) -> Ends:
    return _wald(d, exposure, plan, -plan.n * np.expm1(-plan.end * d / exposure))


def _chi_squared(d: Array, exposure: Array, plan: Plan, extra: float = 0) -> Ends:
    counts, index = np.unique(d + extra, return_inverse=True)
    low = exposure / special.gammainccinv(counts, plan.tail)[index]
    return low, np.where(d > 0, exposure / special.gammaincinv(counts, plan.tail)[index], np.inf)


def _likelihood_ratio(d: Array, exposure: Array, plan: Plan) -> Ends:
    critical = special.ndtri(plan.tail) ** 2
    least, most = TESTS["likelihood-ratio"].accepts(np.maximum(d, 1), critical)
    return exposure / np.where(d > 0, most, critical / 2), np.where(d > 0, exposure / least, np.inf)


def _exact_type1(d: Array, exposure: Array, plan: Plan) -> Ends:
    if plan.tail < 4e-9:
        raise ValueError("'exact-type1' is accurate only up to a confidence_level of 0.99999999")
    low, high, seen = exposure / -np.log(plan.tail), np.full(d.shape, np.inf), d > 0
    estimate = exposure[seen] / d[seen] / plan.end
    low[seen] = plan.end * type_one.invert(plan.n, estimate, 1 - plan.tail)
    high[seen] = plan.end * type_one.invert(plan.n, estimate, plan.tail)
    return low, high


class Recipe(NamedTuple):
    """The ends from a flat array of d and values of V, and what the method asks of the data."""

    ends: Callable[[Array, Array, Plan], Ends]
    needs_failure: bool = False
    scheme: str | None = None


INTERVALS = {
    "likelihood-ratio": Recipe(_likelihood_ratio),
    "wald-expected": Recipe(_wald_expected, True, "Type I"),
    "wald": Recipe(_wald, True),
    "cox": Recipe(partial(_chi_squared, extra=0.5)),
    "exact-type2": Recipe(_chi_squared, True, "Type II"),
    "exact-type1": Recipe(_exact_type1, False, "Type I"),
}


def _contradicts(sample: Sample, stop: Values) -> Values:
    """Whether a time is past `stop`, or a censored time short of it."""
    late, early = sample.time > stop * (1 + TIE), sample.time < stop * (1 - TIE)
    return (late | early & ~sample.event).any(axis=-1)


def exponential_interval(
    sample: Sample,
    method: str = "likelihood-ratio",
    end: float | None = None,
    confidence_level: float = 0.95,
) -> Interval:
    """A confidence interval for the mean of exponential lifetimes.

    The estimate is V/d, from d failures and total time on test V. Groups are pooled. With no
    failure, ``"likelihood-ratio"``, ``"cox"`` and ``"exact-type1"`` give their usual lower
    limit and an infinite upper one; the others have no answer.

    Parameters
    ----------
    method
        - ``"likelihood-ratio"``: the means that the likelihood ratio test does not reject.
        - ``"cox"``: 2V over the quantiles of chi-squared on 2d + 1 degrees of freedom.
        - ``"wald"``: (V/d)(1 ± z/√d). The lower limit is left negative when d < z².
        - ``"wald-expected"``: the same with n(1 - exp(-end d/V)) under the root. Type I only.
        - ``"exact-type2"``: as ``"cox"``, on 2d degrees of freedom. Type II or complete data.
        - ``"exact-type1"``: inverts the distribution of V/d, which is infinite when d = 0.
          Type I only, with n or n end d/V (roughly the failures) at most 500.
    end
        The Type I stopping time. Only the two Type I methods use it.

    References
    ----------
    Roy (2020), Survival Analysis Assignment 1, for all but the exact Type I interval.

    Examples
    --------
    >>> sample = Sample.parse("4, 9, 11, 18, 27, 39, 50+, 50+, 50+, 50+")
    >>> exponential_interval(sample, "exact-type1", end=50)
    Interval(low=25.8068, high=127.01, method='exact-type1',
             assumption='exponential lifetimes')
    """
    recipe, sample = choose(INTERVALS, method), as_sample(sample, "exponential_interval")
    stop = np.nan if end is None else positive(end, "end")
    plan = Plan(sample.n, stop, (1 - probability(confidence_level)) / 2)
    d, exposure = np.atleast_1d(sample.failures.astype(float), sample.exposure)
    other = "; use 'likelihood-ratio' or 'cox'"
    no_failure = f"with no failure {method!r} has no finite estimate to build on{other}"
    faults = {NO_EXPOSURE: exposure == 0, no_failure: recipe.needs_failure & (d == 0)}
    needs = f"{method!r} needs {recipe.scheme} censoring, in which no time is after"
    if recipe.scheme == "Type I":
        if end is None:
            raise ValueError(f"{method!r} needs end=, the Type I stopping time")
        cause = f"{needs} end={stop:.15g} and every censored time equals it{other}"
        faults[cause] = np.atleast_1d(_contradicts(sample, stop))
    if recipe.scheme == "Type II":
        last = sample.time.max(axis=-1, where=sample.event, initial=0, keepdims=True)
        cause = f"{needs} the last failure and every censored time equals it{other}"
        faults[cause] = np.atleast_1d(_contradicts(sample, last))
    good, ends = usable(faults, sample.is_batch), np.full((2, len(d)), np.nan)
    ends[:, good] = recipe.ends(d[good], exposure[good], plan)
    too_many = f"{method!r} is limited to about {type_one.MOST_FAILURES} failures{other}"
    usable({too_many: np.isnan(ends[0])}, sample.is_batch)
    low, high = ends if sample.is_batch else ends[:, 0]
    return Interval(low, high, method, "exponential lifetimes")
