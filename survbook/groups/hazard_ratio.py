"""The ratio of two groups' hazards."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from survbook.core.arguments import Array, choose
from survbook.core.results import SHARES
from survbook.core.risk import TIE
from survbook.core.risk_by_group import RiskByGroup
from survbook.core.sample import Sample, as_sample
from survbook.groups.comparison import Comparison, pvalue, shared, two_labels
from survbook.groups.conditional import Conditional
from survbook.groups.cox import Cox
from survbook.groups.tables import Tables
from survbook.groups.ties import warn_of_ties

METHODS: dict[str, Callable[[Tables], Conditional | Cox]] = {
    "mid-p": partial(Conditional.of, weight=0.5),
    "conditional": partial(Conditional.of, weight=1.0),
    "wald": Cox.of,
}

#: With a group no larger than this, mid-p rejects too often.
TINY = 3
#: So it does with nobody censored, and one group over this many times the size of the other.
LOPSIDED = 4
#: With this many failures in each group, Wald's limits are within about 1% of mid-p's.
MANY = 100


@dataclass(frozen=True, repr=False, eq=False)
class HazardRatio(Comparison):
    """The result of `hazard_ratio`: the first of `groups` over the second.

    `method` is the one used. If the samples of a batch needed different ones, it is an array.
    """

    _fits: tuple[tuple[Array, Conditional | Cox], ...] = field(repr=False)
    _stratified: bool = field(default=False, repr=False)

    _range = (0.0, np.inf)

    @property
    def assumption(self) -> str:
        """What the estimate and the interval take for granted."""
        return "proportional hazards" + (", alike in every stratum" if self._stratified else "")

    def _limit(self, tail: float, side: int) -> Array:
        limit = np.full(np.size(self.value), np.nan)
        for rows, fit in self._fits:
            limit[rows] = fit.limit(tail, side)
        return np.exp(limit).reshape(np.shape(self.value))


def hazard_ratio(
    sample: Sample,
    groups: Sequence[Hashable] | None = None,
    *,
    strata: str | Sequence[str] | None = None,
    method: str = "auto",
    alternative: str = "two-sided",
) -> HazardRatio:
    """The first group's hazard over the second's, assumed to be the same at all times.

    With r1 and r0 at risk and ratio h, a failure falls in the first group with chance
    h r1/(h r1 + r0) (Cox, 1972). The estimate makes that group's expected failures equal to those
    observed. It is 0 or infinite if one group has no failure while both are at risk. Late entry is
    allowed for, and the groups need not be censored alike.

    Parameters
    ----------
    groups
        Two labels, by default the sample's two in sorted order. Other groups are not used.
    strata
        The name of a covariate, or a list of names. Subjects are then compared only with those
        who share their values, such as the same centre or the same matched pair. Each stratum may
        have any hazard, but all have the same ratio.
    method
        ``"mid-p"`` and ``"conditional"`` invert the law of the first group's failures, given the
        risk sets. A tail counts half of the observed value (mid-p), or all of it (full p). The
        risk sets are not really fixed, so neither is exact: their levels are simulated, in
        Chapter 11. With ties both estimate the ratio of the odds of failing, as R's
        ``coxph(ties="exact")`` does.

        ``"wald"`` is Cox's usual interval, symmetric in log h, with Efron's rule for ties. For an
        estimate of 0 or infinity it is (0, inf), where the others keep one finite limit. Heavy
        ties pull it towards 1, and it then warns.

        ``"auto"`` is ``"wald"`` once each group has 100 failures. Until then it is ``"mid-p"``,
        except where a 95% mid-p interval can cover as little as 90% of the time. So it is
        ``"conditional"`` if the estimate is 0 or infinite, if a group has three subjects or fewer,
        or if the trial was stopped at a failure (every survivor has the time of the last one). It
        is also that if nobody is censored, and either the subjects are in pairs or one group is
        over four times the other. It warns if heavy ties distort the estimate.
    alternative
        ``"two-sided"``, or a ratio ``"greater"`` or ``"less"`` than 1. The p-value is below
        1 - level exactly when the interval leaves out 1.

    Examples
    --------
    >>> from survbook.datasets import aml
    >>> ratio = hazard_ratio(aml(), ["control", "maintained"])
    >>> print(f"{ratio.value:.4f} {ratio.pvalue:.4f} {ratio.method}")
    2.5137 0.0744 mid-p
    >>> ratio.confidence_interval()
    Interval(low=0.915263, high=7.46895, method='mid-p',
             assumption='proportional hazards')
    """
    choose({"auto": None, **METHODS}, method)
    choose(SHARES, alternative, "alternative")
    labels = two_labels(as_sample(sample, "hazard_ratio", entry=True), groups)
    masks = [sample.members[label] for label in labels]
    tables = Tables.of(RiskByGroup.of(sample, masks, strata))
    informed = tables.total(tables.spare).sum(axis=0) > 0
    if not (sample.is_batch or informed[0]):
        cause = "failure has survivors and both groups at risk" if sample.failures else "failures"
        cause += " in its stratum" if strata is not None and sample.failures else ""
        raise ValueError(f"the data say nothing about the hazard ratio: no {cause}")
    chosen = _default(sample, masks, tables) if method == "auto" else np.full(len(informed), method)
    log_ratio, greater, less = np.full((3, len(chosen)), np.nan)
    fits = []
    for name, fitter in METHODS.items():
        if (rows := informed & (chosen == name)).any():
            fits.append((rows, fit := fitter(tables.select(rows))))
            log_ratio[rows], (greater[rows], less[rows]) = fit.estimate, fit.pvalues()
    if method in ("auto", "wald") and not sample.is_batch:
        warn_of_ties(fit, tables, str(chosen[0]))
    each = slice(None) if sample.is_batch else 0
    value, p = np.exp(log_ratio)[each], pvalue(greater, less, alternative)[each]
    used, stratified = shared(chosen), strata is not None
    return HazardRatio(value, p, used, labels, alternative, tuple(fits), stratified)


def _default(sample: Sample, masks: list[Array], tables: Tables) -> Array:
    """The method for each sample.

    Mid-p errs too often at some ratios and too seldom at others. That evens out if the number of
    failures is left to chance, and not if the design fixes it.
    """
    fewest = tables.total(tables.spare).min(axis=0)
    if fewest.min() >= MANY:
        return np.full(len(fewest), "wald")
    time, event = (np.atleast_2d(a)[:, masks[0] | masks[1]] for a in (sample.time, sample.event))
    last = time >= time.max(axis=1, keepdims=True) * (1 - TIE)
    complete = event.all(axis=1)
    stopped = ~complete & (event | last).all(axis=1) & ((event & last).sum(axis=1) == 1)
    paired = tables.total(tables.at_risk.sum(axis=0)) == 2 * tables.lengths
    small, large = sorted(map(np.count_nonzero, masks))
    fixed = stopped | complete & (paired | (large > LOPSIDED * small))
    full = (fewest == 0) | (small <= TINY) | fixed
    return np.select([fewest >= MANY, full], ["wald", "conditional"], "mid-p")
