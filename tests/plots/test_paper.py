"""Probability paper, and the other two plots of an accelerated life model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbook as sb
from survbook.models.accelerated import accelerated
from survbook.plots.paper import probability_paper
from survbook.plots.stress import life_stress, residuals

INF = np.inf
SMALL, STOPPED = sb.Sample.parse("2, 3+, 5, 6+"), sb.Sample.parse("210 390 600" + " 600+" * 7)
MOTORS, USE = sb.datasets.motorettes(), {"temp": 130}
MODEL = accelerated(MOTORS, "arrhenius(temp)")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def slopes(ax, line):
    """Those of each stretch of a line, as it is drawn on the page."""
    run, rise = np.diff(ax.transData.transform(line.get_xydata()), axis=0).T
    return rise / run


def named(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


@pytest.mark.parametrize("family", ["exponential", "weibull", "lognormal", "log-logistic"])
def test_a_family_is_straight_on_its_own_paper(family):
    ax = probability_paper(SMALL, family)
    points, line = ax.lines[:2]
    assert_allclose(points.get_data(), [[2, 5], [100 / 8, 700 / 16]])
    assert_allclose(slopes(ax, line), slopes(ax, line)[0])
    t, percent = line.get_data()
    assert_allclose(percent, 100 * sb.fit(SMALL, family).distribution.cdf(t))


def test_the_bounds_and_b10_are_the_fits_own():
    ax, weibull = probability_paper(STOPPED), sb.fit(STOPPED)
    _, _, mark, low, high, _ = ax.lines
    assert_allclose(mark.get_xydata(), [[weibull.quantile(0.1), 10]])
    assert_allclose(
        [low.get_xdata(), high.get_xdata()], weibull.quantile_interval(low.get_ydata() / 100)
    )
    assert ax.get_xlim()[0] < 4.03 and "95% bounds (adjusted, dashed) 4.03 to 873" in legend(ax)[0]
    b1 = weibull.distribution.ppf(0.01)
    assert f"B1 = {b1:.0f}" in legend(probability_paper(STOPPED, b_life=0.01, bounds=None))[0]


def test_each_line_says_how_it_was_fitted():
    lines = {"$a$": STOPPED, "_b": sb.graphical_fit(STOPPED), "c": sb.Sample.parse("4+ 5+")}
    first, second, third = legend(probability_paper(lines))
    assert first.startswith(r"\$a\$: 3 of 10 failed") and "maximum likelihood: shape 2.17" in first
    assert "least squares: shape 1.66" in second and "no line" in third
    assert "by least squares" in sb.plots.linearised(STOPPED).texts[0].get_text()
    assert "by maximum likelihood" in sb.plots.linearised(sb.fit(STOPPED)).texts[0].get_text()


def test_inspections_and_late_entry_have_points():
    seen = sb.Inspections([0, 1, 3, 3], [1, 3, INF, INF])
    assert_allclose(probability_paper(seen).lines[0].get_data(), [[1, 3], [25, 50]])
    late = sb.fit(sb.Sample([2, 3, 5, 6], [1, 0, 1, 0], entry=[1] * 4), "exponential")
    shares = 1 - np.exp(-1 / 6) * np.array([7 / 8, 9 / 16])
    assert_allclose(probability_paper(late).lines[0].get_ydata(), 100 * shares)


def test_with_no_failures_the_bound_is_drawn_alone():
    passed = sb.fit(sb.Sample([1000] * 22, [0] * 22), shape=2)
    ax = probability_paper(passed, bounds=0.9, alternative="greater")
    t, percent = ax.lines[3].get_data()
    assert_allclose(percent / 100, 1 - 0.1 ** ((t / 1000) ** 2 / 22))
    assert ax.get_xlim()[0] < t.min() and t.max() < ax.get_xlim()[1]


def test_stresses_are_parallel_lines_and_the_line_in_use_has_the_bounds():
    ax = probability_paper(MODEL, use=USE)
    solid = [
        slopes(ax, line)
        for line in ax.lines
        if len(line.get_xdata()) > 10 and line.get_linestyle() == "-"
    ]
    assert len(solid) == 5
    assert_allclose(solid, solid[0][0])
    assert legend(ax)[0] == "temp = 150: 0 of 10 failed"
    # The limits are 12,096 and 38,802, and each is rounded outwards.
    assert "B10 = 22,800" in legend(ax)[-1] and "12,000 to 38,900" in legend(ax)[-1]


def test_the_law_is_straight_against_stress():
    ax = life_stress(MODEL, use=USE)
    b10 = named(ax, "B10")
    assert_allclose(b10.get_xydata()[0], [130, 22796.95], 1e-6)
    assert_allclose(slopes(ax, b10), slopes(ax, b10)[0])
    failures = np.unique(np.c_[MOTORS.covariates["temp"], MOTORS.time][MOTORS.event], axis=0)
    assert_allclose(named(ax, "Failed").get_xydata(), failures)


def test_other_covariates_are_held_at_their_values_in_use():
    columns = {"x": [0, 0, 1, 1] * 2, "lot": list("aaaabbbb")}
    model = accelerated(sb.Sample([4, 7, 1, 3, 40, 70, 10, 30], covariates=columns), "x + lot")
    ax = life_stress(model, use={"lot": "a"})
    assert set(named(ax, "Failed").get_ydata().round(6)) == {1, 3, 4, 7}
    assert ax.get_ylabel() == "Time, at lot = a"
    assert [label.get_text() for label in residuals(model, "lot").get_xticklabels()] == ["a", "b"]
    with pytest.raises(ValueError, match="hold each of"):
        life_stress(model)


def test_residuals_by_hand():
    s = sb.Sample([1, 4, 10, 90], covariates={"x": [0, 0, 1, 1]})
    ax = residuals(model := accelerated(s, "x", family="lognormal"))
    assert_allclose(named(ax, "Failed").get_xydata(), [[2, 1 / 2], [2, 2], [30, 1 / 3], [30, 3]])
    assert_allclose(
        named(ax, "Fitted B10 and B90").get_ydata(), stats.lognorm(model.spread).ppf(0.1)
    )


@pytest.mark.parametrize("plot", [probability_paper, life_stress, residuals])
def test_every_plot_draws_inspections_and_refuses_a_batch(plot):
    low = MOTORS.time // 500 * 500
    seen = sb.Inspections(low, np.where(MOTORS.event, low + 500, INF), covariates=MOTORS.covariates)
    ax = plot(accelerated(seen, "temp"))
    ax.figure.canvas.draw()
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all() and len(legend(ax)) >= 4
    batch = sb.Sample([MOTORS.time] * 2, [MOTORS.event] * 2, covariates=MOTORS.covariates)
    with pytest.raises(ValueError, match="not a batch"):
        plot(accelerated(batch, "temp"))
    with pytest.raises(ValueError, match="not list"):
        plot([1, 2])


@pytest.mark.parametrize("plot", [probability_paper, life_stress])
@pytest.mark.parametrize(
    ("use", "cause"),
    [(130, "is a mapping"), ({"temp": [120, 130]}, "one condition"), ({"temp": "130"}, "not text")],
)
def test_a_bad_condition_in_use_is_named(plot, use, cause):
    with pytest.raises(ValueError, match=cause):
        plot(MODEL, use=use)


def test_a_curve_is_no_fit_and_no_shares_make_no_lines():
    with pytest.raises(ValueError, match="a sample or a fit"):
        probability_paper(sb.kaplan_meier(MOTORS))
    with pytest.raises(ValueError, match="one share failed"):
        life_stress(MODEL, p=[])
