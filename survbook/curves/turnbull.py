"""Turnbull's estimate of the survivor function, from failures found at inspections."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from survbook.core.arguments import Array, Values, as_times, choose
from survbook.core.inspections import Inspections
from survbook.core.results import Interval, Result, sided
from survbook.core.risk import TIE, Ordered, running_sum
from survbook.core.sample import Sample, as_sample
from survbook.core.subjects import refuse_batch

if TYPE_CHECKING:
    import pandas as pd

MOST_STEPS = 100_000


class Masses(NamedTuple):
    """The intervals (low, high] that hold mass, in order. Where low = high it is one time."""

    low: Array
    high: Array
    mass: Array

    @property
    def steps(self) -> Array:
        """The curve after 0, 1, ..., m of the intervals."""
        return np.minimum(running_sum(self.mass[::-1])[::-1] / self.mass.sum(), 1)

    def sf(self, t: Array) -> Array:
        passed = np.searchsorted(self.high, t * (1 + TIE), side="right")
        inside = np.append(self.low, np.inf)[passed] < t * (1 - TIE)
        return np.where(inside, np.nan, self.steps[passed])


@dataclass(frozen=True)
class _Likelihood:
    """`share` of the units lie in the innermost intervals numbered from `first` up to `stop`."""

    first: Array
    stop: Array
    share: Array
    size: int

    def chances(self, mass: Array) -> Array:
        total = running_sum(mass)
        return total[self.stop] - total[self.first]

    def at_ends(self, weights: Array) -> list[Array]:
        return [np.bincount(end, weights, self.size + 1) for end in (self.first, self.stop)]

    def spread(self, weights: Array) -> Array:
        """For each innermost interval, the total weight of the units that could lie in it."""
        return np.subtract(*self.at_ends(weights)).cumsum()[:-1]

    def em_step(self, mass: Array) -> Array:
        """Share each failure among its intervals, and take Kaplan-Meier's curve of the result."""
        censored = self.stop == self.size
        failing = mass * self.spread(~censored * self.share / self.chances(mass))
        failing = np.maximum(failing, 0)
        leaving = failing + np.bincount(self.first, censored * self.share, self.size + 1)[1:]
        at_risk = leaving[::-1].cumsum()[::-1]
        hazard = np.append(failing[:-1] / at_risk[:-1], 1)
        return hazard * np.append(1, np.cumprod(1 - hazard[:-1]))

    def convex_minorant_step(self, mass: Array) -> Array:
        """A Newton step in the distribution function with a diagonal Hessian, kept increasing."""
        from scipy.optimize import isotonic_regression

        chance, now = self.chances(mass), mass.cumsum()[:-1]
        slope = -np.subtract(*self.at_ends(self.share / chance))[1:-1]
        curvature = np.add(*self.at_ends(self.share / chance**2))[1:-1]
        aim = isotonic_regression(now + slope / curvature, weights=curvature).x
        step = np.diff(np.clip(aim, 0, 1), prepend=0, append=1) - mass
        # The gain is summed from its own small terms, so it shows long after the total is still.
        change = self.chances(step) / chance
        for length in 0.5 ** np.arange(12):
            if length * change.min() > -0.99:
                gain = self.share @ np.log1p(length * change) - np.log1p(length * step.sum())
                if gain > 0:
                    return np.maximum(mass + length * step, 0)
        return mass

    def maximise(self, tolerance: float) -> Array:
        """Alternate the two steps (Wellner and Zhan 1997) until the masses are optimal.

        The likelihood is concave. So it is at its maximum exactly when its slope towards every
        interval is at most 1, and is 1 wherever there is mass. A small step would prove nothing.
        """
        mass = np.full(self.size, 1 / self.size)
        for _ in range(MOST_STEPS):
            mass = self.em_step(mass)
            excess = self.spread(self.share / self.chances(mass)) - 1
            held = mass > 100 * tolerance * self.share.min()
            if excess.max() <= tolerance and excess[held].min() >= -tolerance:
                return mass * held
            mass = self.convex_minorant_step(mass)
        raise ValueError(f"Turnbull's estimate did not reach its maximum in {MOST_STEPS:,} steps")


