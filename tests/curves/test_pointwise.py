from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import hard_cases

import survbook as sb

ROWS = st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=1, max_size=25)


def beta_product(sample, t, **options):
    return sb.kaplan_meier(sample).confidence_interval(t, "beta-product", **options)


def factors(sample, t):
    """One Beta(r - d + 1, d) for each distinct failure time, and the number seen alive at t."""
    time, event = sample.time, sample.event
    counts = [((time >= u).sum(), (time[event] == u).sum()) for u in set(time[event & (time <= t)])]
    return [(int(r - d + 1), int(d)) for r, d in counts], int(
        np.where(event, time > t, time >= t).sum()
    )


def matched_quantile(q, betas):
    first = np.prod([Fraction(a, a + b) for a, b in betas])
    second = first * np.prod([Fraction(a + 1, a + b + 1) for a, b in betas])
    total = (first - second) / (second - first**2)
    return stats.beta.ppf(q, float(total * first), float(total * (1 - first)))


@hard_cases("interval")
def test_hard_cases(case):
    expect = case["expect"]
    km = sb.kaplan_meier(sb.Sample(case["time"], case["event"]))
    limits = km.confidence_interval(expect["at"], expect["method"])
    assert_allclose(limits, [expect["low"], expect["high"]], rtol=1e-9)


def test_beta_product_on_the_aml_controls():
    limits = beta_product(sb.datasets.aml().split()["control"], [15, 25])
    assert_allclose(limits, [[0.27667, 0.18634], [0.84835, 0.78447]], atol=5e-6)


@pytest.mark.parametrize("n", [1, 2, 10, 57, 100_000])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_without_censoring_it_is_clopper_pearson(n, level):
    time = np.random.default_rng(n).integers(0, 12, n)
    for t in [0, 0.5, 3, 10.5, 11, 12]:
        exact = stats.binomtest(int((time > t).sum()), n).proportion_ci(level)
        assert_allclose(beta_product(sb.Sample(time), t, confidence_level=level), exact, atol=1e-9)


@pytest.mark.parametrize("end", [60, 0.1 + 0.2])
def test_at_a_closing_time_it_is_clopper_pearson(end):
    sample = sb.Sample(np.array([1, 2, 3, *[6] * 7]) * (end / 6), [1] * 3 + [0] * 7)
    km, exact = sb.kaplan_meier(sample), stats.binomtest(7, 10).proportion_ci()
    assert_allclose(beta_product(sample, round(end, 1)), exact)
    assert_allclose(km.to_frame("beta-product")[["low", "high"]].iloc[-1], exact)
    assert_allclose(beta_product(sample, end * 1.001), [0, exact.high])
    # Only the last instant has changed, so no area has.
    means = km.restricted_mean([end * (1 - 1e-9), end]).confidence_interval(0.95, "beta-product")
    assert_allclose(*np.transpose(means), rtol=1e-7)


def test_the_median_of_a_study_with_no_failures_is_at_least_its_length():
    km = sb.kaplan_meier(sb.Sample([60] * 10, [0] * 10))
    assert km.quantile_interval(0.5, "beta-product") == (60, np.inf)
    assert_allclose(km.confidence_interval(60, "beta-product"), [0.025**0.1, 1])


def test_one_censored_at_a_failure_time_was_seen_alive():
    low, _ = beta_product(sb.datasets.remission().split()["6-MP"], 6)
    assert low == pytest.approx(stats.binomtest(18, 21).proportion_ci().low)


@given(ROWS, st.integers(0, 14))
def test_it_equals_the_grouped_form_in_fractions(rows, twice):
    sample, t = sb.Sample(*zip(*rows, strict=True)), twice / 2
    betas, left = factors(sample, t)
    low = matched_quantile(0.025, [*betas, (left, 1)]) if left else 0
    high = matched_quantile(0.975, betas) if betas else 1
    assert_allclose(beta_product(sample, t), [low, high], rtol=1e-9)
    assert low <= sb.kaplan_meier(sample).sf(t) <= high


