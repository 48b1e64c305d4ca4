"""The law of one group's failures, given the risk sets and the total failing at each time.

With r1 and r0 at risk and d failing, the chance that i of them are in the first group is
proportional to C(r1, i) C(r0, d - i) hⁱ at ratio h. Multiplying these polynomials gives the law of
the sum, c[k] hᵏ. It is kept in logs, since the coefficients can span hundreds of decades.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, logit

from survbook.core.arguments import Array
from survbook.core.roots import root
from survbook.groups.tables import Tables, places

#: The work grows as the square of the failures, and past this many in each group it is too slow.
MOST_FAILURES = 5000


@dataclass(frozen=True, eq=False)
class Conditional:
    """The log chances at h = 1 that K is `excess` above the value observed, a column to a sample.

    K counts the failures of the group that has fewer. `sign` is 1 if that is the first group, and
    -1 if not. A tail holds the share `weight` of the observed value.
    """

    log_chances: Array
    excess: Array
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
        # Line the samples up at their observed values. There is always a place below those.
        excess = np.arange(-most - 1, width - observed.min())
        aligned = np.full((len(excess), len(observed)), -np.inf)
        np.put_along_axis(aligned, np.arange(width)[:, None] + most + 1 - observed, law, axis=0)
        return cls(aligned, excess, np.where(flip, -1, 1), weight)

    def _sums(self, terms: Array, log_ratio: Array, samples: Array) -> Array:
        """The means of some functions of K at these ratios, up to a factor for each sample."""
        law = self.log_chances.take(samples, axis=1)
        law += self.excess[:, None] * log_ratio
        law -= law.max(axis=0)
        return terms @ np.exp(np.maximum(law, -700, out=law), out=law)

    @cached_property
    def _start(self) -> tuple[Array, Array]:
        """Whether K could be lower, and roughly the log ratio at which its value is likeliest."""
        below, at, above = self.log_chances[abs(self.excess) <= 1]
        return below > -np.inf, np.where(below > -np.inf, (below - above) / 2, at - above)

    @cached_property
    def estimate(self) -> Array:
        """The log ratio at which the mean of K is the value observed."""
        finite, start = self._start
        samples, powers = np.flatnonzero(finite), self.excess ** np.arange(3.0)[:, None]

        def score(log_ratio: Array, rows: Array) -> tuple[Array, Array]:
            total, first, second = self._sums(powers, log_ratio, samples[rows])
            return first / total, second / total - (first / total) ** 2

        estimate = np.full(len(start), -np.inf)
        estimate[finite] = root(score, start[finite])
        return self.sign * estimate

    def pvalues(self) -> tuple[Array, Array]:
        """Against a ratio above 1, and below."""
        law, excess, weight = np.exp(self.log_chances), self.excess, self.weight
        less, more = (np.heaviside(side * excess, weight) @ law for side in (-1, 1))
        # The law is cut short on the right, which matters only if that is the larger tail.
        more = np.where(less < 0.5, 1 - np.heaviside(-excess, 1 - weight) @ law, more)
        return np.where(self.sign > 0, more, less), np.where(self.sign > 0, less, more)

    def limit(self, tail: float, side: int) -> Array:
        """The lower (side -1) or upper (side 1) limit for the log ratio."""
        lower = self.sign * side < 0
        # Solve for the log odds of the upper tail of K, which are nearly linear in the log ratio.
        target = np.where(lower, 1, -1) * logit(tail)
        weight = np.where(lower, self.weight, 1 - self.weight)
        could_be_lower, start = self._start
        # Otherwise that tail never falls below its share of the observed value.
        finite = np.flatnonzero(could_be_lower | (target > logit(weight)))
        k = self.excess
        terms = np.array([k < 0, k == 0, k > 0, np.minimum(k, 0), np.maximum(k, 0)], float)

        def odds(log_ratio: Array, rows: Array) -> tuple[Array, Array]:
            samples = finite[rows]
            below, at, above, shortfall, surplus = self._sums(terms, log_ratio, samples)
            below, above = below + (1 - weight[samples]) * at, above + weight[samples] * at
            return np.log(above / below) - target[samples], surplus / above - shortfall / below

        limit = np.full(len(start), -np.inf)
        limit[finite] = root(odds, start[finite])
        return self.sign * limit


def _hypergeometric(tables: Tables, flip: Array, width: int) -> Array:
    """Each table's log chances, from its least value on, of shape (terms, tables, samples)."""
    row = np.arange(len(flip)).repeat(tables.lengths)
    own, other = np.where(flip[row], tables.at_risk[::-1], tables.at_risk).astype(int)
    d, terms = tables.failing.sum(axis=0), min(tables.spare.sum(axis=0).max() + 1, width)
    i = np.maximum(d - other, 0) + np.arange(terms)[:, None]
    logs = np.full((terms, tables.lengths.max(), len(flip)), -np.inf)
    logs[0] = 0
    # The logs of 0!, 1!, ..., and then inf, for the negative numbers of an impossible table.
    factorial = np.append(gammaln(np.arange((own + other).max() + 1.0) + 1), np.inf)

    def log_choose(n: Array, k: Array) -> Array:
        k = np.clip(k, -1, n + 1)
        return factorial[n] - factorial[k] - factorial[n - k]

    each = log_choose(own, i) + log_choose(other, d - i) - log_choose(own + other, d)
    logs[:, places(tables.lengths), row] = each
    return logs


def _product(logs: Array, width: int) -> Array:
    """Multiply each sample's polynomials together in pairs, keeping `width` coefficients."""
    # Plain arithmetic is several times as fast, and safe if no product can underflow.
    plain = np.where(logs > -np.inf, logs, 0).min(axis=0).sum(axis=0).min() > -700
    plus, times, zero = (np.add, np.multiply, 0.0) if plain else (np.logaddexp, np.add, -np.inf)
    law = np.exp(logs) if plain else logs
    while (count := law.shape[1]) > 1:
        terms, half = len(law), count // 2
        merged = np.full((min(2 * terms - 1, width), count - half, law.shape[2]), zero)
        merged[:terms, half:] = law[:, 2 * half :]
        for power, coefficient in enumerate(law[:, :half]):
            part = merged[power : power + terms, :half]
            plus(part, times(coefficient, law[: len(part), half : 2 * half]), out=part)
        # Ties differ in size, so the last coefficients may be 0 in every polynomial.
        law = merged[: (merged > zero).any(axis=(1, 2)).sum()]
    with np.errstate(divide="ignore"):
        return np.log(law[:, 0]) if plain else law[:, 0]
