"""The restricted mean of one group, and the difference between two, with their intervals."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Values, choose
from survbook.core.results import Estimate, Interval, sided
from survbook.core.risk import Ordered, pick, running_sum
from survbook.core.roots import root
from survbook.curves.beta_product import BetaVariable, beta_curves
from survbook.curves.cautions import few_behind, warn_of_default

#: The normal quantiles between which a p-value is sought. Below them, 1 - tail rounds to 1. Above
#: them, the limit of a skewed area can pass its mean, and its margin then grows again.
LEAST_Z, MOST_Z = -8.0, -0.25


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


@dataclass(frozen=True)
class _Area:
    """The area under a random curve, which lies between `least` and `most` as a beta variable."""

    mean: Array
    variance: Array
    least: Array
    most: Array

    def limit(self, tail: Values, upper: bool) -> Array:
        span = self.most - self.least
        with np.errstate(divide="ignore", invalid="ignore"):
            variable = BetaVariable((self.mean - self.least) / span, self.variance / span**2)
            share = variable.quantile(1 - tail if upper else tail)
        # A span of 0, or one lost in round-off, leaves nothing to match: take its outer end.
        return self.least + span * np.where(np.isfinite(share), share, upper)


def _beta_areas(ordered: Ordered, upto: Array) -> tuple[_Area, _Area]:
    """The areas under the lower and the upper beta product curve."""
    # The lower curve is 0 after the last observation, and the upper is 1 until the first failure.
    last = np.minimum.outer(ordered.time[..., -1], upto)
    first = np.minimum.outer(np.where(ordered.event, ordered.time, np.inf).min(axis=-1), upto)
    lower, upper = (_area_moments(ordered, upto, *curve) for curve in beta_curves(ordered))
    return _Area(*lower, 0 * last, last), _Area(*upper, first, upto + 0 * first)


def _least_gain(lower: _Area, upper: _Area, tail: Values) -> Array:
    """One group's lower area less the other's upper, with the two margins added in squares."""
    margins = lower.mean - lower.limit(tail, False), upper.limit(tail, True) - upper.mean
    return lower.mean - upper.mean - np.hypot(*margins)


def _gain_pvalue(lower: _Area, upper: _Area) -> Array:
    """The least error at which `_least_gain` is above 0, or 1/2 if there is none so small."""
    from scipy.special import ndtr

    lower, upper = (_Area(*map(np.ravel, vars(area).values())) for area in (lower, upper))

    def gain(z: Array, rows: Array) -> Array:
        first, second = (_Area(*(v[rows] for v in vars(area).values())) for area in (lower, upper))
        return _least_gain(first, second, ndtr(z)) / error[rows]

    error = np.sqrt(lower.variance + upper.variance) + np.finfo(float).tiny
    z = root(gain, (upper.mean - lower.mean) / error, reach=(LEAST_Z, MOST_Z))
    return np.where(z < MOST_Z, ndtr(np.maximum(z, LEAST_Z)), 0.5)


def _beta_product(estimate: RestrictedMean, tail: float) -> tuple[Array, Array]:
    (lower, upper), *other = estimate._areas
    if not other:
        return lower.limit(tail, False), upper.limit(tail, True)
    return _least_gain(lower, other[0][1], tail), -_least_gain(other[0][0], upper, tail)


def _wald(estimate: RestrictedMean, tail: float) -> tuple[Array, Array]:
    from scipy.special import ndtri

    margin = -ndtri(tail) * estimate.standard_error
    return estimate.value - margin, estimate.value + margin


METHODS: dict[str, Callable[..., tuple[Array, Array]]] = {
    "wald": _wald,
    "beta-product": _beta_product,
}


@dataclass(frozen=True, repr=False)
class RestrictedMean(Estimate):
    """The mean of min(T, `upto`) or, if there are `groups`, the first's less the second's."""

    upto: Any
    _samples: tuple[Ordered, ...] = field(repr=False)
    groups: tuple[Hashable, ...] = ()

    @cached_property
    def _areas(self) -> list[tuple[_Area, _Area]]:
        return [_beta_areas(one, self.upto) for one in self._samples]

    @cached_property
    def pvalue(self) -> Values:
        """For a difference, the two-sided p-value for none, by the beta product method.

        It is below 1 - level exactly when the ``"beta-product"`` interval leaves out 0. One above
        0.8 is given as 1, and none is given as less than 1e-15.
        """
        if not self.groups:
            raise AttributeError("one group has no p-value: use restricted_mean_difference")
        first, second = self._areas
        smaller = np.minimum(_gain_pvalue(first[0], second[1]), _gain_pvalue(second[0], first[1]))
        return 2 * smaller.reshape(np.shape(self.value))[()]

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        method: str | None = None,
        *,
        alternative: str = "two-sided",
    ) -> Interval:
        """An interval within [0, upto], or within [-upto, upto] for a difference.

        Parameters
        ----------
        method
            ``"wald"``, the default, is value ± z standard errors. It falls short of its level in
            a small sample: left unnamed, it gives a `DefaultMethodWarning` if a group has at most
            50 subjects, or fewer than 10 failures by `upto`. ``"beta-product"`` is the one to use
            there; its level is simulated, not proved. Its limits are quantiles of the areas under
            the two random curves of the pointwise interval of that name, each area matched to a
            beta distribution. It is defined with no failure or one subject, and ignores the tail
            rule: past the last observation it allows for any curve.
        alternative
            ``"greater"`` gives a one-sided lower bound, and ``"less"`` an upper one.
        """
        if method is None:
            method, reasons = "wald", (few_behind(one, self.upto, 10, 0) for one in self._samples)
            warn_of_default(method, next(filter(None, reasons), None))
        edges = (-self.upto if self.groups else 0, self.upto)
        ends = sided(partial(choose(METHODS, method), self), confidence_level, alternative, edges)
        return Interval(np.clip(ends[0], *edges), np.clip(ends[1], *edges), method)

    def _summary(self) -> dict[str, Any]:
        return {k: v for k, v in super()._summary().items() if k != "groups" or self.groups}
