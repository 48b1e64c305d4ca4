"""What is not read, and could change the meaning, is named; and an ordinary file stays quiet."""

import re
import string

import numpy as np
import pandas as pd
import pytest

from survbook.files.reader import read_with_account


def said(read, text, **options):
    """The refusal, or else the cautions."""
    try:
        return " ".join(read(text, read_with_account, **options).cautions)
    except ValueError as error:
        return str(error)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Hours,Suspensions / 120,400 / 340,520", {}, "'Suspensions'.* could be"),
        ("Hours,Bravo / 120,400 / ,520", {}, "missing time in row 3"),
        ("PFS_MONTHS,OS_STATUS / 6,1 / 30,0", {}, "named for different endpoints"),
        ("months_to_metastasis,dead / 6,1 / 30,0", {}, "named for different endpoints"),
        ("id,surgery date,RIP,last seen / 1,2020-01-10,2020-04-19,2020-04-19 / "
         "2,2020-02-01,,2021-02-01", {}, "'RIP'.* could be"),
        ("T,E,N / 5,1,1 / 8,0,0 / 12,1,2 / 20,1,0", {"time": "T", "event": "E"}, "'N' is taken"),
        ("Days,Survivors / 0,10 / 2,9 / 4,7 / 6,4", {}, "'Survivors' looks like the number still"),
        ("Days,Deaths / 1,0 / 2,1 / 3,0 / 4,1", {}, "'Deaths'.* If it counts the failures"),
        ("Unit,Last good (hours),Found failed (hours) / 1,100,200 / 2,200,300 / 3,300,", {},
         "interval.*'Last good.*read_inspections"),
        ("Inspection time,Failed / 4,0 / 10,1", {}, "exact time.*read_inspections"),
        ("l20 / 190 / 250", {}, "'l20' is taken as a heading in row 1"),
        ("hours / 10 / 25 / 35", {}, r"row 4\) is the sum"),
        ("id,hours,dead / 1,10,1 / 2,25,0 / ,35,1", {}, r"row 4\) is the sum"),
        ("hours / 10 / 25 / 55 /  / 30", {}, r"row 6\) is the mean"),
        ("id,what,days,dead / 1,OS,9,1 / 1,PFS,4,1", {}, "'id' repeats in row 3.*--where"),
        ("days,status,Code,Meaning / 4,0,0,broken / 9,1,1,fine / 5,0,,", {}, "says '0 broken'"),
        ("# status: 0 = verstorben, 1 = lebt / days,status / 4,0 / 9,1", {}, "Check that against"),
        ("Hours,Notes,Still running / 120,a,500 / 340,b,", {}, "'Notes'.* could be"),
        ("Hours,Group / 120,500 / 340,520 / 410,650", {}, "'Group' is taken as groups"),
        ("Hours,Treatment / 12,removed / 34,broke / 41,removed", {}, "'Treatment' is taken as"),
        ("Hours,Remarks" + " / 4," * 400 + " / 9,sound", {}, r"'Remarks' \('sound'\) could be"),
        ("Day,Dead / 1,1 / 2,0 / 3,1 / 4,1", {}, "'Dead'.* If it counts the failures"),
        ("Day,At risk,Deaths / 2,14,0 / 4,14,3 / 6,11,1", {}, "'At risk' looks like the number"),
        ("Hours,Inspected,Cracked / 4,39,0 / 9,53,4", {}, "among those inspected.*read_insp"),
        ("entry,exit,dead / 1995.5,2001.2,1 / 1996.1,1999,0", {}, "readings of a calendar"),
        ("# Dead (0), still alive (1) / days,status / 4,0 / 9,1", {}, "also says.*--failure"),
    ],
)  # fmt: skip
def test_what_could_change_the_meaning_is_named(read, text, options, message):
    assert re.search(message, found := said(read, text, **options))
    assert "delete" not in found


