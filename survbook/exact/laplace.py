"""The exact mean and variance of the PEXE, by inverting their Laplace transforms in time.

Time is in units of the mean observed time, so that each subject leaves at rate 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from survbook.core.arguments import Array, as_times
from survbook.core.design import Design, exponential_rate
from survbook.exact.moments import Moments, hazard_ratio, uncovered

LARGEST_N = 200
#: Quadrature nodes in each span and terms of the Fourier series, tried until two in a row agree.
NODE_COUNTS = ((6, 64), (8, 80), (12, 112), (18, 160))
AGREEMENT = 1e-8
POWERS = np.array([[1.0], [2.0]])


def pexe_moments(design: Design, t: Any) -> Moments:
    """The exact moments of the PEXE at `t`, for exponential lifetimes and censoring (or none).

    The estimate starts afresh at each failure, which gives a recursion in the number at risk for
    the Laplace transform of each moment (derived in Chapter 4). The transform is inverted with
    more and more nodes until two answers agree to 1e-8. If none do, or if n > 200, the design is
    refused. The cost grows as n³, and times within a factor of two share most of it.

    Examples
    --------
    >>> from scipy import stats
    >>> exact = pexe_moments(Design(10, stats.expon(), stats.expon()), 1)
    >>> print(f"{exact.mean:.8f} {exact.variance:.8f}")
    0.40653718 0.02949884
    """
    beta, rate, t = hazard_ratio(design), exponential_rate(design.lifetime), as_times(t)
    if beta is None or rate is None:
        raise uncovered("exact PEXE moments need exponential lifetimes and exponential censoring")
    if design.n > LARGEST_N:
        raise uncovered(f"exact PEXE moments are limited to n <= {LARGEST_N}, not {design.n}")
    # By a time of 64 everyone has left and the curve is flat; before 1e-13 it is still 1.
    clock = np.minimum(t, 64 / (rate * (1 + beta))) * rate * (1 + beta)
    octaves = np.where(clock > 1e-13, 2 ** np.ceil(np.log2(np.maximum(clock, 1e-13))), 0)
    moments = np.ones((2, *t.shape))
    for period in np.unique(octaves[octaves > 0]):
        moments[:, octaves == period] = _invert(design.n, beta, clock[octaves == period], period)
    mean, square = np.clip(moments, 0, 1)
    bias, variance = mean - design.lifetime.sf(t), np.maximum(square - mean**2, 0)
    return Moments(mean, variance, bias, variance + bias**2)


def _invert(n: int, beta: float, t: Array, period: float) -> Array:
    """Both moments at times between period/2 and period, from a smoothly truncated Fourier series.

    The line Re p = 12/period keeps clear of the poles, and aliasing is below exp(-24).
    """
    previous: Any = np.inf
    for nodes, terms in NODE_COUNTS:
        k = np.arange(terms)
        p = (12 + 1j * np.pi * k) / period
        taper = special.erfc(np.sqrt(np.pi * terms / 8) * (2 * k / terms - 1)) / 2 - (k == 0) / 2
        found = (taper * _transform(n, beta, p, nodes) @ np.exp(np.outer(p, t))).real / period
        if np.abs(found - previous).max() < AGREEMENT:
            return found
        previous = found
    raise uncovered("the Laplace inversion did not settle as nodes were added")


def _transform(n: int, beta: float, p: Array, nodes: int) -> Array:
    """The Laplace transforms of the first two moments, with axes (power, p)."""
    knots = 1 / np.arange(1, n + 1)
    # The integrands change over a distance of 1/(n|p|) near 0, and have corners at the knots.
    ladder = 2 ** -np.arange(0, np.log2(n * (1 + abs(p[-1]))), 0.5)
    edges = np.unique([0, *knots, *ladder])
    points, weights = np.polynomial.legendre.leggauss(nodes)
    half = np.diff(edges)[:, None] / 2
    x = (edges[:-1, None] + half * (1 + points)).ravel()
    ratio = 1 / (1 + x[:, None, None] * p)
    kernel = (half * weights).reshape(-1, 1, 1) * np.exp(-POWERS * x[:, None, None]) * ratio

    # A run of k withdrawals and then a failure; longer runs than these are too rare to count.
    censored = beta / (1 + beta)
    runs = censored ** np.arange(n) / (1 + beta)
    runs = runs[: np.count_nonzero(censored ** np.arange(n) > 1e-14)]
    complete = np.zeros((n + 1, len(runs), 2, len(p)), complex)
    total = np.zeros((n + 1, 2, len(p)), complex) + censored ** np.arange(n + 1)[:, None, None] / p
    # P(D > x), with a row for each m > k at risk at the start of the run.
    beyond = 1.0 * (x < knots[:, None])
    for k, chance in enumerate(runs):
        if k:
            low, high = knots[k:, None], knots[:-k, None]
            beyond = beyond[:-1] - np.diff(-beyond, axis=0) * (x - low) / (high - low)
        whole = _integrate(beyond, kernel)
        kernel *= ratio
        partial = (k + 1) * _integrate(beyond, kernel)
        # By parts, this is the mean of exp(-aD) (1 + pD)^-(k+1).
        complete[k + 1 :, k] = chance * (1 - POWERS * whole - p * partial)
        total[k + 1 :] += chance * partial
    for m in range(1, n + 1):
        earlier = total[m - 1 :: -1][: len(runs)]
        total[m] += (complete[m, : len(earlier)] * earlier).sum(axis=0)
    return total[n]


def _integrate(rows: Array, kernel: Array) -> Array:
    # Real times complex, as one real matrix product.
    flat = rows @ kernel.reshape(len(kernel), -1).view(float)
    return flat.view(complex).reshape(len(rows), *kernel.shape[1:])
