"""survbook against answers recorded from R's survival package by record.R.

Where the two differ by convention (docs/conventions.md), the test says how.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbook as sb

LINES = Path(__file__).with_name("answers.jsonl").read_text().splitlines()[1:]
ANSWERS = [{key: np.array(v, float) for key, v in json.loads(line).items()} for line in LINES]
CASES = [(sb.Sample(r["time"], r["event"], r["group"]), r) for r in ANSWERS]
QUARTILES = [0.25, 0.5, 0.75]


def same(ours, theirs, sample, rtol=1e-9):
    assert_allclose(ours, theirs, rtol=rtol, atol=1e-11, err_msg=f"{sample.time} {sample.event}")


def test_the_samples_are_hard():
    assert len(CASES) == 300
    assert sum(len(r["at"]) < s.n for s, r in CASES) > 150
    assert sum((s.time == 0).any() for s, _ in CASES) > 30
    assert sum(s.failures < s.n / 2 for s, _ in CASES) > 50


def test_curves_and_errors():
    for sample, r in CASES:
        km, hazard, t = sb.kaplan_meier(sample), sb.nelson_aalen(sample, "poisson"), r["at"]
        ours = [km.at_risk(t), km.sf(t), km.standard_error(t)]
        ours += [hazard.cumulative_hazard(t), hazard.standard_error(t)]
        same(ours, [r[k] for k in ("at_risk", "sf", "error", "hazard", "hazard_error")], sample)


@pytest.mark.parametrize("method", ["plain", "log", "log-log", "logit"])
def test_intervals(method):
    for sample, r in CASES:
        # Before the first failure R's log-log and logit limits are NA, where ours are 1.
        theirs = [np.where(r["sf"] == 1, 1, r[f"{end} {method}"]) for end in ("low", "high")]
        same(sb.kaplan_meier(sample).confidence_interval(r["at"], method), theirs, sample)


def test_quantiles():
    for sample, r in CASES:
        same(sb.kaplan_meier(sample).quantile(QUARTILES, "midpoint"), r["quartiles"], sample)


@pytest.mark.parametrize("method", ["plain", "log", "log-log", "logit"])
def test_quantile_intervals(method):
    for sample, r in CASES:
        ours = sb.kaplan_meier(sample).quantile_interval(QUARTILES, method)._asdict()
        # R says NA for an end never reached. Our lower end is reached when the curve is 0.
        never = {"low": r["at"][-1] if r["sf"][-1] == 0 else np.inf, "high": np.inf}
        for end, found in ours.items():
            theirs, limit = r[f"quartiles {end} {method}"], r[f"{end} {method}"]
            if (np.diff(limit) > 0).any():
                # On a limit that rises again, R takes the closest crossing and we take the first.
                theirs = [min(r["at"][limit <= 1 - p], default=np.nan) for p in QUARTILES]
            same(found, np.nan_to_num(theirs, nan=never[end]), sample)


def test_restricted_means():
    for sample, r in CASES:
        upto, *theirs = r["restricted_mean"]
        mean = sb.kaplan_meier(sample).restricted_mean(upto)
        same([mean.value, mean.standard_error], theirs, sample)


def test_logrank():
    cases = [(sample, r) for sample, r in CASES if "logrank" in r and r["logrank"][1] > 0]
    assert len(cases) > 200
    for sample, r in cases:
        test = sb.logrank(sample)
        same([test.statistic, test.df, test.pvalue], r["logrank"], sample)


@pytest.mark.parametrize("family", ["exponential", "weibull", "lognormal", "log-logistic"])
def test_fits(family):
    matched = 0
    for sample, r in CASES:
        failed, theirs = sample.time[sample.event], r.get(family.replace("-", ""), [np.nan])
        if not failed.size or failed.min() == 0:
            continue  # survreg takes neither
        if family != "exponential" and failed.min() == sample.time.max():
            # No maximum exists. survreg warns, or returns wherever it happened to stop.
            with pytest.raises(ValueError, match="no finite estimate"):
                sb.fit(sample, family)
            continue
        fit = sb.fit(sample, family)
        if np.isnan(theirs[0]):
            # survreg diverged, so SciPy decides.
            data = stats.CensoredData.right_censored(sample.time, ~sample.event)
            shape, _, scale = fit.distribution.dist.fit(data, floc=0)
            same(list(fit.params.values()), [shape, scale], sample, rtol=1e-4)
            continue
        ours = [fit.location, fit.spread, fit.log_likelihood]
        ours += [fit.location_error, fit.log_spread_error]
        same(ours[: len(theirs)], theirs, sample, rtol=1e-6)
        matched += 1
    assert matched > 150
