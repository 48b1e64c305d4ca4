"""What the diagnostic plots share: groups, fits and their bounds, labels and logarithmic axes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from survbook.core.arguments import Array, probability
from survbook.core.inspections import Inspections
from survbook.core.sample import Sample, single
from survbook.models.likelihood import Fit
from survbook.plots.style import PALETTE, literal

#: The times at which bounds are computed. Each costs two searches along a profile likelihood.
BOUND_POINTS = 40


def plotted(source: Sample | Fit, what: str, *, entry: bool = False) -> Sample:
    """The one sample that a plot shows: that given, or a fit's own with its groups pooled."""
    data = source.data if isinstance(source, Fit) else source
    if isinstance(data, Inspections):
        raise ValueError(f"{what} needs times of failure, not Inspections: use plots.survival")
    sample = single(data, what, entry=entry)
    return Sample(sample.time, sample.event, entry=sample.entry) if data is not source else sample


def hazard_bounds(model: Fit, t: Array, level: float, method: str | None) -> tuple[Array, str]:
    """The two pointwise limits of H(t), and their name in a legend."""
    limits = model.sf_interval(t, method=method, confidence_level=probability(level, "bounds"))
    with np.errstate(divide="ignore"):
        return -np.log(limits), f"{100 * level:g}% bounds ({limits.method})"


def styled_groups(sample: Sample, default: str | None) -> Iterator[tuple[Sample, dict[str, Any]]]:
    """Each group with its colour and label, or the whole sample in the default colour."""
    if sample.group is None:
        yield sample, {"color": default, "label": None}
        return
    for index, (name, part) in enumerate(sample.split().items()):
        yield part, {"color": PALETTE[index % len(PALETTE)], "label": literal(name)}


def label_axes(ax: Axes, xlabel: str, ylabel: str, legend: Any = "best") -> Axes:
    """Label the axes, and add a legend if anything drawn has a name."""
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    if labels := ax.get_legend_handles_labels()[1]:
        ax.legend(loc=legend, ncols=1 + (len(labels) - 1) // 10)
    return ax


def log_axis(ax: Axes, name: str) -> None:
    """A logarithmic axis with plain labels, which do not collide when it spans under a decade."""
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    decades = np.ptp(np.log10(axis.get_view_interval()))
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.7 else (1,), numticks=5))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
