"""Maximum likelihood for the four families, and the intervals that go with it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy import special

from survbook.core.arguments import Array, Values, as_shares, as_times, choose, positive, usable
from survbook.core.inspections import Inspections
from survbook.core.results import Interval
from survbook.core.sample import Sample
from survbook.core.subjects import refuse_batch
from survbook.core.warnings import DefaultMethodWarning, warn
from survbook.models.families import FAMILIES, Model
from survbook.models.maxima import KNOWN_SHAPE, estimates, log_exposure
from survbook.models.profile import (
    LOG_QUANTILE,
    LOG_SHAPE,
    METHODS,
    RELIABILITY,
    Profile,
    Quantity,
    studied,
    targets,
)
from survbook.models.terms import LogLikelihood, as_lifetimes, failed

if TYPE_CHECKING:
    import pandas as pd

#: With fewer failures, one tail of a 95% Wald interval for a shape misses more than 5% of the time
#: in simulations. For the exponential's scale, that is so below the second number.
FEW_FAILURES, FEW_EXPONENTIAL_FAILURES = 50, 10


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Model):
    """The result of `fit`.

    `to_frame` and its three kinds of interval share these arguments, and assume that the family is
    right. A limit too distant for a float is 0 or infinite.

    ``method``
        - ``"adjusted"``: r*, less its mean under censoring at times that do not scale with the
          lifetimes. Its level is simulated, not proved: in tests that *expect* three failures or
          more, each tail of a 95% interval misses about 3% at most. Three failures seen in a test
          that expected fewer are no such assurance. It reads the design from ties, so record the
          survivors of a test that stopped at a failure at exactly that time.
        - ``"r-star"``: r + log(q/r)/r alone. For complete and Type II data it is the same. Name it
          for a Type II test whose survivors were logged later, where a tail of the other misses 6%.
        - ``"likelihood-ratio"``: the values whose profile log-likelihood is within z²/2 of the
          maximum. It is the default with late entry or inspections, for which the two above have
          not been studied and are refused. In a small sample one tail can miss 5% or more.
        - ``"wald"``: z standard errors either side of the logarithm of a shape, a scale or a
          quantile, of mu, or of (log t - location)/spread.
        - ``"chi-square"``, for a known shape k and a `Sample`, where it is the default and takes
          the place of ``"adjusted"``. With d failures, scale^k is at least 2 Σ t^k over the upper
          point of χ² on 2d + 2 degrees of freedom, and at most that over the lower point on 2d.
          Only this method allows no failures.

        To estimate a shape, all but Wald's need two failures. With fewer, one sample raises, and
        that row of a batch is NaN.
    ``alternative``
        ``"greater"`` gives a one-sided lower bound, and ``"less"`` an upper one.

    Chapter 10 derives the methods and measures their errors.
    """

    log_likelihood: Values
    #: The standard errors of `location` and of log(`spread`).
    location_error: Values
    log_spread_error: Values
    #: What was fitted, and the Weibull shape if that was assumed.
    data: Sample | Inspections | None = None
    known_shape: float | None = None

    #: What `confidence_interval` uses by default for right-censored data.
    _parameter_method: ClassVar[str] = "wald"

    @property
    def aic(self) -> Values:
        """Twice the number of fitted parameters, less twice the log-likelihood. Less is better."""
        return 2 * (2 - self._one_parameter) - 2 * self.log_likelihood

    @property
    def assumption(self) -> str:
        """What every interval takes for granted."""
        shape = "" if self.known_shape is None else f" of shape {self.known_shape:g}"
        return f"{self.family} lifetimes{shape}"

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

    def to_frame(
        self,
        *,
        method: str | None = None,
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
    ) -> pd.DataFrame:
        """One row for each parameter, with its standard error and its interval.

        `Fit` describes the arguments. The default is ``"adjusted"`` for right-censored data. The
        method heads the table, and is its ``attrs["method"]``.

        >>> fit(Sample([17, 29, 42, 56, 93])).to_frame().round(2)
        adjusted  estimate  standard_error    low    high
        shape         1.93            0.67   0.60    3.09
        scale        53.75           13.17  26.16  121.24
        """
        import pandas as pd

        if self.data is not None:
            refuse_batch(self.data, "to_frame")
        if np.ndim(self.location):
            raise ValueError("to_frame takes one fit at one condition: use confidence_interval")
        method = self._method(method, "adjusted")
        limits = self.confidence_interval(confidence_level, method=method, alternative=alternative)
        errors = self.standard_errors
        rows = {name: (value, errors[name], *limits[name]) for name, value in self.params.items()}
        columns = pd.Index(["estimate", "standard_error", "low", "high"], name=method)
        frame = pd.DataFrame(list(rows.values()), list(rows), columns)
        frame.attrs = {"method": method, "assumption": self.assumption}
        return frame

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: str | None = None,
        alternative: str = "two-sided",
    ) -> dict[str, Interval]:
        """An interval for each parameter, of one sample or a batch. `Fit` describes the arguments.

        Unlike `to_frame`, it defaults to ``"wald"`` for right-censored data without `shape`, which
        covers too seldom in a small sample. Left implicit on one sample with fewer than 50
        failures (10 for the exponential), that gives a `DefaultMethodWarning`.

        >>> weibull = fit(Sample([17, 29, 42, 56, 93]))
        >>> low, high = weibull.confidence_interval(method="adjusted")["shape"]
        >>> print(f"{low:.3f} {high:.3f}")
        0.596 3.091
        """
        pivots = targets(confidence_level, alternative)
        used = self._method(method, self._parameter_method)
        if method is None and used == "wald" and self.data is not None:
            self._warn_if_few()
        intervals = {}
        for name in self.params:
            sign = -1 if name == "sigma" else 1  # Sigma falls as the shape rises.
            of_shape, sides = name in ("shape", "sigma"), sign * pivots[::sign]
            if of_shape and self.known_shape is not None:
                ends = np.stack([self.params[name]] * 2)
                intervals[name] = Interval(ends[0], ends[1], "assumed", self.assumption)
                continue
            if used == "wald":
                centre = -np.log(self.spread) if of_shape else self.location
                x = np.stack([centre - z * self._error(name) for z in sides])
            else:
                x = self._limits(LOG_SHAPE if of_shape else LOG_QUANTILE, np.zeros(()), used, sides)
            with np.errstate(over="ignore"):
                ends = x if name == "mu" else np.exp(sign * x[::sign])
            intervals[name] = Interval(ends[0], ends[1], used, self.assumption)
        return intervals

    def quantile_interval(
        self,
        p: Any,
        *,
        method: str | None = None,
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
    ) -> Interval:
        """An interval for the time by which a share `p` has failed: B10 life at 0.1.

        `Fit` describes the arguments. The default is ``"adjusted"`` for right-censored data.

        >>> stopped = Sample.parse("12 25 31 47 47+ 47+ 47+ 47+ 47+ 47+")
        >>> low, high = fit(stopped).quantile_interval(0.1)
        >>> print(f"{low:.3f} {high:.1f}")
        0.655 40.1
        """
        pivots, method = targets(confidence_level, alternative), self._method(method, "adjusted")
        with np.errstate(all="ignore"):
            w = FAMILIES[self.family].inverse(-np.log1p(-as_shares(p)))
            low, high = np.exp(self._limits(LOG_QUANTILE, np.asarray(w), method, pivots))
        return Interval(low, high, method, self.assumption)

    def sf_interval(
        self,
        t: Any,
        *,
        method: str | None = None,
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
    ) -> Interval:
        """A pointwise interval for the reliability S(t): `quantile_interval` read the other way.

        `Fit` describes the arguments. The default is ``"adjusted"`` for right-censored data.

        >>> none_failed = fit(Sample([1000] * 22, [0] * 22), shape=2)
        >>> bound = none_failed.sf_interval(1000, confidence_level=0.9, alternative="greater")
        >>> print(f"{bound.low:.4f} {bound.method}")
        0.9006 chi-square
        """
        pivots, method = targets(confidence_level, alternative), self._method(method, "adjusted")
        with np.errstate(all="ignore"):
            x = self._limits(RELIABILITY, np.asarray(np.log(as_times(t))), method, pivots)
            low, high = np.exp(-FAMILIES[self.family].cumulative_hazard(-x))
        return Interval(low, high, method, self.assumption)

    @property
    def _one_parameter(self) -> bool:
        return self.family == "exponential" or self.known_shape is not None

    @property
    def _failures(self) -> Array:
        assert self.data is not None
        return failed(self.data).sum(axis=-1)

    def _warn_if_few(self) -> None:
        enough = FEW_EXPONENTIAL_FAILURES if self._one_parameter else FEW_FAILURES
        if np.ndim(self.location) == 0 and (d := self._failures[0]) < enough:
            better = "adjusted" if d > 1 or self._one_parameter else None
            advice = f"pass method={better!r}, or use to_frame()" if better else KNOWN_SHAPE
            reason = f"so few failures ({d})"
            message = f"Wald intervals cover too seldom with {reason}: {advice}"
            warn(DefaultMethodWarning(message, method="wald", reason=reason, better=better))

    def _method(self, method: str | None, default: str) -> str:
        """The method that the data allow, from the one asked for."""
        counted = self.known_shape is not None and not isinstance(self.data, Inspections)
        if method is not None:
            choose(METHODS | {"chi-square": 0}, method)
        if method == "chi-square" and not counted:
            raise ValueError(f"'chi-square' needs a Sample and a known shape: {KNOWN_SHAPE}")
        if counted and method in (None, "chi-square"):
            return "chi-square"
        method = studied(self.data, method, default)
        if counted and method == "adjusted":
            return "chi-square"
        if counted:
            fault = f"{method!r} needs a failure: use method='chi-square'"
            usable({fault: self._failures == 0}, np.ndim(self.location) > 0)
        return method

    @cached_property
    def _profile(self) -> Profile:
        if self.data is None:
            raise ValueError("this Fit has no data to take an interval from: make it with fit()")
        terms = LogLikelihood.of(self.data, self.family).merged()
        if self.family == "exponential" or self.known_shape == 1:
            terms = terms.without_zeros()
        a = 1 / np.atleast_1d(self.spread)
        b = a * (self.location - terms.origin)
        return Profile(
            terms, np.stack([a, np.where(np.isinf(b), np.nan, b)], axis=-1), self._one_parameter
        )

    def _limits(self, quantity: Quantity, at: Array, method: str, pivots: Array) -> Array:
        """Both limits of a quantity, at each w or log t, in the data's own unit of time."""
        shape = (2, *np.shape(self.location), *at.shape)
        if method == "chi-square":
            return self._chi_square(quantity, at.ravel(), pivots).reshape(shape)
        profile = self._profile
        few = (self._failures < 2) & (method != "wald") & (not self._one_parameter)
        fault = f"one failure cannot bound both a shape and a scale: {KNOWN_SHAPE}"
        blank = np.where(usable({fault: few}, np.ndim(self.location) > 0), 0, np.nan)[:, None]
        return profile.limits(quantity, method, at.ravel() + blank, pivots).reshape(shape)

    def _chi_square(self, quantity: Quantity, at: Array, pivots: Array) -> Array:
        """Limits for b = k log(scale), carried to the quantity. Stopping at a fixed time costs the
        lower limit one failure more: the next might have come at once."""
        assert isinstance(self.data, Sample) and self.known_shape is not None
        d, k = self._failures, self.known_shape
        most = special.gammainccinv(d + 1, special.ndtr(-pivots[0]))
        least = np.where(d > 0, special.gammaincinv(d, special.ndtr(pivots[1])), 0)
        with np.errstate(all="ignore"):
            b = (log_exposure(self.data, k) - np.log([most, least]))[..., None]
            x = b - k * at if quantity is RELIABILITY else (b + at) / k
        edge = np.where(np.isinf(pivots)[:, None, None], b, -at if quantity is RELIABILITY else at)
        x = np.where(np.isinf(at), edge, x)
        return np.where(np.isnan(np.atleast_1d(self.location))[:, None], np.nan, x)

    def _summary(self) -> dict[str, Any]:
        names = ["standard_errors", "log_likelihood", "aic"]
        names += [] if self.known_shape is None else ["known_shape"]
        return super()._summary() | {name: getattr(self, name) for name in names}


