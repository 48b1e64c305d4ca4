"""The log-rank test, for two or more groups."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import product

import numpy as np
from scipy.special import chdtrc

from survbook.core.arguments import Array, Seed, choose, whole
from survbook.core.labels import in_sorted_order
from survbook.core.risk_by_group import BLOCK, RiskByGroup
from survbook.core.sample import Sample, as_sample
from survbook.groups.comparison import CountsTest, groups_first, several_labels, shared
from survbook.groups.relabelling import across_all, as_large, random_risk_sets, within_strata


class LogRank(CountsTest):
    """The result of `logrank`, with each group's observed and expected number of failures.

    `relabellings` is how many a permutation test used, and `exact` whether that was all of them.
    They are arrays if the samples of a batch have different strata, and so differ in these.
    """


def _weights(failures: Array, at_risk: Array) -> tuple[Array, Array]:
    """What a group's number at risk, and the product of two groups', are multiplied by."""
    hazard = failures / np.maximum(at_risk, 1)
    return hazard, hazard * (1 - hazard) / np.maximum(at_risk - 1, 1)


def _sums(risk: RiskByGroup, relabelled: Array | None = None) -> tuple[Array, Array, Array]:
    """Observed and expected failures, and minus the covariances above the diagonal.

    Their last three axes are (rows, 1, 1) or, given p relabellings, (1, p, rows).
    """
    k, rows = risk.k, len(risk.event)
    shape = (rows, 1, 1) if relabelled is None else (1, len(relabelled), rows)
    (observed, expected), links = np.zeros((2, k, *shape)), np.zeros((k, k, *shape))

    def columns(values: Array) -> Array:
        return values[:, :, None] if relabelled is None else values.T

    for block, member, at_risk in risk.blocks(relabelled):
        hazard, weight = _weights(risk.failures[:, block], risk.pooled(block, at_risk))
        observed += member.astype(np.float32) @ columns(risk.event[:, block].astype(np.float32))
        expected += at_risk @ columns(hazard)
        for g in range(k - 1):
            links[g, g + 1 :] += (at_risk[g] * at_risk[g + 1 :]) @ columns(weight)
    return observed, expected, links


def _chi_square(score: Array, links: Array) -> tuple[Array, Array]:
    """The quadratic form and its rank, by eliminating one group at a time.

    Each row of the covariance sums to 0, so a pivot is a sum of positive terms. A group that
    carries no information has a pivot of exactly 0, and no tolerance is needed to find it.
    """
    statistic, df = np.zeros(score.shape[1:]), np.zeros(score.shape[1:], int)
    for g in range(len(score) - 1):
        row = links[g, g + 1 :]
        pivot = row.sum(axis=0)
        df += pivot > 0
        pivot[pivot == 0] = np.inf
        statistic += score[g] ** 2 / pivot
        score[g + 1 :] += row / pivot * score[g]
        links[g + 1 :, g + 1 :] += row / pivot * row[:, None]
    return statistic, df


def _shared(risk: RiskByGroup, labellings: Iterable[Array]) -> Iterator[tuple[slice, Array]]:
    """Every sample's statistics under the same relabellings, some of those at a time."""
    for labels in labellings:
        observed, expected, links = _sums(risk, labels)
        yield slice(None), _chi_square(observed - expected, links)[0][0].T


