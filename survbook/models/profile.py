"""Confidence limits from the profile likelihood, with or without small-sample corrections.

Every hypothesis is a plane n·θ = k in the parameters of `LogLikelihood`. With the maximum l₁ at
θ₁, and the maximum l₀ on the plane at θ₀, the pivots are

- r = ±√(2(l₁ - l₀)), the signed root of the likelihood ratio;
- r* = r + log(q/r)/r, in DiCiccio and Martin's form, with q = U √(j/D) (a₀/a₁)^p. U is the
  score across the plane at θ₀, j and D are the determinants of the information along the plane at
  θ₀ and in full at θ₁, and a^-p, for p parameters, is the invariant prior;
- r* - δ, where δ is the mean of r* when censoring does not scale with the lifetimes.

Chapters 10 and 13 derive them. A limit is where the pivot equals a normal quantile.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from survbook.core.arguments import Array, Values, choose
from survbook.core.inspections import Inspections
from survbook.core.results import Interval, tails
from survbook.core.roots import root
from survbook.core.sample import Sample
from survbook.core.warnings import FewFailuresWarning, warn
from survbook.models.families import FAMILIES
from survbook.models.maxima import maximum
from survbook.models.newton import determinant, dot, inverse
from survbook.models.stopping import Shift, Stops
from survbook.models.terms import LogLikelihood, Plane, along

#: How many of the terms r, log(q/r)/r and -δ each method adds up. Wald's needs no profile.
METHODS = {"adjusted": 3, "r-star": 2, "likelihood-ratio": 1, "wald": 0}

#: Within this many standard errors of the estimate, log(q/r)/r is near 0/0, and is interpolated.
NEAR = 0.05

#: Terms taken at once, so that many limits of a large sample do not fill the memory.
BLOCK = 20_000

#: With late entry, the multiples of the fitted shape at which each plane is scanned for peaks.
SCAN = 2.0 ** np.arange(-6, 3)

#: With fewer failures for each coefficient, a likelihood with several peaks may hide its highest.
FEW_FOR_PEAKS = 10

#: With so many failures δ is nearly the same at θ₀ as at θ₁, and is taken only at θ₁.
MANY_FAILURES = 200

#: The name under which saved results hold their intervals.
Limits = Interval


def targets(confidence_level: float, alternative: str) -> Array:
    """The pivot at the lower and the upper limit. It is infinite at an open end."""
    return ndtri(tails(confidence_level, alternative)) * [-1, 1]


def studied(
    data: Sample | Inspections | None, method: str | None, default: str = "adjusted"
) -> str:
    """The method asked for, or the default. Late entry and inspections allow no correction."""
    inspected = isinstance(data, Inspections)
    entry = getattr(data, "entry", None)
    unstudied = inspected or (entry is not None and entry.any())
    if method is None:
        return "likelihood-ratio" if unstudied else default
    if choose(METHODS, method) > 1 and unstudied:
        kind = "inspections" if inspected else "late entry"
        raise ValueError(f"{method!r} has not been studied for {kind}: use 'likelihood-ratio'")
    return method


@dataclass(frozen=True)
class Quantity:
    """Something to bound, on a scale x without edges.

    It depends on a and on b, which is a contrast of (b₀, b₁, ...). The contrast (1, x₁, ...) asks
    about a unit with those covariates, and (0, 1, 0, ...) about the first coefficient.
    """

    #: From (a, b, at) to x, where `at` is the w or y that the quantity is taken at.
    value: Callable[[Array, Array, Array], Array]
    #: From (x, at) to the slope and level of the plane b = slope a + level. The shape has None.
    plane: Callable[[Array, Array], tuple[Array, Array]] | None
    #: Whether a unit of x moves the plane by a, and not by 1.
    scaled: bool = True


LOG_SHAPE = Quantity(lambda a, b, _: np.log(a), None)
#: The y at which w is `at`. At 0 it is the contrast of the coefficients of log T.
LOG_QUANTILE = Quantity(lambda a, b, w: (w + b) / a, lambda x, w: (x, -w))
#: -w where y is `at`, which rises with S.
RELIABILITY = Quantity(lambda a, b, y: b - a * y, lambda x, y: (y, x), False)


class _Questions(NamedTuple):
    """Many questions about one quantity. Each is put to one row of a `Profile`."""

    quantity: Quantity
    rows: Array
    contrast: Array
    at: Array
    estimate: Array
    error: Array

    def take(self, some: Array) -> _Questions:
        """Those at these places, which are in order."""
        if len(some) == len(self.rows):
            return self
        return _Questions(self.quantity, *(part.take(some, axis=0) for part in self[1:]))

    def plane(self, x: Array) -> Plane:
        """The hypothesis that the quantity is x."""
        normal = np.zeros((len(x), 1 + self.contrast.shape[-1]), order="F")
        if self.quantity.plane is None:
            normal[:, 0] = 1
            return Plane(normal, np.exp(x), 0)
        slope, level = self.quantity.plane(x, self.at)
        normal[:, 0], normal[:, 1:] = -slope, self.contrast
        return Plane(normal, level, 1 + int(np.abs(self.contrast[:1]).sum(axis=0).argmax()))

    def blocks(self, among: Array, size: int) -> Iterator[Array]:
        """The places of some questions, in blocks whose planes can pin the same parameter."""
        largest = np.abs(self.contrast).argmax(axis=-1)
        for pinned in set(largest[among].tolist()):
            alike = np.flatnonzero(among & (largest == pinned))
            yield from (alike[first : first + size] for first in range(0, len(alike), size))


@dataclass(frozen=True, eq=False)
class Profile:
    """A likelihood and its maximum `theta`, from which to look along any quantity.

    A `contrast` has shape (rows, coefficients). Several may be put to a profile of one row. Without
    one, the question is about the last coefficient. Times are in the data's own unit.
    """

    terms: LogLikelihood
    theta: Array
    known_shape: bool
    #: Whether δ looks at the covariates of the survivors, as `Stops.of` and `_shift` describe.
    by_condition: bool = False
    #: How many powers of a have been moved from the prior into the likelihood: see `restricted`.
    moved: int = 0

    @classmethod
    def of(
        cls,
        data: Sample | Inspections,
        family: str,
        shape: float | None,
        x: Array,
        names: Sequence[str],
        wanted: Values = True,
    ) -> tuple[Profile, Array, Array]:
        """The profile of a regression on x, with the log-likelihood and the covariance of θ."""
        terms, shape = LogLikelihood.of(data, family, x), 1.0 if family == "exponential" else shape
        with np.errstate(all="ignore"):
            height, theta, covariance = maximum(terms, shape, data.is_batch, names, wanted)
        terms = terms.without_zeros() if shape == 1 else terms
        several_peaks = not data.is_batch and terms.turned(theta)
        if several_peaks and terms.d[0] < FEW_FOR_PEAKS * (1 + len(names)):
            message = (
                f"with late entry and so few failures ({terms.d[0]:.0f}), a log-logistic "
                "likelihood can have several peaks, and the estimate or a limit may miss the "
                "highest: compare the answer with another family's"
            )
            warn(FewFailuresWarning(message, failures=int(terms.d[0])))
        return cls(terms, theta, shape is not None), height, covariance

    @property
    def free(self) -> list[int]:
        return list(range(self.known_shape, self.theta.shape[-1]))

    @cached_property
    def restricted(self) -> Profile:
        """The profile on which r* is taken in a regression with more than two coefficients.

        Each coefficient lets the fit come closer to the data, so a₁ is too large, and r* would have
        to correct for more than it can. Only the product of the likelihood and the prior matters to
        the posterior. So for each covariate a factor 1/a moves from the prior into the likelihood,
        which then counts a failure less, as a variance divides by n - 1. One covariate does little
        harm, and is left as `time_ratio` has it.
        """
        moved = self.theta.shape[-1] - 2
        if moved <= 1 or self.known_shape:
            return self
        terms = replace(self.terms, d=(self.terms.d - moved).clip(1))
        return replace(self, terms=terms, theta=terms.climb(self.theta, self.free)[1], moved=moved)

    @cached_property
    def _peak(self) -> tuple[Array, Array, Array]:
        """l₁, log D, and the covariance matrix of θ, in which a known shape has zeros."""
        height, _, information = self.terms(self.theta)
        covariance = self._covariance(information)
        return height, _log_determinant(information[:, self.free][..., self.free]), covariance

    def _covariance(self, information: Array) -> Array:
        covariance, first = np.zeros_like(information), int(self.known_shape)
        covariance[:, first:, first:] = inverse(information[:, first:, first:])
        return covariance

    @cached_property
    def _stops(self) -> Stops:
        return Stops.of(self.terms, self.by_condition)

    @cached_property
    def _shift_at_peak(self) -> Shift:
        return Shift.at(self.terms, self._stops, self.theta, self._peak[2])

    def _direction(self, asked: _Questions, plane: Plane) -> tuple[Array, Array]:
        """η and the standard error, for the plane through θ₁ with the level of this one."""
        theta, normal = self.theta[asked.rows], plane.normal.copy(order="F")
        if asked.quantity.plane is not None:
            normal[:, 0] = (plane.level - dot(asked.contrast, theta[:, 1:])) / theta[:, 0]
        eta, error = _across(normal, self._peak[2][asked.rows])
        return eta, error / (theta[:, 0] if asked.quantity.scaled else 1)

    @cached_property
    def _both_ends(self) -> Array:
        """The rows whose δ is taken at θ₀ as well."""
        return np.asarray(self._stops.unfailed & (self.terms.d < MANY_FAILURES))

    def _first_shift(self, asked: _Questions, plane: Plane) -> Array:
        """δ at θ₁ for each question."""
        return self._shift_at_peak.take(asked.rows).along(self._direction(asked, plane)[0])

    def _shift(self, asked: _Questions, plane: Plane, theta: Array, side: Array) -> Array:
        """δ for each question, whose r has the sign `side` and whose θ₀ is `theta`.

        What is wanted is the mean of δ on the way from θ₁ to θ₀, and θ₁ usually serves. But at a
        condition without failures, θ₁ may leave the survivors no hazard, and so no part in δ, while
        they weigh heavily at θ₀. Then δ is taken at whichever end gives the wider interval.
        """
        shift = self._first_shift(asked, plane)
        if len(some := np.flatnonzero(self._both_ends[asked.rows])):
            rows, theta, side = asked.rows[some], theta[some], side[some]
            terms, stops = self.terms[rows], self._stops.take(rows)
            covariance = self._covariance(terms(theta)[2])
            eta = _across(plane.normal[some], covariance)[0]
            other = Shift.at(terms, stops, theta, covariance).along(eta)
            shift[some] = np.where(side * other > side * shift[some], other, shift[some])
        return shift

    def _roots(
        self, asked: _Questions, plane: Plane, start: Array, corrected: bool
    ) -> tuple[Array, Array, Array]:
        """r, log(q/r)/r and θ₀, climbing from the point of the plane that is nearest to `start`."""
        height, size, covariance = (part[asked.rows] for part in self._peak)
        terms, best = self.terms[asked.rows], self.theta[asked.rows]
        normal, level, pinned = plane
        theta = plane.nearest(start, covariance)
        free = [index for index in self.free if index != pinned]
        basis = plane.basis(free)
        if free and terms.late:
            theta = _highest(terms, theta, best, covariance, free, plane)
        elif free:  # The tolerance is loose because `climb` takes one more step, which squares it.
            theta = terms.climb(theta, free, basis, tolerance=1e-7)[1]
        lower, gradient, information = terms(theta)
        if terms.late and 0 in free:  # Pareto's law lies at the edge of every plane for a ratio.
            lower = np.where(asked.contrast[:, 0] == 0, np.fmax(lower, terms.pareto()), lower)
        r = np.sign(dot(normal, best) - level) * np.sqrt(2 * np.maximum(height - lower, 0))
        if not corrected:
            return r, 0 * r, theta
        score, prior = gradient[:, pinned] * np.sign(plane.across), theta[:, 0] / best[:, 0]
        volume = (_log_determinant(along(basis, information)) - size) / 2
        power = len(start.T) - self.moved
        return r, (np.log(score / r) + volume + power * np.log(prior)) / r, theta

    def _pivot(self, asked: _Questions, order: int, x: Array, start: Array) -> tuple[Array, Array]:
        """The pivot at each trial value x, and θ₀."""
        plane = asked.plane(x)
        r, correction, theta = self._roots(asked, plane, start, order > 1)
        if order > 1 and (near := np.abs(x - asked.estimate) < NEAR * asked.error).any():
            some = asked.take(np.flatnonzero(near))
            middle, gap = some.estimate, NEAR * some.error
            below, above = (
                self._roots(some, some.plane(edge), self.theta[some.rows], True)[1]
                for edge in (middle - gap, middle + gap)
            )
            correction[near] = below + (above - below) * (x[near] - middle + gap) / (2 * gap)
        if order > 2:
            correction -= self._shift(asked, plane, theta, np.sign(r))
        return r + correction, theta

    def _ask(
        self, quantity: Quantity, contrast: Array | None, at: Array, times: int = 1
    ) -> tuple[_Questions, Array]:
        """The questions for `at` of shape (rows, points), some `times` over, and their origins."""
        contrast = np.eye(len(self.theta.T) - 1)[-1:] if contrast is None else contrast
        shape = (times, max(len(self.theta), len(contrast)), at.shape[-1])
        cases, at = np.indices(shape)[1].ravel(), (at + np.zeros(shape)).ravel()
        rows, which = cases % len(self.theta), cases % len(contrast)
        contrast, theta = contrast[which], self.theta[rows]
        origin = self.terms.origin[rows] * contrast[:, 0]
        at = at - origin * (quantity is RELIABILITY)
        estimate = quantity.value(theta[:, 0], dot(contrast, theta[:, 1:]), at)
        estimate[np.isnan(at)] = np.nan
        asked = _Questions(quantity, rows, contrast, at, estimate, estimate)
        asked = asked._replace(error=self._direction(asked, asked.plane(estimate))[1])
        return asked, origin * (quantity is LOG_QUANTILE)

    def pivot(self, method: str, null: float = 0.0, contrast: Array | None = None) -> Array:
        """Each row's pivot for the hypothesis that a contrast of the coefficients is `null`."""
        with np.errstate(all="ignore"):
            asked, origin = self._ask(LOG_QUANTILE, contrast, np.zeros((1, 1)))
            x, order = null - origin, METHODS[method]
            z = (asked.estimate - x) / asked.error
            for some in asked.blocks(np.isfinite(z) & (order > 0), len(z)):
                z[some] = self._pivot(asked.take(some), order, x[some], self.theta[some])[0]
        return z

    def limits(
        self,
        quantity: Quantity,
        method: str,
        at: Array,
        pivots: Array,
        contrast: Array | None = None,
    ) -> Array:
        """The x at which the pivot is each of `pivots`, for `at` of shape (rows, points).

        The result has shape (pivots, rows, points).
        """
        with np.errstate(all="ignore"):
            asked, origin = self._ask(quantity, contrast, at, len(pivots))
            estimate, target = asked.estimate, np.repeat(pivots, len(origin) // len(pivots))
            x = np.where(np.isinf(estimate), estimate, estimate - target * asked.error)
            x = np.where(np.isinf(target) & ~np.isnan(estimate), -target, x)
            if METHODS[method] and self.terms.late:
                x[self._reaches_pareto(asked, target) & np.isfinite(x)] = -np.inf
            sought = np.isfinite(x) & (asked.error != 0) & (METHODS[method] > 0)
            for some in asked.blocks(sought, max(1, BLOCK // self.terms.y.shape[-1])):
                x[some] = self._search(asked.take(some), METHODS[method], target[some])
        return (x + origin).reshape(len(pivots), -1 if at.size else len(at), at.shape[-1])

    def _reaches_pareto(self, asked: _Questions, target: Array) -> Array:
        """Whether the data allow Pareto's law, at which every quantile and every S(t) is 0.

        So is the shape, except the log-logistic's, which becomes Pareto's index. A contrast with no
        intercept can be anything there, and `_roots` allows for that.
        """
        shape = asked.quantity is LOG_SHAPE
        if self.known_shape or (shape and self.terms.family == "log-logistic"):
            return np.zeros(len(target), bool)
        edge = self.terms.pareto()
        if self.terms.x is not None:  # Pareto's index may then differ between conditions.
            edge = np.fmax(edge, self.terms.shapeless(self.theta))
        allowed = np.sqrt(2 * (self._peak[0] - edge))[asked.rows] <= target
        return allowed & (shape | (asked.contrast[:, 0] != 0))

    def _reach(self, asked: _Questions) -> tuple[Array, Array]:
        """The x beyond which a limit counts as infinite, as it or the likelihood would overflow."""
        estimate = asked.estimate
        if asked.quantity is LOG_SHAPE:
            # With late entry a small shape leaves the difference of two nearly equal sums.
            return estimate - (7 if self.terms.late else 40), estimate + 40
        if asked.quantity is RELIABILITY:
            ends = -FAMILIES[self.terms.family].inverse(np.array([746, 1e-17]))
            return ends[0] + 0 * estimate, ends[1] + 0 * estimate
        # A coefficient has the unit of its covariate, and may be of any size.
        far = 1500 * (1 if self.terms.x is None else np.maximum(asked.error, 1))
        return estimate - far, estimate + far

    def _search(self, asked: _Questions, order: int, target: Array) -> Array:
        unsolved = np.copysign(np.inf, -target)  # A limit that is never found stays open.
        if order > 2 and asked.quantity.scaled and not self._both_ends[asked.rows].any():
            # δ is then the same at every trial value.
            order, target = 2, target + self._first_shift(asked, asked.plane(asked.estimate))
        # The search works on the arcsinh of the pivot, and on that of the distance in standard
        # errors, s. Then a normal likelihood gives a line, and a very distant limit is near.
        goal, estimate, error = np.arcsinh(target), asked.estimate, asked.error
        # The last trial that gave a pivot, its θ, and how that moved from the trial before.
        last, theta = np.zeros(len(target)), self.theta[asked.rows]
        moved, shift = np.zeros_like(last), np.zeros_like(theta)

        def shortfall(s: Array, i: Array) -> Array:
            # Once the steps shrink, θ moves nearly in line with s: that shortens the climb.
            step, before = s - last[i], theta.take(i, axis=0)
            share = (step / moved[i])[:, None]
            start = before + share * shift.take(i, axis=0)
            start = np.where((np.abs(share) < 0.5) & (start[:, :1] > 0), start, before)
            x = estimate[i] + error[i] * np.sinh(s)
            value, reached = self._pivot(asked.take(i), order, x, start)
            good = np.isfinite(value)
            some, reached = i[good], reached[good]
            last[some], moved[some] = s[good], step[good]
            theta[some], shift[some] = reached, reached - before[good]
            return goal[i] - np.arcsinh(value)

        least, most = np.arcsinh((np.array(self._reach(asked)) - estimate) / error)
        s = root(shortfall, -goal, stride=1.5, reach=(least, most), unsolved=unsolved)
        return estimate + error * np.sinh(s)


def _across(normal: Array, covariance: Array) -> tuple[Array, Array]:
    """The step of one standard error across a plane, and the standard error of normal·θ."""
    toward = dot(covariance, normal[:, None])
    error = np.sqrt(dot(toward, normal))
    return toward / error[:, None], error


def _log_determinant(matrices: Array) -> Array:
    """NaN unless the determinant is positive. With many covariates it would itself overflow."""
    if matrices.shape[-1] <= 2:
        return np.log(determinant(matrices))
    sign, size = np.linalg.slogdet(matrices)
    return np.where(sign > 0, size, np.nan)


def _highest(
    terms: LogLikelihood,
    start: Array,
    best: Array,
    covariance: Array,
    free: list[int],
    plane: Plane,
) -> Array:
    """θ₀ with late entry, which can give a second peak, or a plateau towards Pareto's law.

    A climb from afar may leap over the higher peak. So the plane is scanned along the shape, and
    there is a climb wherever the scan turns down, as well as from `start` and from near the `best`.
    """
    starts = [start, *(plane.nearest(theta, covariance) for theta in [best, *terms.turned(best)])]
    if terms.x is not None and 0 in free:  # With the shape held, other conditions stay put.
        tied = covariance[:, :, :1] * covariance[:, :1] / covariance[:, :1, :1]
        starts.append(plane.nearest(best, covariance - tied))
    if 0 in free:
        scan = plane.reached(start * (SCAN[:, None] * best[:, 0] / start[:, 0])[..., None])
        few = np.tile(terms.d < FEW_FOR_PEAKS * (len(best.T) - 1), (len(SCAN), 1))
        if (others := free[1:]) and few.any():  # The other coefficients are refitted at each shape.
            rows = np.nonzero(few)[1]
            scan[few] = terms[rows].climb(scan[few], others, plane.basis(others)[rows], 1e-3)[1]
        steeper = plane.basis([0])[..., 0]
        rising = np.array([dot(terms.score(theta), steeper) > 0 for theta in scan])
        peaks = ~rising & np.vstack([np.ones_like(rising[:1]), rising[:-1]])
        peaks &= (start[:, 0] > scan[..., 0]) | (start[:, 0] < scan[..., 0] / 2)  # Not twice.
    else:
        scan = plane.reached(start * (np.arange(len(start.T)) == 0))[None]
        peaks = np.ones((1, len(start)), bool)
    tried = np.pad(peaks, [(len(starts), 0), (0, 0)], constant_values=True)
    return terms.highest(np.vstack([starts, scan]), tried, free, plane.basis(free), 1e-12)[1]
