"""Failures that are seen only at inspections, and so are known only to lie between two times."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.core.arguments import Array, as_times, refuse
from survbook.core.results import Result
from survbook.core.risk import TIE
from survbook.core.sample import check_aligned, group_labels, group_masks, refuse_batch

if TYPE_CHECKING:
    import pandas as pd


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
        if hasattr(low, "columns") or hasattr(high, "columns"):
            raise ValueError("low and high are one column each, not a DataFrame")
        low = _bound(low, "low", "0 for a unit that was never seen sound")
        high = _bound(high, "high", "inf for a unit that was never seen failed")
        if low.shape != high.shape:
            raise ValueError(f"low and high differ in length: shapes {low.shape} and {high.shape}")
        if low.ndim not in (1, 2) or not low.size:
            raise ValueError(f"low must have shape (n,) or (replicates, n), not {low.shape}")
        refuse(np.isinf(low), "low has infinite values")
        refuse(high < low * (1 - TIE), "high must not be below low")
        high = np.where(high * (1 - TIE) <= low, low, high)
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

    def split(self) -> dict[Hashable, Inspections]:
        """``{label: Inspections}``, in order of first appearance."""
        if self.group is None:
            raise ValueError("these inspections have no groups: pass group= to Inspections")
        masks = group_masks(self.group).items()
        return {label: Inspections(self.low[..., m], self.high[..., m]) for label, m in masks}

    def replicate(self, index: int) -> Inspections:
        """One sample of a batch."""
        if not self.is_batch:
            raise ValueError("this is one sample, not a batch")
        return Inspections(self.low[index], self.high[index], self.group)

    def to_frame(self) -> pd.DataFrame:
        """One row for each unit, in the order given."""
        import pandas as pd

        refuse_batch(self, "to_frame")
        columns = {"low": self.low, "high": self.high, "group": self.group}
        return pd.DataFrame({name: data for name, data in columns.items() if data is not None})

    def _summary(self) -> dict[str, Any]:
        exact, right = self.low == self.high, np.isinf(self.high)
        between = ~exact & ~right
        kinds = {
            "exact": exact,
            "left_censored": between & (self.low == 0),
            "interval_censored": between & (self.low > 0),
            "right_censored": right,
        }
        size = ({"replicates": len(self.low)} if self.is_batch else {}) | {"n": self.n}
        return size | {name: mask.sum(axis=-1) for name, mask in kinds.items()}


def _bound(values: Any, name: str, blank: str) -> Array:
    try:
        return as_times(values, name)
    except ValueError as error:
        if "missing" not in str(error):
            raise
        raise ValueError(f"{error}: write {blank}") from None
