"""Cox's partial likelihood for a batch of samples: its maximum, and its profile."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from survbook.core.arguments import Array
from survbook.core.roots import root
from survbook.models.estimable import Escape, escape, full_rank
from survbook.models.newton import Derivatives, dot, inverse, maximise, solve
from survbook.models.risk_sets import Places, sums

#: Round-off can take this share of a sum of squares from the information.
ROUND_OFF = 1e-13
#: Round-off can slow the climb of a long, narrow ridge to a crawl. After this many passes, a slope
#: that is all but level counts as the top.
PATIENCE = 60
#: A climb that ends this far out may be parting subjects so close that round-off has stalled it.
FAR_OUT = 1e5
#: A subject whose score is this far below another's has no weight beside it.
APART = 500.0
#: A last step that is shorter than this leaves the information as it was, to as many digits.
TINY = 1e-8
#: A batch is worked in blocks of about this many places, since fresh memory is slow.
BLOCK = 12_000


@dataclass(frozen=True, eq=False)
class PartialLikelihood:
    """The standardised columns `x`, of shape (rows, columns, places), in their `places`.

    `offset` is added to each score. It stands for the columns whose coefficients are held fixed.
    """

    x: Array
    places: Places
    offset: Array

    @classmethod
    def of(cls, columns: Sequence[Array], who: Array, places: Places) -> PartialLikelihood:
        """From the subjects' columns, which the rows may share, and `who` stands in each place."""
        flat = who + columns[0].shape[-1] * np.arange(len(who))[:, None] if len(who) > 1 else who
        # Each column stays in one piece of memory, where the arithmetic is quickest.
        x = np.empty((len(columns), *who.shape))
        for column, placed in zip(columns, x, strict=True):
            index = flat if column.ndim > 1 else who
            np.asarray(column, float).take(index, out=placed, mode="clip")  # "raise" copies twice.
        return cls(x.swapaxes(0, 1), places, np.zeros((len(who), 1)))

    def __getitem__(self, rows: Any) -> PartialLikelihood:
        if isinstance(rows, slice):
            return PartialLikelihood(self.x[rows], self.places[rows], self.offset[rows])
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        x = self.x.swapaxes(0, 1).take(rows, axis=1).swapaxes(0, 1)
        return PartialLikelihood(x, self.places[rows], self.offset[rows])

    def score(self, beta: Array) -> Array:
        """The log of each subject's relative hazard."""
        score = (beta[:, None] @ self.x)[:, 0]
        score += self.offset
        return score

    def height(self, beta: Array) -> Array:
        """The log-likelihood alone."""
        score, event = self.score(beta), self.places.event
        return dot(score - sums(score, self.places, event).log_total, event)

    def gradient(self, beta: Array) -> Array:
        """That of the log-likelihood, for a third of the cost of `derivatives`."""
        _, expected, alone, _ = sums(self.score(beta), self.places, self.places.event)
        return (self.x @ ((self.places.event ^ alone) - expected)[..., None])[..., 0]

    def derivatives(
        self, beta: Array, weight: Array | None = None, rows: Array | None = None
    ) -> tuple[Array, ...]:
        """The log-likelihood, its gradient, the information, and the sums of squares behind that.

        With a `weight` for each place, each failure's part of the two derivatives is weighted.
        With `rows`, which are in order, `beta` is for those rows alone.
        """
        most = BLOCK // self.x.shape[-1] + 1
        some = rows is not None and len(rows) < len(self.x)
        found = tuple(np.empty(beta.shape[:1] + beta.shape[1:] * k) for k in (0, 1, 2, 1))
        for start in range(0, len(beta), most):
            block = slice(start, start + most)
            part = self[rows[block] if rows is not None and some else block]
            own = part._derivatives(beta[block], None if weight is None else weight[block])
            for whole, values in zip(found, own, strict=True):
                whole[block] = values
        return found

    def _derivatives(self, beta: Array, weight: Array | None) -> tuple[Array, ...]:
        x, event, score = self.x, self.places.event, self.score(beta)
        counted = event if weight is None else event * weight
        risk_sets = sums(score, self.places, counted)
        expected, (squares, products) = risk_sets.expected, np.zeros((2, *beta.shape, x.shape[1]))
        gradient, observed = np.zeros(beta.shape), counted * ~risk_sets.alone
        for rows, stretch, mean in risk_sets.parts(x):
            own, part = x[rows, :, stretch], (rows, stretch)
            gradient[rows] += (own @ (observed[part] - expected[part])[..., None])[..., 0]
            squares[rows] += (own * expected[part][:, None]) @ own.swapaxes(1, 2)
            weighted = mean if weight is None else mean * weight[part][:, None]
            products[rows] += weighted @ mean.swapaxes(1, 2)
        size = squares.diagonal(0, 1, 2)
        if self.places.partner is not None:
            size = np.einsum("rkn,rkn,rn->rk", x, x, np.abs(expected))
        score -= risk_sets.log_total
        return dot(score, event), gradient, squares - products, size

    def climb(self, start: Array, tolerance: float = 0.0) -> tuple[Array, Array]:
        """The supremum, and a point that comes within `tolerance` of it, however far out."""
        if not start.size:
            return self.derivatives(start)[0], start
        value, point, _ = self.ascend(start, tolerance)
        return value, point

    def ascend(self, start: Array, tolerance: float = 0.0) -> Derivatives:
        """As `climb`, with the information at the point, or NaN if it was not worked out there."""
        value, point, information = self._newton(start, tolerance)
        for row in np.flatnonzero(np.abs(point).max(axis=-1) > FAR_OUT):
            limit, beyond = self[row : row + 1]._at_infinity(point[row], tolerance)
            if limit > value[row]:
                value[row], point[row], information[row] = limit, beyond, np.nan
        return value, point, information

    def _at_infinity(self, beta: Array, tolerance: float) -> tuple[float, Array]:
        """For one sample, the supremum along the way out from `beta`, and a point that attains it.

        In the limit, a failure is compared only with those who are level with it in that direction.
        So the levels are set far apart, however close they are, and the rest is an ordinary climb.
        """
        if not (way := self.escape(beta)):
            return -np.inf, beta
        heights, place = np.unique(way.direction @ self.x[0], return_inverse=True)
        gaps = np.diff(heights, prepend=heights[0])
        parted = gaps > ROUND_OFF * np.abs(heights).max()
        apart = APART + np.ptp(self.offset)
        limiting = replace(self, offset=self.offset + apart * parted.cumsum()[place])
        value, point, _ = limiting._newton(np.zeros((1, len(beta))), tolerance)
        lead = 30 + np.ptp(self.score(point))
        return value[0], point[0] + way.direction * lead / gaps[parted].min()

    def _newton(self, start: Array, tolerance: float) -> Derivatives:
        passes, tried = count(), np.empty_like(start)

        def damped(beta: Array, rows: Array) -> Derivatives:
            tried[rows] = beta
            value, gradient, information, size = self.derivatives(beta, rows=rows)
            if next(passes) > PATIENCE:
                gradient *= (gradient**2 > 1e-12 * size).any(axis=-1, keepdims=True)
            return value, gradient, beyond_round_off(information, size)

        tolerance = max(tolerance, 10 * ROUND_OFF * self.x.shape[-1])
        value, point, information = maximise(
            damped, start, np.arange(len(start)), shorten=shortener(), tolerance=tolerance
        )
        information[dot(point - tried, point - tried) > TINY**2] = np.nan
        # The rows share their running sums, so a point that is NaN would spoil the others.
        return value, np.where(np.isnan(point), start, point), information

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
        # A column that has run so far has tiny leads, which the search would take for round-off.
        furthest = np.abs(beta).max()
        stretch = np.maximum(np.abs(beta) * FAR_OUT / furthest, 1) if furthest > FAR_OUT else 1
        way = escape(lead[ahead] * stretch, lead[~ahead] * stretch)
        return way and way._replace(direction=way.direction * stretch)


