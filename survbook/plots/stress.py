"""Plots of an accelerated life model: life against stress, and the residuals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.core.arguments import Array, as_shares, choose, probability
from survbook.core.inspections import Inspections
from survbook.core.labels import coded
from survbook.core.sample import Sample
from survbook.core.subjects import refuse_batch
from survbook.models.accelerated import AcceleratedFit, as_condition
from survbook.models.families import Model
from survbook.plots.layout import BOUND_POINTS
from survbook.plots.paper import described, in_use, legend_below, life_axis
from survbook.plots.style import BLACK, BLUE, GREY, axes, literal

#: The most levels of a covariate that each get a tick, and the most marks that say their counts.
MOST_TICKS, MOST_COUNTED = 8, 12
BESIDE: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": 8}


def _checked(model: AcceleratedFit, what: str) -> AcceleratedFit:
    if not isinstance(model, AcceleratedFit):
        raise ValueError(f"{what} takes the result of accelerated(), not {type(model).__name__}")
    refuse_batch(model.data, what)
    return model


def _draw_units(ax: Axes, x: Array, data: Sample | Inspections, scale: Any = 1.0) -> Array:
    """Mark each unit's time, multiplied by `scale`, above its x. Return the times marked."""
    if isinstance(data, Inspections):
        low, high = data.low * scale, data.high * scale
    else:
        low, high = data.time * scale, np.where(data.event, data.time * scale, np.inf)
    running, between = np.isinf(high), np.isfinite(high) & (low < high)
    look: dict[str, Any] = {"linestyle": "", "rasterized": data.n > 2000, "zorder": 3}
    kinds: dict[str, tuple[Array, Array, dict[str, Any]]] = {
        "Failed": (low == high, low, {"marker": "o", "color": BLACK}),
        "Failed between inspections": (between, high, {"marker": "v", "color": BLACK}),
        "Still running": (running, low, {"marker": "^", "color": GREY, "markerfacecolor": "white"}),
    }
    for label, (among, t, style) in kinds.items():
        spots, counts = np.unique(np.c_[x, t][among & (t > 0)], axis=0, return_counts=True)
        if len(spots):
            ax.plot(*spots.T, label=label, markersize=5 if len(spots) < 200 else 2, **style, **look)
        gap, side = (-5, "right") if among is running else (5, "left")
        if np.count_nonzero(counts > 1) <= MOST_COUNTED:
            for spot, count in zip(spots[counts > 1], counts[counts > 1], strict=True):
                ax.annotate(f"×{count}", spot, (gap, 0), ha=side, **BESIDE)
    spans = np.unique(np.c_[x, low.clip(1e-300), high][between], axis=0)
    ax.vlines(*spans.T, color=BLACK, linewidth=0.6, rasterized=look["rasterized"])
    return np.append(low, high)


