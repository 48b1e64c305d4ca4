import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize, special, stats

import survbook as sb
from survbook.curves.bands import band_holds

METHODS = ["hall-wellner", "equal-precision"]


def critical_value(method, first, last, level=0.95, n=100_000):
    """Read from the plain band of an uncensored sample whose range is F = first to last."""
    time = np.clip(np.arange(1, n + 1), round(first * n), None)
    km, t = sb.kaplan_meier(sb.Sample(time)), round((first + last) / 2 * n)
    high = km.confidence_band(t, method, level, scale="plain", upto=round(last * n)).high
    return (high - km.sf(t)) / (km.standard_error(t) if method == METHODS[1] else n**-0.5)


@pytest.mark.parametrize("level", [0.001, 0.5, 0.95, 0.999])
def test_hall_wellner_without_censoring_is_kolmogorovs_band(level):
    expected = stats.kstwobign.ppf(level)
    assert critical_value("hall-wellner", 0, 1, level) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("last", [0.1, 0.5, 0.8])
def test_hall_wellner_on_part_of_the_range(last):
    def stays(c):
        # Brownian motion killed at ±c, by its cosine series, then tied down at 1.
        x, j = np.linspace(-c, c, 2001), np.arange(1, 80, 2)[:, None] * np.pi / (2 * c)
        density = (np.exp(-(j**2) * last / 2) * np.cos(j * x)).sum(axis=0) / c
        return (density * np.exp(-(x**2) / (2 - 2 * last))).sum() * c / 1000 / np.sqrt(1 - last)

    expected = optimize.brentq(lambda c: stays(c) - 0.95, 0.3, 2)
    assert critical_value("hall-wellner", 0, last) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("first", "last"), [(0.1, 0.9), (0.02, 0.6), (0.001, 0.999)])
@pytest.mark.parametrize("level", [0.9, 0.99])
def test_equal_precision_against_a_finite_difference_solution(first, last, level):
    c = critical_value("equal-precision", first, last, level)
    # The backward equation of the Ornstein-Uhlenbeck process, u' = u'' - xu', killed at ±c.
    x, h = np.linspace(-c, c, 302, retstep=True)
    x = x[1:-1]
    generator = (
        np.diag(1 / h**2 - x[:-1] / (2 * h), 1)
        + np.diag(1 / h**2 + x[1:] / (2 * h), -1)
        - np.eye(300) * 2 / h**2
    )
    length = (special.logit(last) - special.logit(first)) / 2
    stays = h * stats.norm.pdf(x) @ linalg.expm(generator * length).sum(axis=1)
    assert 1 - stays == pytest.approx(1 - level, rel=0.005)


@pytest.mark.parametrize("scale", ["plain", "log", "log-log", "logit"])
def test_equal_precision_at_one_time_is_the_pointwise_interval(scale):
    km = sb.kaplan_meier(sb.Sample.parse("2 2 2 3+ 4+ 5+ 6+"))
    assert_allclose(
        km.confidence_band(4, "equal-precision", scale=scale),
        km.confidence_interval(4, scale),
        1e-3,
    )


@pytest.mark.parametrize("method", METHODS)
def test_outside_its_range_it_uses_only_that_the_curve_falls(method):
    km = sb.kaplan_meier(sb.datasets.remission().split()["6-MP"], tail="undefined")
    low, high = km.confidence_band([0, 6, 35, 36], method)
    assert (low[0], high[0], low[3], high[3]) == (low[1], 1, 0, high[2])
    assert low[2] > 0
    low, high = km.confidence_band([14, 14.5, 30], method, upto=14)
    assert low[0] > low[1] == 0 and high[0] == high[2]
    for text in ["3+ 4+", "3", "3 3"]:
        limits = sb.kaplan_meier(sb.Sample.parse(text)).confidence_band([1, 3, 9], method)
        assert_array_equal(limits, [[0, 0, 0], [1, 1, 1]])


@given(
    st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=1),
    st.sampled_from(METHODS),
    st.sampled_from(["arcsine", "plain", "log", "log-log", "logit"]),
    st.sampled_from([1e-9, 1e9]),
)
def test_it_falls_and_encloses_the_curve_in_any_unit(rows, method, scale, unit):
    (time, event), t = np.array(rows).T, np.arange(15) / 2
    km = sb.kaplan_meier(sb.Sample(time, event))
    band = km.confidence_band(t, method, scale=scale)
    assert band.covers(km.sf(t)).all() and (np.diff(band) <= 0).all()
    assert np.min(band) >= 0 and np.max(band) <= 1
    other = sb.kaplan_meier(sb.Sample(time[::-1] * unit, event[::-1]))
    assert_array_equal(other.confidence_band(t * unit, method, scale=scale), band)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("upto", [None, 2.5])
def test_batch_equals_rows(method, upto):
    batch, t = sb.Design(6, stats.poisson(3), stats.poisson(3)).draw(25, rng=0), [0, 2, 3.5, 9]
    together = np.array(sb.kaplan_meier(batch).confidence_band(t, method, upto=upto))
    for row in range(25):
        alone = sb.kaplan_meier(batch.replicate(row)).confidence_band(t, method, upto=upto)
        assert_allclose(together[:, row], alone)


@pytest.mark.parametrize("method", METHODS)
def test_coverage_in_a_large_sample(method):
    batch, t = (
        sb.Design(300, stats.expon(), stats.expon()).draw(2000, rng=0),
        np.arange(1001) / 1000,
    )
    covered = sb.kaplan_meier(batch).confidence_band(t, method, upto=1).covers(np.exp(-t)).all(-1)
    assert covered.mean() == pytest.approx(0.95, abs=4 * np.sqrt(0.05 * 0.95 / 2000))


@pytest.mark.parametrize(
    "options", [{"method": "nair"}, {"scale": "root"}, {"confidence_level": 95}, {"upto": -1}]
)
def test_refusals(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        sb.kaplan_meier(sb.datasets.aml()).confidence_band(10, **options)


@pytest.mark.parametrize("upto", [0.7, 9])
def test_band_holds_equals_a_look_on_both_sides_of_every_step(upto):
    batch = sb.Design(8, stats.expon(), sb.Earliest(stats.expon(), sb.TypeI(2))).draw(100, rng=0)
    km, t = sb.kaplan_meier(batch), np.outer([*batch.time.flat, upto], [1, 1 - 1e-9]).ravel()
    looked = km.confidence_band(t, METHODS[0], 0.5, upto=upto).covers(np.exp(-t)).all(axis=-1)
    assert 0 < looked.mean() < 1
    assert_array_equal(band_holds(km, stats.expon.sf, METHODS[0], "arcsine", 0.5, upto), looked)


@pytest.mark.parametrize("upto", [None, 0.7])
@pytest.mark.parametrize("method", ["hall-wellner", "equal-precision"])
def test_band_covers_agrees_with_a_look_at_every_time(method, upto):
    life = stats.expon()
    batch = sb.Design(15, life, stats.expon()).draw(60, rng=4)
    km, t = sb.kaplan_meier(batch), np.concatenate([batch.time - 1e-9, batch.time], axis=None)
    looked = km.confidence_band(t, method, 0.6, upto=upto).covers(life.sf(t)).all(axis=1)
    assert 0 < looked.mean() < 1
    assert km.band_covers(life.sf, method, 0.6, upto=upto).tolist() == looked.tolist()
