import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from survbook.core.design import Design
from survbook.core.sample import Sample
from survbook.datasets import ball_bearings, remission
from survbook.models.families import FAMILIES
from survbook.plots.overlays import cumulative_hazard, fitted_survival
from survbook.plots.probability import linearised, pp, qq

PLOTS = [fitted_survival, cumulative_hazard, pp, qq, linearised]

#: The fitted mean is 8, and the middles of the two steps are 7/8 and 9/16.
SMALL, TIMES, HEIGHTS = Sample.parse("2, 3+, 5, 6+"), np.array([2, 5]), np.array([7 / 8, 9 / 16])


def test_pp_and_qq_by_hand():
    points, line = pp(SMALL, "exponential").lines
    assert_allclose(points.get_data(), [np.exp(-TIMES / 8), HEIGHTS])
    assert_allclose(*line.get_data())
    points, line = qq(SMALL, "exponential").lines
    assert_allclose(points.get_data(), [TIMES, -8 * np.log(HEIGHTS)])
    assert_allclose(*line.get_data())


@pytest.mark.parametrize(
    ("family", "law"),
    [("weibull", stats.gumbel_l), ("lognormal", stats.norm), ("log-logistic", stats.logistic)],
)
def test_the_line_joins_two_linearised_points(family, law):
    ax = linearised(SMALL, family)
    for drawn in ax.lines:
        assert_allclose(drawn.get_data(), [TIMES, law.isf(HEIGHTS)])
    assert ax.get_xscale() == "log"


def test_hazard_plot_by_hand():
    ax = linearised(SMALL, "exponential", estimator="nelson-aalen")
    assert_allclose(ax.lines[0].get_ydata(), [1 / 8, 1 / 2])
    assert (ax.get_ylabel(), ax.texts[0].get_text()) == ("H", f"scale {29 / 2.75:.3g}")


def test_overlays_by_hand():
    steps, curve, _ = cumulative_hazard(SMALL, "exponential").lines
    assert_allclose(steps.get_ydata(), [0, 0.25, 0.25, 0.75, 0.75])
    assert_allclose(curve.get_ydata(), curve.get_xdata() / 8)
    t, fitted = fitted_survival(SMALL, "exponential").lines[-2].get_data()
    assert_allclose(fitted, np.exp(-t / 8))


@pytest.mark.parametrize("plot", [pp, qq, linearised])
def test_the_envelope_tells_a_wrong_family(plot):
    def outside(family):
        ax = plot(ball_bearings(), family, envelope=0.95, rng=1)
        inner = ax.lines[0].get_xydata()[1:-1]
        return (~ax.patches[0].get_path().contains_points(inner)).sum()

    assert outside("lognormal") == 0
    # Of these 20 points, chance would put about one outside.
    assert outside("exponential") >= 5


@pytest.mark.parametrize("plot", PLOTS)
def test_labels_stay_text(plot):
    s = remission()
    ax = plt.subplots()[1]
    labels = np.where(s.group == "6-MP", "$x^$", "_b")
    options = {} if plot is pp else {"xlabel": "$y^$"}
    assert plot(Sample(s.time, s.event, labels), "weibull", ax, **options) is ax
    ax.figure.canvas.draw()
    assert [t.get_text() for t in ax.get_legend().get_texts()][:2] == [r"\$x^\$", "\u200b_b"]


@pytest.mark.parametrize("plot", PLOTS)
def test_a_large_sample_is_thinned(plot):
    ax = plot(Design(50_000, stats.expon(), stats.expon()).draw(rng=1), "weibull")
    assert max(len(line.get_xdata()) for line in ax.lines) < 1600


@pytest.mark.parametrize("plot", PLOTS)
@pytest.mark.parametrize("family", FAMILIES)
def test_a_time_censored_at_zero_is_harmless(plot, family):
    ax = plot(Sample.parse("0+, 1e9, 1e9, 3e9, 4e9+"), family)
    assert all(np.isfinite(line.get_xydata()).all() for line in ax.lines)


def test_logarithmic_axes_leave_out_zeros():
    s = Sample([0, 1, 2, 3, 4], [0, 0, 1, 1, 0], list("aaaab"))
    ax = cumulative_hazard(s, log=True)
    ax.figure.canvas.draw()
    assert_allclose(ax.lines[0].get_data(), [[2, 3], [0.5, 1.5]])
    with pytest.raises(ValueError, match="need a failure"):
        cumulative_hazard(Sample.parse("0, 1+"), log=True)


@pytest.mark.parametrize("plot", PLOTS)
def test_a_refusal_leaves_no_figure(plot):
    with pytest.raises(ValueError, match="failures"):
        plot(Sample.parse("1+, 2+"), "weibull")
    with pytest.raises(ValueError, match="not a batch"):
        plot(Sample([[1, 2], [3, 4]]), "weibull")
    assert not plt.get_fignums()
