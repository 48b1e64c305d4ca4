"""The four lifetime families. In each, log T = location + spread * W for a standard variable W."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from survbook.core.arguments import Array, Values, as_shares, as_times
from survbook.core.results import Result
from survbook.models.newton import Derivatives


@dataclass(frozen=True)
class Family:
    """The law of W, and the names under which the family is reported."""

    #: -log P(W > w), and its inverse.
    cumulative_hazard: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    #: From (location, spread) to the parameters that are reported.
    params: Callable[[Values, Values], dict[str, Values]]
    #: From scipy.stats and those parameters to a frozen distribution.
    freeze: Callable[..., Any]
    #: From (w, event) to log f(w) or log S(w), its derivative, and minus its second derivative.
    terms: Callable[[Array, Array], Derivatives]
    #: The same for log P(W <= w), which keeps its digits where S(w) rounds to 1.
    early_terms: Callable[[Array], Derivatives]


def _extreme_terms(w: Array, event: Array) -> Derivatives:
    hazard = np.exp(w)
    value = event * w
    value -= hazard
    return value, event - hazard, hazard


def _early_extreme_terms(w: Array) -> Derivatives:
    hazard = np.exp(w)
    first = 1 / special.exprel(hazard)
    return w - hazard - np.log(first), first, first * (first - 1 + hazard)


def _normal_terms(w: Array, event: Array) -> Derivatives:
    value, first, second = -(w * w + np.log(2 * np.pi)) / 2, -w, np.ones_like(w)
    censored = ~event
    w = w[censored]
    # S is the density over the hazard, which saves a second special function.
    mills = np.sqrt(np.pi / 2) * special.erfcx(w / np.sqrt(2))
    value[censored] = np.where(w < -9, 0, value[censored] + np.log(mills))
    first[censored], second[censored] = -1 / mills, (1 / mills - w) / mills
    return value, first, second


def _logistic_terms(w: Array, event: Array) -> Derivatives:
    # The density is F S, so a failure counts the survivor function twice.
    count, small = 1.0 + event, np.exp(-np.abs(w))
    value = event * w - count * (np.maximum(w, 0) + np.log1p(small))
    share = count / (1 + small)
    return value, event - share * np.where(w > 0, 1, small), share * small / (1 + small)


def _mirrored(terms: Callable[[Array, Array], Derivatives], w: Array) -> Derivatives:
    """For a symmetric W, P(W <= w) is S(-w)."""
    value, first, second = terms(-w, np.zeros(w.shape, bool))
    return value, -first, second


def _shape_and_scale(location: Values, spread: Values) -> dict[str, Values]:
    return {"shape": 1 / spread, "scale": np.exp(location)}


FAMILIES = {
    "exponential": Family(
        np.exp,
        np.log,
        lambda location, spread: {"scale": np.exp(location)},
        lambda stats, scale: stats.expon(scale=scale),
        _extreme_terms,
        _early_extreme_terms,
    ),
    "weibull": Family(
        np.exp,
        np.log,
        _shape_and_scale,
        lambda stats, shape, scale: stats.weibull_min(shape, scale=scale),
        _extreme_terms,
        _early_extreme_terms,
    ),
    "lognormal": Family(
        lambda w: -special.log_ndtr(-w),
        lambda h: -special.ndtri_exp(-h),
        lambda location, spread: {"mu": location, "sigma": spread},
        lambda stats, mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        _normal_terms,
        partial(_mirrored, _normal_terms),
    ),
    "log-logistic": Family(
        lambda w: np.logaddexp(0, w),
        lambda h: h + np.log(-np.expm1(-h)),
        _shape_and_scale,
        lambda stats, shape, scale: stats.fisk(shape, scale=scale),
        _logistic_terms,
        partial(_mirrored, _logistic_terms),
    ),
}


@dataclass(frozen=True, repr=False, eq=False)
class Model(Result):
    """One member of a family, or one for each sample of a batch.

    `location` and `spread` are those of log T: the intercept and scale of R's ``survreg``.
    """

    family: str
    location: Values
    spread: Values

    @property
    def params(self) -> dict[str, Values]:
        """``{"scale"}``, ``{"shape", "scale"}`` or ``{"mu", "sigma"}``."""
        with np.errstate(over="ignore"):
            return FAMILIES[self.family].params(self.location, self.spread)

    @property
    def distribution(self) -> Any:
        """The frozen SciPy distribution. That of a batch has arrays as its parameters."""
        from scipy import stats

        return FAMILIES[self.family].freeze(stats, **self.params)

    def _columns(self, axes: int) -> tuple[Array, Array]:
        index = (..., *[None] * axes)
        return np.asarray(self.location)[index], np.asarray(self.spread)[index]

    def hazard_to(self, t: Array, axes: int = 1) -> Array:
        """H(t), where the last `axes` axes of `t` hold times and any before them is the batch's."""
        location, spread = self._columns(axes)
        with np.errstate(all="ignore"):
            return FAMILIES[self.family].cumulative_hazard((np.log(t) - location) / spread)

    def time_to(self, hazard: Array, axes: int = 1) -> Array:
        """The inverse of `hazard_to`."""
        location, spread = self._columns(axes)
        with np.errstate(all="ignore"):
            return np.exp(location + spread * FAMILIES[self.family].inverse(hazard))

    def cumulative_hazard(self, t: Any) -> Values:
        """-log S(t)."""
        t = as_times(t)
        return self._at_infinity(self.hazard_to(t, t.ndim), t.ndim, np.inf)

    def sf(self, t: Any) -> Values:
        """P(T > t)."""
        return np.exp(-self.cumulative_hazard(t))

    def quantile(self, p: Any) -> Values:
        """The time by which a share `p` has failed."""
        p = as_shares(p)
        with np.errstate(divide="ignore"):
            return self._at_infinity(self.time_to(-np.log1p(-p), p.ndim), p.ndim, 0.0)

    def _at_infinity(self, values: Array, axes: int, edge: float) -> Values:
        """With no failures the location is infinite, and t = inf or p = 0 gives inf - inf."""
        return np.where(np.isnan(values) & np.isinf(self._columns(axes)[0]), edge, values)[()]

    def _summary(self) -> dict[str, Any]:
        return {"family": self.family, "params": self.params}
