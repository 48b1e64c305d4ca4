"""Cox's partial likelihood for a batch of samples: its maximum, and its profile."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from survbook.core.arguments import Array
from survbook.core.roots import root
from survbook.models.estimable import Escape, escape
from survbook.models.newton import Derivatives, dot, maximise
from survbook.models.risk_sets import Places, sums

#: Round-off can take this share of a sum of squares from the information.
ROUND_OFF = 1e-13
#: Round-off can slow the climb of a long, narrow ridge to a crawl. After this many passes, a slope
#: that is all but level counts as the top.
PATIENCE = 60
#: A batch is worked in blocks of about this many numbers, which stay in the processor's cache.
BLOCK = 60_000


@dataclass(frozen=True, eq=False)
class PartialLikelihood:
    """The standardised columns `x`, of shape (rows, columns, places), in their `places`.

    `offset` is added to each score. It stands for the columns whose coefficients are held fixed.
    """

    x: Array
    places: Places
    offset: Array

    def __getitem__(self, rows: Any) -> PartialLikelihood:
        return PartialLikelihood(self.x[rows], self.places[rows], self.offset[rows])

    def score(self, beta: Array) -> Array:
        """The log of each subject's relative hazard."""
        return self.offset + np.einsum("rk,rkn->rn", beta, self.x)

    def derivatives(self, beta: Array, weight: Array | None = None) -> tuple[Array, ...]:
        """The log-likelihood, its gradient, the information, and the sums of squares behind that.

        With a `weight` for each place, each failure's part of the two derivatives is weighted.
        """
        if len(beta) > (most := BLOCK // self.x[:1].size + 1 if self.x.size else len(beta)):
            blocks = [slice(start, start + most) for start in range(0, len(beta), most)]
            parts = [
                self[b].derivatives(beta[b], None if weight is None else weight[b]) for b in blocks
            ]
            return tuple(map(np.concatenate, zip(*parts, strict=True)))
        x, event, score = self.x, self.places.event, self.score(beta)
        counted = event if weight is None else event * weight
        log_total, mean, expected, alone = sums(score, x, self.places, counted)
        mean.swapaxes(1, 2)[alone] = 0
        squares = _products(x * expected[:, None], x)
        information = squares - _products(mean if weight is None else mean * weight[:, None], mean)
        gradient = np.einsum("rkn,rn->rk", x, counted * ~alone - expected)
        size = squares.diagonal(0, 1, 2)
        if self.places.partner is not None:
            size = np.einsum("rkn,rkn,rn->rk", x, x, np.abs(expected))
        return dot(score - log_total, event), gradient, information, size

    def climb(self, start: Array, tolerance: float = 0.0) -> tuple[Array, Array]:
        """The supremum, and a point that comes within `tolerance` of it, however far out."""
        if not start.size:
            return self.derivatives(start)[0], start

        passes = count()

        def damped(beta: Array, likelihood: PartialLikelihood) -> Derivatives:
            value, gradient, information, size = likelihood.derivatives(beta)
            if next(passes) > PATIENCE:
                gradient *= (gradient**2 > 1e-12 * size).any(axis=-1, keepdims=True)
            return value, gradient, beyond_round_off(information, size)

        tolerance = max(tolerance, 10 * ROUND_OFF * self.x.shape[-1])
        value, point, _ = maximise(damped, start, self, shorten=shortener(), tolerance=tolerance)
        # The rows share their running sums, so a point that is NaN would spoil the others.
        return value, np.where(np.isnan(point), start, point)

    def profile(
        self, columns: list[int], values: Array, start: Array, tolerance: float = 0.0
    ) -> tuple[Array, Array]:
        """As `climb`, with the coefficients of these `columns` held at these `values`."""
        beta, free = start.copy(), np.delete(np.arange(start.shape[-1]), columns)
        beta[:, columns] = values
        offset = self.offset + np.einsum("rk,rkn->rn", values, self.x[:, columns])
        held = PartialLikelihood(self.x[:, free], self.places, offset)
        value, beta[:, free] = held.climb(start[:, free], tolerance)
        return value, beta

    def escape(self, beta: Array) -> Escape | None:
        """For one sample, the ways in which the likelihood rises for ever, given a point far up."""
        failures, rivals = self.places.rivals()
        lead = (self.x[0][:, failures] - self.x[0][:, rivals]).T
        # A failure that is not ahead of its rival by now never will be.
        ahead = lead @ beta > 0
        return escape(lead[ahead], lead[~ahead])


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the climb of each row's `likelihood` ended."""

    likelihood: PartialLikelihood
    value: Array
    point: Array
    #: The `point`, but infinite where it runs off, and NaN where it may run off either way.
    estimate: Array
    covariance: Array

    def __getitem__(self, rows: Any) -> Maximum:
        return Maximum(**{name: field[rows] for name, field in vars(self).items()})

    @classmethod
    def of(cls, likelihood: PartialLikelihood, gradient: Array, information: Array) -> Maximum:
        """Climb from 0, where the likelihood has this `gradient` and `information`."""
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        at_zero = information.diagonal(0, 1, 2)
        reached, point = likelihood.climb(
            step / np.abs(step).max(axis=-1, keepdims=True, initial=1)
        )
        if np.isnan(reached).any():
            raise ArithmeticError("the search for the maximum did not converge")
        value, _, information, size = likelihood.derivatives(point)
        covariance = np.linalg.inv(beyond_round_off(information, size))
        estimate = point.copy()
        growth = covariance.diagonal(0, 1, 2) * at_zero
        for row in np.flatnonzero(~(np.abs(growth) < 1e3).all(axis=-1)):
            if way := likelihood[row : row + 1].escape(point[row]):
                ends = [way.down & way.up, way.down, way.up]
                estimate[row] = np.select(ends, [np.nan, -np.inf, np.inf], point[row])
        return cls(likelihood, value, point, estimate, covariance)

    def error(self) -> Array:
        """The standard errors, which are infinite where the estimate is not finite."""
        variance = self.covariance.diagonal(0, 1, 2)
        return np.sqrt(np.where(np.isfinite(self.estimate), variance, np.inf))

    def signed_root(self, columns: list[int], values: Array) -> tuple[Array, Array]:
        """The root r of the likelihood ratio at `values`, and the best point that has them."""
        # Far from the maximum, the point 0 is a safer start than the maximum is.
        near = (np.abs(values - self.point[:, columns]) < 4 * self.error()[:, columns]).all(-1)
        near &= np.abs(self.point).max(axis=-1) < 4
        value, point = self.likelihood.profile(columns, values, self.point * near[:, None])
        drop = (self.value - value) * ~np.isnan(self.estimate[:, columns]).all(axis=-1)
        return signed(drop, self.point[:, columns] - values), point

    def limit(self, column: int, target: Array) -> Array:
        """The coefficient at which r is each row's `target`, given that there is one."""
        finite = np.isfinite(self.estimate[:, column])
        centre = np.where(finite, self.point[:, column], 0)
        unit = np.where(finite, self.error()[:, column], 1)

        def excess(u: Array, rows: Array) -> Array:
            values = centre[rows] + unit[rows] * np.sinh(u)
            part = self if len(rows) == len(centre) else self[rows]
            return target[rows] - part.signed_root([column], values[:, None])[0]

        start = -np.arcsinh(target) * finite
        found = root(excess, start, slope=np.hypot(1, target), stride=1, unsolved=np.nan * start)
        return centre + unit * np.sinh(found)


def shortener() -> Callable[[Array, Array], Array]:
    """For one climb, a cut to Newton's step, which is far too long where the slope is steady.

    The allowance shrinks, or the climb could hop for ever between two sides of a symmetric peak.
    """
    steps = count(4)

    def shorten(beta: Array, step: Array) -> Array:
        longest = 16 / next(steps) + np.abs(beta).max(axis=-1, keepdims=True)
        return step / np.maximum(np.abs(step).max(axis=-1, keepdims=True) / longest, 1)

    return shorten


def signed(drop: Array, excess: Array) -> Array:
    """√(2 drop). For one coefficient, it has the sign of the estimate's `excess` over its value."""
    size = np.sqrt(2 * np.maximum(drop, 0))
    return size * np.sign(excess[:, 0]) if excess.shape[-1] == 1 else size


def beyond_round_off(information: Array, size: Array) -> Array:
    """The information with its round-off added, so that it can be inverted even at a supremum."""
    return information + (ROUND_OFF * size + 1e-40)[..., None] * np.eye(size.shape[-1])


def _products(left: Array, right: Array) -> Array:
    return left @ right.swapaxes(1, 2)
