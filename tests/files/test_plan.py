"""A plan can be shown, saved, edited and used again, and a guess is always said."""

import ast
import logging
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest

from survbook.files import reader
from survbook.files.plan import KEYS, Plan
from survbook.files.reader import read_either, read_inspections, read_sample, reading_plan

SAVED = Path(__file__).parent / "saved"
PUMPS = "id,Hours,State,Line,Load / p1,120,F,A,5.5 / p2,340,S,B,7 / p3,410,F,A,6"


def contents(data):
    return data.to_frame().to_dict("list")


@pytest.fixture
def saved(read, tmp_path):
    """The path of a saved plan for a file, after some edits to its text."""

    def save(text, *edits, **options):
        read(text, **options).plan.save(path := tmp_path / "plan.yaml")
        for old, new in edits:
            assert old in path.read_text("utf-8")
            path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
        return path

    return save


def test_a_plan_prints_each_role_and_what_is_not_read(read):
    lines = [" ".join(line.split()) for line in str(read(PUMPS, reading_plan, group=4)).split("\n")]
    assert "time 'Hours' guessed: by its name" in lines and "group 'Line' named" in lines
    assert lines[-1] == "not read: 'id', 'Load'"


def test_a_plan_of_format_version_1_still_reads():
    # `survbook inspect --save` wrote it. It stands for users' own plans, so it is never rewritten.
    sample = read_sample(SAVED / "pumps.csv", plan=SAVED / "plan-version-1.yaml")
    assert contents(sample.only("seal"))["event"] == [True, False, False, False]
    assert sample.time.tolist() == [59, 31, 60, 60] and sample.group.tolist() == list("ABBB")
    assert sample.cause.tolist() == ["seal", "bearing", None, None]
    assert sample.covariates["Load"].tolist() == [5.5, 7.25, 6, 6]
    assert sample.covariates["Maker"].tolist() == ["Acme", "Bolt", "Acme", "Acme"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PUMPS, {"covariates": ["load", "Line"]}),
        ("6, 6+, 7", {}),
        ("A: 1, 2+ / B: 3, 4", {}),
        ("4,1,a / 9,0,a", {}),
        ("hours / 4,5 / 9", {}),
        ("time,time,no / 4,5,yes / 6,7,off", {"time": 2, "event": "no", "failure": "yes"}),
        ('time,"a: b #c" / 4,01 / 5,~', {"event": 2, "failure": "01", "group": "none"}),
        ("Failure times,Suspension times / 12,50 / 34,", {}),
        ("Days,Control,Treated / 12,1, / 25,0, / 22,,1", {}),
        ("time,n.risk,n.event,n.censor / 5,4,2,0 / 8,2,1,1", {}),
        ("days_to_death,days_to_last_follow_up,vital_status,case_id / 3,,Dead,a / ,9,Alive,b", {}),
        ("Days,DOD / 12,2020-01-01 / 30,", {"event": "DOD"}),
        ("Installed,Failed on / 01/13/2023,04/20/2023 / 02/01/2023,", {"cutoff": "31/12/2023"}),
        ("start,stop,event,Unit / 2,4,1,days / 0,9,0,days", {}),
        ("left,right,cens / 0,5,2 / 5,10,3 / 10,,0", {}),
        ("Hours,Inspected,Cracked / 5,2,2 / 10,1,0", {}),
        ("hours,left_censored / 5,1 / 7,0", {}),
    ],
)
def test_a_saved_plan_reads_the_same_with_no_guessing(read, saved, monkeypatch, text, options):
    first, path = read(text, **options), saved(text, **options)
    monkeypatch.setattr(reader, "guess", None)
    for plan in (path, str(path), first.plan.to_dict(), pickle.loads(pickle.dumps(first.plan))):
        again = read(text, plan=plan)
        assert (contents(again.sample), again.plan) == (contents(first.sample), first.plan)
        assert again.guessed is None


def test_applying_a_plan_never_calls_the_guesser():
    for path in (Path(reader.__file__).parent / "apply").glob("*.py"):
        imports = [
            n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.ImportFrom)
        ]
        assert imports and not any("guess" in ast.unparse(node) for node in imports)


def test_next_months_export_is_read_as_this_months_was(read, saved):
    plan = saved("start;end;dead;dose / 23/01/2023;25/01/2023;1;1,5", covariates="dose")
    # On its own this file would be refused three times over, and would gain a count.
    later = "Export 2 / count;dose;dead;end;start;relapse / 7;1,250;0;01/03/2023;01/02/2023;1"
    assert contents(read(later, read_sample, plan=plan)) == {
        "time": [28],
        "event": [False],
        "dose": [1.25],
    }


def test_a_plan_for_a_file_reads_a_data_frame(saved):
    frame = pd.DataFrame({"State": ["S", "F"], "Hours": [4, 9]})
    assert read_sample(frame, plan=saved(PUMPS)).event.tolist() == [False, True]


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ("Hours,State / 4,F / 9,R", r"neither of failure=.* row 3 \('R'\)"),
        ("Days,State / 4,F", "no column 'Hours' for time="),
        ("Hours;State / 4;F", "check its 'separator'"),
        ("Hours;State / 4,5;F", "check its 'separator'"),
        ("4,F / 9,S", "check its 'separator' and 'header'"),
    ],
)
def test_what_a_plan_does_not_cover_is_refused(read, saved, later, message):
    with pytest.raises(ValueError, match=message):
        read(later, plan=saved(PUMPS))


