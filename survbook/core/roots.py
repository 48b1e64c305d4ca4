"""Solving many equations at once: `root` for smooth functions, and `edge` for any others."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Values

MOST_TRIALS = 200


def root(
    equation: Callable[[Array, Array], Any],
    start: Array,
    *,
    slope: Values = 1.0,
    stride: float = 3.0,
    reach: tuple[Values, Values] = (-np.inf, np.inf),
    tolerance: float = 1e-6,
    unsolved: Array | None = None,
) -> Array:
    """Where increasing functions cross 0. Each should vary on a scale of about 1.

    Newton's or the secant method is kept within a bracket once it has one. Where a function is
    NaN, the search goes half way back to its last good point, or to 0.

    Parameters
    ----------
    equation
        ``equation(x, rows)`` gives the values of the functions that are not yet solved, or a tuple
        of their values and slopes.
    slope
        A guess at the slopes, for the first step of an equation that gives none.
    stride
        The longest step.
    reach
        A root outside these two values counts as infinite.
    tolerance
        The search ends with a step this small, which leaves a far smaller error.
    unsolved
        What to give where no root is found. Without it, that raises.

    Examples
    --------
    >>> root(lambda x, rows: x**3 - np.array([8, 27])[rows], np.ones(2)).round(9).tolist()
    [2.0, 3.0]
    """
    rows = np.arange(len(start))
    found = np.full(len(rows), np.nan) if unsolved is None else np.array(unsolved, float)
    # The bracket; the last point that gave a finite value, and that value; and the arguments.
    state: list[Any] = [-np.inf, np.inf, 0.0, np.nan, slope, *reach]
    low, high, last, missed, slope, least, most = (np.full(len(rows), v, float) for v in state)
    x = np.clip(start, least, most)
    for _ in range(MOST_TRIALS):
        if not rows.size:
            return found
        with np.errstate(all="ignore"):
            value = equation(x, rows)
            if exact := isinstance(value, tuple):
                value, slope = value
            else:
                slope = np.where(np.isnan(missed), slope, (value - missed) / (x - last))
            low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
            step = -np.sign(value) * np.fmin(np.abs(value) / np.maximum(slope, 0), stride)
            # A short secant step proves nothing alone: the last point may lie far up a cliff.
            settled = (np.abs(step) <= tolerance) & (exact | (np.abs(value) < 1e-4))
            ahead = x + step
            ahead = np.where(settled | (low < ahead) & (ahead < high), ahead, (low + high) / 2)
            ahead = np.clip(np.where(np.isnan(value), (x + last) / 2, ahead), least, most)
            beyond = (x == least) & (value > 0) | (x == most) & (value < 0)
            done = settled | beyond | (high - low <= 1e-12)
            found[rows[done]] = np.where(beyond, -value * np.inf, ahead)[done]
        good, going = np.isfinite(value), np.flatnonzero(~done)
        last, missed = np.where(good, x, last), np.where(good, value, missed)
        state = [rows, ahead, low, high, last, missed, slope, least, most]
        rows, x, low, high, last, missed, slope, least, most = (a.take(going) for a in state)
    if rows.size and unsolved is None:
        raise ArithmeticError("the search for a confidence limit did not converge")
    return found


def edge(holds: Callable[[Array], Array], inside: Array, outside: Array) -> tuple[Array, Array]:
    """Neighbouring floats at which a condition `holds` and fails, between two that are so.

    None may be negative. Floats then order as their bits do, so bisecting those ends at
    neighbours in any unit of time.
    """
    inner, outer = (
        np.array(end, float).view(np.int64) for end in np.broadcast_arrays(inside, outside)
    )
    while (np.abs(outer - inner) > 1).any():
        middle = np.asarray(inner + (outer - inner) // 2)
        held = holds(middle.view(float))
        inner, outer = np.where(held, middle, inner), np.where(held, outer, middle)
    return inner.view(float), outer.view(float)
