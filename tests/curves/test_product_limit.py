import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import hard_cases, sample_of

import survbook as sb

FIVE = sb.Sample.parse("2, 3+, 5, 6+, 9+")


@hard_cases("sf")
def test_hard_curves(case):
    km, expect = sb.kaplan_meier(sample_of(case)), case["expect"]
    assert_allclose(km.sf(expect["at"]), expect["sf"], rtol=1e-9)
    errors = np.array(expect["standard_error"], float)
    assert_allclose(km.standard_error(expect["at"]), errors, rtol=1e-9)


@hard_cases("interval")
def test_hard_intervals(case):
    expect = case["expect"]
    found = sb.kaplan_meier(sample_of(case)).confidence_interval(expect["at"], expect["method"])
    assert_allclose(found, [expect["low"], expect["high"]], rtol=1e-9)


@hard_cases("median")
def test_hard_medians(case):
    km = sb.kaplan_meier(sample_of(case))
    for rule, median in case["expect"].items():
        assert_array_equal(km.quantile(0.5, rule), np.nan if median is None else median)


def test_both_sides_of_a_step():
    km = sb.kaplan_meier(FIVE)
    assert_allclose(km.sf([2, 5]), [4 / 5, 8 / 15])
    assert_allclose(km.sf([2, 5], side="left"), [1, 4 / 5])
    assert km.at_risk([0, 2, 2.5, 9, 10]).tolist() == [5, 5, 4, 1, 0]


def test_a_query_within_round_off_is_at_the_step():
    km = sb.kaplan_meier(sb.Sample([0.1 + 0.2, 1]))
    assert (km.sf(0.3), km.sf(0.3, side="left")) == (0.5, 1)
    assert sb.kaplan_meier(sb.Sample([0.3, 1])).sf(0.1 + 0.2, side="left") == 1


@pytest.mark.parametrize(
    ("tail", "past", "area", "median"),
    [("carry", 8 / 15, 8 / 15, np.nan), ("zero", 0, 0, 9), ("undefined", np.nan, np.nan, np.nan)],
)
def test_tail_rules(tail, past, area, median):
    km = sb.kaplan_meier(FIVE, tail)
    assert_allclose(km.sf([9, 10]), [8 / 15, past])
    assert_allclose(km.restricted_mean(10).value, 2 + 3 * 4 / 5 + 4 * 8 / 15 + area)
    assert_array_equal(km.quantile(0.5), median)
    assert np.isnan(km.standard_error(10)) == (tail != "carry")
    assert sb.kaplan_meier(sb.Sample([1, 2]), tail).sf(3) == 0


def test_mean_residual_life_by_hand():
    life = sb.kaplan_meier(FIVE).mean_residual_life([0, 4, 5, 9, 20])
    assert_allclose(life, [2 + 12 / 5 + 32 / 15, 1 + 4 * 2 / 3, 4, 0, 0])


def test_agrees_with_scipy():
    sample = sb.datasets.prostate()
    theirs = stats.ecdf(stats.CensoredData.right_censored(sample.time, ~sample.event)).sf
    km, t = sb.kaplan_meier(sample), theirs.quantiles
    assert_allclose(km.sf(t), theirs.probabilities)
    assert_allclose(
        km.confidence_interval(t, "plain").low, theirs.confidence_interval().low.evaluate(t)
    )


def test_results_take_the_shape_of_the_batch_then_of_t():
    km = sb.kaplan_meier(sb.Design(6, stats.expon()).draw(4, rng=1))
    assert km.sf(1).shape == km.quantile(0.5).shape == (4,)
    assert (
        km.sf(np.ones((2, 3))).shape == km.restricted_mean(np.ones((2, 3))).value.shape == (4, 2, 3)
    )
    assert km.sf([]).shape == (4, 0)
    assert isinstance(sb.kaplan_meier(FIVE).sf(1), float)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda km: km.sf(np.nan), "t has missing"),
        (lambda km: km.sf(1, side="up"), "unknown side 'up'"),
        (lambda km: km.quantile(50), "p must be"),
        (lambda km: km.restricted_mean(np.inf), "finite"),
        (lambda km: km.confidence_interval(1, "wald"), "choose from 'plain'"),
        (lambda km: km.confidence_interval(1, confidence_level=95), "between 0 and 1"),
        (lambda km: sb.kaplan_meier([1, 2]), "expected Sample"),
        (lambda km: sb.kaplan_meier(FIVE, "efron"), "unknown tail"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(sb.kaplan_meier(FIVE))
