"""Validated right-censored observations: one sample, or a batch of samples of one size."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.arguments import Array, Values, as_times, is_missing, numbers, refuse
from survbook.results import Result
from survbook.risk import Ordered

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

    Examples
    --------
    >>> Sample([6, 6, 7, 9], [1, 0, 1, 0])
    Sample(n=4, failures=2)
    """

    time: Array
    event: Array
    group: Array | None

    def __init__(self, time: Any, event: Any = None, group: Any = None) -> None:
        _check_aligned(time=time, event=event, group=group)
        time = _time(time)
        event = np.ones(time.shape, bool) if event is None else _event(event, time.shape)
        group = None if group is None else _group(group, time.shape[-1])
        for name, array in {"time": time, "event": event, "group": group}.items():
            if array is not None:
                array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def parse(cls, text: str) -> Sample:
        """Read times separated by commas or spaces, where ``+`` or ``*`` marks a censored one.

        >>> Sample.parse("6, 6+, 7, 9+").event.tolist()
        [True, False, True, False]
        """
        if not isinstance(text, str):
            raise ValueError(f"parse takes text such as '6, 6+, 7', not {type(text).__name__}")
        time: list[float] = []
        event: list[bool] = []
        for token in re.split(r"\s*[,;]\s*|\s+", text.strip().rstrip(",;")) if text.strip() else []:
            match = re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([+*⁺]?)", token)
            if not match:
                raise ValueError(
                    f"entry {len(time) + 1} is {repr(token) if token else 'missing'}: "
                    "write a time as 6, or as 6+ if it is censored"
                )
            time.append(float(match[1]))
            event.append(not match[2])
        return cls(time, event)

    @classmethod
    def combine(cls, groups: Mapping[Any, Sample]) -> Sample:
        """One sample from ``{label: Sample}``: the reverse of `split`."""
        parts = [as_sample(part) for part in groups.values()]
        if len({part.time.shape[:-1] for part in parts}) != 1:
            raise ValueError("combine needs one or more samples with the same number of replicates")
        return cls(
            np.concatenate([part.time for part in parts], axis=-1),
            np.concatenate([part.event for part in parts], axis=-1),
            np.repeat(np.fromiter(groups, dtype=object), [part.n for part in parts]),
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
        return self.time.sum(axis=-1)

    @cached_property
    def ordered(self) -> Ordered:
        """The observations in time order, with their risk counts."""
        return Ordered.of(self.time, self.event)

    @cached_property
    def members(self) -> dict[Hashable, Array]:
        """For each label, in order of first appearance, a mask of the subjects who carry it."""
        if self.group is None:
            raise ValueError("this sample has no groups: pass group= to Sample")
        members: dict[Hashable, Array] = {}
        left = np.ones(self.n, bool)
        while left.any():
            # Each label costs a pass and a mask, which a column of identifiers would exhaust.
            if len(members) == 8 and (k := len(set(self.group.tolist()))) > max(
                256, 10**8 / self.n
            ):
                raise ValueError(f"group has {k:,} distinct labels: is it a column of identifiers?")
            first = self.group[[left.argmax()]]
            members[first.item()] = mask = self.group == first
            left &= ~mask
        return members

    def split(self) -> dict[Hashable, Sample]:
        """``{label: Sample}``, in order of first appearance."""
        return {
            label: Sample(self.time[..., mask], self.event[..., mask])
            for label, mask in self.members.items()
        }

    def replicate(self, index: int) -> Sample:
        """One sample of a batch."""
        if not self.is_batch:
            raise ValueError("this is one sample, not a batch")
        return Sample(self.time[index], self.event[index], self.group)

    def to_frame(self) -> pd.DataFrame:
        """One row for each subject, in the order given."""
        import pandas as pd

        columns = {"time": single(self, "to_frame").time, "event": self.event, "group": self.group}
        return pd.DataFrame({name: data for name, data in columns.items() if data is not None})

    def _summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {"replicates": len(self.time)} if self.is_batch else {}
        summary |= {"n": self.n, "failures": self.failures}
        if self.group is not None:
            labels = list(dict.fromkeys(self.group.tolist()))
            summary["groups"] = labels if len(labels) <= 10 else len(labels)
        return summary


def as_sample(sample: Any) -> Sample:
    """The argument itself, once it is known to be a Sample."""
    if not isinstance(sample, Sample):
        raise ValueError(f"expected Sample(time, event), not {type(sample).__name__}")
    return sample


def single(sample: Any, what: str) -> Sample:
    """The argument itself, once it is known to be one Sample and not a batch."""
    if as_sample(sample).is_batch:
        raise ValueError(f"{what} takes one sample, not a batch: pick one with .replicate(i)")
    return sample


def _check_aligned(**columns: Any) -> None:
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


def _group(values: Any, n: int) -> Array:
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
