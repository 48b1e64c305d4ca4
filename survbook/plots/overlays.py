"""Fitted curves over their nonparametric estimates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.core.arguments import Array
from survbook.core.sample import Sample
from survbook.curves.hazard import nelson_aalen
from survbook.models.likelihood import Fit, fit
from survbook.plots.curves import survival, thinned
from survbook.plots.layout import label_axes, log_axis, styled_groups
from survbook.plots.style import BLACK, GREY, axes, colour

DASHES = {"exponential": ":", "weibull": "--", "lognormal": "-.", "log-logistic": (0, (7, 1.5))}


def _fits(sample: Sample, families: str | Sequence[str]) -> list[tuple[Sample, Any, list[Fit]]]:
    """Every fit is made before anything is drawn, so that a refusal leaves no half-made figure."""
    names = [families] if isinstance(families, str) else list(families)
    return [(p, s, [fit(p, name) for name in names]) for p, s in styled_groups(sample, BLACK)]


def _draw_fits(ax: Axes, models: list[Fit], method: str, t: Array, style: dict[str, Any]) -> None:
    """A group's fits take its colour, and differ in their dashes."""
    for model in models:
        shade = colour(model.family) if style["label"] is None else style["color"]
        ax.plot(t, getattr(model, method)(t), color=shade, linestyle=DASHES[model.family])


def _name_fits(ax: Axes, models: list[Fit], style: dict[str, Any]) -> None:
    for model in models:
        shade = colour(model.family) if style["label"] is None else GREY
        ax.plot([], color=shade, linestyle=DASHES[model.family], label=model.family.capitalize())


def fitted_survival(
    sample: Sample,
    families: str | Sequence[str] = "weibull",
    ax: Axes | None = None,
    *,
    xlabel: str = "Time",
    **options: Any,
) -> Axes:
    """The fitted curve of each family over Kaplan-Meier. Options are as in `survival`.

    Each group gets its own fits.
    """
    groups = _fits(sample, families)
    if sample.group is None:
        options = {"color": BLACK, "label": "Kaplan-Meier"} | options
    options.setdefault("at_risk", False)
    ax = survival(sample, ax, **options)
    for part, style, models in groups:
        _draw_fits(ax, models, "sf", np.linspace(0, part.time.max(), 300), style)
    _name_fits(ax, models, style)
    return label_axes(ax, xlabel, "Survival probability")


def cumulative_hazard(
    sample: Sample,
    families: str | Sequence[str] = (),
    ax: Axes | None = None,
    *,
    log: bool = False,
    confidence_level: float | None = 0.95,
    xlabel: str = "Time",
) -> Axes:
    """The Nelson-Aalen estimate for each group, with the fitted curves of any `families`.

    Its slope is the hazard, so it bends upwards where the hazard rises.

    Parameters
    ----------
    log
        Whether both axes are logarithmic. Proportional hazards then shift a curve upwards, and
        acceleration shifts it sideways.
    confidence_level
        Of the pointwise interval to shade; None for no shading.
    """
    groups = _fits(sample, families)
    if log and not (sample.event & (sample.time > 0)).any():
        raise ValueError("logarithmic axes need a failure at a time above 0")
    ax = axes(ax)
    for part, style, models in groups:
        curve, t = nelson_aalen(part), np.append(0.0, thinned(part.time))
        if log:
            t = t[(t > 0) & (curve.cumulative_hazard(t) > 0)]
        ax.step(t, curve.cumulative_hazard(t), where="post", **style)
        if confidence_level is not None:
            low, high = curve.confidence_interval(t, confidence_level=confidence_level)
            ax.fill_between(t, low, high, step="post", color=style["color"], alpha=0.15, lw=0)
        if len(t):
            grid = (np.geomspace if log else np.linspace)(t[0], t[-1], 300)
            _draw_fits(ax, models, "cumulative_hazard", grid, style)
    _name_fits(ax, models, style)
    for name in "xy" if log else "":
        log_axis(ax, name)
    return label_axes(ax, xlabel, "Cumulative hazard")
