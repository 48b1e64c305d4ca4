"""Differences between two groups' curves: in height at a fixed time, and in area."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri

from survbook.core.arguments import Array, as_times, choose
from survbook.core.results import SHARES
from survbook.core.sample import Sample, as_sample
from survbook.curves.areas import RestrictedMean
from survbook.curves.beta_product import BetaVariable
from survbook.curves.incidence import CumulativeIncidence
from survbook.curves.product_limit import ProductLimit
from survbook.groups.comparison import Comparison, pvalue, two_groups
from survbook.groups.melding import chance_not_above, difference_quantile

Estimated = ProductLimit | CumulativeIncidence


class Melded:
    """How far one curve lies above another, from its lower variable and the other's upper."""

    def __init__(self, first: Estimated, second: Estimated, t: Array, value: Array) -> None:
        self.lower: BetaVariable = first._variables(t)[0]
        self.upper: BetaVariable = second._variables(t)[1]

    def pvalue(self) -> Array:
        return chance_not_above(self.lower, self.upper)

    def bound(self, tail: float) -> Array:
        return difference_quantile(self.lower, self.upper, tail)


class Wald:
    """The same from the curves' variances. Greenwood's is taken as 0 where a curve is 0."""

    def __init__(self, first: Estimated, second: Estimated, t: Array, value: Array) -> None:
        self.value = value
        self.error = np.hypot(*(np.nan_to_num(km.standard_error(t)) for km in (first, second)))

    def pvalue(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return ndtr(np.where(self.value == 0, 0, -self.value / self.error))

    def bound(self, tail: float) -> Array:
        return self.value + ndtri(tail) * self.error


METHODS: dict[str, Callable[..., Melded | Wald]] = {"melded": Melded, "wald": Wald}


@dataclass(frozen=True, repr=False, eq=False)
class HeightDifference(Comparison):
    """The height at `t` of the curve of the first of `groups`, less the second's."""

    t: Any
    _sides: tuple[Melded | Wald, Melded | Wald] = field(repr=False)

    _range = (-1.0, 1.0)

    @property
    def assumption(self) -> str:
        """What the estimate, the interval and the p-value take for granted."""
        return "censoring that tells nothing about the lifetimes"

    def _limit(self, tail: float, side: int) -> Array:
        # The upper limit is minus the lower limit for the second group less the first.
        return np.clip(-side * self._sides[side > 0].bound(tail), *self._range)

    @classmethod
    def _of(
        cls, curves: dict[Hashable, Any], height: Any, t: Any, method: str, alternative: str
    ) -> Self:
        """Compare two `curves` by their ``height(curve, t)``."""
        side, t = choose(METHODS, method), as_times(t)
        choose(SHARES, alternative, "alternative")
        (one, first), (other, second) = curves.items()
        value = height(first, t) - height(second, t)
        sides = side(first, second, t, value), side(second, first, t, -value)
        p = pvalue(sides[0].pvalue(), sides[1].pvalue(), alternative)
        return cls(value, p[()], method, (one, other), alternative, t[()], sides)


class SurvivalDifference(HeightDifference):
    """The result of `survival_difference`: S(`t`) in the first of `groups`, less the second's."""


class IncidenceDifference(HeightDifference):
    """The result of `incidence_difference`: F(`t`) in the first of `groups`, less the second's."""


def survival_difference(
    sample: Sample,
    t: Any,
    groups: Sequence[Hashable] | None = None,
    *,
    method: str = "melded",
    alternative: str = "two-sided",
) -> SurvivalDifference:
    """The first group's Kaplan-Meier estimate of S(t), less the second's.

    It assumes neither proportional hazards nor equal censoring. Choose `t` before seeing the data.
    A curve that ends with a censored time is carried forward; the melded interval allows for any
    curve from there on.

    Parameters
    ----------
    t
        One time or several. Each gets its own interval and p-value.
    groups
        Two labels, by default the sample's two in sorted order.
    method
        ``"melded"`` (Fay, Proschan and Brittain, 2015) uses each group's lower and upper beta
        product variables, L and U. A 95% interval runs from the 2.5% point of L1 - U0 to the 97.5%
        point of U1 - L0. Without censoring, each one-sided p-value is that of Fisher's exact test.
        With censoring its level is simulated, in Chapter 11. ``"wald"`` adds Greenwood's variances,
        and falls far short of its level in a small sample.
    alternative
        ``"two-sided"``, or a difference ``"greater"`` or ``"less"`` than 0. The p-value is below
        1 - level exactly when the interval leaves out 0.

    Examples
    --------
    >>> from survbook.datasets import aml
    >>> gain = survival_difference(aml(), 20, ["maintained", "control"])
    >>> print(f"{gain.value:.4f} {gain.pvalue:.4f}")
    0.1326 0.8573
    >>> print("{:.4f} {:.4f}".format(*gain.confidence_interval()))
    -0.3398 0.5583
    """
    arms = two_groups(as_sample(sample, "survival_difference"), groups)
    curves = {label: ProductLimit(arm) for label, arm in arms.items()}
    return SurvivalDifference._of(curves, ProductLimit.sf, t, method, alternative)


def incidence_difference(
    sample: Sample,
    cause: Any,
    t: Any,
    groups: Sequence[Hashable] | None = None,
    *,
    method: str = "melded",
    alternative: str = "two-sided",
) -> IncidenceDifference:
    """The first group's chance of failing from `cause` by `t`, less the second's.

    The other arguments are those of `survival_difference`. ``"melded"`` uses the variables behind
    `CumulativeIncidence.cdf_interval`. Without censoring its one-sided p-values are those of
    Fisher's exact test, and with censoring its level is simulated, in Chapter 15. ``"wald"`` adds
    Aalen's variances, and falls far short of its level in a small sample.

    Examples
    --------
    >>> from survbook.datasets import melanoma
    >>> excess = incidence_difference(melanoma(), "melanoma", 3652, ["ulcer", "no ulcer"])
    >>> print("{:.3f} ({:.3f} to {:.3f})".format(excess.value, *excess.confidence_interval()))
    0.351 (0.127 to 0.545)
    """
    arms = two_groups(as_sample(sample, "incidence_difference"), groups)
    curves = {label: CumulativeIncidence(arm, cause) for label, arm in arms.items()}
    return IncidenceDifference._of(curves, CumulativeIncidence.cdf, t, method, alternative)


def restricted_mean_difference(
    sample: Sample, upto: Any, groups: Sequence[Hashable] | None = None
) -> RestrictedMean:
    """The area between two groups' Kaplan-Meier curves, from 0 to `upto`.

    It is the mean time that one group gains on the other by `upto`, and needs no assumption of
    proportional hazards or equal censoring. The groups' variances add. A curve that ends with a
    censored time is carried forward. The result's `pvalue` agrees with its ``"beta-product"``
    interval, which is the one to use in a small sample.

    Parameters
    ----------
    groups
        Two labels: the result is the first group's restricted mean less the second's. By default
        they are the sample's two labels in sorted order, so that the order of rows cannot matter.

    Examples
    --------
    >>> from survbook.datasets import aml
    >>> gain = restricted_mean_difference(aml(), 40, groups=["maintained", "control"])
    >>> print(f"{gain.value:.2f} {gain.standard_error:.2f}")
    6.97 5.17
    >>> gain.confidence_interval(method="beta-product")
    Interval(low=-7.74666, high=19.0664, method='beta-product')
    """
    arms = two_groups(as_sample(sample, "restricted_mean_difference"), groups)
    first, second = (ProductLimit(arm).restricted_mean(upto) for arm in arms.values())
    error = np.hypot(first.standard_error, second.standard_error)
    samples, difference = tuple(arm.ordered for arm in arms.values()), first.value - second.value
    return RestrictedMean(difference, error, as_times(upto)[()], samples, tuple(arms))
