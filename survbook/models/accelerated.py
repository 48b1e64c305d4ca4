"""Accelerated life regression: log life is linear in the covariates, with a common spread."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from survbook.core.arguments import Array, Values, numbers, usable
from survbook.core.inspections import Inspections
from survbook.core.results import HypothesisTest, Interval, Result
from survbook.core.sample import Sample
from survbook.core.subjects import refuse_batch
from survbook.core.warnings import FewFailuresWarning, warn
from survbook.models import nested
from survbook.models.design_matrix import DesignMatrix
from survbook.models.estimable import standardised
from survbook.models.likelihood import Fit, assumed_shape
from survbook.models.maxima import coefficients, lifetime
from survbook.models.profile import (
    LOG_QUANTILE,
    LOG_SHAPE,
    METHODS,
    Profile,
    Quantity,
    studied,
    targets,
)
from survbook.models.regression import Regression
from survbook.models.terms import as_lifetimes, failed

#: With fewer failures beyond one for each coefficient, a tail of a 95% adjusted interval can miss
#: 4% to 9%.
SPARE_FAILURES = 4

#: With fewer failures for each coefficient, a tail of the likelihood ratio's misses 5% or more.
FEW_UNADJUSTED = 10


@dataclass(frozen=True, repr=False, eq=False)
class AcceleratedFit(Regression):
    """The result of `accelerated`. Its coefficients are those of log life, "Intercept" first.

    Every interval takes the ``method``, ``confidence_level`` and ``alternative`` that `Fit`
    describes. The default is ``"adjusted"``, whose level is simulated and not proved (Chapter 13),
    or ``"likelihood-ratio"`` with late entry or inspections. To estimate a shape, all but Wald's
    need more failures than coefficients. With fewer, one sample raises, and that row of a batch
    is NaN. All the methods assume that the formula and the family are right.

    In a very small sample a limit can be wrong twice as often as it should, or more. The default
    then gives one sample a `FewFailuresWarning`. The adjusted interval asks for four more failures
    than coefficients, the intercept included, and for three at any condition that alone fixes a
    coefficient. The likelihood ratio asks for ten for each.

    The statistic of `test` is the pivot, which is standard normal. For a term with several
    coefficients it is χ², and ``"adjusted"`` shrinks it by Bartlett's factor, as in `law_test`.
    """

    family: str
    #: The spread of log life at every condition, which is sigma, 1/shape or ``survreg``'s scale.
    spread: Values
    known_shape: float | None
    _profile: Profile = field(repr=False)
    _covariance: Array = field(repr=False)
    #: For each coefficient, its contrast of those of the centred and scaled columns.
    _contrasts: Array = field(repr=False)

    ratio = "time_ratio"

    @property
    def shape(self) -> Values:
        """1/spread, which is the shape of the Weibull and of the log-logistic."""
        return 1 / self.spread

    @property
    def aic(self) -> Values:
        """Twice the number of fitted parameters, less twice the log-likelihood. Less is better."""
        return 2 * len(self._profile.free) - 2 * self.log_likelihood

    @property
    def assumption(self) -> str:
        """What every interval and test takes for granted."""
        shape = "one shape" if self.known_shape is None else f"shape {self.known_shape:g}"
        shape = "" if self.family == "exponential" else f" of {shape}"
        law = f"log life linear in {', '.join(self.matrix.terms)}" if self.matrix.terms else ""
        return f"{self.family} lifetimes{shape}" + (law and f", and {law}")

    def at(self, condition: Mapping[str, Any] | None = None, /, **values: Any) -> FitAt:
        """The lifetimes at one condition, as in ``at(temp=130, volts=12)``: a `Fit`.

        A name that cannot be a keyword goes in a mapping. For one sample the values may be lists,
        or the columns of a data frame. The result then has a row for each condition, as a batch's
        has for each sample.
        """
        values = ({} if condition is None else as_condition(condition)) | values
        contrast, shape = self._contrast(values)
        terms, theta = self._profile.terms, self._profile.theta
        columns = lifetime(terms, self.log_likelihood, theta, self._covariance, contrast)
        location, spread, height, error, of_spread = (
            column.reshape(shape)[()] for column in np.broadcast_arrays(*columns)
        )
        own = (self.family, location, spread, height, error, of_spread)
        return FitAt(*own, known_shape=self.known_shape, condition=values, model=self)

    def acceleration_factor(
        self, use: Mapping[str, Any], test: Mapping[str, Any]
    ) -> AccelerationFactor:
        """How many times longer units live at the condition `use` than at `test`.

        It is the same for every quantile. Each condition is a mapping such as ``{"temp": 130}``.
        """
        use, test = as_condition(use), as_condition(test)
        (first, shape), (second, other) = self._contrast(use), self._contrast(test)
        shape, contrast = _common([shape, other]), first - second
        (logs,), _ = coefficients(self._profile.theta, self._covariance, contrast[:, None])
        with np.errstate(over="ignore"):
            value = np.exp(logs).reshape(shape)[()]
        return AccelerationFactor(value, use, test, self, contrast)

    def shape_interval(
        self,
        *,
        method: str | None = None,
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
    ) -> Interval:
        """An interval for the common `shape`. For the lognormal, its reciprocals bound sigma."""
        pivots, method = targets(confidence_level, alternative), self._method(method)
        if self._profile.known_shape:
            return Interval(self.shape, self.shape, "assumed", self.assumption)
        logs = self._solve(LOG_SHAPE, None, np.zeros(1), method, pivots)
        low, high = np.exp(logs).reshape(2, *np.shape(self.spread))
        return Interval(low, high, method, self.assumption)

    def shape_test(self, *, method: str | None = None) -> HypothesisTest:
        """The test of one shape against a shape for each condition that has two failures or more.

        Each condition keeps its own scale, so the test does not lean on the formula. ``"adjusted"``
        is Bartlett's test of equal variances, carried over to the family and to censored data.
        ``"likelihood-ratio"`` has no correction, and rejects too often in a small sample.
        """
        if self._profile.known_shape:
            raise ValueError("the shape was assumed, so there is no common shape to test")
        return nested.shape_test(self, studied(self.data, method))

    def law_test(self, *, method: str | None = None) -> HypothesisTest:
        """The test of the formula against a separate scale for each condition, with one shape.

        It needs more conditions than coefficients. ``"adjusted"`` shrinks the likelihood ratio
        statistic by Bartlett's factor, and ``"likelihood-ratio"`` does not. A law that passes may
        still be far out at a condition that was not tested.
        """
        return nested.law_test(self, studied(self.data, method))

    def conditions(self) -> list[tuple[dict[str, Any], Sample | Inspections]]:
        """Each distinct condition of one sample, in sorted order, with the units tested at it."""
        refuse_batch(self.data, "conditions")
        codes, strata = self.data._strata(list(self.matrix.levels))
        return [
            (dict(zip(self.matrix.levels, values, strict=True)), self.data._part(codes == code))
            for code, values in enumerate(strata)
        ]

    def residuals(self) -> Sample | Inspections:
        """The data, with each time divided by exp(location) at its unit's own condition.

        If the model is right they are one censored sample of the family, with the fitted shape and
        a scale of 1, whatever the covariates. Any curve or plot can be made of them.
        """
        terms, theta, data = self._profile.terms, self._profile.theta, self.data
        location = terms.origin[:, None] - terms.residuals(theta, 0 * terms.y) / theta[:, :1]
        scale = np.exp(location[:, : data.n]).reshape(data._shape)
        if np.isnan(scale).any():
            raise ValueError("some samples of the batch have no fit, and so no residuals")
        times = {name: getattr(data, name, None) for name in ("entry", "time", "low", "high")}
        return data._part(**{name: t / scale for name, t in times.items() if t is not None})

    def _method(self, method: str | None) -> str:
        used, size = studied(self.data, method), len(self.coefficients)
        if method is None and not self.data.is_batch:
            d = failed(self.data).sum()
            enough = size + SPARE_FAILURES if used == "adjusted" else size * FEW_UNADJUSTED
            refused = d <= size and not self._profile.known_shape
            if d < enough and not refused:
                message = (
                    f"with so few failures ({d}) for {size} coefficients, {used} limits can be "
                    f"wrong twice as often as they should, or more: aim for {enough} failures"
                )
                warn(FewFailuresWarning(message, failures=int(d)))
            elif used == "adjusted" and not refused and (few := _lone_failures(self._profile)):
                message = (
                    f"a coefficient rests on the failures at one condition, which are only {few}: "
                    "if such a test often has none there, the limits lean towards too short a life"
                )
                warn(FewFailuresWarning(message, failures=few))
        return used

    def _contrast(self, condition: Mapping[str, Any]) -> tuple[Array, tuple[int, ...]]:
        """The contrasts that give the location at a condition, and the shape of an answer."""
        _common([np.shape(value) for value in condition.values()])
        x = self.matrix.at(condition)
        if x.ndim > 2 - self.data.is_batch or 0 in x.shape[1:]:
            raise ValueError("give one value of each covariate or, for one sample, a list of them")
        rows = np.insert(np.atleast_2d(x.T), 0, 1, axis=-1)
        return (rows[:, None] @ self._contrasts)[:, 0], x.shape[1:] or np.shape(self.spread)

    def _blank(self, method: str) -> Array:
        """0 for each row that has enough failures for this method, and NaN for the others."""
        few = failed(self.data).sum(axis=-1) <= len(self.coefficients)
        fault = (
            f"{len(self.coefficients)} coefficients and a shape need at least "
            f"{len(self.coefficients) + 1} failures: drop a term, or assume a shape with shape="
        )
        few &= method != "wald" and not self._profile.known_shape
        return np.where(usable({fault: few}, self.data.is_batch), 0, np.nan)

    def _solve(
        self, quantity: Quantity, contrast: Array | None, at: Array, method: str, pivots: Array
    ) -> Array:
        at = at.ravel() + self._blank(method)[:, None]
        return self._profile_for(method).limits(quantity, method, at, pivots, contrast)

    def _profile_for(self, method: str) -> Profile:
        return self._profile.restricted if METHODS[method] > 1 else self._profile

    def _of(self, name: str) -> Array:
        return self._contrasts[:, list(self.coefficients).index(name)]

    def _limits(  # type: ignore[override]
        self, name: str, tails: tuple[float, float], method: str
    ) -> tuple[Values, Values]:
        pivots = ndtri(tails) * [-1, 1]
        ends = self._solve(LOG_QUANTILE, self._of(name), np.zeros(1), method, pivots)
        low, high = ends.reshape(2, *np.shape(self.spread))
        return low, high

    def _test(self, names: list[str], null: float, method: str) -> HypothesisTest:  # type: ignore[override]
        if np.ndim(null) or not np.isfinite(numbers(null, "null")):
            raise ValueError(f"null must be one finite number, not {null!r}")
        if len(names) > 1:
            if null != 0:
                raise ValueError(f"several coefficients are tested against 0: name one of {names}")
            return nested.term_test(self, [self.matrix.names.index(n) for n in names], method)
        pivot = self._profile_for(method).pivot(method, null, self._of(names[0]))
        pivot = (pivot + self._blank(method)).reshape(np.shape(self.spread))[()]
        return HypothesisTest(pivot, 2 * ndtr(-np.abs(pivot)), method)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FitAt(Fit):
    """The result of `AcceleratedFit.at`: the lifetimes at one `condition` of a `model`.

    It answers as a `Fit` does, and every interval defaults to the model's method. It has no `data`
    of its own, since perhaps no unit was tested there.
    """

    condition: dict[str, Any]
    model: AcceleratedFit

    @property
    def aic(self) -> Values:
        """That of the whole model."""
        return self.model.aic

    @property
    def assumption(self) -> str:
        """What every interval takes for granted."""
        return self.model.assumption

    def _method(self, method: str | None, default: str) -> str:
        return self.model._method(method)

    def _limits(self, quantity: Quantity, at: Array, method: str, pivots: Array) -> Array:
        contrast = self.model._contrast(self.condition)[0]
        ends = self.model._solve(quantity, contrast, at, method, pivots)
        return ends.reshape(2, *np.shape(self.location), *at.shape)

    def _summary(self) -> dict[str, Any]:
        return {"condition": self.condition, "family": self.family, "params": self.params}


@dataclass(frozen=True, repr=False, eq=False)
class AccelerationFactor(Result):
    """The result of `AcceleratedFit.acceleration_factor`: life at `use` over life at `test`."""

    value: Values
    use: dict[str, Any]
    test: dict[str, Any]
    _model: AcceleratedFit = field(repr=False)
    _contrast: Array = field(repr=False)

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: str | None = None,
        alternative: str = "two-sided",
    ) -> Interval:
        """An interval for the factor. `AcceleratedFit` describes the arguments."""
        pivots, method = targets(confidence_level, alternative), self._model._method(method)
        logs = self._model._solve(LOG_QUANTILE, self._contrast, np.zeros(1), method, pivots)
        with np.errstate(over="ignore"):
            low, high = np.exp(logs).reshape(2, *np.shape(self.value))
        return Interval(low, high, method, self._model.assumption)


def as_condition(condition: Any) -> dict[str, Any]:
    """The values of the covariates by name, from a mapping, a row or a data frame."""
    if not hasattr(condition, "keys"):
        raise ValueError(f"a condition is a mapping such as {{'temp': 130}}, not {condition!r}")
    return dict(condition)


def _common(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    """The shape of an answer about lists of conditions, in which one value may serve for all."""
    if len(lengths := set(shapes) - {(), (1,)}) > 1:
        raise ValueError(f"lists of conditions differ in length: {sorted(n[0] for n in lengths)}")
    return np.broadcast_shapes(*shapes)


def accelerated(
    sample: Sample | Inspections,
    formula: str | Sequence[str],
    *,
    family: str = "weibull",
    shape: float | None = None,
) -> AcceleratedFit:
    """Fit an accelerated life model by maximum likelihood, as R's ``survreg`` does.

    The model is log T = β₀ + β₁x₁ + ... + spread W, with the W of the `family`. So one unit more of
    x₁ multiplies every quantile of life by exp(β₁), and the shape is the same at every condition.
    Late entry and inspections are treated as in `fit`. A stress at which nothing failed is
    evidence like any other, and should be left in.

    Parameters
    ----------
    formula
        A formula in the sample's covariates, such as ``"arrhenius(temp) + log(volts)"``, or a list
        of their names. A formula is evaluated as Python, and a list never is. The sample's group is
        the column ``"group"``. A text column gets a coefficient for each level but the first.
    family, shape
        As in `fit`.

    Raises
    ------
    ValueError
        If a column is constant, or some are collinear, or the likelihood has no maximum: a level
        has no failures, say, or only the highest stress has any. That row of a batch is NaN.

    Warns
    -----
    FewFailuresWarning
        If a log-logistic is fitted to late entrants, with fewer than ten failures for each
        coefficient. That likelihood can have several peaks. It is climbed from several starts, but
        in so small a sample the highest peak may still be missed.

    Examples
    --------
    >>> from survbook.datasets import motorettes
    >>> model = accelerated(motorettes(), "arrhenius(temp)")
    >>> print(f"{model.coefficients['arrhenius(temp)']:.3f} eV, shape {model.shape:.2f}")
    0.838 eV, shape 3.07
    >>> in_use = model.at(temp=130)
    >>> print(f"{in_use.quantile(0.1):.0f}", "{:.0f} {:.0f}".format(*in_use.quantile_interval(0.1)))
    22797 12096 38802
    """
    shape, sample = assumed_shape(family, shape), as_lifetimes(sample)
    matrix = DesignMatrix.of(sample, formula)
    if "Intercept" in matrix.names:
        raise ValueError("a covariate is named 'Intercept': rename it")
    x, centre, scale = standardised(matrix.x)
    profile, height, covariance = Profile.of(sample, family, shape, x, matrix.names)
    contrasts = np.eye(1 + len(matrix.names)) / np.insert(scale, 0, 1, axis=-1)[:, None]
    contrasts[:, 0, 1:] = -centre / scale
    values, errors = coefficients(profile.theta, covariance, contrasts)
    values[0] += profile.terms.origin
    rows: Any = slice(None) if sample.is_batch else 0
    names = ("Intercept", *matrix.names)
    return AcceleratedFit(
        dict(zip(names, values[:, rows], strict=True)),
        dict(zip(names, errors[:, rows], strict=True)),
        height[rows],
        studied(sample, None),
        sample,
        matrix,
        family,
        1 / profile.theta[rows, 0],
        shape,
        replace(profile, by_condition=True),
        covariance,
        contrasts,
    )


def _lone_failures(profile: Profile) -> int:
    """The one or two failures of a condition, if the other failures leave a coefficient open."""
    terms = profile.terms
    if terms.x is None:
        return 0
    rows = np.insert(terms.x[0].T[terms.event[0]], 0, 1, axis=-1)
    # The leverages of such a condition's failures add up to 1.
    leverage = (rows @ np.linalg.pinv(rows.T @ rows, hermitian=True) * rows).sum(axis=-1)
    alike = {i: int((rows == rows[i]).all(axis=-1).sum()) for i in np.flatnonzero(leverage > 0.4)}
    return min((count for i, count in alike.items() if count * leverage[i] > 1 - 1e-9), default=0)