def life_stress(
    model: AcceleratedFit,
    stress: str | None = None,
    ax: Axes | None = None,
    *,
    use: Mapping[str, Any] | None = None,
    p: Sequence[float] = (0.1, 0.5),
    bounds: float | None = 0.95,
    bounds_method: str | None = None,
    xlabel: str | None = None,
    ylabel: str = "Time",
) -> Axes:
    """Fitted quantiles of life against one stress, over the units' own times.

    If the stress enters the formula through one column, such as ``arrhenius(temp)``, the axis is
    spaced by that column, so that the law is a straight line.

    Parameters
    ----------
    stress
        The covariate along the axis. By default it is the model's first that is a number.
    use
        A condition such as ``{"temp": 130}``, to which the lines are carried. With other
        covariates it is needed: the model moves each unit's time to their values in it.
    p
        The shares failed whose lives are drawn. The first gets the bounds.
    bounds, bounds_method
        As in `probability_paper`.
    """
    levels = _checked(model, "life_stress").matrix.levels
    numeric = {name: model.data._column(name) for name in levels if levels[name] is None}
    if not numeric:
        raise ValueError("life_stress needs a covariate that is a number: use probability_paper")
    stress = next(iter(numeric)) if stress is None else stress
    x, use = 1.0 * choose(numeric, stress, "stress"), {} if use is None else as_condition(use)
    held = {name: value for name, value in use.items() if name != stress}
    if missing := [name for name in levels if name not in {stress, *held}]:
        raise ValueError(f"give use= a value at which to hold each of {missing}")
    ticks = np.union1d(x, in_use(model, {stress: x[0]} | use)[stress])
    grid, shares = np.linspace(ticks[0], ticks[-1], BOUND_POINTS), np.atleast_1d(as_shares(p))
    if shares.ndim > 1 or not len(shares):
        raise ValueError(f"p is one share failed or a list of them, not {p!r}")
    along = model.at({**held, stress: grid})
    lives, limits = along.quantile(shares), None
    if bounds is not None:
        level = probability(bounds, "bounds")
        limits = along.quantile_interval(shares[0], method=bounds_method, confidence_level=level)
    ax = axes(ax)
    times = _draw_units(ax, x, model.residuals(), np.exp(model.at({**held, stress: x}).location))
    for index, (share, life) in enumerate(zip(shares, lives.T, strict=True)):
        dashes = ["-", "--", "-.", ":"][index % 4]
        ax.plot(grid, life, dashes, color=BLUE, linewidth=1.4, label=f"B{100 * share:g}")
    if limits is not None:
        label = f"{100 * level:g}% bounds for B{100 * shares[0]:g} ({limits.method})"
        ax.fill_between(
            grid, *np.clip(limits, 1e-300, 1e300), color=BLUE, alpha=0.15, lw=0, label=label
        )
        times = np.append(times, np.clip(limits, lives[:, 0] / 100, lives[:, 0] * 100))
    if stress in use:
        ax.axvline(use[stress], color=GREY, linestyle=":", label="In use")
    _straighten(ax, grid, model.matrix.at({**held, stress: grid}))
    if len(ticks) <= MOST_TICKS:
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    life_axis(
        ax, "y", np.append(times, lives), ylabel + (f", at {described(held)}" if held else "")
    )
    ax.set_xlabel(literal(stress if xlabel is None else xlabel))
    legend_below(ax, ncols=2)
    return ax


def _straighten(ax: Axes, grid: Array, columns: Array) -> None:
    """Space the x axis by the one column that varies along the grid, if it never turns back."""
    from scipy.interpolate import make_interp_spline

    steps = np.diff(columns[np.ptp(columns, axis=-1) > 0])
    if len(steps) == 1 and ((steps > 0).all() or (steps < 0).all()):
        places = np.append(0, np.abs(steps).cumsum())
        there, back = make_interp_spline(grid, places, 1), make_interp_spline(places, grid, 1)
        ax.set_xscale("function", functions=(there, back))
        ax.set_xlim(back(places[-1] * np.array([-0.05, 1.07])))


def residuals(
    model: AcceleratedFit,
    against: str | None = None,
    ax: Axes | None = None,
    *,
    xlabel: str | None = None,
) -> Axes:
    """Each time over the fitted median at its unit's condition, against that median or a covariate.

    If the model is right, the lifetimes spread alike everywhere, and 80% lie between the dashed
    lines. A bend speaks against the law, and a funnel against the common shape. The life of a
    unit still running lies somewhere above its mark, so a fixed end to the test makes a slope that
    means nothing.

    Parameters
    ----------
    against
        Any covariate of the sample, whether or not it is in the formula.
    """
    data = _checked(model, "residuals").data
    early, median, late = Model(model.family, 0.0, model.spread).quantile([0.1, 0.5, 0.9])
    levels = None
    if against is None:
        own = model.at({name: data._column(name) for name in model.matrix.levels})
        x = np.broadcast_to(own.quantile(0.5), data.n)
    elif (x := data._column(against)).dtype.kind not in "iuf":
        x, levels = coded(x, data._levels.get(against, ()))
    ax = axes(ax)
    ax.margins(x=0.1)
    times = _draw_units(ax, x, model.residuals(), 1 / median)
    ax.axhline(1, color=BLUE, linewidth=1.2, label="Fitted median")
    for life, label in (early, "Fitted B10 and B90"), (late, None):
        ax.axhline(life / median, color=BLUE, linestyle="--", linewidth=1, label=label)
    life_axis(ax, "y", np.append(times, [early / median, late / median]), "Time ÷ fitted median")
    if against is None:
        life_axis(ax, "x", x, "Fitted median life")
    elif levels is not None:
        ax.set_xticks(range(len(levels)), map(literal, levels))
    ax.set_xlabel(literal(xlabel or against or ax.get_xlabel()))
    legend_below(ax, ncols=2)
    return ax
