"""The cumulative incidence: the chance of failing from one of several causes by a given time."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.core.arguments import Array, Values, choose
from survbook.core.results import Interval, Result, sided
from survbook.core.risk import Ordered, pick, running_sum
from survbook.core.sample import Sample, as_sample, single
from survbook.curves.beta_product import BetaVariable, beta_variables, sums_about
from survbook.curves.cautions import warn_of_thin_start
from survbook.curves.curve import beta_product_limits
from survbook.curves.pointwise import TRANSFORMS
from survbook.curves.product_limit import ROUND_OFF, ProductLimit

if TYPE_CHECKING:
    import pandas as pd


def tie_factor(failures: Array, at_risk: Array) -> Array:
    """What ties take off the variance of a count: (r - d)/(r - 1), or 1 for a single failure."""
    return 1 - np.maximum(failures - 1, 0) / np.where(at_risk > 1, at_risk - 1, np.inf)


def _log_log(curve: CumulativeIncidence, t: Any, tail: float) -> list[Array]:
    from scipy.special import ndtri

    height, margin = curve.cdf(t), -ndtri(tail) * curve.standard_error(t)
    with np.errstate(all="ignore"):
        ends = [TRANSFORMS["log-log"](height, side * margin / height) for side in (-1, 1)]
    return [np.where((height > 0) & (height < 1 - ROUND_OFF), end, height) for end in ends]


LIMITS: dict[str, Any] = {"beta-product": beta_product_limits, "log-log": _log_log}


@dataclass(frozen=True, repr=False, eq=False)
class CumulativeIncidence(Result):
    """The result of `cumulative_incidence`. For a batch, every value gains a leading axis."""

    sample: Sample
    cause: Any
    #: Which of the ordered observations are failures from the cause.
    _own: Array = field(init=False, repr=False)
    #: Whether any other cause can occur.
    _competes: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        sample = as_sample(self.sample, entry=True)
        alone, own = sample.only(self.cause), np.zeros(sample.time.shape, bool)
        # Sorting the failures on their own is several times as fast as carrying their causes along.
        failures = Ordered.of(np.where(sample.event, sample.time, np.inf), alone.event)
        own[sample.ordered.event] = failures.event[np.isfinite(failures.time)]
        vars(self).update(_own=own, _competes=alone.causes != sample.causes)

    @cached_property
    def survival(self) -> ProductLimit:
        """The Kaplan-Meier curve for failure from any cause. It has the numbers `at_risk`."""
        return ProductLimit(self.sample)

    @cached_property
    def _rises(self) -> Array:
        return self.survival.steps[..., :-1] * self._own / self.sample.ordered.remaining

    @cached_property
    def steps(self) -> Array:
        """The curve after 0, 1, ..., n ordered observations."""
        return np.minimum(running_sum(self._rises), 1)

    @cached_property
    def _variance(self) -> Array:
        ordered, alive = self.sample.ordered, self.survival.steps
        before, at_risk = alive[..., :-1], ordered.remaining
        counts = [ordered.tally(kind) for kind in (self._own, ordered.event & ~self._own)]
        if not ordered.closes.all():
            before, at_risk = pick(alive, ordered.opens), ordered.at_risk
            counts = [count * tie_factor(count, at_risk) for count in counts]
        own, other = (count * (before / at_risk) ** 2 for count in counts)
        # Once the survival curve is 0 the incidence cannot rise, so nothing is divided by it.
        after = np.where(alive[..., 1:] > ROUND_OFF**2, alive[..., 1:], np.inf)
        return np.maximum(sums_about(self._rises, (own + other) / after**2, own / after, own)[1], 0)

    def cdf(self, t: Any, side: str = "right") -> Values:
        """The chance of failing from the cause by `t`, or before `t` with ``side="left"``."""
        return pick(self.steps, self.sample.ordered.rank(t, side))[()]

    def standard_error(self, t: Any, side: str = "right") -> Values:
        """Aalen's (1978) standard error of `cdf`, as R's ``cmprsk`` gives it."""
        return np.sqrt(pick(self._variance, self.sample.ordered.rank(t, side)))[()]

    def cdf_interval(
        self,
        t: Any,
        *,
        method: str = "beta-product",
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
    ) -> Interval:
        """A pointwise interval for the true incidence at `t`.

        Parameters
        ----------
        method
            ``"beta-product"`` extends the interval of `KaplanMeier.sf_interval`, and is one less
            that interval if there is only one cause. Where nobody is censored before `t` and nobody
            enters late, it is Clopper and Pearson's and its level is proved; elsewhere it is
            simulated, in Chapter 15. With late entry, both limits allow for a failure that was
            missed while few were watched. ``"log-log"`` is symmetric in log(-log F). It has no
            width until the cause has been seen, and can fall far short of its level.
        alternative
            ``"greater"`` gives a one-sided lower bound, and ``"less"`` an upper one.
        """
        limits = choose(LIMITS, method)
        ends = sided(lambda tail: limits(self, t, tail), confidence_level, alternative, (0.0, 1.0))
        return Interval(*ends, method)

    def _variables(self, t: Any) -> list[BetaVariable]:
        """The lower and the upper beta product variable for the curve's height at `t`."""
        ordered = self.sample.ordered
        lower, upper = beta_variables(
            ordered, t, ordered.event & ~self._own if self._competes else None
        )
        return [upper.complement, lower.complement]

    def to_frame(
        self, *, method: str = "beta-product", confidence_level: float = 0.95
    ) -> pd.DataFrame:
        """One row for each distinct time. ``competing`` counts the failures from other causes."""
        import pandas as pd

        ordered = single(self.sample, "to_frame", entry=True).ordered
        time = ordered.time[ordered.closes]
        counts = {
            "at_risk": ordered.at_risk,
            "failures": ordered.tally(self._own),
            "competing": ordered.tally(ordered.event & ~self._own),
            "censored": ordered.tally(~ordered.event),
        }
        low, high = self.cdf_interval(time, method=method, confidence_level=confidence_level)
        frame = pd.DataFrame(
            {"time": time}
            | {name: count[ordered.closes].astype(int) for name, count in counts.items()}
            | {"cdf": self.cdf(time), "standard_error": self.standard_error(time)}
            | {"low": low, "high": high}
        )
        frame.attrs = {"method": method}
        return frame

    def _summary(self) -> dict[str, Any]:
        given = {} if self.sample.entry is None else {"given_survival_to": self.sample.start}
        own = {"cause": self.cause, "from_cause": self._own.sum(axis=-1)}
        return self.sample._summary() | given | own


def cumulative_incidence(sample: Sample, cause: Any) -> CumulativeIncidence:
    """Aalen and Johansen's (1978) estimate of the chance of failing from `cause` by each time.

    F(t) is the sum, over times up to t, of S d/r. Here d of the r at risk fail from the cause, and
    S is the Kaplan-Meier estimate of surviving every cause until just before. The causes need not
    be independent. The curve is carried forward after the last observation, and its beta product
    interval allows for any curve from there on. Groups are pooled: use ``sample.split()``.

    With late entry the chance is that given survival to the first entry, and a thin start gives
    the warning that `kaplan_meier` gives.

    Parameters
    ----------
    cause
        One of the sample's `causes`, or a list of some to count together. To ask about a cause
        that nobody has had yet, give `Sample` a pandas categorical that lists it.

    Examples
    --------
    >>> from survbook.datasets import melanoma
    >>> ulcer = cumulative_incidence(melanoma().split()["ulcer"], "melanoma")
    >>> round(float(ulcer.cdf(3652)), 6)
    0.53307
    >>> ulcer.cdf_interval(3652)
    Interval(low=0.397374, high=0.702055, method='beta-product')
    """
    curve = CumulativeIncidence(sample, cause)
    warn_of_thin_start(sample)
    return curve
