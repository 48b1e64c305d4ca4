"""Is the status independent of the observed time, as proportional hazards censoring makes it?"""

from __future__ import annotations

import numpy as np
from scipy.special import kolmogorov

from survbook.core.arguments import Array, choose
from survbook.core.results import HypothesisTest
from survbook.core.risk import Ordered
from survbook.core.sample import Sample, as_sample

#: The exact law costs n² steps a sample, which is a second or two at this size.
MOST_EXACT = 20_000


def _exact(ordered: Ordered, d: Array, gap: Array) -> Array:
    """Deal the d failures at random along the times, and add up the deals that reach `gap`."""
    n = ordered.n
    if n > MOST_EXACT:
        raise ValueError(f"the exact test takes n up to {MOST_EXACT:,}: use method='asymptotic'")
    closes, back = ordered.closes, np.arange(d.size).reshape(d.shape[:-1])
    d, gap = d.reshape(-1, 1), gap.reshape(-1, 1)
    if closes.all():  # Without ties, the samples of a batch repeat the same few problems.
        distinct, which = np.unique(d + 1j * gap, return_inverse=True)
        d, gap, back = distinct.real[:, None], distinct.imag[:, None], which.reshape(back.shape)
        closes = np.ones(n, bool)
    dealt = np.arange(d.max() + 1)
    chance = np.ones_like(d) * (dealt == 0)
    pvalue = np.zeros(d.shape[:-1])
    for i in range(n):
        fails = chance * ((d - dealt) / (n - i))
        chance -= fails
        chance[..., 1:] += fails[..., :-1]
        reached = np.abs(n * dealt - d * (i + 1)) >= gap
        reached &= closes[..., i, None]
        pvalue += chance.sum(axis=-1, where=reached)
        chance[reached] = 0
    return np.minimum(pvalue, 1)[back]


def _asymptotic(ordered: Ordered, d: Array, gap: Array) -> Array:
    return kolmogorov(gap / np.sqrt(ordered.n * d * (ordered.n - d)))[..., 0]


METHODS = {"exact": _exact, "asymptotic": _asymptotic}


def proportional_censoring_test(sample: Sample, method: str = "auto") -> HypothesisTest:
    """Test whether the censoring hazard is proportional to the failure hazard. Groups are pooled.

    With independent censoring, that holds if and only if the status is independent of the
    observed time (Chen, Hollander and Langberg 1980, FSU report M550, Theorem 2.4). The statistic
    is Smirnov's: the largest gap between the empirical distribution functions of the failure
    times and of the censored times. It sees any departure, monotone or not, in a large enough
    sample, but has little power below about n = 50. It cannot see dependent censoring.

    Parameters
    ----------
    sample
        Needs a failure and a censored time; a row of a batch without both gives NaN.
    method
        ``"exact"`` counts all the ways to deal the statuses to the times, tied or not.
        ``"asymptotic"`` uses Kolmogorov's limit, whose p-value is far too large when there are
        many ties or few of either status. ``"auto"`` is exact up to n = 20,000.

    Examples
    --------
    >>> proportional_censoring_test(Sample.parse("1, 2, 3, 4+, 5+"))
    HypothesisTest(statistic=1, pvalue=0.2, method='exact')
    """
    n, ordered = as_sample(sample, "proportional_censoring_test").n, sample.ordered
    auto = "exact" if n <= MOST_EXACT else "asymptotic"
    method = choose({"auto": auto} | {name: name for name in METHODS}, method)
    if not sample.is_batch and sample.failures in (0, n):
        lacking = "censored time" if sample.failures else "failure"
        raise ValueError(f"the sample has no {lacking}, so its statuses cannot be compared")
    so_far = np.cumsum(ordered.event, axis=-1, dtype=float)
    d = so_far[..., -1:]
    # d(n - d) times the gap is a whole number, so equal gaps compare as equal. It is read only
    # where a tie closes: inside one, failures come first by convention and not by evidence.
    gaps = np.abs(n * so_far - d * np.arange(1, n + 1)) * ordered.closes
    gap = gaps.max(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        statistic = (gap / (d * (n - d)))[..., 0]
        pvalue = np.where(np.isnan(statistic), np.nan, METHODS[method](ordered, d, gap))
    return HypothesisTest(statistic[()], pvalue[()], method)
