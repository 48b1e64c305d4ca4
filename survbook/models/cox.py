"""Cox's proportional hazards regression."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc, ndtri

from survbook.core.arguments import Array, Values, choose, numbers, usable
from survbook.core.labels import find_label
from survbook.core.results import HypothesisTest
from survbook.core.sample import Sample, as_sample
from survbook.core.warnings import NoMaximumWarning, TiesWarning, warn
from survbook.models import cox_check
from survbook.models.calibration import Redrawing, calibrated, calibrated_limit
from survbook.models.cox_curve import CoxCurve
from survbook.models.design_matrix import DesignMatrix
from survbook.models.estimable import full_rank, listed, standardised
from survbook.models.newton import dot
from survbook.models.partial import Maximum, PartialLikelihood, Start, signed
from survbook.models.regression import Regression
from survbook.models.risk_sets import Places, sums

if TYPE_CHECKING:
    import pandas as pd

METHODS = dict.fromkeys(["calibrated", "likelihood-ratio", "wald"])
#: With this many failures for each coefficient and one more, calibration changes little.
MANY = 40
#: Calibration takes seconds at this many subjects, and beyond it must be asked for.
LARGEST = 2000
#: From this many subjects, the climb starts from a fit to one in sixteen of them.
LONG = 40_000


@dataclass(frozen=True, eq=False)
class Fitted:
    """The working of a fit, for the rows of a batch that could be `fitted`."""

    fitted: Array
    is_batch: bool
    maximum: Maximum
    #: The time at each place, and what each column was shifted by and then divided by.
    time: Array
    centre: Array
    scale: Array
    #: The names of the columns that make the strata, and their values in each.
    strata: tuple[str, ...]
    levels: list[tuple[Hashable, ...]]

    def spread(self, values: Array) -> Values:
        """Values for the fitted rows as the user sees them: with NaN for the rest, or one alone."""
        whole = np.full((len(self.fitted), *values.shape[1:]), np.nan)
        whole[self.fitted] = values
        return whole if self.is_batch else whole[0]

    def finite(self) -> Array:
        """Which of the fitted rows have a maximum. One sample that has none raises."""
        fault = "the likelihood has no maximum: drop the column that has no finite estimate"
        return usable({fault: ~np.isfinite(self.maximum.estimate).all(axis=-1)}, self.is_batch)

    def stratum(self, values: Sequence[Any]) -> int:
        """The number of the stratum in which the strata's columns have these values."""
        known = zip(values, zip(*self.levels, strict=True), self.strata, strict=True)
        found = tuple(
            find_label(v, dict.fromkeys(own), f"{name!r} level") for v, own, name in known
        )
        if found not in self.levels:
            raise ValueError(f"no subject is in the stratum {found!r} of {self.strata!r}")
        return self.levels.index(found)


