"""Whether one group does better early on and the other later, by more than chance explains."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from survbook.core.arguments import Array, Values, usable
from survbook.core.results import HypothesisTest
from survbook.core.risk import latest, pick
from survbook.core.risk_by_group import RiskByGroup
from survbook.core.sample import Sample, as_sample
from survbook.curves.product_limit import ROUND_OFF
from survbook.groups.comparison import two_labels

#: A walk's peak falls short of Brownian motion's by about this many steps: -ζ(1/2)/√(2π).
OVERSHOOT = 0.5826
#: The two leads must add up to this part of the curves' fall, or the crossing could not be seen.
VISIBLE = 0.05


@dataclass(frozen=True, repr=False)
class Crossing(HypothesisTest):
    """The result of `crossing_test`.

    `first_leads_early` says whether the first of `groups` has the lower hazard to begin with.
    `time` is when its Kaplan-Meier curve and the other's change places, or NaN if they do not.
    """

    time: Values
    first_leads_early: Values
    groups: tuple[Hashable, Hashable]

    @property
    def curves_cross(self) -> Values:
        """Whether the p-value is below 0.05 and the curves change places. A report then warns."""
        return (self.pvalue < 0.05) & ~np.isnan(self.time)


def crossing_test(sample: Sample, *, groups: Sequence[Hashable] | None = None) -> Crossing:
    """Test whether the hazard is lower in one group at first, and in the other later.

    Split the log-rank test's sum of observed less expected failures at some time. If the effect
    reverses, the two parts have opposite signs. The statistic x is the size of the smaller part, at
    the split that makes it largest, over the standard deviation of the whole sum.

    With no effect the running sum tends to a Brownian motion, and reflection gives a p-value of
    about 4(1 - Φ(2x)). A constant ratio other than 1 makes a large x less likely still. In small
    samples the level is simulated, in Chapter 11. Late entry is allowed for, and only the times at
    which both groups are at risk are used.

    It is a caution about a hazard ratio, and no licence to choose another measure afterwards.

    Examples
    --------
    >>> surgery, drug = [1, 2, 3, 4, 5, 30, 31, 32, 33, 34], range(10, 20)
    >>> test = crossing_test(Sample([*drug, *surgery], group=["drug"] * 10 + ["surgery"] * 10))
    >>> print(f"{test.pvalue:.3f} {test.time:g} {test.first_leads_early} {test.curves_cross}")
    0.002 14 True True
    """
    labels = two_labels(as_sample(sample, "crossing_test", entry=True), groups)
    risk = RiskByGroup.of(sample, [sample.members[label] for label in labels])
    counts = np.zeros((2, 2, *risk.failures.shape))
    counts[:, :, risk.failures > 0] = risk.tables()[1:]
    at_risk, failing = counts[..., ::-1] * counts[0, ..., ::-1].all(axis=0)
    r, d = np.maximum(at_risk.sum(axis=0), 2), failing.sum(axis=0)
    variances = at_risk.prod(axis=0) * d * (r - d) / (r**2 * (r - 1))
    variance = variances.sum(axis=-1)
    fault = "there is nothing to compare: no failure has survivors and both groups at risk"
    variance[~usable({fault: variance == 0}, sample.is_batch)] = np.nan
    # The first group's lead: its expected failures less those observed.
    walk = np.cumsum(d * at_risk[0] / r - failing[0], axis=-1)
    ahead, behind = (np.maximum(w.max(axis=-1) - np.maximum(w[:, -1], 0), 0) for w in (walk, -walk))
    statistic = np.maximum(ahead, behind) / np.sqrt(variance)
    step = np.sum(variances**1.5, axis=-1) / variance**1.5
    pvalue = np.minimum(4 * ndtr(-2 * (statistic + OVERSHOOT * step)), 1)
    pvalue[statistic < ROUND_OFF] = 1  # No split gives parts of opposite signs.
    sign = np.where(ahead >= behind, 1, -1)[:, None]
    curves = np.cumprod(1 - failing / np.maximum(at_risk, 1), axis=-1)
    changed, visible = _change(sign * (curves[0] - curves[1]), (sign * walk).argmax(axis=-1))
    # The risk table's times have lost their last digits, so look for the sample's own.
    times = np.atleast_2d(sample.time)
    time = pick(times, abs(times - pick(risk.time[:, ::-1], changed)[:, None]).argmin(axis=-1))
    time = np.where(visible > VISIBLE * (1 - curves[..., -1].min(axis=0)), time, np.nan)
    each = slice(None) if sample.is_batch else 0
    found = statistic[each], pvalue[each], "asymptotic", time[each], sign[each, 0] > 0
    return Crossing(*found, labels)


def _change(lead: Array, split: Array) -> tuple[Array, Array]:
    """Where an early lead is lost on the way to the worst lag after `split`; and their swing.

    The swing is 0 unless there is both a lead and a lag.
    """
    place, lead = np.arange(lead.shape[-1]), lead.round(12)
    worst = np.where(place >= split[:, None], lead, np.inf).argmin(axis=-1)
    best, lag = pick(np.maximum.accumulate(lead, axis=-1), worst), -pick(lead, worst)
    changed = np.minimum(pick(latest(lead > 0), worst) + 1, worst)
    return changed, np.where((best > 0) & (lag > 0), best + lag, 0)
