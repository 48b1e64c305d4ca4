import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from survbook.checks.goodness import failure_envelope, goodness_of_fit
from survbook.core.design import Design, ProportionalHazards, TypeI
from survbook.core.sample import Sample
from survbook.datasets import ball_bearings, remission
from survbook.models.families import FAMILIES
from survbook.models.graphical import plotting_positions
from survbook.models.likelihood import fit

WEIBULL = stats.weibull_min(2)


def test_distance_by_hand():
    # The mean is 13/4. Inside the tie the curve passes 4/5 and 3/5, which are not heights of it.
    s, fitted = Sample.parse("1, 1, 1, 1+, 9"), np.exp(-np.array([1, 9]) / 3.25)
    test = goodness_of_fit(s, "exponential", method="table")
    assert test.statistic == pytest.approx(np.abs(fitted - [2 / 5, 0]).max())
    assert test.pvalue == pytest.approx(stats.kstwobign.sf(2 * test.statistic))
    squares = ((fitted[[0, 0, 0, 1]] - [0.9, 0.7, 0.5, 0.2]) ** 2).sum()
    assert goodness_of_fit(s, "exponential", 1, statistic="cvm").statistic == pytest.approx(squares)


@pytest.mark.parametrize("family", FAMILIES)
def test_distance_against_scipy_kaplan_meier(family):
    for s in remission().split().values():
        curve = stats.ecdf(stats.CensoredData.right_censored(s.time, ~s.event)).sf
        t, test = s.time[s.event], goodness_of_fit(s, family, method="table")
        gaps = curve.evaluate(t) - test.fit.distribution.sf(t)
        assert test.statistic == pytest.approx(np.abs(gaps).max())


@pytest.mark.parametrize("family", FAMILIES)
def test_uncensored_kolmogorov_distance_is_scipys(family):
    # Both samples have ties.
    for s in (ball_bearings(), remission().split()["placebo"]):
        test = goodness_of_fit(s, family, statistic="kolmogorov", method="table")
        other = stats.kstest(s.time, test.fit.distribution.cdf, method="asymp")
        assert (test.statistic, test.pvalue) == pytest.approx((other.statistic, other.pvalue))


def test_kolmogorov_distance_is_the_supremum_with_ties_and_censoring():
    drawn = Design(12, WEIBULL, stats.uniform(0, 2.5)).draw(40, rng=1)
    batch = Sample(np.ceil(drawn.time * 5), drawn.event)
    found = goodness_of_fit(batch, "exponential", statistic="kolmogorov", method="table").statistic
    for time, event, distance in zip(batch.time, batch.event, found, strict=True):
        curve = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
        t = np.arange(1, 100 * time[event].max() + 1) / 100
        t = np.append(t, t - 1e-10)
        gaps = curve.evaluate(t) - np.exp(-t * event.sum() / time.sum())
        assert distance == pytest.approx(np.abs(gaps).max())


@pytest.mark.parametrize("censoring", [None, ProportionalHazards(0.5), TypeI(1)])
def test_size_with_both_sides_of_each_step(censoring):
    batch = Design(20, WEIBULL, censoring).draw(1000, rng=1)
    test = goodness_of_fit(batch, n_resamples=19, rng=2, statistic="kolmogorov")
    assert 0.015 < (test.pvalue <= 0.05).mean() <= 0.07


def test_uncensored_squares_are_cramer_von_mises():
    s = ball_bearings()
    test = goodness_of_fit(s, "lognormal", 9999, rng=1, statistic="cvm")
    # SciPy divides the variance by n - 1 when it refits a normal, which moves its p-value a little.
    other = stats.goodness_of_fit(stats.norm, np.log(s.time), statistic="cvm", random_state=1)
    expected = stats.cramervonmises(s.time, test.fit.distribution.cdf).statistic
    assert test.statistic + 1 / (12 * 23) == pytest.approx(expected)
    assert test.pvalue == pytest.approx(other.pvalue, abs=0.03)


def test_pvalue_against_a_direct_simulation():
    s = Sample([1, 2, 3, 4, 5, 6, 7, 30])
    draws = np.sort(np.random.default_rng(0).exponential(size=(40_000, 8)))
    fitted = np.exp(-draws / draws.mean(axis=1, keepdims=True))
    null = np.abs(fitted - np.arange(7, -1, -1) / 8).max(axis=1)
    test = goodness_of_fit(s, "exponential", 40_000, rng=1)
    assert test.pvalue == pytest.approx((null >= test.statistic).mean(), abs=0.012)


@pytest.mark.parametrize("n", [20, 50])
@pytest.mark.parametrize("share", [0, 1 / 3, 0.57])
def test_size_is_at_most_seven_per_cent(n, share):
    censoring = ProportionalHazards(share / (1 - share)) if share else None
    batch = Design(n, WEIBULL, censoring).draw(2000, rng=1)
    assert 0.015 < (goodness_of_fit(batch, n_resamples=19, rng=2).pvalue <= 0.05).mean() <= 0.07