@pytest.mark.parametrize(
    ("text", "options", "column"),
    [
        ("Hours,,Supplier B / 120,,220 / 190,,400", {}, "Supplier B"),
        ("Miles,Status,Number of vehicles / 120,F,2 / 340,F,3 / 500,S,8", {}, "Number of vehicles"),
        (
            "event time,censoring code,number of events / 120,F,1 / 340,F,2 / 500,C,4",
            {"event": "censoring code"},
            "number of events",
        ),
        ("time,event,weight / 4,1,1 / 9,0,1 / 9,0,7", {}, "weight"),
        ("Hours,Bravo / 120,500 / 340,520 / 410,", {"time": 1}, "Bravo"),
        ("Previous inspection,Hours,State / 10,20,F / 20,30,F / 0,10,S", {}, "Previous inspection"),
        ("Hours,Bravo / 120,500 / 340,520", {}, "Bravo"),
        ("Hours,State,Acme / 12,F,22 / 19,S,40 / 25,F,44 / 30,F,71", {}, "Acme"),
        ("Hours,State,Line B / 52,F,22 / 19,S,90 / 25,F,44", {}, "Line B"),
        ("Weeks,Saline / 6,11 / 6+,2 / 7,8", {}, "Saline"),
        ("ttp_months,ttp,death / 10,1,1 / 14,1,0", {}, "ttp"),
        ("days,died,fate / 10,0,dead / 14,1,alive", {}, "fate"),
        ("ID,Miles,State,No. of cars / 1,120,F,2 / 2,340,F,3 / 3,500,S,5", {}, "No. of cars"),
        ("days,status,fate / 10,0,dead / 14,1,alive", {}, "fate"),
        ("days_to_death,followup_days,dead / 12,5,1 / ,30,0", {"time": 2}, "days_to_death"),
        ("Hours,Status,Stk / 120,F,1 / 340,F,2 / 500,S,17", {}, "Stk"),
        ("Days,Worms / 1,10 / 3,9 / 4,7 / 9,2", {}, "Worms"),
        ("Days,Dead,k / 1,0,10 / 2,1,9 / 3,0,9 / 4,1,8", {}, "k"),
        (
            "k,time,event / 0,4,1 / 0,10,0 / 5,9,1 / 17,20,1 / 0,6,1 / 12,15,0 / 2,3,1 / 21,30,1",
            {},
            "k",
        ),
        (
            "Installed,Removed,Why / 2023-01-10,2023-04-20,worn out / 2023-02-01,,",
            {"cutoff": "2023-12-31"},
            "Why",
        ),
        ("Hours,Age / 120,500 / 340,520 / 410,650", {}, "Age"),
        ("Hours,Stk / 100,2 / 200,4 / 350,1", {}, "Stk"),
        ("Day,Dead,Censored,Bagged / 1,2,0,1 / 2,0,1,0 / 3,4,2,3", {}, "Bagged"),
        ("kind,time,status / OS,9,1 / PFS,4,1", {}, "kind"),
        ("time,u,status / 9,days,1 / 4,weeks,1", {}, "u"),
        ("days,status,DOD / 12,0,2020-01-01 / 30,1,", {}, "DOD"),
        (
            "Installed,Failure date,Sold / 2023-01-10,2023-04-20, / 2023-02-01,,2023-05-01",
            {"cutoff": "2023-12-31"},
            "Sold",
        ),
        (
            "id,OS_MONTHS,OS_STATUS,PFS_MONTHS / 1,10,1:DECEASED,6 / 2,30,0:LIVING,30",
            {"time": "PFS_MONTHS"},
            "OS_MONTHS",
        ),
        ("lower,upper,Pumps / 0,5,1 / 5,10,2 / 10,,40", {}, "Pumps"),
    ],
)
def test_the_guess_is_said_with_every_column_that_it_leaves_unread(read, text, options, column):
    assert repr(column) in read(text, **options).guessed.partition("did not read")[2]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Hours,Bravo / 120,500 / 340,520 / 410,", {"event": "none"}),
        ("Miles,Status,Number of owners / 120,F,2 / 340,F,3 / 500,S,8", {"count": "none"}),
        ("T,E,N / 5,1,1 / 8,0,1 / 12,1,2", {"time": "T", "count": "N"}),
        ("PFS_MONTHS,OS_STATUS / 6,1 / 30,0", {"event": "OS_STATUS"}),
        ("id,age,hours / 1,61,40 / 2,55,90 / 3,70,75 / 4,48,12", {}),
        ("id,months,dead,T,N,M / 1,5,1,2,1,0 / 2,8,0,1,0,0 / 3,12,1,3,1,1", {}),
        ("days,months,dead / 30,1,1 / 90,3,0 / 150,5,1 / 600,20,1", {"time": "days"}),
        ("# sex: 0 = male, 1 = female / # status: 0 = not dead, 1 = dead / days,status,sex / "
         "4,0,1 / 9,1,1", {}),
        ("days,status,note / 4,1, / 9,0,lost / 5,0,withdrawn", {}),
        ("Time to failure,died,prior lines / 230,0,2 / 221,1,3 / 54,0,1", {}),
        ("# status: 1 = died, 0 = alive / # sex: 0 = male, 1 = female / days,status / 4,0 / 9,1",
         {}),
        ("days,status,DOD / 12,1,2020-01-01 / 30,0,", {}),
        ("days,status,DOD / 12,0,2020-01-01 / 30,1,", {"failure": 0}),
        ("hours,status,previous failures / 12,1,3 / 30,0,0 / 9,1,1", {}),
        ("id,hours / 104,120 / 117,340 / 118,410", {}),
        ("id,surgery,days,dead / 1,1,40,1 / 2,0,90,0", {}),
    ],
)  # fmt: skip
def test_a_settled_or_harmless_column_draws_no_word(read, text, options):
    assert said(read, text, **options) == ""


