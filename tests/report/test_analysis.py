"""The report's numbers and sentences, without a notebook."""

import json
from pathlib import Path

import IPython.display
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survbook as sb
from survbook.report import analysis, findings, wording
from survbook.report.analysis import analyse, arms_of
from survbook.report.sections import Report

SOURCE = {"unit": "weeks", "columns": {"group": "arm"}, "cautions": []}


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(analysis, "DRAWS", 4000)


def summary_of(sample, horizon=None):
    summary = analyse(arms_of(sample), 0.95, 1, horizon)
    return json.loads(json.dumps(summary, allow_nan=False))


def words_of(sample):
    summary = summary_of(sample) | {"source": SOURCE}
    return " ".join(sum(findings.Findings(summary).topics().values(), [])).replace("\u00a0", " ")


def test_the_remission_trial_agrees_with_r():
    summary = summary_of(sb.datasets.remission())
    treated, placebo = summary["groups"]
    assert [summary[key] for key in ("format_version", "n", "failures", "horizon")] == [
        1,
        42,
        30,
        23,
    ]
    assert (treated["label"], treated["median"]["value"], treated["median"]["high"]) == (
        "6-MP",
        23,
        None,
    )
    assert treated["restricted_mean"]["value"] == pytest.approx(17.90924, rel=1e-6)
    assert summary["comparison"]["statistic"] == pytest.approx(16.79294, rel=1e-6)
    assert summary["comparison"]["difference"]["value"] == pytest.approx(
        17.90924 - 182 / 21, rel=1e-5
    )
    exponential = next(f for f in treated["fits"]["ranked"] if f["family"] == "exponential")
    assert exponential["b10"] == pytest.approx(-np.log(0.9) * 359 / 9)
    # Without censoring, the beta product interval is Clopper and Pearson's.
    at_10, exact = placebo["survival"][0], stats.binomtest(8, 21).proportion_ci()
    assert [at_10[key] for key in ("time", "low", "high")] == pytest.approx([10, *exact])
    aics = [one["aic"] for one in placebo["fits"]["ranked"]]
    assert len(aics) == 4 and aics == sorted(aics)


def test_row_order_changes_no_digit_and_the_unit_no_pvalue():
    trial = sb.datasets.aml()
    expected = summary_of(trial)
    assert summary_of(sb.Sample(trial.time[::-1], trial.event[::-1], trial.group[::-1])) == expected
    for unit in (1e-9, 1e9):
        scaled = summary_of(sb.Sample(trial.time * unit, trial.event, trial.group))
        assert scaled["comparison"]["pvalue"] == expected["comparison"]["pvalue"]
        for ours, theirs in zip(scaled["groups"], expected["groups"], strict=True):
            assert ours["ageing"]["pvalue"] == pytest.approx(theirs["ageing"]["pvalue"])
            assert ours["survival"][0]["time"] == pytest.approx(50 * unit)


@pytest.mark.parametrize("labels", [["new", "old"], ["old", "new"]])
def test_the_words_name_the_right_group(labels):
    short, long = labels
    words = words_of(sb.Sample([*range(1, 11), *range(21, 31)], group=np.repeat(labels, 10)))
    assert f"Failures come sooner in “{short}”" in words
    assert (
        f"“{long}” lasted an estimated 4.5 weeks longer on average than those in “{short}”" in words
    )
    assert "either group" not in words and "disagree" not in words


def test_a_difference_that_could_go_either_way_says_so_and_codes_get_their_column():
    words = words_of(sb.Sample([1, 4, 6, 2, 3, 7], group=[1, 1, 1, 2, 2, 2]))
    assert "The interval allows either group to be ahead." in words
    assert "The median lifetime in “arm = 1” is 4 weeks" in words


def test_without_a_median_the_share_quoted_rests_on_more_than_a_handful():
    sample = sb.Sample([5, *[25] * 18, 50], [1] + [0] * 19)
    assert "lasts beyond 20 weeks is estimated at 95%" in words_of(sample)


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, f"{path}/{key}") for key, item in value.items()))
    items = value if isinstance(value, list) else []
    return {path}.union(*(key_paths(item, f"{path}[]") for item in items)) - {f"{path}[]"}


def test_no_key_of_a_version_1_summary_is_lost():
    # Written by `survbook report` for R's veteran data. Never regenerate it.
    stored = json.loads(Path(__file__).with_name("summary-version-1.json").read_text("utf-8"))
    current = Report(None, 1, 0.95, None).summary
    assert stored["format_version"] == current["format_version"] == 1
    assert "/groups[]/fits/ranked[]/parameters/shape/low" in key_paths(stored)
    assert key_paths(stored) - key_paths(current) == set()
    bare = summary_of(sb.Sample([1]))
    assert {"/comparison", "/groups[]/fits", "/groups[]/ageing"} == {
        path.removesuffix("/unavailable") for path in key_paths(bare) if "unavailable" in path
    }


@pytest.mark.parametrize(("shape", "found"), [(2, "wear-out"), (0.5, "early failures")])
def test_the_direction_of_ageing(shape, found):
    sample = sb.Sample(stats.weibull_min(shape).ppf((np.arange(300) + 0.5) / 300))
    assert f"The test finds {found}" in words_of(sample)