def test_a_plan_keeps_the_statuses_that_it_saw_beside_a_named_failure(read, saved):
    with pytest.raises(ValueError, match=r"neither.*\('3'\)"):
        read("time,status / 4,2 / 9,3", plan=saved("time,status / 4,2 / 9,1", failure=2))


def test_a_second_endpoint_next_month_is_refused(read, saved):
    text = "PARAMCD,AVAL,CNSR / OS,12,0"
    with pytest.raises(ValueError, match="several endpoints.*where="):
        read(text + " / PFS,4,0", plan=saved(text))


def test_an_edit_is_obeyed_and_an_option_replaces_a_key(read, saved):
    plan = saved(PUMPS, ("time: Hours", "time: Load"), ("group: null", "group: Line"))
    sample = read(PUMPS, read_sample, plan=plan)
    assert (sample.time.tolist(), sample.group.tolist()) == ([5.5, 7, 6], list("ABA"))
    sample = read(PUMPS, read_sample, plan=plan, failure="S", group="none", covariates=["Line"])
    assert (sample.event.tolist(), sample.group) == ([False, True, False], None)
    assert sample.covariates["Line"].tolist() == list("ABA")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("time:", "tmie:", "no key 'tmie'"),
        ("time: Hours", "time: Huors", "no column 'Huors' for time="),
        ("time: Hours", "time: [Hours, Load]", "time=.* not a list"),
        ("time: Hours", "time:", "no column holds the times.*time="),
        ("time: Hours", "time: Hours\ntime: Load", "'time' is given twice"),
        ("time: Hours", "time: !!python/name:os.sep ''", "'time' holds more than plain"),
        ("time: Hours", "time: &a [*a]", "'time' holds more than plain"),
        ("time: Hours", "time: [Hours", r"line \d+ is not YAML"),
        ("time: Hours", "time: Hours\nlow: Load", "time=.* or low=.*not both"),
        ("version: 1", "version: 2", "'version' is '2'"),
        ("version: 1", "", "'version' is missing"),
        ("kind: sample", "kind: simple", "unknown kind 'simple'"),
        ("separator: commas", "separator: comas", "unknown separator"),
        ("header: true", "header: false", "'header' is false"),
        ("failure: [F]", "failure: [S]", "failure=.* and censored=.* share 'S'"),
        ("failure: [F]", "failure: [Z]", "neither of failure="),
        ("event: State", "", "failure=.* needs a status column"),
        ("group: null", "group: Hours", "time=.* and group=.* the same column"),
        ("group: null", "where: [Line]", "where=.* maps columns to values"),
        ("group: null", "categories: [Lime]", "no column 'Lime' for 'categories'"),
        ("group: null", "start: Load", "time=.* or start=.*not both"),
    ],
)
def test_a_mistake_in_a_plan_is_refused_by_its_key(read, saved, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(PUMPS, plan=saved(PUMPS, (old, new)))


def test_a_plan_of_the_other_kind_or_none_at_all(read, saved, tmp_path):
    with pytest.raises(ValueError, match="'kind' is sample: read it with read_sample"):
        read(PUMPS, read_inspections, plan=saved(PUMPS))
    with pytest.raises(ValueError, match="nowhere.yaml.*cannot be read"):
        read(PUMPS, plan=tmp_path / "nowhere.yaml")
    with pytest.raises(ValueError, match="takes a plan or a path"):
        read(PUMPS, plan=3)


def test_a_name_cannot_add_keys_to_a_saved_plan(tmp_path):
    frame = pd.DataFrame({"x\nevent: y": [4.0], "y\ntime: z": [2.5], "dead": [1]})
    (plan := reading_plan(frame, time=1)).save(tmp_path / "plan.yaml")
    assert Plan.of(tmp_path / "plan.yaml") == plan


def test_the_manual_explains_every_key():
    manual = (SAVED.parents[2] / "docs/reading-data.md").read_text("utf-8")
    assert set(KEYS) <= set(re.findall(r"`(\w+)`", manual))


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (PUMPS, {}, "time='Hours', event='State', and did not read 'Line', 'Load'."),
        (PUMPS, {"time": "Hours", "group": "Line"}, "event='State', and did not read 'Load'."),
        ("Hours,Load / 4,55.5", {"time": "Hours"}, "event='none', and did not read 'Load'."),
        (PUMPS, {"time": "Hours", "event": "State"}, None),
        (PUMPS, {"group": "Line", "covariates": ["Load"]}, None),
        (PUMPS, {"where": {"Line": "A"}, "covariates": ["Load"]}, None),
        ("Patient ID,days,dead, / 7,4,1,", {}, None),
        ("days,date of death / 4, / 9,", {}, "event='none', and did not read 'date of death'."),
    ],
)
def test_one_line_on_the_logger_says_what_was_guessed(read, caplog, text, options, said):
    read(text, read_sample, **options)
    read(text, read_sample, plan=read(text, reading_plan, **options))
    records = [(name, level) for name, level, _ in caplog.record_tuples]
    assert records == ([("survbook", logging.WARNING)] if said else [])
    assert not said or (said in caplog.messages[0] and "\n" not in caplog.messages[0])


def test_named_bounds_need_no_status_to_silence_the_line(read):
    text = "a,b,Load / 0,5,2.5 / 5,,3.5"
    assert read(text, read_either, low="a", high="b").guessed is None


def test_the_manual_opens_with_a_real_plan():
    root = SAVED.parents[2]
    plan = reading_plan(root / "survbook/records/ovarian.csv", time="futime")
    assert str(plan) in (root / "docs/reading-data.md").read_text("utf-8")
