"""Censored maximum likelihood for the four families.

The solvers work on y = log(t / largest time), which has no unit, and on w = a y - b. In (a, b)
the log-likelihood is concave, so a stationary point is the maximum.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from survbook.core.arguments import Array, Values, choose
from survbook.core.results import Interval, normal_critical
from survbook.core.risk import TIE
from survbook.core.sample import Sample, as_sample
from survbook.models.families import FAMILIES, Model
from survbook.models.newton import MOST_PASSES, Derivatives, dot, maximise, usable

#: Stands for log 0. A time censored there then adds exactly 0 to every sum, where -inf gives NaN.
LOG_ZERO = -1e30

#: Subjects taken at once, so that the work array of a large sample stays in the cache.
BLOCK = 12_000

#: The origin from which a solver measured y; then the maximum, (a, b) and the information.
Solution = tuple[Values, Derivatives]


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Model):
    """The result of `fit`."""

    log_likelihood: Values
    #: The standard errors of `location` and of log(`spread`).
    location_error: Values
    log_spread_error: Values

    @property
    def aic(self) -> Values:
        """Twice the number of parameters, less twice the log-likelihood. Smaller is better."""
        return 2 * len(self.params) - 2 * self.log_likelihood

    def _error(self, name: str) -> Values:
        """The standard error of mu, or of the logarithm of any other parameter."""
        return self.location_error if name in ("mu", "scale") else self.log_spread_error

    @property
    def standard_errors(self) -> dict[str, Values]:
        """The standard error of each parameter, from the observed information."""
        return {
            name: self._error(name) * (1 if name == "mu" else value)
            for name, value in self.params.items()
        }

    def confidence_interval(self, confidence_level: float = 0.95) -> dict[str, Interval]:
        """A Wald interval for each parameter, symmetric in mu and in the logarithm of the others.

        These are large-sample intervals: with ten failures they cover too seldom.
        """
        intervals = {}
        for name, value in self.params.items():
            margin = normal_critical(confidence_level) * self._error(name)
            with np.errstate(over="ignore", invalid="ignore"):
                ends = (value + m if name == "mu" else value * np.exp(m) for m in (-margin, margin))
                intervals[name] = Interval(*ends)
        return intervals

    def _summary(self) -> dict[str, Any]:
        names = ("standard_errors", "log_likelihood", "aic")
        return super()._summary() | {name: getattr(self, name) for name in names}


def fit(sample: Sample, family: str = "weibull") -> Fit:
    """Fit a lifetime distribution by maximum likelihood. Groups are pooled.

    The log-likelihood is the sum of log f(t) over failures and of log S(t) over censored times,
    as R's ``survreg`` reports it. A time censored at 0 adds nothing to it.

    Parameters
    ----------
    family
        ``"exponential"``, S = exp(-t/scale); ``"weibull"``, S = exp(-(t/scale)^shape);
        ``"lognormal"``, S = 1 - Φ((log t - mu)/sigma); or ``"log-logistic"``,
        S = 1/(1 + (t/scale)^shape).

    Raises
    ------
    ValueError
        If no finite estimate exists: there is no failure or, with two parameters, a failure is
        at time 0 or all of them are at the largest time. That row of a batch is NaN instead.

    Examples
    --------
    >>> from survbook.datasets import ball_bearings
    >>> weibull = fit(ball_bearings(), "weibull")
    >>> {name: round(float(value), 3) for name, value in weibull.params.items()}
    {'shape': 2.102, 'scale': 81.875}
    >>> round(float(weibull.aic), 2)
    231.38
    """
    estimate = choose(ESTIMATORS, family, "family")
    time, event = np.atleast_2d(as_sample(sample).time, sample.event)
    with np.errstate(all="ignore"):
        good, columns = estimate(time, event, sample.is_batch)
    table = np.full((len(columns), len(good)), np.nan)
    table[:, good] = columns
    usable({f"the {family} fit did not converge": np.isnan(table[0])}, sample.is_batch)
    return Fit(family, *(table if sample.is_batch else table[:, 0]))


def _exponential(time: Array, event: Array, is_batch: bool) -> tuple[Array, list[Array]]:
    d, exposure = event.sum(axis=-1), time.sum(axis=-1)
    faults = {
        "there are no failures to fit": d == 0,
        "no finite estimate of the rate exists: every time is 0": exposure == 0,
    }
    good = usable(faults, is_batch)
    d, location = d[good], np.log(exposure / d)[good]
    return good, [location, np.ones(len(d)), -d * (location + 1), d**-0.5, np.zeros(len(d))]


def _two_parameters(
    solve: Callable[..., Solution], time: Array, event: Array, is_batch: bool
) -> tuple[Array, list[Array]]:
    y = np.log(time)
    if not time.min() > 0:
        np.maximum(y, LOG_ZERO, out=y)
    top = y.max(axis=-1)
    y -= top[:, None]
    d = event.sum(axis=-1).astype(float)
    centre = dot(y, event) / d
    faults = {
        "there are no failures to fit": d == 0,
        "failure times must be positive, and one is 0: only the exponential allows that": (
            top + centre < -1e4  # No float but 0 has a logarithm so low.
        ),
        "no finite estimate exists: all failures are at the largest time": centre > -TIE,
    }
    good = usable(faults, is_batch)
    if not good.all():
        y, event, d, centre, top = (a[good] for a in (y, event, d, centre, top))
    origin, (value, point, information) = solve(y, event, d, centre)
    a, location = point[:, 0], point[:, 1] / point[:, 0]
    aa, ab, bb = information[:, 0, 0], information[:, 0, 1], information[:, 1, 1]
    divisor = (aa * bb - ab**2) * a**2
    # The density of T is that of log T over t, whence the sum of log t over the failures.
    return good, [
        top + origin + location,
        1 / a,
        value - d * (top + centre),
        np.sqrt((aa + 2 * location * ab + location**2 * bb) / divisor),
        np.sqrt(bb / divisor),
    ]


def _matrix(aa: Array, ab: Array, bb: Array) -> Array:
    return np.stack([aa, ab, ab, bb], axis=-1).reshape(-1, 2, 2)


def _tilted(y: Array, a: Array) -> tuple[Array, Array, Array, Array]:
    """The sum of the weights exp(a y), and the first three cumulants of y under them."""
    sums = np.zeros((4, len(y)))
    for start in range(0, y.shape[-1], BLOCK):
        part = y[:, start : start + BLOCK]
        work = part * a[:, None]
        sums[0] += np.einsum("ij->i", np.exp(work, out=work))
        sums[1] += dot(work, part)
        for power in (2, 3):
            sums[power] += dot(np.multiply(work, part, out=work), part)
    mean, square, cube = sums[1:] / sums[0]
    return sums[0], mean, square - mean**2, cube - mean * (3 * square - 2 * mean**2)


def _weibull(y: Array, event: Array, d: Array, centre: Array) -> Solution:
    """Here b has a closed form, which leaves one equation for the shape: a (mean - centre) = 1,
    where `mean` weights y by exp(a y). Halley's form of Newton's step takes about three passes."""
    # The weights have an entropy of at most log n, so 0 <= -a mean <= log n: this brackets a.
    low, high = -1 / centre, -(1 + np.log(y.shape[-1])) / centre
    deviation = np.sqrt(np.abs(np.einsum("ij,ij,ij->i", y, y, event) / d - centre**2))
    a = np.clip(np.pi / np.sqrt(6) / deviation, low, high)
    for _ in range(MOST_PASSES):
        total, mean, variance, third = _tilted(y, a)
        excess, slope = a * (mean - centre) - 1, mean - centre + a * variance
        step = -excess / (slope - excess * (variance + a * third / 2) / slope)
        if (done := np.abs(excess) < 1e-5).all():
            break
        low, high = np.where(excess < 0, a, low), np.where(excess > 0, a, high)
        a = np.where(done | ((low < a + step) & (a + step < high)), a + step, np.sqrt(low * high))
    # The sums are carried over the last step by their Taylor series, which saves a pass.
    a = np.where(done, a + step, np.nan)
    b = np.log(total / d) + step * (mean + step * variance / 2)
    mean, variance = mean + step * (variance + step * third / 2), variance + step * third
    information = _matrix(d * (a**-2 + variance + mean**2), -d * mean, d)
    return 0, (d * (np.log(a) + a * centre - b - 1), np.stack([a, b], axis=-1), information)


def _normal_terms(w: Array, event: Array) -> Derivatives:
    """Each subject's log f(w) or log S(w), its derivative, and minus its second derivative."""
    value, first, second = -(w * w + np.log(2 * np.pi)) / 2, -w, np.ones_like(w)
    censored = ~event
    w = w[censored]
    hazard = np.sqrt(2 / np.pi) / special.erfcx(w / np.sqrt(2))
    value[censored] = special.log_ndtr(-w)
    first[censored], second[censored] = -hazard, hazard * (hazard - w)
    return value, first, second


