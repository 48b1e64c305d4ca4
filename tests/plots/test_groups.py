import numpy as np
import pytest
from numpy.testing import assert_allclose

import survbook as sb


def two(first, second):
    return sb.Sample.combine({"$a$": sb.Sample.parse(first), "_b": sb.Sample.parse(second)})


def marks(ax, marker):
    return [tuple(line.get_xydata()[0]) for line in ax.lines if line.get_marker() == marker]


def test_cumulative_hazards_run_from_the_first_failure_until_the_curve_is_zero():
    ax = sb.plots.proportional_hazards(two("1 2 3 4", "1+ 2 5+"))
    assert_allclose(ax.lines[0].get_xydata().T, [[1, 2, 3, 4], np.log([4 / 3, 2, 4, 4])])
    assert_allclose(ax.lines[1].get_xydata().T, [[2, 5], np.log([2, 2])])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"\$a\$", "\u200b_b"]


@pytest.mark.parametrize("first", ["1 2 3", "1"])
def test_a_group_with_no_failure_is_named(first):
    ax = sb.plots.proportional_hazards(two(first, "1+ 2+"))
    ax.figure.canvas.draw()
    assert "nothing to plot" in ax.get_legend().get_texts()[1].get_text()


def test_forest_draws_infinite_ends_as_arrows():
    sample = two("2 3 5 8 10+", "4+ 7+ 10+ 10+ 10+")
    ratios = {m: sb.hazard_ratio(sample, method=m) for m in ["mid-p", "wald"]}
    ax = sb.plots.forest(ratios | {"$aml$": sb.hazard_ratio(sb.datasets.aml())})
    ax.figure.canvas.draw()
    left, right = ax.get_xlim()
    assert ax.get_xscale() == "log" and ax.get_yticklabels()[2].get_text() == r"\$aml\$"
    assert (marks(ax, "<"), marks(ax, ">")) == ([(left, 1)], [(right, 0), (right, 1)])
    assert_allclose(marks(ax, "o"), [(2.5137, 2)], rtol=1e-4)
    assert_allclose(ax.lines[0].get_xdata(), [1.1338, right], rtol=1e-4)
    assert ax.lines[-1].get_xdata() == [1, 1]


def test_forest_takes_differences_pairs_and_batches():
    gain = sb.survival_difference(sb.datasets.aml(), 20)
    ax = sb.plots.forest({"ours": gain, "theirs": (0.1, (-np.inf, 0.3))}, confidence_level=0.8)
    assert_allclose(ax.lines[0].get_xdata(), gain.confidence_interval(0.8))
    assert ax.get_xscale() == "linear" and len(marks(ax, "<")) == 1
    ax = sb.plots.forest(sb.survival_difference(sb.datasets.aml(), [10, 20]))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["at 10", "at 20"]
    batch = sb.Sample([[1, 2, 3, 4]] * 2, [[1, 1, 1, 1], [0, 0, 0, 0]], [*"abab"])
    ax = sb.plots.forest(sb.hazard_ratio(batch))
    assert [text.get_text() for text in ax.texts] == ["no interval"]
    assert len(ax.get_yticks()) == 2


def test_refusals():
    aml = sb.datasets.aml()
    for estimates, cause in [
        ({}, "at least one"),
        ({"a": 3}, "forest takes"),
        ({"a": sb.hazard_ratio(aml), "b": sb.survival_difference(aml, 9)}, "share an axis"),
    ]:
        with pytest.raises(ValueError, match=cause):
            sb.plots.forest(estimates)
    with pytest.raises(ValueError, match="two groups"):
        sb.plots.proportional_hazards(sb.Sample([1, 2], group=[0, 0]))
    with pytest.raises(ValueError, match="proportional_hazards.*late entry"):
        sb.plots.proportional_hazards(sb.Sample([2, 3], group=[0, 1], entry=[1, 0]))


def test_a_forest_has_room_for_open_and_for_enormous_intervals():
    left, right = sb.plots.forest((np.inf, (1.1, np.inf)), log=True, reference=1).get_xlim()
    assert left < 0.5 and right > 2
    ax = sb.plots.forest((1, (1e-300, 1e300)), log=True)
    ax.figure.canvas.draw()
    assert len(marks(ax, "<")) == len(marks(ax, ">")) == 1


def printed(ax):
    """Each row's label and cells, once the figure is known to hold them with no overlap."""
    ax.figure.canvas.draw()
    labels = ax.get_yticklabels()
    cells = [text for text in ax.texts if text.get_text() and hasattr(text, "xy")]
    boxes = [text.get_window_extent() for text in labels + cells]
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    cells = [text for text in cells if text.get_weight() != "bold"]
    return {
        label.get_text().strip(): [text.get_text() for text in cells if text.xy[1] == y]
        for y, label in enumerate(labels)
    }


def test_a_models_terms_with_their_counts_and_the_ratios_that_r_gives():
    ax = sb.plots.forest(sb.cox(sb.datasets.veterans(), "celltype + karno", method="wald"))
    rows = printed(ax)
    assert (rows["celltype"], rows["adeno"]) == ([], ["27", "26", "reference"])
    assert rows["squamous"] == ["35", "31", "0.31 (0.18 to 0.56)", "< 0.001"]
    assert rows["karno"] == ["137", "128", "0.97 (0.96 to 0.98)", "< 0.001"]
    assert (ax.get_xscale(), ax.get_xlabel(), len(marks(ax, "o"))) == ("log", "Hazard ratio", 4)


def test_subgroups_with_their_interaction_an_open_end_and_an_empty_row():
    trial = sb.datasets.ovarian()
    age = np.select([trial.covariates["age"] < 50, trial.time < 100], ["$young$", "one"], "old")
    trial = sb.Sample(trial.time, trial.event, trial.group, covariates={"age": age})
    found = sb.subgroups(trial, "age")
    ax = sb.plots.forest(found, confidence_level=0.9)
    rows = printed(ax)
    assert float(*rows["age"]) == pytest.approx(found.interactions["age"].pvalue, abs=0.005)
    assert rows["one"] == ["1", "1"] and rows["All"][:2] == ["26", "12"]
    assert rows[r"\$young\$"][2].endswith(" to ∞)")
    assert ax.get_xlabel() == "Hazard ratio, 1 over 2"


def test_columns_for_plain_results_are_printed_only_if_asked_for():
    results = {"gain": (-0.0123, (-np.inf, 250.4))}
    assert not sb.plots.forest(results).texts
    assert printed(sb.plots.forest(results, columns=True)) == {"gain": ["−0.012 (−∞ to 250)"]}
