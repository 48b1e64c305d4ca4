import warnings
from fractions import Fraction
from math import prod

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from survbook.checks import ageing
from survbook.checks.ageing import mrl_test
from survbook.core.design import Design, ProportionalHazards, TypeI, TypeII
from survbook.core.sample import Sample
from survbook.datasets import ball_bearings, prostate

heavy = pytest.mark.filterwarnings("ignore:.*of a sample is censored")


def a(s):
    return -Fraction(1, 6) + s / 2 - s**3 / 3


def test_statistic_and_trend_by_hand():
    result = mrl_test(Sample.parse("2, 3+, 5, 6+, 9"), rng=1)
    areas = {Fraction(1): 2, Fraction(4, 5): Fraction(12, 5), Fraction(8, 15): Fraction(32, 15)}
    assert result.mean == pytest.approx(98 / 15)
    assert result.statistic == pytest.approx(sum(w * a(s) for s, w in areas.items()) * 15 / 98)
    assert result.trend == pytest.approx((10 / 25 + 20 / 25 - 1) / np.sqrt(2 / 12))


def test_the_prostate_example_matches_the_paper():
    with pytest.warns(UserWarning, match="57% of a sample is censored"):
        result = mrl_test(prostate(), method="asymptotic")
    assert_allclose(
        [result.mean, result.statistic, result.variance, result.z, result.pvalue],
        [83.3698, 0.0269767, 0.0664856, 1.51973, 0.06429],
        rtol=1e-5,
    )


def test_the_plug_in_variance_is_the_integral_of_the_appendix():
    sample = Sample.parse("0, 2, 2, 3+, 5, 6+, 9")
    result = mrl_test(sample, method="plug-in")

    def integrand(z):
        g = (z - 6 * z**2 + 9 * z**3 + 4 * z**4 - 12 * z**5 + 4 * z**7) / 36
        return g / np.mean(sample.time > -result.mean * np.log(z))

    cuts = np.exp(-np.array([9, 6, 5, 3, 2]) / result.mean)
    expected = integrate.quad(integrand, cuts[0], 1, points=cuts[1:])[0]
    assert result.variance == pytest.approx(expected)


def test_half_censored_and_the_default_do_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mrl_test(Sample.parse("1, 2+, 3, 4+"), method="asymptotic")
        assert mrl_test(prostate(), rng=1).pvalue == pytest.approx(0.75, abs=0.04)


def test_ball_bearings():
    result = mrl_test(ball_bearings())
    assert result.method == "exact"
    assert_allclose([result.statistic, result.pvalue], [0.01144011, 0.28678], rtol=2e-5)
    for alternative, expected in {"increasing": 0.71322, "two-sided": 0.57357}.items():
        assert mrl_test(ball_bearings(), alternative).pvalue == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("power", [0.3, 1, 8])
@pytest.mark.parametrize("n", [2, 3, 10, 60])
def test_exact_tails_match_rational_arithmetic(n, power):
    result = mrl_test(Sample(stats.expon.ppf((np.arange(n) + 0.5) / n) ** power))
    knots, v = [a(Fraction(i, n)) for i in range(1, n + 1)], Fraction(result.statistic)
    upper = sum(prod((k - v) / (k - j) for j in knots if j != k) for k in knots if k > v)
    tails = [result.pvalues["decreasing"], result.pvalues["increasing"]]
    assert_allclose(tails, [float(upper), float(1 - upper)], rtol=1e-9)


def test_exact_is_stable_in_a_large_sample():
    n = 3000
    result = mrl_test(Design(n, stats.expon()).draw(rng=1))
    normal = stats.norm(1 / (12 * n), np.sqrt(1 / (210 * n)))
    assert result.pvalue == pytest.approx(normal.sf(result.statistic), abs=0.003)


def test_the_bootstrap_of_a_complete_sample_agrees_with_exact():
    result = mrl_test(ball_bearings(), method="bootstrap", n_resamples=19_999, rng=1)
    assert result.pvalue == pytest.approx(0.28678, abs=0.013)


def test_auto_falls_back_past_the_largest_exact_size():
    sample = Design(ageing.LARGEST_EXACT + 1, stats.weibull_min(2)).draw(rng=1)
    result = mrl_test(sample, n_resamples=19, rng=1)
    assert (result.method, result.pvalue) == ("bootstrap", 0.05)
    with pytest.raises(ValueError, match="stops at n = 10,000"):
        mrl_test(sample, method="exact")


@pytest.mark.parametrize("n", [20, 50])
@pytest.mark.parametrize("share", [0, 1 / 3, 0.57])
def test_the_default_holds_its_level(n, share):
    censoring = ProportionalHazards(share / (1 - share)) if share else None
    generator = np.random.default_rng(n)
    batch = Design(n, stats.expon(), censoring).draw(3000, generator)
    for pvalue in mrl_test(batch, n_resamples=39, rng=generator).pvalues.values():
        assert 0.005 < np.mean(pvalue <= 0.05) <= 0.07


@pytest.mark.parametrize(("n", "failures"), [(10, 5), (20, 14)])
def test_the_default_holds_its_level_when_a_failure_stops_the_study(n, failures):
    generator = np.random.default_rng(n)
    batch = Design(n, stats.expon(), TypeII(failures)).draw(4000, generator)
    for pvalue in mrl_test(batch, n_resamples=39, rng=generator).pvalues.values():
        assert np.mean(pvalue <= 0.05) == pytest.approx(0.05, abs=0.014)


