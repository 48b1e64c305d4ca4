"""The one log-likelihood, of which right-censored, late and inspected units are all terms.

It works on y = log(t / largest time), which has no unit, and on w = a y - b₀ - b₁x₁ - b₂x₂ - ...,
where a = 1/spread and the x are covariates, if there are any. Its parameters are θ = (a, b₀, ...).
With S and f the survivor function and density of W, a unit adds:

- log a + log f(w), if it failed at y;
- log S(w), if it was last seen sound at y;
- -log S(w) as well, if it entered at y: a censored unit counted -1 times;
- log(S(w) - S(w')), if it was sound at y and had failed by y'.

Without late entry the sum is concave in θ, so a stationary point is the maximum.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from survbook.core.arguments import Array
from survbook.core.inspections import Inspections
from survbook.core.risk import pad
from survbook.core.sample import Sample
from survbook.models.families import FAMILIES
from survbook.models.newton import Derivatives, determinant, dot, maximise

#: Stands for log 0. A time censored there then adds exactly 0 to every sum, where -inf gives NaN.
LOG_ZERO = -1e30

#: The y at which the exponential's failures at time 0 are put.
EARLIEST = -100

#: Between inspections whose logarithms are this close, the chance of failure is taken as the
#: density times the width. The difference of two survivor functions would be mostly round-off.
NARROW = 1e-6

#: How far the starts of `turned` move w, for a standard deviation of a covariate.
TURN = 3


class Plane(NamedTuple):
    """For each row, the θ with normal·θ = level. On it, θ[pinned] follows from the others."""

    normal: Array
    level: Array
    pinned: int

    def reached(self, theta: Array) -> Array:
        """θ, with its pinned parameter moved so that it lies on the plane."""
        theta = theta.copy()
        theta[..., self.pinned] = 0
        theta[..., self.pinned] = (self.level - dot(self.normal, theta)) / self.across
        return theta

    def nearest(self, theta: Array, covariance: Array) -> Array:
        """The point of the plane that is fewest standard errors from θ, with a kept positive."""
        toward = dot(covariance, self.normal[:, None])
        distance = (self.level - dot(self.normal, theta)) / dot(self.normal, toward)
        moved = theta + toward * distance[:, None]
        return self.reached(np.where(moved[:, :1] > 0, moved, theta / 4))

    @property
    def across(self) -> Array:
        """How fast the pinned parameter moves θ across the plane."""
        return self.normal[:, self.pinned]

    def basis(self, free: list[int]) -> Array:
        """How θ moves along the plane with each of the `free` parameters."""
        basis = np.zeros((*self.normal.shape, len(free)), order="F")
        basis[:, free, range(len(free))] = 1
        basis[:, self.pinned] = -self.normal[:, free] / self.across[:, None]
        return basis


@dataclass(frozen=True, eq=False)
class LogLikelihood:
    """The terms of each row, as arrays of shape (rows, terms). Indexing picks rows."""

    family: str
    #: The logarithm of the time from which y is measured.
    origin: Array
    y: Array
    event: Array
    #: The number of failures whose time is known.
    d: Array
    #: How often each term counts, if not once.
    count: Array | None = None
    #: The y by which each unit was seen to have failed, or -LOG_ZERO.
    high: Array | None = None
    #: The covariates, of shape (rows, columns, terms). One row serves all if they are shared.
    x: Array | None = None
    #: The sum of the logarithms of the widths of the `NARROW` intervals.
    widths: Any = 0.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A saved time ratio may hold its one covariate without an axis for the columns."""
        x = state["x"]
        vars(self).update(state, x=x[:, None] if np.ndim(x) == 2 else x)

    @classmethod
    def of(cls, data: Sample | Inspections, family: str, x: Array | None = None) -> LogLikelihood:
        """The terms of one sample, as one row, or of a batch."""
        if isinstance(data, Inspections):
            low, high = np.atleast_2d(data.low, data.high)
            if x is None:
                return cls._inspected(family, *_distinct(low, high), None)
            return cls._inspected(family, low, high, np.ones(low.shape), x)
        time, event = np.atleast_2d(data.time, data.event)
        count = None
        d = event.sum(axis=-1).astype(float)
        if data.entry is not None and data.entry.any():
            time = np.hstack([time, np.atleast_2d(data.entry)])
            event = np.hstack([event, np.zeros_like(event)])
            count = np.broadcast_to(np.repeat([1.0, -1.0], data.n), time.shape)
            x = None if x is None else np.tile(x, 2)
        y = _log(time)
        origin = y.max(axis=-1)
        y -= origin[:, None]
        return cls(family, origin, y, event, d, count, x=x)

    @classmethod
    def _inspected(
        cls, family: str, low: Array, high: Array, count: Array, x: Array | None
    ) -> LogLikelihood:
        event = high - low <= NARROW * low
        narrow = event & (high > low)
        widths = dot(count, np.log(np.where(narrow, high - low, 1)))
        y = _log(np.where(narrow, low + (high - low) / 2, low))
        origin = y.max(axis=-1, keepdims=True)
        high = np.where(event | np.isinf(high), -LOG_ZERO, _log(high) - origin)
        d = dot(count, event)
        return cls(family, origin[:, 0], y - origin, event, d, count, high, x, widths)

    def __getitem__(self, rows: Array) -> LogLikelihood:
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(rows) == len(self.y) == 1:
            return self
        arrays: dict[str, Any] = {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        if self.x is not None and len(self.x) == 1:
            del arrays["x"]
        return replace(self, **{name: array.take(rows, axis=0) for name, array in arrays.items()})

    @property
    def late(self) -> bool:
        """Whether some terms are entries, so that the sum need not be concave."""
        return self.count is not None and bool((self.count[:, -1] < 0).any())

    def merged(self) -> LogLikelihood:
        """One large right-censored sample with each repeated term once, if most are repeats."""
        rows, n = self.y.shape
        if self.count is not None or self.x is not None or rows > 1 or n < 2000:
            return self
        if len(np.unique(some := self.y[0, :: n // 1000])) > len(some) / 2:
            return self
        y, event, count = _distinct(self.y, self.event.astype(float))
        return replace(self, y=y, event=event > 0, count=count)

    def without_zeros(self) -> LogLikelihood:
        """For the exponential, which allows failures at time 0: LOG_ZERO would swamp its sum."""
        return replace(self, y=np.where(self.event, np.maximum(self.y, EARLIEST), self.y))

    def counted(self, terms: Array) -> Array:
        """Each term times its count."""
        return terms if self.count is None else terms * self.count

    def residuals(self, theta: Array, y: Array) -> Array:
        """w at each y. It is θ·u, where u = (y, -1, -x)."""
        w = theta[:, :1] * y
        w -= theta[:, 1:2]
        if self.x is not None:
            w -= (theta[:, None, 2:] @ self.x)[:, 0]
        return w

    def moment(self, y: Array, weight: Array) -> Array:
        """The sum of `weight` times u."""
        sums = [dot(weight, y), -np.einsum("ij->i", weight)]
        if self.x is not None:
            sums += list(-(self.x @ weight[..., None])[..., 0].T)
        return np.array(sums).T

    def _information(self, y: Array, weight: Array) -> Array:
        """The sum of `weight` times u u'."""
        of_a, of_intercept = self.moment(y, weight * y), -self.moment(y, weight)
        # With the rows last in memory, products of these small matrices run along them, and fast.
        sums = np.empty((*of_a.shape, of_a.shape[-1]), order="F")
        sums[:, 0], sums[:, 1] = of_a, of_intercept
        if self.x is not None:
            sums[:, 2:, 0], sums[:, 2:, 1] = of_a[:, 2:], of_intercept[:, 2:]
            sums[:, 2:, 2:] = (self.x * weight[:, None]) @ self.x.swapaxes(1, 2)
        return sums

    def vectors(self, y: Array, weight: Array) -> Array:
        """Each term's `weight` times u, of shape (parameters, rows, terms)."""
        columns: Any = [] if self.x is None else self.x.swapaxes(0, 1)
        return np.array([weight * y, -weight, *(-weight * column for column in columns)])

    def score(self, theta: Array) -> Array:
        """The gradient alone, for data without inspections."""
        first = FAMILIES[self.family].terms(self.residuals(theta, self.y), self.event)[1]
        gradient = self.moment(self.y, self.counted(first))
        gradient[:, 0] += self.d / theta[:, 0]
        return gradient

    def __call__(self, theta: Array) -> Derivatives:
        """The log-likelihood of the y, its gradient and its information, for each row's θ."""
        if self.high is None:
            w = self.residuals(theta, self.y)
            return self._sums(theta[:, 0], self.y, FAMILIES[self.family].terms(w, self.event))
        # The chance of an interval is a tail from its near end, less that from its far end. Early
        # in life it is the lower tail, since the upper one rounds to 1.
        early = self.residuals(theta, self.high) < 0
        y, far = np.where(early, [self.high, self.y], [self.y, self.high])
        own, beyond = self._tail(theta, y, early), self._tail(theta, far, early)
        value, gradient, information = self._sums(theta[:, 0], y, own)
        # The logarithm of the ratio of the two tails. Beyond 700, the far one is nothing.
        gap = np.where(self.high < -LOG_ZERO, own[0] - beyond[0], np.inf)
        first, second = np.where(gap < 700, beyond[1:], 0)
        odds = np.where(gap < 700, 1 / np.expm1(gap), 0)
        weight, slope = self.counted(odds), self.vectors(y, own[1]) - self.vectors(far, first)
        value += self.counted(-np.log1p(odds)).sum(axis=-1)
        gradient += dot(slope, weight).T
        information += np.einsum("irm,jrm->rij", slope * weight, slope * (1 + odds))
        information += self._information(y, weight * own[2])
        return value, gradient, information - self._information(far, weight * second)

    def _tail(self, theta: Array, y: Array, early: Array) -> Array:
        family, w = FAMILIES[self.family], self.residuals(theta, y)
        return np.where(early, family.early_terms(w), family.terms(w, self.event))

    def _sums(self, a: Array, y: Array, terms: Any) -> Derivatives:
        """From each term's value and derivatives in w, to their totals in θ."""
        value, first, second = map(self.counted, terms)
        gradient, information = self.moment(y, first), self._information(y, second)
        gradient[:, 0] += self.d / a
        information[:, 0, 0] += self.d / a**2
        return self.d * np.log(a) + np.einsum("ij->i", value), gradient, information

    def pareto(self) -> Array:
        """With late entry, the height at the edge of all three families: Pareto's law.

        There log T has a constant hazard. It has no start, so it fits only if all entered late.
        """
        return self.d * (np.log(self.d / self.counted(self.y).sum(axis=-1)) - 1)

    def shapeless(self, theta: Array) -> Array:
        """The highest that the likelihood can be with a shape next to nothing beside that of θ."""
        start = theta.copy()
        start[:, 0] /= 1000
        return self.climb(start, list(range(1, len(start.T))), tolerance=1e-9)[0]

    def turned(self, theta: Array) -> list[Array]:
        """Other starts than θ, which a log-logistic regression with late entry needs.

        Long after its median, the log-logistic's hazard no longer depends on its scale. So there
        can be a peak for each set of conditions whose lives are put before their entry. These
        starts shorten the lives at one end of each covariate, and then at the other.
        """
        if self.x is None or self.family != "log-logistic" or not self.late:
            return []
        intercept, *slopes = np.eye(theta.shape[-1])[1:]
        return [theta - TURN * (intercept + side * slope) for slope in slopes for side in (1, -1)]

    def highest(
        self, starts: Array, tried: Array, free: list[int], basis: Array | None, tolerance: float
    ) -> Derivatives:
        """The best `climb` of each row, from those of its (starts, rows) that are to be `tried`."""
        rows = np.nonzero(tried)[1]
        basis = None if basis is None else basis[rows]
        climbs = self[rows].climb(starts[tried], free, basis, tolerance)
        heights, places = np.full(tried.shape, -np.inf), np.zeros(tried.shape, int)
        heights[tried], places[tried] = np.fmax(climbs[0], -np.inf), np.arange(len(rows))
        best = places[heights.argmax(axis=0), np.arange(tried.shape[-1])]
        return climbs[0][best], climbs[1][best], climbs[2][best]

    def climb(
        self, start: Array, free: list[int], basis: Array | None = None, tolerance: float = 1e-16
    ) -> Derivatives:
        """The maximum over the `free` parameters, θ there, and their information.

        The others stay as in `start`, or move as the `basis` of a `Plane` through it says.
        """

        def uphill(value: Array, gradient: Array, information: Array) -> Derivatives:
            return value, gradient, _uphill(information) if self.late else information

        def within(point: Array, terms: LogLikelihood, base: Array, basis: Array) -> Derivatives:
            value, gradient, information = terms(base + dot(basis, point[:, None]))
            return uphill(
                value, np.einsum("ri,rik->rk", gradient, basis), along(basis, information)
            )

        def shorten(point: Array, step: Array) -> Array:
            # Where the curvature fades, Newton's step is far too long. And a must stay positive.
            excess = (np.abs(step) / (4 + 2 * np.abs(point))).max(axis=-1, initial=1)
            if 0 in free:
                excess = np.maximum(excess, -1.25 * step[:, 0] / point[:, 0])
            return step / excess[:, None]

        search = partial(maximise, shorten=shorten, tolerance=tolerance)
        if len(free) == start.shape[-1]:
            return search(lambda theta, terms: uphill(*terms(theta)), start, self)
        if basis is None:
            basis = np.tile(np.eye(start.shape[-1])[:, free], (len(start), 1, 1))
        base = start - dot(basis, start[:, None, free])
        value, point, information = search(within, start[:, free], self, base, basis)
        return value, base + dot(basis, point[:, None]), information


def failed(data: Sample | Inspections) -> Array:
    """Which units are known to have failed, of shape (rows, n)."""
    return np.atleast_2d(np.isfinite(data.high) if isinstance(data, Inspections) else data.event)


def as_lifetimes(data: Any) -> Sample | Inspections:
    """The argument itself, once it is known to be data that have a likelihood."""
    if not isinstance(data, Sample | Inspections):
        raise ValueError(f"expected Sample(time, event) or Inspections, not {type(data).__name__}")
    return data


def along(basis: Array, information: Array) -> Array:
    """The information about the parameters of a `basis`."""
    return np.einsum("rik,ril->rkl", basis, np.einsum("rij,rjl->ril", information, basis))


def _uphill(information: Array) -> Array:
    """With every curvature made positive, Newton's step climbs. At a maximum nothing changes."""
    if information.shape[-1] == 1:
        return np.abs(information)
    if information.shape[-1] > 2:
        sizes, axes = np.linalg.eigh(np.nan_to_num(information, posinf=0, neginf=0))
        return (axes * np.abs(sizes)[:, None]) @ axes.swapaxes(1, 2)
    # The square root of M², for a symmetric 2 by 2 matrix M, by the Cayley-Hamilton theorem.
    square, size = information @ information, np.abs(determinant(information))[:, None, None]
    return (square + size * np.eye(2)) / np.sqrt(
        np.einsum("rii->r", square)[:, None, None] + 2 * size
    )


def _log(time: Array) -> Array:
    with np.errstate(divide="ignore"):
        y = np.log(time)
    return y if time.min() > 0 else np.maximum(y, LOG_ZERO, out=y)


def _distinct(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Each row's distinct intervals and their counts. (0, inf), which says nothing, fills a row."""
    pairs = np.sort(np.stack([low, high], axis=-1).view(complex)[..., 0], axis=-1)
    opens = pad(pairs[:, 1:] != pairs[:, :-1], before=True)
    place = opens.cumsum(axis=-1) - 1
    shape = (len(pairs), int(place.max()) + 1)
    place += shape[1] * np.arange(shape[0])[:, None]
    kept = np.full(shape, complex(0, np.inf))
    kept.flat[place[opens]] = pairs[opens]
    count = np.bincount(place.ravel(), minlength=kept.size).reshape(shape)
    return kept.real, kept.imag, count.astype(float)
