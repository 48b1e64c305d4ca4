"""Estimators that work on the hazard: Nelson-Aalen, and the piecewise exponential (PEXE)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Values, as_times, choose, probability
from survbook.core.results import Interval
from survbook.core.risk import latest, pad, pick, running_sum
from survbook.core.sample import Sample, as_sample
from survbook.curves.cautions import warn_of_thin_start
from survbook.curves.curve import Curve

#: What d failures among r at risk add to the variance of the cumulative hazard.
VARIANCES = {
    "binomial": lambda d, r: d * (r - d) / r**3,
    "poisson": lambda d, r: d / r**2,
}


def _from_hazard(method: str, curve: NelsonAalen, t: Any, tail: float) -> tuple[Values, Values]:
    low, high = curve._hazard_limits(t, method, tail)
    return np.exp(-high), np.exp(-low)


@dataclass(frozen=True, repr=False, eq=False)
class NelsonAalen(Curve):
    """The result of `nelson_aalen`.

    Its `sf_interval` also takes the methods ``"log-log"`` and ``"log"``, which carry the ``"log"``
    and the ``"plain"`` interval for the cumulative hazard over to S.
    """

    sample: Sample
    variance: str

    _LIMITS = {
        **Curve._LIMITS,
        "log-log": partial(_from_hazard, "log"),
        "log": partial(_from_hazard, "plain"),
    }

    def _summary(self) -> dict[str, Any]:
        given = {} if self.sample.entry is None else {"given_survival_to": self.sample.start}
        return super()._summary() | given

    def _sum(self, term: Any, t: Any, side: str) -> Values:
        ordered = self.sample.ordered
        sums = running_sum(term(ordered.failures, ordered.at_risk))
        return pick(sums, ordered.rank(t, side))[()]

    def cumulative_hazard(self, t: Any, side: str = "right") -> Values:
        """The sum of d/r over failure times up to `t`."""
        return self._sum(np.divide, t, side)

    def standard_error(self, t: Any, side: str = "right") -> Values:
        """The standard error of the cumulative hazard."""
        return np.sqrt(self._sum(VARIANCES[self.variance], t, side))

    def sf(self, t: Any, side: str = "right") -> Values:
        """exp(-H), which is never below the Kaplan-Meier curve."""
        return np.exp(-self.cumulative_hazard(t, side))

    def confidence_interval(
        self, t: Any, method: str = "log", confidence_level: float = 0.95
    ) -> Interval:
        """A pointwise interval for the cumulative hazard, symmetric in log H or (``"plain"``) H.

        It is (0, 0) before the first failure.
        """
        tail = (1 - probability(confidence_level)) / 2
        return Interval(*self._hazard_limits(t, method, tail), method)

    def _hazard_limits(self, t: Any, method: str, tail: float) -> tuple[Values, Values]:
        from scipy.special import ndtri

        on_log_scale = choose({"log": True, "plain": False}, method)
        total, margin = self.cumulative_hazard(t), -ndtri(tail) * self.standard_error(t)
        if not on_log_scale:
            return np.maximum(total - margin, 0), total + margin
        factor = np.exp(margin / np.where(total > 0, total, 1))
        return total / factor, total * factor


def nelson_aalen(sample: Sample, variance: str = "binomial") -> NelsonAalen:
    """The Nelson-Aalen estimate of the cumulative hazard. Groups are pooled.

    Each time with d failures among r at risk adds d/r. It adds d(r - d)/r³ to the
    ``"binomial"`` variance, or d/r² to the ``"poisson"`` variance that R reports. With late entry
    the sum runs from the first entry, and a thin early risk set warns as in `kaplan_meier`.

    >>> float(nelson_aalen(Sample.parse("2, 3+, 5, 6+")).cumulative_hazard(5))
    0.75
    """
    choose(VARIANCES, variance, "variance")
    warn_of_thin_start(as_sample(sample, entry=True))
    return NelsonAalen(sample, variance)


@dataclass(frozen=True, repr=False, eq=False)
class Pexe(Curve):
    """The result of `pexe`."""

    sample: Sample

    def __post_init__(self) -> None:
        as_sample(self.sample, "pexe")

    @cached_property
    def _rates(self) -> Array:
        """The hazard in the gap that follows each rank."""
        ordered = self.sample.ordered
        exposure = running_sum(ordered.remaining * ordered.gaps)
        failures = pad(ordered.failures, before=0.0)
        start = latest(failures > 0)[..., :-1]
        end = (ordered.n - latest(failures[..., ::-1] > 0)[..., ::-1])[..., 1:]
        span = pick(exposure, end) - pick(exposure, start)
        rates = np.divide(pick(failures, end), span, out=np.zeros_like(span), where=span > 0)
        return pad(rates, after=0.0)

    def hazard(self, t: Any) -> Values:
        """Failures over exposure, between the failure times on either side of `t`.

        At a failure time it is the rate that ends there; after the last failure it is 0.
        """
        ordered, t = self.sample.ordered, as_times(t)
        rank = np.where(t > 0, ordered.rank(t, "left"), ordered.rank(t))
        return pick(self._rates, rank)[()]

    def cumulative_hazard(self, t: Any) -> Values:
        """-log S(t)."""
        ordered = self.sample.ordered
        at_zero = (ordered.event & (ordered.time == 0)).mean(axis=-1, keepdims=True)
        with np.errstate(divide="ignore"):
            totals = running_sum(self._rates[..., :-1] * ordered.gaps) - np.log1p(-at_zero)
        rank = ordered.rank(t)
        rate = pick(self._rates, rank)
        return (pick(totals, rank) + rate * np.where(rate > 0, ordered.since_last(t, rank), 0))[()]

    def sf(self, t: Any) -> Values:
        """The estimate of P(T > t)."""
        return np.exp(-self.cumulative_hazard(t))


def pexe(sample: Sample) -> Pexe:
    """The piecewise exponential estimator of Kitchin, Langberg and Proschan. Groups are pooled.

    Between successive failure times the hazard is constant: the failures that end the interval,
    over the exposure within it. The curve is flat after the last failure. Failures at time 0
    have no exposure, so they are an atom: d of them start the curve at 1 - d/n.

    >>> pexe(Sample.parse("2, 3+, 5, 6+, 9")).sf([1, 5, 12]).round(6).tolist()
    [0.904837, 0.606531, 0.272532]
    """
    return Pexe(sample)
