"""The quick way to the Weibull's maximum for right-censored data: one equation, in the shape."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbook.core.arguments import Array
from survbook.models.newton import MOST_PASSES, Derivatives, dot

#: Subjects taken at once, so that the work array of a large sample stays in the cache.
BLOCK = 12_000


def _tilted(y: Array, a: Array) -> tuple[Array, Array, Array, Array]:
    """The sum of the weights exp(a y), and the first three cumulants of y under them."""
    sums: Any = 0
    for start in range(0, y.shape[-1], BLOCK):
        part = y[:, start : start + BLOCK]
        work = part * a[:, None]
        own = [np.einsum("ij->i", np.exp(work, out=work)), dot(work, part)]
        own += [dot(np.multiply(work, part, out=work), part) for _power in (2, 3)]
        sums = np.add(sums, own)
    mean, square, cube = sums[1:] / sums[0]
    variance = square - mean * mean
    return sums[0], mean, variance, cube - mean * (square + 2 * variance)


def weibull_maximum(y: Array, event: Array, d: Array, centre: Array) -> Derivatives:
    """The maximum, (a, b) and the information, for y <= 0 and d failures whose mean is `centre`.

    Here b has a closed form, which leaves one equation for the shape: a (mean - centre) = 1,
    where `mean` weights y by exp(a y). Halley's form of Newton's step takes about three passes.
    """
    # The weights have an entropy of at most log n, so 0 <= -a mean <= log n: this brackets a.
    low, high = -1 / centre, -(1 + np.log(y.shape[-1])) / centre
    deviation = np.sqrt(np.abs(np.einsum("ij,ij,ij->i", y, y, event) / d - centre**2))
    a = np.minimum(np.maximum(np.pi / np.sqrt(6) / deviation, low), high)
    for _ in range(MOST_PASSES):
        total, mean, variance, third = _tilted(y, a)
        excess, slope = a * (mean - centre) - 1, mean - centre + a * variance
        step = -excess / (slope - excess * (variance + a * third / 2) / slope)
        if (done := np.abs(excess) < 1e-5).all():
            break
        low, high = np.where(excess < 0, a, low), np.where(excess > 0, a, high)
        a = np.where(done | ((low < a + step) & (a + step < high)), a + step, np.sqrt(low * high))
    # The sums are carried over the last step by their Taylor series, which saves a pass.
    a = np.where(done, a + step, np.nan)
    b = np.log(total / d) + step * (mean + step * variance / 2)
    mean, variance = mean + step * (variance + step * third / 2), variance + step * third
    information = np.array([[d * (a**-2 + variance + mean**2), -d * mean], [-d * mean, d]])
    height = d * (np.log(a) + a * centre - b - 1)
    return height, np.array([a, b]).T, information.T
