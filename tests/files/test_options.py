"""Filters, covariates and causes: named, and never guessed."""

import numpy as np
import pandas as pd
import pytest

from survbook.core.warnings import ReadingWarning
from survbook.files.reader import read_inspections, read_sample

pytestmark = pytest.mark.filterwarnings("error::survbook.SurvbookWarning")

ADTTE = (
    "USUBJID,PARAMCD,AVAL,CNSR,TRTP,SITE / a,OS,120,0,X,1 / a,PFS,60,0,X,1 / b,OS,300,1,Y,2.0 / "
)
ADTTE += "b,PFS,,,Y,2.0 / c,OS,90,0,Y,"
PUMPS = "hours,failed,mode / 4,1,seal / 9,0, / 12,1,bearing / 15,0,n/a"
MODES = "hours,mode / 4,seal / 9, / 12,bearing / 15,Running"


@pytest.mark.parametrize(
    ("where", "time"),
    [
        ({"PARAMCD": "OS"}, [120, 300, 90]),
        ({"paramcd": "os", "TRTP": "Y"}, [300, 90]),
        ({"PARAMCD": "OS", "SITE": [1, 2]}, [120, 300]),
        ({"PARAMCD": "OS", "SITE": None}, [90]),
        ({"PARAMCD": "PFS", "USUBJID": {"a"}}, [60]),
    ],
)
def test_a_filter_comes_before_every_guess_and_check(read, where, time):
    reading = read(ADTTE, where=where)
    assert (reading.sample.time.tolist(), reading.cautions) == (time, [])
    assert (reading.rows, reading.set_aside) == (len(time), 5 - len(time))


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"PARAMCD": "DFS"}, "leaves no rows: 'PARAMCD' holds 'OS', 'PFS', and not 'DFS'"),
        ({"USUBJID": "c", "PARAMCD": "PFS"}, "other filters keep, 'PARAMCD' holds 'OS', and not"),
        ({"ENDPOINT": "OS"}, "no column 'ENDPOINT' for where="),
        ({"PARAMCD": "PFS"}, "missing time in row 5"),
        ({"TRTP": "X"}, "several endpoints.*--where 'PARAMCD=OS'"),
        ("PARAMCD == 'OS'", "maps columns to values"),
        ({"AVAL": lambda x: x > 5}, "not a function"),
    ],
)
def test_a_filter_that_does_not_fit(read, where, message):
    with pytest.raises(ValueError, match=message):
        read(ADTTE, where=where)


@pytest.mark.parametrize(("kept", "values"), [(["a", "c"], ("c",)), ("b", ("B",))])
def test_a_filter_says_what_it_may_have_missed(read, kept, values):
    with pytest.warns(ReadingWarning) as caught:
        read("days,dead,site / 4,1,a / 5,1,b / 6,1,B", read_sample, where={"site": kept})
    assert [(w.message.column, w.message.values) for w in caught] == [("site", values)]


def test_covariates_keep_their_kind_and_follow_the_counts(read):
    text = (
        "days;dead;Age;shift;sex;ward;drug;ER;n / 4;1;61,5;-2;M;01;None;+;2 / 9;0;70;1e3;F;02;A;-;1"
    )
    names = ["age", "shift", "sex", "ward", "drug", "ER"]
    sample = read(text, read_sample, covariates=names, count="n")
    assert {name: column.tolist()[1:] for name, column in sample.covariates.items()} == {
        "age": [61.5, 70],
        "shift": [-2, 1000],
        "sex": ["M", "F"],
        "ward": ["01", "02"],
        "drug": ["None", "A"],
        "ER": ["+", "-"],
    }
    assert sample.n == 3


def test_grades_are_labels_and_a_frames_decimal_commas_are_numbers():
    frame = pd.DataFrame({"days": [4, 9], "dead": 1, "IHC": ["1+", "3+"], "kg": ["61,5", "70"]})
    found = read_sample(frame, covariates=["IHC", "kg"]).covariates
    assert (found["IHC"].tolist(), found["kg"].tolist()) == (["1+", "3+"], [61.5, 70])


def test_beside_covariates_or_a_cause_groups_and_counts_are_not_guessed(read):
    text = "days,dead,arm,count,age,why / 4,1,A,2,61,x / 9,0,B,3,70,"
    for options in ({"covariates": "age"}, {"cause": "why"}):
        reading = read(text, **options)
        assert (reading.sample.n, reading.sample.group) == (2, None)
        assert [warning.column for warning in reading.warnings] == ["count"]
    assert read(ADTTE, where={"USUBJID": "c"}, covariates=["TRTP"]).sample.group is None
    sample = read(text, read_sample, covariates=["arm"], group="arm", count="count")
    assert sample.group.tolist() == sample.covariates["arm"].tolist() == list("AABBB")


def test_the_group_as_a_covariate_under_its_own_name(read):
    sample = read("days,dead,group / 4,1,1 / 9,0,2", read_sample, group=3, covariates=["group"])
    assert sample.covariates["group"].tolist() == sample.group.tolist() == ["1", "2"]


