"""The search along a profile likelihood for many confidence limits at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from survbook.core.arguments import Array

MOST_TRIALS = 80


def crossings(
    pivot: Callable[[Array, Array, Array], tuple[Array, Array]],
    target: Array,
    theta: Array,
    reach: Array,
) -> Array:
    """How many standard errors from its estimate `theta` each falling pivot meets its target.

    ``pivot(which, distance, start)`` climbs from θ = start, and gives the pivots and the θ reached.
    A crossing outside the two distances of `reach` is infinite.

    This is the secant method, kept within a bracket once it has one. It works on the arcsinh of
    the pivot, and on that of the distance, s. Then a normal likelihood gives a line of slope -1,
    and a very distant limit is a few steps away.
    """
    goal, (least, most) = np.arcsinh(target), np.arcsinh(reach)
    # The last trial that gave a pivot: its s, by how much it missed, and its θ.
    s, last, missed, start = np.clip(-goal, least, most), 0 * goal, np.nan * goal, theta
    low, high = np.full((2, len(s)), [[-np.inf], [np.inf]])
    # A limit that is never found stays open.
    found, i = np.copysign(np.inf, -target), np.arange(len(s))
    for _ in range(MOST_TRIALS):
        value, reached = pivot(i, np.sinh(s), start)
        miss = np.arcsinh(value) - goal[i]
        low, high = np.where(miss > 0, s, low), np.where(miss < 0, s, high)
        fall = np.where(np.isnan(missed), 1, (missed - miss) / (s - last))
        step = np.clip(miss / np.where(fall > 0, fall, 1e-9), -1.5, 1.5)
        ahead = np.where((low <= s + step) & (s + step <= high), s + step, (low + high) / 2)
        # Where the climb failed, go half way back, and climb from nearer.
        lost = ~np.isfinite(miss)
        ahead = np.clip(np.where(lost, (s + last) / 2, ahead), least[i], most[i])
        beyond = (s == least[i]) & (miss < 0) | (s == most[i]) & (miss > 0)
        # A short step proves nothing alone: on a plateau, a standard error is enormous.
        done = beyond | (np.abs(ahead - s) < 1e-6) & (np.abs(miss) < 1e-4)
        found[i[done]] = np.where(beyond, miss * np.inf, ahead)[done]
        if not len(going := np.flatnonzero(~done)):
            break
        # Once the steps shrink, θ moves nearly in line with s: that shortens the next climb.
        share = ((ahead - s) / (s - last))[:, None]
        start = reached + share * (reached - theta)
        theta = np.where(lost[:, None], theta, reached)
        start = np.where((np.abs(share) < 0.5) & (start[:, :1] > 0), start, theta)
        last, missed = np.where(lost, last, s), np.where(lost, missed, miss)
        state: Any = i, ahead, last, missed, low, high, theta, start
        i, s, last, missed, low, high, theta, start = (a.take(going, axis=0) for a in state)
    return np.sinh(found)