def test_each_sample_of_a_batch_keeps_its_own_stopping_rule():
    # Stopped at the second failure, V is a(3/4) times a uniform: p is the first step's share.
    batch = Sample([[1, 3, 3, 3], [1, 2, 5, 5], [2, 3, 3, 3]], [[1, 1, 0, 0]] * 3)
    alone = mrl_test(batch.replicate(1), n_resamples=20_000, rng=2).pvalue
    together = mrl_test(batch, n_resamples=20_000, rng=1).pvalue
    assert_allclose(together, [4 / 10, alone, 8 / 11], atol=0.015)


@heavy
def test_the_printed_test_does_not():
    batch = Design(20, stats.expon(), ProportionalHazards(57 / 43)).draw(3000, rng=1)
    assert np.mean(mrl_test(batch, method="asymptotic").pvalue <= 0.05) > 0.3


@heavy
@pytest.mark.parametrize(
    ("n", "censoring"),
    [(10, None), (30, TypeII(10)), (400, TypeI(0.5)), (400, stats.uniform(0, 2))],
)
def test_the_trend_is_near_standard_normal(n, censoring):
    # The moments are exact when the clock stops at a failure, and hold in the limit otherwise.
    trend = mrl_test(Design(n, stats.expon(), censoring).draw(5000, 1), method="plug-in").trend
    assert_allclose([np.nanmean(trend), np.nanstd(trend)], [0, 1], atol=0.06)


def test_rounding_up_inflates_the_trend_and_midpoints_mostly_restore_it():
    up = np.ceil(4 * Design(50, stats.expon()).draw(2000, rng=1).time)
    assert np.mean(mrl_test(Sample(up)).trend > 1.645) > 0.3
    assert np.mean(mrl_test(Sample(up - 0.5)).trend > 1.645) < 0.1


@pytest.mark.parametrize(("shape", "alternative"), [(0.5, "decreasing"), (2, "increasing")])
def test_a_reversed_direction_warns(shape, alternative):
    lifetime = stats.weibull_min(shape)
    sample = Design(300, lifetime, TypeI(lifetime.isf(0.57))).draw(rng=1)
    with pytest.warns(UserWarning, match="says the opposite"):
        assert mrl_test(sample, alternative, n_resamples=99, rng=1).pvalue <= 0.05


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("shape", "alternative"), [(2, "decreasing"), (0.5, "increasing")])
def test_a_true_direction_is_found_without_a_warning(shape, alternative):
    sample = Design(300, stats.weibull_min(shape), ProportionalHazards(0.1)).draw(rng=1)
    assert mrl_test(sample, alternative, n_resamples=99, rng=1).pvalue <= 0.05


@heavy
@pytest.mark.parametrize("method", ["auto", *ageing.METHODS])
def test_a_batch_equals_its_rows(method):
    batch = Sample(
        [[1, 4, 2, 9], [3, 3, 1, 7], [1, 2, 3, 4], [0, 0, 0, 0], [5, 1, 8, 2]],
        [[1, 1, 1, 1], [1, 0, 1, 0], [0, 0, 0, 0], [1, 1, 1, 1], [0, 1, 1, 1]],
    )
    whole = mrl_test(batch, method=method, n_resamples=20_000, rng=1)
    assert whole.method == ("exact or bootstrap" if method == "auto" else method)
    for i in range(5):
        try:
            row = mrl_test(batch.replicate(i), method=method, n_resamples=20_000, rng=2)
        except ValueError:
            assert np.isnan(whole.pvalue[i])
            continue
        assert_allclose(whole.pvalue[i], row.pvalue, atol=0.02 * (row.method == "bootstrap"))
        for name in ("statistic", "mean", "variance", "z", "trend"):
            assert_allclose(getattr(whole, name)[i], getattr(row, name))


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.lists(st.tuples(st.integers(0, 8), st.booleans()), min_size=2, max_size=12),
    st.sampled_from([1e-9, 1e9]),
    st.sampled_from(["auto", "asymptotic", "plug-in"]),
)
def test_unit_and_order_do_not_matter(rows, unit, method):
    time, event = map(np.array, zip(*rows, strict=True))
    assume(event.any() and time.any())
    first = mrl_test(Sample(time, event), method=method, n_resamples=19, rng=1)
    second = mrl_test(Sample(time[::-1] * unit, event[::-1]), method=method, n_resamples=19, rng=1)
    assert -1 / 6 <= first.statistic <= (np.sqrt(2) - 1) / 6
    assert 0 <= first.pvalue <= 1
    assert_allclose([first.statistic, first.pvalue], [second.statistic, second.pvalue], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("3", {}, "two subjects"),
        ("1+, 2+", {}, "one failure"),
        ("0, 0", {}, "a time above 0"),
        ("1, 2+", {"method": "exact"}, "without censoring"),
        ("1, 2", {"method": "normal"}, "unknown method"),
        ("1, 2", {"alternative": "less"}, "unknown alternative"),
        ("1, 2", {"n_resamples": 0}, "n_resamples"),
    ],
)
def test_refusals(text, options, cause):
    with pytest.raises(ValueError, match=cause):
        mrl_test(Sample.parse(text), **options)
