"""The plot that shows whether a hazard ratio changes with time."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from survbook.core.arguments import choose
from survbook.core.results import normal_critical
from survbook.models.cox import CoxRegression
from survbook.plots.style import BLUE, GREY, axes, literal

MOST_POINTS = 2000


def schoenfeld(
    model: CoxRegression,
    name: str,
    ax: Axes | None = None,
    *,
    confidence_level: float = 0.95,
    xlabel: str = "Time",
) -> Axes:
    """One coefficient's scaled Schoenfeld residuals against time, with a smooth trend.

    Each failure gives a rough estimate of the coefficient at its own time. Under proportional
    hazards these scatter about the dashed estimate. The trend is a polynomial, straight below 20
    distinct times and cubic from 40, and its band is pointwise and for large samples. The axis is
    that of the test: times are spaced by the share that has failed.

    Examples
    --------
    >>> from survbook import cox, datasets
    >>> ax = schoenfeld(cox(datasets.veterans(), "trt + karno"), "karno")
    >>> len(ax.lines[0].get_xdata())
    128
    """
    if not isinstance(model, CoxRegression):
        raise ValueError(f"schoenfeld takes the result of cox, not {type(model).__name__}")
    if len(names := model._names(name)) > 1:
        choose(dict.fromkeys(names), name, "coefficient")
    (name,), z = names, normal_critical(confidence_level)
    residuals = model.schoenfeld_residuals()[name]
    time, failed = (residuals.index.get_level_values(level).to_numpy() for level in (0, 1))
    if (distinct := len(np.unique(failed))) < 2:
        raise ValueError("a plot against time needs failures at two times or more")
    size = 2 + min(distinct // 20, 2)
    grid = np.linspace(failed[0], failed[-1], 101)
    known, wanted = (np.vander((at - failed.mean()) / failed.std(), size) for at in (failed, grid))
    weights = wanted @ np.linalg.inv(known.T @ known)
    trend = weights @ (known.T @ residuals.to_numpy())
    margin = z * model.standard_errors[name] * np.sqrt(len(time) * (weights * wanted).sum(axis=1))

    ax, some = axes(ax), slice(None, None, len(time) // MOST_POINTS + 1)
    ax.plot(failed[some], residuals.to_numpy()[some], "o", color=GREY, markersize=3, alpha=0.6)
    ax.plot(grid, trend, color=BLUE)
    ax.fill_between(grid, trend - margin, trend + margin, color=BLUE, alpha=0.15, linewidth=0)
    ax.axhline(model.coefficients[name], color=GREY, linestyle="--", linewidth=1)
    ticks = np.unique(failed.searchsorted(grid[::25]))
    labels = [np.format_float_positional(t, 3, fractional=False, trim="-") for t in time[ticks]]
    ax.set_xticks(failed[ticks], labels)
    ax.set(xlabel=literal(xlabel), ylabel=literal(f"Coefficient of {name}"))
    return ax
