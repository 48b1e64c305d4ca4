"""Fitted curves over their nonparametric estimates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.core.arguments import Array
from survbook.core.sample import Sample
from survbook.curves.hazard import nelson_aalen
from survbook.models.likelihood import Fit, fit
from survbook.plots.curves import survival, thinned
from survbook.plots.layout import (
    BOUND_POINTS,
    hazard_bounds,
    label_axes,
    log_axis,
    plotted,
    styled_groups,
)
from survbook.plots.style import BLACK, GREY, axes, colour

DASHES = {"exponential": ":", "weibull": "--", "lognormal": "-.", "log-logistic": (0, (7, 1.5))}


@dataclass(frozen=True)
class _Curve:
    """A fitted cumulative hazard from the first entry on, as its estimate is, and any bounds."""

    model: Fit
    t: Array
    hazard: Array
    #: The times of the bounds, their two rows and their name.
    bounds: tuple[Array, Array, str] | None

    @classmethod
    def of(
        cls, model: Fit, part: Sample, log: bool, level: float | None, method: str | None
    ) -> _Curve:
        first = part.time[part.event & (part.time > 0)].min(initial=part.time.max())
        space: Any = np.geomspace if log else np.linspace
        ends = first if log else part.start, part.time.max()
        t, bounds = space(*ends, 300), None
        if level is not None:
            if part.start > 0:
                raise ValueError(
                    "bounds are for survival from time 0, and with late entry the curves are "
                    f"given survival to {part.start:g}: use the fit's sf_interval"
                )
            # The bounds turn fastest at the start, so more of the few times go there.
            few = t[np.unique(np.linspace(0, 299**0.5, BOUND_POINTS) ** 2 // 1).astype(int)]
            bounds = (few, *hazard_bounds(model, few, level, method))
        return cls(
            model, t, model.cumulative_hazard(t) - model.cumulative_hazard(part.start), bounds
        )


def _curves(
    source: Sample | Fit, sample: Sample, families: str | Sequence[str], *how: Any
) -> list[tuple[Sample, dict[str, Any], list[_Curve]]]:
    """Every fit is made before anything is drawn, so that a refusal leaves no half-made figure."""
    names = [families] if isinstance(families, str) else list(families)

    def models(part: Sample) -> list[Fit]:
        others = [fit(part, n) for n in names if n != getattr(source, "family", None)]
        return [source, *others] if isinstance(source, Fit) else others

    groups = styled_groups(sample, BLACK)
    return [(p, s, [_Curve.of(model, p, *how) for model in models(p)]) for p, s in groups]


def _draw_fits(
    ax: Axes, curves: list[_Curve], height: Callable[[Array], Array], style: dict[str, Any]
) -> None:
    """A group's fits take its colour, and differ in their dashes."""
    for curve in curves:
        shade = colour(curve.model.family) if style["label"] is None else style["color"]
        line: dict[str, Any] = {"color": shade, "linestyle": DASHES[curve.model.family]}
        ax.plot(curve.t, height(curve.hazard), **line)
        if curve.bounds is not None:
            ax.plot(curve.bounds[0], height(curve.bounds[1]).T, linewidth=0.8, **line)


def _name_fits(ax: Axes, curves: list[_Curve], style: dict[str, Any]) -> None:
    for curve in curves:
        family, shape = curve.model.family, curve.model.known_shape
        shade = colour(family) if style["label"] is None else GREY
        line: dict[str, Any] = {"color": shade, "linestyle": DASHES[family]}
        ax.plot([], label=family.capitalize() + (f", shape {shape:g}" if shape else ""), **line)
        if curve.bounds is not None:
            ax.plot([], label=curve.bounds[2], linewidth=0.8, **line)


def _given(label: str, sample: Sample) -> str:
    return label + (
        ", from first entry" if any(p.start > 0 for p, _ in styled_groups(sample, None)) else ""
    )


def fitted_survival(
    sample: Sample | Fit,
    families: str | Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    bounds: float | None = None,
    bounds_method: str | None = None,
    xlabel: str = "Time",
    **options: Any,
) -> Axes:
    """The fitted curve of each family over Kaplan-Meier. Options are as in `survival`.

    Each group gets its own fits. With late entry, both curves are of survival given survival to
    the group's first entry.

    Parameters
    ----------
    sample
        A sample, or a `Fit`, which is drawn over its own data.
    families
        By default the Weibull for a sample, and no others for a `Fit`.
    bounds, bounds_method
        A level such as 0.95, to draw each fit's pointwise `sf_interval`, and the method for it.
        Kaplan-Meier's own interval is then shaded only if `method` names one.
    """
    source, sample = sample, plotted(sample, "fitted_survival", entry=True)
    if families is None:
        families = () if isinstance(source, Fit) else "weibull"
    groups = _curves(source, sample, families, False, bounds, bounds_method)
    if bounds is not None:
        options.setdefault("method", None)
    if sample.group is None:
        options = {"color": BLACK, "label": "Kaplan-Meier"} | options
    options.setdefault("at_risk", False)
    ax = survival(sample, ax, **options)
    for _, style, curves in groups:
        _draw_fits(ax, curves, lambda hazard: np.exp(-hazard), style)
    _name_fits(ax, curves, style)
    return label_axes(ax, xlabel, _given("Survival probability", sample))


def cumulative_hazard(
    sample: Sample | Fit,
    families: str | Sequence[str] = (),
    ax: Axes | None = None,
    *,
    log: bool = False,
    confidence_level: float | None = 0.95,
    bounds: float | None = None,
    bounds_method: str | None = None,
    xlabel: str = "Time",
) -> Axes:
    """The Nelson-Aalen estimate for each group, with the fitted curves of any `families`.

    Its slope is the hazard, so it bends upwards where the hazard rises. A `Fit`, late entry and
    `bounds` are as in `fitted_survival`.

    Parameters
    ----------
    log
        Whether both axes are logarithmic. Proportional hazards then shift a curve upwards, and
        acceleration shifts it sideways.
    confidence_level
        Of the pointwise interval to shade; None for no shading.
    """
    source, sample = sample, plotted(sample, "cumulative_hazard", entry=True)
    if log and not (sample.event & (sample.time > 0)).any():
        raise ValueError("logarithmic axes need a failure at a time above 0")
    groups = _curves(source, sample, families, log, bounds, bounds_method)
    ax = axes(ax)
    for part, style, curves in groups:
        curve, t = nelson_aalen(part), np.append(part.start, thinned(part.time))
        if log:
            t = t[(t > 0) & (curve.cumulative_hazard(t) > 0)]
        ax.step(t, curve.cumulative_hazard(t), where="post", **style)
        if confidence_level is not None:
            low, high = curve.confidence_interval(t, confidence_level=confidence_level)
            ax.fill_between(t, low, high, step="post", color=style["color"], alpha=0.15, lw=0)
        _draw_fits(ax, curves, lambda hazard: hazard, style)
    _name_fits(ax, curves, style)
    for name in "xy" if log else "":
        log_axis(ax, name)
    return label_axes(ax, xlabel, _given("Cumulative hazard", sample))