def _separate(
    risk: RiskByGroup, sizes: list[int], count: int, rng: np.random.Generator
) -> Iterator[tuple[slice, Array]]:
    """Each sample's statistics under `count` relabellings of its own, some samples at a time."""
    k, (rows, n) = risk.k, risk.event.shape
    hazard, weight = _weights(risk.failures, np.arange(1.0, n + 1))
    # A count steps up at each of its group's members, so summing by parts gives its failures.
    excess = -np.diff(risk.event.astype(float), append=0) - hazard
    room = max(min(2 * BLOCK // k**2, 2**24 // (k * n)), 1)
    height, wide = max(room // count, 1), np.min_scalar_type(n * n // 4)
    for start, done in product(range(0, rows, height), range(0, count, room)):
        some, shape = (
            slice(start, start + height),
            (min(height, rows - start), min(room, count - done)),
        )
        at_risk = random_risk_sets(sizes, shape, rng)
        score, links = np.zeros((k, *shape)), np.zeros((k, k, *shape))
        for g in range(k - 1):
            pairs = np.multiply(at_risk[g], at_risk[g + 1 :], dtype=wide)
            score[g] = np.einsum("nrp,rn->rp", at_risk[g], excess[some])
            links[g, g + 1 :] = np.einsum("gnrp,rn->grp", pairs, weight[some])
        yield some, _chi_square(score, links)[0]


def _unstratified(
    risk: RiskByGroup, statistic: Array, count: int, rng: np.random.Generator, is_batch: bool
) -> tuple[Array, Array]:
    """How many relabellings give each sample a statistic as large as its own; and of how many.

    The second is 0 where there are over `count`, and that many were drawn.
    """
    # Sorted sizes make the draws independent of the order in which the groups appear.
    sizes = sorted(np.bincount(risk.group[0]).tolist())
    chunk = max(1, 4 * BLOCK // (risk.k * max(sum(sizes), risk.k * len(statistic))))
    ways, labellings = across_all(sizes, count, chunk, rng)
    separately = is_batch and ways is None
    draws = _separate(risk, sizes, count, rng) if separately else _shared(risk, labellings)
    beyond = np.zeros(len(statistic))
    for some, again in draws:
        beyond[some] += as_large(again, statistic[some])
    return beyond, np.full(len(statistic), ways or 0)


def _stratified(
    risk: RiskByGroup, statistic: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The same, with the labels dealt within each stratum."""
    beyond, every = np.zeros((2, len(statistic)), int)
    chunk = max(1, 4 * BLOCK // (risk.k * max(risk.group.shape[1], risk.k)))
    for row, step in enumerate(np.atleast_2d(np.asarray(risk.step))):
        one, leaves = risk.replicate(row), step > 0
        opens = step.cumsum()[leaves] == 1
        ways, labellings = within_strata(one.group[0, leaves], opens, count, chunk, rng)
        # A stratum's entries follow its exits, and must take the same labels away again.
        subject = np.where(leaves, leaves.cumsum(), (~leaves).cumsum()) - 1
        draws = _shared(one, (labels[:, subject] for labels in labellings))
        beyond[row] = sum(as_large(again[0], statistic[row]) for _, again in draws)
        every[row] = ways or 0
    return beyond, every


def logrank(
    sample: Sample,
    method: str = "asymptotic",
    *,
    groups: Sequence[Hashable] | None = None,
    strata: str | Sequence[str] | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
) -> LogRank:
    """The log-rank test that all groups have the same survivor function.

    At a time with d failures among r at risk, a group with a share p of those at risk expects
    dp of them, with the hypergeometric variance dp(1 - p)(r - d)/(r - 1). The statistic is the
    quadratic form of observed minus expected failures, summed over times (Mantel-Haenszel).

    Parameters
    ----------
    sample
        With groups. One that is never at risk at a failure adds no degree of freedom. Only the
        asymptotic test allows for late entry.
    method
        ``"asymptotic"`` refers the statistic to chi-squared, and rejects too often when a group
        is small. ``"permutation"`` recomputes it with the labels dealt afresh. That is exact at
        any size, but it assumes that the groups are censored alike.
    groups
        The labels of two or more groups to compare. By default all are compared.
    strata
        The name of a covariate, or a list of names. Subjects are then compared only with those
        who share their values, such as the same centre or the same matched pair. The sums run
        over all strata, and a permutation test deals the labels within each.
    n_resamples, rng
        If there are at most `n_resamples` relabellings, all are used. Otherwise that many are
        drawn, and the observed one is added to them. Each sample of a batch has its own draws.

    Examples
    --------
    >>> trial = Sample([3, 6, 10, 5, 12, 17], group=list("aaabbb"))
    >>> test = logrank(trial)
    >>> print(f"{test.statistic:.4f} {test.df} {test.pvalue:.4f}")
    1.6674 1 0.1966
    >>> float(logrank(trial, "permutation").pvalue)
    0.3
    >>> from survbook.datasets import remission_pairs
    >>> print(f"{logrank(remission_pairs(), strata='pair').statistic:.4f}")
    10.7143
    """
    method, groups = groups_first(method, groups, "asymptotic")
    permute = choose({"asymptotic": False, "permutation": True}, method)
    n_resamples = whole(n_resamples, "n_resamples")
    what = "the permutation log-rank test" if permute else "logrank"
    sample = as_sample(sample, what, entry=not permute)
    labels = several_labels(sample, groups, "the log-rank test")
    members = {label: sample.members[label] for label in labels}
    risk = RiskByGroup.of(sample, members.values(), strata)
    observed, expected, links = _sums(risk)
    statistic, df = (values.ravel() for values in _chi_square(observed - expected, links))
    if not sample.is_batch and df[0] == 0:
        cause = "failure has survivors and two groups at risk" if sample.failures else "failures"
        cause += " in its stratum" if strata is not None and sample.failures else ""
        raise ValueError(f"the log-rank test has nothing to compare: no {cause}")
    statistic[df == 0] = np.nan
    pvalue, used, exact = chdtrc(np.maximum(df, 1), statistic), 0, False
    if permute:
        generator = np.random.default_rng(rng)
        if strata is None:
            beyond, ways = _unstratified(risk, statistic, n_resamples, generator, sample.is_batch)
        else:
            # In sorted order, the draws do not depend on the order in which the groups appear.
            risk = RiskByGroup.of(sample, map(members.__getitem__, in_sorted_order(labels)), strata)
            beyond, ways = _stratified(risk, statistic, n_resamples, generator)
        drawn = ways == 0
        ways[drawn] = n_resamples
        pvalue = np.where(df > 0, (beyond + drawn) / (ways + drawn), np.nan)
        used, exact = shared(ways), shared(~drawn)
    rows = slice(None) if sample.is_batch else 0
    counts = [
        dict(zip(members, table[:, rows, 0, 0], strict=True))
        for table in (observed.astype(int), expected)
    ]
    return LogRank(
        statistic[rows], pvalue[rows], method, df[rows], counts[0], counts[1], used, exact
    )
