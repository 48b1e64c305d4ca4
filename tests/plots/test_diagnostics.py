import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from survbook.core.design import Design
from survbook.core.inspections import Inspections
from survbook.core.sample import Sample
from survbook.datasets import ball_bearings, remission
from survbook.models.families import FAMILIES
from survbook.models.likelihood import fit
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
    assert (ax.get_ylabel(), ax.texts[0].get_text()) == (
        "H",
        f"scale {29 / 2.75:.3g}\nby least squares",
    )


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


#: From what each plot draws back to (t, S), for a fit f.
READINGS = {
    fitted_survival: lambda f, x, y: (x, y),
    cumulative_hazard: lambda f, x, y: (x, np.exp(-y)),
    pp: lambda f, x, y: (f.quantile(1 - x), y),
    qq: lambda f, x, y: (x, f.sf(y)),
    linearised: lambda f, x, y: (x, np.exp(-np.exp(y))),
}


@pytest.mark.parametrize("plot", PLOTS)
@pytest.mark.parametrize("shape", [None, 2])
def test_a_fit_is_drawn_with_its_bounds(plot, shape):
    f = fit(remission(), shape=shape)
    ax = plot(f, bounds=0.9, bounds_method="likelihood-ratio")
    line, *bounds = [READINGS[plot](f, *d.get_data()) for d in ax.lines if len(d.get_xdata())][-3:]
    assert_allclose(line[1], f.sf(line[0]))
    limits = f.sf_interval(bounds[0][0], confidence_level=0.9, method="likelihood-ratio")
    assert_allclose([heights for _, heights in bounds], limits)
    assert ax.get_legend().get_texts()[-1].get_text() == "90% bounds (likelihood-ratio)"


@pytest.mark.parametrize("plot", PLOTS)
def test_a_test_without_failures_can_be_drawn(plot):
    plot(fit(Sample.parse("9+ 9+"), shape=2), bounds=0.9).figure.canvas.draw()


def test_overlays_start_at_the_first_entry():
    late = Sample([3, 5, 6, 8, 9, 9], [1, 0, 1, 1, 1, 0], entry=[2] * 6)
    t, hazard = cumulative_hazard(late, "exponential").lines[1].get_data()
    assert_allclose(hazard, (t - 2) / 7, atol=1e-12)
    t, fitted = fitted_survival(late, "exponential").lines[-2].get_data()
    assert_allclose(fitted, np.exp((2 - t) / 7))
    with pytest.raises(ValueError, match="given survival to 2"):
        fitted_survival(late, bounds=0.95)
    for plot in pp, qq, linearised:
        with pytest.raises(ValueError, match=f"{plot.__name__} does not allow for late entry"):
            plot(late)


def test_what_a_fit_cannot_be_drawn_with():
    with pytest.raises(ValueError, match="not 'lognormal'"):
        pp(fit(SMALL), "lognormal")
    with pytest.raises(ValueError, match="refits the shape"):
        qq(fit(SMALL, shape=2), envelope=0.95)
    for plot in PLOTS:
        with pytest.raises(ValueError, match="not Inspections"):
            plot(fit(Inspections([0, 1, 3], [1, 2, 4])))
        with pytest.raises(ValueError, match="one failure"):
            plot(Sample.parse("1 2+"), "weibull", bounds=0.95)
    assert not plt.get_fignums()
