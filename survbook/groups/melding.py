"""The law of a lower beta product variable less an independent upper one."""

from __future__ import annotations

import numpy as np
from scipy.special import betainc, betaln, expit, ndtri

from survbook.core.arguments import Array
from survbook.core.roots import root
from survbook.curves.beta_product import BetaVariable

#: This many differences are integrated at once.
CHUNK = 256


def _distinct(lower: BetaVariable, upper: BetaVariable) -> tuple[BetaVariable, BetaVariable, Array]:
    """The distinct differences, as X - Y with Y the narrower, and the index of each among them.

    L - U is also (1 - U) - (1 - L). A constant is L = 0 or U = 1, so it becomes Y = 1.
    """
    mirrored = [*upper.complement, *lower.complement]
    moments = np.where(lower.variance < upper.variance, mirrored, [*lower, *upper])
    moments, back = np.unique(moments.reshape(4, -1), axis=1, return_inverse=True)
    return (
        BetaVariable(*moments[:2]),
        BetaVariable(*moments[2:]),
        back.reshape(np.shape(lower.mean)),
    )


def _log_density(a: Array, b: Array, below: Array, above: Array) -> Array:
    """At a point this far from 0 and from 1."""
    return (a - 1) * np.log(below) + (b - 1) * np.log(above) - betaln(a, b)


def _law(x: BetaVariable, y: BetaVariable, rows: Array, shift: Array) -> tuple[Array, Array]:
    """P(X - Y <= shift), and the density there, by integrating over Y."""
    a, b, c, d, variance = (v[rows, None] for v in (*x.shapes, *y.shapes, y.variance))
    shift = np.clip(shift, -1 + 1e-15, 1 - 1e-15)[:, None]
    # A small chance comes from where the two densities overlap, which may be far from either mean.
    mean, total = c / (c + d), a + b + c + d
    centre = np.clip((a + c - shift * (a + b)) / total, mean, 1)
    scale = np.sqrt(np.maximum(variance, centre * (1 - centre) / total))
    # X's distribution function has kinks at 0 and 1, so integrate between them.
    kinks = np.maximum(-shift, 0), np.minimum(1 - shift, 1)
    low, high = (np.clip(centre + reach * scale, *kinks) for reach in (-30, 30))
    # The tanh-sinh rule, which is untroubled by a power of the distance to an end.
    width = high - low
    nodes = int(max(16, 4 * (width / scale).max()))
    t, step = np.linspace(-3.1, 3.1, 2 * nodes + 1, retstep=True)
    left, right = expit(np.pi * np.sinh(t)), expit(-np.pi * np.sinh(t))
    weights = step * np.pi * np.cosh(t) * left * right
    left, right = width * left + 1e-300, width * right + 1e-300
    mass = width * np.exp(_log_density(c, d, low + left, 1 - high + right))
    below, above = low + shift + left, 1 - shift - high + right
    chance = (mass * betainc(a, b, np.minimum(below, 1))) @ weights
    density = (mass * np.exp(_log_density(a, b, below, above))) @ weights
    return chance + betainc(d, c, np.maximum(shift, 0))[:, 0], density


def _chunks(y: BetaVariable) -> list[Array]:
    """The differences that need an integral. Those of like width need as many nodes."""
    rows = np.argsort(y.variance)[np.count_nonzero(y.variance == 0) :]
    return [rows[start : start + CHUNK] for start in range(0, len(rows), CHUNK)]


def chance_not_above(lower: BetaVariable, upper: BetaVariable) -> Array:
    """P(L <= U)."""
    x, y, back = _distinct(lower, upper)
    chance = np.ones(len(x.mean))
    for rows in _chunks(y):
        chance[rows] = _law(x, y, rows, np.zeros(len(rows)))[0]
    return chance[back]


def difference_quantile(lower: BetaVariable, upper: BetaVariable, q: float) -> Array:
    """The `q` quantile of L - U."""
    x, y, back = _distinct(lower, upper)
    quantile = x.quantile(q) - y.mean

    def solve(chunk: Array) -> Array:
        # Search in standard deviations of Fisher's z, which cannot stray outside (-1, 1).
        mean = (x.mean - y.mean)[chunk]
        centre, spread = np.arctanh(mean), np.sqrt(x.variance + y.variance)[chunk] / (1 - mean**2)

        def probit(z: Array, active: Array) -> tuple[Array, Array]:
            shift = np.tanh(centre[active] + spread[active] * z)
            chance, density = _law(x, y, chunk[active], shift)
            found = ndtri(np.minimum(chance, 1))
            slope = density * spread[active] * (1 - shift**2)
            return found - ndtri(q), slope * np.sqrt(2 * np.pi) * np.exp(found**2 / 2)

        return np.tanh(centre + spread * root(probit, np.full(len(chunk), ndtri(q))))

    for chunk in _chunks(y):
        quantile[chunk] = solve(chunk)
    return quantile[back]
