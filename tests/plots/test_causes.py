"""The plots of competing risks draw the numbers that they should."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survbook as sb
from survbook.plots import causes

CODE = np.array([1, 2, 0, 1, 1, 0, 2, 0, 1, 0])
TEN = sb.Sample([2, 3, 5, 6, 8, 9, 11, 12, 14, 15], CODE > 0, cause=CODE)


def heights_at(shading, t):
    """The bottom and the top of a shaded staircase, between two of its steps."""
    x, y = shading.get_paths()[0].vertices.T
    crossing = (np.minimum(x[:-1], x[1:]) < t) & (t < np.maximum(x[:-1], x[1:]))
    return sorted(y[:-1][crossing])


def test_the_curve_its_limits_and_its_ticks():
    ax = causes.incidence(TEN, 1)
    curve, ticks = ax.lines
    assert_allclose(curve.get_ydata()[[0, -1]], [0, 38 / 70])
    assert ticks.get_xdata().tolist() == [5, 9, 12, 15]
    assert_allclose(heights_at(ax.collections[0], 10), [0.073032, 0.727382], atol=5e-7)
    assert [text.get_text() for text in ax.texts][:2] == ["At risk", "10"]
    bare = causes.incidence(TEN, 1, method=None, at_risk=False)
    assert not bare.collections and not bare.texts


def test_the_stack_reaches_one_less_survival():
    first, second = causes.stacked_incidence(TEN).collections
    assert_allclose(
        [heights_at(first, 13), heights_at(second, 13)], [[0, 23 / 70], [23 / 70, 4 / 7]]
    )


def test_a_failure_at_the_last_time_shows_in_the_stack():
    first, second = causes.stacked_incidence(sb.Sample([1, 2], cause=["a", "b"])).collections
    assert_allclose([heights_at(first, 2.01), heights_at(second, 2.01)], [[0, 0.5], [0.5, 1]])


def test_the_cause_is_named_within_the_figure():
    assert causes.incidence(TEN, 1).get_ylabel().endswith("of cause 1")
    long = "death from any cause other than the disease or its treatment, as certified"
    ax = causes.incidence(sb.Sample([1, 2], cause=[long, "b"]), long)
    ax.figure.canvas.draw()
    box = ax.yaxis.label.get_window_extent()
    assert box.y0 > 0 and box.y1 < ax.figure.bbox.y1


def test_a_forest_plot_names_a_difference_in_incidence():
    gap = sb.incidence_difference(sb.datasets.melanoma(), "melanoma", 3652)
    assert sb.plots.forest(gap).get_xlabel() == "Difference in incidence"


def test_labels_stay_text_and_late_entry_is_said():
    labels = {"group": ["_a", "$b^$"] * 6, "cause": ["$x^$"] * 6 + ["_y"] * 6}
    sample = sb.Sample(np.arange(3, 15), entry=[1, 2] * 6, **labels)
    ax = causes.incidence(sample, "$x^$")
    assert [text.get_text()[-3:] for text in ax.get_legend().get_texts()] == ["o 1", "o 2"]
    stack = causes.stacked_incidence(sample)
    assert len(stack.get_legend().get_texts()) == 2 and stack.get_ylabel().endswith("survival to 1")
    for drawn in (ax, stack):
        drawn.figure.canvas.draw()


def test_refusals():
    with pytest.raises(ValueError, match="the causes are"):
        causes.incidence(TEN, 3)
    with pytest.raises(ValueError, match="cause="):
        causes.stacked_incidence(sb.datasets.aml())
    with pytest.raises(ValueError, match="not a batch"):
        causes.incidence(sb.Sample([[1, 2]], cause=[1, 2]), 1)


def test_the_modes_and_the_whole_share_one_paper():
    ax = causes.modes(sb.datasets.shock_absorbers(), bounds=0.9)
    headings = [text.get_text().partition("\n")[0] for text in ax.get_legend().get_texts()]
    assert headings == ["mode 1: 7 of 38 failed", "mode 2: 4 of 38 failed", "All modes"]
    lines = [line.get_xydata() for line in ax.lines if line.get_linestyle() == "-"]
    t, percent = next(line for line in reversed(lines) if len(line) > 2).T
    hazard = (t / 31205.798) ** 3.383946 + (t / 40865.861) ** 2.822211
    assert_allclose(percent, -100 * np.expm1(-hazard), 1e-5)
