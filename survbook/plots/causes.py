"""Competing risks: one cause's incidence by group, all the causes stacked, and failure modes."""

from __future__ import annotations

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.core.sample import Sample, single
from survbook.curves.cautions import warn_of_thin_start
from survbook.curves.incidence import CumulativeIncidence
from survbook.models.modes import ModeFits, fit_modes
from survbook.plots.at_risk import numbers_at_risk
from survbook.plots.curves import draw_curves, thinned
from survbook.plots.paper import probability_paper
from survbook.plots.style import BLACK, PALETTE, axes, literal


def incidence(
    sample: Sample,
    cause: Any,
    ax: Axes | None = None,
    *,
    method: str | None = "beta-product",
    confidence_level: float = 0.95,
    at_risk: bool = True,
    xlabel: str = "Time",
) -> Axes:
    """The cumulative incidence of `cause` in each group, drawn up to its last observation.

    A tick marks a censored time. With late entry a curve begins at its first entry.

    Parameters
    ----------
    method
        The pointwise interval to shade, as in `CumulativeIncidence.cdf_interval`; None for none.
    at_risk
        Whether to print, under the axis, the numbers who are followed and free of every cause.
    """
    single(sample, "a plot", entry=True)
    parts: Mapping[Any, Sample] = {None: sample} if sample.group is None else sample.split()
    curves = {name: CumulativeIncidence(part, cause) for name, part in parts.items()}
    for name, part in parts.items():
        warn_of_thin_start(part, name)
    # A bare code would read as a value: "an incidence of 1".
    names = (f"cause {c}" if str(c).isdigit() else str(c) for c in sample.only(cause).causes)
    ylabel = "Cumulative incidence\n" + fill("of " + " or ".join(names), 30)
    draw_curves(ax := axes(ax), curves, method, confidence_level, at_risk, xlabel, ylabel)
    return ax


def stacked_incidence(
    sample: Sample, ax: Axes | None = None, *, at_risk: bool = True, xlabel: str = "Time"
) -> Axes:
    """Every cause's cumulative incidence, one on top of another. Groups are pooled.

    The top of the stack is the chance of any failure, and the space above it is survival.
    """
    if not single(sample, "a plot", entry=True).causes:
        raise ValueError("no failure has a cause to draw: pass cause= to Sample")
    warn_of_thin_start(sample)
    ax, t = axes(ax), np.append(sample.start, thinned(sample.time))
    if sample.event[sample.time == t[-1]].any():  # The last step needs some width to be seen.
        t = np.append(t, t[-1] + 0.03 * (t[-1] - t[0]))
    below = np.zeros(len(t))
    for index, cause in enumerate(sample.causes):
        above = below + CumulativeIncidence(sample, [cause]).cdf(t)
        style: dict[str, Any] = {"facecolor": PALETTE[index % len(PALETTE)], "edgecolor": "white"}
        style["hatch"] = (None, "//", "..")[index // len(PALETTE) % 3]
        ax.fill_between(t, below, above, step="post", label=literal(cause), lw=0.5, **style)
        below = above
    given = "" if sample.entry is None else f",\ngiven survival to {sample.start:g}"
    ax.set(ylim=(0, 1.03), xlabel=literal(xlabel), ylabel="Cumulative incidence" + given)
    ax.set_xlim(left=sample.start)
    ax.legend(loc="upper left", ncols=1 + (len(sample.causes) - 1) // 10, reverse=True)
    if at_risk:
        numbers_at_risk(ax, {None: sample}, {None: BLACK})
    return ax


def modes(
    source: Sample | ModeFits,
    ax: Axes | None = None,
    *,
    bounds: float | None = None,
    **options: Any,
) -> Axes:
    """Each mode of failure on one probability paper, and the whole unit as a black line.

    A mode's points and line count the other modes as censored. They show the life with that mode
    acting alone only if the modes are independent.

    Parameters
    ----------
    source
        The result of `fit_modes`, or a sample with causes, to fit in the paper's `family`.
    bounds, options
        As in `probability_paper`, except that bounds are drawn only if a level is given.
    """
    if not isinstance(source, ModeFits):
        source = fit_modes(source, options.get("family") or "weibull")
    whole = "All modes"
    while whole in source.fits:
        whole += " together"
    return probability_paper({**source.fits, whole: source}, ax=ax, bounds=bounds, **options)
