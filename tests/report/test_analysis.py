"""The report's numbers and sentences, without a notebook."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import survbook as sb
from survbook.report import models, wording
from survbook.report.analysis import analyse
from survbook.report.cautions import Cautions
from survbook.report.comparison import two_groups
from survbook.report.findings import Findings
from survbook.report.methods import REFERENCES, Methods
from survbook.report.parts import reworded
from survbook.report.query import Query
from survbook.report.sections import Report
from survbook.report.settings import Settings
from survbook.report.tables import Tables

SOURCE = {"unit": "weeks", "columns": {"group": "arm"}, "cautions": []}
THREE_OF_TEN = sb.Sample([410, 690, 880, *[1000] * 7], [1] * 3 + [0] * 7)
NONE_OF_22 = sb.Sample([1000] * 22, [0] * 22)


#: A test often asks for the numbers, the words and the cautions of one analysis.
ANALYSED = {}


def summary_of(sample, **asked):
    if (key := (sample, repr(asked))) not in ANALYSED:
        summary = analyse(Query.of(sample, Settings.of(seed=1, **asked))) | {"source": SOURCE}
        ANALYSED[key] = json.dumps(summary, allow_nan=False)
    return json.loads(ANALYSED[key])


def words_of(sample, **asked):
    topics = Findings(summary_of(sample, **asked)).topics()
    return " ".join(sum(topics.values(), [])).replace("\u00a0", " ")


def cautions_of(sample, **asked):
    return " ".join(Cautions(summary_of(sample, **asked)).all())


def times_of(sample, **asked):
    return [[at["time"] for at in g["survival"]] for g in summary_of(sample, **asked)["groups"]]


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
    at_10, exact = placebo["survival"][1], stats.binomtest(8, 21).proportion_ci()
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
            assert ours["survival"][0]["time"] == pytest.approx(10 * unit)


@pytest.mark.parametrize("labels", [["new", "old"], ["old", "new"]])
def test_the_words_name_the_right_group(labels):
    short, long = labels
    words = words_of(sb.Sample([*range(1, 11), *range(21, 31)], group=np.repeat(labels, 10)))
    assert f"The risk of failing is {'higher' if short == 'new' else 'lower'} in “new”" in words
    assert (
        f"“{long}” lasted an estimated 4.5 weeks longer on average than those in “{short}”" in words
    )
    assert "either group" not in words


def test_a_difference_that_could_go_either_way_says_so_and_codes_get_their_column():
    words = words_of(sb.Sample([1, 4, 6, 2, 3, 7], group=[1, 1, 1, 2, 2, 2]))
    assert "That interval allows either group to be ahead." in words
    assert "The median lifetime in “arm = 1” is 4 weeks" in words


def test_without_a_median_the_share_quoted_rests_on_more_than_a_handful():
    sample = sb.Sample([5, *[25] * 18, 50], [1] + [0] * 19)
    assert "An estimated 95% last beyond 25 weeks" in words_of(sample)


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
    assert {"/comparison", "/groups[]/fits", "/groups[]/ageing"} <= {
        path.removesuffix("/unavailable") for path in key_paths(bare) if "unavailable" in path
    }


@pytest.mark.parametrize(("shape", "found"), [(2, "wear-out"), (0.5, "early failures")])
def test_the_direction_of_ageing(shape, found):
    sample = sb.Sample(stats.weibull_min(shape).ppf((np.arange(300) + 0.5) / 300))
    assert f"survivors finds {found}" in words_of(sample)


def test_rounding_is_not_taken_for_ageing():
    months = sb.Sample(np.ceil(stats.expon(scale=2).ppf((np.arange(500) + 0.5) / 500)))
    ageing = summary_of(months)["groups"][0]["ageing"]
    assert (ageing["resolution"], ageing["direction"]) == (1, None)
    with pytest.warns(UserWarning, match="resolution=1"):
        assert sb.mrl_test(months, "two-sided").pvalue < 0.05


def test_a_short_lived_group_of_one_does_not_set_the_horizon():
    sample = sb.Sample([1, 2, 3, 4, 5, 6, 2.5], [1] * 6 + [0], list("aaaaaab"))
    summary = summary_of(sample)
    assert summary["horizon"] == 6
    assert [group["restricted_mean"]["value"] for group in summary["groups"]] == [3.5, None]
    assert summary["comparison"]["difference"]["value"] is None
    assert summary_of(sample, horizon=2)["groups"][1]["restricted_mean"]["value"] == 2


def test_large_groups_are_tested_on_a_subset_and_estimated_in_full(monkeypatch):
    monkeypatch.setattr(models, "MOST_TESTED", 50)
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
    query = Query.of(sb.Sample(np.ones(50), group=labels[49::-1]), Settings())
    assert [arm.label for arm in query.arms] == labels[:50]
    with pytest.raises(ValueError, match="51 groups.*at most 50"):
        Query.of(sb.Sample(np.ones(51), group=labels), Settings())


def test_a_narrow_interval_gets_the_figures_that_it_needs():
    estimate = {"value": 123.4567, "low": 123.41, "high": 123.52}
    assert wording.range_of(estimate) == "123.41 to 123.52"
    share = {"value": 0.9991, "low": 0.9987, "high": 0.9995}
    assert wording.range_of(share, percent=True) == "99.870% to 99.950%"


def test_only_none_and_all_are_shown_as_0_and_100_per_cent():
    assert wording.range_of({"low": 0.003, "high": 0.9996}, percent=True) == "0.3% to 99.96%"
    assert wording.range_of({"low": 0.0, "high": 0.063}, percent=True) == "0% to 6.3%"


def test_survival_is_given_where_both_arms_are_followed_and_at_a_closing_time():
    assert times_of(sb.datasets.aml()) == [[10, 20, 30, 40]] * 2
    assert times_of(sb.datasets.aml(), at="12, 6") == [[6, 12]] * 2
    closed_early = sb.Sample([410, 690, *[937] * 8], [1, 1] + [0] * 8)
    assert times_of(closed_early) == [[200, 400, 600, 800, 937]]
    low, high = stats.binomtest(7, 10).proportion_ci()
    assert f"70% last beyond 1,000 weeks (95% interval: {low:.0%} to {high:.0%})" in words_of(
        THREE_OF_TEN
    )


def test_two_groups_lead_with_the_hazard_ratio_and_name_the_log_rank_test():
    # The estimate is that of R's coxph(ties="exact").
    words = words_of(sb.datasets.aml())
    assert words.startswith(
        "The hazard ratio of “control” to “maintained” is 2.51 "
        "(95% interval: 0.915 to 7.47; p = 0.074)."
    )
    assert "The log-rank test gives p = 0.0" in words and not cautions_of(sb.datasets.aml())
    turned = summary_of(sb.datasets.aml(), groups="maintained,control", confidence_level=0.9)
    ratio = turned["pair"]["hazard_ratio"]
    assert ratio["value"] == pytest.approx(1 / 2.5137, rel=1e-4)
    assert ratio["high"] < 1 and ratio["pvalue"] < 0.1
    # Version 1's difference stays in the order of "groups".
    gain = turned["pair"]["restricted_mean"]
    assert turned["comparison"]["difference"] == {
        "value": -gain["value"],
        "low": -gain["high"],
        "high": -gain["low"],
    }
    assert gain["value"] > 0


def test_groups_chooses_a_pair_among_several_even_if_a_label_holds_a_comma():
    sample = sb.Sample(np.arange(1, 19), group=["a, low", "a, high", "placebo"] * 6)
    assert summary_of(sample)["pair"] is None and "--groups" in words_of(sample)
    for written in (
        ["placebo", "a, low"],
        "placebo,a, low",
        "placebo a, low",
        "['placebo', 'a, low']",
    ):
        assert summary_of(sample, groups=written)["pair"]["groups"] == ["placebo", "a, low"]


def test_curves_that_cross_are_warned_of():
    early_or_late, middling = [1, 2, 3, 4, 5, 30, 31, 32, 33, 34], range(10, 20)
    sample = sb.Sample([*early_or_late, *middling], group=np.repeat(["surgery", "drug"], 10))
    assert "cross near 14 weeks: “drug” does better before, and “surgery”" in cautions_of(sample)
    assert "But the curves cross" in words_of(sample)
    assert "the measure that you planned" in cautions_of(sample)


def test_large_groups_that_are_alike_do_not_cross():
    times = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)
    # The gap reaches 0.02, or four standard errors, on each side.
    wobbly = stats.expon.isf(np.exp(-times) + 0.02 * np.sin(2 * np.pi * np.exp(-times)))
    sample = sb.Sample(np.append(times, wobbly), group=np.repeat([0, 1], 20_000))
    assert two_groups(Query.of(sample, Settings()), [], None)["crossing"] is None


def test_a_group_without_failures_keeps_one_limit_of_the_ratio():
    parts = {"new": "4+ 7+ 10+ 10+ 10+", "control": "2 3 5 8 10+"}
    sample = sb.Sample.combine({label: sb.Sample.parse(text) for label, text in parts.items()})
    assert "is infinite (95% interval: 0.833 or more; p = 0.076)" in words_of(sample)
    assert "Quote its finite limit" in cautions_of(sample)


def test_a_whole_group_that_fails_first_gets_the_full_p_limit():
    sample = sb.Sample(np.arange(1, 11), group=np.repeat(["a", "b"], 5))
    ratio = summary_of(sample)["pair"]["hazard_ratio"]
    limit = optimize.brentq(lambda h: np.prod([r / (r + 5 / h) for r in range(1, 6)]) - 0.025, 1, 9)
    assert ratio["low"] == ratio["full_p"]["low"] == pytest.approx(limit)
    assert "Quote its finite limit" in cautions_of(sample) and "method=" not in cautions_of(sample)


def test_the_report_says_when_ties_are_too_heavy_for_efrons_rule_as_well():
    counts = [72, 8, 34, 20, 26]
    columns = [1, 2, 1, 2, 2], [1, 1, 1, 1, 0], [*"aabbb"]
    said = cautions_of(sb.Sample(*(np.repeat(column, counts) for column in columns)))
    assert "odds of failing" in said and "pull that too near 1" in said and "method=" not in said


def test_fits_carry_adjusted_intervals_and_a_tie_is_not_ranked():
    # The limits are those of an independent implementation, as in tests/models/test_profile.py.
    sample = sb.Sample.parse("12 25 31 47" + " 47+" * 6)
    weibull = models.fits_of(summary_of(sample)["groups"][0])["weibull"]
    found = [weibull["parameters"]["shape"], weibull["b10_interval"], weibull["median_interval"]]
    limits = [one[end] for one in found for end in ("low", "high")]
    assert limits == pytest.approx([0.3372, 3.3208, 0.65461, 40.102, 32.757, 595.5], rel=1e-4)
    words = words_of(sample)
    assert "cannot tell the Weibull from the lognormal, log-logistic or exponential" in words
    assert "first" not in words and "best" not in words


def test_a_family_that_the_data_reject_is_not_quoted():
    quantiles = (np.arange(300) + 0.5) / 300
    assert "Under the lognormal" in words_of(sb.Sample(stats.lognorm(1).ppf(quantiles)))
    two_humps = sb.Sample(np.append(1 + quantiles, 20 + quantiles))
    assert "Quote the curve, and not a fit" in words_of(two_humps)


def test_no_failures_give_a_bound_that_is_rounded_down():
    b10 = 1000 * 22 * np.log(0.9) / np.log(0.05)
    words = words_of(NONE_OF_22)
    assert f"at least {0.05 ** (1 / 22):.0%} last beyond 1,000 weeks" in words
    assert f"is at least {int(b10)} weeks" in words and "--shape" in words
    *_, known = Tables(summary_of(NONE_OF_22)).fits()
    assert known.text().set_index("Shape").loc["1", "B10 at least"] == "773" != f"{b10:.0f}"
    words = words_of(NONE_OF_22, shape=2)
    assert f"is at least {int(np.sqrt(1000 * b10))} weeks" in words and "--shape" not in words


def test_late_entry_leaves_the_keys_for_a_whole_life_empty():
    sample = sb.datasets.channing_men()
    (group,) = summary_of(sample)["groups"]
    assert (group["survival"], group["median"]["value"]) == ([], None)
    assert [curve["start"] for curve in group["conditional"]] == [751, 821]
    assert {one["interval_method"] for one in group["fits"]["ranked"]} == {"likelihood-ratio"}
    assert "Among those who reach 821 weeks" in words_of(sample)
    assert "The curve shown starts at 821 weeks" in cautions_of(sample)
    assert "Among those who reach 900 weeks" in words_of(sample, given=900)
    assert not cautions_of(sample, given=900)


def test_survival_with_late_entry_is_rs():
    time = [3, 5, 6, 8, 6, 9, 4, 10, 12, 11]
    sample = sb.Sample(time, [1, 0, 1, 1, 1, 0, 1, 1, 0, 1], entry=[0, 0, 0, 1, 2, 3, 3, 6, 7, 8])
    rows = summary_of(sample, at=[3, 4, 8])["groups"][0]["survival"]
    assert [at["value"] for at in rows] == pytest.approx([4 / 5, 2 / 3, 1 / 4])
    assert [at["at_risk"] for at in rows] == [5, 6, 4]


def test_inspections_get_the_share_found_sound_and_the_sign_tests_median():
    (group,) = summary_of(sb.datasets.cracks())["groups"]
    last, exact = group["survival"][-1], stats.binomtest(73, 167).proportion_ci()
    assert [last[key] for key in ("time", "value", "low", "high")] == pytest.approx(
        [1932, 73 / 167, *exact]
    )
    assert group["median"]["between"] == [1592, 1932]
    seen = np.arange(1.0, 21)
    median = summary_of(sb.Inspections(seen, seen))["groups"][0]["median"]
    assert (median["low"], median["high"]) == stats.quantile_test(seen).confidence_interval()


@pytest.mark.parametrize(
    ("sample", "asked", "said"),
    [
        (THREE_OF_TEN, {"at": 2000}, "no estimate for survival at 2,000"),
        (THREE_OF_TEN, {"horizon": 2000}, "no estimate for the restricted mean to 2,000"),
        (THREE_OF_TEN, {"shape": 9}, "contradict the assumed shape of 9"),
        (sb.Sample.parse("210 390 600" + " 605+" * 7), {}, "the survivors the same time, 600"),
        (sb.datasets.channing_men(), {"at": [800, 900]}, "omits survival at 800"),
        (sb.Sample([1, 8, 9], entry=[0, 5, 5]), {"given": 2}, "starts at the next entry, 5"),
        (sb.Sample([4, 5, 6, 7, 8, 9], group=list("abc") * 2), {"given": 1}, "can be too small"),
        (sb.Inspections([0, 1, 2, 3], [1, 2, 3, np.inf]), {}, "much too narrow"),
        (
            sb.Sample([1] * 30 + [2] * 10 + [1] * 8 + [2] * 32, group=np.repeat([0, 1], 40)),
            {},
            "Efron's",
        ),
    ],
)
def test_what_would_mislead_is_warned_of(sample, asked, said):
    assert said in cautions_of(sample, **asked)


@pytest.mark.parametrize(
    ("sample", "asked", "cause"),
    [
        (THREE_OF_TEN, {"at": "1,000"}, "one time or two"),
        (THREE_OF_TEN, {"at": ["500", "12,500"]}, "one time or two"),
        (THREE_OF_TEN, {"at": "soon"}, "--at"),
        (THREE_OF_TEN, {"confidence_level": "95"}, "--confidence-level"),
        (THREE_OF_TEN, {"confidence_level": 0.05}, "--confidence-level.*0.95"),
        (THREE_OF_TEN, {"shape": 0}, "--shape"),
        (THREE_OF_TEN, {"groups": "a,b"}, "have only one"),
        (THREE_OF_TEN, {"given": 1000}, "below the last time"),
        (sb.datasets.aml(), {"groups": "control,control"}, "two of 'control', 'maintained'"),
        (sb.datasets.channing_men(), {"horizon": 900}, "no restricted mean with late entry"),
        (sb.datasets.cracks(), {"given": 200}, "with inspections"),
    ],
)
def test_a_setting_that_cannot_be_used_is_refused(sample, asked, cause):
    with pytest.raises(ValueError, match=cause):
        summary_of(sample, **asked)


def test_the_methods_name_what_was_used_and_no_more():
    coarse = sb.Sample([1] * 30 + [2] * 10 + [1] * 8 + [2] * 32, group=np.repeat([0, 1], 40))
    used = {
        "Lancaster": sb.datasets.aml(),
        "Nelson": NONE_OF_22,
        "Tsai": sb.datasets.channing_men(),
        "Turnbull": sb.datasets.cracks(),
    }
    cited = set(Methods(summary_of(coarse)).references())
    for author, sample in used.items():
        methods = Methods(summary_of(sample))
        assert {name for name in used if name in methods.paragraph()} == {author}
        assert f"survbook {sb.__version__}" in methods.paragraph()
        cited |= set(methods.references())
    of_studies = ("Aalen", "Grambsch", "Gray", "Pierce")
    assert cited == {text for text in REFERENCES.values() if not text.startswith(of_studies)}


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [(1.003, 9, "1.003 to 9"), (0.2, 0.9996, "0.2 to 0.9996"), (1.0004, None, "1.0004 or more")],
)
def test_a_limit_near_1_is_not_shown_as_1(low, high, shown):
    assert wording.range_of({"low": low, "high": high}) == shown


@pytest.mark.parametrize(
    ("level", "p", "resamples", "shown"),
    [
        (0.95, 0.2345, 0, "0.23"),
        (0.95, 0.0504, 0, "0.0504"),
        (0.95, 0.04996, 0, "0.04996"),
        (0.9, 0.104, 0, "0.104"),
        (0.95, 0.005, 199, "≤ 0.005"),
        (0.95, 0.0004, 0, "< 0.001"),
        (0.9999, 0.0004, 0, "0.0004"),
    ],
)
def test_a_pvalue_is_shown_on_its_own_side_of_the_level(level, p, resamples, shown):
    voice = wording.Voice(summary_of(sb.Sample([1]), confidence_level=level))
    assert voice.pvalue(p, resamples).replace("\u00a0", " ") == shown


def test_ties_in_a_large_trial_pull_the_ratio_towards_1_and_the_warning_says_so():
    quantiles = (np.arange(6000) + 0.5) / 6000
    times = np.ceil(np.append(-np.log(quantiles), -np.log(quantiles) / 3))
    summary = summary_of(sb.Sample(times, group=np.repeat(["slow", "fast"], 6000)))
    assert summary["pair"]["hazard_ratio"]["value"] < 2.5  # The truth is 3.
    said = " ".join(Cautions(summary).all())
    assert "too near 1" in said and "odds" not in said and "method=" not in said
    assert "also estimated" not in Methods(summary).paragraph()


def test_only_the_warning_that_is_reworded_is_held_back():
    with pytest.warns(UserWarning) as passed, reworded(sb.TiesWarning) as heard:
        warnings.warn(sb.TiesWarning("the same words", efron=2), stacklevel=1)
        warnings.warn(sb.RoundingWarning("the same words"), stacklevel=1)
    assert heard[sb.TiesWarning].efron == 2
    assert [one.category for one in passed] == [sb.RoundingWarning]


def test_a_warning_that_groups_share_is_given_once():
    of_the_test, of_the_fits = Cautions(summary_of(sb.datasets.remission(), given=3)).all()
    assert "log-rank" in of_the_test and of_the_fits.startswith("In every group, ")


@pytest.mark.parametrize(
    ("pvalue", "shape", "verdict"),
    [(0.5, (0.9, 3), "plausible"), (0.5, (1.04, 3), "fits worse"), (0.04, (0.9, 3), "rejected")],
)
def test_the_exponential_is_judged_as_a_weibull_too(pvalue, shape, verdict):
    shape = dict(zip(("low", "high"), shape, strict=True))
    fits = {"weibull": {"aic": 50, "pvalue": pvalue, "parameters": {"shape": shape}}}
    fits["exponential"] = {"aic": 53, "pvalue": 0.3}
    models.judge(fits, 0.05)
    assert fits["exponential"]["verdict"] == verdict


def test_an_assumption_is_stated_only_where_it_is_made():
    assert "left early" in words_of(sb.datasets.aml())
    assert "assumes" not in words_of(THREE_OF_TEN)
    # A later start does not make subjects who were all watched from 0 enter late.
    landmark = summary_of(sb.datasets.aml(), given=10)
    assert "entering" not in str(Findings(landmark).topics())
    paragraph = Methods(landmark).paragraph()
    assert paragraph.startswith("Only follow-up after 10 weeks") and "Tsai" not in paragraph
    sound = summary_of(sb.Inspections([3, 5], [np.inf] * 2))
    assert "median" not in Methods(sound).paragraph()


def test_equal_means_and_a_time_of_one_read_as_english():
    words = words_of(sb.Sample([0.1, 0.7, 1, 0.3, 0.5, 1], group=list("aaabbb")), at=1)
    assert "lasted no longer on average" in words and not re.search(r"\b1 weeks", words)
    assert "on average" not in words_of(sb.Sample([5] * 4, [0] * 4, list("aabb")))


def test_medians_between_inspections_are_counted_and_saved():
    low = np.repeat([1, 2, 3, 4, 5], 3)
    found = sb.Inspections(low, low + 1, group=low)
    assert "reached in 5 of the 5 groups. It runs from 1 to 6 weeks" in words_of(found)
    (medians,) = Tables(summary_of(found)).averages()
    assert medians.numbers()["Median"][0] == "between 1 and 2"


def test_a_curve_from_a_thin_start_is_left_out_of_the_tables():
    sample = sb.datasets.channing_men()
    (medians,) = Tables(summary_of(sample)).averages()
    (row,) = medians.numbers()[["Given survival to", "Subjects"]].to_numpy().tolist()
    assert row == [821, np.count_nonzero(sample.time > 821)]
