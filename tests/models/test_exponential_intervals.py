from decimal import Decimal, localcontext
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import survbook as sb

TEN = sb.Sample.parse("4, 9, 11, 18, 27, 39, 50+, 50+, 50+, 50+")  # d = 6, V = 308
NONE = sb.Sample([50] * 4, [0] * 4)
TYPE1 = ["likelihood-ratio", "wald-expected", "wald", "cox", "exact-type1"]
METHODS = [*TYPE1, "exact-type2"]


def estimate_cdf(n, end, mean, x):
    """P(V/d <= x) by the alternating sum, with enough digits to survive its cancellation."""
    with localcontext(prec=120):
        end, x, total = Decimal(end) / Decimal(mean), Decimal(x) / Decimal(mean), Decimal(0)
        for d in range(1, n + 1):
            for k in range(d + 1):
                if (y := d * x - (n - d + k) * end) > 0:
                    term, series = Decimal(1), Decimal(0)
                    for i in range(1, d + 1):
                        series, term = series + term, term * y / i
                    chance = (-(n - d + k) * end).exp() - (-d * x).exp() * series
                    total += (-1) ** k * comb(n, d) * comb(d, k) * chance
        return float(total)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_closed_forms(level):
    mean, z, tails = 308 / 6, stats.norm.ppf((1 + level) / 2), (1 + np.array([level, -level])) / 2
    signs = np.array([-1, 1])
    expected = {
        "wald": mean * (1 + signs * z / np.sqrt(6)),
        "wald-expected": mean * (1 + signs * z / np.sqrt(10 * (1 - np.exp(-50 / mean)))),
        "cox": 616 / stats.chi2.ppf(tails, 13),
        "likelihood-ratio": -mean / special.lambertw(-np.exp(-1 - z**2 / 12), [-1, 0]).real,
    }
    for method, ends in expected.items():
        assert sb.exponential_interval(TEN, method, 50, level) == pytest.approx(ends, rel=1e-10)
    stopped = sb.Sample.parse("1, 2, 4, 4+, 4+")
    found = sb.exponential_interval(stopped, "exact-type2", confidence_level=level)
    assert found == pytest.approx(30 / stats.chi2.ppf(tails, 6))


def test_exact_type1_known_value():
    found = sb.exponential_interval(TEN, "exact-type1", end=50)
    assert found == pytest.approx((25.8068, 127.0103), abs=5e-5)


@pytest.mark.parametrize(
    ("n", "end", "level"),
    [(1, 3, 0.95), (2, 1, 0.9), (5, 0.4, 0.99), (10, 30, 0.95), (40, 1, 0.9999), (100, 1.6, 0.95)],
)
def test_exact_type1_solves_its_equations(n, end, level):
    sample = sb.Design(n, stats.expon(), sb.TypeI(end)).draw(rng=2)
    ends = sb.exponential_interval(sample, "exact-type1", end, level)
    chances = [estimate_cdf(n, end, mean, sample.exposure / sample.failures) for mean in ends]
    assert chances == pytest.approx([(1 + level) / 2, (1 - level) / 2], abs=1e-9)


def test_exact_type1_limits():
    complete = sb.datasets.ball_bearings()
    far = sb.exponential_interval(complete, "exact-type1", end=1e12)
    assert far == pytest.approx(sb.exponential_interval(complete, "exact-type2"), rel=1e-8)
    # Three failures among very many, at typical times, are a Poisson count with half a tie.
    fleet = sb.Sample([0.25, 0.5, 0.75] + [1] * 99_997, [1] * 3 + [0] * 99_997)
    low, high = sb.exponential_interval(fleet, "exact-type1", end=1)
    for mean, tail in [(low, 0.025), (high, 0.975)]:
        count = stats.poisson(1e5 / mean)
        assert count.cdf(2) + count.pmf(3) / 2 == pytest.approx(tail, abs=1e-4)


def test_no_failure_gives_a_lower_limit():
    expected = {
        "likelihood-ratio": 400 / stats.chi2.ppf(0.95, 1),
        "cox": 400 / stats.chi2.ppf(0.975, 1),
        "exact-type1": 200 / np.log(40),
    }
    for method, low in expected.items():
        assert sb.exponential_interval(NONE, method, 50) == pytest.approx((low, np.inf))
    for method in ["wald", "wald-expected", "exact-type2"]:
        with pytest.raises(ValueError, match="no failure"):
            sb.exponential_interval(NONE, method, 50)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((TEN, "exact-type1"), "needs end="),
        ((TEN, "wald-expected"), "needs end="),
        ((TEN, "exact-type1", 60), "needs Type I "),
        ((TEN, "wald-expected", 45), "needs Type I "),
        ((sb.Sample([1, 9]), "exact-type1", 5), "needs Type I "),
        ((TEN, "exact-type2"), "needs Type II"),
        ((sb.Sample.parse("1+, 2"), "exact-type2"), "needs Type II"),
        ((sb.Sample([0, 0]),), "every time is 0"),
        ((TEN, "profile"), "unknown method"),
        ((TEN, "cox", -1), "end must be"),
        ((TEN, "cox", None, 95), "confidence_level"),
        ((TEN, "exact-type1", 50, 1 - 1e-12), "accurate only"),
        ((sb.Sample(np.ones(600)), "exact-type1", 2), "limited to"),
        (([1, 2],), "expected Sample"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        sb.exponential_interval(*arguments)


@pytest.mark.parametrize("method", METHODS)
def test_batch_equals_rows(method):
    schemes = [sb.TypeI(0.4), sb.TypeII(2), stats.expon()]
    parts = [sb.Design(4, stats.expon(), scheme).draw(15, rng=1) for scheme in schemes]
    time = np.vstack([part.time for part in parts] + [np.zeros(4)])
    batch = sb.Sample(time, np.vstack([part.event for part in parts] + [np.ones(4)]))
    rows = np.full((len(time), 2), np.nan)
    for i in range(len(time)):
        try:
            rows[i] = sb.exponential_interval(batch.replicate(i), method, 0.4)
        except ValueError:
            continue
    assert 10 < np.isfinite(rows[:, 0]).sum() < len(time)
    np.testing.assert_allclose(np.transpose(sb.exponential_interval(batch, method, 0.4)), rows)


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_with_no_usable_row(method):
    assert np.isnan(sb.exponential_interval(sb.Sample(np.zeros((3, 2))), method, 1)).all()


@given(
    st.lists(st.integers(0, 30), min_size=1, max_size=12).filter(any),
    st.sampled_from(["likelihood-ratio", "cox", "exact-type1"]),
    st.sampled_from([1e-9, 1e9]),
)
def test_unit_order_and_nesting(lives, method, unit):
    time, event = np.minimum(lives, 20.0), np.less_equal(lives, 20)
    low, high = sb.exponential_interval(sb.Sample(time, event), method, 20)
    moved = sb.exponential_interval(sb.Sample(time[::-1] * unit, event[::-1]), method, 20 * unit)
    assert np.divide(moved, unit) == pytest.approx([low, high], rel=1e-8)
    inner = sb.exponential_interval(sb.Sample(time, event), method, 20, 0.8)
    assert 0 < low < inner.low < inner.high <= high
