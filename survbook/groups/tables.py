"""The two-by-two tables, one for each failure time, on which a hazard ratio rests."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survbook.core.arguments import Array
from survbook.core.risk_by_group import RiskByGroup


@dataclass(frozen=True, eq=False)
class Tables:
    """Those at risk and failing, of shape (2, tables), at the times when both groups are at risk.

    The samples of a batch lie end to end, and `lengths` is the number of tables in each.
    """

    at_risk: Array
    failing: Array
    lengths: Array

    @classmethod
    def of(cls, risk: RiskByGroup) -> Tables:
        row, at_risk, failing = risk.tables()
        both = at_risk.all(axis=0)
        lengths = np.bincount(row[both], minlength=len(risk.event))
        return cls(at_risk.compress(both, axis=1), failing.compress(both, axis=1), lengths)

    def select(self, samples: Array) -> Tables:
        """The tables of the samples in a mask."""
        if samples.all():
            return self
        kept = samples.repeat(self.lengths)
        return Tables(self.at_risk[:, kept], self.failing[:, kept], self.lengths[samples])

    def total(self, terms: Array) -> Array:
        """Each sample's sum of one term for each table."""
        return totals(terms, self.lengths)

    @cached_property
    def spare(self) -> Array:
        """Each group's failures that could have fallen to the other: all of them, but for ties."""
        return np.minimum(self.failing, (self.at_risk - self.failing)[::-1])


def totals(terms: Array, lengths: Array) -> Array:
    """The sums over runs of these lengths, along the last axis."""
    sums, some = np.zeros((*terms.shape[:-1], len(lengths))), lengths > 0
    sums[..., some] = np.add.reduceat(terms, (lengths.cumsum() - lengths)[some], axis=-1)
    return sums


def places(lengths: Array) -> Array:
    """0, 1, 2, ... within each of the runs of these lengths."""
    return np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)
