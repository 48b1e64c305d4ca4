import numpy as np
import pytest
from scipy import integrate, stats

from survbook.checks.ageing import mrl_test
from survbook.core.design import Design, Earliest, ProportionalHazards, TypeI, TypeII
from survbook.core.piecewise import PiecewiseExponential
from survbook.exact.efficiency import mrl_efficiency

TERMS = {1: 1, 2: -6, 3: 9, 4: 4, 5: -12, 7: 4}


def closed_form(breaks, rates):
    """Equation (16) of the paper, which is (15) when there is no break."""
    total, level = 0.0, 0.0
    for start, end, rate in zip([0, *breaks], [*breaks, np.inf], rates, strict=True):
        for k, c in TERMS.items():
            total += (
                c * np.exp(level - k * start) * np.expm1((rate - k) * (end - start)) / (rate - k)
            )
        level += rate * (end - start)
    return 6 / 35 / total


@pytest.mark.parametrize("rate", [1e-6, 0.1, 0.5, 0.9, 0.999])
def test_exponential_however_it_is_spelt(rate):
    halves = Earliest(ProportionalHazards(rate / 2), stats.expon(scale=2 / rate))
    for censoring in (stats.expon(scale=1 / rate), ProportionalHazards(rate), halves):
        assert mrl_efficiency(censoring) == pytest.approx(closed_form([], [rate]), rel=1e-8)


@pytest.mark.parametrize(
    ("breaks", "rates"),
    [([1], [0.5, 1 / 3]), ([0.3, 0.7], [6, 0, 0.2]), ([2.2], [1.5, 0]), ([1], [0, 0])],
)
def test_piecewise_exponential(breaks, rates):
    efficiency = mrl_efficiency(PiecewiseExponential(breaks, rates))
    assert efficiency == pytest.approx(closed_form(breaks, rates), rel=1e-9)


@pytest.mark.parametrize(
    "law",
    [
        stats.gamma(2, scale=2),
        stats.lognorm(1, scale=2),
        stats.weibull_min(0.5, scale=2),
        stats.invgauss(2, scale=3),
        stats.pareto(2, scale=1.3),
    ],
)
def test_other_distributions_match_the_integral_as_printed(law):
    def integrand(z):
        return sum(c * z**k for k, c in TERMS.items()) / 36 / (z * law.sf(-np.log(z)))

    variance = integrate.quad(integrand, 0, 1, points=[np.exp(-1.3)], limit=200)[0]
    assert mrl_efficiency(law) == pytest.approx(1 / 210 / variance, rel=1e-5)


def test_it_is_the_ratio_of_simulated_variances():
    censoring = ProportionalHazards(0.1)
    batch = Design(1000, stats.expon(), censoring).draw(3000, rng=1)
    variance = 1000 * mrl_test(batch, method="asymptotic").statistic.var()
    assert mrl_efficiency(censoring) == pytest.approx(1 / 210 / variance, rel=0.1)
    assert mrl_efficiency(None) == pytest.approx(1)


@pytest.mark.parametrize(
    "censoring",
    [
        TypeI(50),
        stats.uniform(0, 50),
        stats.expon(),
        stats.expon(scale=1e-20),
        stats.gamma(2, scale=0.5),
        stats.weibull_min(2, scale=100),
        PiecewiseExponential([1], [0.1, 1]),
        Earliest(ProportionalHazards(0.3), ProportionalHazards(0.7)),
    ],
)
def test_an_infinite_variance_gives_zero(censoring):
    assert mrl_efficiency(censoring) == 0


@pytest.mark.parametrize("censoring", [TypeII(5), stats.geom(0.1), stats.gamma(3)])
def test_what_is_not_covered_points_to_simulate(censoring):
    with pytest.raises(ValueError, match="simulate"):
        mrl_efficiency(censoring)
