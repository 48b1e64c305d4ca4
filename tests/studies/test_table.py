"""A value keeps its own Monte Carlo error, whatever is done to its table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbook as sb

# Each error is a hundredth of its value, so a value that met another's error would show.
VALUES = {(5, "b", 1): 4.0, (5, "b", 2): 3.0, (5, "a", 1): 8.0, (5, "a", 2): np.nan}
VALUES |= {(2, "b", 1): 3.0, (2, "b", 2): 9.0, (2, "a", 1): 6.0, (2, "a", 2): 7.0}
TABLE = sb.Table(
    ("n", "method", "t"), {key: (x, x / 100) for key, x in VALUES.items()}, frozenset(["n"])
)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (TABLE.select(t=1), [[4, 8], [3, 6]]),
        (TABLE.select(t=1, method=["a", "b"]), [[8, 4], [6, 3]]),
        (TABLE.select(n=2).pivot("method"), [[3, 6], [9, 7]]),
        (TABLE.pivot(["t", "n"]), [[4, 3, 3, 9], [8, 6, np.nan, 7]]),
        (TABLE.pivot("t", rows="method"), [[4, 3], [3, 9], [8, np.nan], [6, 7]]),
        (TABLE.pivot("t").select(t=2, n=2), [[9], [7]]),
        (TABLE.where(lambda t, n: t < n).select(n=2), [[3], [6]]),
        (TABLE.min(["n", "method"]), [[3, 8], [3, 6]]),
        (TABLE.max("method"), [[9], [8]]),
        (TABLE.select(n=5, method="a").max("t"), [[8], [np.nan]]),
        (TABLE.rename(t="time").relabel(n="n = {}").select(n="n = 2", time=2), [[9], [7]]),
        (sb.Table.combine({"low": TABLE.min("n"), "high": TABLE.max("n")}), [[3, 8], [3, 9]]),
        (TABLE.select(n=[2], t=1) | TABLE.select(n=[5], t=1).pivot("n"), [[3, 6], [4, 8]]),
        (sb.Table.of(TABLE.wide(), TABLE.wide("mcse")).select(n=2), [[3, 9], [6, 7]]),
    ],
)
def test_errors_follow_their_values(table, expected):
    assert_allclose(table.wide(), expected)
    assert_allclose(table.wide("mcse"), np.divide(expected, 100))


def test_errors_add_in_squares_only_over_separate_samples():
    over_designs = TABLE.mean(["method", "t"]).select(method="b", t=1).to_frame()
    assert_allclose(over_designs.iloc[0], [3.5, 0.05 / 2])
    over_times = TABLE.mean(["n", "method"]).select(n=5, method="b").to_frame()
    assert_allclose(over_times.iloc[0], [3.5, 0.07 / 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TABLE.select(size=5), "unknown axis 'size'; choose from 'n', 'method', 't'"),
        (lambda: TABLE.select(n=[5, 7]), r"the axis n has no 7; it has \[5, 2\]"),
        (lambda: TABLE.min("k"), "unknown axis 'k'"),
        (lambda: TABLE.rename(t="n"), "two axes share a name"),
        (lambda: TABLE.relabel(method={"a": "b"}), "would be lost"),
        (lambda: TABLE | TABLE.select(n=[2]), "both tables have a value"),
        (lambda: TABLE | TABLE.select(n=2), "cannot be joined"),
        (lambda: float(TABLE), "has 8 values"),
        (lambda: sb.Table.of(pd.Series([1, 2], ["a", "a"])), "share the labels"),
        (lambda: sb.grid(dict, n=[]), "the axis n is empty"),
        (lambda: sb.Grid(["n", "k"], {1: 2}), "one label for each"),
        (lambda: sb.grid(lambda n: [n, n], n=[1]).table(), "along="),
        (lambda: sb.grid(lambda n: [n, n], n=[1]).table(along={"t": [1]}), "1 labels of t"),
        (lambda: sb.grid(lambda n: {"a": {"b": n}}, n=[1]).table(), "2 levels of names"),
        (lambda: sb.censored_design(5, stats.expon(), "Type 1", 0.2), "unknown censoring"),
        (lambda: sb.censored_design(5, stats.expon(), "uniform", 1), "share must be"),
        (lambda: sb.censored_design(5, stats.geom(0.5), "Type I", 0.4), "jumps to"),
        (lambda: sb.plots.panels(TABLE, "t", "method"), "give each axis one role"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_grid_has_axes_constants_and_gaps():
    def power(base, exponent, shift):
        return base**exponent + shift if base > 1 else None

    found = sb.grid(power, base=np.arange(1, 4), exponent={"square": 2}, shift=1)
    assert found.axes == ("base", "exponent")
    assert found == {(2, "square"): 5, (3, "square"): 10}
    table = found.map(lambda x, base: {"both": [x, base]}).table(along={"which": ["x", "base"]})
    assert table.axes == ("base", "exponent", "quantity", "which")
    assert table.wide().to_numpy().tolist() == [[5, 2], [10, 3]]
    assert table.wide("mcse").isna().all(axis=None)


@pytest.mark.parametrize("kind", ["proportional", "exponential", "uniform", "Type I", "Type II"])
def test_a_design_is_censored_to_its_share(kind):
    batch = sb.censored_design(10, stats.lognorm(0.7, scale=30), kind, 0.3).draw(20_000, rng=1)
    assert abs(1 - batch.event.mean() - 0.3) < 4 * np.sqrt(0.3 * 0.7 / batch.event.size)


def test_a_study_of_a_grid_is_a_table_of_binomial_means():
    def alive(batch, n):
        count = (batch.time[..., None] > [1, 2]).sum(axis=1)
        return {"alive": {"count": count, "share": count / n}}

    designs = sb.grid(sb.Design, n=[4, 9], lifetime=stats.expon())
    table = sb.simulate(designs, alive, 4000, 1, along={"t": [1, 2]}).table("who", "measure")
    assert table.axes == ("n", "who", "measure", "t")
    for row in table.select(measure="share").to_frame().itertuples():
        s = np.exp(-row.t)
        error = np.sqrt(s * (1 - s) / row.n / 4000)
        assert abs(row.value - s) < 4 * error
        assert row.mcse == pytest.approx(error, rel=0.06)


def test_a_grid_draws_what_the_same_labels_always_drew():
    def total(batch):
        return {"V": batch.exposure}

    designs = sb.grid(sb.Design, n=[3], lifetime={"unit": stats.expon()})
    plain = sb.simulate({(3, "unit"): sb.Design(3, stats.expon())}, total, 50, 1)
    assert plain.table().axes == ("design", "quantity")
    assert float(sb.simulate(designs, total, 50, 1).table()) == plain.wide().iloc[0, 0]


def test_panels_draw_each_value_with_its_band_and_one_colour_for_a_line():
    some = TABLE.where(lambda n, method: (n, method) != (5, "b")).relabel(method={"a": "$a$"})
    (axes,) = sb.plots.panels(some, "t", "method", columns="n")
    assert [ax.get_title() for ax in axes] == ["n = 5", "n = 2"]
    assert [line.get_ydata().tolist() for line in axes[1].lines] == [[6, 7], [3, 9]]
    assert axes[0].lines[0].get_color() == axes[1].lines[0].get_color()
    band = axes[1].collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose([band.min(), band.max()], [6 - 1.96 * 0.06, 7 + 1.96 * 0.07], rtol=1e-5)
    assert [text.get_text() for text in axes[0].figure.legends[0].texts] == [r"\$a\$", "b"]


def test_a_label_stays_text_in_a_notebook():
    assert "&lt;b&gt;" in TABLE.relabel(method={"a": "<b>"})._repr_html_()


def test_a_list_of_distributions_or_functions_has_the_same_labels_in_every_run():
    def study():
        lives, kinds = [stats.expon(), stats.weibull_min(2)], [stats.uniform, sb.TypeI]
        designs = sb.grid(sb.censored_design, n=3, lifetime=lives, censoring=kinds, share=0.2)
        return sb.simulate(designs, lambda s: {"total": s.exposure}, 5, rng=1).table()

    table = study()
    assert table.labels("lifetime") == ["expon()", "weibull_min(2)"]
    assert table.labels("censoring") == ["uniform", "TypeI"]
    assert table.cells == study().cells
    assert sb.grid(lambda sizes: sum(sizes), sizes=[[1, 2], [4]]) == {"[1, 2]": 3, "[4]": 4}
    with pytest.raises(ValueError, match="two values of life share a label"):
        sb.grid(dict, life=[stats.expon().sf, stats.expon(2).sf])


def test_panels_keep_labels_as_text_and_refuse_what_is_no_table():
    ax = sb.plots.panels(TABLE.relabel(n=r"$\frac{}$"), "n", "method", columns="t")[0, 0]
    ax.figure.canvas.draw()
    assert ax.get_xticklabels()[0].get_text() == r"\$\frac5\$"
    for nothing in (TABLE.where(lambda n: n > 5), TABLE.wide()):
        with pytest.raises(ValueError, match="a Table with at least one value"):
            sb.plots.panels(nothing, "n", "method", columns="t")
    with pytest.raises(ValueError, match="at least one table"):
        sb.Table.combine({})
