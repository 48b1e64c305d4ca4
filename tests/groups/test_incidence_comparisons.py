"""Gray's test, and the difference between two groups' incidences."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survbook as sb

LIFE = sb.Competing({1: stats.expon(), 2: stats.expon(scale=2)})
TIME = np.array([2, 2, 2, 4, 5, 7, 4, 4, 7])
CAUSE = np.array([1, 2, 0, 1, 1, 2, 2, 0, 1])
GROUP = np.array(list("aaaabbbbb"))


def coded(time, cause, group, **others):
    return sb.Sample(time, np.array(cause) > 0, group, cause=cause, **others)


def test_melanoma_has_the_statistics_of_cmprsk():
    patients = sb.datasets.melanoma()
    tests = [sb.gray_test(patients, cause) for cause in ("melanoma", "other")]
    assert_allclose([test.statistic for test in tests], [26.120719, 0.158662], atol=5e-7)
    assert tests[0].observed == {"no ulcer": 16, "ulcer": 41}
    assert_allclose(sum(tests[0].expected.values()), 57)


def test_with_one_cause_the_expected_failures_are_the_log_rank_tests():
    trial = sb.datasets.aml()
    labelled = coded(trial.time, trial.event.astype(int), trial.group)
    expected = sb.gray_test(labelled, 1).expected
    assert expected == pytest.approx(sb.logrank(trial, "asymptotic").expected)


def test_the_permutation_pvalue_counts_every_relabelling():
    def statistic(group):
        return sb.gray_test(coded(TIME, CAUSE, group), 1, method="asymptotic").statistic

    every = np.array([statistic(np.isin(range(9), some)) for some in combinations(range(9), 4)])
    test = sb.gray_test(coded(TIME, CAUSE, GROUP), 1, method="permutation")
    assert (test.exact, test.relabellings, test.method) == (True, 126, "permutation")
    assert_allclose(test.pvalue, np.mean(every >= statistic(GROUP) - 1e-9))


def test_drawn_relabellings_do_not_depend_on_the_order_of_rows():
    def pvalue(order, **options):
        sample = coded(TIME[order], CAUSE[order], GROUP[order])
        return sb.gray_test(sample, 1, method="permutation", n_resamples=99, **options).pvalue

    orders = [np.random.default_rng(seed).permutation(9) for seed in range(5)]
    assert len({pvalue(order) for order in orders}) == 1
    assert len({pvalue(orders[0], rng=seed) for seed in range(5)}) > 1


@pytest.mark.parametrize("method", ["asymptotic", "permutation"])
def test_a_batch_equals_its_rows_and_is_nan_where_one_is_refused(method):
    batch = sb.Trial({arm: sb.Design(2, LIFE, stats.expon()) for arm in "abc"}).draw(40, 1)
    whole, refused = sb.gray_test(batch, 2, method=method), 0
    for row in range(40):
        try:
            one = sb.gray_test(batch.replicate(row), 2, method=method)
            assert_allclose([whole.statistic[row], whole.pvalue[row]], [one.statistic, one.pvalue])
        except ValueError:
            refused += 1
            assert np.isnan([whole.statistic[row], whole.pvalue[row]]).all()
    assert 0 < refused < 40


def test_named_groups_leave_the_others_out():
    three = coded([*TIME, 1, 3], [*CAUSE, 1, 1], [*GROUP, "c", "c"])
    two = sb.gray_test(coded(TIME, CAUSE, GROUP), 1, method="asymptotic")
    assert_allclose(sb.gray_test(three, 1, ["b", "a"], method="asymptotic").pvalue, two.pvalue)


def test_a_small_group_warns_unless_the_method_is_named():
    with pytest.warns(sb.DefaultMethodWarning) as said:
        sb.gray_test(coded(TIME, CAUSE, GROUP), 1)
    assert said[0].message.better == "permutation"
    with warnings.catch_warnings(action="error"):
        sb.gray_test(coded(TIME, CAUSE, GROUP), 1, method="asymptotic")
        sb.gray_test(coded(range(60), [1, 1, 2] * 20, np.arange(60) % 2), 1)
    with pytest.warns(sb.DefaultMethodWarning, match="only 10 in a group"):
        sb.gray_test(coded(range(40), [1, 2] * 20, np.arange(40) % 4 == 0), 1)


@pytest.mark.parametrize("counts", [(0, 0), (0, 4), (5, 1), (6, 0), (6, 8), (3, 3)])
def test_with_no_censoring_the_difference_has_fishers_pvalue(counts):
    a, b = counts
    cause = pd.Categorical(np.repeat([1, 2, 2, 1], [a, 6 - a, 8 - b, b]), [1, 2])
    sample = coded(np.arange(14) % 5, cause, np.repeat(["a", "b"], [6, 8]))
    for side in ("greater", "less"):
        found = sb.incidence_difference(sample, 1, 9, alternative=side)
        assert_allclose(found.pvalue, stats.fisher_exact([[a, 6 - a], [b, 8 - b]], side).pvalue)
        assert_allclose(found.value, a / 6 - b / 8, atol=1e-15)


def test_the_melded_limits_are_quantiles_of_a_difference_of_betas():
    cause = np.repeat([1, 2, 1, 2], [5, 1, 2, 6])
    sample = coded(np.arange(14) % 5, cause, np.repeat(["a", "b"], [6, 8]))
    low, high = sb.incidence_difference(sample, 1, 9).confidence_interval()
    for limit, first, second, q in [(low, (5, 2), (3, 6), 0.025), (high, (6, 1), (2, 7), 0.975)]:
        y = np.linspace(0, 1, 20_001)
        inside = stats.beta.cdf(limit + y, *first) * stats.beta.pdf(y, *second)
        assert_allclose(integrate.simpson(inside, x=y), q, atol=1e-6)


def test_with_one_cause_the_difference_is_minus_that_in_survival():
    batch = sb.Trial({arm: sb.Design(6, LIFE, stats.expon()) for arm in "ab"}).draw(20, 1)
    ours = sb.incidence_difference(batch, [1, 2], [0.2, 1], ["b", "a"])
    theirs = sb.survival_difference(batch, [0.2, 1], ["a", "b"])
    assert_allclose(ours.pvalue, theirs.pvalue, atol=1e-9)
    assert_allclose(ours.confidence_interval(), theirs.confidence_interval(), atol=1e-8)


def test_walds_difference_adds_the_variances_of_cmprsk():
    found = sb.incidence_difference(sb.datasets.melanoma(), "melanoma", 3652, method="wald")
    limits = stats.norm.interval(0.95, 0.181654 - 0.533070, np.sqrt(0.00191804 + 0.00463201))
    assert_allclose(found.confidence_interval(), limits, atol=2e-6)


@pytest.mark.parametrize(
    ("sample", "cause", "fault"),
    [
        (coded(TIME, CAUSE, None), 1, "group"),
        (coded(TIME, CAUSE, GROUP), 3, r"the causes are \[1, 2\]"),
        (coded(TIME, CAUSE, GROUP, entry=TIME / 2), 1, "late entry"),
        (sb.datasets.aml(), 1, "no causes"),
    ],
)
def test_refusals(sample, cause, fault):
    with pytest.raises(ValueError, match=fault):
        sb.gray_test(sample, cause)
    with pytest.raises(ValueError, match=fault):
        sb.incidence_difference(sample, cause, 1)


def test_a_group_that_is_gone_before_any_failure_gives_no_test():
    early = coded([5, 6, 8, 9, 12, 1, 2, 3], [1, 2, 1, 0, 2, 0, 0, 0], list("aaaaabbb"))
    with pytest.raises(ValueError, match="two groups at risk"):
        sb.gray_test(early, 1)


def test_heavy_ties_warn_and_a_negative_variance_is_refused():
    with pytest.warns(sb.DefaultMethodWarning, match="33% of the subjects"):
        sb.gray_test(coded(np.arange(60) % 3, [1] * 60, np.arange(60) % 2), 1)
    # R's cmprsk gives these data a negative chi-squared statistic.
    with pytest.raises(ValueError, match="variance negative"):
        sb.gray_test(coded([1, 1, 1, 2, 2, 2, 2, 2], [1] * 8, list("aaaabbbb")), 1)


def test_a_method_in_the_place_of_the_groups_is_quoted_back():
    with pytest.raises(ValueError, match=r"pass groups=.* not 'permutation'"):
        sb.gray_test(sb.datasets.melanoma(), "other", "permutation")
