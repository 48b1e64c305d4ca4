"""Dealing subjects into groups afresh, for a permutation test."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, islice
from math import comb, prod

import numpy as np

from survbook.core.arguments import Array


def as_large(again: Array, statistic: Array) -> Array:
    """How many of the statistics along the last axis of `again` are at least the one observed."""
    # Equal statistics must count as equal, however their sums were rounded.
    return (again >= statistic[..., None] * (1 - 1e-9) - 1e-12).sum(axis=-1)


def ways_within(sizes: list[int], limit: int) -> int | None:
    """The number of ways to deal groups of these sizes, smallest first; None if over `limit`."""
    # Two groups of 40 have 10^23 relabellings, and counting those of larger groups is slow.
    if sizes[-2] >= 40:
        return None
    ways = prod(comb(sum(sizes[g:]), size) for g, size in enumerate(sizes))
    return ways if ways <= limit else None


def every_labelling(sizes: list[int], chunk: int, labels: Array | None = None) -> Iterator[Array]:
    """Each way to deal the subjects labelled 0 into groups of these sizes; the last keeps 0."""
    labels = np.zeros(sum(sizes), int) if labels is None else labels
    ways = combinations(np.flatnonzero(labels == 0).tolist(), sizes[0])
    while chosen := list(islice(ways, chunk)):
        dealt = np.tile(labels, (len(chosen), 1))
        np.put_along_axis(dealt, np.array(chosen), len(sizes) - 1, axis=1)
        if len(sizes) == 2:
            yield dealt
        else:
            for row in dealt:
                yield from every_labelling(sizes[1:], chunk, row)


def across_all(
    sizes: list[int], limit: int, chunk: int, rng: np.random.Generator
) -> tuple[int | None, Iterator[Array]]:
    """The number of ways to deal groups of these sizes, smallest first, and those ways.

    If there are over `limit`, the number is None, and that many are drawn at random.
    """
    if ways := ways_within(sizes, limit):
        return ways, every_labelling(sizes, chunk)
    labels = np.arange(len(sizes)).repeat(sizes)
    heights = (min(chunk, limit - done) for done in range(0, limit, chunk))
    return None, (rng.permuted(np.tile(labels, (height, 1)), axis=1) for height in heights)


def within_strata(
    labels: Array, opens: Array, limit: int, chunk: int, rng: np.random.Generator
) -> tuple[int | None, Iterator[Array]]:
    """The number of ways to deal `labels` within runs that begin where `opens`, and those ways.

    If there are over `limit`, the number is None, and that many are drawn at random.
    """
    starts, stratum = np.flatnonzero(opens), opens.cumsum()
    mixed = np.minimum.reduceat(labels, starts) < np.maximum.reduceat(labels, starts)
    total, choices = 1, []
    for start, stop in zip(starts[mixed], np.append(starts[1:], len(labels))[mixed], strict=True):
        present, counts = np.unique(labels[start:stop], return_counts=True)
        sizes, names = sorted(counts.tolist()), present[counts.argsort()[::-1]]
        if (ways := ways_within(sizes, limit // total)) is None:
            shapes = ((min(chunk, limit - done), len(labels)) for done in range(0, limit, chunk))
            return None, (labels[np.argsort(stratum + rng.random(shape))] for shape in shapes)
        total *= ways
        choices.append((start, stop, np.vstack([names[w] for w in every_labelling(sizes, chunk)])))

    def numbered(numbers: Array) -> Array:
        """Each number's digits, in a mixed radix, choose one way for each stratum."""
        dealt = np.tile(labels, (len(numbers), 1))
        for start, stop, own in choices:
            numbers, digit = np.divmod(numbers, len(own))
            dealt[:, start:stop] = own[digit]
        return dealt

    return total, (numbered(np.arange(k, min(k + chunk, total))) for k in range(0, total, chunk))


def random_risk_sets(sizes: list[int], shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """The numbers at risk under random labellings, latest first, of shape (k, n, *shape).

    A batch needs so many labellings that shuffling is too slow. Instead, of r at risk, the next
    to leave has a uniform rank below r, and belongs to the group in which that rank falls.
    """
    n = sum(sizes)
    # within[g, r - 1] is the number in groups 0 to g, when r are at risk.
    within = np.zeros((len(sizes), n, *shape), np.min_scalar_type(n))
    within[-1] = np.arange(1, n + 1)[:, None, None]
    within[:, -1] = np.cumsum(sizes)[:, None, None]
    digits = max(int(30 / np.log2(n)), 1)
    for top in range(n, 1, -digits):
        # One uniform draw holds several ranks, as digits in a mixed radix.
        radices = range(top, max(top - digits, 1), -1)
        code = rng.integers(prod(radices), size=shape, dtype=np.uint32)
        for r in radices:
            rest = code // r
            rank, code = (code - rest * r).astype(within.dtype), rest
            np.subtract(within[:-1, r - 1], rank < within[:-1, r - 1], out=within[:-1, r - 2])
    for g in range(len(sizes) - 1, 0, -1):
        within[g] -= within[g - 1]
    return within