def test_matching_moments_is_close_to_the_product_itself():
    treated, rng = sb.datasets.remission().split()["6-MP"], np.random.default_rng(0)
    betas, left = factors(treated, 24)
    upper = np.prod([rng.beta(a, b, 200_000) for a, b in betas], axis=0)
    lower = upper * rng.beta(left, 1, 200_000)
    drawn = np.quantile(lower, 0.025), np.quantile(upper, 0.975)
    assert_allclose(beta_product(treated, 24), drawn, atol=0.01)


@pytest.mark.parametrize("tail", ["carry", "zero", "undefined"])
def test_it_is_defined_past_the_last_time(tail):
    km = sb.kaplan_meier(sb.Sample.parse("1 2+"), tail)
    assert_allclose(km.confidence_interval(3, "beta-product"), [0, 0.975**0.5])


@pytest.mark.parametrize("n", [1, 5, 6, 10, 25, 100_000])
@pytest.mark.parametrize("p", [0.25, 0.5])
def test_quantile_interval_without_censoring_is_two_order_statistics(n, p):
    below = stats.binom.cdf(np.arange(n + 1), n, p)
    low, high = (below <= 0.025).sum(), (below < 0.975).sum() + 1
    limits = sb.kaplan_meier(sb.Sample(np.arange(1, n + 1))).quantile_interval(p, "beta-product")
    assert limits == (low, high if high <= n else np.inf)


@pytest.mark.parametrize("n", [8, 40, 5000])
@pytest.mark.parametrize("level", [0.2, 0.95])
def test_quantile_interval_inverts_the_limits_at_every_time(n, level):
    drawn = sb.Design(n, stats.expon(), stats.expon()).draw(rng=n)
    sample = sb.Sample(drawn.time.round(3 if n > 40 else 1), drawn.event)
    t, p = np.append(0, np.unique(sample.time)), np.array([0.01, 0.3, 0.5, 0.9, 1])
    # At a censored time the lower limit falls only just afterwards, and the end is the infimum.
    limits = beta_product(sample, t + 1e-6, confidence_level=level)
    first = [[np.append(t[limit <= 1 - one], np.inf)[0] for one in p] for limit in limits]
    assert_array_equal(sb.kaplan_meier(sample).quantile_interval(p, "beta-product", level), first)


@pytest.mark.parametrize("method", ["plain", "log", "log-log", "logit", "beta-product"])
def test_batch_equals_rows(method):
    batch = sb.Design(9, stats.poisson(3), stats.poisson(3)).draw(20, rng=0)
    km, t, p = sb.kaplan_meier(batch), [0, 2, 3.5, 9], [0.25, 0.5]
    limits, quantiles = km.confidence_interval(t, method), km.quantile_interval(p, method)
    for row in range(20):
        alone = sb.kaplan_meier(batch.replicate(row))
        assert_allclose(np.array(limits)[:, row], alone.confidence_interval(t, method))
        assert_array_equal(np.array(quantiles)[:, row], alone.quantile_interval(p, method))


@pytest.mark.parametrize("lifetime", [stats.expon(), stats.poisson(1)], ids=["smooth", "tied"])
@pytest.mark.parametrize("censoring", [stats.expon(scale=0.3), stats.poisson(1), sb.TypeI(2)])
def test_each_limit_holds_its_level(lifetime, censoring):
    t = np.array([0.02, 0.2, 0.7, 1, 2, 3])
    low, high = beta_product(sb.Design(10, lifetime, censoring).draw(4000, rng=1), t)
    misses = [(low > lifetime.sf(t)).mean(axis=0), (high < lifetime.sf(t)).mean(axis=0)]
    assert np.max(misses) < 0.025 + 4 * np.sqrt(0.025 * 0.975 / 4000)
