"""The law of one group's failures, given the risk sets and the total failing at each time.

With r1 and r0 at risk and d failing, the chance that i of them are in the first group is
proportional to C(r1, i) C(r0, d - i) hⁱ at ratio h. Multiplying these polynomials gives the law of
the sum, c[k] hᵏ. All is done in logs, since the coefficients span hundreds of decades.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, logit

from survbook.core.arguments import Array
from survbook.groups.comparison import root
from survbook.groups.tables import Tables, places

#: The work grows as the square of the failures, and past this many in each group it is too slow.
MOST_FAILURES = 5000


@dataclass(frozen=True, eq=False)
class Conditional:
    """For each sample, log P(K = k) at h = 1, and the K observed.

    K counts the failures of the group that has fewer, above the least that ties allow. `sign` is 1
    if that is the first group and -1 if not. A tail holds the share `weight` of the observed value.
    """

    log_chances: Array
    observed: Array
    sign: Array
    weight: float

    @classmethod
    def of(cls, tables: Tables, weight: float) -> Conditional:
        """The laws of samples in which some failure could have fallen to either group."""
        spare = tables.total(tables.spare)
        observed, flip = spare.min(axis=0).astype(int), spare[1] < spare[0]
        if (most := observed.max()) > MOST_FAILURES:
            raise ValueError(
                f"the conditional hazard ratio is too slow with over {MOST_FAILURES:,} failures "
                'in each group: use method="wald"'
            )
        # K is a sum of independent 0s and 1s, so its tails are lighter than Poisson's. At every
        # limit, whatever the level, values beyond this width have a chance under 1e-12.
        width = min(int(spare.sum(axis=0).max()) + 1, int(most + 16 * most**0.5) + 100)
        law = _product(_hypergeometric(tables, flip, width), width)
        return cls(law, observed, np.where(flip, -1, 1), weight)

    @cached_property
    def _excess(self) -> Array:
        return np.arange(self.log_chances.shape[1]) - self.observed[:, None]

    def _tilted(self, log_ratio: Array, rows: Array) -> tuple[Array, Array]:
        """The law of K at these ratios, up to a factor, and K less its observed value."""
        excess = self._excess[rows]
        law = self.log_chances[rows] + log_ratio[:, None] * excess
        return np.exp(law - law.max(axis=1, keepdims=True)), excess

    @cached_property
    def _start(self) -> Array:
        """Near the ratio at which the observed value is the likeliest."""
        rows, law = np.arange(len(self.observed)), self.log_chances
        below, above = np.maximum(self.observed - 1, 0), self.observed + 1
        return (law[rows, below] - law[rows, above]) / (above - below)

    @cached_property
    def estimate(self) -> Array:
        """The log ratio at which the mean of K is the value observed."""
        finite = np.flatnonzero(self.observed > 0)

        def score(log_ratio: Array, rows: Array) -> tuple[Array, Array]:
            law, excess = self._tilted(log_ratio, finite[rows])
            mean, square = ((law * excess**p).sum(axis=1) / law.sum(axis=1) for p in (1, 2))
            return mean, square - mean**2

        estimate = np.full(len(self.observed), -np.inf)
        estimate[finite] = root(score, self._start[finite])
        return self.sign * estimate

    def pvalues(self) -> tuple[Array, Array]:
        """Against a ratio above 1, and below."""
        law, excess = np.exp(self.log_chances), self._excess
        less, more = ((law * np.heaviside(s * excess, self.weight)).sum(axis=1) for s in (-1, 1))
        # The law is cut short on the right, which matters only if that is the larger tail.
        rest = 1 - (law * np.heaviside(-excess, 1 - self.weight)).sum(axis=1)
        more = np.where(less < 0.5, rest, more)
        return np.where(self.sign > 0, more, less), np.where(self.sign > 0, less, more)

    def limit(self, tail: float, side: int) -> Array:
        """The lower (side -1) or upper (side 1) limit for the log ratio."""
        lower = self.sign * side < 0
        # Solve for the log odds of the upper tail of K, which are nearly linear in the log ratio.
        target = np.where(lower, 1, -1) * logit(tail)
        weight = np.where(lower, self.weight, 1 - self.weight)
        # With no failure, that tail never falls below its share of the observed value.
        finite = np.flatnonzero((self.observed > 0) | (target > logit(weight)))

        def odds(log_ratio: Array, rows: Array) -> tuple[Array, Array]:
            rows = finite[rows]
            law, excess = self._tilted(log_ratio, rows)
            above = np.heaviside(excess, weight[rows, None])
            tails = np.array([law * above, law * (1 - above)])
            mass = tails.sum(axis=2)
            mean = (tails * excess).sum(axis=2) / mass
            return np.log(mass[0] / mass[1]) - target[rows], mean[0] - mean[1]

        limit = np.full(len(self.observed), -np.inf)
        limit[finite] = root(odds, self._start[finite])
        return self.sign * limit


def _log_choose(n: Array, k: Array) -> Array:
    """-inf where k is out of range."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _hypergeometric(tables: Tables, flip: Array, width: int) -> Array:
    """Each table's log chances, from its least value on, of shape (terms, samples, tables)."""
    row = np.arange(len(flip)).repeat(tables.lengths)
    own, other = np.where(flip[row], tables.at_risk[::-1], tables.at_risk)
    d, terms = tables.failing.sum(axis=0), min(tables.spare.sum(axis=0).max() + 1, width)
    i = np.maximum(d - other, 0) + np.arange(terms)[:, None]
    logs = np.full((terms, len(flip), tables.lengths.max()), -np.inf)
    logs[0] = 0
    each = _log_choose(own, i) + _log_choose(other, d - i) - _log_choose(own + other, d)
    logs[:, row, places(tables.lengths)] = each
    return logs


def _product(logs: Array, width: int) -> Array:
    """Multiply each sample's polynomials together in pairs, keeping `width` coefficients."""
    while (count := logs.shape[2]) > 1:
        terms, half = len(logs), count // 2
        left, right = logs[..., :half], logs[..., half : 2 * half]
        merged = np.full((min(2 * terms - 1, width), logs.shape[1], count - half), -np.inf)
        merged[:terms, :, half:] = logs[..., 2 * half :]
        for power, coefficient in enumerate(left):
            part = merged[power : power + terms, :, :half]
            np.logaddexp(part, coefficient + right[: len(part)], out=part)
        # Ties differ in size, so the last coefficients may be 0 in every polynomial.
        logs = merged[: (merged > -np.inf).any(axis=(1, 2)).sum()]
    return np.ascontiguousarray(logs[..., 0].T)