class Start(NamedTuple):
    """What is known before a climb: the likelihood with no effects, and a first guess."""

    #: At 0: the log-likelihood, the information, and the sums of squares behind that.
    null: Array
    information: Array
    size: Array
    point: Array

    @classmethod
    def at_zero(cls, likelihood: PartialLikelihood) -> Start:
        """One cautious step from 0. It is NaN in a row that lacks full rank."""
        null, gradient, information, size = likelihood.derivatives(np.zeros(likelihood.x.shape[:2]))
        with np.errstate(all="ignore"):
            step = solve(information, gradient[..., None])[0][..., 0]
            return cls(
                null, information, size, step / np.abs(step).max(axis=-1, keepdims=True, initial=1)
            )

    @classmethod
    def from_pilot(cls, likelihood: PartialLikelihood, pilot: PartialLikelihood) -> Start:
        """For a long sample, a step from the fit to some of its subjects, which saves two passes.

        If those have full rank and a maximum then so has the whole, and their information stands in
        for its own. If not, or if they are unlike the rest, the start is from 0.
        """
        own, times = cls.at_zero(pilot), likelihood.x.shape[-1] / pilot.x.shape[-1]
        if full_rank(own.information, own.size, (), is_batch=True).all():
            with suppress(ArithmeticError):
                fit = Maximum.of(pilot, own)
                gradient = likelihood.gradient(fit.point)
                step = dot(fit.covariance, gradient[:, None]) / times
                # The square of the step, in the pilot's standard errors, is about chi-squared.
                alike = dot(step, gradient) / times < 20 + 3 * step.shape[-1]
                if np.isfinite(fit.estimate).all() and alike.all():
                    null = likelihood.places.null()
                    return cls(null, own.information * times, own.size * times, fit.point + step)
        return cls.at_zero(likelihood)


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
    def of(cls, likelihood: PartialLikelihood, start: Start) -> Maximum:
        """Climb the likelihood from this `start`."""
        at_zero = start.information.diagonal(0, 1, 2)
        value, point, information = likelihood.ascend(start.point)
        if np.isnan(value).any():
            raise ArithmeticError("the search for the maximum did not converge")
        if len(stale := np.flatnonzero(np.isnan(information[:, 0, 0]))):
            height, _, latest, size = likelihood.derivatives(point[stale], rows=stale)
            value[stale] = np.maximum(value[stale], height)
            information[stale] = beyond_round_off(latest, size)
        with np.errstate(all="ignore"):
            covariance = inverse(information)
        # At a supremum, round-off may leave the information short of positive.
        flat = np.isnan(covariance[:, 0, 0])
        covariance[flat] = np.linalg.inv(information[flat])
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
    raised = information.copy()
    np.einsum("...ii->...i", raised)[...] += ROUND_OFF * size + 1e-40
    return raised
