"""The two random curves behind the beta product interval of Fay, Brittain and Proschan (2013).

The upper curve U has a Beta(r, 1) factor for each failure with r at risk. The lower curve is
U times Beta(k, 1), as if one of the k subjects who vouch for the curve were about to fail.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from survbook.core.arguments import Array, Values
from survbook.core.risk import TIE, Ordered, pick, running_sum


class BetaVariable(NamedTuple):
    """A variable on [0, 1], taken to be beta. With no variance it is the constant `mean`."""

    mean: Array
    variance: Array

    @property
    def shapes(self) -> tuple[Array, Array]:
        """The a and b of the beta distribution with these moments; NaN for a constant."""
        total = self.mean * (1 - self.mean) / np.where(self.variance > 0, self.variance, np.nan) - 1
        return total * self.mean, total * (1 - self.mean)

    def quantile(self, q: Values) -> Array:
        """The `q` quantile. There is one `q` for all the variables, or one for each."""
        from scipy.special import betaincinv

        if np.ndim(q):
            return np.where(self.variance > 0, betaincinv(*self.shapes, q), self.mean)
        quantile, varies = np.array(self.mean), np.asarray(self.variance > 0)
        # The inverse is slow, and the small samples of a batch repeat the same few moments.
        both, back = np.unique(quantile[varies] + 1j * self.variance[varies], return_inverse=True)
        quantile[varies] = betaincinv(*BetaVariable(both.real, both.imag).shapes, q)[back]
        return quantile


def least_watched(ordered: Ordered) -> Array:
    """After each rank, the least number so far known to be alive and under observation.

    Without late entry the count only falls, so it is the number left.
    """
    gone = np.arange(ordered.n + 1.0)
    if ordered.entry is None:
        return ordered.n - gone
    first = (ordered.entry * (1 - TIE) <= ordered.entry[..., :1]).sum(axis=-1, keepdims=True)
    # One who enters at a failure time is too late for it, but takes over from one censored then.
    just_after = Ordered(ordered.time * (1 + 2 * TIE), ordered.event, ordered.entry)
    entered = np.where(ordered.event, ordered.entered, just_after.entered)
    return np.minimum.accumulate(np.concatenate([first, entered], axis=-1) - gone, axis=-1)


def rank_seen_alive(ordered: Ordered, t: Any) -> Array:
    """The rank of `t`, less those censored at `t`: they were seen alive then, and still count."""
    before, upto = ordered.rank(t, "left"), ordered.rank(t)
    if (before == upto).all():
        return upto
    failed = running_sum(ordered.event)
    return before + (pick(failed, upto) - pick(failed, before)).astype(int)


def _factor(r: Array) -> tuple[Array, Array]:
    """Beta(r, 1) has mean r/(r + 1), and a second moment 1 + 1/(r(r + 2)) times its square."""
    return -np.log1p(1 / r), np.log1p(1 / (r * (r + 2)))


def beta_curves(ordered: Ordered) -> list[tuple[Array, Array]]:
    """For the lower and the upper random curve X, at each rank: log E X and log(E X²/(E X)²)."""
    mean, ratio = (running_sum(ordered.event * term) for term in _factor(ordered.remaining))
    left = least_watched(ordered)
    last_mean, last_ratio = _factor(np.maximum(left, 1))
    return [(mean + np.where(left > 0, last_mean, -np.inf), ratio + last_ratio), (mean, ratio)]


def variables_at_rank(ordered: Ordered, rank: Array) -> list[BetaVariable]:
    """The lower and the upper variable after `rank` observations."""
    variables = []
    for log_mean, log_ratio in beta_curves(ordered):
        mean = np.exp(pick(log_mean, rank))
        variables.append(BetaVariable(mean, mean**2 * np.expm1(pick(log_ratio, rank))))
    return variables


def beta_variables(ordered: Ordered, t: Any) -> list[BetaVariable]:
    """The lower and the upper variable for S(t), shaped as `t` after any axis of the batch."""
    return variables_at_rank(ordered, rank_seen_alive(ordered, t))
