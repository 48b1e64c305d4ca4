"""The survival plot: steps, censoring ticks, a band, and the numbers at risk."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.core.arguments import Array
from survbook.core.risk import TIE
from survbook.core.sample import Sample, single
from survbook.curves.kaplan_meier import KaplanMeier, kaplan_meier
from survbook.curves.product_limit import ProductLimit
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
    sample: Sample | KaplanMeier | Mapping[Any, Sample],
    ax: Axes | None = None,
    *,
    method: str | None = "log-log",
    confidence_level: float = 0.95,
    at_risk: bool = True,
    xlabel: str = "Time",
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Kaplan-Meier curves, one for each group, each drawn up to its last observation.

    Parameters
    ----------
    sample
        A sample, with or without groups; a fitted curve; or ``{label: Sample}``.
    method
        The pointwise interval to shade, as in ``confidence_interval``; None for no shading.
    at_risk
        Whether to print the numbers at risk under the axis.
    label, color
        For a sample without groups.
    """
    if isinstance(sample, ProductLimit):
        groups: Mapping[Any, Sample] = {label: sample.sample}
    elif isinstance(sample, Mapping):
        groups = sample
    else:
        groups = {label: sample} if single(sample, "a plot").group is None else sample.split()
    curves = {name: kaplan_meier(single(part, "a plot")) for name, part in groups.items()}
    ax = axes(ax)
    colours = []
    for index, (name, km) in enumerate(curves.items()):
        colours.append(color or PALETTE[index % len(PALETTE)])
        dashes = ("-", "--", ":", "-.")[index // len(PALETTE) % 4]
        t = np.concatenate([[0.0], thinned(km.sample.time)])
        text = None if name is None else literal(name)
        # The curve starts from 1 even when there are failures at time 0.
        heights = np.concatenate([[1.0], km.sf(t)])
        ax.step([0, *t], heights, where="post", color=colours[-1], linestyle=dashes, label=text)
        ticks = thinned(km.sample.time[~km.sample.event], 200)
        ax.plot(ticks, km.sf(ticks), "|", color=colours[-1], markersize=8, markeredgewidth=1.3)
        if method is not None:
            # A step is shaded as it is just after its time, once those censored then have left.
            after = np.nextafter(t * (1 + 3 * TIE), np.inf)
            low, high = km.confidence_interval(after, method, confidence_level, rng=0)
            ax.fill_between(
                t, _held(low), _held(high), step="post", color=colours[-1], alpha=0.15, lw=0
            )
    ax.set(ylim=(0, 1.03), xlabel=literal(xlabel), ylabel="Survival probability")
    ax.set_xlim(left=0)
    if any(name is not None for name in curves):
        ax.legend(ncols=1 + (len(curves) - 1) // 10)
    if at_risk:
        _numbers_at_risk(ax, curves, colours)
    return ax


def _held(limit: Array) -> Array:
    """Give an undefined last point a value, or the step that leads up to it is not shaded."""
    return np.append(limit[:-1], limit[-2:-1])


def _numbers_at_risk(ax: Axes, curves: dict[Any, KaplanMeier], colours: list[str]) -> None:
    # The ticks are fixed, so that they cannot move away from their counts when the axes resize.
    left, right = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if left <= tick <= right]
    ax.set_xticks(ticks)

    def write(text: str, x: float, row: int, shift: float = 0, **style: Any) -> None:
        style |= {"fontsize": 9.5, "va": "top", "annotation_clip": False}
        offset = (shift, -36 - 13 * row)
        ax.annotate(text, (x, 0), offset, ("data", "axes fraction"), "offset points", **style)

    margin = -12 - 3 * len(str(max(km.sample.n for km in curves.values())))
    named = any(name is not None for name in curves)
    write("At risk", left, 0, margin, ha="right")
    for row, ((name, km), colour) in enumerate(zip(curves.items(), colours, strict=True), named):
        if named:
            short = str(name) if len(str(name)) <= 16 else str(name)[:15] + "…"
            write(literal(short), left, row, margin, ha="right", color=colour)
        for tick, count in zip(ticks, km.at_risk(ticks), strict=True):
            write(str(count), tick, row, ha="center", color=colour)
