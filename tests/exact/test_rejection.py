import numpy as np
import pytest
from scipy import stats

import survbook as sb

METHODS = ["wald-null", "wald", "likelihood-ratio", "score"]


def design(n, share, rate=1.0):
    censoring = sb.ProportionalHazards(share / (1 - share)) if share else None
    return sb.Design(n, stats.expon(scale=1 / rate), censoring)


def agrees_with_simulation(design, rejects, expected):
    def statistic(sample):
        return {"rejects": np.where(sample.failures > 0, rejects(sample), np.nan)}

    row = sb.simulate(design, statistic, 20_000, rng=6).to_frame().iloc[0]
    error = np.sqrt(expected * (1 - expected) / (20_000 - row["undefined"]))
    return abs(row["mean"] - expected) <= 4 * error


@pytest.mark.parametrize(
    ("share", "n", "rate", "expected"),
    [
        (0.05, 5, 1, [0.13201, 0.04641, 0.05406, 0.07484]),
        (0.4, 5, 1, [0.13572, 0.06677, 0.05136, 0.07046]),
        (0.2, 10, 2, [0.70169, 0.15312, 0.44066, 0.54591]),
    ],
)
def test_reference_values(share, n, rate, expected):
    found = [sb.exact.power(design(n, share, rate), method) for method in METHODS]
    assert found == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("n", "share", "truth", "null", "level"),
    [(1, 0, 1, 1, 0.05), (4, 0.7, 0.5, 1, 0.1), (10, 0.2, 6, 3, 0.05), (100, 0.4, 0.8, 1, 0.01)],
)
def test_power_by_simulation(method, n, share, truth, null, level):
    study = design(n, share, truth)
    exact = sb.exact.power(study, method, null, level=level)
    assert agrees_with_simulation(
        study, lambda s: sb.exponential_test(s, null, method).pvalue < level, exact
    )


@pytest.mark.parametrize("method", METHODS)
def test_corrected_size_and_power_by_simulation(method):
    critical = sb.exact.critical_value(design(5, 0.4), method, level=0.1)
    power = sb.exact.power(design(5, 0.4, 2), method, critical=critical)
    for rate, expected in [(1, 0.1), (2, power)]:
        assert agrees_with_simulation(
            design(5, 0.4, rate),
            lambda s: sb.exponential_test(s, 1, method).statistic > critical,
            expected,
        )


@pytest.mark.parametrize("method", METHODS)
def test_large_samples_are_chi_squared(method):
    assert sb.exact.critical_value(design(10**6, 0.3), method) == pytest.approx(3.84146, abs=1e-3)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_spellings_of_exponential_censoring(unit):
    expected = sb.exact.power(design(10, 0.2, 2))
    for censoring in [
        stats.expon(scale=2 * unit),
        stats.weibull_min(1, scale=2 * unit),
        sb.PiecewiseExponential([unit], [0.5 / unit] * 2),
        sb.Earliest(stats.gamma(1, scale=4 * unit), sb.ProportionalHazards(0.125)),
    ]:
        spelt = sb.Design(10, stats.expon(scale=unit / 2), censoring)
        assert sb.exact.power(spelt, rate=1 / unit) == pytest.approx(expected)
    complete = sb.Design(4, stats.expon(), sb.TypeII(4))
    assert sb.exact.power(complete) == sb.exact.power(design(4, 0))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("ratio", "share"), [(2, 0.2), (0.5, 0), (0.3, 0.6), (5, 0.4)])
def test_sample_size_is_where_power_stays_above_the_target(method, ratio, share):
    n = sb.exact.sample_size(ratio, share, method, target_power=0.9, level=0.1)
    short, *powers = [
        sb.exact.power(design(m, share, ratio), method, level=0.1) for m in range(n - 1, n + 10)
    ]
    assert short * (1 - share ** (n - 1)) < 0.9 <= min(powers) * (1 - share**n)
    assert agrees_with_simulation(
        design(n, share, ratio), lambda s: sb.exponential_test(s, 1, method).pvalue < 0.1, powers[0]
    )


@pytest.mark.parametrize(("ratio", "share"), [(10, 0.8), (100, 0.9)])
def test_sample_size_allows_for_studies_that_see_no_failure(ratio, share):
    studies = design(sb.exact.sample_size(ratio, share), share, ratio).draw(40_000, rng=1)
    assert 0.795 < np.mean(sb.exponential_test(studies).pvalue < 0.05) < 0.85


def test_sample_size_approaches_the_normal_formula():
    failures = (1.959964 + 0.841621) ** 2 / np.log(1.01) ** 2
    assert sb.exact.sample_size(1.01, 0.5) == pytest.approx(2 * failures, rel=0.01)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sb.exact.power(sb.Design(5, stats.weibull_min(2))), "lifetimes.*simulate"),
        (lambda: sb.exact.power(sb.Design(5, stats.expon(), sb.TypeI(1))), "simulate"),
        (lambda: sb.exact.power(sb.Design(5, stats.expon(), sb.TypeII(3))), "simulate"),
        (lambda: sb.exact.power(sb.Design(5, stats.expon(), stats.expon(1))), "simulate"),
        (lambda: sb.exact.power(design(5, 0), level=5), "level"),
        (lambda: sb.exact.power(design(5, 0), rate=0), "rate"),
        (lambda: sb.exact.power(design(5, 0), critical=-1), "critical"),
        (lambda: sb.exact.critical_value(design(1, 0), "score", level=1e-200), "too close"),
        (lambda: sb.exact.sample_size(1), "too close to 1"),
        (lambda: sb.exact.sample_size(2, 1), "censored_share"),
        (lambda: sb.exact.sample_size(2, target_power=0.01), "must exceed"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
