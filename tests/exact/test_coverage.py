import numpy as np
import pytest
from scipy import stats

import survbook as sb

TYPE1 = ["wald-expected", "wald", "cox", "likelihood-ratio", "exact-type1"]
TYPE2 = ["wald", "cox", "likelihood-ratio", "exact-type2"]
performance = sb.exact.interval_performance


def stopped(n, share, mean=1.0):
    return sb.Design(n, stats.expon(scale=mean), sb.TypeI(-mean * np.log(share)))


@pytest.mark.parametrize(
    ("share", "n", "coverages", "lengths"),
    [
        (0.05, 5, [0.86847, 0.86814, 0.93608, 0.94174], [1.9482, 1.9336, 2.4583, 2.6807]),
        (0.2, 5, [0.87480, 0.87182, 0.93536, 0.93765], [2.5367, 2.5252, 3.6545, 4.4997]),
        (0.2, 10, [0.90779, 0.90696, 0.94283, 0.94454], [1.5385, 1.5341, 1.7852, 1.8733]),
    ],
)
def test_reference_values(share, n, coverages, lengths):
    results = [performance(stopped(n, share), method) for method in TYPE1[:4]]
    assert [result.coverage for result in results] == pytest.approx(coverages, abs=1e-5)
    assert [result.length for result in results] == pytest.approx(lengths, abs=1e-4)


@pytest.mark.parametrize(
    ("design", "methods", "level", "replicates"),
    [
        (stopped(1, 0.1), TYPE1, 0.8, 20_000),
        (stopped(5, 0.2, mean=7), TYPE1, 0.95, 10_000),
        (stopped(8, 0.85), TYPE1, 0.9, 10_000),
        (stopped(30, 0.5), TYPE1, 0.5, 3_000),
        (stopped(100, 0.2), TYPE1[:4], 0.95, 40_000),
        (stopped(100, 0.8), TYPE1[4:], 0.5, 1_000),
        (stopped(6, 1e-30), TYPE1, 0.9, 5_000),
        (sb.Design(10, stats.expon(scale=3), sb.TypeII(3)), TYPE2, 0.95, 40_000),
        (sb.Design(12, stats.gamma(1, scale=0.1)), TYPE2, 0.8, 40_000),
    ],
    ids=repr,
)
def test_confirmed_by_simulation(design, methods, level, replicates):
    mean, end = design.lifetime.mean(), getattr(design.censoring, "end", None)
    exact = {method: performance(design, method, level) for method in methods}

    def statistic(sample):
        seen, values = np.where(sample.failures > 0, 1, np.nan), {}
        for method in methods:
            low, high = interval = sb.exponential_interval(sample, method, end, level)
            values[method, "coverage"] = seen * interval.covers(mean)
            values[method, "too_low"] = seen * (high < mean)
            values[method, "too_high"] = seen * (low > mean)
            values[method, "no_failure"] = sample.failures == 0
            values[method, "length"] = seen * (high - low)
            values[method, "length_sd"] = seen * (high - low - exact[method].length) ** 2
        return values

    for row in sb.simulate(design, statistic, replicates, rng=5).to_frame().itertuples():
        method, field = row.name
        value, error = getattr(exact[method], field), row.mcse
        if field == "length_sd":
            value = value**2
        elif field != "length":
            error = np.sqrt(value * (1 - value) / (replicates - row.undefined))
        assert abs(row.mean - value) <= 4 * error + 1e-9, row.name


@pytest.mark.parametrize(
    ("n", "share"), [(3, 0.5), (100, 0.01), (100, 0.5), (200, 0.2), (9999, 0.999)]
)
def test_length_against_a_closed_form(n, share):
    """Cox's length is V times a function of d, and V given d has a simple mean."""
    d, end = np.arange(1, n + 1), -np.log(share)
    factor = 2 / stats.chi2.ppf(0.025, 2 * d + 1) - 2 / stats.chi2.ppf(0.975, 2 * d + 1)
    exposure = d * stats.truncexpon(end).mean() + (n - d) * end
    expected = stats.binom.pmf(d, n, 1 - share) @ (factor * exposure) / (1 - share**n)
    assert performance(stopped(n, share), "cox").length == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("n", [2, 3, 60])
def test_exact_type1_length_against_a_grid(n):
    """So few fail that one or two failures are all the mass, and their times are uniform."""
    end, grid = 1e-4 / n, (np.arange(2000) + 0.5) / 2000
    one = np.ones((2000, n))
    one[:, 0] = grid
    two = one.copy()
    two[:, 1] = np.random.default_rng(1).permutation(grid)
    lengths = [
        np.diff(sb.exponential_interval(sb.Sample(end * x, x < 1), "exact-type1", end), axis=0)
        for x in (one, two)
    ]
    weights = stats.binom.pmf([1, 2], n, end)
    expected = np.average([length.mean() for length in lengths], weights=weights)
    found = performance(sb.Design(n, stats.expon(), sb.TypeI(end)), "exact-type1")
    assert found.length == pytest.approx(expected, rel=1e-4)


def test_one_subject_by_hand():
    result = performance(stopped(1, np.exp(-6)), "cox")
    low, high = stats.chi2.ppf([0.025, 0.975], 3) / 2
    life = stats.truncexpon(6)
    assert (result.too_low, result.too_high) == pytest.approx((life.cdf(low), life.sf(high)))


@pytest.mark.parametrize("method", TYPE2[:3])
def test_a_distant_end_is_no_censoring(method):
    late = performance(sb.Design(100, stats.expon(), sb.TypeI(1e6)), method)
    assert vars(late) == pytest.approx(vars(performance(sb.Design(100, stats.expon()), method)))


@pytest.mark.parametrize("mean", [1e-9, 1e9])
@pytest.mark.parametrize("method", TYPE1)
def test_unit_of_time(method, mean):
    one, other = performance(stopped(6, 0.3), method), performance(stopped(6, 0.3, mean), method)
    assert (other.coverage, other.length / mean) == pytest.approx((one.coverage, one.length))


@pytest.mark.parametrize(
    ("design", "method", "cause"),
    [
        (sb.Design(5, stats.weibull_min(2), sb.TypeI(1)), "cox", "exponential.*simulate"),
        (sb.Design(5, stats.expon(), stats.uniform()), "cox", "Type II censoring.*simulate"),
        (stopped(2000, 0.2), "cox", "limited to.*simulate"),
        (stopped(5, 0.2), "exact-type2", "needs Type II"),
        (sb.Design(5, stats.expon(), sb.TypeII(3)), "exact-type1", "needs Type I "),
        (stopped(5, 0.2), "plain", "unknown method"),
        (5, "cox", "expected a Design"),
    ],
)
def test_refusals(design, method, cause):
    with pytest.raises(ValueError, match=cause):
        performance(design, method)
