"""Each package's quickest documented route to the same answers.

A curve is S and its Greenwood error at the times in GRID; a log-rank test is its statistic; a
Weibull fit is its shape and scale; B10 is its likelihood ratio interval; a Cox fit is its hazard
ratio. A regression on the five columns of `x` is its five coefficients, and an incidence is that of
cause 1 at the times in GRID. Each function imports its own package, so that a process which
measures one package loads no other.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
GRID = np.linspace(0.01, 1.0, 100)
COLUMNS = ["x1", "x2", "x3", "x4", "x5"]
Z = 1.959963984540054


def _on_grid(times: Any, sf: Any, error: Any) -> Array:
    steps = np.searchsorted(times, GRID, side="right") - 1
    sf, error = np.asarray(sf)[steps], np.asarray(error)[steps]
    return np.concatenate([np.where(steps < 0, 1, sf), np.where(steps < 0, 0, error)])


def _error_from_log_log(sf: Array, low: Array) -> Array:
    """For a package that reports only the interval. Applied on the grid, so it costs nothing."""
    with np.errstate(all="ignore"):
        return np.where(sf < 1, -sf * np.log(sf) * np.log(np.log(low) / np.log(sf)) / Z, 0)


def _from_interval(times: Any, sf: Any, low: Any) -> Array:
    sf, low = np.split(_on_grid(times, sf, low), 2)
    return np.concatenate([sf, _error_from_log_log(sf, low)])


def survbook_curve(time: Array, event: Array) -> Any:
    import survbook as sb

    km = sb.kaplan_meier(sb.Sample(time, event))
    return np.concatenate([km.sf(GRID), km.standard_error(GRID)], axis=-1)


def survbook_logrank(time: Array, event: Array, group: Array) -> Any:
    import survbook as sb

    return sb.logrank(sb.Sample(time, event, group)).statistic


def survbook_weibull(time: Array, event: Array) -> Any:
    import survbook as sb

    params = sb.fit(sb.Sample(time, event), "weibull").params
    return np.stack([params["shape"], params["scale"]], axis=-1)


def survbook_b10(time: Array, event: Array) -> Any:
    import survbook as sb

    fit = sb.fit(sb.Sample(time, event), "weibull")
    return np.stack(fit.quantile_interval(0.1, method="likelihood-ratio"), axis=-1)


def survbook_cox(time: Array, event: Array, group: Array) -> Any:
    import survbook as sb

    # No peer is asked for the interval. The trials of a batch share their groups.
    ratio = sb.hazard_ratio(sb.Sample(time, event, np.atleast_2d(group)[0]), [1, 0])
    ratio.confidence_interval()
    return ratio.value


def _with_covariates(time: Array, event: Array, x: Array) -> Any:
    import survbook as sb

    return sb.Sample(time, event, covariates={name: x[..., j] for j, name in enumerate(COLUMNS)})


def survbook_accelerated(time: Array, event: Array, x: Array) -> Any:
    import survbook as sb

    model = sb.accelerated(_with_covariates(time, event, x), COLUMNS, family="weibull")
    return np.stack([model.coefficients[name] for name in COLUMNS], axis=-1)


def survbook_regression(time: Array, event: Array, x: Array) -> Any:
    import survbook as sb

    model = sb.cox(_with_covariates(time, event, x), COLUMNS)
    return np.stack([model.coefficients[name] for name in COLUMNS], axis=-1)


def survbook_strata(time: Array, event: Array, x: Array) -> Any:
    import survbook as sb

    columns = {name: x[..., j] for j, name in enumerate(COLUMNS)}
    sample = sb.Sample(time, event, covariates=columns | {"site": np.arange(len(time)) // 100})
    return list(sb.cox(sample, COLUMNS, strata="site").coefficients.values())


def survbook_incidence(time: Array, cause: Array) -> Any:
    import survbook as sb

    return sb.cumulative_incidence(sb.Sample(time, cause > 0, cause=cause), 1).cdf(GRID)


def _frame(time: Array, event: Array, x: Array) -> Any:
    import pandas as pd

    return pd.DataFrame(x, columns=COLUMNS).assign(time=time, event=event)


def lifelines_accelerated(time: Array, event: Array, x: Array) -> Any:
    from lifelines import WeibullAFTFitter

    fit = WeibullAFTFitter().fit(_frame(time, event, x), "time", "event")
    return fit.params_["lambda_"][COLUMNS]


def lifelines_regression(time: Array, event: Array, x: Array) -> Any:
    from lifelines import CoxPHFitter

    return CoxPHFitter().fit(_frame(time, event, x), "time", "event").params_


def lifelines_curve(time: Array, event: Array) -> Any:
    from lifelines import KaplanMeierFitter

    km = KaplanMeierFitter().fit(time, event, timeline=GRID)
    return _from_interval(
        GRID, km.survival_function_.iloc[:, 0], km.confidence_interval_.iloc[:, 0]
    )


def lifelines_logrank(time: Array, event: Array, group: Array) -> Any:
    from lifelines.statistics import multivariate_logrank_test

    return multivariate_logrank_test(time, group, event).test_statistic


def lifelines_weibull(time: Array, event: Array) -> Any:
    from lifelines import WeibullFitter

    fit = WeibullFitter().fit(time, event, timeline=GRID[:1])
    return fit.rho_, fit.lambda_


def lifelines_cox(time: Array, event: Array, group: Array) -> Any:
    import pandas as pd
    from lifelines import CoxPHFitter

    frame = pd.DataFrame({"time": time, "event": event, "group": group})
    return CoxPHFitter().fit(frame, "time", "event").hazard_ratios_.iloc[0]


def sksurv_curve(time: Array, event: Array) -> Any:
    from sksurv.nonparametric import kaplan_meier_estimator

    times, sf, (low, _) = kaplan_meier_estimator(event, time, conf_type="log-log")
    return _from_interval(times, sf, low)


def sksurv_logrank(time: Array, event: Array, group: Array) -> Any:
    from sksurv.compare import compare_survival
    from sksurv.util import Surv

    return compare_survival(Surv.from_arrays(event, time), group)[0]


def sksurv_incidence(time: Array, cause: Array) -> Any:
    from sksurv.nonparametric import cumulative_incidence_competing_risks

    times, incidence = cumulative_incidence_competing_risks(cause, time)
    return np.append(0, incidence[1])[np.searchsorted(times, GRID, side="right")]


def statsmodels_curve(time: Array, event: Array) -> Any:
    from statsmodels.duration.survfunc import SurvfuncRight

    km = SurvfuncRight(time, event)
    return _on_grid(km.surv_times, km.surv_prob, km.surv_prob_se)


def statsmodels_logrank(time: Array, event: Array, group: Array) -> Any:
    from statsmodels.duration.survfunc import survdiff

    return survdiff(time, event, group)[0]


def statsmodels_cox(time: Array, event: Array, group: Array) -> Any:
    from statsmodels.duration.hazard_regression import PHReg

    return np.exp(PHReg(time, group.astype(float)[:, None], event).fit().params[0])


def scipy_curve(time: Array, event: Array) -> Any:
    from scipy import stats

    sf = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    low = sf.confidence_interval(method="log-log").low
    return _from_interval(sf.quantiles, sf.probabilities, low.probabilities)


def scipy_logrank(time: Array, event: Array, group: Array) -> Any:
    from scipy import stats

    arms = [stats.CensoredData.right_censored(time[m], ~event[m]) for m in (group == 0, group == 1)]
    return stats.logrank(*arms).statistic ** 2


def scipy_weibull(time: Array, event: Array) -> Any:
    from scipy import stats

    return stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~event), floc=0)[::2]


def surpyval_curve(time: Array, event: Array) -> Any:
    from surpyval import KaplanMeier

    km = KaplanMeier.fit(time, c=(~event).astype(int))
    sf, variance = np.split(_on_grid(km.x, km.R, km.greenwood), 2)
    return np.concatenate([sf, sf * np.sqrt(variance)])


def surpyval_logrank(time: Array, event: Array, group: Array) -> Any:
    from surpyval import logrank

    return logrank(time, group, c=(~event).astype(int)).statistic


def surpyval_weibull(time: Array, event: Array) -> Any:
    from surpyval import Weibull

    return Weibull.fit(time, c=(~event).astype(int)).params[::-1]


def surpyval_b10(time: Array, event: Array) -> Any:
    from surpyval import Weibull

    return Weibull.fit(time, c=(~event).astype(int)).quantile_cb(0.1, method="lr")


def surpyval_accelerated(time: Array, event: Array, x: Array) -> Any:
    from surpyval import WeibullAFT

    # Its coefficients speed time up, where the others' lengthen life.
    return -WeibullAFT.fit(time, x, c=(~event).astype(int)).params[2:]


def surpyval_regression(time: Array, event: Array, x: Array) -> Any:
    from surpyval import CoxPH

    return CoxPH.fit(time, x, c=(~event).astype(int)).params


def rust_curve(time: Array, event: Array) -> Any:
    from survival.surv_analysis import survfitkm

    km = survfitkm(time, event.astype(np.int32), conf_type="none", timefix=False)
    sf, log_error = np.split(_on_grid(km.time, km.surv, km.std_err), 2)
    return np.concatenate([sf, sf * log_error])


def rust_logrank(time: Array, event: Array, group: Array) -> Any:
    from survival.surv_analysis import survdiff

    return survdiff(time, event.astype(np.int32), group, timefix=False).chisq


def rust_weibull(time: Array, event: Array) -> Any:
    from survival.regression import SurvregData, SurvregDistribution, survreg_fit

    data = SurvregData(time, event.astype(np.int32), np.ones((len(time), 1)))
    location, log_scale = survreg_fit(data, SurvregDistribution("weibull")).coefficients
    return np.exp([-log_scale, location])


def rust_cox(time: Array, event: Array, group: Array) -> Any:
    from survival.regression import coxph_fit

    fit = coxph_fit(time, event.astype(np.int32), group.astype(float)[:, None])
    return np.exp(fit.coefficients[0])


def rust_accelerated(time: Array, event: Array, x: Array) -> Any:
    from survival.regression import SurvregData, SurvregDistribution, survreg_fit

    data = SurvregData(time, event.astype(np.int32), np.column_stack([np.ones(len(time)), x]))
    return survreg_fit(data, SurvregDistribution("weibull")).coefficients[1:-1]


def rust_regression(time: Array, event: Array, x: Array) -> Any:
    from survival.regression import coxph_fit

    return coxph_fit(time, event.astype(np.int32), x).coefficients


def rust_incidence(time: Array, cause: Array) -> Any:
    from survival.surv_analysis import survfitaj

    curve = survfitaj(time, cause.astype(np.int32), ["1", "2"], se_fit=False, timefix=False)
    states, steps = curve.pstate, np.searchsorted(curve.time, GRID, side="right")
    return [states[step - 1][1] if step else 0.0 for step in steps]


#: These take minutes over a whole batch, one sample at a time, so they are timed on its first 100.
SAMPLED, FIRST = ("lifelines", "statsmodels", "scipy", "surpyval"), 100

PACKAGES = {
    "survbook": "survbook",
    "rust": "survival (Rust)",
    "lifelines": "lifelines",
    "sksurv": "scikit-survival",
    "statsmodels": "statsmodels",
    "scipy": "SciPy",
    "surpyval": "surpyval",
}


def route(package: str, task: str) -> Callable[..., Any] | None:
    """A package's function for a task, if it has one. The peers take a batch row by row."""
    one = globals().get(f"{package}_{task}")
    if one is None or package == "survbook":
        return one
    return lambda *data: one(*data) if data[0].ndim == 1 else list(map(one, *data))
