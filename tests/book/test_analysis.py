"""The report's numbers and sentences, without a notebook."""

import json

import IPython.display
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survbook as sb
from survbook.book import analysis, findings
from survbook.book.analysis import analyse, arms_of
from survbook.book.sections import Report


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(analysis, "DRAWS", 4000)


def summary_of(sample, horizon=None):
    summary = analyse(arms_of(sample), 0.95, 1, horizon)
    return json.loads(json.dumps(summary, allow_nan=False))


def words_of(sample):
    summary = summary_of(sample) | {"source": {"unit": "weeks"}}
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


@pytest.mark.parametrize("labels", [["a", "b"], ["b", "a"]])
def test_the_words_name_the_right_group(labels):
    short, long = labels
    words = words_of(sb.Sample([*range(1, 11), *range(21, 31)], group=np.repeat(labels, 10)))
    assert f"Failures come sooner in “{short}”" in words
    assert f"a subject in “{long}” lasts on average 4.5 weeks longer than one in “{short}”" in words


@pytest.mark.parametrize(("shape", "found"), [(2, "wear-out"), (0.5, "early failures")])
def test_the_direction_of_ageing(shape, found):
    sample = sb.Sample(stats.weibull_min(shape).ppf((np.arange(300) + 0.5) / 300))
    assert f"The test finds {found}" in words_of(sample)


def test_rounded_times_cast_doubt_on_ageing():
    months = np.ceil(stats.expon(scale=2).ppf((np.arange(500) + 0.5) / 500))
    assert "rises with age, though times so coarsely" in words_of(sb.Sample(months))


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
    assert findings.range_of(estimate) == "123.41 to 123.52"
    share = {"value": 0.9991, "low": 0.9987, "high": 0.9995}
    assert findings.range_of(share, percent=True) == "99.870% to 99.950%"


AWKWARD = {
    "one row": ([5], [1], None, "it takes at least 3 failures, and there is 1"),
    "no failures": ([1000] * 22, [0] * 22, None, f"{0.025 ** (1 / 22):.0%} to 100%)"),
    "groups without failures": ([1, 2], [0, 0], ["a", "b"], "cannot be compared: nothing failed"),
    "all at 0": ([0] * 4, [1] * 4, None, "every time is 0"),
    "all tied": ([3] * 5, [1] * 5, None, "all failures are at the largest time"),
    "failures at 0": ([0, 0, 2, 5, 9], [1] * 5, None, "The exponential alone can be fitted"),
    "a group of one": ([1, 2, 4, 7, 3], [1] * 5, list("aaaab"), "Ageing is not tested for “b”"),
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
    text = " ".join(output["text/plain"] for output in shown if isinstance(output, dict))
    assert expected in text
    assert not {"nan", "inf", "None"} & set(text.replace(".", " ").split())
