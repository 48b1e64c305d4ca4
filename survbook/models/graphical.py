"""The points of a probability plot, and the estimates from a straight line through them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Values, choose, usable
from survbook.core.results import Interval
from survbook.core.risk import Ordered, pick, running_sum
from survbook.core.sample import Sample, as_sample, single
from survbook.curves.product_limit import survival_steps
from survbook.models.families import FAMILIES, Model
from survbook.models.likelihood import fit
from survbook.models.newton import dot


def _middle(steps: Array, ordered: Ordered) -> Array:
    return (pick(steps, ordered.opens) + steps[..., 1:]) / 2


#: The cumulative hazard in the middle of the step that each observation closes.
ESTIMATORS = {
    "kaplan-meier": lambda o: -np.log(_middle(survival_steps(o.event, o.remaining), o)),
    "nelson-aalen": lambda o: _middle(running_sum(o.failures / o.at_risk), o),
}


def plotting_positions(sample: Sample, estimator: str = "kaplan-meier") -> tuple[Array, Array]:
    """The distinct failure times of one sample, and the middle of the curve's step at each.

    The middle, (S(t-) + S(t))/2, is never 0 or 1, so every failure has a place on a probability
    plot. Without censoring or ties it is 1 - (j - 1/2)/n. With ``"nelson-aalen"`` it is exp(-H),
    for H in the middle of that estimator's step. Groups are pooled.

    >>> times, heights = plotting_positions(Sample.parse("2, 3+, 5, 6+"))
    >>> times.tolist(), heights.round(4).tolist()
    ([2.0, 5.0], [0.875, 0.5625])
    """
    ordered = single(sample, "plotting_positions").ordered
    hazard, shown = choose(ESTIMATORS, estimator, "estimator")(ordered), ordered.failures > 0
    return ordered.time[shown], np.exp(-hazard[shown])


@dataclass(frozen=True, repr=False, eq=False)
class GraphicalFit(Model):
    """The result of `graphical_fit`."""

    #: Of the plotted points. It is near 1 under most wrong models too.
    correlation: Values
    data: Sample | None = None

    def sf_interval(self, t: Any, **options: Any) -> Interval:
        """`Fit.sf_interval` for the same family. The plotted line has no interval of its own."""
        if self.data is None:
            raise ValueError("this GraphicalFit has no data: make it with graphical_fit()")
        return fit(self.data, self.family).sf_interval(t, **options)

    def _summary(self) -> dict[str, Any]:
        return super()._summary() | {"correlation": self.correlation}


def graphical_fit(
    sample: Sample, family: str = "weibull", estimator: str = "kaplan-meier"
) -> GraphicalFit:
    """Estimate the parameters from the least-squares line through a linearising plot.

    If log T = location + spread W, and W has survivor function S₀, the points
    (log t, S₀⁻¹(S(t))) lie on a line of slope 1/spread that crosses 0 at the location. For the
    exponential, the points (t, -log S(t)) lie on a line through the origin, of slope 1/scale.
    S is estimated by `plotting_positions`, and the vertical errors are minimised, unweighted.
    See Biswas, Lifetime Data Analysis I, section 3.3. `fit` is more accurate.

    >>> from survbook.datasets import ball_bearings
    >>> round(float(graphical_fit(ball_bearings(), "weibull").params["shape"]), 2)
    2.3
    """
    inverse = choose(FAMILIES, family, "family").inverse
    ordered, through_origin = as_sample(sample, "graphical_fit").ordered, family == "exponential"
    shown = ordered.failures > 0
    count = shown.sum(axis=-1)
    faults = {
        "a line needs failures at two or more distinct times": count < 2,
        "failure times must be positive, and one is 0: only the exponential allows that": (
            ordered.event[..., 0] & (ordered.time[..., 0] == 0) & (not through_origin)
        ),
    }
    blank = np.where(usable(faults, sample.is_batch), 0, np.nan)
    with np.errstate(all="ignore"):
        x = ordered.time / ordered.time[..., -1:]
        y = choose(ESTIMATORS, estimator, "estimator")(ordered)
        if not through_origin:
            x, y = np.log(x), inverse(y)
        x, y = np.where(shown, x, 0), np.where(shown, y, 0)
        x_mean, y_mean = x.sum(axis=-1) / count, y.sum(axis=-1) / count
        dx, dy = (x - x_mean[..., None]) * shown, (y - y_mean[..., None]) * shown
        if through_origin:
            location, spread = np.log(dot(x, x) / dot(x, y)), np.ones(count.shape)
        else:
            spread = dot(dx, dx) / dot(dx, dy)
            location = x_mean - spread * y_mean
        location += np.log(ordered.time[..., -1])
        correlation = dot(dx, dy) / np.sqrt(dot(dx, dx) * dot(dy, dy))
    return GraphicalFit(family, location + blank, spread + blank, correlation + blank, sample)
