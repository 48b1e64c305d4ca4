"""Exact size, power and sample size for the tests of an exponential rate."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy import optimize, special, stats

from survbook.core.arguments import choose, positive, probability
from survbook.core.design import Design, ProportionalHazards, TypeII, exponential_rate
from survbook.models.exponential_tests import TESTS

SIMULATE = "; use simulate for this design"


def lifetime_rate(design: Design) -> float:
    """The rate of a design's lifetimes, once they are known to be exponential."""
    if not isinstance(design, Design):
        raise ValueError(f"expected a Design, not {type(design).__name__}")
    design._refuse_covariates("the exact theory")
    if (rate := exponential_rate(design.lifetime)) is None:
        raise ValueError(f"this exact result needs exponential lifetimes{SIMULATE}")
    return rate


def _beta(design: Design) -> float:
    """The ratio of the censoring hazard to the failure hazard."""
    rate = lifetime_rate(design)
    if design.censoring == TypeII(design.n):
        return 0.0
    total = 0.0
    for cause in [design.censoring] if isinstance(design.censoring, TypeII) else design.causes:
        if isinstance(cause, ProportionalHazards):
            total += cause.beta
        elif hazard := exponential_rate(cause):
            total += hazard / rate
        else:
            raise ValueError(f"exact power needs exponential censoring, or none{SIMULATE}")
    return total


def _rejection(n: int, beta: float, ratio: float, method: str) -> Callable[[float], float]:
    """The chance of rejecting, given d >= 1, as a function of the critical value."""
    accepts, mean = choose(TESTS, method).accepts, n / (1 + beta)
    reach = 10 * mean**0.5 + 40  # the binomial has no mass further from its mean
    d = np.arange(max(1, int(mean - reach)), min(n, int(mean + reach)) + 1, dtype=float)
    weights = stats.binom.pmf(d, n, 1 / (1 + beta))

    def chance(critical: float) -> float:
        low, high = ratio * (1 + beta) * np.array(accepts(d, critical))
        tails = special.gammainc(n, low) + special.gammaincc(n, high)
        return min(float(weights @ tails / weights.sum()), 1.0)

    return chance


def power(
    design: Design,
    method: str = "likelihood-ratio",
    rate: float = 1,
    *,
    level: float = 0.05,
    critical: float | None = None,
) -> float:
    """The chance that `exponential_test` rejects `rate`, given at least one failure.

    Lifetimes are exponential with rate λ, and censoring is exponential with rate βλ, or absent.
    The failures are then binomial(n, 1/(1 + β)) and the total time on test is an independent
    gamma(n) with rate (1 + β)λ, so power is a finite sum. At λ = `rate` it is the true size.

    Parameters
    ----------
    level
        The nominal level, which sets a chi-squared critical value.
    critical
        A critical value to use instead. One from `critical_value` corrects the size.

    Examples
    --------
    >>> round(power(Design(10, stats.expon(scale=1 / 2), ProportionalHazards(0.25))), 5)
    0.44066
    """
    nominal = special.chdtri(1, probability(level, "level"))
    ratio = lifetime_rate(design) / positive(rate, "rate")
    chance = _rejection(design.n, _beta(design), ratio, method)
    return chance(nominal if critical is None else positive(critical, "critical"))


def critical_value(
    design: Design, method: str = "likelihood-ratio", *, level: float = 0.05
) -> float:
    """The critical value that gives `exponential_test` a true size of `level`.

    `design` describes the null hypothesis. As in `power`, censoring is exponential or absent,
    and the size is conditional on at least one failure.

    Examples
    --------
    >>> null = Design(5, stats.expon(), ProportionalHazards(0.25))
    >>> round(power(null, "wald-null", critical=critical_value(null, "wald-null")), 9)
    0.05
    """
    beta, level = _beta(design), probability(level, "level")
    size = _rejection(design.n, beta, 1, method)
    if not size(np.exp(-50)) > level > size(np.exp(150)):
        raise ValueError(f"level {level!r} is too close to 0 or 1 to find a critical value")
    return float(np.exp(optimize.brentq(lambda x: size(np.exp(x)) - level, -50, 150, xtol=1e-13)))


def sample_size(
    rate_ratio: float,
    censored_share: float = 0,
    method: str = "likelihood-ratio",
    *,
    target_power: float = 0.8,
    level: float = 0.05,
) -> int:
    """The size of one exponential sample, for a test of its rate against a known rate.

    This is not the size of a trial with two groups, which needs about four times as many failures
    because both rates are estimated. For that, use `survbook.trial_size`.

    It finds the number of subjects at which the chance of rejecting rises to `target_power`.
    That chance is the exact `power` times the chance of a failure: a study that sees none counts
    as not rejecting. The answer n reaches the target and n - 1 does not. A test whose size is
    far above `level` may also reach it at some much smaller n. In large samples the failures
    needed approach (z[1 - level/2] + z[target_power])² / log(rate_ratio)².

    Parameters
    ----------
    rate_ratio
        The true rate over the null rate.
    censored_share
        The share expected to be lost to exponential censoring, at the true rate.

    Examples
    --------
    >>> sample_size(2, 0.2), sample_size(0.5, 0.2)
    (23, 20)
    """
    ratio, level = positive(rate_ratio, "rate_ratio"), probability(level, "level")
    share = 0 if censored_share == 0 else probability(censored_share, "censored_share, if not 0,")
    if not probability(target_power, "target_power") > level:
        raise ValueError(f"target_power must exceed the level of the test, {level:g}")
    z = -special.ndtri(level / 2)
    needed = (z + special.ndtri(target_power)) ** 2 / (1 - share)
    if needed > 1e7 * np.log(ratio) ** 2:
        raise ValueError("this takes over ten million subjects: rate_ratio is too close to 1")

    def enough(n: int) -> bool:
        given_failure = _rejection(n, share / (1 - share), ratio, method)(z**2)
        return given_failure * (1 - share**n) >= target_power

    most = int(needed / np.log(ratio) ** 2) + 10
    while not enough(most):
        most *= 2
    return bisect_left(range(most), True, lo=1, key=enough)
