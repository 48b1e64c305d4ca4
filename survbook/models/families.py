"""The four lifetime families. In each, log T = location + spread * W for a standard variable W."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from survbook.core.arguments import Array, Values, as_times, numbers, refuse
from survbook.core.results import Result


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


def _shape_and_scale(location: Values, spread: Values) -> dict[str, Values]:
    return {"shape": 1 / spread, "scale": np.exp(location)}


FAMILIES = {
    "exponential": Family(
        np.exp,
        np.log,
        lambda location, spread: {"scale": np.exp(location)},
        lambda stats, scale: stats.expon(scale=scale),
    ),
    "weibull": Family(
        np.exp,
        np.log,
        _shape_and_scale,
        lambda stats, shape, scale: stats.weibull_min(shape, scale=scale),
    ),
    "lognormal": Family(
        lambda w: -special.log_ndtr(-w),
        lambda h: -special.ndtri_exp(-h),
        lambda location, spread: {"mu": location, "sigma": spread},
        lambda stats, mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    ),
    "log-logistic": Family(
        lambda w: np.logaddexp(0, w),
        lambda h: h + np.log(-np.expm1(-h)),
        _shape_and_scale,
        lambda stats, shape, scale: stats.fisk(shape, scale=scale),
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
        return self.hazard_to(t, t.ndim)[()]

    def sf(self, t: Any) -> Values:
        """P(T > t)."""
        return np.exp(-self.cumulative_hazard(t))

    def quantile(self, p: Any) -> Values:
        """The time by which a share `p` has failed."""
        p = numbers(p, "p")
        refuse((p < 0) | (p > 1), "p must be between 0 and 1")
        with np.errstate(divide="ignore"):
            return self.time_to(-np.log1p(-p), p.ndim)[()]

    def _summary(self) -> dict[str, Any]:
        return {"family": self.family, "params": self.params}
