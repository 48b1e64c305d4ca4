"""Bounds on the mean and variance of the PEXE under proportional hazards."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Values, as_times, choose
from survbook.core.design import Design
from survbook.core.results import Result
from survbook.exact.moments import at_risk_law, expected_product, hazard_ratio, uncovered


@dataclass(frozen=True, repr=False)
class PexeBounds(Result):
    """The result of `pexe_bounds`: limits for the mean, and an upper limit for the variance."""

    low: Values
    high: Values
    variance_high: Values
    method: str


def _published(n: int, beta: float) -> Array:
    """The lower bound, the upper bound and its square: their means given m = 0, ..., n at risk."""
    r = np.arange(1, n + 1)
    low = expected_product(1 - 1 / np.maximum(r - 1, 1), beta) / 2
    low[0] = 0
    return np.vstack([low, expected_product((r / (r + 1)) ** np.array([[1], [2]]), beta)])


def _sharp(n: int, beta: float) -> Array:
    """As `_published`."""
    failed, censored = 1 / (1 + beta), beta / (1 + beta)
    factors = np.exp(-1 / np.arange(1, n + 1))
    # The lower bound also counts the next failure, if the m at risk produce one.
    following = np.ones(n + 1)
    for m in range(1, n + 1):
        following[m] = failed * factors[m - 1] + censored * following[m - 1]
    # The upper bound's next factor is fixed at the last failure, so its mean is carried along.
    powers = np.array([factors, factors**2])
    high, pending = np.ones((2, n + 1)), powers[:, -1]
    for m in range(n - 1, -1, -1):
        high[:, m] = failed * pending + censored * high[:, m + 1]
        pending = pending * (failed * powers[:, m - 1] + censored)
    return np.vstack([expected_product(factors, beta) * following, high])


METHODS = {"sharp": _sharp, "published": _published}


def pexe_bounds(design: Design, t: Any, method: str = "sharp") -> PexeBounds:
    """Bounds on the mean and variance of the PEXE at `t`, under any proportional hazards model.

    Parameters
    ----------
    method
        ``"sharp"`` uses 1/m <= D <= 1/r, where a failure among r at risk ends a rise of D in the
        cumulative hazard, and m were at risk after the failure before. These bounds always hold
        (Chapter 4); the name does not mean that they are the best possible. ``"published"`` is
        (3.7) to (3.9) of Chen, Hollander and Langberg (1980a). **Its upper limit can be below
        the mean**, so use it only to compare with that paper.

    Examples
    --------
    >>> from scipy import stats
    >>> bounds = pexe_bounds(Design(10, stats.expon(), stats.expon()), 1)
    >>> print(f"{bounds.low:.6f} {bounds.high:.6f}")
    0.312961 0.493675
    """
    given_at_risk, beta, t = choose(METHODS, method), hazard_ratio(design), as_times(t)
    if beta is None:
        raise uncovered("the PEXE bounds need proportional hazards, as in ProportionalHazards(1)")
    with np.errstate(over="ignore"):
        law = at_risk_law(design.n, design.lifetime.sf(t) ** (1 + beta))
    low, high, square = (law @ row for row in given_at_risk(design.n, beta))
    return PexeBounds(low, high, square - low**2, method)