@dataclass(frozen=True, repr=False, eq=False)
class CoxRegression(Regression):
    """The result of `cox`. A coefficient is the log of the hazard ratio for one unit.

    `log_likelihood` is that of the partial likelihood, and `null_log_likelihood` is its value with
    no covariate. `coefficient_interval`, `test` and `to_frame` take the methods that `cox`
    describes, and for ``"calibrated"`` also `n_resamples` and `rng`.

    The statistic of `test` is a pivot, which is standard normal, and positive if the data point
    above the value tested. For a term with several coefficients it is χ².
    """

    null_log_likelihood: Values
    _fit: Fitted = field(repr=False)

    ratio = "hazard_ratio"

    @property
    def assumption(self) -> str:
        """What every interval and test takes for granted."""
        return "proportional hazards"

    @property
    def strata(self) -> tuple[str, ...]:
        """The names of the columns that make the strata."""
        return self._fit.strata

    def at(self, condition: Mapping[str, Any] | None = None, /, **values: Any) -> CoxCurve:
        """The survival curve for given covariates, as in ``at(rx=2, age=60)``.

        With strata, give their values too. A name that cannot be a keyword goes in a mapping. For
        one sample the values may be lists, and the answers then have a row for each subject.
        """
        fit, values = self._fit, {**(condition or {}), **values}
        if set(values) != set(needed := list(dict.fromkeys([*self.matrix.levels, *fit.strata]))):
            raise ValueError(f"give a value for each of {needed}, not {list(values)}")
        x = self.matrix.at({name: values[name] for name in self.matrix.levels})
        given = np.broadcast_arrays(*x, *(np.array(values[name], object) for name in fit.strata))
        if given[0].ndim > 1 - fit.is_batch or not given[0].size:
            raise ValueError("give one value of each covariate or, for one sample, a list of them")
        fit.finite()
        rows = zip(*map(np.ravel, given), strict=True)
        subjects = [(np.array(row[: len(x)]), fit.stratum(row[len(x) :])) for row in rows]
        return CoxCurve(values, fit, subjects, given[0].shape or np.shape(self.log_likelihood))

    def proportional_hazards_test(
        self, *, method: str | None = None, **options: Any
    ) -> cox_check.ProportionalHazardsTest:
        """The test that no coefficient changes with time, for the model and for each term.

        It is the score test for a coefficient of β + θ F(t), where F is one less the pooled
        Kaplan-Meier curve (Grambsch and Therneau, 1994), which is the default of R's ``cox.zph``.

        Parameters
        ----------
        method
            ``"chi-squared"`` takes the p-value from the large-sample law, as R does. In a small
            sample it rejects far too often. ``"calibrated"`` takes it from redrawn orderings, with
            `n_resamples` and `rng`, and is the default if it is the model's own method. Its Monte
            Carlo error is at most 0.01 at a p-value of 0.05. Chapter 14 simulates the size of both.
        """
        if method is None:
            method = "calibrated" if self.method == "calibrated" else "chi-squared"
        return cox_check.proportional_hazards_test(self, method, **options)

    def schoenfeld_residuals(self) -> pd.DataFrame:
        """For each failure, a rough estimate of every coefficient at its time.

        These are the scaled residuals of ``cox.zph``. The index holds the ``time`` and the share
        that had ``failed`` before it. `survbook.plots.schoenfeld` draws them.
        """
        return cox_check.schoenfeld_residuals(self)

    def _method(self, method: str | None) -> str:
        return _checked(self.method if method is None else method, self._fit.maximum)

    def _redrawing(self, **options: Any) -> Redrawing:
        shape = len(self._fit.fitted), len(self.coefficients), self.data.n
        return Redrawing.of(shape, **options)[self._fit.fitted]

    def _limits(
        self, name: str, tails: tuple[float, float], method: str, **options: Any
    ) -> tuple[Values, Values]:
        fit, column = self._fit, self.matrix.names.index(name)
        redrawing, estimate = self._redrawing(**options), fit.maximum.estimate[:, column]
        targets = ndtri(tails) * [-1, 1]
        limits = np.array([[-np.inf], [np.inf]]).repeat(len(estimate), axis=1)
        # An infinite estimate has a limit only on the side that it came from.
        bounded = np.isfinite(estimate) | (np.sign(estimate) == np.sign(targets)[:, None])
        if method == "wald":
            bounded &= np.isfinite(estimate)
        for side in np.flatnonzero(tails):
            if not (rows := bounded[side]).any():
                continue
            maximum = fit.maximum if rows.all() else fit.maximum[rows]
            target = np.full(rows.sum(), targets[side])
            if method == "wald":
                found = estimate[rows] - target * maximum.error()[:, column]
            else:
                found = maximum.limit(column, target)
            if method == "calibrated":
                found = calibrated_limit(maximum, column, target, found, redrawing[rows])
            limits[side, rows] = found
        low, high = map(fit.spread, limits / fit.scale[:, column])
        return low, high

    def _test(self, names: list[str], null: float, method: str, **options: Any) -> HypothesisTest:
        fit, columns = self._fit, [self.matrix.names.index(name) for name in names]
        maximum, redrawing = fit.maximum, self._redrawing(**options)
        if np.ndim(null) or np.isinf(numbers(null, "null")):
            raise ValueError("null must be one finite number")
        values = null * fit.scale[:, columns]
        if method == "calibrated" and fit.fitted.any():
            statistic, pvalue = calibrated(maximum, columns, values, redrawing)
        else:
            statistic = (_wald if method == "wald" else _root)(maximum, columns, values)
            pvalue = chdtrc(len(columns), statistic**2)
            statistic = statistic if len(columns) == 1 else statistic**2
        return HypothesisTest(fit.spread(statistic), fit.spread(pvalue), method)


