"""Confidence limits from the profile likelihood, with or without small-sample corrections.

Every hypothesis is a plane n·θ = k in the parameters of `LogLikelihood`. With the maximum l₁ at
θ₁, and the maximum l₀ on the plane at θ₀, the pivots are

- r = ±√(2(l₁ - l₀)), the signed root of the likelihood ratio;
- r* = r + log(q/r)/r, in DiCiccio and Martin's form, with q = U √(j/D) (a₀/a₁)^p. U is the
  score across the plane at θ₀, j and D are the determinants of the information along the plane at
  θ₀ and in full at θ₁, and a^-p, for p parameters, is the invariant prior;
- r* - δ, where δ is the mean of r* when censoring does not scale with the lifetimes.

Chapter 10 derives them. A limit is where the pivot equals a normal quantile.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from survbook.core.arguments import Array, choose, probability
from survbook.core.results import Interval, normal_critical
from survbook.core.risk import TIE, latest, pick
from survbook.core.roots import root
from survbook.models.families import FAMILIES
from survbook.models.newton import determinant, dot
from survbook.models.terms import LogLikelihood

#: How many of the terms r, log(q/r)/r and -δ each method adds up. Wald's needs no profile.
METHODS = {"adjusted": 3, "r-star": 2, "likelihood-ratio": 1, "wald": 0}

#: Within this many standard errors of the estimate, log(q/r)/r is near 0/0, and is interpolated.
NEAR = 0.05

#: Terms taken at once, so that many limits of a large sample do not fill the memory.
BLOCK = 20_000


#: The name under which saved results hold their intervals.
Limits = Interval


def targets(confidence_level: float, alternative: str) -> Array:
    """The pivot at the lower and the upper limit. It is infinite at an open end."""
    z, both = ndtri(probability(confidence_level)), normal_critical(confidence_level)
    sides = {"two-sided": [both, -both], "greater": [z, -np.inf], "less": [np.inf, -z]}
    return np.array(choose(sides, alternative, "alternative"))


@dataclass(frozen=True)
class Quantity:
    """Something to bound, on a scale x without edges. `at` is the w or y that it is taken at."""

    #: From (θ, at) to x.
    value: Callable[[Array, Array], Array]
    #: From (x, at) to the slope and level of the plane θ[-1] = slope a + level. The shape has None.
    plane: Callable[[Array, Array], tuple[Array, Array]] | None
    #: Whether a unit of x moves the plane by a, and not by 1.
    scaled: bool = True


LOG_SHAPE = Quantity(lambda theta, _: np.log(theta[:, 0]), None)
#: The y at which w is `at`.
LOG_QUANTILE = Quantity(lambda theta, w: (w + theta[:, 1]) / theta[:, 0], lambda x, w: (x, -w))
#: -w where y is `at`, which rises with S.
RELIABILITY = Quantity(lambda theta, y: theta[:, 1] - theta[:, 0] * y, lambda x, y: (y, x), False)
LOG_RATIO = Quantity(lambda theta, _: theta[:, 2] / theta[:, 0], lambda x, _: (x, 0 * x))


@dataclass(frozen=True, eq=False)
class Profile:
    """A likelihood and its maximum `theta`, from which to look along any quantity."""

    terms: LogLikelihood
    theta: Array
    known_shape: bool

    @property
    def free(self) -> list[int]:
        return list(range(self.known_shape, self.theta.shape[-1]))

    @cached_property
    def _summit(self) -> tuple[Array, Array, Array]:
        """l₁, D, and the covariance matrix of θ, in which a known shape has zeros."""
        height, _, information = self.terms(self.theta)
        if self.known_shape:
            information[:, 0] = information[:, :, 0] = np.eye(len(self.theta.T))[0]
        size = determinant(information)
        information[~(size > 0)] = np.nan
        covariance = np.linalg.inv(information)
        covariance[:, 0, 0] *= not self.known_shape
        return height, size, covariance

    @cached_property
    def _censoring(self) -> tuple[Array, Array]:
        """A and T, of which δ = T ηηη/2 - A η, for a direction η of one standard error in θ.

        With λ the hazard of W, u the gradient of w, v that of the log hazard of y, and V the
        covariance, A sums λ (u'Vv) v and T sums λ u v v over the censored units.
        """
        terms, family = self.terms, FAMILIES[self.terms.family]
        w = terms.residuals(self.theta, terms.y)
        hazard = -family.terms(w, np.zeros_like(terms.event))[1]
        rho = family.terms(w, np.ones_like(terms.event))[1] + hazard
        u = np.stack([terms.y, -np.ones_like(w), *([] if terms.x is None else [-terms.x])], axis=1)
        v = rho[:, None] * u
        v[:, 0] += 1 / self.theta[:, :1]
        u *= terms.counted(hazard * ~terms.event * ~_removed_at_failures(terms))[:, None]
        cubic = np.einsum("rim,rjm,rkm->rijk", u, v, v)
        return np.einsum("rij,rijk->rk", self._summit[2], cubic), cubic

    def _direction(
        self, quantity: Quantity, rows: Array, x: Array, at: Array
    ) -> tuple[Array, Array]:
        """η and the standard error, for the plane through θ₁ with the level of that at x."""
        theta = self.theta[rows]
        normal = np.zeros_like(theta)
        if quantity.plane is None:
            normal[:, 0] = 1
        else:
            normal[:, 0] = (quantity.plane(x, at)[1] - theta[:, -1]) / theta[:, 0]
            normal[:, -1] = 1
        toward = dot(self._summit[2][rows], normal[:, None])
        error = np.sqrt(dot(toward, normal))
        return toward / error[:, None], error / (theta[:, 0] if quantity.scaled else 1)

    def _roots(
        self, quantity: Quantity, rows: Array, x: Array, at: Array, start: Array, corrected: bool
    ) -> tuple[Array, Array, Array]:
        """r, log(q/r)/r and θ₀, climbing from the point of the plane that is nearest to `start`."""
        height, size, covariance = (part[rows] for part in self._summit)
        terms, best, normal = self.terms[rows], self.theta[rows], np.zeros_like(start)
        pinned = 0 if quantity.plane is None else len(start.T) - 1
        slope, level = (0 * x, np.exp(x)) if quantity.plane is None else quantity.plane(x, at)
        normal[:, 0] = -slope
        normal[:, pinned] = 1
        toward = dot(covariance, normal[:, None])
        theta = start + toward * ((level - dot(normal, start)) / dot(normal, toward))[:, None]
        theta[:, 0] = np.where(theta[:, 0] > 0, theta[:, 0], start[:, 0] / 4)
        theta[:, pinned] = slope * theta[:, 0] + level
        if free := [index for index in self.free if index != pinned]:
            theta = _highest(terms, theta, best, free, slope)
        lower, gradient, information = terms(theta)
        r = np.sign(dot(normal, best) - level) * np.sqrt(2 * np.maximum(height - lower, 0))
        if not corrected:
            return r, 0 * r, theta
        identity = np.eye(len(start.T))
        basis = identity[:, free] - identity[:, [pinned]] * normal[:, None, free]
        along = determinant(np.einsum("rik,rij,rjl->rkl", basis, information, basis))
        q = gradient[:, pinned] * np.sqrt(along / size) * (theta[:, 0] / best[:, 0]) ** len(start.T)
        return r, np.log(q / r) / r, theta

    def pivot(
        self,
        quantity: Quantity,
        method: str,
        rows: Array,
        x: Array,
        at: Array,
        start: Array,
        error: Array,
    ) -> tuple[Array, Array]:
        """The pivot of each of `rows` at its trial value x, and θ₀."""
        order = METHODS[method]
        r, correction, theta = self._roots(quantity, rows, x, at, start, order > 1)
        estimate = quantity.value(self.theta[rows], at)
        if order > 1 and (near := np.abs(x - estimate) < NEAR * error).any():
            some, middle, gap = rows[near], estimate[near], NEAR * error[near]
            below, above = (
                self._roots(quantity, some, edge, at[near], self.theta[some], True)[1]
                for edge in (middle - gap, middle + gap)
            )
            correction[near] = below + (above - below) * (x[near] - middle + gap) / (2 * gap)
        if order > 2:
            eta = self._direction(quantity, rows, x, at)[0]
            linear, cubic = (part[rows] for part in self._censoring)
            correction += dot(linear - dot(dot(cubic, eta[:, None, None]), eta[:, None]) / 2, eta)
        return r + correction, theta

    def error(self, quantity: Quantity, rows: Array, at: Array) -> Array:
        """The standard error of x."""
        return self._direction(quantity, rows, quantity.value(self.theta[rows], at), at)[1]

    def at_zero(self, quantity: Quantity, method: str) -> Array:
        """Each row's pivot for the hypothesis that x is 0."""
        rows, zero = np.arange(len(self.theta)), np.zeros(len(self.theta))
        error = self.error(quantity, rows, zero)
        if not METHODS[method]:
            return quantity.value(self.theta, zero) / error
        return self.pivot(quantity, method, rows, zero, zero, self.theta, error)[0]

    def limits(self, quantity: Quantity, method: str, at: Array, pivots: Array) -> Array:
        """The x at which the pivot is each of `pivots`, for `at` of shape (rows, points).

        The result has shape (pivots, rows, points).
        """
        shape = (len(pivots), *at.shape)
        rows, at, target = (
            np.broadcast_to(part, shape).ravel()
            for part in (np.arange(len(at))[:, None], at, pivots[:, None, None])
        )
        with np.errstate(all="ignore"):
            estimate, error = quantity.value(self.theta[rows], at), self.error(quantity, rows, at)
            estimate[np.isnan(at)] = np.nan
            x = np.where(np.isinf(estimate), estimate, estimate - target * error)
            x = np.where(np.isinf(target) & ~np.isnan(estimate), -target, x)
            if METHODS[method] and self.terms.late:
                x[self._reaches_pareto(quantity, rows, target) & np.isfinite(x)] = -np.inf
            sought = np.flatnonzero(np.isfinite(x) & (METHODS[method] > 0))
            size = max(1, BLOCK // self.terms.y.shape[-1])
            for first in range(0, len(sought), size):
                some = sought[first : first + size]
                x[some] = self._search(
                    quantity, method, *(a[some] for a in (rows, at, target, estimate, error))
                )
        return x.reshape(shape)

    def _reaches_pareto(self, quantity: Quantity, rows: Array, target: Array) -> Array:
        """Whether the data allow Pareto's law, at which every quantile and every S(t) is 0.

        So is the shape, except the log-logistic's, which becomes Pareto's index.
        """
        if self.known_shape or (quantity is LOG_SHAPE and self.terms.family == "log-logistic"):
            return np.zeros(len(rows), bool)
        return np.sqrt(2 * (self._summit[0] - self.terms.pareto()))[rows] <= target

    def _reach(self, quantity: Quantity, estimate: Array) -> tuple[Array, Array]:
        """The x beyond which a limit counts as infinite, as it or the likelihood would overflow."""
        if quantity is LOG_SHAPE:
            # With late entry a small shape leaves the difference of two nearly equal sums.
            return estimate - (7 if self.terms.late else 40), estimate + 40
        ends = np.array([-1500.0, 1500.0])
        if quantity is RELIABILITY:
            ends = -FAMILIES[self.terms.family].inverse(np.array([746, 1e-17]))
        return ends[0] + 0 * estimate, ends[1] + 0 * estimate

    def _search(
        self,
        quantity: Quantity,
        method: str,
        rows: Array,
        at: Array,
        target: Array,
        estimate: Array,
        error: Array,
    ) -> Array:
        # The search works on the arcsinh of the pivot, and on that of the distance in standard
        # errors, s. Then a normal likelihood gives a line, and a very distant limit is near.
        goal = np.arcsinh(target)
        # The last trial that gave a pivot, its θ, and how that moved from the trial before.
        last, theta = np.zeros(len(rows)), self.theta[rows]
        moved, shift = np.zeros_like(last), np.zeros_like(theta)

        def shortfall(s: Array, i: Array) -> Array:
            # Once the steps shrink, θ moves nearly in line with s: that shortens the climb.
            step, before = s - last[i], theta.take(i, axis=0)
            share = (step / moved[i])[:, None]
            start = before + share * shift.take(i, axis=0)
            start = np.where((np.abs(share) < 0.5) & (start[:, :1] > 0), start, before)
            x = estimate[i] + error[i] * np.sinh(s)
            value, reached = self.pivot(quantity, method, rows[i], x, at[i], start, error[i])
            good = np.isfinite(value)
            some, reached = i[good], reached[good]
            last[some], moved[some] = s[good], step[good]
            theta[some], shift[some] = reached, reached - before[good]
            return goal[i] - np.arcsinh(value)

        least, most = np.arcsinh((np.array(self._reach(quantity, estimate)) - estimate) / error)
        # A limit that is never found stays open.
        s = root(
            shortfall, -goal, stride=1.5, reach=(least, most), unsolved=np.copysign(np.inf, -target)
        )
        return estimate + error * np.sinh(s)


def _highest(
    terms: LogLikelihood, start: Array, best: Array, free: list[int], slope: Array
) -> Array:
    """θ₀. The tolerances are loose because `climb` takes one more step, which squares the error."""
    if not terms.late:
        return terms.climb(start, free, slope, tolerance=1e-7)[1]
    # Late entry can give a second peak or a plateau towards Pareto's law: climb from each side.
    if 0 in free:
        moves = [a - start[:, 0] for a in (best[:, 0], best[:, 0] / 8)]
        others = [start + np.stack([move, slope * move], axis=-1) for move in moves]
    else:
        others = [start * [1, 0]]
    heights, thetas, _ = zip(
        *(terms.climb(s, free, slope, 1e-12) for s in [start, *others]), strict=True
    )
    return np.array(thetas)[np.fmax(heights, -np.inf).argmax(axis=0), np.arange(len(start))]


def _removed_at_failures(terms: LogLikelihood) -> Array:
    """The units that were taken off test because another failed, as in a Type II test.

    Such censoring scales with the lifetimes, and adds nothing to δ. Ties between censored times
    and failures are read in this way if the latest censored time is one, and as rounding if not.
    """
    # Failures sort first in a tie, even one that round-off has blurred.
    order = np.argsort(terms.y - TIE * terms.event, axis=-1)
    y, event = pick(terms.y, order), pick(terms.event, order)
    tied = ~event & (y - np.maximum.accumulate(np.where(event, y, -np.inf), axis=-1) < TIE)
    return pick(tied & pick(tied, latest(~event)[:, -1:]), np.argsort(order, axis=-1))
