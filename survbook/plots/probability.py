"""Probability plots: P-P, Q-Q and the linearising plots, with simulated envelopes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.checks.goodness import failure_envelope
from survbook.core.arguments import Array, Seed, choose, probability
from survbook.core.sample import Sample
from survbook.models.families import FAMILIES, Model
from survbook.models.graphical import GraphicalFit, graphical_fit, plotting_positions
from survbook.models.likelihood import Fit, fit
from survbook.plots.curves import thinned
from survbook.plots.layout import (
    BOUND_POINTS,
    hazard_bounds,
    label_axes,
    log_axis,
    plotted,
    styled_groups,
)
from survbook.plots.style import GREY, axes, colour

MOST_POINTS = 400

#: The height of each family's linearising plot.
HEIGHTS = {
    "exponential": "−log S",
    "weibull": "log(−log S)",
    "lognormal": "Φ⁻¹(1 − S)",
    "log-logistic": "log((1 − S)/S)",
}


def shown(times: Array) -> Array:
    """The indexes of the points to draw. A logarithmic axis spreads the earliest, so keep more."""
    earliest = np.geomspace(1, len(times), MOST_POINTS // 4).astype(int) - 1
    return np.union1d(earliest, np.searchsorted(times, thinned(times, MOST_POINTS)))


def figures(value: float, rounding: str = "ROUND_HALF_EVEN") -> str:
    """A number to three significant figures, as in 22,800. `rounding` is a mode of `decimal`."""
    value = float(Context(3, rounding).create_decimal(f"{value:.12g}"))
    return f"{value:,.0f}" if 1000 <= value < 1e7 else f"{value:.3g}"


def fitted_by(model: Model) -> str:
    """How a line was fitted. Two methods can give one sample quite different shapes."""
    if isinstance(model, Fit):
        return "maximum likelihood" + (" with the shape assumed" if model.known_shape else "")
    return "least squares" if isinstance(model, GraphicalFit) else "as given"


def _family(source: Sample | Fit, family: str | None) -> str:
    if not isinstance(source, Fit):
        return "weibull" if family is None else family
    if family not in (None, source.family):
        raise ValueError(f"the Fit is {source.family}, not {family!r}: leave the family out")
    return source.family


@dataclass(frozen=True)
class _Probability:
    """A probability plot. The three kinds draw the same points, at different `place`."""

    name: str
    source: Sample | Fit
    family: str
    envelope: float | None
    n_resamples: int
    rng: Seed
    bounds: float | None
    bounds_method: str | None
    estimator: str = "kaplan-meier"

    def fitted(self, part: Sample) -> Fit:
        return self.source if isinstance(self.source, Fit) else fit(part, self.family)

    def _marks(self, part: Sample, model: Model) -> tuple[Array, Array, Array, Any]:
        """The times and heights of the points, the ends of the line, and any bounds."""
        times, heights = plotting_positions(part, self.estimator)
        if len(times):
            kept = shown(times)
            times, heights = times[kept], heights[kept]
        ends = np.append(times, model.time_to(-np.log(heights)))
        if len(times) < 2 and isinstance(model, Fit) and model.known_shape:
            ends = np.append(ends, part.time.max() * np.array([0.1, 1]))
        ends = np.array([ends.min(), ends.max()])
        if self.bounds is None or not isinstance(model, Fit):
            return times, heights, ends, None
        space: Any = np.linspace if self.family == "exponential" else np.geomspace
        t = space(*ends, BOUND_POINTS)
        return times, heights, ends, (t, *hazard_bounds(model, t, self.bounds, self.bounds_method))

    def draw(
        self,
        ax: Axes | None,
        estimate: Callable[[Sample], Model],
        place: Callable[[Model, Array, Array], tuple[Array, Array]],
    ) -> Axes:
        """``place(model, t, H)`` gives x and y, which lie on a line if H is the model's own."""
        if self.envelope is not None:
            probability(self.envelope, "envelope")
            if getattr(self.source, "known_shape", None):
                raise ValueError("an envelope refits the shape: with a known shape, draw bounds=")
        parts = styled_groups(plotted(self.source, self.name), colour(self.family))
        groups = [(p, s, model := estimate(p), self._marks(p, model)) for p, s in parts]
        ax, rng = axes(ax), np.random.default_rng(self.rng)
        for part, style, model, (times, heights, ends, bounds) in groups:
            hazards, size = -np.log(heights), 4.5 if len(times) <= 50 else 2.5
            ax.plot(*place(model, times, hazards), "o", markersize=size, zorder=3, **style)
            shade = GREY if len(groups) == 1 else style["color"]
            ax.plot(*place(model, ends, model.hazard_to(ends)), color=shade, linewidth=1)
            if bounds is not None:
                t, limits, label = bounds
                for limit, name in zip(
                    limits, [None, label if part is groups[-1][0] else None], strict=True
                ):
                    ax.plot(*place(model, t, limit), "--", color=shade, linewidth=0.8, label=name)
            if self.envelope is not None:
                options: dict[str, Any] = {"confidence_level": self.envelope, "heights": heights}
                low, high = failure_envelope(part, self.family, self.n_resamples, rng, **options)
                known = np.isfinite(low)
                outline = np.append(low[known], high[known][::-1])
                corners = place(model, outline, np.append(hazards[known], hazards[known][::-1]))
                ax.fill(*corners, color=style["color"], alpha=0.18, linewidth=0)
        return ax


