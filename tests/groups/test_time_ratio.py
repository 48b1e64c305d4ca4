import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from survbook.core.design import Design, Trial, TypeI
from survbook.core.inspections import Inspections
from survbook.core.sample import Sample
from survbook.datasets import aml
from survbook.groups.time_ratio import time_ratio
from survbook.models.families import FAMILIES

METHODS = ["wald", "likelihood-ratio", "r-star", "adjusted"]


def pair(first, second):
    return Sample.combine({"a": Sample.parse(first), "b": Sample.parse(second)})


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("wald", [0.18655, 0.83556]),
        ("likelihood-ratio", [0.16914, 0.85653]),
        ("adjusted", [0.16656, 0.99008]),
    ],
)
def test_worked_values(method, expected):
    ratio = time_ratio(aml(), method=method)
    assert (ratio.groups, ratio.method) == (("control", "maintained"), method)
    assert_allclose([ratio.value, *ratio.confidence_interval()], [0.39481, *expected], atol=5e-6)


def test_known_exact_tests_are_nearly_reached():
    s = pair("17 29 42 56 93", "5 11 19 40")
    first, second = (arm.time for arm in s.split().values())
    student = stats.ttest_ind(np.log(first), np.log(second))
    # For normal logarithms r* is a function of Student's t. Its tail is 3.77% where t's is 3.94%.
    growth = 1 + student.statistic**2 / 7
    r, q = np.sqrt(9 * np.log(growth)), student.statistic * np.sqrt(9 / 7) / growth**1.5
    pvalue = time_ratio(s, "lognormal").pvalue
    assert pvalue == pytest.approx(2 * stats.norm.sf(r + np.log(q / r) / r))
    assert round(pvalue, 2) == round(student.pvalue, 2)
    ratio = time_ratio(s, "exponential")
    assert ratio.value == pytest.approx(first.mean() / second.mean())
    tails = stats.f(10, 8).sf(ratio.value / np.array(ratio.confidence_interval()))
    assert_allclose(tails, [0.025, 0.975], atol=5e-4)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", METHODS)
def test_the_order_the_sides_and_the_p_value_agree(family, method):
    ratio = time_ratio(aml(), family, method=method)
    low, high = ratio.confidence_interval(0.9)
    mirror = time_ratio(aml(), family, groups=["maintained", "control"], method=method)
    assert_allclose(mirror.confidence_interval(0.9), [1 / high, 1 / low])
    assert_allclose(ratio.confidence_interval(alternative="greater"), [low, np.inf])
    assert ratio.confidence_interval(1 - ratio.pvalue).high == pytest.approx(1)


@pytest.mark.parametrize("family", FAMILIES)
def test_equal_groups_and_distant_ones(family):
    assert time_ratio(pair("1 2 3 4+", "1 2 3 4+"), family).pvalue == pytest.approx(1, abs=1e-6)
    distant = time_ratio(pair("1e30 2e30 3e30 4e30+", "1 2 3 4+"), family)
    assert distant.value == pytest.approx(1e30)
    assert 0 < distant.pvalue < 1e-6


@pytest.mark.parametrize("family", FAMILIES)
def test_a_batch_equals_its_rows(family):
    batch = Trial(dict.fromkeys("ab", Design(3, stats.expon(), TypeI(0.7)))).draw(15, rng=1)
    ratio, refused = time_ratio(batch, family), 0
    for i, row in enumerate(
        np.transpose([ratio.value, ratio.pvalue, *ratio.confidence_interval()])
    ):
        try:
            one = time_ratio(batch.replicate(i), family)
        except ValueError:
            refused += 1
            assert np.isnan(row).all()
        else:
            assert_allclose(
                row, [one.value, one.pvalue, *one.confidence_interval()], 1e-7, equal_nan=False
            )
    assert 0 < refused < 12


@pytest.mark.parametrize("family", FAMILIES)
def test_late_entry_and_inspections(family):
    s, how = aml(), {"method": "likelihood-ratio"}
    ratio, half = time_ratio(s, family, **how), s.time / 2
    # Each subject is censored half way, and enters again there.
    split = Sample(
        [*half, *s.time], [*0 * half, *s.event], [*s.group] * 2, entry=[*0 * half, *half]
    )
    for data in split, Inspections(s.time, np.where(s.event, s.time, np.inf), s.group):
        other = time_ratio(data, family)
        assert other.method == "likelihood-ratio"
        assert_allclose([other.value, other.pvalue], [ratio.value, ratio.pvalue], 1e-6)
        assert_allclose(other.confidence_interval(), ratio.confidence_interval(), 1e-6)
        with pytest.raises(ValueError, match="has not been studied"):
            time_ratio(data, family, method="adjusted")


def test_the_exponential_allows_failures_at_time_0():
    assert time_ratio(pair("0 0 0 6", "1 2 3+"), "exponential").value == pytest.approx(1.5 / 3)
    for second in "1 2", "0 0":
        with pytest.raises(ValueError, match="every time in a group is 0"):
            time_ratio(pair("0 0", second), "exponential")


def test_a_batch_with_no_estimate_at_all():
    ratio = time_ratio(Sample(np.ones((2, 4)), np.zeros((2, 4)), list("aabb")))
    assert np.isnan([ratio.value, ratio.pvalue, *ratio.confidence_interval()]).all()


def test_each_tail_holds_at_five_against_five():
    arms = {k: Design(5, stats.weibull_min(2, scale=k), stats.uniform(0, 8)) for k in (1, 2)}
    low, high = time_ratio(Trial(arms).draw(3000, rng=1)).confidence_interval()
    assert_allclose([(low > 0.5).mean(), (high < 0.5).mean()], 0.025, atol=0.01)


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("1 2 3", "4+", "a failure in each group"),
        ("1 2+", "3 4+", "three failures"),
        ("0 1", "3 4", "must be positive"),
        ("1+ 2 2", "3+ 4", "last in its group"),
    ],
)
def test_refusals(first, second, cause):
    with pytest.raises(ValueError, match=cause):
        time_ratio(pair(first, second))
