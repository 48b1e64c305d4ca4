import pytest

DATES = "diagnosis date,entry date,exit date,dead / 2020-01-01,2020-01-03,2020-01-05,1 / "
DATES += "2020-02-01,2020-02-01,2020-02-10,0"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,delayed_entry,time,event / 1,2,4,1 / 2,0,9,0", {}),
        ("start,stop,event / 2,4,1 / 0,9,0", {}),
        ("age at entry,age at exit,died / 2,4,1 / 0,9,0", {}),
        ("days from onset to enrolment,days from onset to death,dead / 2,4,1 / 0,9,0", {}),
        ("_t0,_t,_d / 2,4,1 / 0,9,0", {}),
        ("k,time,event / 2,4,1 / 0,9,0", {"entry": "k"}),
        (DATES, {"entry": "entry date"}),
    ],
)
def test_entry_times_are_found(read, text, options):
    reading = read(text, **options)
    sample = reading.sample
    assert (sample.entry.tolist(), sample.time.tolist()) == ([2, 0], [4, 9])
    assert (sample.event.tolist(), reading.cautions) == ([True, False], [])
    assert "entry" in reading.columns


def test_entry_times_follow_the_counts_and_groups(read):
    sample = read("entry,time,event,count,arm / 2,4,1,2,a / 0,9,0,1,b").sample
    assert {k: v.entry.tolist() for k, v in sample.split().items()} == {"a": [2, 2], "b": [0]}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("entry date,exit date,dead / 2020-01-01,2020-01-05,1 / 2020-02-01,2020-02-10,0", {}),
        ("entry date,days,dead / 2020-01-01,4,1 / 2020-02-01,9,0", {}),
        ("entry year,months,dead / 2001,4,1 / 2003,9,0", {}),
        ("entry,months,dead / 2001,4,1 / 2003,9,0", {}),
        ("start,months,dead / cold,4,1 / warm,9,0", {}),
        ("age at entry,years,dead / 2,4,1 / 3,9,0", {}),
        ("start,stop,event / 0,4,1 / 0,9,0", {}),
        ("entry,time,event / 2,4,1 / 0,9,0", {"entry": "none"}),
    ],
)
def test_what_is_not_late_entry(read, text, options):
    reading = read(text, **options)
    assert (reading.sample.entry, reading.sample.time.tolist()) == (None, [4, 9])
    assert reading.cautions == [] and "entry" not in reading.columns


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("entry,time,event / 0,5,1 / 2,8,0 / 14,9,1 / 6,12,1", {}, "not before 'time' in row 4"),
        ("entry,months,dead / 0,14,1 / 12,9,1 / 17,2,0", {}, "not before 'months' in rows 3, 4"),
        ("k,time,event / 0,5,1 / 8,8,0", {"entry": "k"}, "not before 'time' in row 3"),
        ("entry,time,event / 2,5,1 / ,8,0", {}, "missing entry in row 3"),
        ("id,tstart,tstop,status / 1,0,5,1 / 1,5,9,0", {}, "row 3.*repeated events"),
        ("entry days,years,dead / 2,5,1", {"entry": 1, "time": 2}, "different units"),
        ("entry,hours,dead / 1950,3000,1 / 2000,2500,0", {}, "late entry, or years"),
        ("entry,time,event / 0,5,1 / 1,6,0 / 2,9,1", {}, "late entry, or .* row numbers"),
        ("entry time,time,event / 0,4,1 / 1,1,0 / 2,7,1", {}, "not before 'time' in row 3"),
        ("entry,hours,dead / 1:30,30,1 / 2:00,25,0", {}, "'entry' has a clock reading"),
        ("truncation,time,event / early,5,1 / late,6,0", {}, "'truncation' is not a number"),
        ("start,end,dead / 43831,43843,1", {}, "give dates as 2024-01-31"),
        (DATES, {}, "could be the start.*--entry"),
        (DATES.replace("diagnosis date", "x"), {"entry": "entry date"}, "an earlier date"),
        ("entry date,days,dead / 2020-01-01,4,1", {"entry": 1}, "both be numbers or both be dates"),
    ],
)
def test_entry_times_that_are_refused(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "start,duration,dead / 0,14,1 / 12,9,1 / 17,2,0",
            {},
            "'start' is taken as something other",
        ),
        ("entry,months,dead / Jan-20,4,1 / Feb-21,9,0", {}, "'entry' is taken as something"),
        ("entry,hours,dead / A1,4,1 / A2,9,0", {}, "'entry' is taken as something"),
        (
            "entry year,hours,dead / 1950,3000,1 / 2000,2500,0",
            {},
            "'entry year' is taken as something",
        ),
        ("entry,hours" + "".join(f" / {i},{40 + i * i}" for i in range(1, 11)), {}, "other than"),
        ("entry,follow-up,dead / 0,14,1 / 3,9,1", {}, "wrong if 'follow-up' is counted from entry"),
        ("start,end,dead / 0,14,1 / 3,9,0", {}, "readings of a calendar, or inspections"),
        ("start,stop,dead / 0,5,1 / 5,9,0 / 0,7,1", {}, "takes up where the row above ends"),
        (DATES, {"start": "diagnosis date"}, "'entry date' is taken as something other"),
    ],
)
def test_entry_times_in_doubt(read, text, options, message):
    assert message in " ".join(read(text, **options).cautions)


@pytest.mark.parametrize("name", ["tstart", "truncation"])
def test_entries_that_come_after_many_zeros(read, name):
    entries = [0] * 400 + [2, 3]
    text = f"{name},time,status" + "".join(f" / {entry},5,1" for entry in entries)
    assert read(text).sample.entry.tolist() == entries


def test_an_entry_that_is_named_only_as_a_covariate_draws_a_caution(read):
    text, options = "age_at_entry,exit,died / 61,70,1 / 65,80,0", {"covariates": ["age_at_entry"]}
    assert "other than late entry" in read(text, **options).cautions[0]
    reading = read(text, entry="age_at_entry", **options)
    assert (reading.sample.entry.tolist(), reading.cautions) == ([61, 65], [])


@pytest.mark.parametrize("name", ["entry", "start"])
def test_an_entry_beside_ranges_draws_one_caution(read, name):
    reading = read(f"{name},days / 2,5-10 / 3,10+ / 0,7")
    assert reading.sample.low.tolist() == [5, 10, 7]
    assert ["other than late entry" in caution for caution in reading.cautions] == [True]
