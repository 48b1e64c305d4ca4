import numpy as np
import pandas as pd
import pytest

from survbook.files.reader import read_inspections, read_sample

LEFT, BETWEEN, RIGHT, EXACT = (0, 5), (5, 10), (10, np.inf), (7, 7)
THREE = [LEFT, BETWEEN, RIGHT]
FILES = [
    ("Hours Lower,Hours Upper,Status,Count / 0,5,Left,1 / 5,10,Interval,1 / 10,,Right,2",
     [*THREE, RIGHT]),
    ("L,R / NA,5 / 5,10 / 10,Inf / 7,7", [*THREE, EXACT]),
    ("left,right,cens / 0,5,2 / 5,10,3 / 10,,0 / 7,7,1", [*THREE, EXACT]),
    ("lower,upper,status / 0,5,1 / 5,10,1 / 10,10,0", THREE),
    ("lower,upper,status / 5,,left / 5,10,interval / 10,,right / 7,,exact", [*THREE, EXACT]),
    ("Start,End,Frequency / *,5,1 / 5,10,1 / 10,*,1", THREE),
    ("From (h),To (h),Number failed / 0,5,2 / 5,10,1 / 10,,1", [LEFT, *THREE]),
    ("Number in State,Last Inspected,State F or S,State End Time / 1,0,F,5 / 1,5,F,10 / 1,5,S,10",
     THREE),
    ("Unit,Last good (hours),Found failed (hours) / a,,5 / b,5,10 / c,10,", THREE),
    ("lower;upper / 0;1,5 / 1,5;", [(0, 1.5), (1.5, np.inf)]),
    ("Installed,Last good,Found cracked / 2020-01-01,,2020-01-06 / "
     "2020-02-01,2020-02-06,2020-02-11 / 2020-03-01,2020-03-11,", THREE),
    ("Hours,Censoring,Qty / 5,Left,1 / 10,Right,2", [LEFT, RIGHT, RIGHT]),
    ("Hours,Status / 5,L / 10,R / 7,F", [LEFT, RIGHT, EXACT]),
    ("hours,left_censored / 5,1 / 7,0", [LEFT, EXACT]),
    ("Hours,Inspected,Cracked / 5,2,2 / 10,1,0", [LEFT, LEFT, RIGHT]),
    ("Hours,Inspected,Cracked,kg / 5,2,2,1.5 / 10,1,0,2.5", [LEFT, LEFT, RIGHT]),
    ("left,right,gender / 0,5,male / 5,10,female / 7,7,male", [LEFT, BETWEEN, EXACT]),
    ("Time / <5 / 5-10 / 10+ / 7", [*THREE, EXACT]),
]  # fmt: skip


def pairs(data):
    return list(zip(data.low.tolist(), data.high.tolist(), strict=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("text", "expected"), FILES)
def test_inspections_however_they_are_written(read, text, expected):
    assert pairs(read(text, read_inspections)) == expected
    reading = read(text)
    assert (pairs(reading.sample), reading.cautions) == (expected, [])
    assert sum(size for _, size in reading.coding.values()) == len(expected)
    with pytest.raises(ValueError, match="read_inspections"):
        read(text, read_sample)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a,b / ,5 / 5,10 / 10,", {"low": "a", "high": "b"}, THREE),
        ("age,cracked / 5,yes / 10,no", {"high": "age", "event": "cracked"}, [LEFT, RIGHT]),
        ("hours,inspected,failed / 5,1,1 / 10,2,0", {}, [LEFT, RIGHT, RIGHT]),
    ],
)
def test_inspections_that_the_caller_declares(read, text, options, expected):
    assert pairs(read(text, read_inspections, **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours,failed / 5,1 / 10,0", "one inspection.*--high"),
        ("before,after / 0,5 / 5,10 / 10,20 / 20,", "from their values"),
        ("lower,upper / 0,5 / 5,10 / 10,9999", "9999 in row 4.*leave it blank"),
        ("From,To,Number failed / 0,5,2 / 5,10,4", "counts failures alone"),
        ("hours,inspected,failed / 5,20,2 / 10,18,5 / 15,13,1", "same units were inspected again"),
        ("hours,inspected,failed / 5,20,2 / 10,20,7", "same units were inspected again"),
        ("entry,lower,upper / 1,2,5 / 0,10,", "'entry' is taken as something other"),
    ],
)
def test_inspections_in_doubt(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text, read_inspections)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lower,upper,k / 0,5,a / ,,b", {}, "both blank in row 3"),
        ("a,b / 0,5 / 9,4", {"low": 1, "high": 2}, "'b' is below 'a' in row 3"),
        ("lower,upper / 0,5 / 5,unknown", {}, "not known in row 3"),
        ("lower,upper,status / 0,5,failed / 5,,failed", {}, "'status' disagrees.*row 3"),
        ("lower,upper,status / 0,5,failed / 5,10,censored", {}, "'status' disagrees.*row 3"),
        ("lower,upper,event / 5,,2 / 5,10,3 / 10,,0", {}, "programs differ"),
        ("lower days,upper weeks / 0,5 / 5,", {}, "different units"),
        ("hours,status / 5,left / 10,interval", {}, "'status' disagrees.* row 3.*an interval both"),
        ("hours,inspected,failed / 5,2,3 / 9,8,4", {}, "exceeds 'inspected' in row 2"),
        ("lower,x / 0,a / 5,b", {"low": 1}, "needs high="),
        ("a,b / 0,5 / 5,9", {"low": 1, "time": 2}, "not both"),
        ("Last good,Found cracked / 2020-01-01,2020-01-06", {}, "dates need start="),
        ("Hours,Cracked / 5,yes / 10,no", {"high": "Hours"}, "'Cracked'.* could be"),
        ("lower,upper,k / 0,5,1 / 5,10,1 / 10,10,0", {}, "'k'.* could be"),
        ("From,To,Failed,Censored / 0,5,2,1 / 5,10,3,6", {}, "survivors rows of their own"),
        ("hours / 5 / 10", {}, "nothing shows that 'hours' holds inspections"),
    ],
)
def test_inspections_that_are_refused(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, read_inspections, **options)


def test_groups_and_half_a_million_units():
    frame = pd.DataFrame({"low": [0, 5], "high": [5, np.inf], "qty": [7, 500_000], "arm": [1, 2]})
    data = read_inspections(frame)
    assert (data.n, (data.group == 1).sum(), np.isinf(data.high).sum()) == (500_007, 7, 500_000)


def test_options_for_a_sample_are_not_ignored(read):
    with pytest.raises(ValueError, match="do not apply to inspections"):
        read("lower,upper / 0,5 / 5,", cutoff="2024-01-01")
