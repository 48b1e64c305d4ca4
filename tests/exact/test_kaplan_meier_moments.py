from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import survbook as sb
from survbook.exact import forward
from survbook.exact.product_limit import kaplan_meier_moments

EXP = stats.expon()
TAILS = ["carry", "zero", "undefined"]


def proportional(n, beta, lifetime=EXP):
    return sb.Design(n, lifetime, sb.ProportionalHazards(beta))


def disguised(n, beta, lifetime=EXP):
    """Proportional hazards with a stop too late to matter, which forces the forward equations."""
    return sb.Design(n, lifetime, sb.Earliest(sb.ProportionalHazards(beta), sb.TypeI(1e300)))


def awkward(unit=1.0):
    pieces = sb.PiecewiseExponential([0.4 * unit, 0.9 * unit], np.array([2, 0, 0.7]) / unit)
    uniform, exponential = stats.uniform(0, 1.5 * unit), stats.expon(scale=unit)
    return [
        (stats.weibull_min(0.3, scale=unit), exponential),
        (exponential, stats.weibull_min(0.4, scale=unit)),
        (uniform, exponential),
        (pieces, sb.Earliest(stats.uniform(0.2 * unit, 2 * unit), sb.TypeI(1.2 * unit))),
        (stats.lognorm(1, scale=unit), sb.Earliest(pieces, stats.invgauss(1, scale=unit))),
        (stats.uniform(0.5 * unit, unit), stats.triang(0.3, scale=2 * unit)),
    ]


@pytest.mark.parametrize(
    ("lifetime", "censoring", "t", "mean", "variance"),
    [
        (EXP, EXP, 1, 0.37515976, 0.04744599),
        (EXP, stats.uniform(0, 3), 2, 0.15526144, 0.02367395),
        (stats.weibull_min(2), stats.uniform(0, 2), 1.5, 0.14248856, 0.02977457),
    ],
)
def test_reference_values(lifetime, censoring, t, mean, variance):
    exact = kaplan_meier_moments(sb.Design(10, lifetime, censoring), t)
    bias = mean - lifetime.sf(t)
    assert (exact.mean, exact.variance) == pytest.approx((mean, variance), abs=5e-9)
    assert (exact.bias, exact.mse) == pytest.approx((bias, variance + bias**2), abs=1e-8)
    assert isinstance(exact.mean, float)


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("make", [proportional, disguised])
def test_against_every_sample_of_five(make, tail):
    n, failing, gone, t = 5, 1 / 3, 0.7, -np.log(0.3) / 3
    status, q = np.array(list(product([0, 1], repeat=n))), np.arange(n + 1)
    every = sb.Sample(np.tile(q[1:], (2**n, 1)), status)
    values = sb.kaplan_meier(every, tail).sf(q + 0.5)
    patterns = np.where(status, failing, 1 - failing).prod(axis=1)
    chances = np.outer(patterns, stats.binom.pmf(q, n, gone))
    defined = ~np.isnan(values)
    mean, square = (np.average(values[defined] ** a, weights=chances[defined]) for a in (1, 2))
    exact = kaplan_meier_moments(make(n, 2), t, tail)
    assert (exact.mean, exact.variance) == pytest.approx((mean, square - mean**2), abs=1e-10)
    assert exact.bias == pytest.approx(mean - np.exp(-t), abs=1e-10)
    assert exact.past_end == pytest.approx(gone**n * (1 - failing), abs=1e-10)


