"""The plots of survival and incidence: steps, censoring ticks, a band, and the numbers at risk."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.core.arguments import Array
from survbook.core.inspections import Inspections
from survbook.core.sample import Sample, single
from survbook.core.subjects import refuse_batch
from survbook.curves.cautions import few_behind, warn_of_default, warn_of_thin_start
from survbook.curves.incidence import CumulativeIncidence
from survbook.curves.kaplan_meier import KaplanMeier
from survbook.curves.product_limit import ProductLimit
from survbook.curves.turnbull import Turnbull, turnbull
from survbook.plots.at_risk import just_after, numbers_at_risk
from survbook.plots.style import PALETTE, axes, literal

#: More steps than this cannot be told apart on a page.
MOST_STEPS = 1500


def thinned(times: Array, most: int = MOST_STEPS) -> Array:
    """The distinct times; in a large sample, a subset spread evenly in both rank and time."""
    distinct = np.unique(times)
    if len(distinct) <= most:
        return distinct
    by_rank = np.quantile(times, np.linspace(0, 1, most // 2), method="lower")
    by_time = np.searchsorted(distinct, np.linspace(distinct[0], distinct[-1], most // 2))
    return np.union1d(by_rank, distinct[by_time])


def survival(
    sample: Sample | Inspections | KaplanMeier | Turnbull | Mapping[Any, Sample | Inspections],
    ax: Axes | None = None,
    *,
    method: str | None = "auto",
    confidence_level: float = 0.95,
    at_risk: bool = True,
    xlabel: str = "Time",
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Kaplan-Meier curves, one for each group, each drawn up to its last observation.

    With late entry a curve begins at its first entry, and the labels say so. Inspections get
    Turnbull's curve, with a hatched box wherever the data cannot say how it falls.

    Parameters
    ----------
    sample
        A sample or inspections, with or without groups; a fitted curve; or ``{label: Sample}``.
    method
        The pointwise interval to shade, as in ``sf_interval``; None for no shading.
        ``"auto"`` is ``"log-log"``, but ``"beta-product"`` with late entry and
        ``"clopper-pearson"`` for inspections. It warns if it shades the log-log interval of a
        small group, as `KaplanMeier.to_frame` does.
    at_risk
        Whether to print the numbers at risk under the axis. They follow any ticks and limits that
        are set afterwards. At a curve's start it is the number who enter then. Inspections have no
        such numbers.
    label, color
        For a sample without groups.
    """
    if isinstance(sample, Sample | Inspections) and sample.group is not None:
        groups: Mapping[Any, Any] = sample.split()
    else:
        groups = sample if isinstance(sample, Mapping) else {label: sample}
    curves = {name: _curve(part) for name, part in groups.items()}
    counted = {name: km for name, km in curves.items() if isinstance(km, KaplanMeier)}
    for name, km in counted.items():
        if isinstance(groups[name], Sample):
            warn_of_thin_start(km.sample, name if len(curves) > 1 else None)
    if method == "auto":
        plain = [km.sample.ordered for km in counted.values() if km.sample.entry is None]
        reasons = (few_behind(ordered, np.inf, left=0) for ordered in plain)
        warn_of_default("log-log", next(filter(None, reasons), None))
    ax = axes(ax)
    draw_curves(
        ax, curves, method, confidence_level, at_risk, xlabel, "Survival probability", color
    )
    return ax


