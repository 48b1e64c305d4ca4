from fractions import Fraction
from itertools import combinations
from math import comb

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from survbook.checks.independence import proportional_censoring_test
from survbook.core.design import Design, ProportionalHazards, TypeI
from survbook.core.sample import Sample
from survbook.datasets import prostate, remission

METHODS = ["exact", "asymptotic"]
WEIBULL = stats.weibull_min(2)
tied_rows = st.lists(st.tuples(st.integers(0, 5), st.booleans()), min_size=2, max_size=9)


def smirnov(time, failed):
    """The largest gap between the two empirical distribution functions, as a fraction."""
    rest = [i for i in range(len(time)) if i not in failed]

    def cdf(members, t):
        return Fraction(sum(time[i] <= t for i in members), len(members))

    return max(abs(cdf(failed, t) - cdf(rest, t)) for t in time)


@given(tied_rows)
def test_exact_matches_listing_every_deal(rows):
    time, event = zip(*rows, strict=True)
    assume(0 < sum(event) < len(event))
    seen = smirnov(time, np.flatnonzero(event).tolist())
    deals = [smirnov(time, deal) for deal in combinations(range(len(time)), sum(event))]
    result = proportional_censoring_test(Sample(time, event))
    assert result.statistic == pytest.approx(float(seen))
    assert result.pvalue == pytest.approx(np.mean([gap >= seen for gap in deals]))


@pytest.mark.parametrize("n", [12, 80, 600])
def test_exact_matches_scipy_without_ties(n):
    s = Design(n, WEIBULL, stats.uniform(0, 2)).draw(rng=n)
    reference = stats.ks_2samp(s.time[s.event], s.time[~s.event], method="exact")
    result = proportional_censoring_test(s)
    assert result.statistic == pytest.approx(reference.statistic)
    assert result.pvalue == pytest.approx(reference.pvalue, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("sample", "statistic", "pvalue"),
    [
        (prostate(), 0.2251606979, 0.007086025304),
        (remission().split()["6-MP"], 0.4444444444, 0.2056748205),
    ],
)
def test_exact_matches_r_with_ties(sample, statistic, pvalue):
    # R: ks.test(time[status == 1], time[status == 0], exact = TRUE)
    result = proportional_censoring_test(sample)
    assert (result.statistic, result.pvalue) == pytest.approx((statistic, pvalue), rel=1e-8)


def test_a_tiny_pvalue_keeps_its_digits():
    result = proportional_censoring_test(Sample(np.arange(200), np.arange(200) < 90))
    assert result.pvalue == pytest.approx(2 / comb(200, 90), rel=1e-9, abs=0)


def test_asymptotic_is_kolmogorovs_series():
    # Three failures then two censored times: the gap is 1, and d(n - d)/n is 6/5.
    series = 2 * sum((-1) ** (k - 1) * np.exp(-2 * k**2 * 6 / 5) for k in range(1, 9))
    result = proportional_censoring_test(Sample.parse("1 2 3 4+ 5+"), "asymptotic")
    assert result.pvalue == pytest.approx(series)


def test_the_methods_agree_in_a_large_balanced_sample():
    s = Design(1001, WEIBULL, ProportionalHazards(1)).draw(rng=1)
    exact, large = (proportional_censoring_test(s, method).pvalue for method in METHODS)
    assert large == pytest.approx(exact, abs=0.03)


def test_auto_is_exact_for_a_large_sample_with_few_failures():
    # Kolmogorov's limit gives 0.037 here.
    result = proportional_censoring_test(Sample(np.arange(5000), np.arange(5000) < 2))
    assert result.pvalue == pytest.approx(2 / comb(5000, 2), rel=1e-9, abs=0)


def test_auto_is_asymptotic_where_exact_is_refused():
    s = Sample(np.arange(20_001), np.arange(20_001) % 2)
    assert proportional_censoring_test(s).method == "asymptotic"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("text", ["0 0 0+ 0+", "1 1+ 2 2+ 3 3+", "0.3+ 0.30000000000000004"])
def test_the_order_inside_a_tie_is_not_evidence(text, method):
    result = proportional_censoring_test(Sample.parse(text), method)
    assert (result.statistic, result.pvalue) == pytest.approx((0, 1))


@given(tied_rows, st.sampled_from([1e-9, 1e9]), st.randoms(), st.sampled_from(METHODS))
def test_unit_row_order_and_swapped_statuses_do_not_matter(rows, unit, random, method):
    time, event = map(np.array, zip(*rows, strict=True))
    assume(0 < event.sum() < len(event))
    order = random.sample(range(len(rows)), len(rows))
    first = proportional_censoring_test(Sample(time, event), method)
    second = proportional_censoring_test(Sample(time[order] * unit, ~event[order]), method)
    assert (second.statistic, second.pvalue) == pytest.approx((first.statistic, first.pvalue))


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_equals_its_rows(method):
    drawn = Design(5, WEIBULL, ProportionalHazards(1)).draw(150, rng=2)
    batch = Sample(drawn.time.round(1), drawn.event)
    result = proportional_censoring_test(batch, method)
    assert set(batch.failures) == set(range(6))
    for row, found in enumerate(zip(result.statistic, result.pvalue, strict=True)):
        if batch.failures[row] in (0, 5):
            assert np.isnan(found).all()
        else:
            one = proportional_censoring_test(batch.replicate(row), method)
            assert found == pytest.approx((one.statistic, one.pvalue))


@pytest.mark.parametrize("decimals", [1, 9])
def test_size_is_near_the_level_and_not_above_it(decimals):
    s = Design(60, WEIBULL, ProportionalHazards(0.7)).draw(4000, rng=3)
    pvalue = proportional_censoring_test(Sample(s.time.round(decimals), s.event)).pvalue
    assert 0.035 < np.mean(pvalue <= 0.05) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 4000)


def test_a_fixed_stopping_time_is_found():
    s = Design(30, WEIBULL, TypeI(1)).draw(200, rng=4)
    assert (proportional_censoring_test(s).pvalue < 0.01).all()


@pytest.mark.parametrize(
    ("sample", "method", "cause"),
    [
        (Sample.parse("1 2 3"), "auto", "no censored time"),
        (Sample.parse("1+ 2+"), "auto", "no failure"),
        (Sample.parse("4"), "auto", "no censored time"),
        (Sample.parse("1 2+"), "permutation", "unknown method"),
        (Sample(np.arange(20_001), np.arange(20_001) % 2), "exact", "up to 20,000"),
        ([1, 2], "auto", "expected Sample"),
    ],
)
def test_refusals_name_the_cause(sample, method, cause):
    with pytest.raises(ValueError, match=cause):
        proportional_censoring_test(sample, method)
