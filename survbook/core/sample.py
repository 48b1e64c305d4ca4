"""Validated right-censored observations: one sample, or a batch of samples of one size."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from survbook.core.arguments import Array, Values, as_times, numbers, refuse
from survbook.core.labels import as_labels, find_label, in_sorted_order, own_order
from survbook.core.notation import parse_times
from survbook.core.risk import TIE, Ordered
from survbook.core.subjects import Subjects, check_aligned, check_shape, named_columns, refuse_batch
from survbook.core.warnings import EmptyStartWarning, warn

NO_CAUSE = np.array(None)


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Sample(Subjects):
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
    covariates
        A data frame, or a mapping from names to columns of numbers or of text, for the
        regressions. In a batch a column has shape ``(n,)`` or ``(replicates, n)``. None may be
        missing. A method that takes no covariates ignores them.
    cause
        A label for the cause of each failure, shaped as a covariate. That of a censored subject is
        ignored, and is stored as None. A method that takes no cause counts every failure.

    Examples
    --------
    >>> Sample([6, 6, 7, 9], [1, 0, 1, 0])
    Sample(n=4, failures=2)
    """

    time: Array
    event: Array
    group: Array | None
    entry: Array | None = None
    covariates: Mapping[str, Array] = field(default_factory=dict)
    cause: Array | None = None

    _COLUMNS = ("entry", "time", "event", "group", "cause")
    #: Every cause that can occur, though a group or one sample of a batch may lack some.
    _causes: ClassVar[tuple[Hashable, ...]] = ()

    def __init__(
        self,
        time: Any,
        event: Any = None,
        group: Any = None,
        *,
        entry: Any = None,
        covariates: Any = None,
        cause: Any = None,
    ) -> None:
        covariates = named_columns(covariates)
        check_aligned(covariates, time=time, event=event, group=group, entry=entry, cause=cause)
        time = _time(time)
        failed = np.ones(time.shape, bool) if event is None else _event(event, time.shape)
        self._store(time=time, event=failed, entry=None if entry is None else _entry(entry, time))
        self._describe(group, covariates)
        cause, causes = (None, ()) if cause is None else _cause(cause, failed)
        if event is None and {0, "0"} & set(causes):
            raise ValueError("a cause of 0 often means censored: say which rows failed with event=")
        self._store(cause=cause, _causes=causes)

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
        if len({(frozenset(part.covariates), part.cause is None) for part in parts}) != 1:
            raise ValueError(
                "combine needs the same covariates in each sample, and causes in all or none"
            )

        def joined(columns: list[Any]) -> Array:
            if len({column.ndim for column in columns}) > 1:
                shapes = (part.time.shape for part in parts)
                columns = list(map(np.broadcast_to, columns, shapes))
            alike = len({column.dtype.kind in "biuf" for column in columns}) == 1
            return np.concatenate(columns, axis=-1, dtype=None if alike else object)

        entry = None
        if any(part.entry is not None for part in parts):
            entry = joined([0 * part.time if part.entry is None else part.entry for part in parts])
        names, levels = parts[0].covariates, dict[str, tuple[Hashable, ...]]()
        whole = cls(
            joined([part.time for part in parts]),
            joined([part.event for part in parts]),
            np.repeat(np.fromiter(groups, dtype=object), [part.n for part in parts]),
            entry=entry,
            covariates={name: joined([part.covariates[name] for part in parts]) for name in names},
            cause=None if parts[0].cause is None else joined([part.cause for part in parts]),
        )
        for name in names:
            if all(name in part._levels for part in parts):
                levels[name] = _union([part._levels[name] for part in parts])
        whole._store(_levels=levels, _causes=_union([part.causes for part in parts]))
        return whole

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.time.shape

    @property
    def causes(self) -> tuple[Hashable, ...]:
        """The causes of failure. A group, or one sample of a batch, keeps those of the whole."""
        return self._causes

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

    def _part(self, subjects: Any = slice(None), rows: Any = slice(None), **changed: Any) -> Sample:
        return super()._part(subjects, rows, **{"_causes": self._causes} | changed)

    def only(self, cause: Any) -> Sample:
        """The same subjects, with failures from any other cause counted as censored.

        Every fit, ratio and regression of the result is about the hazard of this cause. One less
        its Kaplan-Meier curve is not the chance of failing from the cause, and overstates it.

        Parameters
        ----------
        cause
            One label, or a list of those to keep.

        Examples
        --------
        >>> pumps = Sample([3, 5, 8], [1, 1, 0], cause=["seal", "bearing", None])
        >>> pumps.only("seal").event.tolist()
        [True, False, False]
        """
        if self.cause is None:
            raise ValueError("this sample has no causes: pass cause= to Sample")
        wanted = cause if np.iterable(cause) and not isinstance(cause, str | bytes) else [cause]
        if not (kept := {find_label(label, self.causes, "cause") for label in wanted}):
            raise ValueError(f"name at least one cause; the causes are {list(self.causes)!r:.200}")
        event = np.zeros(self.time.shape, bool)
        for label in kept:
            event |= self.cause == label
        causes = tuple(label for label in self.causes if label in kept)
        return self._part(event=event, cause=np.where(event, self.cause, NO_CAUSE), _causes=causes)

    def given(self, start: Any) -> Sample:
        """Those who outlive `start`, watched from then at the earliest.

        A curve of the result estimates survival given survival to `start`. If nobody is under
        observation then, it can only begin at the next entry, and an `EmptyStartWarning` says so.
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
        if (first := float(entry.min())) * (1 - TIE) > start:
            message = (
                f"nobody is under observation at {start:g}, so a curve will be of survival given "
                f"survival to the next entry, at {first:g}"
            )
            warn(EmptyStartWarning(message, asked=float(start), start=first))
        return self._part(alive, entry=entry)

    def _counts(self) -> dict[str, Any]:
        counts: dict[str, Any] = {"failures": self.failures}
        if self.entry is not None:
            counts["late_entries"] = (self.entry > 0).sum(axis=-1)
        groups = [] if self.group is None else list(dict.fromkeys(self.group.tolist()))
        for name, labels in {"groups": groups, "causes": list(self.causes)}.items():
            if labels:
                counts[name] = labels if len(labels) <= 10 else len(labels)
        return counts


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


def _cause(values: Any, event: Array) -> tuple[Array, tuple[Hashable, ...]]:
    """Each failure's cause, with None for a censored subject; and the causes that there are."""
    labels, missing = as_labels(values, "cause")
    check_shape(labels, "cause", event.shape)
    cause = np.where(event & ~missing, labels, NO_CAUSE)
    seen = set(cause[event].tolist())
    for blank in {label for label in seen if label is None or not str(label).strip()}:
        refuse(event & (cause == blank), "a failure has no cause: it is missing")
    if (declared := own_order(values)) is None:
        return cause, tuple(in_sorted_order(seen))
    # A category that only censored subjects have, such as "alive", is no cause.
    censored = set(labels[~missing].tolist()) - seen
    return cause, tuple(label for label in declared if label not in censored)


def _union(orders: list[tuple[Hashable, ...]]) -> tuple[Hashable, ...]:
    return tuple(dict.fromkeys(label for order in orders for label in order))