def any_name(rng):
    """Letters at random, or a word that hints at nothing or at something else."""
    words = [
        "result",
        "Bravo",
        "code",
        "x",
        "note",
        "B",
        "Ergebnis",
        "type",
        "case",
        "value",
        "unit",
        "serial",
        "ID no",
    ]
    if rng.random() < 0.5:
        return str(rng.choice(words))
    return "".join(rng.choice(list(string.ascii_lowercase), rng.integers(4, 9)))


def lifetimes(rng, n, scale):
    return np.round(scale * rng.weibull(1.5, n) + 3, rng.integers(2))


def covariates(rng, n):
    return {
        "id": np.arange(n) + rng.choice([1, 101]),
        "age": rng.integers(35, 85, n),
        "age at entry": rng.integers(35, 85, n),
        "sex": rng.integers(2, size=n),
        "smoker": rng.choice(["yes", "no"], n),
        "stage": rng.integers(1, 5, n),
        "weight": rng.integers(50, 110, n),
        "BMI": rng.normal(26, 4, n).round(1),
        "platelet count": rng.integers(100, 400, n),
        "nodes": rng.poisson(2, n),
        "ECOG at entry": rng.integers(3, size=n),
        "PSA at diagnosis": np.where(rng.random(n) < 0.2, np.nan, rng.lognormal(2, 1, n).round(1)),
        "site": rng.choice(["Leeds", "York", "Hull"], n),
        "notes": rng.choice(["", "", "moved away", "seen at home", "dose cut"], n),
    }


def some(rng, columns, most):
    return {
        k: columns[k] for k in rng.permutation(list(columns))[: rng.integers(most + 1)].tolist()
    }


def hidden_status(rng, time, event):
    codings = [
        (1, 0),
        (0, 1),
        (2, 1),
        ("kaputt", "heil"),
        ("x", ""),
        ("", "c"),
        (17, 99),
        ("F", "S"),
    ]
    yes, no = codings[rng.integers(len(codings))]
    yes = str(yes)
    if rng.random() < 0.25:
        yes = rng.choice(["seal", "gear", "shaft", "motor", "belt"], len(time))
    return {"hours": time, any_name(rng): np.where(event, yes, str(no))}


def second_list(rng, time, event):
    return {"hours": time[event], any_name(rng): time[~event]}


@pytest.mark.parametrize("hide", [hidden_status, second_list])
def test_no_name_but_an_identifiers_hides_a_status_or_a_second_list(read, hide):
    rng = np.random.default_rng(12)
    for _ in range(200):
        n = rng.integers(4, 40)
        time = lifetimes(rng, n, 10 ** rng.uniform(1, 4))
        event = rng.permutation(np.arange(n) < rng.choice([n // 2, rng.integers(2, n)]))
        columns = hide(rng, time, event)
        if hide is hidden_status:
            columns |= some(rng, covariates(rng, n), 2)
        frame = pd.DataFrame({name: pd.Series(cells) for name, cells in columns.items()})
        text = frame[rng.permutation(frame.columns)].to_csv(index=False)
        try:
            reading = read(text, read_with_account)
        except ValueError:
            continue
        found = sorted(zip(reading.sample.time, reading.sample.event, strict=True))
        right = found == sorted(zip(time, event, strict=True))
        name, told = list(columns)[1], " ".join([*reading.cautions, reading.guessed or ""])
        # The line leaves out identifiers, so it cannot show what hides under such a name.
        assert right or repr(name) in told or name in ("case", "unit", "serial", "ID no"), text


def ordinary(rng):
    n = rng.integers(5, 60)
    time, event = lifetimes(rng, n, 10 ** rng.uniform(1, 3)), rng.permutation(np.arange(n) % 3 > 0)
    names = rng.choice(["time", "months", "Follow-up (days)"]), rng.choice(["status", "died"])
    if rng.random() < 0.3:
        time = np.sort(time)
    frame = pd.DataFrame({names[0]: time, names[1]: event + 0} | some(rng, covariates(rng, n), 7))
    return frame[rng.permutation(frame.columns)].to_csv(index=False), time, event


def test_ordinary_files_are_read_and_draw_no_warning(read):
    rng = np.random.default_rng(12)
    for _ in range(200):
        text, time, event = ordinary(rng)
        reading = read(text)
        assert (reading.sample.time == time).all() and (reading.sample.event == event).all(), text
        assert (reading.sample.entry, reading.cautions) == (None, [])
