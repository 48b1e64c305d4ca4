"""The restricted mean of one group, and the difference between two, with their intervals."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from survbook.core.arguments import Array, choose, probability
from survbook.core.results import Estimate, Interval
from survbook.core.risk import Ordered, pick, running_sum
from survbook.curves.beta_product import BetaVariable, beta_curves
from survbook.curves.cautions import few_behind, warn_of_default


def _area_moments(
    ordered: Ordered, upto: Array, log_mean: Array, log_ratio: Array
) -> tuple[Array, Array]:
    """The mean and variance of the area under a random curve whose factors are independent.

    For s <= t its covariance is m(s) m(t) v(s), with mean m and relative variance v.
    """
    mean, relative = np.exp(log_mean), np.expm1(log_ratio)
    rank = ordered.rank(upto)
    pieces, last = mean[..., :-1] * ordered.gaps, pick(mean, rank) * ordered.since_last(upto, rank)
    inner = running_sum(pieces * relative[..., :-1])
    variances = running_sum(pieces * (2 * inner[..., :-1] + pieces * relative[..., :-1]))
    return (
        pick(running_sum(pieces), rank) + last,
        pick(variances, rank) + last * (2 * pick(inner, rank) + last * pick(relative, rank)),
    )


def _beta_areas(ordered: Ordered, upto: Array, level: float) -> tuple[Interval, Interval]:
    """The mean areas under the lower and upper beta product curves, and the confidence limits."""
    tail = (1 - probability(level)) / 2
    # The lower curve is 0 after the last observation, and the upper is 1 until the first failure.
    last = np.minimum.outer(ordered.time[..., -1], upto)
    first = np.minimum.outer(np.where(ordered.event, ordered.time, np.inf).min(axis=-1), upto)
    means, limits = [], []
    ends = [(tail, 0, last), (1 - tail, first, upto)]
    for curve, (q, least, most) in zip(beta_curves(ordered), ends, strict=True):
        mean, variance = _area_moments(ordered, upto, *curve)
        span = most - least
        with np.errstate(divide="ignore", invalid="ignore"):
            share = BetaVariable((mean - least) / span, variance / span**2).quantile(q)
        # A span of 0, or one lost in round-off, leaves nothing to match: take its outer end.
        means.append(mean)
        limits.append(least + span * np.where(np.isfinite(share), share, round(q)))
    return Interval(*means), Interval(*limits)


def _beta_product(estimate: RestrictedMean, level: float) -> Interval:
    (means, limits), *other = (_beta_areas(one, estimate.upto, level) for one in estimate._samples)
    if not other:
        return limits
    # One group's lower area less the other's upper, with the two margins added in squares.
    other_means, other_limits = other[0]
    below = np.hypot(means.low - limits.low, other_limits.high - other_means.high)
    above = np.hypot(limits.high - means.high, other_means.low - other_limits.low)
    return Interval(means.low - other_means.high - below, means.high - other_means.low + above)


METHODS: dict[str, Callable[..., Interval]] = {
    "wald": Estimate.confidence_interval,
    "beta-product": _beta_product,
}


@dataclass(frozen=True, repr=False)
class RestrictedMean(Estimate):
    """The mean of min(T, `upto`) or, if there are `groups`, the first's less the second's."""

    upto: Any
    _samples: tuple[Ordered, ...] = field(repr=False)
    groups: tuple[Hashable, ...] = ()

    def confidence_interval(
        self, confidence_level: float = 0.95, method: str | None = None
    ) -> Interval:
        """An interval within [0, upto], or within [-upto, upto] for a difference.

        Parameters
        ----------
        method
            ``"wald"``, the default, is value ± z standard errors. It falls short of its level in
            a small sample: left unnamed, it gives a `SmallSampleWarning` if a group has at most
            50 subjects, or fewer than 10 failures by `upto`. ``"beta-product"`` is the one to use
            there; its level is simulated, not proved. Its limits are quantiles of the areas under
            the two random curves of the pointwise interval of that name, each area matched to a
            beta distribution. It is defined with no failure or one subject, and ignores the tail
            rule: past the last observation it allows for any curve.
        """
        if method is None:
            method, reasons = "wald", (few_behind(one, self.upto, 10, 0) for one in self._samples)
            warn_of_default(method, next(filter(None, reasons), None))
        limits = choose(METHODS, method)(self, confidence_level)
        least = -self.upto if self.groups else 0
        return Interval(*(np.clip(end, least, self.upto)[()] for end in limits))

    def _summary(self) -> dict[str, Any]:
        return {k: v for k, v in super()._summary().items() if k != "groups" or self.groups}