@pytest.mark.parametrize("n", [3, 60, 1000])
def test_mean_is_a_taylor_polynomial_in_exact_fractions(n):
    # With beta = 1 and S = 1/2, the mean is the series of (1 - 3/4)^(1/2), cut after n terms.
    term = mean = Fraction(1)
    for j in range(1, n + 1):
        term *= Fraction(2 * j - 3, 2 * j) * Fraction(3, 4)
        mean += term
    exact = kaplan_meier_moments(proportional(n, 1), np.log(2))
    assert exact.mean == pytest.approx(float(mean), rel=1e-12)
    assert exact.bias == pytest.approx(float(mean - Fraction(1, 2)), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("n", "beta", "lifetime"),
    [(1, 2, EXP), (12, 0.3, stats.weibull_min(0.2)), (12, 4, stats.uniform()), (1000, 1, EXP)],
)
def test_forward_equations_equal_the_closed_form(n, beta, lifetime):
    t = [3, 0, 1e-9, 0.3, 0.3, 1, 1e200]
    closed, solved = (
        kaplan_meier_moments(m(n, beta, lifetime), t) for m in (proportional, disguised)
    )
    assert solved.mean == pytest.approx(closed.mean, abs=1e-9)
    assert solved.variance == pytest.approx(closed.variance, abs=1e-9)
    assert solved.asymptotic_variance == pytest.approx(closed.asymptotic_variance, rel=1e-6)
    assert (solved.mean[1], solved.variance[1]) == (1, 0)


@pytest.mark.parametrize(
    ("lifetime", "censoring", "beta"),
    [
        (stats.expon(scale=2), stats.expon(scale=4), 0.5),
        (stats.gamma(1), sb.Earliest(EXP, sb.ProportionalHazards(2)), 3),
        (sb.PiecewiseExponential([], [2]), stats.weibull_min(1), 0.5),
        (stats.weibull_min(2), stats.weibull_min(2, scale=2), 0.25),
    ],
)
def test_proportional_hazards_is_recognised(lifetime, censoring, beta):
    # Only the closed form can give so small a bias to this relative accuracy.
    found = kaplan_meier_moments(sb.Design(100, lifetime, censoring), 0.3).bias
    expected = kaplan_meier_moments(proportional(100, beta, lifetime), 0.3).bias
    assert 0 < found < 1e-15
    assert found == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("censoring", [None, sb.TypeI(2)])
def test_binomial_until_anyone_is_censored(censoring, tail):
    t = np.array([[0, 0.5], [1, 2]])
    exact = kaplan_meier_moments(sb.Design(7, EXP, censoring), t, tail)
    assert exact.mean == pytest.approx(EXP.sf(t), abs=1e-10)
    assert exact.variance == pytest.approx(EXP.sf(t) * EXP.cdf(t) / 7, abs=1e-10)
    assert exact.asymptotic_variance == pytest.approx(exact.variance, abs=1e-10)


def test_after_the_study_stops():
    design = sb.Design(4, EXP, sb.TypeI(1))
    carry, zero, undefined = (kaplan_meier_moments(design, 1.001, tail) for tail in TAILS)
    assert (carry.mean, zero.mean, undefined.mean) == pytest.approx((np.exp(-1), 0, 0), abs=1e-10)
    assert carry.past_end == pytest.approx(1 - EXP.cdf(1) ** 4)
    assert carry.asymptotic_variance == np.inf
    never_defined = sb.Design(4, stats.uniform(2, 1), sb.TypeI(1))
    assert np.isnan(kaplan_meier_moments(never_defined, 1.5, "undefined").mean)


@pytest.mark.parametrize(("lifetime", "censoring"), awkward())
def test_against_simulation(lifetime, censoring):
    design, t = sb.Design(6, lifetime, censoring), [0.7, 1.2, 1.4, 2.5]
    batch = design.draw(40_000, rng=3)
    for tail in TAILS[:2]:
        exact = kaplan_meier_moments(design, t, tail)
        values = sb.kaplan_meier(batch, tail).sf(t)
        for drawn, expected in (values, exact.mean), ((values - lifetime.sf(t)) ** 2, exact.mse):
            error = drawn.std(axis=0) / 200
            assert (abs(drawn.mean(axis=0) - expected) <= 4 * error + 1e-9).all()