def test_rounded_times_cast_doubt_on_ageing():
    months = np.ceil(stats.expon(scale=2).ppf((np.arange(500) + 0.5) / 500))
    assert "rises over time, though times so coarsely" in words_of(sb.Sample(months))


def test_a_short_lived_group_of_one_does_not_set_the_horizon():
    sample = sb.Sample([1, 2, 3, 4, 5, 6, 2.5], [1] * 6 + [0], list("aaaaaab"))
    summary = summary_of(sample)
    assert summary["horizon"] == 6
    assert [group["restricted_mean"]["value"] for group in summary["groups"]] == [3.5, None]
    assert summary["comparison"]["difference"]["value"] is None
    assert summary_of(sample, horizon=2)["groups"][1]["restricted_mean"]["value"] == 2


def test_large_groups_are_tested_on_a_subset_and_estimated_in_full(monkeypatch):
    monkeypatch.setattr(analysis, "MOST_TESTED", 50)
    (group,) = summary_of(sb.Sample(np.arange(1, 1001)))["groups"]
    assert (group["fits"]["n_tested"], group["ageing"]["n_tested"]) == (50, 50)
    exponential = next(f for f in group["fits"]["ranked"] if f["family"] == "exponential")
    assert exponential["parameters"]["scale"]["value"] == pytest.approx(500.5)


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        ([2, 2, 5, 7], 1),
        ([0.3, 0.3, 0.1 + 0.5, 1.5], 0.3),
        ([2, 5, 7], None),
        ([1, 1, np.pi], None),
    ],
)
def test_ties_show_the_unit_of_rounding(times, unit):
    assert summary_of(sb.Sample(times))["groups"][0]["fits"]["resolution"] == pytest.approx(unit)


def test_at_most_fifty_groups_in_natural_order():
    labels = [f"Site {i}" for i in range(1, 52)]
    assert list(arms_of(sb.Sample(np.ones(50), group=labels[49::-1]))) == labels[:50]
    with pytest.raises(ValueError, match="51 groups.*at most 50"):
        arms_of(sb.Sample(np.ones(51), group=labels))


def test_a_narrow_interval_gets_the_figures_that_it_needs():
    estimate = {"value": 123.4567, "low": 123.41, "high": 123.52}
    assert wording.range_of(estimate) == "123.41 to 123.52"
    share = {"value": 0.9991, "low": 0.9987, "high": 0.9995}
    assert wording.range_of(share, percent=True) == "99.870% to 99.950%"


def test_only_none_and_all_are_shown_as_0_and_100_per_cent():
    assert wording.range_of({"low": 0.003, "high": 0.9996}, percent=True) == "0.3% to 99.96%"
    assert wording.range_of({"low": 0.0, "high": 0.063}, percent=True) == "0% to 6.3%"


AWKWARD = {
    "one row": ([5], [1], None, "it takes at least 3 failures, and there is 1"),
    "no failures": ([1000] * 22, [0] * 22, None, f"{0.025 ** (1 / 22):.0%} to 100%)"),
    "groups without failures": ([1, 2], [0, 0], ["a", "b"], "cannot be compared: nothing failed"),
    "all at 0": ([0] * 4, [1] * 4, None, "every time is 0"),
    "all tied": ([3] * 5, [1] * 5, None, "all failures are at the largest time"),
    "failures at 0": ([0, 0, 2, 5, 9], [1] * 5, None, "The exponential alone can be fitted"),
    "a group of one": ([1, 2, 4, 7, 3], [1] * 5, list("aaaab"), "not tested for “group\xa0=\xa0b”"),
    "past the data": ([1, 2, 3, *[4] * 20], [1] * 3 + [0] * 20, None, "* lie beyond the data"),
    "a caution": ([1, 2, 999], [1, 1, 0], None, "is 999 in row 4, far above"),
    "codes": ([1, 2, 4, 7], [1] * 4, ["$$"] * 3 + ["^"], "in “group\xa0=\xa0$$” is 2"),
    "many groups": (range(1, 10), [1] * 9, list("aaabcdefg"), "reached in 7 of the 7 groups"),
    "labels": ([1, 2, 4, 7], [1] * 4, ["$x^$"] * 3 + ["治疗\u202e"], "Group 2 is “治疗\ufffd”"),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", AWKWARD)
def test_every_section_appears_or_says_why_not(name, tmp_path, monkeypatch):
    time, event, group, expected = AWKWARD[name]
    columns = {"time": time, "event": event} | ({"group": group} if group else {})
    pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
    shown = []
    monkeypatch.setattr(IPython.display, "display", lambda output, **_: shown.append(output))
    report = Report(tmp_path / "data.csv", 1, 0.95, None)
    for section in ("reading", "findings", "curves", "averages", "comparison", "fits", "ageing"):
        before = len(shown)
        getattr(report, section)()
        assert len(shown) > before, section
    html = "".join(output["text/html"] for output in shown if isinstance(output, dict))
    text = " ".join(output["text/plain"] for output in shown if isinstance(output, dict))
    assert expected in html
    assert not {"nan", "inf", "None"} & set(text.replace(".", " ").split())
