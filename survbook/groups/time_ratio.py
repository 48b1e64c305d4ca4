"""How many times longer one group lives than another, under a family with a common shape."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr, ndtri

from survbook.core.arguments import Array, Values, choose, usable
from survbook.core.results import SHARES
from survbook.core.risk import TIE
from survbook.core.sample import Sample, as_sample
from survbook.groups.comparison import Comparison, groups_first, pvalue, two_groups
from survbook.models.families import FAMILIES
from survbook.models.maxima import AT_ZERO, from_afar
from survbook.models.profile import LOG_RATIO, METHODS, Profile
from survbook.models.terms import LogLikelihood


@dataclass(frozen=True, repr=False, eq=False)
class TimeRatio(Comparison):
    """The result of `time_ratio`. Its `value` is any quantile of one group over the other's."""

    family: str
    #: The common spread of log T, which is sigma or 1/shape.
    spread: Values
    _profile: Profile = field(repr=False)

    _range = (0.0, np.inf)

    @property
    def assumption(self) -> str:
        """What the estimate, the interval and the p-value take for granted."""
        return f"{self.family} lifetimes that differ only in scale"

    def _limit(self, tail: float, side: int) -> Array:
        at, pivot = np.zeros((np.size(self.value), 1)), side * ndtri([tail])
        with np.errstate(over="ignore"):
            ends = np.exp(self._profile.limits(LOG_RATIO, self.method, at, pivot))
        return ends.reshape(np.shape(self.value))


def time_ratio(
    sample: Sample,
    family: str = "weibull",
    groups: Sequence[Hashable] | None = None,
    *,
    method: str = "adjusted",
    alternative: str = "two-sided",
) -> TimeRatio:
    """The factor by which lifetimes in the first group exceed those in the second.

    The model is log T = location + log(ratio) x + spread W, with x = 1 in the first group: an
    accelerated failure time model, as R's ``survreg`` fits it. For the Weibull, the hazard ratio
    is ratio^(-1/spread).

    Parameters
    ----------
    family
        As in `fit`.
    groups
        Two labels, first and second. By default they are the sample's two, in sorted order.
        They may also come second, as in ``time_ratio(sample, [first, second])``.
    method
        ``"adjusted"``, ``"r-star"``, ``"likelihood-ratio"`` or ``"wald"``, as `Fit` describes them.
        The level of the first is simulated, not proved: see Chapter 11.
    alternative
        As in `hazard_ratio`.

    Raises
    ------
    ValueError
        Unless each group has a failure and, to estimate a shape, there are three in all, none at
        time 0 and not all at their group's largest time. That row of a batch is NaN instead.

    Examples
    --------
    >>> from survbook.datasets import aml
    >>> ratio = time_ratio(aml(), "weibull", groups=["control", "maintained"])
    >>> print(f"{ratio.value:.3f}", "{:.3f} {:.3f}".format(*ratio.confidence_interval()))
    0.395 0.167 0.990
    """
    family, groups = groups_first(family, groups, "weibull")
    choose(FAMILIES, family, "family")
    choose(METHODS, method)
    choose(SHARES, alternative, "alternative")
    arms = two_groups(as_sample(sample, "time_ratio"), groups)
    (one, first), (other, second) = arms.items()
    one_parameter = family == "exponential"
    good = usable(_faults(first, second, one_parameter), sample.is_batch)
    terms = LogLikelihood.of(Sample.combine(arms), family)
    terms = replace(
        terms, x=np.broadcast_to(np.repeat([1.0, 0.0], [first.n, second.n]), terms.y.shape)
    )
    if one_parameter:
        terms = terms.without_zeros()
    theta = np.full((len(good), 3), np.nan)
    with np.errstate(all="ignore"):
        theta[good] = from_afar(terms[good], 1.0 if one_parameter else None)[1]
        usable({f"the {family} fit did not converge": np.isnan(theta[:, 0])}, sample.is_batch)
        profile = Profile(terms, theta, one_parameter)
        z = profile.at_zero(LOG_RATIO, method)
        p = pvalue(ndtr(-z), ndtr(z), alternative)
        columns = np.array([np.exp(theta[:, 2] / theta[:, 0]), p, 1 / theta[:, 0]])
    value, p, spread = columns if sample.is_batch else columns[:, 0]
    return TimeRatio(value, p, method, (one, other), alternative, family, spread, profile)


def _faults(first: Sample, second: Sample, one_parameter: bool) -> dict[str, Array]:
    def in_either(test: Callable[[Sample], Array]) -> Values:
        return test(first).any(axis=-1) | test(second).any(axis=-1)

    faults = {
        "a time ratio needs a failure in each group: hazard_ratio gives a limit without": (
            (first.failures == 0) | (second.failures == 0)
        ),
        "no finite estimate exists: every time in a group is 0": (
            (first.exposure == 0) | (second.exposure == 0)
        ),
    }
    if not one_parameter:
        instead = "use family='exponential', or hazard_ratio"
        faults |= {
            f"a time ratio with a fitted shape needs three failures: {instead}": (
                first.failures + second.failures < 3
            ),
            AT_ZERO: in_either(lambda s: s.event & (s.time == 0)),
            f"no finite estimate exists: every failure is last in its group; {instead}": (
                ~in_either(lambda s: s.event & (s.time < s.time.max(-1, keepdims=True) * (1 - TIE)))
            ),
        }
    return {cause: np.atleast_1d(rows) for cause, rows in faults.items()}
