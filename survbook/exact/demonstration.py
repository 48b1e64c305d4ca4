"""The size of a test that is to demonstrate a reliability."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np
from scipy.special import betaincc

from survbook.core.arguments import positive, probability, whole

#: Floats count exactly up to here.
MOST_UNITS = 2**53


def units_to_demonstrate(
    reliability: float,
    *,
    confidence_level: float = 0.9,
    failures: int = 0,
    duration: float = 1,
    shape: float | None = None,
) -> int:
    """The fewest units whose test, if passed, shows that S(mission time) exceeds `reliability`.

    A product of just that reliability R survives the test with chance s = R^(duration^shape). The
    answer is the least n for which P(Binomial(n, 1 - s) <= failures) <= 1 - confidence_level. With
    no failures allowed it is log(1 - confidence_level)/log s, rounded up. The level is exact: for
    any distribution if `duration` is 1, and otherwise for a Weibull of that shape.

    Parameters
    ----------
    failures
        The most that a test may have and still pass.
    duration
        Each unit's time on test, over the mission time.
    shape
        The assumed Weibull shape, needed unless `duration` is 1. In a long test, too large a
        shape passes bad products; in a short test, too small a shape does.

    Examples
    --------
    >>> units_to_demonstrate(0.9, confidence_level=0.9)
    22
    >>> units_to_demonstrate(0.9, confidence_level=0.9, duration=2, shape=2)
    6
    """
    hazard = -np.log(probability(reliability, "reliability"))
    risk, allowed = 1 - probability(confidence_level), whole(failures, "failures", 0)
    if positive(duration, "duration") != 1 and shape is None:
        raise ValueError("a duration other than 1 needs shape=, the assumed Weibull shape")
    with np.errstate(over="ignore"):
        hazard *= np.float64(duration) ** (1 if shape is None else positive(shape, "shape"))

    def enough(n: int) -> bool:
        # The slack lets an exact tie count, as when two units show 0.5 with confidence 0.75.
        return betaincc(allowed + 1, n - allowed, -np.expm1(-hazard)) <= risk * (1 + 1e-12)

    if allowed >= MOST_UNITS or not enough(MOST_UNITS):
        raise ValueError(f"this test would need more than {MOST_UNITS:.0e} units")
    return bisect_left(range(MOST_UNITS), True, lo=allowed + 1, key=enough)
