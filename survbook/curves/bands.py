"""Confidence bands that hold at all times at once, and their critical values."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev, legendre

from survbook.core.arguments import Array, choose, probability
from survbook.core.results import Interval, normal_critical
from survbook.core.risk import pad
from survbook.core.sample import as_sample
from survbook.curves.pointwise import TRANSFORMS
from survbook.curves.product_limit import ProductLimit


def _bridge_stays(c: float, end: float) -> float:
    """P(|B(u)| <= c √end for all u <= end), for a Brownian bridge B, by reflection."""
    from scipy.special import ndtr

    if c < 0.15:  # The series is slow here, and its sum is below 1e-20.
        return 0.0
    j = np.arange(-40, 41)
    shift, scale = 2 * j * (1 - end), c / np.sqrt(1 - end)
    inside = ndtr(scale * (shift + 1)) - ndtr(scale * (shift - 1))
    return float(((-1.0) ** j * np.exp(-2 * end * (j * c) ** 2) * inside).sum())


def _standardised_stays(c: float, length: float) -> float:
    """P(|X| <= c for this length of time), where X is stationary with correlation exp(-|s|).

    B(u)/√(u(1 - u)) is that process at s = logit(u)/2. The chance is a sum over the eigenfunctions
    of -f'' + (x²/4 - 1/2)f that vanish at ±c, found in a basis of even Legendre polynomials.
    """
    from scipy.linalg import eigh

    x, weights = legendre.leggauss(64)
    degree = np.arange(0, 48, 2)
    values = legendre.legvander(x, 48)
    basis = values[:, degree] - values[:, degree + 2]
    weighted = c * weights * basis.T
    operator = np.diag((4 * degree + 6) / c) + weighted * ((c * x) ** 2 / 4 - 0.5) @ basis
    rates, modes = eigh(operator, weighted @ basis)
    shares = (weighted @ np.exp(-((c * x) ** 2) / 4) @ modes) ** 2 / np.sqrt(2 * np.pi)
    return float(shares @ np.exp(-rates * length))


@lru_cache(maxsize=32)
def _critical(stays: Callable[[float, float], float], longest: float, level: float) -> Chebyshev:
    """The c at which `stays` equals `level`, as a polynomial in the root of the range's length."""
    from scipy.optimize import brentq

    z = normal_critical(level)

    def solve(root: float) -> float:
        return brentq(lambda c: stays(c, root**2) - level, z / 2, z + 4, xtol=1e-9)

    return Chebyshev.interpolate(np.vectorize(solve), 24, domain=[0, np.sqrt(longest)])


def _hall_wellner(variance: Array, first: Array, last: Array, n: int, level: float) -> Array:
    root = np.sqrt(n * last / (1 + n * last))
    return root * _critical(_bridge_stays, 1, level)(root) * (1 + n * variance) / np.sqrt(n)


def _equal_precision(variance: Array, first: Array, last: Array, n: int, level: float) -> Array:
    # Greenwood's sum lies between 1/n² and 1, so the length is below log n.
    root = np.sqrt(np.log(last / first) / 2)
    return _critical(_standardised_stays, 25, level)(root) * np.sqrt(variance)


def _arcsine(s: Array, margin: Array) -> Array:
    angle = np.arcsin(np.sqrt(s)) + margin / 2 * np.sqrt(s / (1 - s))
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


#: The margin for log S, from Greenwood's sum and its values at the two ends of the range.
BANDS = {"hall-wellner": _hall_wellner, "equal-precision": _equal_precision}
SCALES = {"arcsine": _arcsine, **TRANSFORMS}


def band(curve: ProductLimit, method: str, scale: str, level: float, upto: float) -> Interval:
    """The band after 0, 1, ..., n ordered observations, fitted to those no later than `upto`."""
    find_margin, limit = choose(BANDS, method), choose(SCALES, scale, "scale")
    ordered, s = as_sample(curve.sample, "confidence_band").ordered, curve.steps
    inside = (s > 0) & (s < 1) & pad(ordered.closes, before=False)
    inside &= np.arange(ordered.n + 1) <= ordered.rank(upto)[..., None]
    variance = np.where(inside, curve.greenwood, np.nan)
    first, last = (end.reduce(variance, axis=-1, keepdims=True) for end in (np.fmin, np.fmax))
    margin = find_margin(variance, first, last, ordered.n, probability(level))
    with np.errstate(all="ignore"):
        low = np.where(inside, np.maximum(limit(s, -margin), 0), 0.0)
        high = np.where(inside, np.minimum(limit(s, margin), 1), 1.0)
    # S cannot rise, so a lower limit also binds all earlier times, and an upper all later ones.
    low = np.maximum.accumulate(low[..., ::-1], axis=-1)[..., ::-1]
    return Interval(low, np.minimum.accumulate(high, axis=-1))


def band_holds(
    curve: ProductLimit,
    sf: Callable[[Array], Array],
    method: str,
    scale: str,
    level: float,
    upto: float = np.inf,
) -> Array:
    """Whether the band holds the continuous survivor function `sf` at every time.

    The band is flat between observations and `sf` falls, so the ends of each step decide.
    """
    low, high = band(curve, method, scale, level, upto)
    time = curve.sample.ordered.time
    ends = np.minimum(np.concatenate([time, time[..., -1:]], axis=-1), upto)
    return ((low <= sf(ends)) & (sf(pad(time, before=0.0)) <= high)).all(axis=-1)
