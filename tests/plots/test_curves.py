import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survbook as sb
from survbook.plots.style import colour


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
