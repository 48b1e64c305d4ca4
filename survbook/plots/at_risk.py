"""The numbers at risk under a plot against time, which follow its ticks."""

from __future__ import annotations

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from survbook.core.arguments import Array
from survbook.core.risk import TIE
from survbook.core.sample import Sample
from survbook.curves.product_limit import ProductLimit
from survbook.plots.style import literal

#: In points: from the axis down to the table, and from one of its lines to the next.
TOP, LINE = 36, 13


def just_after(t: Array) -> Array:
    """A time by which those censored at `t` have left, and those who enter at `t` have come."""
    return np.nextafter(t * (1 + 4 * TIE), np.inf)


def numbers_at_risk(ax: Axes, samples: Mapping[Any, Sample], colours: Mapping[Any, str]) -> None:
    """Print a row for each sample under the axis. A lone sample with the label None has no name.

    The counts are brought up to date whenever the figure is drawn, so they follow any ticks and
    limits that are set later. At a sample's first entry the count is of those who enter then.
    """
    margin = -12 - 3 * len(str(max(sample.n for sample in samples.values())))
    beside: dict[str, Any] = {"along": "axes fraction", "shift": margin, "ha": "right"}
    _write(ax, "At risk", 0, 0, **beside)
    named = any(name is not None for name in samples)
    line, rows = int(named), []
    for name, sample in samples.items():
        rows.append((line, ProductLimit(sample), colours[name]))
        # A very long label grows in both directions, to leave room for the plot.
        label = fill(str(name), max(18, int(2.5 * len(str(name)) ** 0.5)))
        if named:
            _write(ax, literal(label), 0, line, color=colours[name], **beside)
        line += 1 + label.count("\n")
    ax.add_artist(counts := _Counts(rows))
    counts.refresh()


def _write(
    ax: Any, text: str, x: float, line: int, along: str = "data", shift: float = 0, **style: Any
) -> Annotation:
    style |= {"fontsize": 9.5, "va": "top", "annotation_clip": False}
    offset = (shift, -TOP - LINE * line)
    return ax.annotate(text, (x, 0), offset, (along, "axes fraction"), "offset points", **style)


class _Counts(Artist):
    """Keeps one count under each tick. Matplotlib gives no notice when ticks move, but for this."""

    zorder = -np.inf  # It must come before the counts that it may take away.

    def __init__(self, rows: list[tuple[int, ProductLimit, str]]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self.rows, self.ticks, self.texts = rows, list[float](), list[Annotation]()

    def refresh(self) -> list[Annotation]:
        """Write the counts afresh if the ticks have moved, and give any that are new."""
        ax: Any = self.axes
        left, right = sorted(ax.get_xlim())
        slack = 1e-10 * (right - left)
        ticks = [t for t in ax.get_xticks() if max(left - slack, 0) <= t <= right + slack]
        if ticks == self.ticks:
            return []
        for text in self.texts:
            text.set_visible(False)
            text.remove()
        self.ticks, self.texts = ticks, []
        for line, curve, colour in self.rows:
            t, start = np.array(ticks, float), curve.sample.start
            if curve.sample.entry is not None:
                t[np.isclose(t, start, TIE, 0)] = just_after(start)
            for tick, count in zip(ticks, curve.at_risk(t), strict=True):
                # The labels make room for the table. A stale count could lie far off the page.
                style: dict[str, Any] = {"ha": "center", "color": colour, "in_layout": False}
                self.texts.append(_write(ax, str(count), tick, line, **style))
        return self.texts

    def draw(self, renderer: Any) -> None:
        # The axes have already listed what they will draw, so new counts are drawn from here.
        for text in self.refresh():
            text.draw(renderer)
