"""Whether a fitted family strays from Kaplan-Meier by more than its own samples would."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import kolmogorov

from survbook.checks.resampling import Lifetimes, bootstrap_pvalues, resampled
from survbook.checks.rounding import checked_resolution, warn_if_coarser
from survbook.core.arguments import (
    Array,
    Seed,
    Values,
    choose,
    numbers,
    probability,
    refuse,
    whole,
)
from survbook.core.results import HypothesisTest, Interval
from survbook.core.risk import Ordered, pick
from survbook.core.sample import Sample, as_sample, single
from survbook.curves.product_limit import survival_steps
from survbook.models.graphical import plotting_positions
from survbook.models.likelihood import Fit, fit

#: The resampled times that an envelope may hold in memory.
MOST_CROSSINGS = 20_000_000

#: Rounding to a unit h adds a multiple of √d h / (the failures' interquartile range) standard
#: errors to a distance. In simulations, a 5% test rejected up to 8% of the time at this value.
HARMLESS_ROUNDING = 0.4


def _after(ordered: Ordered, steps: Array, fitted: Array) -> Array:
    return (np.abs(steps[..., 1:] - fitted) * _jumps(ordered)).max(axis=-1)


def _both_sides(ordered: Ordered, steps: Array, fitted: Array) -> Array:
    # The heights inside a tie lie between the top and the foot of its step, so they do no harm.
    return (np.maximum(steps[..., :-1] - fitted, fitted - steps[..., 1:]) * ordered.event).max(-1)


def _squares(ordered: Ordered, steps: Array, fitted: Array) -> Array:
    # Over the members of a tie, these middles average to the middle of its whole step.
    return (((steps[..., :-1] + steps[..., 1:]) / 2 - fitted) ** 2 * ordered.event).sum(axis=-1)


def _jumps(ordered: Ordered) -> Array:
    """True at the last failure of each distinct time."""
    last = ordered.event.copy()
    last[..., :-1] &= ordered.closes[..., :-1] | ~ordered.event[..., 1:]
    return last


#: Distances between Kaplan-Meier's steps and the fitted curve at the ordered times.
STATISTICS = {"ks": _after, "kolmogorov": _both_sides, "cvm": _squares}


def _distance(sample: Sample, model: Fit, statistic: str) -> Values:
    ordered = sample.ordered
    steps = survival_steps(ordered.event, ordered.remaining)
    return STATISTICS[statistic](ordered, steps, np.exp(-model.hazard_to(ordered.time)))


def _lifetimes(model: Fit, resolution: float | None = None) -> Lifetimes:
    def draw(generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
        # H(T) is standard exponential, whatever the family.
        life = model.time_to(generator.standard_exponential(shape))
        # The fit has taken in any shift from rounding up, so the resamples must not add another.
        return life if resolution is None else np.round(life / resolution).clip(1) * resolution

    return draw


def _bootstrap(
    sample: Sample, family: str, observed: Values, statistic: str, lifetimes: Lifetimes, *how: Any
) -> Values:
    def refitted(batch: Sample) -> Array:
        return _distance(batch, fit(batch, family), statistic)

    return bootstrap_pvalues(sample, observed, lifetimes, refitted, *how)[0]


def _table(sample: Sample, family: str, observed: Values, statistic: str, *how: Any) -> Values:
    if statistic == "cvm":
        raise ValueError("Kolmogorov's table is for statistic='kolmogorov' or 'ks', not 'cvm'")
    return kolmogorov(np.sqrt(sample.failures) * observed)


METHODS: dict[str, Callable[..., Values]] = {"bootstrap": _bootstrap, "table": _table}


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(HypothesisTest):
    """The result of `goodness_of_fit`."""

    fit: Fit = field(repr=False)

    def _summary(self) -> dict[str, Any]:
        return {"family": self.fit.family, "params": self.fit.params} | super()._summary()


def goodness_of_fit(
    sample: Sample,
    family: str = "weibull",
    n_resamples: int = 999,
    rng: Seed = None,
    *,
    statistic: str = "ks",
    method: str = "bootstrap",
    resolution: float | None = None,
) -> GoodnessOfFit:
    """Test whether the lifetimes come from some member of a family. Groups are pooled.

    Censoring is taken to be independent of the lifetimes. Tied failures look like misfit, so
    give rounded data their `resolution`. Without it, the bootstrap of one sample warns if its ties
    show a unit large enough to matter.

    Parameters
    ----------
    family
        As in `fit`. Where that finds no estimate, this raises too (or is NaN, in a batch).
    statistic
        ``"ks"`` is the thesis's Kolmogorov-Smirnov distance: the largest gap between Kaplan-Meier
        and the fitted curve at a failure time. It looks only at the foot of each step, and so can
        be below the supremum. ``"kolmogorov"`` looks at the top too: it is the supremum of the gap
        up to the last failure, and the usual distance if nothing is censored. ``"cvm"``, of the
        Cramér-von Mises kind, sums over the failures the squared gap to the middle of the step.
        Under random censoring it tends to have more power.
    method
        ``"bootstrap"`` draws lifetimes from the fit and censoring times from the reverse
        Kaplan-Meier curve, and refits each resample; its level is simulated, not proved.
        ``"table"`` is the thesis's rule, which refers either largest gap, times the root of the
        number of failures, to Kolmogorov's limit. It ignores the fitting, and its p-values are far
        too large.
    resolution
        The unit to which the times were rounded, such as 1 for whole weeks. The resamples are
        rounded too. This removes most of the excess size that ties cause, but not all of it when
        the sample is large and the unit coarse.

    Examples
    --------
    >>> from survbook.datasets import ball_bearings
    >>> test = goodness_of_fit(ball_bearings(), "exponential", rng=1)
    >>> round(float(test.statistic), 3), bool(test.pvalue < 0.01)
    (0.263, True)
    >>> tabulated = {"statistic": "kolmogorov", "method": "table"}
    >>> test = goodness_of_fit(ball_bearings(), "exponential", **tabulated)
    >>> round(float(test.statistic), 3), round(float(test.pvalue), 3)
    (0.307, 0.026)
    """
    calibrate = choose(METHODS, method)
    choose(STATISTICS, statistic, "statistic")
    model = fit(as_sample(sample, "goodness_of_fit"), family)
    observed = _distance(sample, model, statistic)
    if resolution is not None:
        resolution = checked_resolution(sample, resolution)
    lifetimes = _lifetimes(model, resolution)
    pvalue = calibrate(sample, family, observed, statistic, lifetimes, n_resamples, rng)
    if resolution is None and method == "bootstrap" and not sample.is_batch:
        spread = np.ptp(np.quantile(sample.time[sample.event], [0.25, 0.75]))
        harmless = HARMLESS_ROUNDING * spread / np.sqrt(sample.failures)
        warn_if_coarser(sample, harmless, "looks like misfit")
    return GoodnessOfFit(observed, pvalue, method, model)


def failure_envelope(
    sample: Sample,
    family: str = "weibull",
    n_resamples: int = 999,
    rng: Seed = None,
    *,
    confidence_level: float = 0.95,
    heights: Any = None,
) -> Interval:
    """Between which times Kaplan-Meier should fall to each height, if the family is right.

    This is the pointwise envelope of the probability plots. Resamples are drawn as in
    `goodness_of_fit`. Each is refitted, and its times are carried to the sample's scale through
    the two fitted cumulative hazards, as a sample tends to lie closer to its own fit than to the
    truth. Resamples that never fall to a height are left out there; if too few remain, the limits
    are NaN.

    Parameters
    ----------
    heights
        Survival probabilities; by default, those of `plotting_positions`.

    Examples
    --------
    >>> from survbook.datasets import ball_bearings
    >>> times, _ = plotting_positions(ball_bearings())
    >>> bool(failure_envelope(ball_bearings(), "lognormal", rng=1).covers(times).all())
    True
    """
    tail = (1 - probability(confidence_level)) / 2
    model = fit(single(sample, "failure_envelope"), family)
    heights = plotting_positions(sample)[1] if heights is None else numbers(heights, "heights")
    refuse((heights <= 0) | (heights >= 1), "heights must be strictly between 0 and 1")
    if heights.size * whole(n_resamples, "n_resamples") > MOST_CROSSINGS:
        raise ValueError(f"{heights.size:,} heights are too many to resample: pass fewer heights=")

    def crossings(batch: Sample) -> Array:
        ordered, rows = batch.ordered, np.arange(len(batch.time))[:, None]
        # Raising each row above the last lets one sorted search serve them all.
        fallen = 2 * rows - survival_steps(ordered.event, ordered.remaining)[:, 1:]
        index = np.searchsorted(fallen.ravel(), 2 * rows - heights.ravel()) - batch.n * rows
        time = np.where(index < batch.n, pick(ordered.time, index.clip(0, batch.n - 1)), np.nan)
        return fit(batch, model.family).hazard_to(time)

    chunks = resampled(sample, _lifetimes(model), crossings, n_resamples, rng)
    hazards = np.sort(np.concatenate(list(chunks)), axis=0).T
    count = np.isfinite(hazards).sum(axis=-1)
    # One more draw falls below the k-th of m with chance k/(m + 1).
    k = np.floor(tail * (count + 1) + 1e-9).astype(int)
    ends = (np.where(k > 0, pick(hazards, rank - 1), np.nan) for rank in (k, count - k.clip(1) + 1))
    low, high = (model.time_to(end).reshape(heights.shape) for end in ends)
    return Interval(low, high, "bootstrap", model.assumption)
