"""Cox's regression against coxph, survfit and cox.zph, as recorded by record_cox.R."""

import json
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import survbook as sb

LINES = Path(__file__).with_name("cox.jsonl").read_text().splitlines()[1:]
ANSWERS = [{key: np.array(v, float) for key, v in json.loads(line).items()} for line in LINES]
FORMULAS = [["x"], ["x", "z"], ["x", "z", "xz"], ["x", "lot"]]
SUBJECT = {"x": 0.5, "z": 1, "xz": 0.5, "lot": "2", "site": 1}
TIMES = [2, 4, 6]


def fitted(r):
    columns = {name: r[name] for name in ("x", "z", "site")}
    columns |= {"xz": r["x"] * r["z"], "lot": r["lot"].astype(int).astype(str)}
    sample = sb.Sample(r["time"], r["event"], entry=r.get("entry"), covariates=columns)
    with warnings.catch_warnings(action="ignore", category=sb.SurvbookWarning):
        return sb.cox(sample, FORMULAS[int(r["formula"][0])], strata="site")


@cache
def regular():
    return [(fitted(r), r) for r in ANSWERS if "survival" in r]


def test_the_samples_are_hard():
    late = [r for _, r in regular() if "entry" in r]
    failures = [r["time"][r["event"] == 1] for _, r in regular()]
    assert len(regular()) > 250 and len(late) > 70
    assert sum(len(set(times)) < len(times) for times in failures) > 170
    assert sum(r["site"].max() > 1 for r in late) > 40
    assert sum(np.isin(r["entry"], r["time"][r["event"] == 1]).any() for r in late) > 30


def test_coefficients_errors_and_likelihoods():
    for model, r in regular():
        assert [*model.coefficients.values()] == pytest.approx(r["coefficients"], 1e-7, 1e-8)
        assert [*model.standard_errors.values()] == pytest.approx(r["errors"], 1e-7)
        ours = [model.null_log_likelihood, model.log_likelihood]
        assert ours == pytest.approx(r["log_likelihoods"], 1e-9)


def test_curves_and_their_large_sample_limits():
    for model, r in regular():
        curve = model.at({name: SUBJECT[name] for name in [*model.matrix.terms, "site"]})
        assert curve.sf(TIMES) == pytest.approx(r["survival"], abs=1e-8)
        # R gives no limits where the curve is 1, or 0 to the computer's precision.
        given = np.isfinite(r["low"])
        limits = np.array(curve.sf_interval(TIMES, method="log-log"))
        assert limits[:, given] == pytest.approx(
            np.array([r["low"], r["high"]])[:, given], abs=1e-7
        )


def test_the_test_of_proportional_hazards_and_its_residuals():
    tested = drawn = 0
    for model, r in regular():
        try:
            test = model.proportional_hazards_test(method="chi-squared")
        except ValueError:
            assert not len(r["check"])
            continue
        ours = [*test.to_frame().statistic, test.statistic]
        assert ours == pytest.approx(r["check"], 1e-5, 1e-8)
        tested += 1
        if len(r["residuals"]):
            ours = np.sort(model.schoenfeld_residuals()["x"])
            assert ours == pytest.approx(r["residuals"], 1e-6, 1e-7)
            drawn += 1
    assert tested > 250 and drawn > 30


def test_where_r_stops_on_the_way_to_infinity():
    infinite = 0
    for r in (r for r in ANSWERS if "survival" not in r):
        try:
            model = fitted(r)
        except ValueError:
            assert np.isnan(r["coefficients"]).any()
            continue
        finite = np.isfinite(ours := np.array([*model.coefficients.values()]))
        assert not finite.all()
        if (theirs := r.get("coefficients")) is None:  # R overflowed.
            continue
        assert model.log_likelihood == pytest.approx(r["log_likelihoods"][1], abs=1e-5)
        assert ours[finite] == pytest.approx(theirs[finite], abs=1e-5)
        assert not (np.sign(ours) * theirs < 0)[np.isinf(ours)].any()
        infinite += 1
    assert infinite > 10