@pytest.mark.parametrize(("lifetime", "censoring"), awkward())
def test_one_subject_against_quadrature(lifetime, censoring):
    design = sb.Design(1, lifetime, censoring)
    kinks = lifetime.cdf([0.2, 0.4, 0.6, 0.9])

    def integral(f):
        return integrate.quad(
            lambda u: f(1 - u, design.uncensored(lifetime.ppf(u))),
            *(0, lifetime.cdf(1.1)),
            points=kinks,
            epsabs=1e-11,
            epsrel=1e-11,
        )[0]

    exact = kaplan_meier_moments(design, 1.1)
    assert exact.mean == pytest.approx(1 - integral(lambda s, g: g), abs=1e-9)
    large_sample = lifetime.sf(1.1) ** 2 * integral(lambda s, g: 1 / (s**2 * g))
    assert exact.asymptotic_variance == pytest.approx(large_sample, rel=1e-6)


@pytest.mark.parametrize("which", [0, 3])
def test_the_unit_of_time_does_not_matter(which):
    found = [
        kaplan_meier_moments(sb.Design(8, *awkward(unit)[which]), np.array([0.5, 1.1]) * unit)
        for unit in (1, 1e-9, 1e9)
    ]
    for other, field in product(found[1:], ["mean", "variance", "asymptotic_variance"]):
        assert getattr(other, field) == pytest.approx(getattr(found[0], field), abs=1e-9)


def test_several_times_equal_one_at_a_time():
    design, t = sb.Design(5, EXP, stats.uniform(0, 3)), [2.5, 0, np.inf]
    alone = [kaplan_meier_moments(design, one).mse for one in t]
    assert kaplan_meier_moments(design, t).mse == pytest.approx(alone, abs=1e-10)
    assert kaplan_meier_moments(design, []).mean.shape == (0,)


@settings(max_examples=40)
@given(st.integers(1, 1000), st.floats(0.01, 20), st.floats(0.001, 10))
def test_efron_bound_and_asymptotic_variance(n, beta, t):
    exact = kaplan_meier_moments(proportional(n, beta), t)
    efron = -np.expm1(-t) * np.exp(-n * np.exp(-(1 + beta) * t))
    assert 0 <= exact.bias <= exact.efron_bound == pytest.approx(efron)
    assert exact.bias == pytest.approx(exact.mean - np.exp(-t), abs=1e-12)
    large_sample = np.exp(-2 * t) * np.expm1((1 + beta) * t) / (1 + beta) / n
    assert exact.asymptotic_variance == pytest.approx(large_sample, rel=1e-8)


@pytest.mark.parametrize(("beta", "expected"), [(0.5, np.exp(-250) / 15), (1, 1 / 20)])
def test_asymptotic_variance_where_the_chance_of_being_at_risk_underflows(beta, expected):
    found = kaplan_meier_moments(proportional(10, beta), 500).asymptotic_variance
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("design", "t", "tail", "cause"),
    [
        (sb.Design(5, EXP, sb.TypeII(3)), 1, "carry", "Type II.*simulate"),
        (sb.Design(5, stats.geom(0.5)), 1, "carry", "discrete.*simulate"),
        (sb.Design(5, EXP, stats.geom(0.5)), 1, "carry", "discrete.*simulate"),
        (sb.Design(5, EXP), -1, "carry", "negative"),
        (sb.Design(5, EXP), np.nan, "carry", "missing"),
        (sb.Design(5, EXP), 1, "linear", "unknown tail"),
        (EXP, 1, "carry", "must be a Design"),
    ],
)
def test_refusals(design, t, tail, cause):
    with pytest.raises(ValueError, match=cause):
        kaplan_meier_moments(design, t, tail)


def test_refuses_hazards_that_it_cannot_resolve(monkeypatch):
    monkeypatch.setattr(forward, "MOST_PIECES", 3)
    with pytest.raises(ValueError, match="irregular.*simulate"):
        kaplan_meier_moments(sb.Design(5, EXP, stats.uniform(0, 3)), 2)
