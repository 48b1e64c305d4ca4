"""The Kaplan-Meier curve, and the quantities that are read from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Values, as_times, choose, numbers, refuse
from survbook.core.results import Estimate
from survbook.core.risk import TIE, Ordered, pad, pick, running_sum
from survbook.core.sample import Sample, as_sample
from survbook.core.warnings import HorizonWarning, warn
from survbook.curves.curve import Curve

#: What the last value is multiplied by, past a last time that is censored.
TAILS = {"carry": 1.0, "zero": 0.0, "undefined": np.nan}

#: The product is rounded at each step, so "S <= 1 - p" is judged to this relative precision.
ROUND_OFF = 1e-10


def survival_steps(failures: Array, at_risk: Array) -> Array:
    """The running product of 1 - d/r, from 1."""
    steps = np.empty((*failures.shape[:-1], failures.shape[-1] + 1))
    steps[..., 0] = 1
    np.subtract(at_risk, failures, out=steps[..., 1:])
    steps[..., 1:] /= at_risk
    return np.cumprod(steps, axis=-1, out=steps)


def greenwood_steps(failures: Array, at_risk: Array) -> Array:
    """The running sum of d/(r(r - d)), from 0; infinite once everyone at risk has failed."""
    terms = at_risk - failures
    terms *= at_risk
    with np.errstate(divide="ignore"):
        return running_sum(np.divide(failures, terms, out=terms))


@dataclass(frozen=True, repr=False, eq=False)
class ProductLimit(Curve):
    """The curve alone. `survbook.kaplan_meier` returns it with its intervals and bands."""

    sample: Sample
    tail: str = "carry"

    def __post_init__(self) -> None:
        as_sample(self.sample, entry=True)
        choose(TAILS, self.tail, "tail")

    @property
    def start(self) -> Values:
        """The first entry, or 0. The curve estimates survival given survival to this time."""
        return self.sample.start

    @cached_property
    def steps(self) -> Array:
        """The curve after 0, 1, ..., n ordered observations."""
        return survival_steps(self.sample.ordered.event, self.sample.ordered.remaining)

    @cached_property
    def greenwood(self) -> Array:
        """Greenwood's sum, the variance of log S, after 0, 1, ..., n ordered observations."""
        return greenwood_steps(self.sample.ordered.event, self.sample.ordered.remaining)

    def _past_end(self, t: Any) -> Array:
        """Where `t` lies beyond a last time that is censored."""
        ordered, t = self.sample.ordered, as_times(t)
        last = np.where(ordered.event[..., -1], np.inf, ordered.time[..., -1])
        return np.less.outer(last, t * (1 - TIE))

    def sf(self, t: Any, side: str = "right") -> Values:
        """The estimate of P(T > t), or of P(T >= t) with ``side="left"``."""
        value = pick(self.steps, self.sample.ordered.rank(t, side))
        if self.tail != "carry":
            value = np.where(self._past_end(t), value * TAILS[self.tail], value)
        return value[()]

    def standard_error(self, t: Any, side: str = "right") -> Values:
        """Greenwood's standard error of `sf`; NaN once the curve is 0."""
        rank = self.sample.ordered.rank(t, side)
        with np.errstate(invalid="ignore"):
            error = pick(self.steps, rank) * np.sqrt(pick(self.greenwood, rank))
        return self._blank_tail(error, t)

    def _blank_tail(self, values: Array, t: Any) -> Values:
        """NaN wherever a tail rule has replaced the curve."""
        if self.tail != "carry":
            values = np.where(self._past_end(t), np.nan, values)
        return values[()]

    def at_risk(self, t: Any) -> Values:
        """The number under observation just before `t`: those with entry < t <= time."""
        ordered = self.sample.ordered
        if ordered.entry is None:
            return ordered.n - ordered.rank(t, "left")
        return Ordered(ordered.entry, ordered.event).rank(t, "left") - ordered.rank(t, "left")

    def _first_time(self, reached: Array) -> Array:
        """The first time at which `reached`, given for each rank, holds; inf if it never does."""
        ordered = self.sample.ordered
        reached = reached & pad(ordered.closes, before=True)
        rank = reached.argmax(axis=-1)
        time = np.where(rank > 0, pick(ordered.time, np.maximum(rank - 1, 0)), self.start)
        return np.where(pick(reached, rank), time, np.inf)

    def _each_level(self, p: Any, find: Any) -> Array:
        """``find(1 - p)`` for each p, with the axes of p after that of the batch."""
        p = numbers(p, "p")
        refuse((p <= 0) | (p > 1), "p must be above 0 and at most 1")
        found = np.array([find(1 - one) for one in p.flat])
        return np.moveaxis(found, 0, -1).reshape(self.steps.shape[:-1] + p.shape)

    def quantile(self, p: Any, rule: str = "first") -> Values:
        """The first time with S <= 1 - p, or NaN if the curve never falls so far.

        Where the curve rests at exactly 1 - p, ``rule="midpoint"`` gives the middle of that
        plateau, as R does. Without censoring, that is the usual sample median.
        """
        midpoint = choose({"first": False, "midpoint": True}, rule, "rule")
        last = self.sample.ordered.time[..., -1]

        def find(level: float) -> Array:
            time = self._first_time(self.steps <= level * (1 + ROUND_OFF))
            if midpoint:
                leaves = self._first_time(self.steps < level * (1 - ROUND_OFF))
                time = time / 2 + np.minimum(leaves, last) / 2
            return np.where(np.isinf(time), last if self.tail == "zero" else np.nan, time)

        return self._each_level(p, find)[()]

    def restricted_mean(self, upto: Any) -> Estimate:
        """The area under the curve from 0 to `upto`: the mean of min(T, upto).

        The variance is the sum over failures of A² d/(r(r - d)), where A is the area from that
        failure to `upto`. Past a censored last time, the tail rule decides the area.
        """
        upto = as_times(upto, "upto")
        refuse(np.isinf(upto), "upto must be finite")
        ordered = as_sample(self.sample, "restricted_mean").ordered
        self._warn_if_carried(upto)
        rank = ordered.rank(upto)
        areas = running_sum(self.steps[..., :-1] * ordered.gaps)
        last_piece = self.sf(upto) * ordered.since_last(upto, rank)
        value = pick(areas, rank) + last_piece
        # The last failure has no area after it, so its infinite weight counts as 0.
        remaining = ordered.remaining
        weights = ordered.event[..., :-1] / (remaining[:-1] * remaining[1:])
        variance = np.empty_like(value)
        for index in np.ndindex(upto.shape):
            after = np.maximum(value[..., *index, None] - areas[..., 1:-1], 0)
            variance[..., *index] = (weights * after**2).sum(axis=-1) + 0 * value[..., *index]
        return Estimate(value[()], np.sqrt(variance)[()])

    def _warn_if_carried(self, upto: Array) -> None:
        """Warn if one sample's area takes in a stretch that nobody was followed for.

        The other tail rules are the caller's own choice, and add no such area.
        """
        if self.tail == "carry" and not self.sample.is_batch and self._past_end(upto).any():
            horizon, last = float(upto.max()), float(self.sample.ordered.time[-1])
            message = (
                f"follow-up ends at {last:g} with the curve still at {self.steps[-1]:.3g}, so the "
                f"restricted mean to {horizon:g} assumes that nobody fails after that. Choose a "
                f"horizon of at most {last:g}, or quote only the beta product interval, which "
                "allows for any curve from there on."
            )
            warn(HorizonWarning(message, upto=horizon, last=last))

    def mean_residual_life(self, t: Any) -> Values:
        """The estimate of E[T - t | T > t].

        As in Chen, Hollander and Langberg (1980), the last time counts as a failure whatever
        the tail rule, and the estimate is 0 from there on. If that time is censored, the estimate
        is too low, the more so as `t` nears it.
        """
        ordered = as_sample(self.sample, "mean_residual_life").ordered
        rank = ordered.rank(t)
        pieces = self.steps[..., :-1] * ordered.gaps
        beyond = running_sum(pieces[..., ::-1])[..., ::-1]
        with np.errstate(invalid="ignore"):
            life = pick(beyond, rank) / pick(self.steps, rank) - ordered.since_last(t, rank)
        return np.where(rank < ordered.n, life, 0.0)[()]

    def _summary(self) -> dict[str, Any]:
        given = {} if self.sample.entry is None else {"given_survival_to": self.start}
        return self.sample._summary() | given | {"median": self.quantile(0.5), "tail": self.tail}
