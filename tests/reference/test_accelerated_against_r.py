"""Accelerated life fits to 300 random data sets, as record_accelerated.R recorded them."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survbook as sb
from survbook.models.accelerated import accelerated
from survbook.models.families import FAMILIES

LINES = Path(__file__).with_name("accelerated.jsonl").read_text()
CASES = [json.loads(line) for line in LINES.replace("loglogistic", "log-logistic").splitlines()]
NEW = {"temp": 60, "volts": 5, "z": 1.5, "lot": "b"}


def fitted(r):
    columns = {name: r[name] for name in NEW if name in r}
    columns["lot"] = np.resize(["a", "b", "c"], len(r["low"]))
    if r["kind"] == "inspected":
        data = sb.Inspections(r["low"], r["high"], covariates=columns)
    else:
        data = sb.Sample(r["low"], np.isfinite(r["high"]), entry=r.get("entry"), covariates=columns)
    return accelerated(data, r["formula"], family=r["family"])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("kind", "count"), [("right", 45), ("inspected", 20), ("entry", 10)])
def test_fits_tests_and_wald_limits(kind, count, family):
    cases = [r for r in CASES if (r["kind"], r["family"]) == (kind, family)]
    assert len(cases) == count
    # With late entry, R's estimate and information come from finite differences.
    tolerance = 1e-4 if kind == "entry" else 1e-7
    for r in cases:
        model, errors = fitted(r), np.array(r["errors"])
        gaps = (np.array([*model.coefficients.values()]) - r["coefficients"]) / errors
        assert_allclose(gaps, 0, atol=tolerance)
        assert_allclose([*model.standard_errors.values()], errors, tolerance)
        assert_allclose(model.spread, r["spread"], tolerance)
        assert_allclose(model.log_likelihood, r["log_likelihood"], 1e-9)
        if kind != "entry":
            in_use = model.at({name: NEW[name] for name in model.matrix.levels})
            limits = in_use.quantile_interval(0.1, method="wald")
            assert_allclose(np.log(limits), r["log_b10"], atol=tolerance)
            term, places = [*model.matrix.terms.items()][-1]
            statistic = model.test(term, method="likelihood-ratio").statistic
            squared = statistic if len(places) > 1 else statistic**2
            assert_allclose(squared, r["statistic"], atol=tolerance)
