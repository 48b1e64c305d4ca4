"""Plots that compare groups."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.core.sample import Sample, single
from survbook.curves.product_limit import ProductLimit
from survbook.plots.curves import thinned
from survbook.plots.layout import label_axes, log_axis
from survbook.plots.style import BLUE, GREY, PALETTE, axes, colour, literal

#: Ratios go on a logarithmic axis, with this label.
RATIOS = {"HazardRatio": "Hazard ratio", "TimeRatio": "Time ratio"}
DIFFERENCES = {"SurvivalDifference": "Difference in survival"}


def proportional_hazards(sample: Sample, ax: Axes | None = None, *, xlabel: str = "Time") -> Axes:
    """Each group's cumulative hazard, -log S, on a logarithmic axis.

    Under proportional hazards the curves stay the same distance apart, and that distance is the
    log hazard ratio. Each runs from its group's first failure to its last observation, or until S
    is 0. The first steps rest on few failures and the last on few at risk, so judge the middle.

    Examples
    --------
    >>> from survbook.datasets import remission
    >>> proportional_hazards(remission(), xlabel="Weeks").get_yscale()
    'log'
    """
    arms = single(sample, "proportional_hazards").split()
    if len(arms) < 2:
        raise ValueError("proportional_hazards needs at least two groups")
    ax = axes(ax)
    for index, (name, arm) in enumerate(arms.items()):
        t = thinned(np.append(arm.time[arm.event], arm.time.max()))
        s = ProductLimit(arm).sf(t)
        t, s = t[s < 1], s[s < 1]
        # The step before S falls to 0 lasts until it does.
        s[1:] = np.where(s[1:] > 0, s[1:], s[:-1])
        t, s = t[s > 0], s[s > 0]
        label = literal(name) + ("" if t.size else " (nothing to plot)")
        style: dict[str, Any] = {"marker": "o", "markevery": [0]} if t.size else {}
        ax.step(
            t, -np.log(s), where="post", color=PALETTE[index % len(PALETTE)], label=label, **style
        )
    if not any(np.size(line.get_xydata()) for line in ax.lines):
        ax.set_ylim(0.1, 10)
    log_axis(ax, "y")
    ax.set_xlim(left=0)
    return label_axes(ax, xlabel, "Cumulative hazard, −log S")


def forest(
    estimates: Mapping[Any, Any] | Any,
    ax: Axes | None = None,
    *,
    confidence_level: float = 0.95,
    xlabel: str | None = None,
    log: bool | None = None,
    reference: float | None = None,
) -> Axes:
    """Several estimates with their intervals, one to a row.

    An arrow marks an end that is infinite, or 0 on a logarithmic axis. Such an estimate has no dot.

    Parameters
    ----------
    estimates
        ``{label: result}``, or one result. A result has ``value`` and ``confidence_interval``, as
        from `hazard_ratio`, or is a pair ``(value, (low, high))``, which lets you choose a
        restricted mean's interval. One from a batch, or for several times, has several rows.
    log
        Whether the axis is logarithmic. By default it is for ratios.
    reference
        Where to draw a vertical line. By default it is at no difference between the groups.

    Examples
    --------
    >>> from survbook.datasets import aml
    >>> from survbook.groups.hazard_ratio import hazard_ratio
    >>> ratios = {m: hazard_ratio(aml(), method=m) for m in ["mid-p", "wald"]}
    >>> forest(ratios).get_xlabel()
    'Hazard ratio'
    """
    results = estimates if isinstance(estimates, Mapping) else {"": estimates}
    rows = [row for item in results.items() for row in _rows(*item, confidence_level)]
    if not rows:
        raise ValueError("forest needs at least one estimate")
    kinds = {type(result).__name__ for result in results.values() if hasattr(result, "value")}
    if kinds & set(RATIOS) and kinds - set(RATIOS):
        raise ValueError("ratios and differences cannot share an axis: give each its own plot")
    log = bool(kinds & set(RATIOS)) if log is None else log
    points = np.array([row[2:] for row in rows])
    if log and (points < 0).any():
        raise ValueError("a logarithmic axis cannot show negative values")
    if reference is None and any(getattr(result, "groups", ()) for result in results.values()):
        reference = float(bool(kinds & set(RATIOS)))
    ax = axes(ax)
    left, right = _edges(np.append(points, [] if reference is None else reference), log)
    for y, (_, shade, value, low, high) in enumerate(rows):
        if np.isnan([low, high]).all():
            place = ax.get_yaxis_transform()
            ax.text(0.02, y, "no interval", transform=place, va="center", color=GREY)
        ax.plot(np.clip([low, high], left, right), [y, y], color=shade)
        marks = [(value, "o")] * int(left < value < right)
        marks += [(left, "<")] * int(low < left) + [(right, ">")] * int(high > right)
        for x, marker in marks:
            ax.plot(x, y, marker, color=shade, markersize=7, clip_on=False)
    if reference is not None:
        ax.axvline(reference, color=GREY, linestyle=":", linewidth=1.2, zorder=0)
    ax.set(xlim=(left, right), ylim=(len(rows) - 0.4, -0.6))
    if log:
        log_axis(ax, "x")
    ax.set_yticks(range(len(rows)), [literal(row[0]) for row in rows])
    ax.tick_params(axis="y", length=0, pad=8)
    ax.spines["left"].set_visible(False)
    named = (RATIOS | DIFFERENCES).get(kinds.pop()) if len(kinds) == 1 else None
    ax.set_xlabel(literal((named or "Estimate") if xlabel is None else xlabel))
    return ax


def _rows(label: Any, result: Any, level: float) -> list[tuple[Any, ...]]:
    """The label, colour, value and limits of each estimate in one result."""
    try:
        known = hasattr(result, "confidence_interval")
        value, (low, high) = (result.value, (0, 0)) if known else result
    except (AttributeError, TypeError, ValueError):
        raise ValueError(
            "forest takes results with .value and .confidence_interval(), or (value, (low, high))"
        ) from None
    if known:
        low, high = result.confidence_interval(level)
    points = np.reshape(np.broadcast_arrays(value, low, high), (3, -1)).T.astype(float)
    times = getattr(result, "t", getattr(result, "upto", 0))
    if not np.ndim(value):
        names = [label]
    elif np.shape(times) == np.shape(value):
        names = [f"{label} at {t:g}".strip() for t in np.ravel(times)]
    else:
        names = [f"{label} {i + 1}".strip() for i in range(len(points))]
    shade = colour(getattr(result, "method", label)) or BLUE
    return [(name, shade, *point) for name, point in zip(names, points, strict=True)]


def _edges(values: Any, log: bool) -> tuple[float, float]:
    """The ends of an axis that holds every finite value, with room for arrows beyond."""
    with np.errstate(divide="ignore"):
        values = np.log(values) if log else values
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
    margin = 0.12 * (high - low) or 1
    if log and finite.size < values.size:  # An open end must not look like a near one.
        margin = max(margin, 1)
    edges = np.array([low - margin, high + margin])
    # Matplotlib's ticks overflow near the largest float. A limit beyond these gets an arrow.
    return tuple(np.exp(np.clip(edges, -230, 230)) if log else edges)
