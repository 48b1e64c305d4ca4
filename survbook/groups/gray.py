"""Gray's test that two or more groups have the same cumulative incidence of a cause."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.special import chdtrc

from survbook.core.arguments import Array, Seed, Values, choose, usable, whole
from survbook.core.labels import in_sorted_order
from survbook.core.risk import Ordered, pick, running_sum
from survbook.core.risk_by_group import BLOCK
from survbook.core.sample import Sample, as_sample
from survbook.core.warnings import DefaultMethodWarning, warn
from survbook.curves.incidence import tie_factor
from survbook.curves.product_limit import ROUND_OFF, survival_steps
from survbook.groups.comparison import CountsTest, several_labels
from survbook.groups.relabelling import across_all, as_large

#: With a group smaller than this, the chi-squared p-value is in doubt: see Chapter 15. So it is
#: below the second number, if more than this share of all subjects fail from the cause at one time.
SMALL_GROUP, SMALL_TIED_GROUP, TIED_SHARE = 20, 50, 0.2


class GrayTest(CountsTest):
    """The result of `gray_test`, with each group's observed and expected failures from the cause.

    `relabellings` is how many a permutation test used, and `exact` whether that was all of them.
    """


def _over(top: Values, bottom: Array) -> Array:
    """A ratio, taken as 0 where nobody is left to divide by."""
    return top / np.where(np.abs(bottom) > ROUND_OFF, bottom, np.inf)


def _scores(ordered: Ordered, own: Array, member: Array) -> tuple[Array, Array, Array]:
    """Each group's observed and expected failures, and the covariance of all but the last's excess.

    `member` has a mask of the ordered observations for each group, along its first axis.
    """
    gone = running_sum(member)
    at_risk = gone[..., -1:] - pick(gone, np.broadcast_to(ordered.opens, member.shape))
    failing, lost = (ordered.tally(member & kind) for kind in (own, ordered.event & ~own))
    alive = survival_steps(failing + lost, np.maximum(at_risk, 1))
    # The size of a group, as censoring has thinned it. Each failure adds 1/size to its incidence.
    size = _over(at_risk, alive[..., :-1])
    each, whole_size, failures = _over(1, size), size.sum(axis=0), failing.sum(axis=0)
    spared = size * (1 - running_sum(failing * each)[..., :-1])
    expected = (failures * _over(spared, spared.sum(axis=0))).sum(axis=-1)

    rise, share = failures / whole_size, size[:-1] / whole_size
    pooled = 1 - running_sum(rise)
    hazard, covariance = _over(rise, pooled[..., :-1]), np.zeros(())
    for g in range(len(member)):
        # A step in this group's incidence moves the scores at once, and through later risk sets.
        at_once = -size[g] * share
        at_once[g : g + 1] += size[g]
        through = running_sum(at_once * hazard)
        later = through[..., -1:] - through[..., 1:]
        carried = _over(pooled[..., 1:], alive[g, ..., 1:]) * later
        ties = tie_factor(failures, whole_size * alive[g, ..., :-1])
        for effect, variance in (
            (at_once + later - carried, ties * rise * each[g]),
            (carried, tie_factor(lost[g], at_risk[g]) * lost[g] * each[g] ** 2),
        ):
            covariance = covariance + np.einsum("i...n,j...n->...ij", effect * variance, effect)
    return failing.sum(axis=-1), expected, covariance


def _chi_square(observed: Array, expected: Array, covariance: Array) -> tuple[Array, Array]:
    """The quadratic form and its rank. A direction with no variance carries no information.

    Heavy ties can make Gray's estimate of a variance negative, and the form is then infinite.
    """
    variances, directions = np.linalg.eigh(covariance)
    along = np.einsum("i...,...ij->...j", (observed - expected)[:-1], directions)
    known = np.abs(variances) > ROUND_OFF * np.maximum(variances[..., -1:], 1)
    terms = along**2 / np.where(known, variances, np.inf)
    return np.where(known & (variances < 0), np.inf, terms).sum(axis=-1), known.sum(axis=-1)


def _doubt(smallest: int, tied: float) -> str | None:
    """Why the chi-squared p-value may be too small, or None."""
    if smallest < SMALL_GROUP:
        return f"only {smallest} in a group"
    if smallest < SMALL_TIED_GROUP and tied > TIED_SHARE:
        return f"{tied:.0%} of the subjects failing at one time"
    return None


def gray_test(
    sample: Sample,
    cause: Any,
    groups: Sequence[Hashable] | None = None,
    *,
    method: str | None = None,
    n_resamples: int = 9999,
    rng: Seed = 0,
) -> GrayTest:
    """Gray's (1988) test that all groups have the same cumulative incidence of `cause`.

    It is a log-rank test in which those who fail from another cause stay at risk, for as long as
    they might have been followed. The groups may differ in their censoring and in their other
    causes. The statistic is that of R's ``cmprsk``, with no weights. To compare the hazards of the
    cause instead, use ``logrank(sample.only(cause))``.

    Parameters
    ----------
    groups
        The labels of two or more groups to compare. By default all are compared. One that is never
        at risk at a failure from the cause adds no degree of freedom.
    method
        ``"asymptotic"``, the default, refers the statistic to chi-squared. It rejects too often
        when a group is small, so leaving it unnamed warns if one has fewer than 20 subjects, or
        fewer than 50 when over a fifth of all subjects fail from the cause at one time.
        ``"permutation"`` recomputes the statistic with the labels dealt afresh. That is exact if
        the groups are alike in every way. Otherwise its level is simulated, in Chapter 15.
    n_resamples, rng
        If there are at most `n_resamples` relabellings, all are used. Otherwise that many are
        drawn, and the observed one is added to them. Each sample of a batch has its own draws.

    Examples
    --------
    >>> from survbook.datasets import melanoma
    >>> test = gray_test(melanoma(), "other")
    >>> print(f"{test.statistic:.6f} {test.df} {test.pvalue:.4f}")
    0.158662 1 0.6904
    """
    used = "asymptotic" if method is None else method
    permute = choose({"asymptotic": False, "permutation": True}, used)
    n_resamples = whole(n_resamples, "n_resamples")
    labels = several_labels(as_sample(sample, "gray_test"), groups, "Gray's test")
    labels = in_sorted_order(labels) if groups is None else labels
    masks = np.array([sample.members[label] for label in labels])
    sample, masks = sample._part(masks.any(axis=0)), masks[:, masks.any(axis=0)]
    # Within a tie, the cause comes first and censoring last, whatever the order of the rows.
    ordered, kind = sample.ordered, 2 - sample.only(cause).event.astype(np.int8) - sample.event
    order = sample.time.argsort(axis=-1)
    order = pick(order, np.lexsort((pick(kind, order), ordered.time)))
    own, sizes = pick(kind, order) == 0, sorted(masks.sum(axis=1).tolist())

    observed, expected, covariance = _scores(ordered, own, masks[:, order])
    statistic, df = _chi_square(observed, expected, covariance)
    nothing = f"Gray's test has nothing to compare: no failure from {cause!r:.100}"
    faults = {
        nothing: ~own.any(axis=-1),
        f"{nothing} has survivors and two groups at risk": df == 0,
        "ties make Gray's variance negative: use incidence_difference": np.isinf(statistic),
    }
    statistic = np.where(usable(faults, sample.is_batch), statistic, np.nan)
    pvalue, count, exact = chdtrc(np.maximum(df, 1), statistic), 0, False
    if permute:
        pvalue, count, exact = _relabelled(ordered, own, statistic, sizes, n_resamples, rng)
    warns = method is None and not sample.is_batch
    if warns and (reason := _doubt(sizes[0], ordered.tally(own).max() / sample.n)):
        message = (
            f"with {reason}, Gray's chi-squared p-value can be too small: pass "
            'method="permutation", or method="asymptotic" to keep it'
        )
        warn(DefaultMethodWarning(message, method=used, reason=reason, better="permutation"))
    counts = [dict(zip(labels, table, strict=True)) for table in (observed.astype(int), expected)]
    return GrayTest(statistic[()], pvalue[()], used, df, counts[0], counts[1], count, exact)


def _relabelled(
    ordered: Ordered, own: Array, statistic: Array, sizes: list[int], count: int, rng: Seed
) -> tuple[Array, int, bool]:
    """Each sample's permutation p-value; the relabellings used; and whether that was all."""
    generator, chunk = np.random.default_rng(rng), max(1, BLOCK // (len(sizes) * ordered.n))
    numbers, pvalue = np.arange(len(sizes))[:, None, None], np.full(statistic.shape, np.nan)
    ways = None
    for row in map(tuple, np.argwhere(np.isfinite(statistic))):
        one = Ordered(ordered.time[row], ordered.event[row])
        ways, dealt = across_all(sizes, count, chunk, generator)
        again = [_chi_square(*_scores(one, own[row], labels == numbers))[0] for labels in dealt]
        beyond = as_large(np.concatenate(again), statistic[row])
        pvalue[row] = beyond / ways if ways else (beyond + 1) / (count + 1)
    return pvalue, ways or count, ways is not None
