import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survbook as sb
from survbook.plots.style import PALETTE, colour


def test_steps_ticks_band_and_numbers_at_risk():
    _, given = plt.subplots()
    ax = sb.plots.survival(sb.Sample.parse("2, 3+, 5, 6+, 9"), ax=given)
    steps, ticks = ax.lines
    assert ax is given
    assert steps.get_drawstyle() == "steps-post"
    assert_allclose(steps.get_ydata(), [1, 1, 0.8, 0.8, 8 / 15, 8 / 15, 0])
    assert_allclose(ticks.get_xydata(), [[3, 0.8], [6, 8 / 15]])
    assert ax.collections[0].get_paths()[0].vertices[:, 0].max() == 9
    counts = {text.xy[0]: text.get_text() for text in ax.texts[1:]}
    assert counts == {0: "5", 2: "5", 4: "3", 6: "2", 8: "1"}


def test_labels_stay_text():
    ax = sb.plots.survival(sb.Sample([1, 2, 3], group=["$x^$", "_hidden", "a\\$b$"]))
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 3


@pytest.mark.parametrize("text", ["0", "0+", "3+", "0, 0"])
def test_degenerate_samples_draw(text):
    ax = sb.plots.survival(sb.Sample.parse(text))
    ax.figure.canvas.draw()
    assert ax.lines[0].get_ydata()[-1] == text.endswith("+")


def test_a_large_sample_is_thinned_but_keeps_its_end():
    line = sb.plots.survival(sb.Sample(np.arange(1.0, 50_001))).lines[0]
    assert len(line.get_xdata()) < 2000
    assert line.get_xydata()[-1].tolist() == [50_000, 0]


@pytest.mark.parametrize(("plot", "level"), [("coverage", 0.95), ("power", 0.05)])
def test_performance_plots_show_the_nominal_level(plot, level):
    table = pd.DataFrame({"wald": [0.8, 0.9], "other": [0.9, 0.95]}, index=[5, 10])
    wald, other, nominal = getattr(sb.plots, plot)(table, mcse=table / 100).lines
    assert wald.get_color() == colour("wald") != other.get_color()
    assert wald.get_xydata().tolist() == [[5, 0.8], [10, 0.9]]
    assert list(nominal.get_ydata()) == [level, level]


def shaded(ax, t, height):
    return ax.collections[0].get_paths()[0].contains_point((t, height))


def test_the_shading_after_a_censored_time_leaves_out_those_censored():
    # Ten are seen alive at 1, but only one after it, whose lower limit is 0.025.
    ax = sb.plots.survival(sb.Sample([1] * 9 + [2], [0] * 10), method="beta-product")
    assert [shaded(ax, t, 0.1) for t in (0.5, 1.5)] == [False, True]


def test_late_entry_starts_the_curve_and_names_the_condition():
    sample = sb.Sample([3, 5, 6, 8, 9, 9, 10], entry=[2, 2, 2, 2, 2, 4, 5])
    ax = sb.plots.survival(sample)
    assert "given survival to 2" in ax.get_ylabel()
    assert ax.lines[0].get_xydata()[:3].tolist() == [[2, 1], [2, 1], [3, 0.8]]
    counts = {text.xy[0]: text.get_text() for text in ax.texts[1:]}
    assert [counts[t] for t in (2, 4, 6, 10)] == ["5", "4", "5", "1"]


def test_groups_with_different_starts_each_name_their_own():
    arms = {name: sb.Sample([7, 8], entry=[start] * 2) for name, start in [("a", 1), ("b", 4)]}
    legend = sb.plots.survival(sb.Sample.combine(arms)).get_legend().get_texts()
    assert [text.get_text() for text in legend] == [
        "a, given survival to 1",
        "b, given survival to 4",
    ]


@pytest.mark.parametrize("fitted", [lambda data: data, sb.turnbull])
def test_inspections_get_a_box_where_the_curve_is_unknown(fitted):
    ax = sb.plots.survival(fitted(sb.Inspections([1, 3, 5, 5], [2, 3, np.inf, np.inf])))
    (box,) = ax.patches
    assert_allclose(box.get_bbox().bounds, [1, 0.75, 1, 0.25])
    line = [[0, 1], [1, 1], [np.nan, 1], [2, 0.75], [3, 0.75], [3, 0.75], [3, 0.5], [5, 0.5]]
    assert_allclose(ax.lines[0].get_xydata(), line)
    assert not ax.texts
    assert [shaded(ax, 4, height) for height in (0.06, 0.07, 0.93, 0.94)] == [0, 1, 1, 0]


@pytest.mark.parametrize(("low", "high"), [(0, 0), (0, np.inf), (2, np.inf), (0, 1)])
def test_degenerate_inspections_draw(low, high):
    ax = sb.plots.survival(sb.Inspections([low], [high], ["only"]))
    ax.figure.canvas.draw()
    assert ax.lines[0].get_ydata()[-1] == np.isinf(high)


def test_the_numbers_at_risk_follow_ticks_and_limits_that_are_set_afterwards():
    _, ax = plt.subplots(layout="none", gridspec_kw={"bottom": 0.3})
    sb.plots.survival(sb.Sample.parse("2, 3+, 5, 6+, 9"), ax, method=None)

    def drawn():
        first, again = io.BytesIO(), io.BytesIO()
        for file in (first, again):
            ax.figure.savefig(file, format="raw")
        assert first.getvalue() == again.getvalue()
        return {text.xy[0]: text.get_text() for text in ax.texts[1:]}

    ax.set_xticks([-3, 0, 3, 7, 12])
    assert drawn() == {0: "5", 3: "4", 7: "1", 12: "0"}
    ax.set_xlim(1, 8)
    assert drawn() == {3: "4", 7: "1"}
    ax = pickle.loads(pickle.dumps(ax))
    ax.xaxis.set_major_locator(plt.MultipleLocator(4))
    assert drawn() == {4: "3", 8: "1"}
    ax.set_xticks([])
    assert drawn() == {}


def test_long_labels_beside_the_numbers_at_risk_are_wrapped_and_do_not_overlap():
    names = [f"Standard chemotherapy and radiotherapy, {dose} dose" for dose in ("low", "high")]
    ax = sb.plots.survival(sb.Sample([1, 2, 3, 4], group=names * 2), method=None)
    ax.figure.canvas.draw()
    labels = ax.texts[1:3]
    assert [text.get_text().replace("\n", " ") for text in labels] == names
    upper, lower = (text.get_window_extent() for text in labels)
    assert 0 <= lower.y0 < lower.y1 <= upper.y0 and min(upper.x0, lower.x0) >= 0


def test_chosen_colours_replace_a_methods_and_are_not_dealt_out_again():
    frame = pd.DataFrame({"wald": [1, 2], "mine": [2, 3], "other": [3, 4]})
    ax = sb.plots.lines(frame, colours={"wald": "black", "other": PALETTE[0]})
    assert [line.get_color() for line in ax.get_lines()] == ["black", PALETTE[1], PALETTE[0]]