def _root(maximum: Maximum, columns: list[int], values: Array) -> Array:
    return maximum.signed_root(columns, values)[0]


def _wald(maximum: Maximum, columns: list[int], values: Array) -> Array:
    """The distance in standard errors, which falls to 0 as an estimate grows without bound."""
    excess, covariance = maximum.point[:, columns] - values, maximum.covariance[:, columns]
    square = dot(excess, np.linalg.solve(covariance[..., columns], excess[..., None])[..., 0])
    return signed(square / 2 * np.isfinite(maximum.estimate[:, columns]).any(axis=-1), excess)


def _checked(method: str, maximum: Maximum) -> str:
    choose(METHODS, method)
    if method == "calibrated" and maximum.likelihood.places.partner is not None:
        raise ValueError('calibration does not allow for late entry: use method="likelihood-ratio"')
    return method


def _tie_bias(maximum: Maximum, null: Array) -> Array:
    """Roughly, by how many standard errors Efron's rule pulls the estimate towards 0.

    In simulations the share of the effect that is lost was 0.04 to 0.15 times the mean square of
    the hazard that a failing subject meets in its tie.
    """
    likelihood, places = maximum.likelihood, maximum.likelihood.places
    if (others := places.before + places.after).max(initial=0) < 2:
        return np.zeros(len(null))
    score = likelihood.score(maximum.point)
    log_total = sums(score, places, places.event).log_total
    hazard = np.minimum(others * np.exp((score - log_total) * places.event), 3)
    return 0.1 * dot(hazard, hazard) / places.event.sum(axis=-1) * _strength(maximum, null)


def _strength(maximum: Maximum, null: Array) -> Array:
    """The size of all the effects together, in standard errors."""
    return np.sqrt(2 * np.maximum(maximum.value - null, 0))


def _default(maximum: Maximum, start: Start) -> str:
    """Calibration, if it is possible and quick, and might matter to any sample."""
    x, places = maximum.likelihood.x, maximum.likelihood.places
    (_, columns, n), failures = x.shape, places.event.sum(axis=-1)
    if places.partner is not None or n > LARGEST:
        return "likelihood-ratio"
    if (failures < MANY * (columns + 1)).any():
        return "calibrated"
    # A rare exposure has few failures of its own; and strong effects are overestimated.
    null, rare = start.null, start.information.diagonal(0, 1, 2) < 10 * (x**2).max(axis=-1)
    bias = _strength(maximum, null) * columns / (2 * failures) + _tie_bias(maximum, null)
    return "calibrated" if rare.any() or (bias > 0.1).any() else "likelihood-ratio"


def _cautions(fit: Fitted, names: Sequence[str], null: Array, method: str) -> None:
    """Warn if one sample has no maximum, or ties that its method does not allow for."""
    estimate = fit.maximum.estimate[0]
    if lost := tuple(name for name, b in zip(names, estimate, strict=True) if not np.isfinite(b)):
        message = (
            f"the likelihood has no maximum, so there is no finite estimate for {listed(lost)}. "
            "An infinite coefficient still has one finite limit, though not by Wald's method"
        )
        warn(NoMaximumWarning(message, columns=lost))
    elif method != "calibrated" and _tie_bias(fit.maximum, null)[0] > 0.5:
        late = fit.maximum.likelihood.places.partner is not None
        message = (
            "so many times tie that Efron's rule pulls the hazard ratios towards 1, and their "
            "intervals cover too seldom. The p-values stand"
        )
        advice = "" if late else '. The intervals of method="calibrated" allow for the ties'
        ratio = float(np.exp(min(estimate[0] / fit.scale[0, 0], 700)))
        warn(TiesWarning(message + advice, method=method, estimate=ratio, efron=ratio))


