"""The risk table of several groups: how many of each are at risk and fail at each time.

Observations run latest first, so a number at risk is a running count. A late entry is one more
observation, which takes a subject away again. Strata lie end to end, and everyone in them has such
an entry, so that the counts are back at 0 when the next stratum begins.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from survbook.core.arguments import Array
from survbook.core.risk import TIE, pad, pick
from survbook.core.sample import Sample

#: The labels of this many groups fit in the digits of a time that lie below `TIE`.
MOST_GROUPS = 256

#: Work goes in blocks of about this many numbers, which stay in the processor's cache.
BLOCK = 2**16


@dataclass(frozen=True, eq=False)
class RiskByGroup:
    """Observations of k groups, latest first, with one row for each sample of a batch.

    `failures` holds each distinct time's total at its last observation, where the running counts
    are the numbers at risk, and is 0 elsewhere. `step` is -1 at an entry and 1 at an exit, or None
    with neither late entry nor strata.
    """

    k: int
    time: Array
    group: Array
    event: Array
    failures: Array
    step: Array | None = None

    @classmethod
    def of(
        cls, sample: Sample, masks: Iterable[Array], strata: str | Sequence[str] | None = None
    ) -> RiskByGroup:
        """Number the groups in the order of their masks. A subject in none of them is left out."""
        masks = list(masks)
        failed = 2 ** (len(masks) - 1).bit_length()
        enters = 2 * failed
        entry = 0 * sample.time if sample.entry is None and strata is not None else sample.entry
        spare = (enters if entry is None else 2 * enters) - 1
        small = np.min_scalar_type(spare).type
        time, tag = np.atleast_2d(sample.time), np.atleast_2d(sample.event) * small(failed)
        for number, mask in enumerate(masks):
            tag += mask * small(number)
        if entry is not None:
            time = np.hstack([time, np.atleast_2d(entry)])
            tag = np.hstack([tag, tag & small(failed - 1) | small(enters)])
        kept = None
        if sum(map(np.count_nonzero, masks)) < sample.n:
            kept = np.resize(np.any(masks, axis=0), time.shape[1])
            time, tag = time.compress(kept, axis=1), tag.compress(kept, axis=1)
        # As in `risk`, one plain sort of the times' bits. The tag overwrites the last few.
        digits = np.uint64(2**63 - 1 - spare)
        key = time.view(np.uint64) & digits
        key |= tag
        if strata is None:
            key.sort(axis=-1)
            joined = None
        else:
            # Without late entry, the entries are a section apart, before any failure at time 0.
            stratum = 2 * np.atleast_2d(sample._strata(strata)[0])
            section = np.hstack([stratum + (sample.entry is None), stratum])
            section = np.broadcast_to(section if kept is None else section[:, kept], key.shape)
            # Sorting twice is quicker than lexsort, and small integers sort in linear time.
            order, section = key.argsort(), section.astype(np.min_scalar_type(section.max()))
            order = pick(order, pick(section, order).argsort(kind="stable"))
            key, joined = pick(key, order), np.diff(pick(section, order)) == 0
        tag = key[:, ::-1].astype(small) & spare
        key &= digits
        event = (tag & failed) > 0
        step = None if entry is None else 1 - 2 * (tag >= enters).astype(np.int8)
        tag &= failed - 1
        time = key.view(float)
        return cls(len(masks), time[:, ::-1], tag, event, _failures(time, event, joined), step)

    def replicate(self, row: int) -> RiskByGroup:
        """One sample of a batch, as a batch of one."""
        parts = {k: v[[row]] if np.ndim(v) else v for k, v in vars(self).items()}
        return RiskByGroup(**parts)

    def blocks(self, relabelled: Array | None = None) -> Iterator[tuple[slice, Array, Array]]:
        """Blocks of observations, with each group's mask and running count: (k, rows, p, width).

        Here p is 1, unless p rows of group numbers are given to stand in for the real ones.
        They serve every sample, so the counts then have one row.
        """
        labels = self.group[:, None] if relabelled is None else relabelled[None]
        groups = np.arange(self.k, dtype=labels.dtype).reshape(-1, 1, 1, 1)
        counts = np.zeros((self.k, *labels.shape[:2], 1))
        width = max(BLOCK // counts.size, 64)
        for start in range(0, labels.shape[-1], width):
            block = slice(start, min(start + width, labels.shape[-1]))
            member = labels[..., block] == groups
            if self.step is not None:
                member = member * self.step[:, None, block]
            counts = counts[..., -1:] + member.cumsum(axis=-1, dtype=np.int32)
            yield block, member, counts

    def pooled(self, block: slice, counts: Array) -> Array:
        """The number at risk in all groups together, for a block and its running counts."""
        if self.step is None:
            return np.arange(block.start + 1.0, block.stop + 1)
        return counts[:, :, 0].sum(axis=0)

    def tables(self) -> tuple[Array, Array, Array]:
        """For each failure time of each sample: its row, and by group those at risk and failing."""
        fails = self.failures > 0
        where = np.flatnonzero(fails)
        at_risk, failing = np.empty((2, self.k, len(where)), np.int32)
        for g in range(self.k):
            member = self.group == g
            present = member if self.step is None else member * self.step
            at_risk[g] = present.cumsum(axis=-1, dtype=np.int32).ravel()[where]
            failing[g] = np.diff((member & self.event).cumsum(dtype=np.int32)[where], prepend=0)
        return np.arange(len(fails)).repeat(fails.sum(axis=-1)), at_risk, failing


def _failures(time: Array, event: Array, joined: Array | None) -> Array:
    """Each time's failures, at its end. `time` runs earliest first, and `event` latest first.

    With strata, `joined` says which neighbours in `time` are in the same one, and so can tie.
    """
    tied = time[:, 1:] * (1 - TIE) <= time[:, :-1]
    tied = pad((tied if joined is None else tied & joined)[:, ::-1], after=False).ravel()
    # Only ties need adding up. Their first and last positions alternate in `edges`.
    edges = np.flatnonzero(np.diff(tied, prepend=False))
    failures = (event.ravel() & ~tied).astype(np.int32)
    failures[edges[1::2]] += np.add.reduceat(event.ravel(), edges, dtype=np.int32)[::2]
    return failures.reshape(event.shape)