def _masses(low: Array, high: Array) -> Masses:
    times, index = np.unique([low, high], return_inverse=True)
    distinct = np.append(True, times[1:] * (1 - TIE) > times[:-1])
    times, (start, end) = times[distinct], 2 * (distinct.cumsum() - 1)[index.reshape(2, -1)]
    # Even places are the times and odd ones the gaps, so each unit covers a closed range of places.
    start += start < end
    kinds, units = np.unique(start * (2 * len(times)) + end, return_counts=True)
    start, end = np.divmod(kinds, 2 * len(times))
    # An innermost interval runs from a start to the next end, with no other start between.
    ends = np.unique(end)
    starts, nearest = np.unique(start[np.searchsorted(start, ends, "right") - 1], return_index=True)
    ends = ends[nearest]
    first, stop = np.searchsorted(starts, start), np.searchsorted(ends, end, "right")
    # Round-off in the slopes grows with the number of units.
    mass = _Likelihood(first, stop, units / len(low), len(ends)).maximise(1e-10 + 1e-15 * len(low))
    return Masses(times[starts // 2][mass > 0], times[ends // 2][mass > 0], mass[mass > 0])


def _clopper_pearson(data: Inspections, t: Array, tail: float) -> tuple[Array, Array]:
    from scipy.special import betaincinv

    # As in a Sample, one that was seen sound at t has outlived t, and one that failed at t has not.
    exact, n = data.low == data.high, data.n
    seen = np.where(exact, data.low * (1 - 3 * TIE) - np.finfo(float).tiny, data.low)
    surely = n - Ordered(np.sort(seen), exact).rank(t, "left")
    perhaps = n - Ordered(np.sort(data.high), exact).rank(t)
    return (
        np.where(surely > 0, betaincinv(surely, n - surely + 1, tail), 0.0),
        np.where(perhaps < n, betaincinv(perhaps + 1, n - perhaps, 1 - tail), 1.0),
    )


@dataclass(frozen=True, repr=False, eq=False)
class Turnbull(Result):
    """The result of `turnbull`. For a batch, every value gains a leading axis."""

    inspections: Inspections

    @cached_property
    def masses(self) -> tuple[Masses, ...]:
        """The estimate for each sample. The confidence limits do not need it."""
        rows = map(np.atleast_2d, (self.inspections.low, self.inspections.high))
        return tuple(map(_masses, *rows))

    def sf(self, t: Any) -> Values:
        """The estimate of P(T > t); NaN strictly inside an interval that holds mass."""
        t = as_times(t)
        values = np.array([one.sf(t) for one in self.masses])
        return values if self.inspections.is_batch else values[0]

    def sf_interval(
        self,
        t: Any,
        *,
        method: str = "clopper-pearson",
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
    ) -> Interval:
        """A pointwise interval for S(t), whose level is proved for any plan of inspections.

        The number that outlive `t` is binomial, and lies between the numbers that surely and that
        perhaps did. So take Clopper and Pearson's lower limit from the first, and their upper
        limit from the second. Nothing is lost at a time when every unit was inspected. Where
        each was inspected only once, at its own time, the interval is too wide to be of use.

        >>> ten = Inspections([0] * 3 + [60] * 7, [60] * 3 + [np.inf] * 7)
        >>> turnbull(ten).sf_interval(60)
        Interval(low=0.347547, high=0.93326, method='clopper-pearson')
        """
        limits = choose({"clopper-pearson": _clopper_pearson}, method)
        at_tail = partial(limits, self.inspections, as_times(t))
        return Interval(*sided(at_tail, confidence_level, alternative, (0.0, 1.0)), method)

    def confidence_interval(
        self, t: Any, *, method: str = "clopper-pearson", confidence_level: float = 0.95
    ) -> Interval:
        """The older name of `sf_interval`."""
        return self.sf_interval(t, method=method, confidence_level=confidence_level)

    def to_frame(self) -> pd.DataFrame:
        """One row for each interval (low, high] that holds mass, with S at its upper end."""
        import pandas as pd

        refuse_batch(self.inspections, "to_frame")
        return pd.DataFrame(self.masses[0]._asdict() | {"sf": self.masses[0].steps[1:]})

    def _summary(self) -> dict[str, Any]:
        held = np.array([len(one.mass) for one in self.masses])
        data = self.inspections
        return data._summary() | {"intervals_with_mass": held if data.is_batch else held[0]}


def turnbull(inspections: Inspections | Sample) -> Turnbull:
    """Turnbull's (1976) estimate: the survivor function under which the data are most likely.

    It maximises the product of S(low) - S(high) over the units. All its mass lies on the innermost
    intervals, which run from some unit's `low` to the next `high` with no other end between. The
    data say nothing of where in such an interval the mass lies. The times of inspection must tell
    nothing about the lifetimes. Groups are pooled: use ``inspections.split()`` for one curve each.

    A `Sample` without late entry gives the Kaplan-Meier curve. The samples of a batch are
    fitted in turn.

    Examples
    --------
    >>> curve = turnbull(Inspections([0, 0, 1, 3, 3], [2, 4, 4, 6, np.inf]))
    >>> curve.to_frame().round(4)
       low  high    mass      sf
    0  1.0   2.0  0.3333  0.6667
    1  3.0   4.0  0.6667  0.0000
    >>> curve.sf([1, 1.5, 2]).round(4).tolist()
    [1.0, nan, 0.6667]
    """
    data = inspections
    if isinstance(data, Sample):
        time = as_sample(data, "turnbull").time
        data = Inspections(time, np.where(data.event, time, np.inf), data.group)
    if not isinstance(data, Inspections):
        raise ValueError(f"expected Inspections(low, high), not {type(data).__name__}")
    return Turnbull(data)
