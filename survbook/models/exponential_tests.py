"""Large-sample tests of an exponential rate."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from survbook.core.arguments import Array, choose, positive, usable
from survbook.core.results import HypothesisTest
from survbook.core.sample import Sample, as_sample

NO_EXPOSURE = "every time is 0, so there is no time on test from which to estimate a rate"


class RateTest(NamedTuple):
    """A test in terms of the failures observed, d, and expected, e = rate * V."""

    statistic: Callable[[Array, Array], Array]
    #: From d >= 1 and a critical value, the least and the greatest e that are not rejected.
    accepts: Callable[[Array, float], tuple[Array, Array]]
    needs_failure: bool = False


def _likelihood_ratio_accepts(d: Array, critical: float) -> tuple[Array, Array]:
    # With y = log(e/d) the ends solve exp(y) - 1 - y = s. Lambert's W does that in closed form,
    # but loses its digits beside the branch point, where d is large; Newton's method does not.
    s = critical / (2 * d)
    y = np.array([-s - np.sqrt(2 * s), np.log1p(s + np.sqrt(2 * s))])
    for _ in range(6):
        y -= (np.expm1(y) - y - s) / np.expm1(y)
    return d * np.exp(y[0]), d * np.exp(y[1])


def _wald_null_accepts(d: Array, critical: float) -> tuple[Array, Array]:
    margin = np.sqrt(critical / d)
    with np.errstate(divide="ignore"):
        return d / (1 + margin), d / np.maximum(1 - margin, 0)


def _wald_accepts(d: Array, critical: float) -> tuple[Array, Array]:
    return np.maximum(d - np.sqrt(critical * d), 0), d + np.sqrt(critical * d)


def _score_accepts(d: Array, critical: float) -> tuple[Array, Array]:
    high = d + critical / 2 + np.sqrt(critical * (d + critical / 4))
    return d**2 / high, high


TESTS = {
    "likelihood-ratio": RateTest(
        lambda d, e: 2 * np.maximum(special.kl_div(d, e), 0), _likelihood_ratio_accepts
    ),
    "wald-null": RateTest(lambda d, e: d * (d / e - 1) ** 2, _wald_null_accepts, True),
    "wald": RateTest(lambda d, e: (d - e) ** 2 / d, _wald_accepts, True),
    "score": RateTest(lambda d, e: (d - e) ** 2 / e, _score_accepts),
}


def exponential_test(
    sample: Sample, rate: float = 1, method: str = "likelihood-ratio"
) -> HypothesisTest:
    """Test that exponential lifetimes have this `rate`, against any other.

    With d failures, total time on test V and e = rate * V, each statistic is referred to
    chi-squared with one degree of freedom. Groups are pooled.

    Parameters
    ----------
    method
        - ``"likelihood-ratio"``: 2 (d log(d/e) - d + e), whose size is nearest to nominal.
        - ``"score"``: (d - e)^2 / e.
        - ``"wald"``: (d - e)^2 / d. It needs a failure.
        - ``"wald-null"``: d (d/e - 1)^2, Wald's statistic with its variance taken at the null
          rate, which Roy (2020) calls the score test. It needs a failure.

    Examples
    --------
    >>> exponential_test(Sample.parse("2, 3+, 5, 6+, 9"), rate=0.04, method="score")
    HypothesisTest(statistic=4, pvalue=0.0455003, method='score')
    """
    test, sample = choose(TESTS, method), as_sample(sample, "exponential_test")
    d, expected = sample.failures.astype(float), positive(rate, "rate") * sample.exposure
    no_failure = f"with no failure {method!r} has no variance; use 'likelihood-ratio' or 'score'"
    faults = {NO_EXPOSURE: expected == 0, no_failure: test.needs_failure & (d == 0)}
    good = np.atleast_1d(usable(faults, sample.is_batch))
    with np.errstate(over="ignore"):
        statistic = test.statistic(np.where(good.reshape(d.shape), d, np.nan), expected)
    return HypothesisTest(statistic, special.erfc(np.sqrt(statistic / 2)), method)
