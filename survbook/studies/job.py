"""The batches of one design, each of which can run anywhere, and the names of their results."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from survbook.core.design import Design, Trial
from survbook.core.sample import Sample
from survbook.studies.tally import Tally

#: ``{axis: labels}`` for the last axis of each array, or None.
Along: TypeAlias = Mapping[str, Any] | None


@dataclass(frozen=True)
class Job:
    """A design, a statistic, and how many samples to give it at a time."""

    key: str
    label: Hashable
    design: Design | Trial
    statistic: Callable[..., Any]
    replicates: int
    batch_size: int
    entropy: Any
    place: dict[str, Any]
    along: Along

    @property
    def batches(self) -> int:
        return -(-self.replicates // self.batch_size)

    def size(self, batch: int) -> int:
        """The samples in a batch. One beyond the last is as large as the first."""
        before = batch * self.batch_size if batch < self.batches else 0
        return min(self.batch_size, self.replicates - before)

    def samples(self, batches: int) -> int:
        """The samples in the first so many batches."""
        beyond = max(0, batches - self.batches)
        return min(batches * self.batch_size, self.replicates) + beyond * self.size(0)

    def stream(self, batch: int) -> np.random.Generator:
        # The stream depends on the seed, the label and the batch: never on the other designs,
        # or on which worker runs it.
        name = int.from_bytes(hashlib.sha256(self.key.encode()).digest()[:8], "big")
        return np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(name, batch)))

    @cached_property
    def wanted(self) -> list[str]:
        """The statistic's parameters, after the first, that have no value of their own."""
        parameters = list(inspect.signature(self.statistic).parameters.values())[1:]
        return [p.name for p in parameters if p.default is p.empty or p.default is None]

    def values(self, sample: Sample, rng: np.random.Generator) -> Any:
        """What the statistic returns, with its names on one level."""
        offered = self.place | {"rng": rng, "design": self.design, "label": self.label}
        values = self.statistic(sample, **{k: offered[k] for k in self.wanted if k in offered})
        nested = isinstance(values, Mapping) and any(
            isinstance(v, Mapping) for v in values.values()
        )
        if nested or self.along is not None:
            values = {k[0] if len(k) == 1 else k: v for k, v in flatten(values, self.along)}
        return values

    def run(self, batch: int) -> tuple[str, int, Tally]:
        rng, size = self.stream(batch), self.size(batch)
        return self.key, batch, Tally.of(self.values(self.design.draw(size, rng), rng), size)


def flatten(found: Any, along: Along = None) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Each value of a nested mapping, with its names; given `along`, each of its columns."""
    if isinstance(found, Mapping):
        for name, inner in found.items():
            for names, value in flatten(inner, along):
                yield (*(name if isinstance(name, tuple) else (name,)), *names), value
    elif along is None:
        yield (), found
    else:
        if not isinstance(along, Mapping) or len(along) != 1:
            raise ValueError("along names one axis and its labels, as in along={'t': [1, 2]}")
        ((axis, labels),) = along.items()
        if np.shape(found)[-1:] != (len(labels),):
            raise ValueError(
                f"each result needs one column for each of the {len(labels)} labels of {axis}, "
                f"but one has shape {np.shape(found)}"
            )
        for column, label in enumerate(labels):
            label = label.item() if isinstance(label, np.generic) else label
            yield (label,), np.asanyarray(found)[..., column]


def name_axes(
    outer: Sequence[str], names: Sequence[str], along: Along, keys: Collection[tuple[Any, ...]]
) -> tuple[str, ...]:
    """A table's axes: those of the grid, then one for each level of names, then `along`."""
    last = tuple(along or ())
    levels = {len(key) - len(outer) - len(last) for key in keys}
    if levels == {1} and not names:
        names = ["quantity"]
    if levels - {len(names)}:
        raise ValueError(
            f"the results have {' or '.join(map(str, sorted(levels)))} levels of names: give "
            f"all the same number, and table() an axis name for each level, not {list(names)}"
        )
    return (*outer, *names, *last)
