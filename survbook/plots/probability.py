"""Probability plots: P-P, Q-Q and the linearising plots, with simulated envelopes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survbook.checks.goodness import failure_envelope
from survbook.core.arguments import Array, Seed, choose, probability
from survbook.core.sample import Sample
from survbook.models.families import FAMILIES, Model
from survbook.models.graphical import graphical_fit, plotting_positions
from survbook.models.likelihood import fit
from survbook.plots.curves import thinned
from survbook.plots.layout import label_axes, log_axis, styled_groups
from survbook.plots.style import GREY, axes, colour

MOST_POINTS = 400

#: The height of each family's linearising plot.
HEIGHTS = {
    "exponential": "−log S",
    "weibull": "log(−log S)",
    "lognormal": "Φ⁻¹(1 − S)",
    "log-logistic": "log((1 − S)/S)",
}


def _shown(times: Array) -> Array:
    """The indexes of the points to draw. A logarithmic axis spreads the earliest, so keep more."""
    earliest = np.geomspace(1, len(times), MOST_POINTS // 4).astype(int) - 1
    return np.union1d(earliest, np.searchsorted(times, thinned(times, MOST_POINTS)))


@dataclass(frozen=True)
class _Probability:
    """A probability plot. The three kinds draw the same points, at different `place`."""

    sample: Sample
    family: str
    envelope: float | None
    n_resamples: int
    rng: Seed
    estimator: str = "kaplan-meier"

    def draw(
        self,
        ax: Axes | None,
        estimate: Callable[[Sample], Model],
        place: Callable[[Model, Array, Array], tuple[Array, Array]],
    ) -> Axes:
        """``place(model, t, H)`` gives x and y, which lie on a line if H is the model's own."""
        if self.envelope is not None:
            probability(self.envelope, "envelope")
        groups = [(p, s, estimate(p)) for p, s in styled_groups(self.sample, colour(self.family))]
        ax, rng = axes(ax), np.random.default_rng(self.rng)
        for part, style, model in groups:
            times, heights = plotting_positions(part, self.estimator)
            kept = _shown(times)
            times, heights, hazards = times[kept], heights[kept], -np.log(heights[kept])
            size = 4.5 if len(times) <= 50 else 2.5
            ax.plot(*place(model, times, hazards), "o", markersize=size, zorder=3, **style)
            ends = np.append(times[[0, -1]], model.time_to(hazards[[0, -1]]))
            shade = GREY if len(groups) == 1 else style["color"]
            ends = np.array([ends.min(), ends.max()])
            ax.plot(*place(model, ends, model.hazard_to(ends)), color=shade, linewidth=1)
            if self.envelope is not None:
                options: dict[str, Any] = {"confidence_level": self.envelope, "heights": heights}
                low, high = failure_envelope(part, self.family, self.n_resamples, rng, **options)
                known = np.isfinite(low)
                outline = np.append(low[known], high[known][::-1])
                corners = place(model, outline, np.append(hazards[known], hazards[known][::-1]))
                ax.fill(*corners, color=style["color"], alpha=0.18, linewidth=0)
        return ax


def pp(
    sample: Sample,
    family: str = "weibull",
    ax: Axes | None = None,
    *,
    envelope: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
) -> Axes:
    """The P-P plot: Kaplan-Meier against the fitted survivor function, at each failure time.

    Heights are the middles of the steps. Each group gets its own fit.

    Parameters
    ----------
    envelope
        A level such as 0.95, to shade where each point would lie with that chance if the family
        were right. It is pointwise, so a few points outside are to be expected. It is simulated
        by `failure_envelope`, from `n_resamples` refits.
    """
    plot = _Probability(sample, family, envelope, n_resamples, rng)
    ax = plot.draw(ax, lambda part: fit(part, family), lambda m, t, h: (m.sf(t), np.exp(-h)))
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    return label_axes(ax, "Fitted survival", "Kaplan-Meier")


def qq(
    sample: Sample,
    family: str = "weibull",
    ax: Axes | None = None,
    *,
    envelope: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    xlabel: str = "Failure time",
) -> Axes:
    """The Q-Q plot: the fitted quantile at each step's height, against the time of that failure.

    The options are those of `pp`.
    """
    plot = _Probability(sample, family, envelope, n_resamples, rng)
    ax = plot.draw(ax, lambda part: fit(part, family), lambda m, t, h: (t, m.time_to(h)))
    return label_axes(ax, xlabel, "Fitted quantile")


def linearised(
    sample: Sample,
    family: str = "weibull",
    ax: Axes | None = None,
    *,
    estimator: str = "kaplan-meier",
    estimates: bool = True,
    envelope: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    xlabel: str = "Time",
) -> Axes:
    """The plot that is straight if the family is right, with the line of `graphical_fit`.

    The envelope is that of `pp`, and so lies around the maximum likelihood line.

    Parameters
    ----------
    estimator
        ``"nelson-aalen"`` gives the hazard plot: for the Weibull, log H against log t.
    estimates
        Whether to print the graphical estimates, for a sample without groups.
    """
    inverse = choose(FAMILIES, family, "family").inverse
    logarithmic, lines = family != "exponential", []
    if envelope is not None and estimator != "kaplan-meier":
        raise ValueError("an envelope is drawn only with estimator='kaplan-meier'")

    def estimate(part: Sample) -> Model:
        lines.append(graphical_fit(part, family, estimator))
        return lines[-1]

    def place(_: Model, t: Array, h: Array) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):
            return t, inverse(h) if logarithmic else h

    ax = _Probability(sample, family, envelope, n_resamples, rng, estimator).draw(
        ax, estimate, place
    )
    if logarithmic:
        log_axis(ax, "x")
    if estimates and sample.group is None:
        text = "\n".join(f"{name} {value:.3g}" for name, value in lines[0].params.items())
        ax.text(0.04, 0.98, text, transform=ax.transAxes, va="top", fontsize=9.5)
    height = HEIGHTS[family]
    if estimator == "nelson-aalen":
        height = height.replace("(−log S)", " H").replace("−log S", "H")
    return label_axes(ax, xlabel, height)
