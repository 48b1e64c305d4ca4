"""Layouts other than a time and a status in each row. The right samples were worked by hand."""

from datetime import date

import pandas as pd
import pytest

from survbook.files.reader import read_sample

ADTTE = "USUBJID,PARAMCD,AVAL,CNSR,TRTP,TRTA / a,OS,120,0,X,X / b,OS,300,1,X,Y / c,OS,90,2,Y,Y"
GDC = "case_id,days_to_birth,vital_status,days_to_death,days_to_last_follow_up,treatment_type"
OPEN = "Unit,Install date,Failure date / P1,2023-01-10,2023-04-20 / P2,2023-02-01,"
DIED = "id,diagnosis date,{},last follow-up / 1,2020-01-10,2020-04-19,2020-04-19 / 2,2020-02-01,,"
DIED += "2021-02-01"
YEAR_END = {"cutoff": "2023-12-31"}


def written(sample):
    """In order of group and time, as ``A:6 A:6+``."""
    labels = [""] * sample.n if sample.group is None else [f"{g}:" for g in sample.group]
    rows = sorted(zip(labels, sample.time, ~sample.event, strict=True))
    return " ".join(f"{label}{time:g}" + "+" * bool(mark) for label, time, mark in rows)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Time to failure,Still running / 12,50 / 34,52 / 41,", {}, "12 34 41 50+ 52+"),
        ("Failure times,Suspension times / 12,50 / 34,52 / 41,", {}, "12 34 41 50+ 52+"),
        ("Failure times,Censored times / 12,5 / ,70", {}, "5+ 12 70+"),
        ("Failure times,Suspension times / 12, / 34,", {}, "12 34"),
        ("Failures,Suspensions / 7,3 / 8,5", {}, "3+ 5+ 7 8"),
        ("Failure time,Suspension time / 7,3 / 8,5", {}, "3+ 5+ 7 8"),
        ("Failure time,Censored / 70,0 / 80,3 / 90,0", {"failure": 0}, "70 80+ 90"),
        ("TTF,Runouts / 12,50 / 34,50 / 41,", {}, "12 34 41 50+ 50+"),
        ("Broke at (h),Still OK at (h) / 12,50 / 34,", {}, "12 34 50+"),
        ("Failures,Suspensions,Remarks / 12,50,new seal / 34,,", {}, "12 34 50+"),
        ("Suspended,Failed / 50,12 / 52,34", {}, "12 34 50+ 52+"),
        ("Failed (h),Not failed (h) / 12,50 / ,65", {}, "12 50+ 65+"),
        ("No.,Failure km,Suspension km / 1,12,50 / 2,34, / 3,40,", {}, "12 34 40 50+"),
        ("id,Failures,Suspensions / 1,12, / 2,,25 / 3,8,", {}, "8 12 25+"),
        ("id,event_time,censor_time / 1,12,30 / 2,,25 / 3,8,40", {}, "8 12 25+"),
        ("Days,Control,Treated / 12,1, / 25,0, / 22,,1", {}, "Control:12 Control:25+ Treated:22"),
        ("Title,X,WT,KO,Treatment / m,12,1,, / n,19,,0, / o,25,,,1", {},
         "KO:19+ Treatment:25 WT:12"),
        ("Day,Dead,Censored / 10,1,0 / 12,2,1 / 14,0,", {}, "10 12 12 12+"),
        ("Day,Vial,Arm,No. dead,Lost / 2,1,a,0,1 / 4,1,a,2,0 / 2,2,b,1,0", {}, "a:2+ a:4 a:4 b:2"),
        ("time,n.risk,n.event,n.censor / 5,4,2,0 / 8,2,1,1", {}, "5 5 8 8+"),
        ("months,dead,lost / 4,1,0 / 9,0,1 / 12,0,0", {}, "4 9+ 12+"),
        ("months,dead,weight lost / 4,1,3 / 9,0,0 / 12,0,7", {}, "4 9+ 12+"),
        ("Day,Dead,Censored / 1,1,0 / 2,0,0 / 3,1,1", {}, "1 3 3+"),
        ("id,time,failed,censored / 1,4,1,0 / 2,9,0,1", {}, "4 9+"),
        ("USUBJID,PARAM,AVAL,AVALU,CNSR,EVNTDESC / a,Survival,31,DAYS,0,Death", {}, "31"),
        ("Day,Dead,Removed / 1,1,0 / 2,0,2 / 3,1,0", {}, "1 2+ 2+ 3"),
        ("Month,Failures,Removals / 2,2,0 / 4,0,1", {}, "2 2 4+"),
        ("Failure km,Survivor km / 12,50 / ,65", {}, "12 50+ 65+"),
        ("Days,0,50 / 12,1, / 14,0, / 20,,1", {}, "0:12 0:14+ 50:20"),
        ("Hours,State,Number in Group / 12,F,2 / 20,S,1", {}, "12 12 20+"),
        ("Hours,Group / 12,Failures / 34,Suspensions", {}, "12 34+"),
        ("Days,DOD / 12,2020-01-01 / 30,", {"event": "DOD"}, "12 30+"),
        ("Days To Birth,Vital Status,Days To Death,Days To Last Follow Up / -9,Dead,32, / "
         "-8,Alive,,90", {}, "32 90+"),
        (ADTTE.replace("a,OS", "a,os"), {}, "X:120 X:300+ Y:90+"),
        (ADTTE, {}, "X:120 X:300+ Y:90+"),
        (ADTTE, {"group": "TRTA"}, "X:120 Y:90+ Y:300+"),
        (GDC + " / a,-21,Dead,320,'--,x / b,-18,Alive,'--,900,y / c,-9,Dead,150,100,x", {},
         "150 320 900+"),
        ("id,OS_months,OS,relapse / 1,10.5,1,1 / 2,30,0,0 / 3,14,0,1", {}, "10.5 14+ 30+"),
        ("days_to_relapse,death,relapse / 4,0,1 / 9,1,0", {}, "4 9+"),
        ("pfs_days,pfs_status,os_days,os_status / 4,1,9,0", {"time": "os_days"}, "9+"),
        (DIED.format("DOD"), {}, "100 366+"),
        (DIED.format("RIP"), {"event": "RIP"}, "100 366+"),
        ("start,end,status / 10JAN2023:00:00:00,20APR2023:12:00:00,1", {}, "100.5"),
        (OPEN, YEAR_END, "100 333+"),
        (OPEN, {"cutoff": date(2023, 12, 31)}, "100 333+"),
        (OPEN, {"cutoff": "31/12/2023"}, "100 333+"),
        ("Installed,Removed,State / 2023-01-10,2023-04-20,S / 2023-02-01,,S", YEAR_END,
         "100+ 333+"),
    ],
)  # fmt: skip
def test_a_layout_reads_without_a_word(read, text, options, expected):
    reading = read(text, **options)
    assert (written(reading.sample), reading.cautions) == (expected, [])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ADTTE + " / a,PFS,60,0,X,X", {"failure": 0}, "'PARAMCD' shows several endpoints"),
        ("time,n.risk,n.event,n.censor / 5,9,2,0 / 8,7,1,1", {}, "unaccounted for in row 3"),
        ("Day,Dead,Censored / ,2,0 / 2,3,1", {}, "missing time in row 2: fill it in"),
        ("Days,Control,Treated / 12,1, / 14,0, / 20,,1* / 22,,0", {}, r"'1\*'"),
        ("start date,end date,dead / 43831,43843,1", {"start": 1, "end": 2}, "numbers, not dates"),
        ("Day,Cumulative dead,Censored / 1,2,0 / 2,5,1", {}, "running total"),
        ("Days,Control,Treated / 12,1, / 25,, / 22,,1", {}, "no status in row 3"),
        ("Failure times,Suspension times / 12,50 / 34,5o / 41,", {}, r"row 3 \('5o'\)"),
        ("Failure times,Suspension times / n/a,50 / 34,52 / 41,", {}, "more than one column"),
        ("Failure time,Censored / 120,0 / 300,1 / 420,2", {}, "'Censored' holds '0'"),
        ("Failure time,Censored / 1,1 / 3,2 / 4,2", {}, "1/2 is coded both ways"),
        ("Failure time,No. suspended / 20,30 / 30,12 / 42,40", {}, "statuses or counts"),
        ("Failure time,Suspensions / 120,3 / 300,12 / 420,", {}, "statuses or counts"),
        ("Failure time,Survivors / 5,19 / 8,18 / 12,17", {}, "statuses or counts"),
        ("pfs_days,progression,death / 4,0,1 / 9,1,0", {}, "'progression', 'death'"),
        (GDC + " / a,-2,Dead,unknown,30,x / b,-1,Alive,'--,9,y", {}, "not known in row 2"),
        (OPEN, {}, "missing date in row 3.*--cutoff"),
        (OPEN, {"cutoff": "2023-03-01"}, "'Failure date' is after cutoff.* row 2"),
        (OPEN, {"cutoff": "01/12/2023"}, "give a date, as 2024-01-31"),
        (OPEN + "unknown", YEAR_END, "not known in row 3"),
        ("start,end,dead / 2023-01-10,,1 / 2023-01-10,2023-02-01,0", YEAR_END, "with no end"),
        ("days,dead / 4,1", YEAR_END, "cutoff=.* needs end="),
    ],
)  # fmt: skip
def test_a_layout_with_a_fault(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Days,Dead,Withdrawn / 40,1, / 55,0,55 / 90,0,70", {"event": "Dead"}, "40 55+ 90+"),
        ("time,event,censored / 4,1,0 / 6,2,0 / 9,0,1", {"event": "censored"}, "4 6 9+"),
    ],
)
def test_counts_that_may_be_one_subjects_facts_warn(read, text, options, expected):
    assert "are taken as numbers of subjects" in read(text).cautions[0]
    assert written(read(text, **options).sample) == expected


def test_a_case_listed_for_each_treatment_counts_once(read):
    rows = " / a,-2,Dead,320,'--,{0} / b,-1,Alive,'--,900,{0}"
    reading = read(GDC + rows.format("drug") + rows.format("radiation"))
    assert written(reading.sample) == "320 900+"
    assert "its time and its status. Left out: rows 4, 5" in reading.cautions[0]


def test_a_group_that_starts_far_down_its_column():
    status = [1, 0] * 200
    frame = pd.DataFrame({"days": range(5, 805), "A": status + [None] * 400})
    groups = read_sample(frame.assign(B=[None] * 400 + status)).split()
    assert [(part.n, part.failures, part.time[0]) for part in groups.values()] == [
        (400, 200, 5),
        (400, 200, 405),
    ]
