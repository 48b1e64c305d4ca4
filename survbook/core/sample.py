"""Validated right-censored observations: one sample, or a batch of samples of one size."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.core.arguments import Array, Values, as_times, is_missing, numbers, refuse
from survbook.core.notation import parse_times
from survbook.core.results import Result, SmallSampleWarning
from survbook.core.risk import TIE, Ordered

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Sample(Result):
    """Times to failure, some of them right-censored.

    Parameters
    ----------
    time
        Shape ``(n,)``, or ``(replicates, n)`` for a batch. Durations become days.
    event
        1 or True for a failure, 0 or False for a censored time. Without it, all are failures.
    group
        One label for each of the n subjects. The samples of a batch share their labels.
    entry
        For subjects who arrive late, the time from which each was watched, shaped as `time`. A
        subject is at risk at t if entry < t <= time. Entry must tell nothing about the lifetime
        that is left. A method that cannot allow for late entry refuses such a sample.

    Examples
    --------
    >>> Sample([6, 6, 7, 9], [1, 0, 1, 0])
    Sample(n=4, failures=2)
    """

    time: Array
    event: Array
    group: Array | None
    entry: Array | None = None

    def __init__(
        self, time: Any, event: Any = None, group: Any = None, *, entry: Any = None
    ) -> None:
        check_aligned(time=time, event=event, group=group, entry=entry)
        time = _time(time)
        event = np.ones(time.shape, bool) if event is None else _event(event, time.shape)
        group = None if group is None else group_labels(group, time.shape[-1])
        entry = None if entry is None else _entry(entry, time)
        for name, array in {"time": time, "event": event, "group": group, "entry": entry}.items():
            if array is not None:
                array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def parse(cls, text: str) -> Sample:
        """Read times separated by commas or spaces, where ``+`` or ``*`` marks a censored one.

        >>> Sample.parse("6, 6+, 7, 9+").event.tolist()
        [True, False, True, False]
        """
        return cls(*parse_times(text))

    @classmethod
    def combine(cls, groups: Mapping[Any, Sample]) -> Sample:
        """One sample from ``{label: Sample}``: the reverse of `split`."""
        parts = [as_sample(part, entry=True) for part in groups.values()]
        if len({part.time.shape[:-1] for part in parts}) != 1:
            raise ValueError("combine needs one or more samples with the same number of replicates")
        entry = None
        if any(part.entry is not None for part in parts):
            starts = [0 * part.time if part.entry is None else part.entry for part in parts]
            entry = np.concatenate(starts, axis=-1)
        return cls(
            np.concatenate([part.time for part in parts], axis=-1),
            np.concatenate([part.event for part in parts], axis=-1),
            np.repeat(np.fromiter(groups, dtype=object), [part.n for part in parts]),
            entry=entry,
        )

    @property
    def n(self) -> int:
        """The number of subjects in each sample."""
        return self.time.shape[-1]

    @property
    def is_batch(self) -> bool:
        """Whether `time` has a leading axis of replicates."""
        return self.time.ndim == 2

    @property
    def failures(self) -> Values:
        """The number of failures."""
        return self.event.sum(axis=-1)

    @property
    def exposure(self) -> Values:
        """The total time on test."""
        return (self.time if self.entry is None else self.time - self.entry).sum(axis=-1)

    @property
    def start(self) -> Values:
        """The first entry, or 0. A curve estimates survival given survival to this time."""
        return (np.zeros(self.time.shape[:-1]) if self.entry is None else self.entry.min(-1))[()]

    @cached_property
    def ordered(self) -> Ordered:
        """The observations in time order, with their risk counts."""
        return Ordered.of(self.time, self.event, self.entry)

    @cached_property
    def members(self) -> dict[Hashable, Array]:
        """For each label, in order of first appearance, a mask of the subjects who carry it."""
        if self.group is None:
            raise ValueError("this sample has no groups: pass group= to Sample")
        return group_masks(self.group)

    def split(self) -> dict[Hashable, Sample]:
        """``{label: Sample}``, in order of first appearance."""
        return {label: self._part((..., mask), group=None) for label, mask in self.members.items()}

    def _part(self, index: Any, **changed: Any) -> Sample:
        """Some subjects or replicates. All that is not `changed` comes along."""
        parts = {"time": self.time, "event": self.event, "entry": self.entry, "group": self.group}
        kept = {k: v[index] for k, v in parts.items() if v is not None and k not in changed}
        return Sample(**kept, **changed)

    def given(self, start: Any) -> Sample:
        """Those who outlive `start`, watched from then at the earliest.

        A curve of the result estimates survival given survival to `start`. If nobody is under
        observation then, it can only begin at the next entry, and a `SmallSampleWarning` says so.
        A fit still describes the whole lifetime, from the part of it that is left in view.

        >>> Sample([3, 5, 8], entry=[0, 1, 6]).given(4).entry.tolist()
        [4.0, 6.0]
        """
        start = as_times(start, "start")
        if start.ndim:
            raise ValueError("start must be one time")
        alive = single(self, "given", entry=True).time * (1 - TIE) > start
        if not alive.any():
            raise ValueError(f"nobody is known to outlive {start:g}")
        entry = np.maximum(0 * self.time if self.entry is None else self.entry, start)[alive]
        if entry.min() * (1 - TIE) > start:
            warnings.warn(
                f"nobody is under observation at {start:g}, so a curve will be of survival given "
                f"survival to the next entry, at {entry.min():g}",
                SmallSampleWarning,
                stacklevel=2,
            )
        return self._part(alive, entry=entry)

    def replicate(self, index: int) -> Sample:
        """One sample of a batch."""
        if not self.is_batch:
            raise ValueError("this is one sample, not a batch")
        return self._part(index, group=self.group)

    def to_frame(self) -> pd.DataFrame:
        """One row for each subject, in the order given."""
        import pandas as pd

        single(self, "to_frame", entry=True)
        columns = {"entry": self.entry, "time": self.time, "event": self.event, "group": self.group}
        return pd.DataFrame({name: data for name, data in columns.items() if data is not None})

    def _summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {"replicates": len(self.time)} if self.is_batch else {}
        summary |= {"n": self.n, "failures": self.failures}
        if self.entry is not None:
            summary["late_entries"] = (self.entry > 0).sum(axis=-1)
        if self.group is not None:
            labels = list(dict.fromkeys(self.group.tolist()))
            summary["groups"] = labels if len(labels) <= 10 else len(labels)
        return summary


def as_sample(sample: Any, what: str = "this method", *, entry: bool = False) -> Sample:
    """The argument itself, once it is known to be a Sample.

    Late entry is refused unless the caller says that it handles `entry`, so none can ignore it.
    """
    if not isinstance(sample, Sample):
        kind = type(sample).__name__
        instead = ": use turnbull or fit for those" if kind == "Inspections" else ""
        raise ValueError(f"expected Sample(time, event), not {kind}{instead}")
    if sample.entry is not None and not entry:
        raise ValueError(f"{what} does not allow for late entry, and the sample has entry times")
    return sample


def single(sample: Any, what: str, *, entry: bool = False) -> Sample:
    """The argument itself, once it is known to be one Sample and not a batch."""
    refuse_batch(as_sample(sample, what, entry=entry), what)
    return sample


def refuse_batch(data: Any, what: str) -> None:
    """Raise if a Sample or Inspections is a batch."""
    if data.is_batch:
        raise ValueError(f"{what} takes one sample, not a batch: pick one with .replicate(i)")


def check_aligned(**columns: Any) -> None:
    """Refuse pandas columns whose rows may not belong together."""
    indexed = [
        (name, column.index)
        for name, column in columns.items()
        if hasattr(getattr(column, "index", None), "equals")
    ]
    for name, index in indexed[1:]:
        if len(index) == len(indexed[0][1]) and not index.equals(indexed[0][1]):
            raise ValueError(
                f"{indexed[0][0]} and {name} have different indexes, so their rows may not "
                "belong together: align them, or pass .to_numpy() to pair them by position"
            )


def _time(values: Any) -> Array:
    if hasattr(values, "columns"):
        raise ValueError("time is a DataFrame: pass one column, or use read_sample(frame)")
    time = as_times(values, "time")
    if time.ndim not in (1, 2):
        raise ValueError(f"time must have shape (n,) or (replicates, n), not {time.shape}")
    if time.size == 0:
        raise ValueError("the sample is empty: it needs at least one time")
    refuse(np.isinf(time), "time has infinite values; censor them at the last time seen")
    return time


def _event(values: Any, shape: tuple[int, ...]) -> Array:
    if getattr(values, "dtype", None) == np.bool_ and not np.ma.is_masked(values):
        event = np.array(values)
    else:
        array = np.asanyarray(values)
        if array.dtype.kind in "US" or (
            array.dtype == object and any(isinstance(item, str) for item in array.flat)
        ):
            raise ValueError("event must be 0/1 or boolean, not text: try status == 'dead'")
        coded = numbers(array.astype(np.int8) if array.dtype == bool else array, "event")
        event = coded == 1
        if (other := ~event & (coded != 0)).any():
            refuse(other, f"event must be 0/1 or boolean (1 = failure); found {coded[other][0]:g}")
    if event.shape != shape:
        raise ValueError(f"time and event differ in length: shapes {shape} and {event.shape}")
    return event


def _entry(values: Any, time: Array) -> Array:
    entry = as_times(values, "entry")
    if entry.shape != time.shape:
        raise ValueError(f"time and entry differ in length: shapes {time.shape} and {entry.shape}")
    refuse(entry >= time * (1 - TIE), "entry must come before the subject's own time")
    return entry


def group_masks(group: Array) -> dict[Hashable, Array]:
    """For each label, in order of first appearance, a mask of those who carry it."""
    members: dict[Hashable, Array] = {}
    left = np.ones(len(group), bool)
    while left.any():
        # Each label costs a pass and a mask, which a column of identifiers would exhaust.
        if len(members) == 8 and (k := len(set(group.tolist()))) > max(256, 10**8 / len(group)):
            raise ValueError(f"group has {k:,} distinct labels: is it a column of identifiers?")
        first = group[[left.argmax()]]
        members[first.item()] = mask = group == first
        left &= ~mask
    return members


def group_labels(values: Any, n: int) -> Array:
    """One label for each of n subjects, none of them missing."""
    if np.ma.is_masked(values):
        raise ValueError("group has missing (masked) values")
    # A list stays as objects, or NumPy would merge the labels 1 and "1", and turn NaN into "nan".
    group = np.array(values, dtype=None if hasattr(values, "dtype") else object)
    if group.shape != (n,):
        raise ValueError(f"time and group differ in length: {n} subjects, but shape {group.shape}")
    if group.dtype != object:
        refuse(group != group, "group has missing values")
    elif any(map(is_missing, set(group))):
        refuse(np.array([is_missing(label) for label in group]), "group has missing values")
    return group