def pp(
    sample: Sample | Fit,
    family: str | None = None,
    ax: Axes | None = None,
    *,
    envelope: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    bounds: float | None = None,
    bounds_method: str | None = None,
) -> Axes:
    """The P-P plot: Kaplan-Meier against the fitted survivor function, at each failure time.

    Heights are the middles of the steps. Each group gets its own fit.

    Parameters
    ----------
    sample, family
        A sample and a family, by default the Weibull; or a `Fit`, which brings both.
    envelope
        A level such as 0.95, to shade where each point would lie with that chance if the family
        were right. It is pointwise, so a few points outside are to be expected. It is simulated
        by `failure_envelope`, from `n_resamples` refits.
    bounds, bounds_method
        A level such as 0.95, to draw the fit's pointwise `sf_interval`, and the method for it.
        Bounds say where the true curve may lie if the family is right, not where the points should.
    """
    family = _family(sample, family)
    plot = _Probability("pp", sample, family, envelope, n_resamples, rng, bounds, bounds_method)
    ax = plot.draw(ax, plot.fitted, lambda m, t, h: (m.sf(t), np.exp(-h)))
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    return label_axes(ax, "Fitted survival", "Kaplan-Meier")


def qq(
    sample: Sample | Fit,
    family: str | None = None,
    ax: Axes | None = None,
    *,
    envelope: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    bounds: float | None = None,
    bounds_method: str | None = None,
    xlabel: str = "Failure time",
) -> Axes:
    """The Q-Q plot: the fitted quantile at each step's height, against the time of that failure.

    The options are those of `pp`.
    """
    family = _family(sample, family)
    plot = _Probability("qq", sample, family, envelope, n_resamples, rng, bounds, bounds_method)
    ax = plot.draw(ax, plot.fitted, lambda m, t, h: (t, m.time_to(h)))
    return label_axes(ax, xlabel, "Fitted quantile")


def linearised(
    sample: Sample | Fit,
    family: str | None = None,
    ax: Axes | None = None,
    *,
    estimator: str = "kaplan-meier",
    estimates: bool = True,
    envelope: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    bounds: float | None = None,
    bounds_method: str | None = None,
    xlabel: str = "Time",
) -> Axes:
    """The plot that is straight if the family is right, with the line of `graphical_fit`.

    The options are those of `pp`. The envelope lies around the maximum likelihood line, and for a
    `Fit`, or with `bounds`, that is the line drawn.

    Parameters
    ----------
    estimator
        ``"nelson-aalen"`` gives the hazard plot: for the Weibull, log H against log t.
    estimates
        Whether to print the line's estimates and how it was fitted, for a sample without groups.
    """
    family = _family(sample, family)
    inverse = choose(FAMILIES, family, "family").inverse
    logarithmic, lines = family != "exponential", []
    if envelope is not None and estimator != "kaplan-meier":
        raise ValueError("an envelope is drawn only with estimator='kaplan-meier'")

    options = envelope, n_resamples, rng, bounds, bounds_method, estimator
    plot = _Probability("linearised", sample, family, *options)

    def estimate(part: Sample) -> Model:
        least_squares = bounds is None and not isinstance(sample, Fit)
        lines.append(graphical_fit(part, family, estimator) if least_squares else plot.fitted(part))
        return lines[-1]

    def place(_: Model, t: Array, h: Array) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):
            return t, inverse(h) if logarithmic else h

    ax = plot.draw(ax, estimate, place)
    if logarithmic:
        log_axis(ax, "x")
    if estimates and (isinstance(sample, Fit) or sample.group is None):
        text = "\n".join(f"{name} {value:.3g}" for name, value in lines[0].params.items())
        text += f"\nby {fitted_by(lines[0])}"
        ax.text(0.04, 0.98, text, transform=ax.transAxes, va="top", fontsize=9.5)
    height = HEIGHTS[family]
    if estimator == "nelson-aalen":
        height = height.replace("(−log S)", " H").replace("−log S", "H")
    # The estimates are at the upper left, which is where a legend would go by itself.
    return label_axes(ax, xlabel, height, "best" if bounds is None else "lower right")
