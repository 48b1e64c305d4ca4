"""The mean residual life plot, with the range that exponential lifetimes would give."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from survbook.checks.ageing import fitted_exponential
from survbook.checks.resampling import resampled
from survbook.checks.rounding import checked_resolution, warn_if_coarser
from survbook.core.arguments import Array, Seed, probability
from survbook.core.sample import Sample, single
from survbook.curves.product_limit import ProductLimit
from survbook.plots.curves import thinned
from survbook.plots.style import BLUE, GREY, axes, literal


def _ages(last: float, resolution: float | None) -> Array:
    """Where to draw the envelope: with rounded times, at both sides of each of its jumps."""
    if resolution is None or last > 200 * resolution:
        return np.linspace(0, last, 101)
    jumps = np.append(np.arange(0, last, resolution), last)
    return np.unique([jumps, jumps * (1 - 1e-9)])


def mean_residual_life(
    sample: Sample,
    ax: Axes | None = None,
    *,
    envelope: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    resolution: float | None = None,
    xlabel: str = "Time",
    label: str | None = "Estimate",
    color: str = BLUE,
) -> Axes:
    """The estimated mean residual life against age. Groups are pooled.

    It falls with slope -1 between failures, jumps up at each, and ends at 0 whatever the truth.
    So its fall on the right is no sign of wear-out, unless it leaves the envelope.

    Parameters
    ----------
    envelope
        A level such as 0.95: shade, at each age, that central share of the curves from
        exponential lifetimes under the sample's own censoring, and dash their median.
    n_resamples, rng
        For the envelope.
    resolution
        The unit to which the times were rounded. The envelope's curves are then rounded too, as in
        `mrl_test`. Without it, the envelope warns if ties show a unit large enough to matter.

    Examples
    --------
    >>> ax = mean_residual_life(Sample.parse("2, 3+, 5, 6+, 9"))
    >>> ax.lines[0].get_xydata()[0].round(3).tolist()
    [0.0, 6.533]
    """
    curve = ProductLimit(single(sample, "mean_residual_life"))
    last = sample.time.max()
    # A point just before each failure, and one at it, draw the jump.
    jumps = thinned(np.append(sample.time[sample.event], [0, last]))
    t = np.sort(np.concatenate([jumps, jumps * (1 - 1e-9)]))
    if envelope is not None and not (sample.failures and last):
        raise ValueError("an envelope needs at least one failure, and a time above 0")
    if resolution is not None:
        resolution = checked_resolution(sample, resolution)
    elif envelope is not None:
        # Rounding makes teeth one unit high, and the envelope is about 4 mean/√n wide at first.
        harmless = curve.mean_residual_life(0) / np.sqrt(sample.n)
        warn_if_coarser(sample, harmless, "can carry the curve outside its envelope")
    ax = axes(ax)
    ax.plot(t, curve.mean_residual_life(t), color=color, label=label and literal(label))
    if envelope is not None:
        tail, ages = (1 - probability(envelope, "envelope")) / 2, _ages(last, resolution)

        def curves(batch: Sample) -> Array:
            return ProductLimit(batch).mean_residual_life(ages)

        lifetimes = fitted_exponential(sample, resolution)
        drawn = np.vstack([*resampled(sample, lifetimes, curves, n_resamples, rng)])
        low, median, high = np.quantile(drawn, [tail, 0.5, 1 - tail], axis=0)
        text = f"Exponential: median and {100 * envelope:g}% range"
        ax.plot(ages, median, "--", color=GREY, linewidth=1.2, label=text, zorder=1)
        ax.fill_between(ages, low, high, color=GREY, alpha=0.2, linewidth=0)
        ax.legend()
    ax.set(xlabel=literal(xlabel), ylabel="Mean residual life", xlim=(0, None), ylim=(0, None))
    return ax
