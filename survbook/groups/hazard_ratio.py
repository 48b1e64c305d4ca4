"""The ratio of two groups' hazards."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from survbook.core.arguments import Array, choose
from survbook.core.results import SHARES
from survbook.core.risk_by_group import RiskByGroup
from survbook.core.sample import Sample, as_sample
from survbook.core.warnings import SeparationWarning, TiesWarning, warn
from survbook.groups.comparison import Comparison, pvalue, two_labels
from survbook.groups.conditional import Conditional
from survbook.groups.cox import Cox, tie_bias
from survbook.groups.tables import Tables

METHODS: dict[str, Callable[[Tables], Conditional | Cox]] = {
    "mid-p": partial(Conditional.of, weight=0.5),
    "conditional": partial(Conditional.of, weight=1.0),
    "wald": Cox.of,
}

#: With a group no larger than this, mid-p rejects too often.
TINY = 3
#: With this many failures in each group, Wald's limits are within about 1% of mid-p's.
MANY = 100


@dataclass(frozen=True, repr=False, eq=False)
class HazardRatio(Comparison):
    """The result of `hazard_ratio`: the first of `groups` over the second.

    `method` is the one used. If the samples of a batch needed different ones, it is an array.
    """

    _fits: tuple[tuple[Array, Conditional | Cox], ...] = field(repr=False)

    _range = (0.0, np.inf)

    @property
    def assumption(self) -> str:
        """What the estimate and the interval take for granted."""
        return "proportional hazards"

    def _limit(self, tail: float, side: int) -> Array:
        limit = np.full(np.size(self.value), np.nan)
        for rows, fit in self._fits:
            limit[rows] = fit.limit(tail, side)
        return np.exp(limit).reshape(np.shape(self.value))


def hazard_ratio(
    sample: Sample,
    groups: Sequence[Hashable] | None = None,
    *,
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
    method
        ``"mid-p"`` and ``"conditional"`` invert the law of the first group's failures, given the
        risk sets. A tail counts half of the observed value, or all of it. The risk sets are not
        really fixed, so neither is exact: their levels are simulated, in Chapter 11. With little
        censoring, a 95% mid-p interval dips to 92% at some ratios. The cause is the trial in which
        one whole group fails first, whose one finite limit errs up to 5% of the time. With ties
        both estimate the ratio of the odds of failing, as R's ``coxph(ties="exact")`` does.

        ``"wald"`` is Cox's usual interval, symmetric in log h, with Efron's rule for ties. For an
        estimate of 0 or infinity it is (0, inf), where the others keep one finite limit. Heavy
        ties pull it towards 1.

        ``"auto"`` is ``"mid-p"``; but ``"conditional"`` if a group has three subjects or fewer, and
        ``"wald"`` once each has 100 failures. It warns if heavy ties distort the estimate, or
        if it uses mid-p where one whole group failed first.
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
    tables = Tables.of(RiskByGroup.of(sample, masks))
    spare = tables.total(tables.spare)
    informed, chosen = spare.sum(axis=0) > 0, np.full(len(tables.lengths), method)
    if not (sample.is_batch or informed[0]):
        cause = "failure has survivors and both groups at risk" if sample.failures else "failures"
        raise ValueError(f"the data say nothing about the hazard ratio: no {cause}")
    if method == "auto":
        small = "conditional" if min(map(np.count_nonzero, masks)) <= TINY else "mid-p"
        chosen = np.where(spare.min(axis=0) >= MANY, "wald", small)
    log_ratio, greater, less = np.full((3, len(chosen)), np.nan)
    fits = []
    for name, fitter in METHODS.items():
        if (rows := informed & (chosen == name)).any():
            fits.append((rows, fit := fitter(tables.select(rows))))
            log_ratio[rows], (greater[rows], less[rows]) = fit.estimate, fit.pvalues()
    used = str(chosen[0]) if (chosen == chosen[0]).all() else chosen
    if method == "auto" and not sample.is_batch:
        keep, faster = f'Pass method="{used}" to keep this result', int(log_ratio[0] < 0)
        # Apart from this outcome, a 95% mid-p interval missed at most 6% of simulated trials.
        if used == "mid-p" and np.isinf(log_ratio[0]) and sample.event[masks[faster]].all():
            message = (
                "one whole group failed first, and there the mid-p limit errs up to twice as often "
                f'as it should. That of method="conditional" holds. {keep}'
            )
            warn(SeparationWarning(message, first=labels[faster]))
        else:
            _warn_of_ties(fit, tables, str(used), keep)
    each = slice(None) if sample.is_batch else 0
    p = pvalue(greater, less, alternative)
    return HazardRatio(np.exp(log_ratio)[each], p[each], used, labels, alternative, tuple(fits))


def _warn_of_ties(fit: Conditional | Cox, tables: Tables, method: str, keep: str) -> None:
    """Warn if ties have moved one sample's estimate by half a standard error."""
    cox = fit if isinstance(fit, Cox) else Cox.of(tables)
    found, efron, error = fit.estimate[0], cox.estimate[0], cox.standard_error[0]
    if not np.isfinite(efron):
        return
    # In simulations Efron's estimate is then off by about half a standard error.
    if fit is cox and abs(tie_bias(tables, efron)) * error > 0.3:
        harm = (
            f"Efron's estimate, {np.exp(efron):.3g}, is too near 1, and its interval covers "
            "too seldom. The p-value stands, and survival_difference is unharmed"
        )
    elif abs(found - efron) > error / 2:
        harm = (
            f"the estimate, {np.exp(found):.3g}, is a ratio of the odds of failing, and "
            'overstates a hazard ratio. The p-value stands. Efron\'s (method="wald") is '
            f"{np.exp(efron):.3g}"
        )
    else:
        return
    facts = {"method": method, "estimate": float(np.exp(found)), "efron": float(np.exp(efron))}
    warn(TiesWarning(f"so many times tie that {harm}. {keep}", **facts))