def cox(
    sample: Sample,
    formula: str | Sequence[str],
    *,
    strata: str | Sequence[str] | None = None,
    method: str = "auto",
) -> CoxRegression:
    """Cox's regression: each covariate multiplies the hazard by the same ratio at all times.

    The hazard of a subject with covariates x is h0(t) exp(x·β), and h0 is left free (Cox, 1972).
    The estimate maximises the partial likelihood: the product, over the failures, of the failing
    subject's share of exp(x·β) among those at risk. Ties follow Efron's rule, and late entry is
    allowed for.

    If the likelihood has no maximum, as when nobody with some level fails, a `NoMaximumWarning`
    names the columns. Such a coefficient is infinite and has one finite limit. If the other
    covariates already order the failures perfectly it is NaN, and has no limit.

    Parameters
    ----------
    formula
        A formula such as ``"rx + age"`` or ``"group * log(dose)"``, which is evaluated as Python,
        or a list of the names of covariates, which is not. The sample's group is ``"group"``.
    strata
        The name of a covariate, or a list of names. Each stratum has its own h0, and a failure is
        compared only with those at risk in its own stratum.
    method
        The method of the intervals and tests, unless they are given another. The level of each is
        simulated in Chapter 14. That of calibration is also proved, apart from Monte Carlo error,
        for one covariate with no ties, if nobody is censored or the trial is stopped at a failure.

        ``"wald"`` is the estimate ± z standard errors, as in R. ``"likelihood-ratio"`` inverts the
        signed root of the profile likelihood ratio. In a small sample that root is shifted and too
        widely spread.

        ``"calibrated"`` refers it instead to its law over redrawn orderings of the subjects (Pierce
        and Bellio, 2015). By default there are 500, or up to 2,000 in a tiny sample. The Monte
        Carlo error of a limit is then 1% to 2% of the interval's width, or 3% with hardly more
        failures than covariates. The answer is the same on every run, and for any order of the
        rows, unless `rng` is passed. It does not apply to late entry.

        ``"auto"`` is ``"calibrated"`` wherever that might differ: with one covariate, below 80
        failures, and 40 more for each further one; or with a rare exposure, strong effects or heavy
        ties. It is ``"likelihood-ratio"`` otherwise, with late entry, and above 2,000 subjects. A
        batch is calibrated if any of its samples would be. Heavy ties that are not calibrated give
        a `TiesWarning`.

    Examples
    --------
    >>> from survbook.datasets import ovarian
    >>> model = cox(ovarian(), "rx + age")
    >>> print(f"{model.coefficients['rx']:.4f} {model.standard_errors['rx']:.4f} {model.method}")
    -0.8040 0.6320 calibrated
    """
    choose({"auto": None, **METHODS}, method)
    matrix = DesignMatrix.of(as_sample(sample, "cox", entry=True), formula)
    if not matrix.names:
        raise ValueError("cox needs at least one covariate")
    by = [] if strata is None else strata
    stratum, levels = sample._strata(by)
    fitted = usable({"the sample has no failures": sample.failures == 0}, sample.is_batch)
    places, who, time = Places.of(sample, stratum)
    likelihood = PartialLikelihood.of(matrix.columns, who, places)
    del who
    _, centre, scale = standardised(likelihood.x, out=likelihood.x)
    if sample.n < LONG:
        start = Start.at_zero(likelihood)
    else:
        # Runs of subjects keep together those who stand together in the data, such as pairs.
        some = np.flatnonzero(np.resize(np.arange(4096) < 256, sample.n))
        places, who, _ = Places.of(sample._part(some), stratum[..., some])
        x = [(c[..., some] - centre[:, [j]]) / scale[:, [j]] for j, c in enumerate(matrix.columns)]
        start = Start.from_pilot(likelihood, PartialLikelihood.of(x, who, places))

    among = "within every stratum" if len(levels) > 1 else "among those at risk at the failures"
    fitted &= full_rank(
        start.information, start.size, matrix.names, sample.is_batch, f"is constant {among}"
    )
    kept = slice(None) if fitted.all() else fitted
    start, centre, scale = Start(*(a[kept] for a in start)), centre[kept], scale[kept]
    maximum = Maximum.of(likelihood[kept], start)
    names = (by,) if isinstance(by, str) else tuple(by)
    fit = Fitted(fitted, sample.is_batch, maximum, time[kept], centre, scale, names, levels)

    used = _checked(_default(maximum, start) if method == "auto" else method, maximum)
    if not sample.is_batch:
        _cautions(fit, matrix.names, start.null, used)
    estimates, errors = (
        dict(zip(matrix.names, fit.spread(values / scale).T, strict=True))
        for values in (maximum.estimate, maximum.error())
    )
    value, null = fit.spread(maximum.value), fit.spread(start.null)
    return CoxRegression(estimates, errors, value, used, sample, matrix, null, fit)
