"""What every estimate of the survivor function from right-censored data has: an interval."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from survbook.core.arguments import Array, choose
from survbook.core.results import Interval, Result, sided
from survbook.core.sample import Sample
from survbook.curves.beta_product import BetaVariable, beta_variables


def beta_product_limits(curve: Any, t: Any, tail: float, **_: object) -> tuple[Array, Array]:
    """Fay, Brittain and Proschan (2013), by the method of moments."""
    lower, upper = curve._variables(t)
    return lower.quantile(tail), upper.quantile(1 - tail)


class Curve(Result):
    """An estimate of the survivor function from a `sample`."""

    sample: Sample
    #: From (curve, t, the error of each limit) to the limits for S(t).
    _LIMITS: ClassVar[Mapping[str, Callable[..., Any]]] = {"beta-product": beta_product_limits}

    def sf_interval(
        self,
        t: Any,
        *,
        method: str = "beta-product",
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
    ) -> Interval:
        """A pointwise interval for the true S(t), which `KaplanMeier.sf_interval` describes.

        The beta product interval comes from the sample itself, so it is the same for every curve.
        """
        return self._sf_interval(t, method, confidence_level, alternative)

    def _variables(self, t: Any) -> list[BetaVariable]:
        """The lower and the upper beta product variable for the curve's height at `t`."""
        return beta_variables(self.sample.ordered, t)

    def _sf_interval(
        self, t: Any, method: str, level: float, alternative: str, **options: Any
    ) -> Interval:
        limits = choose(self._LIMITS, method)
        ends = sided(lambda tail: limits(self, t, tail, **options), level, alternative, (0.0, 1.0))
        return Interval(*ends, method)
