"""The test of proportional hazards in a Cox regression, and the residuals behind it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc

from survbook.core.arguments import Array, choose, usable
from survbook.core.results import HypothesisTest
from survbook.core.risk import pick
from survbook.core.subjects import refuse_batch
from survbook.curves.product_limit import survival_steps
from survbook.models.estimable import full_rank
from survbook.models.newton import dot
from survbook.models.partial import PartialLikelihood, beyond_round_off
from survbook.models.risk_sets import sums

if TYPE_CHECKING:
    import pandas as pd

    from survbook.models.cox import CoxRegression


@dataclass(frozen=True, repr=False)
class ProportionalHazardsTest(HypothesisTest):
    """The result of `CoxRegression.proportional_hazards_test`, for the whole model.

    `terms` has the test of each term alone.
    """

    df: int
    terms: dict[str, HypothesisTest] = field(repr=False)
    _dfs: tuple[int, ...] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """One row for each term, with its statistic, degrees of freedom and p-value."""
        import pandas as pd

        if np.ndim(self.statistic):
            raise ValueError("to_frame takes one sample, not a batch: use .terms")
        rows = zip(self.terms.values(), self._dfs, strict=True)
        return pd.DataFrame(
            [(test.statistic, df, test.pvalue) for test, df in rows],
            list(self.terms),
            pd.Index(["statistic", "df", "pvalue"], name=self.method),
        )


def _failed(model: CoxRegression) -> Array:
    """At each place, the share that has failed before then, by the pooled Kaplan-Meier curve."""
    ordered, fit = model.data.ordered, model._fit
    shares = 1 - pick(survival_steps(ordered.event, ordered.remaining), ordered.opens)
    order = np.where(fit.maximum.likelihood.places.joins, fit.time, np.inf).argsort(axis=-1)
    failed = np.zeros(fit.time.shape)
    np.put_along_axis(failed, order[:, : ordered.n], np.atleast_2d(shares)[fit.fitted], axis=-1)
    return failed


def _drifts(
    likelihood: PartialLikelihood, beta: Array, failed: Array, groups: list[list[int]]
) -> tuple[Array, Array]:
    """The score statistic for each group of coefficients drifting, and their covariance at `beta`.

    The statistics are NaN where the failures cannot show a drift in every coefficient.
    """
    event = likelihood.places.event
    clock = failed - (dot(failed, event) / event.sum(axis=-1))[:, None]
    _, slope, steady, size = likelihood.derivatives(beta)
    _, score, cross, _ = likelihood.derivatives(beta, clock)
    drifting = likelihood.derivatives(beta, clock**2)[2]
    covariance = np.linalg.inv(beyond_round_off(steady, size))
    taken = cross @ covariance
    score, variance = score - dot(taken, slope[:, None]), drifting - taken @ cross
    shows = full_rank(variance, size, (), is_batch=True)
    variance[~shows] = np.eye(size.shape[-1])
    statistics = [
        dot(score[:, at], np.linalg.solve(variance[:, at][..., at], score[:, at, None])[..., 0])
        for at in groups
    ]
    return np.where(shows, statistics, np.nan).T, covariance


def proportional_hazards_test(
    model: CoxRegression, method: str, **options: Any
) -> ProportionalHazardsTest:
    """The work of `CoxRegression.proportional_hazards_test`."""
    choose(dict.fromkeys(["chi-squared", "calibrated"]), method)
    fit, terms = model._fit, model.matrix.terms
    maximum, failed, finite = fit.maximum, _failed(model), fit.finite()
    groups = [list(range(len(model.coefficients))), *map(list, terms.values())]
    dfs = tuple(map(len, groups))
    statistic, _ = _drifts(maximum.likelihood, maximum.point, failed, groups)
    fault = "there are too few distinct failure times to show a change in every hazard ratio"
    statistic[~(finite & usable({fault: np.isnan(statistic[:, 0])}, fit.is_batch))] = np.nan
    pvalue = chdtrc(dfs, statistic)
    if method == "calibrated" and fit.fitted.any():
        model._method(method)  # This refuses late entry.

        def statistics(redrawn: PartialLikelihood, rows: Array) -> tuple[Array, Array]:
            _, beta = redrawn.climb(maximum.point[rows])
            drifts, covariance = _drifts(redrawn, beta, failed[rows], groups)
            # As with the data, an ordering that has no maximum has no test.
            growth = covariance.diagonal(0, 1, 2) / maximum.covariance[rows].diagonal(0, 1, 2)
            return drifts, (growth < 1e6).all(axis=-1) & ~np.isnan(drifts[:, 0])

        redrawing = model._redrawing(**options)
        redrawn, kept = redrawing.measure(maximum.likelihood, [maximum.point], statistics)
        beyond = (redrawn >= statistic[:, None] * (1 - 1e-6)) & kept[..., None]
        shares = (1 + beyond.sum(axis=1)) / (1 + kept.sum(axis=1))[:, None]
        pvalue = np.where(np.isnan(statistic), np.nan, shares)
    whole, *each = (
        HypothesisTest(*found, method)
        for found in zip(fit.spread(statistic).T, fit.spread(pvalue).T, strict=True)
    )
    by_term = dict(zip(terms, each, strict=True))
    return ProportionalHazardsTest(whole.statistic, whole.pvalue, method, dfs[0], by_term, dfs[1:])


def schoenfeld_residuals(model: CoxRegression) -> pd.DataFrame:
    """The work of `CoxRegression.schoenfeld_residuals`."""
    import pandas as pd

    refuse_batch(model.data, "schoenfeld_residuals")
    fit, likelihood = model._fit, model._fit.maximum.likelihood
    fit.finite()
    x, places, beta = likelihood.x, likelihood.places, fit.maximum.point
    event = places.event[0]
    mean = sums(likelihood.score(beta), places, places.event).means(x)[0].T[event]
    # Failures that tie share the average of their means.
    mean = pd.DataFrame(mean).groupby((places.before[0, event] == 0).cumsum()).transform("mean")
    residuals = (x[0].T[event] - mean.to_numpy()) @ fit.maximum.covariance[0]
    index = pd.MultiIndex.from_arrays(
        [fit.time[0, event], _failed(model)[0, event]], names=["time", "failed"]
    )
    scaled = (beta + event.sum() * residuals) / fit.scale
    return pd.DataFrame(scaled, index, list(model.coefficients)).sort_index()
