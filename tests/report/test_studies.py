"""Whole studies, from a file to a page. R's answers come from record_studies.R."""

import json
import re
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survbook as sb
from survbook.cli import main
from survbook.report.cautions import Cautions
from survbook.report.findings import Findings
from survbook.report.methods import Methods
from survbook.report.sections import Report
from survbook.report.studies import adjusted, study_of
from survbook.report.wording import range_of

STUDIES = Path(__file__).with_name("studies")
R = json.loads((STUDIES / "answers.json").read_text("utf-8"))
pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.usefixtures("no_png")]


def close(expected):
    return pytest.approx(expected, rel=1e-6)


@pytest.fixture
def analysed(tmp_path):
    """The summary of some columns, and all that its findings and checks say."""

    def run(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
        summary = Report(tmp_path / "data.csv", 1, 0.95, None, **options).summary
        words = Findings(summary)
        said = [*words.opening(), *sum(words.topics().values(), []), *Cautions(summary).all()]
        if study := study_of(summary):
            said += [*study.remarks(), *(sheet.text().to_string() for sheet in study.tables())]
        return summary, " ".join([*said, Methods(summary).paragraph()]).replace("\u00a0", " ")

    return run


def names(files):
    return {path.name for path in files.iterdir()}


def drawn(path):
    """The text of a figure, without the spaces at which it may be wrapped."""
    return "".join("".join(ET.parse(path).getroot().itertext()).split())


def agrees_with_coxph(model, expected):
    assert [t["coefficient"]["value"] for t in model["terms"]] == close(expected["coefficients"])
    assert [t["standard_error"] for t in model["terms"]] == close(expected["errors"])
    assert model["log_likelihood"] == close(expected["log_likelihood"])
    check = model["proportional_hazards"]
    assert [t["asymptotic_pvalue"] for t in [*check["terms"], check]] == close(expected["zph"])


def test_the_ovarian_trial(report):
    flags = "--group rx --groups 2 1 --adjust age --strata resid.ds --unit days --words clinical"
    made, expected = report(STUDIES / "ovarian.csv", flags), R["ovarian"]
    model = made.summary["adjusted"]
    agrees_with_coxph(model, expected)
    assert model["terms"][0]["crude"]["value"] == close(expected["crude"])
    assert model["log_rank"]["statistic"] == close(expected["stratified"])
    assert made.summary["comparison"]["statistic"] == close(expected["log_rank"])
    ratio = f"stratified by “resid.ds”, is {np.exp(expected['coefficients'][0]):.3g} (95%"
    read = "covariates from “age” and strata from “resid.ds”"
    for text in (ratio, read, "ratio of “rx = 2” to “rx = 1”", "It did not read “ecog.ps”."):
        assert text in made.page and text in made.terminal
    assert "Grambsch, P." in made.page and "Pierce, D." in made.page
    prose = " ".join(part.partition('"')[2] for part in made.page.split("base64,"))
    for word in ("B10", "fail", "time units", "subject", "lasted"):
        assert word not in prose.partition("<main>")[2] + made.terminal
    assert {"forest.svg", "residuals.svg", "hazard-ratios.csv"} <= names(made.files)
    saved = pd.read_csv(made.files / "two-groups.csv")
    assert set(zip(saved["First group"], saved["Second group"], strict=True)) == {(2, 1)}


def test_the_motorettes(report):
    made = report(STUDIES / "motorettes.csv", "--stress temp:arrhenius --use temp=130")
    model, expected = made.summary["accelerated"], R["motorettes"]
    for one in model["fits"]:
        assert [one["b10"], one["median"]] == close(expected[one["family"]]["lives"])
        assert one["log_likelihood"] == close(expected[one["family"]]["log_likelihood"])
        at = next(at for at in one["survival"] if at["time"] == 20_000)
        assert at["value"] == close(expected[one["family"]]["survival"])
        assert at["low"] < at["bound"] < at["value"]
    assert [model["intercept"], model["terms"][0]["effect"]["value"]] == close(
        expected["weibull"]["coefficients"]
    )
    assert model["nearest"]["factor"]["value"] == close(expected["weibull"]["factor"])
    # A one-sided 95% bound is the lower end of a 90% interval.
    in_use = sb.accelerated(sb.datasets.motorettes(), "arrhenius(temp)").at(temp=130)
    bound = in_use.quantile_interval(0.1, confidence_level=0.9).low
    for text in (
        f"at least {int(bound):,} hours",
        "activation energy is 0.838 eV",
        "below the range tested, 150 to 220",
        f"{expected['weibull']['lives'][0] / 8064:.1f} times the longest time on test",
    ):
        assert text in made.page and text in made.terminal
    assert made.page.count("it would pool units that ran at different stresses") == 5
    assert made.summary["groups"][0]["median"]["value"] is None
    assert "temp=150:0of10failed" in drawn(made.files / "paper.svg")


def test_the_melanoma_patients(report):
    flags = "--cause outcome --censored alive --group ulcer --at 1000 2000 3000 --words clinical"
    made, expected = report(STUDIES / "melanoma.csv", flags), R["melanoma"]
    causes = made.summary["causes"]
    rows = [group["incidence"] for one in causes.values() for group in one["groups"]]
    assert np.array([[at["value"] for at in row] for row in rows]) == close(
        np.array(expected["incidence"])
    )
    variances = [[at["standard_error"] ** 2 for at in row] for row in rows]
    assert np.array(variances) == close(np.array(expected["variance"]))
    assert [one["gray"]["statistic"] for one in causes.values()] == close(expected["gray"])
    gaps = [at["value"] for at in causes["melanoma"]["differences"]]
    assert gaps == close(np.subtract(*expected["incidence"][:2]))
    assert f"by 2,000 days in “ulcer” is {expected['incidence'][1][1]:.0%}" in made.terminal
    assert f"(Gray's test, p = {stats.chi2(1).sf(expected['gray'][1]):.2f})" in made.page
    assert "Aalen, O." in made.page and "Gray, R." in made.page
    assert {"incidence-2.svg", "gray.csv"} <= names(made.files) and "modes.csv" not in names(
        made.files
    )


def test_the_shock_absorbers(report):
    flags = "--time km --cause mode --censored running --unit km --words engineering --at 20000"
    made, expected = report(STUDIES / "shock-absorbers.csv", flags), R["shocks"]
    modes = [one["groups"][0] for one in made.summary["causes"].values()]
    assert [mode["incidence"][0]["value"] for mode in modes] == close(expected["incidence"])
    for mode, theirs, other in zip(modes, expected["modes"], expected["modes"][::-1], strict=True):
        found = {name: one["value"] for name, one in mode["fit"]["parameters"].items()}
        assert found | {"b10": mode["fit"]["b10"]} == close(theirs)
        assert mode["without"]["b10"] == close(other["b10"])
    whole = modes[0]["without"]["b10_whole"]
    assert sum((whole / one["scale"]) ** one["shape"] for one in expected["modes"]) == close(
        -np.log(0.9)
    )
    assert f"10% would fail by {expected['modes'][0]['b10']:,.0f} km" in made.terminal
    assert "38 units" in made.page and {"modes-1.svg", "modes.csv"} <= names(made.files)


def test_one_endpoint_of_an_adtte_file_and_its_saved_plan(report):
    flags = "--adjust AGE SEX --at 1826 --words clinical"
    made, expected = report(STUDIES / "adtte.csv", f"--where PARAMCD=OS {flags}"), R["adtte"]
    agrees_with_coxph(made.summary["adjusted"], expected)
    assert made.summary["comparison"]["statistic"] == close(expected["log_rank"])
    survival = [group["survival"][0]["value"] for group in made.summary["groups"]]
    assert survival == close(expected["survival"][::-1])
    kept = (
        f"kept the {expected['n']} rows in which “PARAMCD” is “OS”, and set aside {expected['n']}"
    )
    for text in (kept, "groups from “TRTP” (guessed)"):
        assert text in made.page.partition("Findings")[0] and text in made.terminal
    assert "The curves cross" in made.page and "A narrower test does find a sign" in made.page
    options = {"adjust": ["AGE", "SEX"], "at": 1826, "words": "clinical"}
    again = Report(
        STUDIES / "adtte.csv", 1963, 0.95, None, plan=made.files / "plan.yaml", **options
    )
    assert "(guessed)" not in " ".join(Findings(again.summary).opening())
    assert again.summary | {"source": 0} == made.summary | {"source": 0}


def test_the_names_of_stresses_are_never_evaluated_and_many_conditions_share_one_line(
    report, tmp_path
):
    name, volts = "open('made', 'w') `$ (V, 2020)", np.arange(1.0, 21)
    noise = np.exp(np.tile([0.3, -0.3, -0.3, 0.3], 5))
    pd.DataFrame({"hours": 1e4 / volts**2 * noise, name: volts}).to_csv(
        tmp_path / "a.csv", index=False
    )
    made = report(
        tmp_path / "a.csv", time="hours", stress={name: "power"}, use={name: 0.5}, shape=3
    )
    (term,) = made.summary["accelerated"]["terms"]
    assert term["column"] == name and term["effect"]["low"] < 2 < term["effect"]["high"]
    assert term["effect"]["value"] == -term["coefficient"]["value"]
    assert "20of20failed" in drawn(made.files / "paper.svg")
    assert name.replace(" ", "") in drawn(made.files / "life-stress-1.svg")
    assert "stress_0" not in made.page


TRIAL = {
    "days": [9, 14, 20, 31, 33, 47, 52, 60, 71, 85, 90, 99],
    "died": [1, 1, 1, 0, 1, 1, 1, 1, 0, 1, 1, 0],
    "arm": list("abbaabababba"),
    "age": [71, 55, 68, 60, 49, 66, 58, 45, 62, 51, 57, 44],
    "lot": list("ppqrpqqprpqr"),
}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--adjust height", "no column 'height' for .*--adjust"),
        ("--adjust age age", "--adjust.*'age' twice"),
        ("--adjust age --strata age", "--adjust.*--strata.*both"),
        ("--adjust arm --group arm", "column of groups"),
        ("--adjust days --time days", "column of times"),
        ("--strata age", "--strata.*constant within every stratum"),
        ("--strata lot --group none", "--strata.*--group"),
        ("--stress age", "--use age=VALUE"),
        ("--use age=3", "--use.*--stress"),
        ("--stress age --use age", "--use.*COLUMN=VALUE"),
        ("--stress age --use age=old", "--use, not 'old'"),
        ("--stress age:eyring --use age=3", "--stress.*'eyring'"),
        ("--stress age:power --use age=0", "--stress.*above 0.*'age' is 0 in --use"),
        ("--stress age:arrhenius --use age=-300", "above -273.15"),
        ("--stress age --use age=nan", "--use, not 'nan'"),
        ("--stress dose:power --use dose=1 --group none", "'dose' is 0 in the file"),
        ("--stress dose:arrhenius --use dose=3 --where arm=b", "'dose' is constant"),
        ("--adjust dose --group arm", "'group = a' and 'dose' are collinear"),
        ("--adjust weight", "'weight' has a missing.*leave 'weight' out of .*--adjust"),
        ("--stress lot:power --use lot=p", "--stress.*needs numbers"),
        ("--stress age --use age=3 --group arm", "--group.*--stress"),
        ("--stress age --use age=3 --adjust lot", "--adjust.*--stress"),
        ("--stress age --use age=3 --horizon 5", "--horizon.*--stress"),
        ("--stress age --use age=3 --where lot=q days=20 days=47", "--stress"),
        ("--cause lot --censored r --adjust age", "--adjust.*--cause"),
        ("--cause lot --censored r --shape 2", "--shape.*--cause"),
        ("--shape 2 --words clinical", "--shape.*--words clinical"),
        ("--words legal", "--words"),
        ("--unit months", "in days.*--unit"),
        ("--where arm", "--where.*COLUMN=VALUE"),
        ("--confidence-level 0.05", "0.95"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(flags, cause, tmp_path, capsys):
    more = {"dose": [5 * (arm == "b") for arm in TRIAL["arm"]], "weight": [None, *range(60, 71)]}
    pd.DataFrame(TRIAL | more).to_csv(tmp_path / "data.csv", index=False)
    assert (
        main(["report", str(tmp_path / "data.csv"), "-o", str(tmp_path / "out"), *flags.split()])
        == 2
    )
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(cause, line) and not (tmp_path / "out").exists()
    assert not re.search(r"--covariates|\[T\.|stress_\d|formula", line)


def test_a_level_with_no_failure_keeps_one_limit_and_the_check_says_why_it_is_missing(analysed):
    summary, said = analysed(TRIAL, adjust="lot", words="clinical")
    ratio = summary["adjusted"]["terms"][-1]["ratio"]
    assert (ratio["value"], ratio["low"]) == (0, 0) and 0 < ratio["high"] < np.inf
    assert "no finite estimate for lot: “r” against “p”" in said
    (unchecked,) = Findings(summary).topics()["Whether the ratios are constant"]
    assert unchecked.startswith("Proportional hazards are not checked: ")
    assert said.count(unchecked) == 2


def test_among_three_groups_each_ratio_is_to_the_second_of_the_pair(analysed):
    columns = TRIAL | {"died": 1}
    summary, said = analysed(columns, group="lot", adjust="age", groups=["r", "q"], given=1)
    model = sb.cox(sb.Sample(TRIAL["days"], covariates=TRIAL), ["lot", "age"]).coefficients
    ratios = {
        (t["level"], t["reference"]): t["ratio"]["value"] for t in summary["adjusted"]["terms"]
    }
    assert ratios["r", "q"] == close(np.exp(model["lot[T.r]"] - model["lot[T.q]"]))
    assert ratios["p", "q"] == close(np.exp(-model["lot[T.q]"]))
    assert f"of “lot = r” to “lot = q”, adjusted for “age”, is {ratios['r', 'q']:.3g}" in said


def test_a_ratio_that_changes_with_time_is_warned_of(analysed):
    men = sb.datasets.veterans().to_frame()[["time", "event", "karno"]]
    _, said = analysed(men, adjust="karno", given=0.5, words="clinical")
    assert "The hazard ratio of “karno” seems to change with time" in said


def test_counts_are_read_beside_a_stress_and_two_levels_cannot_check_a_law(analysed):
    columns = {"hours": [100, 200, 500, 50, 80, 500], "failed": [1, 1, 0, 1, 1, 0]}
    columns |= {"count": [1, 2, 7, 3, 4, 3], "temp": np.repeat([400, 450], 3)}
    summary, said = analysed(columns, stress="temp:arrhenius", use="temp=350", group="temp")
    assert [(c["n"], c["failures"]) for c in summary["accelerated"]["conditions"]] == [
        (10, 3),
        (10, 7),
    ]
    assert "is not checked" in said and "kelvins" in said


def test_without_censoring_incidence_is_a_share_and_a_rare_cause_says_why_it_has_no_fit(analysed):
    columns = {"days": range(1, 9), "why": ["seal", "belt", "seal", "seal"] + ["seal"] * 4}
    summary, said = analysed(columns, cause="why", censored="running", at=4)
    (at,) = summary["causes"]["seal"]["groups"][0]["incidence"]
    assert [at[key] for key in ("value", "low", "high")] == close(
        [3 / 8, *stats.binomtest(3, 8).proportion_ci()]
    )
    assert "No Weibull is fitted to “belt”: it takes at least 2 failures" in said


def test_causes_with_a_later_start_say_why_there_is_no_test(analysed):
    _, said = analysed(
        TRIAL, event="none", cause="lot", censored="r", group="arm", given=10, words="clinical"
    )
    assert "not compared for “lot = p” or “lot = q”: Gray's test" in said
    assert "among those who reach 10 days" in said
    assert "It set aside 1 patient whose time was 10 days or less" in said


def test_the_causes_of_a_curve_that_starts_late_are_counted_from_there(analysed):
    columns = {"entry": [1] + [10] * 12, "days": [2, *range(11, 23)], "why": ["seal"] * 13}
    columns["why"][-3:] = ["belt", "belt", "running"]
    _, said = analysed(columns, cause="why", censored="running", words="clinical")
    assert "12 had the event" in said
    assert "“seal” accounts for 9 events after the start of the curves" in said


def test_causes_say_at_the_top_that_an_unnamed_arm_is_pooled(analysed):
    summary, _ = analysed(TRIAL, event="died", cause="lot", words="clinical")
    top = Findings(summary).opening()[1]
    assert "did not read “arm”" in top and "any groups in the file are pooled" in top


def test_many_ratios_fill_several_forests_and_only_the_groups_are_calibrated(
    report, tmp_path, monkeypatch
):
    monkeypatch.setattr(adjusted, "AFFORDABLE", 36 * 7 * 2)
    sites = [f"The teaching hospital of the university, {'east ' * 12}ward {k}" for k in range(6)]
    days = np.arange(1, 37) * 11 % 37
    columns = {"days": days, "died": 1, "arm": np.repeat(list("abc"), 12), "site": sites * 6}
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    made = report(tmp_path / "a.csv", "--adjust site --words clinical")
    forests = [drawn(path) for path in made.files.glob("forest-*.svg")]
    assert len(forests) > 1 and sum(text.count("against") for text in forests) == 2 * 2 + 5
    methods = [term["method"] for term in made.summary["adjusted"]["terms"]]
    assert methods == ["calibrated"] * 2 + ["likelihood-ratio"] * 5
    for text in (
        "Each crude hazard ratio was estimated by ",
        "those of the covariates from the partial likelihood ratio.",
        "5 of those are not calibrated",
    ):
        assert text in made.page


def test_a_share_is_never_a_row_of_noughts():
    assert range_of({"low": 3e-10, "high": 1 - 3e-10}, percent=True) == "0% to 100%"
    assert range_of({"low": 3e-8, "high": 0.9996}, percent=True) == "0.000003% to 99.96%"


def test_a_guessed_column_of_single_inspections_is_said_to_be_guessed(analysed):
    columns = {"Hours": [2, 4, 6], "Inspected": [9, 9, 9], "Failed": [1, 3, 5]}
    summary, said = analysed(columns, words="clinical")
    assert summary["kind"] == "inspections" and "from “Hours” (guessed)" in said
    assert said.count("“Failed and Inspected” (guessed)") == 2


def test_an_arm_that_is_not_read_is_named_at_the_top(analysed):
    _, said = analysed({"days": TRIAL["days"], "died": TRIAL["died"], "Regimen": TRIAL["arm"]})
    assert "It did not read “Regimen”. Every subject is in one group" in said


def test_a_group_with_no_failure_is_quoted_at_its_own_closing_time(analysed):
    columns = {"hours": [100, 200, 300, 400, 400, *[1000] * 10], "failed": [1] * 3 + [0] * 12}
    _, said = analysed(columns | {"arm": ["old"] * 5 + ["new"] * 10})
    assert f"at least {int(100 * 0.05 ** (1 / 10))}% last beyond 1,000 hours" in said


def test_late_entry_says_what_it_lacks(report, tmp_path):
    pd.DataFrame(TRIAL | {"entry": [0] * 11 + [5]}).to_csv(tmp_path / "a.csv", index=False)
    page = report(tmp_path / "a.csv").page
    for text in (
        "No restricted mean is given: ",
        "No difference in survival",
        "Ageing is not tested",
    ):
        assert text in page
