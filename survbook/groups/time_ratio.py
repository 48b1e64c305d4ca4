"""How many times longer one group lives than another, under a family with a common shape."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from survbook.core.arguments import Array, Values, choose, usable
from survbook.core.inspections import Inspections
from survbook.core.results import SHARES
from survbook.core.sample import Sample
from survbook.groups.comparison import Comparison, groups_first, pvalue, two_labels
from survbook.models.families import FAMILIES
from survbook.models.profile import LOG_QUANTILE, Profile, studied
from survbook.models.terms import as_lifetimes, failed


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
            ends = np.exp(self._profile.limits(LOG_QUANTILE, self.method, at, pivot))
        return ends.reshape(np.shape(self.value))


def time_ratio(
    sample: Sample | Inspections,
    family: str = "weibull",
    groups: Sequence[Hashable] | None = None,
    *,
    method: str | None = None,
    alternative: str = "two-sided",
) -> TimeRatio:
    """The factor by which lifetimes in the first group exceed those in the second.

    The model is log T = location + log(ratio) x + spread W, with x = 1 in the first group. It is
    `accelerated` with one covariate, and takes late entry and inspections as that does. For the
    Weibull, the hazard ratio is ratio^(-1/spread).

    If a failure stopped some of the units, the adjusted limits can differ a little from those of
    `accelerated`. That function allows for the stop falling at a different stage of life in each
    group, which matters when stresses are far apart. This one leaves the stopped units out of the
    censoring shift, as `fit` does, and Chapter 11 measures its level with that rule.

    Parameters
    ----------
    family
        As in `fit`.
    groups
        Two labels, first and second. By default they are the sample's two, in sorted order.
        They may also come second, as in ``time_ratio(sample, [first, second])``.
    method
        ``"adjusted"``, ``"r-star"``, ``"likelihood-ratio"`` or ``"wald"``, as `Fit` describes them.
        The first is the default, and its level is simulated, not proved: see Chapter 11. With late
        entry or inspections the default is the likelihood ratio.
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
    choose(SHARES, alternative, "alternative")
    method, labels = studied(as_lifetimes(sample), method), two_labels(sample, groups)
    first, second = (sample.members[label] for label in labels)
    counts = [failed(sample)[:, arm].sum(axis=-1) for arm in (first, second)]
    faults = {
        "a time ratio needs a failure in each group: hazard_ratio gives a limit without": (
            np.minimum(*counts) == 0
        ),
        "a time ratio with a fitted shape needs three failures: use family='exponential', or "
        "hazard_ratio": (sum(counts) < 3) & (family != "exponential"),
    }
    both, wanted = first | second, usable(faults, sample.is_batch)
    x = 1.0 * first[None, None, both]
    profile = Profile.of(sample._part(both), family, None, x, ["group"], wanted)[0]
    z, (a, _, b) = profile.pivot(method), profile.theta.T
    with np.errstate(over="ignore"):
        columns = np.array([np.exp(b / a), pvalue(ndtr(-z), ndtr(z), alternative), 1 / a])
    value, p, spread = columns if sample.is_batch else columns[:, 0]
    return TimeRatio(value, p, method, labels, alternative, family, spread, profile)
