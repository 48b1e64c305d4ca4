"""The joint law of the failures d and the total time on test V under Type I censoring.

With exponential lifetimes, time in units of the stopping time and rate a, (d, V) has density
C(n, d) a^d exp(-aV) B_d(V - (n - d)), where B_d is the density of a sum of d uniforms. B_d is
tabulated by its recursion, whose terms are positive; its closed form cancels catastrophically.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from survbook.core.arguments import Array
from survbook.core.roots import root

#: Past this many mean lifetimes a stopping time censors nobody, to machine precision.
LONGEST = 40.0
MOST_FAILURES = 500

_ROOTS, _WEIGHTS = legendre.leggauss(40)
NODES, WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2
# Turns values at the nodes into the Legendre series of their integral from 0.
_INTEGRAL = legendre.legint(np.linalg.inv(legendre.legvander(_ROOTS, 39)), lbnd=-1, scl=0.5)


@lru_cache(maxsize=2)
def _splines(most: int) -> tuple[Array, Array]:
    """B_d(k + NODES) at [d - 1, k], as a shape that peaks at 1 and the log of its height."""
    y = np.arange(most)[:, None] + NODES
    table = np.full((most, *y.shape), -np.inf)
    table[0, 0] = 0
    for d in range(2, most + 1):
        # The second term of the recursion is the mirror image of the first.
        rising = np.log(y[:d] / (d - 1)) + table[d - 2, :d]
        table[d - 1, :d] = np.logaddexp(rising, rising[::-1, ::-1])
    height = table.max(axis=-1)
    table -= np.nan_to_num(height, neginf=0)[..., None]
    return np.exp(table, out=table), height


def _pieces(n: int, rate: Array, most: int) -> tuple[Array, Array, Array]:
    """Three factors of the density, by [row, d - 1, k], by [d - 1, k, node] and by [row, node]."""
    shape, height = _splines(most)
    d, a = np.arange(1, most + 1)[:, None], rate[:, None, None]
    log_choose = np.cumsum(np.log((n - d + 1) / d), axis=0)
    log_scale = log_choose + d * np.log(a) - a * (n - d) + height - a * np.arange(most)
    # exp is several times slower where it underflows, as it would over most of this table.
    scale = np.exp(log_scale, out=np.zeros_like(log_scale), where=log_scale > -200)
    return scale, shape, np.exp(-rate[:, None] * NODES)


def quadrature(n: int, rate: float, most: int) -> tuple[Array, Array]:
    """Values of V and their probabilities, with a row for each d from 1 to `most`."""
    scale, shape, tilt = _pieces(n, np.array([rate]), most)
    exposure = n - np.arange(1, most + 1)[:, None, None] + np.arange(most)[:, None] + NODES
    mass = scale[0, :, :, None] * shape * tilt * WEIGHTS
    return exposure.reshape(most, -1), mass.reshape(most, -1)


def below(n: int, rate: Array, limits: Array) -> Array:
    """For each rate, the sum over d >= 1 of P(d failures, V <= limits[row, d - 1])."""
    most = limits.shape[-1]
    scale, shape, tilt = _pieces(n, rate, most)
    order = np.arange(most)
    reach = np.clip(limits - (n - order - 1), 0, order + 1)
    last = np.minimum(reach.astype(int), order)
    whole = ((tilt * WEIGHTS) @ shape.reshape(-1, len(NODES)).T).reshape(scale.shape)
    total = np.einsum("bdk,bdk->b", scale, whole * (order < last[..., None]))
    weights = legendre.legvander(2 * (reach - last) - 1, len(NODES)) @ _INTEGRAL
    part = np.einsum("bdi,bdi,bi->bd", weights, shape[order, last], tilt) * (reach > 0)
    return total + (part * np.take_along_axis(scale, last[..., None], -1)[..., 0]).sum(axis=-1)


def _estimate_cdf(n: int, rate: Array, estimate: Array, most: int) -> Array:
    """P(V/d <= estimate), given that more than `most` failures always give a smaller estimate."""
    capped = np.minimum(rate, LONGEST)
    limits = (estimate * rate / capped)[:, None] * np.arange(1, most + 1)
    return below(n, capped, limits) + special.bdtrc(most, n, -np.expm1(-capped))


def invert(n: int, estimate: Array, chance: float) -> Array:
    """For each estimate, the mean at which P(V/d <= estimate) is `chance`.

    NaN where that would take the law of more than `MOST_FAILURES` failures.
    """
    needed = np.minimum(n, np.ceil(n / estimate))
    rows = np.flatnonzero(needed <= MOST_FAILURES)
    most = int(needed[rows].max(initial=1))
    step = max(1, 200_000 // (most * (most + len(NODES))))
    mean = np.full(estimate.shape, np.nan)
    for start in range(0, len(rows), step):
        chunk = rows[start : start + step]
        mean[chunk] = _solve(n, estimate[chunk], special.ndtri(chance), most)
    return mean


def _solve(n: int, estimate: Array, target: float, most: int) -> Array:
    """The probit of the chance is nearly linear in the log rate."""

    def gap(log_rate: Array, rows: Array) -> Array:
        chance = _estimate_cdf(n, np.exp(log_rate), estimate[rows], most)
        return special.ndtri(np.clip(chance, 1e-15, 1 - 1e-15)) - target

    slope = np.sqrt(-n * np.expm1(-1 / estimate))
    start = np.clip(target / slope, -1, 1) - np.log(estimate)
    return np.exp(-root(gap, start, slope=slope, stride=1, tolerance=1e-10))
