"""Incidences, their variances and Gray's test, against the answers of record_incidence.R."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survbook as sb
from survbook.curves.incidence import CumulativeIncidence

_versions, *CASES = map(
    json.loads, Path(__file__).with_name("incidence.jsonl").read_text("utf-8").splitlines()
)
TESTED = [case for case in CASES if "gray" in case]


def sample_of(case):
    time, cause = case["time"], np.array(case["cause"])
    return sb.Sample(time, cause > 0, case["group"], entry=case.get("entry"), cause=cause)


def test_incidences_and_variances():
    assert len(TESTED) == 300 and len(CASES) == 360
    for case in CASES:
        curve = CumulativeIncidence(sample_of(case), 1)
        assert_allclose(curve.cdf(case["at"]), case["incidence"], 1e-9, 1e-12)
        if "variance" in case:
            assert_allclose(curve.standard_error(case["at"]) ** 2, case["variance"], 1e-9, 1e-12)


def test_grays_statistic():
    answered = [case for case in TESTED if case["gray"][0] != -1]
    assert len(answered) > 250
    for case in answered:
        test = sb.gray_test(sample_of(case), 1, method="asymptotic")
        assert_allclose([test.statistic, test.pvalue, test.df], case["gray"], 1e-8, 1e-11)


def test_where_r_gives_minus_one_the_groups_that_inform_are_compared():
    compared = 0
    for case in (case for case in TESTED if case["gray"][0] == -1):
        sample = sample_of(case)
        first = sample.time[sample.only(1).event].min()
        present = [label for label, arm in sample.split().items() if arm.time.max() >= first]
        if len(present) < 2:
            with pytest.raises(ValueError, match="nothing to compare"):
                sb.gray_test(sample, 1)
        elif (sample.time > first).any():
            compared += 1
            test, fewer = (sb.gray_test(sample, 1, g, method="asymptotic") for g in (None, present))
            assert test.df == len(present) - 1 < case["gray"][2]
            assert_allclose(test.statistic, fewer.statistic)
    assert compared > 10
