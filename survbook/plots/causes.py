"""Competing risks: one cause's incidence by group, all the causes stacked, and failure modes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.core.sample import Sample, single
from survbook.curves.cautions import warn_of_thin_start
from survbook.curves.incidence import CumulativeIncidence
from survbook.models.modes import ModeFits, fit_modes
from survbook.plots.at_risk import just_after, numbers_at_risk
from survbook.plots.curves import thinned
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
    shared = len({float(part.start) for part in parts.values()}) == 1
    ax, colours = axes(ax), {}
    for index, ((name, part), curve) in enumerate(zip(parts.items(), curves.values(), strict=True)):
        warn_of_thin_start(part, name)
        colours[name] = colour = PALETTE[index % len(PALETTE)]
        given = "" if shared else f", given survival to {part.start:g}"
        style: dict[str, Any] = {"label": None if name is None else literal(name) + given}
        style["linestyle"] = ("-", "--", ":", "-.")[index // len(PALETTE) % 4]
        t, ticks = np.append(part.start, thinned(part.time)), thinned(part.time[~part.event], 200)
        # The curve starts from 0 even when there are failures at time 0.
        ax.step([t[0], *t], [0.0, *curve.cdf(t)], where="post", color=colour, **style)
        ax.plot(ticks, curve.cdf(ticks), "|", color=colour, markersize=8, markeredgewidth=1.3)
        if method is not None:
            after = just_after(np.append(t[:-1], t[-2]))
            low, high = curve.cdf_interval(after, method=method, confidence_level=confidence_level)
            ax.fill_between(t, low, high, step="post", color=colour, alpha=0.15, lw=0)
    named = " or ".join(map(str, sample.only(cause).causes))
    _finish(ax, sample, xlabel, f"Cumulative incidence\nof {named}", shared)
    if at_risk:
        numbers_at_risk(ax, parts, colours)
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
    below = np.zeros(len(t))
    for index, cause in enumerate(sample.causes):
        above = below + CumulativeIncidence(sample, [cause]).cdf(t)
        style: dict[str, Any] = {"facecolor": PALETTE[index % len(PALETTE)], "edgecolor": "white"}
        style["hatch"] = (None, "//", "..")[index // len(PALETTE) % 3]
        ax.fill_between(t, below, above, step="post", label=literal(cause), lw=0.5, **style)
        below = above
    _finish(ax, sample, xlabel, "Cumulative incidence", shared=True, reverse=True)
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


def _finish(
    ax: Axes, sample: Sample, xlabel: str, ylabel: str, shared: bool, **legend: Any
) -> None:
    if sample.entry is not None:
        ylabel += ",\ngiven survival to " + (f"{sample.start:g}" if shared else "the first entry")
    ax.set(ylim=(0, 1.03), xlabel=literal(xlabel), ylabel=literal(ylabel))
    ax.set_xlim(left=sample.start)
    if labels := ax.get_legend_handles_labels()[1]:
        ax.legend(loc="upper left", ncols=1 + (len(labels) - 1) // 10, **legend)
