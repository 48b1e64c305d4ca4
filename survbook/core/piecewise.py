"""The piecewise exponential distribution, with the methods of a frozen SciPy distribution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Seed, Values, as_times
from survbook.core.risk import running_sum


@dataclass(frozen=True)
class PiecewiseExponential:
    """A hazard of ``rates[0]`` up to ``breaks[0]``, then ``rates[1]``, and so on.

    There is one more rate than there are breaks. It serves as a lifetime or as censoring.

    >>> float(PiecewiseExponential([1], [0.5, 2]).cumulative_hazard(2))
    2.5
    """

    breaks: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        breaks = np.ravel(as_times(self.breaks, "breaks"))
        rates = np.ravel(as_times(self.rates, "rates"))
        if len(rates) != len(breaks) + 1:
            raise ValueError(f"{len(breaks)} breaks need {len(breaks) + 1} rates, not {len(rates)}")
        if not np.isfinite([*breaks, *rates]).all() or (np.diff(breaks, prepend=0) <= 0).any():
            raise ValueError("breaks must be positive and increasing, and breaks and rates finite")
        object.__setattr__(self, "breaks", tuple(breaks.tolist()))
        object.__setattr__(self, "rates", tuple(rates.tolist()))

    def _pieces(self) -> tuple[Array, Array, Array]:
        """Each piece's start, rate, and cumulative hazard at its start."""
        starts, rates = np.array([0.0, *self.breaks]), np.array(self.rates)
        return starts, rates, running_sum(rates[:-1] * np.diff(starts))

    def hazard(self, t: Any) -> Values:
        """The hazard at `t`; at a break, that of the piece which ends there."""
        return np.array(self.rates)[np.searchsorted(self.breaks, t)] * (np.asarray(t) >= 0)

    def cumulative_hazard(self, t: Any) -> Values:
        """The integral of the hazard up to `t`."""
        starts, rates, totals = self._pieces()
        piece = np.searchsorted(self.breaks, t)
        elapsed = np.where(rates[piece] > 0, np.maximum(t, 0) - starts[piece], 0)
        return totals[piece] + rates[piece] * elapsed

    def logsf(self, t: Any) -> Values:
        """log P(T > t)."""
        return -self.cumulative_hazard(t)

    def sf(self, t: Any) -> Values:
        """P(T > t)."""
        return np.exp(self.logsf(t))

    def cdf(self, t: Any) -> Values:
        """P(T <= t)."""
        return -np.expm1(self.logsf(t))

    def pdf(self, t: Any) -> Values:
        """The density."""
        return self.hazard(t) * self.sf(t)

    def _time_at(self, total: Any) -> Values:
        starts, rates, totals = self._pieces()
        piece = np.searchsorted(totals[1:], total)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(total == 0, 0, starts[piece] + (total - totals[piece]) / rates[piece])[
                ()
            ]

    def isf(self, q: Any) -> Values:
        """The time at which the survivor function falls to `q`."""
        with np.errstate(divide="ignore"):
            return self._time_at(-np.log(q))

    def ppf(self, q: Any) -> Values:
        """The `q` quantile."""
        with np.errstate(divide="ignore"):
            return self._time_at(-np.log1p(-np.asarray(q)))

    def rvs(self, size: Any = None, random_state: Seed = None) -> Values:
        """Random times; some are infinite if the last rate is 0."""
        return self._time_at(np.random.default_rng(random_state).standard_exponential(size))

    def support(self) -> tuple[float, float]:
        """The range of the times."""
        return 0.0, np.inf
