import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import survbook as sb
from survbook.checks.rounding import apparent_resolution, rounded_exponential
from survbook.plots.residual import mean_residual_life

ROUNDINGS = {
    "nearest": np.round,
    "up": np.ceil,
    "down": np.floor,
    "nearest, but never 0": lambda units: np.round(units).clip(1),
}


def rounded(sample, unit, how="nearest"):
    return sb.Sample(ROUNDINGS[how](sample.time / unit) * unit, sample.event)


def rejected(batch, **options):
    pvalues = sb.mrl_test(batch, n_resamples=19, rng=2, **options).pvalues
    return np.array([(pvalues[side] <= 0.05).mean() for side in ("decreasing", "increasing")])


@pytest.mark.parametrize("how", ROUNDINGS)
@pytest.mark.parametrize("censoring", [None, sb.ProportionalHazards(1), sb.TypeI(1), sb.TypeII(30)])
def test_the_resolution_restores_the_size(censoring, how):
    batch = rounded(sb.Design(50, stats.expon(), censoring).draw(1000, rng=1), 0.5, how)
    assert rejected(batch, resolution=0.5).max() <= 0.07


def test_rounding_inflates_the_size_and_allowing_for_it_keeps_the_power():
    null, worn = (sb.Design(50, stats.weibull_min(shape)).draw(2000, rng=1) for shape in (1, 2))
    assert rejected(rounded(null, 0.5))[0] > 0.11
    assert rejected(rounded(null, 0.5), resolution=0.5).min() > 0.03
    assert rejected(rounded(worn, 0.5), resolution=0.5)[0] > 0.7


def test_draws_keep_the_first_value_and_are_geometric_beyond_it():
    # Four failures in 1 + 1 + 2 + 3 + 5 units at risk.
    draw = rounded_exponential(sb.Sample.parse("0, 0, 2, 2, 4, 6+, 10"), 2)
    life = draw(np.random.default_rng(1), (5000, 7))
    assert ((life == 0).sum(axis=1) == 2).all()
    assert (life == 0).mean(axis=0) == pytest.approx(2 / 7, abs=0.025)
    shares = [(life[life > 0] == 2 * k).mean() for k in (1, 2, 3)]
    assert shares == pytest.approx(stats.geom(4 / 12).pmf([1, 2, 3]), abs=0.01)


def test_the_unit_of_time_does_not_matter():
    s = sb.Sample.parse("1 1 2 2 3 3 3+ 4 6 7 7 7+ 7+")
    tenths = sb.mrl_test(sb.Sample(s.time / 10, s.event), rng=1, resolution=0.1)
    assert (tenths.method, tenths.pvalues) == (
        "bootstrap",
        sb.mrl_test(s, rng=1, resolution=1).pvalues,
    )


@pytest.mark.parametrize("text", ["1 1 1", "0 0 1", "0 0 3+", "1 1+ 1+", "0+ 1 2", "2 2 2"])
def test_samples_that_say_next_to_nothing(text):
    s = sb.Sample.parse(text)
    assert sb.mrl_test(s, "two-sided", resolution=1, rng=1).pvalue > 0.1
    ax = mean_residual_life(s, Figure().subplots(), envelope=0.9, resolution=1, rng=1)
    assert np.isfinite(ax.lines[1].get_ydata()).all()


def test_refusals():
    s = sb.Sample.parse("1 1 2 3.5")
    with pytest.raises(ValueError, match="multiples of the resolution"):
        sb.mrl_test(s, resolution=1)
    for method in ("exact", "asymptotic", "plug-in"):
        with pytest.raises(ValueError, match="cannot allow for rounding"):
            sb.mrl_test(s, method=method, resolution=0.5)


@pytest.mark.parametrize(
    "call",
    [
        lambda s, **how: sb.mrl_test(s, n_resamples=19, rng=1, **how),
        lambda s, **how: sb.goodness_of_fit(s, "exponential", 19, 1, **how),
        lambda s, **how: mean_residual_life(s, Figure().subplots(), envelope=0.9, rng=1, **how),
    ],
)
def test_only_a_coarse_unit_left_unstated_warns(call):
    s = sb.Design(50, stats.expon()).draw(rng=1)
    with pytest.warns(UserWarning, match="pass resolution=0.5") as caught:
        call(rounded(s, 0.5))
    assert caught[0].filename == __file__
    assert apparent_resolution(rounded(s, 0.05)) == pytest.approx(0.05)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        call(rounded(s, 0.5), resolution=0.5)
        for quiet in (s, rounded(s, 0.05), sb.datasets.prostate(), sb.datasets.ball_bearings()):
            call(quiet)


def test_the_envelope_of_rounded_times_has_their_teeth():
    # Beyond a multiple of h, the rounded exponential has h/(1 - exp(-h)) left on average.
    s = rounded(sb.Sample(stats.expon.ppf((np.arange(2000) + 0.5) / 2000)), 0.5)
    ax = mean_residual_life(s, Figure().subplots(), envelope=0.9, resolution=0.5, rng=1)
    expected = 0.5 / -np.expm1(-0.5) - np.array([0, 0.4, 0])
    assert np.interp([0.5, 0.9, 1], *ax.lines[1].get_data()) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "check",
    [
        sb.mrl_test,
        sb.goodness_of_fit,
        sb.failure_envelope,
        sb.proportional_censoring_test,
        mean_residual_life,
    ],
)
def test_late_entry_is_refused_by_name(check):
    with pytest.raises(ValueError, match=f"^{check.__name__} does not allow for late entry"):
        check(sb.Sample([2, 3, 5, 8], [1, 1, 0, 1], entry=[0, 1, 1, 4]))
