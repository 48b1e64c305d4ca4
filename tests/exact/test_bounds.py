from itertools import product
from math import comb, prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import survbook as sb
from survbook.exact.bounds import pexe_bounds
from survbook.exact.laplace import pexe_moments

EXP = stats.expon()


def proportional(n, beta, lifetime=EXP):
    return sb.Design(n, lifetime, sb.ProportionalHazards(beta))


@pytest.mark.parametrize(
    ("t", "beta", "limits"),
    [(0.5, 0.5, (0.490825, 0.644037)), (1, 1, (0.312961, 0.493675)), (2, 2, (0.439922, 0.565671))],
)
def test_sharp_reference_values(t, beta, limits):
    bounds = pexe_bounds(proportional(10, beta), t)
    assert (bounds.low, bounds.high) == pytest.approx(limits, abs=5e-7)


@pytest.mark.parametrize(
    ("n", "t", "beta", "printed"),
    [
        (10, 0.5, 0.5, (0.2768, 0.6476, 0.3649)),
        (10, 1, 1, (0.1192, 0.4722, 0.2386)),
        (10, 2, 2, (0.0043, 0.4955, 0.2869)),
        (30, 2, 2, (0.0087, 0.3565, 0.1499)),
    ],
)
def test_published_reference_values(n, t, beta, printed):
    bounds = pexe_bounds(proportional(n, beta), t, "published")
    assert (bounds.low, bounds.high, bounds.variance_high) == pytest.approx(printed, abs=5e-5)


@pytest.mark.parametrize("n", [1, 2, 6])
def test_sharp_against_every_order_of_statuses(n):
    failing, gone, total = 1 / 3, 0.6, np.zeros(3)
    for status, q in product(product([0, 1], repeat=n), range(n + 1)):
        ranks = [i for i, failed in enumerate(status, 1) if failed]
        seen = sum(status[:q])
        low = np.exp(-sum(1 / (n - i + 1) for i in ranks[: seen + 1]))
        high = np.exp(-sum(1 / (n - i) for i in [0, *ranks][:seen]))
        pattern = prod(failing if failed else 1 - failing for failed in status)
        chance = pattern * comb(n, q) * gone**q * (1 - gone) ** (n - q)
        total += chance * np.array([low, high, high**2])
    bounds = pexe_bounds(proportional(n, 2), -np.log(0.4) / 3)
    expected = total[0], total[1], total[2] - total[0] ** 2
    assert (bounds.low, bounds.high, bounds.variance_high) == pytest.approx(expected, abs=1e-13)


@given(st.integers(1, 25), st.floats(0.01, 30), st.floats(0, 8))
def test_sharp_bounds_hold_the_exact_moments(n, beta, t):
    design = proportional(n, beta)
    exact, bounds = pexe_moments(design, t), pexe_bounds(design, t)
    assert bounds.low - 1e-8 <= exact.mean <= bounds.high + 1e-8
    assert exact.variance <= bounds.variance_high + 1e-8


@pytest.mark.parametrize(
    "lifetime", [stats.weibull_min(0.1), stats.weibull_min(20), stats.uniform(), stats.lognorm(2)]
)
def test_sharp_bounds_hold_for_other_lifetimes(lifetime):
    design, t = proportional(8, 2, lifetime), lifetime.ppf([0.1, 0.5, 0.9])
    values, bounds = sb.pexe(design.draw(20_000, rng=5)).sf(t), pexe_bounds(design, t)
    assert (bounds.low < values.mean(axis=0)).all()
    assert (values.mean(axis=0) < bounds.high).all()
    assert (values.var(axis=0) < bounds.variance_high).all()


@pytest.mark.parametrize("n", [10, 15, 20, 25, 30])
def test_the_published_upper_bound_fails(n):
    design = proportional(n, 2)
    assert pexe_moments(design, 2).mean > pexe_bounds(design, 2, "published").high + 0.01


@given(st.integers(2, 1000), st.floats(0.01, 30), st.floats(0, 8))
def test_the_published_lower_bound_is_below_the_sharp_one(n, beta, t):
    design = proportional(n, beta)
    assert pexe_bounds(design, t, "published").low <= pexe_bounds(design, t).low


def test_without_censoring_the_bounds_meet_at_the_end():
    bounds = pexe_bounds(sb.Design(3, stats.uniform()), [[0, 2]])
    assert bounds.low == pytest.approx(np.exp([[-1 / 3, -11 / 6]]))
    assert bounds.high == pytest.approx(np.exp([[0, -11 / 6]]))


@pytest.mark.parametrize(
    ("design", "method", "cause"),
    [
        (sb.Design(5, EXP, stats.uniform(0, 3)), "sharp", "proportional hazards.*simulate"),
        (sb.Design(5, EXP, sb.TypeII(2)), "published", "Type II.*simulate"),
        (sb.Design(5, EXP), "best", "unknown method"),
    ],
)
def test_refusals(design, method, cause):
    with pytest.raises(ValueError, match=cause):
        pexe_bounds(design, 1, method)


def test_the_published_lower_bound_can_fail_for_one_subject():
    # Just before an almost certain failure, the estimate is close to 1/e and the bound is 1/2.
    design = sb.Design(1, stats.uniform(1, 0.01))
    mean = sb.pexe(design.draw(100, rng=6)).sf(1).mean()
    assert pexe_bounds(design, 1).low < mean < pexe_bounds(design, 1, "published").low
