"""The batches of one design, each of which can run anywhere and at any time."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from survbook.core.design import Design, Trial
from survbook.core.sample import Sample
from survbook.studies.naming import Along, flatten
from survbook.studies.tally import Tally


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

    @property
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
