"""What the diagnostic plots share: groups, labels and logarithmic axes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from survbook.core.sample import Sample, single
from survbook.plots.style import PALETTE, literal


def styled_groups(sample: Sample, default: str | None) -> Iterator[tuple[Sample, dict[str, Any]]]:
    """Each group with its colour and label, or the whole sample in the default colour."""
    if single(sample, "a plot").group is None:
        yield sample, {"color": default, "label": None}
        return
    for index, (name, part) in enumerate(sample.split().items()):
        yield part, {"color": PALETTE[index % len(PALETTE)], "label": literal(name)}


def label_axes(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    """Label the axes, and add a legend if anything drawn has a name."""
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    if labels := ax.get_legend_handles_labels()[1]:
        ax.legend(ncols=1 + (len(labels) - 1) // 10)
    return ax


def log_axis(ax: Axes, name: str) -> None:
    """A logarithmic axis with plain labels, which do not collide when it spans under a decade."""
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    decades = np.ptp(np.log10(axis.get_view_interval()))
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.7 else (1,), numticks=5))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
