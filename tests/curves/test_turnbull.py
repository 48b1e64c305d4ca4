import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from support import samples

import survbook as sb
from survbook.curves import turnbull as module

INF = np.inf
UNITS = st.lists(
    st.tuples(st.integers(0, 6), st.sampled_from([0, 1, 1, 2, 3, 5, INF])), min_size=1, max_size=14
).map(lambda rows: sb.Inspections([a for a, _ in rows], [a + b for a, b in rows]))


def slopes(data, curve):
    """The likelihood's slope towards a point mass at each of many times, and at its own masses."""
    table = curve.to_frame()
    own = np.minimum(table.high, 1e9).to_numpy()

    def holds(t):
        low, high = data.low[:, None], data.high[:, None]
        return ((low < t) | (low == high)) & (low <= t) & (t <= high)

    weights = 1 / (holds(own) @ table.mass.to_numpy()) / data.n
    ends = np.unique([data.low, np.minimum(data.high, 1e9)])
    return weights @ holds(np.append(ends, ends + 1e-7)), weights @ holds(own)


def assert_optimal(data):
    curve = sb.turnbull(data)
    anywhere, at_mass = slopes(data, curve)
    assert anywhere.max() < 1 + 1e-8
    assert_allclose(at_mass, 1, atol=1e-8)
    assert curve.to_frame().mass.sum() == pytest.approx(1)
    return curve


def test_five_units_by_hand():
    # With p on (1, 2] and 1 - p on (3, 4], the likelihood is p(1 - p)².
    curve = sb.turnbull(sb.Inspections([0, 0, 1, 3, 3], [2, 4, 4, 6, INF]))
    assert_allclose(curve.to_frame(), [[1, 2, 1 / 3, 2 / 3], [3, 4, 2 / 3, 0]])
    t = [0, 1, 1.5, 2, 3, 3.5, 4, INF]
    assert_allclose(curve.sf(t), [1, 1, np.nan, 2 / 3, 2 / 3, np.nan, 0, 0])


def test_an_innermost_interval_without_mass_leaves_the_curve_known():
    # The likelihood is p1 (1 - p1) p3 (1 - p3), so nothing is left for (1, 2].
    curve = sb.turnbull(sb.Inspections([0, 1, 0, 2], [1, 3, 2, 3]))
    assert_allclose(curve.to_frame().mass, [0.5, 0.5])
    assert curve.sf(1.5) == pytest.approx(0.5)


@given(UNITS)
def test_it_meets_the_optimality_conditions(data):
    assert assert_optimal(data).to_frame().mass.min() > 1e-6


@pytest.mark.parametrize("exact_share", [0, 0.03, 0.5])
def test_and_does_so_with_many_overlapping_intervals(exact_share):
    rng = np.random.default_rng(1)
    life, width = rng.weibull(1.5, 600), rng.exponential(1, (2, 600))
    width *= rng.random(600) >= exact_share
    assert_optimal(sb.Inspections(np.maximum(life - width[0], 0), life + width[1]))


@given(samples())
def test_on_right_censored_data_it_is_kaplan_meier(sample):
    t = np.arange(0, 10, 0.5)
    assert_allclose(sb.turnbull(sample).sf(t), sb.kaplan_meier(sample, "undefined").sf(t))


def test_with_one_visit_each_it_is_isotonic_regression():
    rng = np.random.default_rng(2)
    visit = np.sort(rng.uniform(0, 2, 300))
    failed = rng.exponential(1, 300) <= visit
    data = sb.Inspections(np.where(failed, 0, visit), np.where(failed, visit, INF))
    expected = 1 - optimize.isotonic_regression(1.0 * failed).x
    assert_allclose(sb.turnbull(data).sf(visit), expected, atol=1e-9)


def test_half_a_million_units_on_a_few_intervals():
    low, high, counts = [0, 0, 1, 3, 3], [2, 4, 4, 6, INF], 100_000
    curve = sb.turnbull(sb.Inspections(np.repeat(low, counts), np.repeat(high, counts)))
    assert_allclose(curve.to_frame().mass, [1 / 3, 2 / 3])


@given(UNITS, st.sampled_from([1e-9, 0.1, 3e9]))
def test_units_and_round_off_do_not_matter(data, unit):
    t, jitter = np.arange(0, 12, 0.5), 1 + 2e-16 * (np.arange(data.n) % 3)
    one = sb.turnbull(data)
    other = sb.turnbull(sb.Inspections(data.low * unit * jitter, data.high * unit * jitter[::-1]))
    assert_allclose(other.sf(t * unit), one.sf(t), atol=1e-9)
    assert_array_equal(other.confidence_interval(t * unit), one.confidence_interval(t))


@given(UNITS, st.integers(0, 14))
def test_the_limits_are_clopper_pearsons_from_surely_and_perhaps(data, twice):
    t = twice / 2
    surely, perhaps = ((data.low >= t) & (data.high > t)).sum(), (data.high > t).sum()
    low, high = (stats.binomtest(int(k), data.n).proportion_ci(0.9) for k in (surely, perhaps))
    found = sb.turnbull(data).confidence_interval(t, confidence_level=0.9)
    assert_allclose(found, [low.low, high.high], atol=1e-9)


def test_a_batch_equals_its_rows():
    rng, t = np.random.default_rng(3), [0.5, 2, 4]
    low = rng.integers(0, 5, (6, 9))
    batch = sb.Inspections(low, low + rng.choice([0, 1, 2, INF], low.shape))
    curve, rows = sb.turnbull(batch), [sb.turnbull(batch.replicate(i)) for i in range(6)]
    assert_array_equal(curve.sf(t), [row.sf(t) for row in rows])
    limits = np.swapaxes(curve.confidence_interval(t), 0, 1)
    assert_array_equal(limits, [row.confidence_interval(t) for row in rows])
    with pytest.raises(ValueError, match="not a batch"):
        curve.to_frame()


def test_stopping_short_of_the_maximum_is_an_error(monkeypatch):
    monkeypatch.setattr(module, "MOST_STEPS", 1)
    with pytest.raises(ValueError, match="did not reach its maximum"):
        sb.turnbull(sb.datasets.turbine_wheels()).sf(20)
