import numpy as np
import pytest
from scipy import special, stats

import survbook as sb
from survbook.exact import laplace
from survbook.exact.laplace import pexe_moments

EXP = stats.expon()


def proportional(n, beta):
    return sb.Design(n, EXP, sb.ProportionalHazards(beta))


@pytest.mark.parametrize(
    ("n", "t", "beta", "mean", "variance"),
    [
        (10, 0.5, 0.5, 0.57961730, 0.02150144),
        (10, 1, 1, 0.40653718, 0.02949884),
        (10, 2, 2, 0.50918492, 0.04943676),
        (30, 2, 2, 0.36952860, 0.02820072),
    ],
)
def test_reference_values(n, t, beta, mean, variance):
    exact, bias = pexe_moments(proportional(n, beta), t), mean - np.exp(-t)
    assert (exact.mean, exact.variance) == pytest.approx((mean, variance), abs=5e-9)
    assert (exact.bias, exact.mse) == pytest.approx((bias, variance + bias**2), abs=1e-8)
    assert isinstance(exact.mean, float)


def test_one_hundred_subjects():
    assert pexe_moments(proportional(100, 1), 1).mean == pytest.approx(0.366200, abs=5e-7)


def test_one_subject_in_closed_form():
    # A failure at Z gives exp(-min(t/Z, 1)). Its mean over all Z is a Bessel function, and the
    # part with Z < t is taken off by the series of exp(-2Z).
    t, j = np.array([1e-6, 0.01, 0.5, 1, 2]), np.arange(60)[:, None]

    def moment(a):
        every = 2 * np.sqrt(2 * a * t) * special.k1(2 * np.sqrt(2 * a * t))
        early = (2 * t * (-2 * t) ** j / special.factorial(j) * special.expn(j + 2, a)).sum(axis=0)
        return (1 + every - early - np.exp(-a) * np.expm1(-2 * t)) / 2

    exact = pexe_moments(proportional(1, 1), t)
    assert exact.mean == pytest.approx(moment(1), abs=1e-9)
    assert exact.variance == pytest.approx(moment(2) - moment(1) ** 2, abs=1e-9)


def test_start_and_end_by_hand():
    # Of two subjects: both fail; only the first; only the second (D is uniform); neither.
    ends = [np.exp(-1.5), np.exp(-0.5), 2 * (np.exp(-0.5) - np.exp(-1)), 1]
    exact = pexe_moments(proportional(2, 1), [[0, 1e-300], [1e6, np.inf]])
    assert exact.mean == pytest.approx(np.array([[1, 1], [np.mean(ends)] * 2]), abs=1e-9)
    uncensored = pexe_moments(sb.Design(50, EXP), np.inf)
    assert uncensored.mean == pytest.approx(np.exp(-sum(1 / np.arange(1, 51))), abs=1e-9)
    assert uncensored.variance == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("n", "censoring"), [(3, None), (8, stats.expon(scale=0.1)), (50, EXP)])
def test_against_simulation(n, censoring):
    design, t = sb.Design(n, EXP, censoring), [0.02, 0.4, 1.5, 3]
    values, exact = sb.pexe(design.draw(40_000, rng=4)).sf(t), pexe_moments(design, t)
    for drawn, expected in (values, exact.mean), ((values - exact.mean) ** 2, exact.variance):
        assert (abs(drawn.mean(axis=0) - expected) < 4 * drawn.std(axis=0) / 200).all()


@pytest.mark.parametrize("unit", [1e-9, 7, 1e9])
def test_any_rate(unit):
    design = sb.Design(10, stats.expon(scale=unit), stats.weibull_min(1, scale=unit / 2))
    assert pexe_moments(design, 2 * unit).mean == pytest.approx(0.50918492, abs=5e-9)


def test_several_times_equal_one_at_a_time():
    design, t = proportional(6, 2), [3, 0.1, 0.7, 0.8, 0]
    alone = [pexe_moments(design, one).mse for one in t]
    assert pexe_moments(design, t).mse == pytest.approx(alone, abs=1e-9)
    assert pexe_moments(design, []).mean.shape == (0,)


@pytest.mark.parametrize("counts", [((6, 16), (6, 24)), ((1, 80), (2, 80))])
def test_refuses_when_node_counts_disagree(monkeypatch, counts):
    monkeypatch.setattr(laplace, "NODE_COUNTS", counts)
    with pytest.raises(ValueError, match="did not settle.*simulate"):
        pexe_moments(proportional(10, 1), 1)


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (sb.Design(5, stats.weibull_min(2), sb.ProportionalHazards(1)), "exponential"),
        (sb.Design(5, stats.expon(loc=1)), "exponential"),
        (sb.Design(5, EXP, stats.weibull_min(2)), "exponential"),
        (sb.Design(5, EXP, sb.TypeI(2)), "exponential"),
        (sb.Design(5, EXP, sb.TypeII(2)), "Type II"),
        (sb.Design(201, EXP), "n <= 200"),
    ],
)
def test_refusals(design, cause):
    with pytest.raises(ValueError, match=f"{cause}.*simulate"):
        pexe_moments(design, 1)
