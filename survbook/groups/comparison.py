"""What comparisons of two groups share: an estimate, with a test and an interval that agree."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from survbook.core.arguments import Array, Values, choose, probability
from survbook.core.results import Interval, Result

#: The shares of the error that each alternative gives to the lower and the upper limit.
SHARES = {"two-sided": (0.5, 0.5), "greater": (1.0, 0.0), "less": (0.0, 1.0)}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """The first of `groups` against the second. `pvalue` is for no difference between them."""

    value: Values
    pvalue: Values
    method: Any
    groups: tuple[Hashable, Hashable]
    alternative: str

    _range: ClassVar[tuple[float, float]]

    @property
    def assumption(self) -> str:
        """What the estimate, the interval and the p-value take for granted."""
        raise NotImplementedError

    def _limit(self, tail: float, side: int) -> Array:
        """The lower (side -1) or upper (side 1) limit, which errs with chance `tail`."""
        raise NotImplementedError

    def confidence_interval(
        self, confidence_level: float = 0.95, *, alternative: str | None = None
    ) -> Interval:
        """The values that the test does not reject.

        `alternative` is the test's, unless given. ``"greater"`` gives a lower bound, with the other
        end at the edge of the range, and ``"less"`` an upper bound.
        """
        error = min(1 - probability(confidence_level), 1 - 1e-12)
        name = self.alternative if alternative is None else alternative
        ends = zip(choose(SHARES, name, "alternative"), (-1, 1), self._range, strict=True)
        limits = (self._limit(error * share, side) if share else edge for share, side, edge in ends)
        return Interval(*(np.where(np.isnan(self.value), np.nan, end)[()] for end in limits))

    def _summary(self) -> dict[str, Any]:
        return {
            k: v for k, v in super()._summary().items() if k != "alternative" or v != "two-sided"
        }


def pvalue(greater: Array, less: Array, alternative: str) -> Array:
    """One of the one-sided p-values, or twice the smaller."""
    both = 2 * np.minimum(greater, less)
    return np.minimum({"greater": greater, "less": less, "two-sided": both}[alternative], 1)


def root(equation: Callable[[Array, Array], tuple[Array, Array]], start: Array) -> Array:
    """Where increasing functions cross 0, by Newton's method within a shrinking bracket.

    ``equation(x, rows)`` gives the values and slopes of those that are not yet solved. Each should
    vary on a scale of about 1.
    """
    found, rows = np.array(start, float), np.arange(len(start))
    x, low, high = found.copy(), np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    for turn in range(200):
        if not rows.size:
            return found
        with np.errstate(all="ignore"):
            value, slope = equation(x, rows)
            low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
            step = -np.sign(value) * np.fmin(np.abs(value / slope), 2 + turn)
            # A Newton step this small leaves an error of about its square.
            going = np.abs(step) > 1e-6
            strays = going & ((x + step <= low) | (x + step >= high))
            found[rows] = x = np.where(strays, (low + high) / 2, x + step)
        going &= high - low > 1e-12
        x, low, high, rows = x[going], low[going], high[going], rows[going]
    raise ArithmeticError("the search for a confidence limit did not converge")
