"""Cox's partial likelihood for two groups, with Efron's rule for ties, and Wald's interval."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from survbook.core.arguments import Array
from survbook.core.roots import root
from survbook.groups.tables import Tables, places, totals


@dataclass(frozen=True, eq=False)
class Cox:
    """The log hazard ratio of each sample, and its standard error. Both can be infinite."""

    estimate: Array
    standard_error: Array

    @classmethod
    def of(cls, tables: Tables) -> Cox:
        """Fit samples that have at least one table each."""
        first, second = tables.total(tables.failing)
        finite = (first > 0) & (second > 0)
        estimate, error = np.where(first > 0, np.inf, -np.inf), np.full(len(first), np.inf)
        first, second = first[finite], second[finite]
        odds, lengths = _odds(tables.select(finite)), (first + second).astype(int)

        def score(log_ratio: Array, rows: Array) -> tuple[Array, Array]:
            """The first group's expected failures less those observed, and their variance."""
            kept = np.isin(np.arange(len(lengths)), rows)
            terms = odds if kept.all() else odds[kept.repeat(lengths)]
            chance = np.exp(log_ratio).repeat(lengths[rows])
            chance /= chance + terms
            expected = totals(chance, lengths[rows])
            return expected - first[rows], totals(chance * (1 - chance), lengths[rows])

        # The search starts from the ratio of observed over expected failures in the two groups.
        rows = np.arange(len(first))
        excess, _ = score(np.zeros(len(rows)), rows)
        estimate[finite] = root(score, np.log1p(-excess / second) - np.log1p(excess / first))
        error[finite] = score(estimate[finite], rows)[1] ** -0.5
        return cls(estimate, error)

    def pvalues(self) -> tuple[Array, Array]:
        """Against a ratio above 1, and below. As an estimate grows without bound, z falls to 0."""
        z = np.nan_to_num(self.estimate) / self.standard_error
        return ndtr(-z), ndtr(z)

    def limit(self, tail: float, side: int) -> Array:
        """The lower (side -1) or upper (side 1) limit for the log ratio."""
        finite = np.isfinite(self.estimate)
        margin = -ndtri(tail) * np.where(finite, self.standard_error, 0)
        return np.where(finite, self.estimate + side * margin, side * np.inf)


def _odds(tables: Tables) -> Array:
    """For each failure, the second group's number at risk over the first's.

    Efron's rule: at failure j of d that tie, counting from 0, a share j/d of each has left.
    """
    at_risk, d = tables.at_risk, tables.failing.sum(axis=0)
    if (d == 1).all():
        return at_risk[1] / at_risk[0]
    gone = places(d) / d.repeat(d)
    first, second = (
        r.repeat(d) - gone * f.repeat(d) for r, f in zip(at_risk, tables.failing, strict=True)
    )
    return second / first