def draw_curves(
    ax: Axes,
    curves: Mapping[Any, Any],
    method: str | None,
    level: float,
    at_risk: bool,
    xlabel: str,
    ylabel: str,
    color: str | None = None,
) -> None:
    """Each group's curve of survival or incidence, with the labels and the numbers at risk."""
    samples = {name: c.sample for name, c in curves.items() if not isinstance(c, Turnbull)}
    starts = {name: float(samples[name].start) if name in samples else 0.0 for name in curves}
    shared, colours = len(set(starts.values())) == 1, {}
    for index, (name, curve) in enumerate(curves.items()):
        colours[name] = color or PALETTE[index % len(PALETTE)]
        dashes = ("-", "--", ":", "-.")[index // len(PALETTE) % 4]
        given = "" if shared else f", given survival to {starts[name]:g}"
        style = {"linestyle": dashes, "label": None if name is None else literal(name) + given}
        draw: Any = _draw_steps if name in samples else _draw_boxes
        draw(ax, curve, method, level, colours[name], style)
    left = min(starts.values(), default=0)
    if any(sample.entry is not None for sample in samples.values()):
        ylabel += ",\ngiven survival to " + (f"{left:g}" if shared else "the first entry")
    ax.set(ylim=(0, 1.03), xlabel=literal(xlabel), ylabel=literal(ylabel))
    ax.set_xlim(left=left)
    if any(name is not None for name in curves):
        ax.legend(ncols=1 + (len(curves) - 1) // 10)
    if at_risk and samples:
        numbers_at_risk(ax, samples, colours)


def _curve(part: Any) -> KaplanMeier | Turnbull:
    if not isinstance(part, Inspections | Turnbull):
        sample = part.sample if isinstance(part, ProductLimit) else part
        return KaplanMeier(single(sample, "a plot", entry=True))
    refuse_batch(part.inspections if isinstance(part, Turnbull) else part, "a plot")
    return part if isinstance(part, Turnbull) else turnbull(part)


def _draw_steps(
    ax: Axes, curve: Any, method: str | None, level: float, colour: str, style: dict[str, Any]
) -> None:
    sample, rises = curve.sample, isinstance(curve, CumulativeIncidence)
    height, interval = (curve.cdf, curve.cdf_interval) if rises else (curve.sf, curve.sf_interval)
    t = np.append(sample.start, thinned(sample.time))
    # The curve starts from 0 or 1 even when there are failures at time 0.
    ax.step([t[0], *t], [0.0 if rises else 1.0, *height(t)], where="post", color=colour, **style)
    ticks = thinned(sample.time[~sample.event], 200)
    ax.plot(ticks, height(ticks), "|", color=colour, markersize=8, markeredgewidth=1.3)
    if method == "auto":
        method = "log-log" if sample.entry is None and not rises else "beta-product"
    if method is not None:
        low, high = interval(just_after(t), method=method, confidence_level=level)
        ax.fill_between(t, _held(low), _held(high), step="post", color=colour, alpha=0.15, lw=0)


def _draw_boxes(
    ax: Axes, curve: Turnbull, method: str | None, level: float, colour: str, style: dict[str, Any]
) -> None:
    (masses,), data = curve.masses, curve.inspections
    t = np.append(0.0, thinned(np.append(data.low, data.high[np.isfinite(data.high)])))
    # Mass beyond the last inspection has no box: the curve stops where its interval begins.
    ended, steps = np.isfinite(masses.high), masses.steps
    low, high, top, bottom = (a[ended] for a in (masses.low, masses.high, steps[:-1], steps[1:]))
    boxed = low < high
    x = np.column_stack([low, np.where(boxed, np.nan, low), high])
    y = np.column_stack([top, top, bottom])
    end = t[-1] if ended[-1] else masses.low[-1]
    ax.plot([0, *x.flat, end], [1, *y.flat, steps[ended.sum()]], color=colour, **style)
    box: Any = {"align": "edge", "fill": False, "hatch": "///", "edgecolor": colour, "lw": 0.6}
    ax.bar(low[boxed], (top - bottom)[boxed], (high - low)[boxed], bottom[boxed], **box)
    if method is not None:
        name = "clopper-pearson" if method == "auto" else method
        limits = curve.sf_interval(just_after(t), method=name, confidence_level=level)
        ax.fill_between(t, *limits, step="post", color=colour, alpha=0.15, lw=0)


def _held(limit: Array) -> Array:
    """Give the first undefined point a value, or the step that leads up to it is not shaded."""
    before = np.append(limit[:1], limit[:-1])
    return np.append(np.where(np.isnan(limit), before, limit)[:-1], before[-1])
