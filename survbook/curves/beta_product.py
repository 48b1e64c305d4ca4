"""The two random curves behind the beta product interval of Fay, Brittain and Proschan (2013).

The upper curve U has a Beta(r, 1) factor for each failure with r at risk. The lower curve is
U times Beta(k, 1), as if one of the k subjects who vouch for the curve were about to fail.

The chance of not having failed from one cause is such a curve, plus all that it has lost to the
other causes. Survival is the case with no other cause. Chapter 15 derives the moments.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from survbook.core.arguments import Array, Values
from survbook.core.risk import TIE, Ordered, latest, pad, pick, running_sum


class BetaVariable(NamedTuple):
    """A variable on [0, 1], taken to be beta. With no variance it is the constant `mean`."""

    mean: Array
    variance: Array

    @property
    def shapes(self) -> tuple[Array, Array]:
        """The a and b of the beta distribution with these moments; NaN for a constant."""
        total = self.mean * (1 - self.mean) / np.where(self.variance > 0, self.variance, np.nan) - 1
        return total * self.mean, total * (1 - self.mean)

    @property
    def complement(self) -> BetaVariable:
        """One less the variable."""
        return BetaVariable(1 - self.mean, self.variance)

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


def _watched(ordered: Ordered) -> Array:
    """After each rank, the number known to be alive and under observation."""
    gone = np.arange(ordered.n + 1.0)
    if ordered.entry is None:
        return ordered.n - gone
    first = (ordered.entry * (1 - TIE) <= ordered.entry[..., :1]).sum(axis=-1, keepdims=True)
    # One who enters at a failure time is too late for it, but takes over from one censored then.
    just_after = Ordered(ordered.time * (1 + 2 * TIE), ordered.event, ordered.entry)
    entered = np.where(ordered.event, ordered.entered, just_after.entered)
    return np.concatenate([first, entered], axis=-1) - gone


def least_watched(ordered: Ordered) -> Array:
    """After each rank, the least number so far known to be alive and under observation.

    Without late entry the count only falls, so it is the number left.
    """
    watched = _watched(ordered)
    return watched if ordered.entry is None else np.minimum.accumulate(watched, axis=-1)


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


def _unseen(k: Array) -> tuple[Array, Array]:
    """The `_factor` for one more failure among k. If there is nobody, it takes the curve to 0."""
    mean, ratio = _factor(np.maximum(k, 1))
    return np.where(k > 0, mean, -np.inf), ratio


def beta_curves(ordered: Ordered) -> list[tuple[Array, Array]]:
    """For the lower and the upper random curve X, at each rank: log E X and log(E X²/(E X)²)."""
    mean, ratio = (running_sum(ordered.event * term) for term in _factor(ordered.remaining))
    last_mean, last_ratio = _unseen(least_watched(ordered))
    return [(mean + last_mean, ratio + last_ratio), (mean, ratio)]


def sums_about(rise: Array, weight: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """At each rank, the sums so far of w(c - F) and w(c - F)², about a curve F that keeps rising.

    Each observation lifts F by `rise`, and then adds its own w, w(c - F) and w(c - F)².
    Moving the sums along with F keeps digits that expanding the square would lose.
    """
    moved = rise * running_sum(weight)[..., :-1]
    linear = running_sum(first - moved)
    return linear, running_sum(second - rise * (2 * linear[..., :-1] - moved))


def _product(log_mean: Array, log_ratio: Array, rank: Array) -> BetaVariable:
    mean = np.exp(pick(log_mean, rank))
    return BetaVariable(mean, mean**2 * np.expm1(pick(log_ratio, rank)))


def _with_others(
    curve: tuple[Array, Array], other: Array, rank: Array, alive: BetaVariable
) -> BetaVariable:
    """What is `alive` at `rank`, plus all that the `curve` lost at the steps marked `other`."""
    height = np.exp(curve[0])
    lost, weight = -np.diff(height) * other, np.diff(np.expm1(curve[1]))
    ahead = other * height[..., 1:]
    sums = sums_about(lost, weight, weight * ahead, weight * ahead**2)
    linear, square, total = (pick(values, rank) for values in (*sums, running_sum(lost)))
    # Until the cause has taken something the variable is 1 exactly, whatever the round-off.
    mean = np.where(alive.mean + total > 1 - TIE, 1, alive.mean + total)
    variance = alive.variance - 2 * alive.mean * linear + square
    return BetaVariable(mean, np.clip(variance, 0, mean * (1 - mean) / 2))


def _with_dips(ordered: Ordered, curve: tuple[Array, Array]) -> tuple[Array, Array]:
    """The `curve` with a step before each observation, for a failure missed while few were watched.

    By any rank those steps make one `_unseen` factor, for the least number just before an entry.
    """
    dips = np.diff(_watched(ordered)) >= 0
    least = np.where(dips.cumsum(axis=-1), pick(least_watched(ordered), latest(dips)), np.inf)
    mean, ratio = (
        seen.repeat(2, axis=-1)[..., :-1] + pad(missed.repeat(2, axis=-1), before=0)
        for seen, missed in zip(curve, _unseen(least), strict=True)
    )
    return mean, ratio


def variables_at_rank(
    ordered: Ordered, rank: Array, other: Array | None = None
) -> list[BetaVariable]:
    """The lower and the upper variable after `rank` observations.

    They are for survival or, if the failures from `other` causes are marked, for not having failed
    from the cause that is left.
    """
    lower, upper = beta_curves(ordered)
    variables = [_product(*lower, rank), _product(*upper, rank)]
    if other is None:
        return variables
    if ordered.entry is None:
        return [_with_others(upper, other, rank, alive) for alive in variables]
    # It now matters when the unseen failure came, and of what: each limit assumes its worst cause.
    curve, marks = _with_dips(ordered, upper), other.repeat(2, axis=-1)
    missed = np.arange(2 * ordered.n) % 2 == 0
    return [
        _with_others(curve, marks & ~missed, 2 * rank, variables[0]),
        _with_others(curve, marks | missed, 2 * rank, _product(*curve, 2 * rank)),
    ]


def beta_variables(ordered: Ordered, t: Any, other: Array | None = None) -> list[BetaVariable]:
    """The two variables at `t`, shaped as `t` after any axis of the batch."""
    return variables_at_rank(ordered, rank_seen_alive(ordered, t), other)
