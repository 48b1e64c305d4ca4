"""The log-rank test, for two or more groups."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from math import comb, prod

import numpy as np
from scipy.special import chdtrc

from survbook.core.arguments import Array, Seed, Values, choose, whole
from survbook.core.results import HypothesisTest
from survbook.core.risk import TIE, pad
from survbook.core.sample import Sample, as_sample

#: The labels of this many groups fit in the digits of a time that lie below `TIE`.
MOST_GROUPS = 256

#: Work goes in blocks of about this many numbers, which stay in the processor's cache.
BLOCK = 2**16


@dataclass(frozen=True, repr=False)
class LogRank(HypothesisTest):
    """The result of `logrank`, with each group's observed and expected number of failures.

    `relabellings` is how many a permutation test used, and `exact` whether that was all of them.
    """

    df: Values
    observed: dict[Hashable, Values]
    expected: dict[Hashable, Values]
    relabellings: int = 0
    exact: bool = False


def _latest_first(sample: Sample) -> tuple[Array, Array, Array]:
    """Each row's group numbers and statuses, latest first, and each time's failures at its end."""
    # As in `risk`, one plain sort of the times' bits. The status and group overwrite the last few.
    failed = 2 ** (len(sample.members) - 1).bit_length()
    spare = 2 * failed - 1
    small = np.min_scalar_type(spare).type
    tag = sample.event.astype(small) * small(failed)
    for number, mask in enumerate(sample.members.values()):
        tag += mask * small(number)
    digits = np.uint64(2**63 - 1 - spare)
    key = np.atleast_2d(sample.time).view(np.uint64) & digits
    key |= tag
    key.sort(axis=-1)
    tag = key[:, ::-1].astype(small) & spare
    key &= digits
    time, event = key.view(float), tag >= failed
    tied = pad((time[:, 1:] * (1 - TIE) <= time[:, :-1])[:, ::-1], after=False).ravel()
    # Only ties need adding up. Their first and last positions alternate in `edges`.
    edges = np.flatnonzero(np.diff(tied, prepend=False))
    failures = (event.ravel() & ~tied).astype(np.int32)
    failures[edges[1::2]] += np.add.reduceat(event.ravel(), edges, dtype=np.int32)[::2]
    return tag & (failed - 1), event, failures.reshape(event.shape)


def _sums(labels: Array, event: Array, failures: Array, k: int) -> tuple[Array, Array, Array]:
    """Observed and expected failures, and minus the covariances above the diagonal.

    Labels of shape (a, p, n) meet data of shape (a, q, n), and give sums of shape (k, a, p, q).
    """
    shape = (*labels.shape[:2], event.shape[1])
    observed, expected = np.zeros((2, k, *shape))
    links, at_risk = np.zeros((k, k, *shape)), np.zeros((k, *labels.shape[:2], 1))
    groups = np.arange(k, dtype=labels.dtype).reshape(k, 1, 1, 1)
    width = max(BLOCK // at_risk.size, 64)
    for start in range(0, labels.shape[-1], width):
        block = np.s_[..., start : start + width]
        member, d = labels[block] == groups, failures[block].swapaxes(1, 2)
        r = np.arange(start + 1.0, start + 1 + d.shape[1])[:, None]
        hazard = d / r
        weight = hazard * (1 - hazard) / np.maximum(r - 1, 1)
        at_risk = at_risk[..., -1:] + member.cumsum(axis=-1, dtype=np.int32)
        observed += member.astype(np.float32) @ event[block].swapaxes(1, 2).astype(np.float32)
        expected += at_risk @ hazard
        for g in range(k - 1):
            links[g, g + 1 :] += (at_risk[g] * at_risk[g + 1 :]) @ weight
    return observed, expected, links


def _chi_square(observed: Array, expected: Array, links: Array) -> tuple[Array, Array]:
    """The quadratic form and its rank, by eliminating one group at a time.

    Each row of the covariance sums to 0, so a pivot is a sum of positive terms. A group that
    carries no information has a pivot of exactly 0, and no tolerance is needed to find it.
    """
    score = observed - expected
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


def _every_labelling(labels: Array, sizes: list[int], chunk: int) -> Iterator[Array]:
    """Each way to deal the subjects labelled 0 into groups of these sizes; the last keeps 0."""
    ways = combinations(np.flatnonzero(labels == 0).tolist(), sizes[0])
    while chosen := list(islice(ways, chunk)):
        dealt = np.tile(labels, (len(chosen), 1))
        np.put_along_axis(dealt, np.array(chosen), len(sizes) - 1, axis=1)
        if len(sizes) == 2:
            yield dealt
        else:
            for row in dealt:
                yield from _every_labelling(row, sizes[1:], chunk)


def _relabellings(
    sizes: list[int], n_resamples: int, rng: Seed, chunk: int
) -> tuple[bool, Iterator[Array]]:
    """Whether the relabellings are complete, and the relabellings themselves, in chunks."""
    ways = (comb(sum(sizes[g:]), size) for g, size in enumerate(sizes))
    # Two groups of 40 have 10^23 relabellings, and counting those of larger groups is slow.
    if sizes[-2] < 40 and prod(ways) <= n_resamples:
        return True, _every_labelling(np.zeros(sum(sizes), int), sizes, chunk)
    generator, labels = np.random.default_rng(rng), np.arange(len(sizes)).repeat(sizes)
    counts = (min(chunk, n_resamples - at) for at in range(0, n_resamples, chunk))
    return False, (generator.permuted(np.tile(labels, (count, 1)), axis=1) for count in counts)


def logrank(
    sample: Sample, method: str = "asymptotic", *, n_resamples: int = 9999, rng: Seed = None
) -> LogRank:
    """The log-rank test that all groups have the same survivor function.

    At a time with d failures among r at risk, a group with a share p of those at risk expects
    dp of them, with the hypergeometric variance dp(1 - p)(r - d)/(r - 1). The statistic is the
    quadratic form of observed minus expected failures, summed over times (Mantel-Haenszel).

    Parameters
    ----------
    sample
        With groups. One that is never at risk at a failure adds no degree of freedom.
    method
        ``"asymptotic"`` refers the statistic to chi-squared, and rejects too often when a group
        is small. ``"permutation"`` recomputes it with the labels dealt afresh. That is exact at
        any size, but it assumes that the groups are censored alike.
    n_resamples, rng
        If there are at most `n_resamples` relabellings, all are used. Otherwise that many are
        drawn, and the observed one is added to them. The samples of a batch share the draws.

    Examples
    --------
    >>> trial = Sample([3, 6, 10, 5, 12, 17], group=list("aaabbb"))
    >>> test = logrank(trial)
    >>> print(f"{test.statistic:.4f} {test.df} {test.pvalue:.4f}")
    1.6674 1 0.1966
    >>> float(logrank(trial, "permutation").pvalue)
    0.3
    """
    permute = choose({"asymptotic": False, "permutation": True}, method)
    n_resamples = whole(n_resamples, "n_resamples")
    k = 1 if as_sample(sample).group is None else len(sample.members)
    if k < 2:
        raise ValueError("the log-rank test needs at least two groups: pass group= to Sample")
    if k > MOST_GROUPS:
        raise ValueError(f"the log-rank test takes at most {MOST_GROUPS} groups, not {k}")
    labels, event, failures = _latest_first(sample)
    observed, expected, links = _sums(labels[:, None], event[:, None], failures[:, None], k)
    statistic, df = (values.ravel() for values in _chi_square(observed, expected, links))
    if not sample.is_batch and df[0] == 0:
        raise ValueError(
            "the log-rank test has nothing to compare: "
            + ("no failure has survivors and two groups at risk" if event.any() else "no failures")
        )
    statistic[df == 0] = np.nan
    pvalue, used, exact = chdtrc(np.maximum(df, 1), statistic), 0, False
    if permute:
        # Sorted sizes make the draws independent of the order in which the groups appear.
        sizes = sorted(int(mask.sum()) for mask in sample.members.values())
        chunk = max(1, 4 * BLOCK // (k * max(sample.n, k * len(event))))
        exact, chunks = _relabellings(sizes, n_resamples, rng, chunk)
        # Equal statistics must count as equal, however their sums were rounded.
        threshold, count = statistic * (1 - 1e-9) - 1e-12, np.zeros(len(event))
        for dealt in chunks:
            again, _ = _chi_square(*_sums(dealt[None], event[None], failures[None], k))
            count += (again[0] >= threshold).sum(axis=0)
            used += len(dealt)
        pvalue = np.where(df > 0, (count + (not exact)) / (used + (not exact)), np.nan)
    rows = slice(None) if sample.is_batch else 0
    counts = [
        dict(zip(sample.members, table[:, rows, 0, 0], strict=True))
        for table in (observed.astype(int), expected)
    ]
    return LogRank(
        statistic[rows], pvalue[rows], method, df[rows], counts[0], counts[1], used, exact
    )