@pytest.mark.parametrize("family", ["exponential", "lognormal", "log-logistic"])
@pytest.mark.parametrize("statistic", ["ks", "cvm"])
def test_size_for_the_other_families(family, statistic):
    law = fit(ball_bearings(), family).distribution
    batch = Design(20, law, TypeI(law.isf(1 / 3))).draw(1000, rng=1)
    test = goodness_of_fit(batch, family, 19, rng=2, statistic=statistic)
    assert 0.015 < (test.pvalue <= 0.05).mean() <= 0.07


def test_rounded_times_need_their_resolution():
    batch = Sample(Design(50, WEIBULL).draw(1000, rng=1).time.round(1).clip(0.1))
    assert (goodness_of_fit(batch, n_resamples=19, rng=2).pvalue <= 0.05).mean() > 0.1
    assert (
        goodness_of_fit(batch, n_resamples=19, rng=2, resolution=0.1).pvalue <= 0.05
    ).mean() < 0.07


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_unit_and_order_do_not_matter(unit):
    s = remission().split()["6-MP"]
    one, other = (
        goodness_of_fit(x, rng=1) for x in (s, Sample(s.time[::-1] * unit, s.event[::-1]))
    )
    assert (one.statistic, one.pvalue) == pytest.approx((other.statistic, other.pvalue))


def test_a_rounded_failure_at_the_stopping_time_is_seen_in_any_unit():
    # In tenths, a resampled lifetime of 3 * 0.1 exceeds the stopping time of 0.3 by round-off.
    s = Sample.parse("1 1 2 2 2 3 3 3 3 3 3+ 3+ 3+ 3+ 3+")
    tenths = goodness_of_fit(Sample(s.time / 10, s.event), rng=1, resolution=0.1)
    assert tenths.pvalue == goodness_of_fit(s, rng=1, resolution=1).pvalue


def test_a_batch_equals_its_rows():
    batch = Design(4, WEIBULL, stats.expon()).draw(30, rng=1)
    test = goodness_of_fit(batch, n_resamples=1999, rng=2)
    assert 0 < np.isnan(test.pvalue).sum() < 20
    for i, (statistic, pvalue) in enumerate(zip(test.statistic, test.pvalue, strict=True)):
        if np.isnan(pvalue):
            with pytest.raises(ValueError, match="no failures|no finite"):
                goodness_of_fit(batch.replicate(i))
        else:
            one = goodness_of_fit(batch.replicate(i), n_resamples=1999, rng=3)
            assert one.statistic == pytest.approx(statistic)
            assert one.pvalue == pytest.approx(pvalue, abs=0.08)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"statistic": "ad"}, "unknown statistic"),
        ({"method": "exact"}, "unknown method"),
        ({"method": "table", "statistic": "cvm"}, "table is for"),
        ({"resolution": 1}, "multiples of the resolution"),
        ({"resolution": 1e12}, "multiples of the resolution"),
        ({"resolution": 0}, "above 0"),
        ({"n_resamples": 0}, "n_resamples"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        goodness_of_fit(ball_bearings(), **options)


def test_envelope_of_the_first_exponential_failure_has_a_closed_form():
    # n times the least of n exponentials, over their sum, is Beta(1, n - 1).
    s = ball_bearings()
    ends = failure_envelope(s, "exponential", 20_000, 1, confidence_level=0.8, heights=0.99)
    assert_allclose(np.ravel(ends), s.time.mean() * stats.beta(1, 22).ppf([0.1, 0.9]), rtol=0.08)


@pytest.mark.parametrize("censoring", [None, stats.uniform(0, 2.5), TypeI(1)])
def test_envelope_holds_its_share_of_the_points(censoring):
    rng, inside = np.random.default_rng(1), []
    for _ in range(200):
        s = Design(25, WEIBULL, censoring).draw(rng=rng)
        ends = failure_envelope(s, "weibull", 199, rng, confidence_level=0.9)
        inside += list(ends.covers(plotting_positions(s)[0]))
    assert 0.87 < np.mean(inside) < 0.96


def test_too_few_resamples_give_no_envelope():
    s = ball_bearings()
    assert np.isnan(failure_envelope(s, "weibull", 38, 1)).all()
    assert np.isfinite(failure_envelope(s, "weibull", 39, 1)).all()


def test_envelope_refusals():
    with pytest.raises(ValueError, match="strictly between"):
        failure_envelope(ball_bearings(), heights=[0.5, 1])
    with pytest.raises(ValueError, match="pass fewer heights"):
        failure_envelope(Sample(np.arange(1, 30_000)))
