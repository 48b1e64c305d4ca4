"""Observations in time order, and the risk counts that every estimator is built from.

With failures sorted before censorings at a tie, sums and products over single observations
telescope to the usual ones over distinct times. So every sample of a batch has the same length
whatever its ties, and one array expression serves one sample or a million.

A *rank* is a number of observations, 0 to n. A step function is stored as its n + 1 values, one
for each rank; those inside a tie are partial results, which no time looks up.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survbook.core.arguments import Array, as_times, choose

#: Times within this relative distance are one time, so that 0.1 + 0.2 ties with 0.3.
TIE = 1e-12

_ONE = np.uint64(1)


def _sort(time: Array, event: Array) -> tuple[Array, Array]:
    # The bits of a non-negative float order as an integer, and its sign bit is spare: shift it
    # out, put "censored" in the last bit, and one plain sort orders both arrays.
    key = time.view(np.uint64) << _ONE
    key |= ~event
    key.sort(axis=-1)
    event = (key.astype(np.uint8) & 1) == 0
    key >>= _ONE
    return key.view(float), event


def _merge_round_off(time: Array, event: Array) -> None:
    """In place, give sorted times that differ by round-off their smallest value, failures first."""
    tied = time[..., 1:] * (1 - TIE) <= time[..., :-1]
    if (tied & (time[..., 1:] != time[..., :-1])).any():
        # A large sample always has a few such ties, so touch only the observations in a tie.
        follows = pad(tied, before=False)
        inside = follows | pad(tied, after=False)
        starts = ~follows[inside]
        run = starts.cumsum() - 1
        time[inside] = time[inside][starts][run]
        event[inside] = np.sort(2 * run + ~event[inside]) % 2 == 0


def latest(mask: Array) -> Array:
    """For each position, the last index up to it where `mask` holds, or 0."""
    return np.maximum.accumulate(mask * np.arange(mask.shape[-1]), axis=-1)


def pad(values: Array, before: Any = None, after: Any = None) -> Array:
    """`values` with one entry put before or after each row."""
    shape = (*values.shape[:-1], 1)
    ends = [[] if end is None else [np.full(shape, end, values.dtype)] for end in (before, after)]
    return np.concatenate([*ends[0], values, *ends[1]], axis=-1)


def pick(values: Array, index: Array) -> Array:
    """Each row of `values` at that row's own indexes; `index` may have any trailing shape."""
    if values.shape[:-1] in ((), (1,)):  # For one row, this is three times as quick.
        return np.asarray(values.take(index))
    flat = np.reshape(index, (*values.shape[:-1], -1))
    return np.take_along_axis(values, flat, axis=-1).reshape(np.shape(index))


def latest_first(time: Array) -> tuple[Array, Array]:
    """The order that puts the times of each row from the latest down, and the times in it."""
    # Sorting integers is far quicker than argsort, so each time's last bits make way for its index.
    index = np.uint64(2 ** time.shape[-1].bit_length() - 1)
    key = ~time.view(np.uint64) << _ONE
    key &= ~index
    key |= np.arange(time.shape[-1], dtype=np.uint64)
    key.sort(axis=-1)
    key &= index
    order = key.view(np.int64)
    time = pick(time, order)
    if (time[..., 1:] > time[..., :-1]).any():
        # Some differed only in those bits. A stable sort is quick on what is nearly in order.
        again = (-time).argsort(axis=-1, kind="stable")
        return pick(order, again), pick(time, again)
    return order, time


def running_sum(terms: Array) -> Array:
    """The sums of the first 0, 1, ..., n terms of each row."""
    sums = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
    np.cumsum(terms, axis=-1, out=sums[..., 1:])
    return sums


@dataclass(frozen=True, eq=False)
class Ordered:
    """Sorted times and their statuses, of shape (n,) or (replicates, n).

    Entry times are sorted on their own: a count at risk does not ask whose they are.
    """

    time: Array
    event: Array
    entry: Array | None = None

    @classmethod
    def of(cls, time: Array, event: Array, entry: Array | None = None) -> Ordered:
        """Sort observations that are known to be valid."""
        time, event = _sort(time, event)
        _merge_round_off(time, event)
        time.flags.writeable = event.flags.writeable = False
        return cls(time, event, None if entry is None else np.sort(entry, axis=-1))

    @property
    def n(self) -> int:
        return self.time.shape[-1]

    @cached_property
    def entered(self) -> Any:
        """How many have entered before each observation's time. Without late entry, n."""
        if self.entry is None:
            return float(self.n)
        # A stable merge, times first: one who enters at a failure time is not at risk for it.
        merged = np.concatenate([self.time * (1 - TIE), self.entry], axis=-1)
        is_entry = merged.argsort(axis=-1, kind="stable") >= self.n
        return is_entry.cumsum(axis=-1, dtype=float)[~is_entry].reshape(self.time.shape)

    @property
    def remaining(self) -> Array:
        """The number at risk at each observation, taken one at a time.

        Without late entry it is n, n - 1, ..., 1, which the samples of a batch share.
        """
        if self.entry is None:
            return np.arange(self.n, 0, -1, dtype=float)
        return self.entered - np.arange(self.n)

    @property
    def gaps(self) -> Array:
        """The time from each observation back to the one before, or to 0."""
        return np.diff(self.time, axis=-1, prepend=0.0)

    @cached_property
    def closes(self) -> Array:
        """True at the last observation of each distinct time."""
        return pad(self.time[..., 1:] != self.time[..., :-1], after=True)

    @cached_property
    def opens(self) -> Array:
        """The index of the first observation that shares each one's time."""
        return latest(pad(self.closes[..., :-1], before=True))

    @property
    def at_risk(self) -> Array:
        """The number at risk just before each observation's time."""
        return self.entered - self.opens

    def tally(self, marked: Array) -> Array:
        """How many are `marked` at each distinct time, held at its last observation; else 0."""
        if self.closes.all():
            return marked.astype(float)
        total = running_sum(marked)
        return (
            total[..., 1:] - pick(total, np.broadcast_to(self.opens, marked.shape))
        ) * self.closes

    @cached_property
    def failures(self) -> Array:
        """The `tally` of failures."""
        return self.tally(self.event)

    def rank(self, t: Any, side: str = "right") -> Array:
        """How many observations lie at or before `t` (or, on the left side, strictly before)."""
        t = as_times(t) * choose({"right": 1 + TIE, "left": 1 - TIE}, side, "side")
        before: Any = side
        if self.time.ndim == 1:
            return np.asarray(np.searchsorted(self.time, t, side=before))
        # searchsorted takes one sorted array, so for a batch place the observations among the t.
        grid, back = np.unique(t, return_inverse=True)
        rows, slots = len(self.time), len(grid) + 1
        slot = np.searchsorted(grid, self.time, side="left" if side == "right" else "right")
        slot += slots * np.arange(rows)[:, None]
        counts = np.bincount(slot.ravel(), minlength=rows * slots).reshape(rows, slots)
        return counts.cumsum(axis=1)[:, back.ravel()].reshape(rows, *t.shape)

    def since_last(self, t: Any, rank: Array) -> Array:
        """The time from the observation of this rank (or from 0) up to `t`."""
        return np.maximum(as_times(t) - pick(pad(self.time, before=0.0), rank), 0.0)
