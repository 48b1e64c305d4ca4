"""Fits, their Wald and likelihood ratio limits, and time ratios, as record_fits.R recorded them."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbook as sb

LINES = Path(__file__).with_name("fits.jsonl").read_text().replace("loglogistic", "log-logistic")
CASES = [json.loads(line) for line in LINES.splitlines()]
LAWS = {"lognormal": stats.norm, "log-logistic": stats.logistic}
#: Where each method's two limits are in a record.
METHODS = {"wald": slice(0, 2), "likelihood-ratio": slice(2, 4)}


def cases(*kinds):
    chosen = [case for case in CASES if case["kind"] in kinds]
    assert len(chosen) == 24 * len(kinds)
    return pytest.mark.parametrize("r", chosen, ids=lambda r: f"{r['kind']}-{r['family']}")


@cases("right", "entry", "inspected")
def test_a_fit_and_its_limits(r):
    late = r["kind"] == "entry"
    data = sb.Sample(r["low"], np.isfinite(r["high"]), entry=r["entry"] if late else None)
    if r["kind"] == "inspected":
        data = sb.Inspections(r["low"], r["high"])
    f = sb.fit(data, r["family"])
    # With late entry, R's estimate and information come from finite differences.
    assert_allclose([f.location, f.spread, f.log_likelihood], r["fit"], 1e-6 if late else 1e-9)
    for method, part in METHODS.items():
        ends = f.confidence_interval(method=method)
        ours = {
            "location": ends["mu"] if "mu" in ends else np.log(ends["scale"]),
            "log_b10": np.log(f.quantile_interval(0.1, method=method)),
            "w_at_8": LAWS.get(r["family"], stats.gumbel_l).isf(f.sf_interval(8, method=method))[
                ::-1
            ],
        }
        if "log_spread" in r:
            ours["log_spread"] = (
                np.log(ends["sigma"]) if "mu" in ends else -np.log(ends["shape"])[::-1]
            )
        for name, limits in ours.items():
            theirs, wald = np.array(r[name][part]), r[name][:2]
            found, tolerance = ~np.isnan(theirs), 1e-5 if late and method == "wald" else 1e-8
            assert_allclose(np.array(limits)[found], theirs[found], 0, tolerance, err_msg=name)
            # R gave up at eight standard errors.
            assert (abs(limits - np.mean(wald))[~found] > 8 * np.ptp(wald) / 3.92).all()


@cases("groups")
def test_a_time_ratio(r):
    s = sb.Sample(r["low"], np.isfinite(r["high"]), r["first"])
    for (method, part), pvalue in zip(METHODS.items(), r["pvalue"], strict=True):
        ratio = sb.time_ratio(s, r["family"], groups=[1, 0], method=method)
        assert_allclose([np.log(ratio.value), ratio.spread], r["fit"], 0, 1e-9)
        assert_allclose(np.log(ratio.confidence_interval()), r["log_ratio"][part], 0, 1e-8)
        assert ratio.pvalue == pytest.approx(pvalue, rel=1e-7)