def test_a_long_file_reads_as_a_short_one_does(read):
    rows = (f"{i + 1},5;{i % 3};{i / 8:.3f};{'FM'[i % 2]};{i % 4}" for i in range(2000))
    text = " / ".join(["days;how;kg;sex;site", *(row.replace(".", ",") for row in rows)])
    options = {"cause": "how", "censored": 0, "covariates": ["kg", "sex", "site"], "decimal": ","}
    sample = read(text, read_sample, where={"site": [0, 1]}, **options)
    assert (sample.n, sample.causes, sample.time[-1]) == (1000, ("1", "2"), 1998.5)
    assert [column[-1] for column in sample.covariates.values()] == [1997 / 8, "M", 1]


def test_a_covariate_is_no_rival_for_another_role(read):
    sample = read("years,months,dead,relapse / 50,4,1,0", read_sample, covariates=[1, "relapse"])
    assert (sample.time.tolist(), list(sample.covariates)) == ([4], ["years", "relapse"])


def test_covariates_of_other_layouts(read):
    sample = read("Day,Dead,Censored,C / 3,2,0,20 / 5,0,1,30", read_sample, covariates=["C"])
    assert sample.covariates["C"].tolist() == [20, 20, 30]
    units = read("lower,upper,volts / 0,5,12 / 5,,10", read_inspections, covariates=["volts"])
    assert units.covariates["volts"].tolist() == [12, 10]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("61,,70,NA", "missing covariate in rows 3, 5.*where="),
        ("M,F,,n/a", "missing covariate in rows 4, 5"),
        ("61,7o,55,48", r"not a number in row 3 \('7o'\).*'categories'"),
        ("61,<5,55,48", "not a number in row 3"),
        ("61,90+,55,48", "not a plain, finite number in row 3"),
        ("2020-01-01,2020-01-02,2020-01-03,2020-01-04", "holds dates"),
    ],
)
def test_a_covariate_that_cannot_be_read_is_refused_with_its_rows(read, cells, message):
    text = "days,dead,x" + "".join(f" / 4,1,{cell}" for cell in cells.split(","))
    with pytest.raises(ValueError, match=message):
        read(text, covariates=["x"])


def test_a_data_frames_own_types_and_orders_reach_the_sample():
    dose = pd.Categorical(["low", "high", "low"], ["none", "low", "high"])
    frame = pd.DataFrame({"days": [4, 5, 9], "dead": 1, "arm": dose, "dose": dose})
    frame = frame.assign(site=["10", "5", "5"], old=[True, False, True], mg=np.float32(0.1))
    sample = read_sample(frame, group="arm", covariates=["dose", "site", "old", "mg"])
    assert sample._levels == {"group": ("none", "low", "high"), "dose": ("low", "high")}
    assert [sample.covariates[name][0] for name in ("site", "old", "mg")] == ["10", True, 0.1]
    assert read_sample(frame, where={"mg": 0.1, "old": True}).n == 2


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PUMPS, {}),
        (PUMPS, {"censored": 0}),
        (PUMPS, {"censored": ""}),
        (PUMPS, {"event": "failed", "censored": ""}),
        (MODES, {"censored": ["running", ""]}),
        (MODES, {"event": "mode", "censored": ["running", "", "lost"]}),
        (MODES, {"failure": ["seal", "bearing"], "censored": ["running", None]}),
        ("hours,mode / 4,seal / 9+, / 12,bearing / 15+,", {}),
    ],
)
def test_causes_with_and_without_a_status(read, text, options):
    sample = read(text, read_sample, cause="mode", **options)
    assert sample.cause.tolist() == ["seal", None, "bearing", None]
    assert sample.event.tolist() == [True, False, True, False]


def test_coded_causes():
    frame = pd.DataFrame({"days": [4, 5, 8], "how": [2, 0, 1], "why": [2, None, 1]})
    for cause, censored in [("how", 0), ("why", "")]:
        assert read_sample(frame, cause=cause, censored=censored).causes == (1, 2)


def test_a_new_cause_next_month_is_a_cause(read):
    plan = read(MODES, cause="mode", censored=["running", ""]).plan
    assert read("hours,mode / 7,shaft / 8,", read_sample, plan=plan).causes == ("shaft",)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PUMPS + " / 20,1,", {}, "a failure with a missing cause in row 6"),
        (
            PUMPS + " / 20,1,running",
            {"event": "failed", "censored": "running"},
            "failure in .* row 6",
        ),
        (MODES, {}, "plainly the status.*'seal'.*censored="),
        (MODES, {"censored": "running"}, "missing status in row 3.*a blank as ''"),
        (
            "hours,mode / 4,seal / 9,intact",
            {"censored": "intakt"},
            "'intakt', but 'mode' holds only",
        ),
        ("lower,upper,mode / 0,5,seal / 5,,", {}, "cause=.* do not apply to inspections"),
    ],
)
def test_causes_that_are_refused(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, cause="mode", **options)


def test_a_survivors_word_that_is_not_listed_is_pointed_out(read):
    with pytest.warns(ReadingWarning, match="does not list it: 'Running'"):
        read(MODES, read_sample, cause="mode", censored="")


def test_censored_settles_a_status(read):
    text = "days,status / 4,1 / 5,2 / 9,3"
    assert read(text, read_sample, censored=1).event.tolist() == [False, True, True]
    with pytest.raises(ValueError, match="neither.* row 4"):
        read(text, censored=1, failure=2)