def _logistic_terms(w: Array, event: Array) -> Derivatives:
    # The density is F S, so a failure counts the survivor function twice.
    count, small = 1.0 + event, np.exp(-np.abs(w))
    value = event * w - count * (np.maximum(w, 0) + np.log1p(small))
    share = count / (1 + small)
    return value, event - share * np.where(w > 0, 1, small), share * small / (1 + small)


def _newton(
    family: str, terms: Callable[..., Derivatives], y: Array, event: Array, d: Array, centre: Array
) -> Solution:
    # Start from the spread of the failures and of the times that outlast their centre, and put
    # that centre where half of the failures have come.
    y -= centre[:, None]
    counted = event | (y > 0)
    unit = np.sqrt(dot(y * counted, y) / counted.sum(axis=-1))
    start = FAMILIES[family].inverse(-np.log1p(-d / (2 * y.shape[-1])))

    def derivatives(point: Array, y: Array, event: Array, d: Array) -> Derivatives:
        a = point[:, 0]
        value, first, second = terms(point[:, :1] * y - point[:, 1:], event)
        gradient = np.stack([d / a + dot(first, y), -first.sum(axis=-1)], axis=-1)
        information = _matrix(d / a**2 + dot(second * y, y), -dot(second, y), second.sum(axis=-1))
        return d * np.log(a) + value.sum(axis=-1), gradient, information

    return centre, maximise(derivatives, np.stack([1 / unit, -start], axis=-1), y, event, d)


ESTIMATORS: dict[str, Callable[..., tuple[Array, list[Array]]]] = {
    "exponential": _exponential,
    "weibull": partial(_two_parameters, _weibull),
    "lognormal": partial(_two_parameters, partial(_newton, "lognormal", _normal_terms)),
    "log-logistic": partial(_two_parameters, partial(_newton, "log-logistic", _logistic_terms)),
}