def assumed_shape(family: str, shape: float | None) -> float | None:
    """The shape that a caller gave, once it and the family have been checked."""
    choose(FAMILIES, family, "family")
    if shape is not None:
        shape = positive(shape, "shape")
        if family != "weibull":
            raise ValueError(f"shape= is for the weibull family only, not the {family}")
    return shape


def fit(
    sample: Sample | Inspections, family: str = "weibull", *, shape: float | None = None
) -> Fit:
    """Fit a lifetime distribution by maximum likelihood. Groups are pooled.

    The log-likelihood is the sum of log f(t) over failures and of log S(t) over censored times,
    as R's ``survreg`` reports it. A time censored at 0 adds nothing to it. A late entry takes
    log S(entry) away, and a failure between inspections adds log(S(low) - S(high)).

    With late entry the fit is still of the whole lifetime, from time 0. What it says of times
    before the first entry rests on the family alone.

    Parameters
    ----------
    family
        ``"exponential"``, S = exp(-t/scale); ``"weibull"``, S = exp(-(t/scale)^shape);
        ``"lognormal"``, S = 1 - Φ((log t - mu)/sigma); or ``"log-logistic"``,
        S = 1/(1 + (t/scale)^shape).
    shape
        A Weibull shape to take as known; 1 gives the exponential. A `Sample` may then have no
        failures: the scale is infinite, and the intervals give lower bounds on life. They are
        only as good as the shape. The other families have no such bound, and refuse it.

    Raises
    ------
    ValueError
        If no finite estimate exists: there is no failure or, with two parameters, a failure is
        at time 0 or all of them may be at the largest time. Units inspected once each may show no
        rise in failures with age. If all entered late, the likelihood may rise without end
        towards Pareto's law. That row of a batch is NaN instead.

    Examples
    --------
    >>> from survbook.datasets import ball_bearings
    >>> weibull = fit(ball_bearings(), "weibull")
    >>> {name: round(float(value), 3) for name, value in weibull.params.items()}
    {'shape': 2.102, 'scale': 81.875}
    >>> round(float(weibull.aic), 2)
    231.38
    """
    shape, sample = assumed_shape(family, shape), as_lifetimes(sample)
    table = estimates(sample, family, shape)
    location, spread, height, of_location, of_spread = table if sample.is_batch else table[:, 0]
    return Fit(family, location, spread, height, of_location, of_spread, sample, shape)
