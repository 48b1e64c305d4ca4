"""The forward equations for a product over failures, under any independent censoring.

Time is measured by s = -log P(Z > t). On that clock each subject leaves at rate 1, and a share
dH/ds of those who leave are failures. It lies in [0, 1] even where a hazard is infinite.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import solve_ivp

from survbook.core.arguments import Array, Values
from survbook.core.design import Design, TypeI
from survbook.core.roots import edge
from survbook.exact.moments import uncovered

DEGREE = 12
MOST_PIECES = 5000


def corners(design: Design) -> Array:
    """The times at which a hazard is known to jump, start or end."""
    found: list[float] = []
    for part in (design.lifetime, *design.causes):
        found += [part.end] if isinstance(part, TypeI) else getattr(part, "breaks", ())
        found += part.support() if hasattr(part, "support") else ()
    return np.array(found, float)


def _clock(design: Design, t: Array) -> Array:
    return -np.log(design.lifetime.sf(t) * design.uncensored(t))


def crossing(falling: Callable[[Array], Values], levels: Array, latest: float) -> Array:
    """The times just before and just after a function falls to each level, up to `latest`."""
    return np.array(edge(lambda t: falling(t) > levels, np.zeros(levels.shape), np.asarray(latest)))


def _cumulative_hazard(design: Design, s: Array, latest: float) -> Array:
    """H at the time when the clock reads `s`."""
    before, after = crossing(lambda t: -_clock(design, t), -s, latest)
    # Where the clock jumps, as at the end of a study, failures come before censorings.
    failures_first = s + np.log(design.uncensored(before))
    return np.minimum(-np.log(design.lifetime.sf(after)), failures_first)


def _pieces(design: Design, end: float, latest: float) -> Iterator[tuple[float, float, Array]]:
    """Stretches of the clock, each with a Chebyshev series for dH/ds, halved until it fits."""
    marks = [0, *4.0 ** np.arange(-8, 3), *_clock(design, corners(design)), end]
    edges = np.unique(np.clip(marks, 0, end))
    start, stop, points = edges[:-1], edges[1:], chebyshev.chebpts2(DEGREE + 1)
    while len(start):
        if len(start) > MOST_PIECES:
            raise uncovered("the hazards are too irregular to integrate accurately")
        half = (stop - start) / 2
        totals = _cumulative_hazard(design, start + np.outer(points + 1, half), latest)
        series = chebyshev.chebfit(points, totals - totals[0], DEGREE)
        # A misfit matters in proportion to its length, and to the chance that anyone is at risk.
        misfit = np.abs(series[-3:]).max(axis=0) * half * np.minimum(1, design.n * np.exp(-start))
        fits, slopes = misfit < 1e-11, (chebyshev.chebder(series) / half).T
        yield from zip(start[fits], stop[fits], slopes[fits], strict=True)
        middle = (start + half)[~fits]
        start, stop = np.append(start[~fits], middle), np.append(middle, stop[~fits])


def solve_forward(design: Design, factors: Array, t: Array) -> Array:
    """E[product; m at risk at t], with axes (time, row of `factors`, m = 0, ..., n).

    ``factors[:, r - 1]`` is what a failure among r at risk contributes to the product.
    """
    at_risk, orders = np.arange(design.n + 1), np.arange(DEGREE)
    loss = at_risk[1:] * (1 - factors)

    def slope(x: float, flat: Array, half: float, series: Array) -> Any:
        state = flat.reshape(len(factors), -1)
        m = at_risk[: state.shape[1]]
        failing = series @ np.cos(orders * np.arccos(min(max(x, -1), 1)))
        change = -m * state
        change[:, :-1] += (m[1:] - failing * loss[:, : m[-1]]) * state[:, 1:]
        return half * change.ravel()

    # By this reading, the chance that anyone is still at risk is below 1e-13.
    clock = np.clip(_clock(design, t), 0, np.log(design.n) + 30)
    state = np.tile(1.0 * (at_risk == design.n), (len(factors), 1))
    found = state * (clock == 0)[:, None, None]
    pieces = _pieces(design, clock.max(initial=0), t.max(initial=0))
    for start, stop, series in sorted(pieces, key=lambda piece: piece[0]):
        # Numbers at risk far above their mean have no chance left, and would force short steps.
        state = state[:, : int(2 * design.n * np.exp(-start)) + 60]
        half, span = (stop - start) / 2, (-1.0, -1.0)
        # The solver controls its error only at the ends of its steps, so each time ends a step.
        for reading in np.unique(np.append(clock[(start < clock) & (clock <= stop)], stop)):
            span = (span[1], (reading - start) / half - 1)
            path = solve_ivp(
                slope, span, state.ravel(), "DOP853", args=(half, series), rtol=1e-11, atol=1e-14
            )
            if not path.success:
                raise uncovered("the forward equations could not be solved accurately")
            state = path.y[:, -1].reshape(state.shape)
            found[clock == reading, :, : state.shape[1]] = state
    return np.maximum(found, 0)
