"""Failures that are seen only at inspections, and so are known only to lie between two times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from survbook.core.arguments import Array, as_times, refuse
from survbook.core.results import Result
from survbook.core.sample import check_aligned, group_labels


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Inspections(Result):
    """Units that each failed in (`low`, `high`].

    Parameters
    ----------
    low
        The last time at which the unit was seen sound, or 0. Shape ``(n,)``, or
        ``(replicates, n)`` for a batch.
    high
        The first time at which it was seen failed: inf if it never was, and equal to `low` if
        the time of failure is known exactly.
    group
        One label for each of the n units.

    Examples
    --------
    >>> Inspections([0, 2, 4, 3], [2, 4, np.inf, 3])
    Inspections(n=4, exact=1, left_censored=1, interval_censored=1, right_censored=1)
    """

    low: Array
    high: Array
    group: Array | None

    def __init__(self, low: Any, high: Any, group: Any = None) -> None:
        check_aligned(low=low, high=high, group=group)
        low, high = as_times(low, "low"), as_times(high, "high")
        if low.shape != high.shape:
            raise ValueError(f"low and high differ in length: shapes {low.shape} and {high.shape}")
        if low.ndim not in (1, 2) or not low.size:
            raise ValueError(f"low must have shape (n,) or (replicates, n), not {low.shape}")
        refuse(np.isinf(low), "low has infinite values")
        refuse(high < low, "high must not be below low")
        group = None if group is None else group_labels(group, low.shape[-1])
        for name, array in {"low": low, "high": high, "group": group}.items():
            if array is not None:
                array.flags.writeable = False
            object.__setattr__(self, name, array)

    @property
    def n(self) -> int:
        """The number of units in each sample."""
        return self.low.shape[-1]

    @property
    def is_batch(self) -> bool:
        """Whether the bounds have a leading axis of replicates."""
        return self.low.ndim == 2

    def _summary(self) -> dict[str, Any]:
        exact, right = self.low == self.high, np.isinf(self.high)
        between = ~exact & ~right
        kinds = {
            "exact": exact,
            "left_censored": between & (self.low == 0),
            "interval_censored": between & (self.low > 0),
            "right_censored": right,
        }
        return {"n": self.n} | {name: mask.sum(axis=-1) for name, mask in kinds.items()}
