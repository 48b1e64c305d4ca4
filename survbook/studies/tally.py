"""Running means and variances, which is all that a simulation keeps of its replicates."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from survbook.core.arguments import Array


def plain(key: Any) -> Any:
    """A label or name in built-in types, so that it reads alike under any NumPy and from JSON."""
    if isinstance(key, tuple | list):
        return tuple(map(plain, key))
    if isinstance(key, np.generic):
        return key.item()
    return key if isinstance(key, str | int | float | None) else str(key)


@dataclass(frozen=True, eq=False)
class Tally:
    """For each name: how many values were defined, their sum, and their squared deviations."""

    names: tuple[Hashable, ...]
    count: Array
    total: Array
    squares: Array
    #: What dependence within batches adds to the variance of each mean.
    shared: Array | float = 0.0

    @classmethod
    def of(cls, values: Any, size: int) -> Tally:
        """Summarise what a statistic returned for a batch of `size` samples."""
        if not isinstance(values, Mapping) or not values:
            raise ValueError(f"the statistic must return {{name: array}}, not {values!r:.60}")
        for name, column in values.items():
            if np.shape(column) != (size,) or np.asarray(column).dtype.kind not in "biuf":
                raise ValueError(
                    f"the statistic's {name!r} must hold one number for each of the {size} "
                    f"samples in the batch, not shape {np.shape(column)} of "
                    f"{np.asarray(column).dtype}; reduce over axis=-1"
                )
        columns = values.values()
        table = np.array(
            [np.ma.filled(v * 1.0, np.nan) if np.ma.isMA(v) else v for v in columns], float
        )
        defined = ~np.isnan(table)
        count = defined.sum(axis=1).astype(float)
        with np.errstate(invalid="ignore"):
            total = table.sum(axis=1, where=defined)
            squares = ((table - (total / count)[:, None]) ** 2).sum(axis=1, where=defined)
        return cls(plain(tuple(values)), count, total, squares)

    def __add__(self, other: Tally) -> Tally:
        if other.names != self.names:
            raise ValueError(f"the statistic's names changed from {self.names} to {other.names}")
        count = self.count + other.count
        with np.errstate(invalid="ignore"):
            between = (self.mean - other.mean) ** 2 * self.count * other.count / count
            between = np.where(self.count * other.count > 0, between, 0)
            total = self.total + other.total
        return Tally(self.names, count, total, self.squares + other.squares + between)

    @property
    def mean(self) -> Array:
        with np.errstate(invalid="ignore"):
            return self.total / self.count

    @property
    def mcse(self) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.sqrt(self.squares / (self.count * (self.count - 1)) + self.shared)

    @property
    def round_off(self) -> Array:
        """The squared deviations that round-off alone could give values that are all equal."""
        with np.errstate(over="ignore"):
            return np.nan_to_num(self.count * (1e-10 * self.mean) ** 2, posinf=0)

    def matches(self, other: Tally) -> bool:
        """Equal, up to the rounding of another processor."""
        return self.names == other.names and all(
            np.allclose(mine, theirs, rtol=1e-8, atol=1e-300, equal_nan=True)
            for mine, theirs in [
                (self.count, other.count),
                (self.total, other.total),
                (self.squares + 1e8 * self.round_off, other.squares + 1e8 * self.round_off),
            ]
        )
