"""Plots that compare groups."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.core.sample import Sample, single
from survbook.curves.product_limit import ProductLimit
from survbook.groups.subgroups import Subgroups
from survbook.models.regression import Regression
from survbook.plots.curves import thinned
from survbook.plots.forest_table import Row, print_columns, result_rows, subgroup_rows, term_rows
from survbook.plots.layout import label_axes, log_axis
from survbook.plots.style import GREY, PALETTE, axes, literal

#: Ratios go on a logarithmic axis, with this label.
RATIOS = {"HazardRatio": "Hazard ratio", "TimeRatio": "Time ratio"}
DIFFERENCES = {
    "SurvivalDifference": "Difference in survival",
    "IncidenceDifference": "Difference in incidence",
}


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
    columns: bool | None = None,
) -> Axes:
    """Several estimates with their intervals, one to a row.

    An arrow marks an end that is infinite, or 0 on a logarithmic axis. Such an estimate has no dot.

    Parameters
    ----------
    estimates
        A model from `cox` or `accelerated`, for the ratio of each of its terms; or the result of
        `subgroups`, for the ratio in each, and the tests of interaction. Otherwise
        ``{label: result}``, or one result. A result has ``value`` and ``confidence_interval``, as
        from `hazard_ratio`, or is a pair ``(value, (low, high))``, which lets you choose a
        restricted mean's interval. One from a batch, or for several times, has several rows.
    log
        Whether the axis is logarithmic. By default it is for ratios.
    reference
        Where to draw a vertical line. By default it is at no difference between the groups.
    columns
        Whether to print each estimate and interval beside the plot. By default they are printed
        for a model and for subgroups, with the subjects, the failures and the p-values.

    Examples
    --------
    >>> from survbook.datasets import aml
    >>> from survbook.groups.hazard_ratio import hazard_ratio
    >>> ratios = {m: hazard_ratio(aml(), method=m) for m in ["mid-p", "wald"]}
    >>> forest(ratios).get_xlabel()
    'Hazard ratio'
    """
    whole = ratios = compares = isinstance(estimates, Regression | Subgroups)
    if isinstance(estimates, Regression):
        rows = term_rows(estimates, confidence_level)
        name = estimates.ratio.replace("_", " ").capitalize()
    elif isinstance(estimates, Subgroups):
        rows, name = subgroup_rows(estimates, confidence_level), "Hazard ratio"
        xlabel = "Hazard ratio, {} over {}".format(*estimates.groups) if xlabel is None else xlabel
    else:
        results = estimates if isinstance(estimates, Mapping) else {"": estimates}
        rows = [row for item in results.items() for row in result_rows(*item, confidence_level)]
        kinds = {type(result).__name__ for result in results.values() if hasattr(result, "value")}
        if (ratios := bool(kinds & set(RATIOS))) and kinds - set(RATIOS):
            raise ValueError("ratios and differences cannot share an axis: give each its own plot")
        compares = any(getattr(result, "groups", ()) for result in results.values())
        name = (RATIOS | DIFFERENCES).get(kinds.pop() if len(kinds) == 1 else "", "Estimate")
    if not rows:
        raise ValueError("forest needs at least one estimate")
    log, columns = ratios if log is None else log, whole if columns is None else columns
    points = np.array([row.point for row in rows if row.point is not None])
    if log and (points < 0).any():
        raise ValueError("a logarithmic axis cannot show negative values")
    if reference is None and compares:
        reference = float(ratios)
    own, ax = ax is None, axes(ax)
    left, right = _edges(np.append(points, [] if reference is None else reference), log)
    for y, row in enumerate(rows):
        if row.point is not None:
            _draw_interval(ax, y, row, left, right)
    if reference is not None:
        ax.axvline(reference, color=GREY, linestyle=":", linewidth=1.2, zorder=0)
    ax.set(xlim=(left, right), ylim=(len(rows) - 0.4, -0.6))
    if log:
        log_axis(ax, "x")
    ax.set_yticks(range(len(rows)), [literal(row.label) for row in rows])
    ax.tick_params(axis="y", length=0, pad=8)
    ax.spines["left"].set_visible(False)
    ax.set_xlabel(literal(name if xlabel is None else xlabel))
    if columns:
        inches = print_columns(ax, rows, f"{name}\n({100 * confidence_level:g}% interval)") / 72
        if own:
            ax.figure.set(size_inches=(inches + 3, 1.2 + 0.27 * len(rows)))
    return ax


def _draw_interval(ax: Axes, y: int, row: Row, left: float, right: float) -> None:
    value, low, high = row.point
    if np.isnan([low, high]).all():
        ax.text(0.02, y, "no interval", transform=ax.get_yaxis_transform(), va="center", color=GREY)
    ax.plot(np.clip([low, high], left, right), [y, y], color=row.shade)
    marks = [(value, "o")] * int(left < value < right)
    marks += [(left, "<")] * int(low < left) + [(right, ">")] * int(high > right)
    for x, marker in marks:
        ax.plot(x, y, marker, color=row.shade, markersize=7, clip_on=False)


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
