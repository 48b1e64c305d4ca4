"""Failures that are seen only at inspections, and so are known only to lie between two times."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from survbook.core.arguments import Array, as_times, refuse
from survbook.core.risk import TIE
from survbook.core.subjects import Subjects, check_aligned, named_columns


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Inspections(Subjects):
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
    covariates
        As in `Sample`.

    Examples
    --------
    >>> Inspections([0, 2, 4, 3], [2, 4, np.inf, 3])
    Inspections(n=4, exact=1, left_censored=1, interval_censored=1, right_censored=1)
    """

    low: Array
    high: Array
    group: Array | None
    covariates: Mapping[str, Array] = field(default_factory=dict)

    _COLUMNS = ("low", "high", "group")

    def __init__(self, low: Any, high: Any, group: Any = None, *, covariates: Any = None) -> None:
        covariates = named_columns(covariates)
        check_aligned(covariates, low=low, high=high, group=group)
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
        self._store(low=low, high=np.where(high * (1 - TIE) <= low, low, high))
        self._describe(group, covariates)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.low.shape

    def _counts(self) -> dict[str, Any]:
        exact, right = self.low == self.high, np.isinf(self.high)
        between = ~exact & ~right
        kinds = {
            "exact": exact,
            "left_censored": between & (self.low == 0),
            "interval_censored": between & (self.low > 0),
            "right_censored": right,
        }
        return {name: mask.sum(axis=-1) for name, mask in kinds.items()}


def _bound(values: Any, name: str, blank: str) -> Array:
    try:
        return as_times(values, name)
    except ValueError as error:
        if "missing" not in str(error):
            raise
        raise ValueError(f"{error}: write {blank}") from None
