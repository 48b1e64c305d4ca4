"""One sample saved in many ways, and the files that must be refused."""

import codecs
import linecache
import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from survbook.files import table
from survbook.files.reader import read_sample, read_with_account

TIME = [14, 27, 27, 63, 90, 5, 21, 38]
EVENT = [1, 0, 1, 1, 0, 1, 1, 0]
GROUP = list("AAAAABBB")
STARTS = [date(2021, 3, 1) + timedelta(days=9 * i) for i in range(8)]


def lines(pattern, yes="1", no="0", dates="%Y-%m-%d"):
    """The sample, one row to a line."""
    return "".join(
        pattern.format(
            i=i + 1,
            t=t,
            e=yes if e else no,
            g=g,
            start=f"{start:{dates}}",
            end=f"{start + timedelta(days=t):{dates}}",
        )
        + "\n"
        for i, (t, e, g, start) in enumerate(zip(TIME, EVENT, GROUP, STARTS, strict=True))
    )


ROWS = lines("{t},{e},{g}")
CLEAN = "time,event,group\n" + ROWS
DEATHS = "Date of diagnosis,Date of death,Date of last follow-up\n"
DATED = "{start},{end},{e},{g}"


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("reader") / "data.csv"

    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "european": "Durée de vie;;\r\n;;\r\nDurée;Event;Groupe\r\n".encode("cp1252")
    + lines("{t},0;{e};{g}", "TRUE", "FALSE").encode(),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": "  time  event group\n" + lines("  {t:4}  {e}     {g}  "),
    "spaces and decimal commas": "time event group\n" + lines("{t},0 {e} {g}"),
    "write.table": '"time" "event" "group"\n' + lines('"{i}" {t} {e} "{g}"'),
    "write.csv": '"","time","status","group"\n' + lines('"{i}",{t},{e},"{g}"'),
    "savetxt": "# time event group\n" + lines("{t:.6e} {e} {g}"),
    "case and spaces": " TIME , Event ,GROUP \n" + lines(" {t} , {e} , {g}\u00a0"),
    "title": "Survival time, by treatment group\n\n" + CLEAN,
    "title and no header": "Pump trial\n" + ROWS,
    "preamble": "Exported,2024-05-01\nStart time,10:30\nRows,8\n\n" + CLEAN,
    "comments": '# a 5" pipe,"open\n' + CLEAN.replace("5,1,B", "# second site, from here\n5,1,B"),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n  \n,,\n"),
    "units": "time,event,group\n(days),,\n" + ROWS,
    "ruled": "time event group\n---- ----- -----\n" + ROWS.replace(",", " "),
    "code fence": f"```csv\n{CLEAN}```\n",
    "status first, no header": lines("{e},{t},{g}"),
    "trailing separators": CLEAN.replace("B\n", "B,,\n"),
    "no header": ROWS,
    "no header, words": lines("{g}\t{e}\t{t}", "failed", "censored"),
    "numbered with #": "#,hours,status,group\n" + lines("#{i},{t},{e},{g}"),
    "quoted newline": "time,event,group,note\n" + lines('{t},{e},{g},"seen,\nand ""well"""'),
    "semicolons in a note": "time,event,group,note\n" + lines("{t},{e},{g},a;b;c"),
    "short rows": "time,event,group,note\n" + ROWS,
    "repeated unused name": "x,time,event,group,x\n" + lines("7,{t},{e},{g},8"),
    "covariates": "id,age_years,sex,platelet count,months,died,arm\n"
    + lines("{i},6{i},1,2{i},{t},{e},{g}"),
    "age at entry": "age at entry,days,status,arm\n" + lines("{i},{t},{e},{g}"),
    "age as the time": "Age,State,Group\n" + lines("{t},{e},{g}", "F", "S"),
    "status named for its endpoint": "OS,OS.time,status,arm\n" + lines("{e},{t},{e},{g}"),
    "censored": "time,censored,group\n" + lines("{t},{e},{g}", "0", "1"),
    "words under censored": "time,censored,group\n" + lines("{t},{e},{g}", "Dead", "Alive"),
    "yes under alive": "time,Alive?,group\n" + lines("{t},{e},{g}", "no", "YES"),
    "y under survived": "time,survived,group\n" + lines("{t},{e},{g}", "N", "Y"),
    "yes under died": "time,died,group\n" + lines("{t},{e},{g}", "yes", "no"),
    "t and f": "time,event,group\n" + lines("{t},{e},{g}", "T", "F"),
    "1.0": "time,event,group\n" + lines("{t},{e},{g}", "1.0", "0.0"),
    "legend": 'time,"status (0=dead, 1=alive)",group\n' + lines("{t},{e},{g}", "0", "1"),
    "words under any name": "km,remark,group\n" + lines("{t},{e},{g}", "Failed.", "Suspended "),
    "portal": "#Patient\tStatus\tSurvival\tArm\n#1\t1\t1\t1\nID\tOS_STATUS\tOS_MONTHS\tARM\n"
    + lines("P{i}\t{e}\t{t}\t{g}", "1:DECEASED", "0:LIVING"),
    "reliability": "Number in State,State F or S,State End Time,Subset ID\n"
    + lines("1,{e},{t},{g}", "F", "S"),
    "marks": "weeks,arm\n" + lines("{t}{e},{g}", "", "*"),
    "watched from 0": "start,stop,event,group\n" + lines("0,{t},{e},{g}"),
    "iso dates": "start,end,event,group\n" + lines(DATED),
    "day first": "Date installed,Date removed,event,group\n" + lines(DATED, dates="%d.%m.%Y"),
    "month first": "entry,last contact,event,group\n" + lines(DATED, dates="%m/%d/%y 1:30 PM"),
    "month names": "start,end,event,group\n" + lines(DATED, dates="%d-%b-%y"),
    "long dates": "start,end,event,group\n" + lines(DATED, dates='"%B %d, %Y"'),
    "compact dates": "start,end,event,group\n" + lines(DATED, dates="%Y%m%d"),
    "dotted dates, short years": "start,end,event,group\n" + lines(DATED, dates="%d.%m.%y"),
    "spaces in every name": "Date of diagnosis,Date last seen,Alive or dead,Study arm\n"
    + lines(DATED, "dead", "alive"),
    "redcap": "record_id,redcap_event_name,arm,fu_days,death,outcome_complete\n"
    + lines("{i},baseline_arm_1,{g},{t},{e},2"),
    "redcap labels": "Record ID,Event Name,Arm,Days,Did the patient die?,Complete?\n"
    + lines("{i},Baseline,{g},{t},{e},Complete", "Yes", "No"),
    "a covariate called status": "months,ER status,death,arm\n" + lines("{t},1,{e},{g}"),
    "an endpoint as the time": "Age (years),OS,status,arm\n" + lines("6{i},{t},{e},{g}"),
    "operating hours": "Load,Operating hours,status,group\n" + lines("6{i},{t},{e},{g}"),
    "german booleans": "Laufzeit;event;group\n" + lines("{t};{e};{g}", "WAHR", "FALSCH"),
    "negated word": "months,outcome,arm\n" + lines("{t},{e},{g}", "Relapse", "No relapse"),
    "fatigue": "Cycles,Result,Group\n" + lines("{t},{e},{g}", "Fracture", "Run-out"),
    "units in the cells": "Time,Status,Group\n" + lines("{t} weeks,{e},{g}", "dead", "alive"),
    "greater than": "weeks,arm\n" + lines("{e}{t},{g}", "", ">"),
    "a key that agrees": "# status: 1 = dead, 0 = alive; sex: 0 = F\n" + CLEAN,
    "labelled lists": "Weeks in remission\nA: 14, 27+, 27,\n  63, 90+\nB: 5, 21, 38+\n",
    "dates, no header": lines(DATED),
    "dates and their days": "days,start,end,event,group\n" + lines("{t}," + DATED),
}  # fmt: skip


@pytest.mark.filterwarnings("error:(?!'Age' is taken)")
@pytest.mark.parametrize("name", SAME)
def test_one_sample_however_it_is_saved(save, name):
    sample = read_sample(save(SAME[name]))
    assert sample.time.tolist() == TIME
    assert sample.event.tolist() == EVENT
    assert sample.group.tolist() == GROUP


@pytest.mark.parametrize(
    ("content", "time", "event"),
    [
        ("6, 6+, 7*, 9", [6, 6, 7, 9], [1, 0, 0, 1]),
        ("6,6+,7,9 +\n", [6, 6, 7, 9], [1, 0, 1, 0]),
        ("Remission times, in weeks\n6 6+ 7\n9+ 10\n", [6, 6, 7, 9, 10], [1, 0, 1, 0, 1]),
        ("1,5; 2,25+; 3", [1.5, 2.25, 3], [1, 0, 1]),
        ("1.125 2.250 3.375", [1.125, 2.25, 3.375], [1, 1, 1]),
        ("6\n6+\n\n7\n", [6, 6, 7], [1, 0, 1]),
        ("4\n9\n", [4, 9], [1, 1]),
        ("7", [7], [1]),
        ("6, 6+,\n7, 9\n", [6, 6, 7, 9], [1, 0, 1, 1]),
        ("6-MP: 6, 6+, 7\n", [6, 6, 7], [1, 0, 1]),
        ("Loads: 10, 20\n\n6, 6+, 7\n", [6, 6, 7], [1, 0, 1]),
        ("Date: 2020-01-01\n6\n7\n", [6, 7], [1, 1]),
        ("P1: 6 1\nP2: 7 0\n", [6, 7], [1, 0]),
        ("time to failure,censoring time\n12,\n,30\n", [12, 30], [1, 0]),
        ("[6, 7, 9]\n", [6, 7, 9], [1, 1, 1]),
        ("c(6, 7.5, 9)\n", [6, 7.5, 9], [1, 1, 1]),
        (" [1]  6   6+  7\n [4]  9\n", [6, 6, 7, 9], [1, 0, 1, 1]),
        ("Duration,State\n12:30:00,F\n130:15:00,S\n", [12.5, 130.25], [1, 0]),
        ("Hours,State,Subset ID 1\n4,F,\n9,S,\n", [4, 9], [1, 0]),
        (DEATHS + "2020-01-01,2020-01-13,2020-01-05\n2020-01-01,,2020-01-31\n", [12, 30], [1, 0]),
        (DEATHS + "2020-01-01,,2020-01-31\n", [30], [0]),
        (
            "days_to_death\tdays_to_last_follow_up\tvital_status\n12\t'--\tDead\n'--\t30\tAlive\n",
            [12, 30],
            [1, 0],
        ),
        ("Time to failure (h)\n4,5\n9\n", [4.5, 9], [1, 1]),
        ("hours\n4,0\n9,0\n", [4, 9], [1, 1]),
        ("bearings\n4.5\n9\n", [4.5, 9], [1, 1]),
        ("km\n1 234+\n950\n", [1234, 950], [0, 1]),
        ("type,OS,OS.time\nBRCA,1,4\nBRCA,0,9\n", [4, 9], [1, 0]),
        ("id,hours\n1,40\n2,90\n", [40, 90], [1, 1]),
        ("4,1\n9,0\n", [4, 9], [1, 0]),
        ("time,event\n4,0\n", [4], [0]),
        ("time,event\n0,1\n1,1\n", [0, 1], [1, 1]),
        ("time,status\n4,F\n9,F\n", [4, 9], [1, 1]),
        ("time,status\n4,alive\n9,lost\n", [4, 9], [0, 0]),
        ("time,status\n4,died\n9,Dead\n", [4, 9], [1, 1]),
        ("time,event\n1.234,1\n2.500,0\n", [1.234, 2.5], [1, 0]),
        ('time,event\n"1,234",1\n950.5,0\n', [1234, 950.5], [1, 0]),
        ('time,event\n"1,234,000",1\n"2,500",0\n', [1234000, 2500], [1, 0]),
        ("time;event\n1.234,5;1\n2.500;0\n", [1234.5, 2500], [1, 0]),
        ("time;event\n1,234;1\n0,125;0\n", [1.234, 0.125], [1, 0]),
        ("time;event\n1'234;1\n1e-9;0\n", [1234, 1e-9], [1, 0]),
        ("km,E,No. of units\n4,1,1\n5,1,1\n9,0,2\n", [4, 5, 9, 9], [1, 1, 0, 0]),
        ("time,event,count\n4,1,2\n5,1,0\n9,0,2\n", [4, 4, 9, 9], [1, 1, 0, 0]),
        ("start,end\n2024-03-30T12:00+01:00,2024-03-31T13:00+02:00\n", [1], [1]),
        ("start,end\n01/01/2024,02/02/2024\n", [32], [1]),
    ],
)
def test_small_files(save, content, time, event):
    sample = read_sample(save(content))
    assert (sample.time.tolist(), sample.event.tolist(), sample.group) == (time, event, None)


def with_row(row):
    """The clean file with another row 3."""
    return CLEAN.replace("27,0,A", row)


REFUSED = [
    ("", "empty"),
    ("time,event\n", "no rows of data"),
    ("some prose\nand more\n", "no rows of data"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "this workbook: it is damaged"),
    (with_row("27,0,Группа").encode("cp1251"), "row 3 is not UTF-8.*--encoding"),
    (with_row("27,0,é").encode() + b"3,1,\xe9\n", "row 10 is not UTF-8"),
    (with_row(",0,A"), "'time' has a missing time in row 3"),
    (with_row("NA,0,A"), "missing time in row 3"),
    (with_row("#N/A,0,A"), "missing time in row 3"),
    ("Title\n\n" + with_row("\n-27,0,A"), r"negative time in row 6 \('-27'\)"),
    (with_row("1e999,0,A"), "infinite time in row 3"),
    (with_row("about 27,0,A"), r"not a number in row 3 \('about 27'\)"),
    (with_row("27²,0,A"), "not a number in row 3"),
    (with_row("2_7,0,A"), "not a number in row 3"),
    (with_row("1:30,0,A"), "clock reading in row 3"),
    (with_row("2021-03-04,0,A"), "has a date.*row 3.*--start"),
    (with_row("<27,0,A"), "row 3.*interval-censored"),
    (with_row("20-27,0,A"), "row 3.*interval-censored"),
    (with_row('"27,5",0,A').replace("14", "14.5"), "mixes decimal points and decimal commas"),
    (with_row("27,,A"), "missing status in row 3"),
    (with_row("27,2,A"), r"'2' \(row 3\).*third status.*--failure"),
    (with_row("27,0"), "missing label in row 3.*--group none"),
    (with_row("27,1,0,A"), "header has 3 cells, but not row 3"),
    (with_row("27+,1,A"), "marked as censored in row 3"),
    (with_row('27,0,"A'), "row 3 opens a quotation mark"),
    (with_row('27,0,"A').replace("5,1,B", '5,1,B"'), "quotation mark in row 3 runs on"),
    (with_row("#27,0,A"), "# before what may be data in row 3"),
    ("id,time,event\nP1,4,1\n#P2,5,1\n", "# before what may be data in row 3"),
    ("id time event note\n1 4 1 x\n2 1 0\n", "header has 4 cells, but not row 3"),
    (CLEAN + CLEAN, "not a number in row 10"),
    ("3,1,A\n" + CLEAN, "row 1 .* may be a heading or a row of data"),
    ("NA\n4\n9\n", "row 1 .* may be a heading or a row of data"),
    ("4 days\n5\n9\n", "not a number in row 1"),
    ("4?\n5\n9\n", "row 1 .* may be a heading or a row of data"),
    ("4, 5+, , 9", "missing time in row 1"),
    ("4,5, 6+, 9", "'4,5' may be one time or two"),
    ("4,1", "may be two times, or a time and a status"),
    ("4,1\n5\n9,0\n", "missing status in row 2"),
    ("Failure times\n4,1\n9,0\n", "a time and a status, or one number.*--decimal"),
    ("unit,hours\na,4\nb,5\nTotal,9\n", "summary of other rows in row 4"),
    (CLEAN + "285,5,Total:\n", "summary of other rows in row 10"),
    ("time,time,event\n4,5,1\n", "more than one column could be the time"),
    ("os_days,os_status,pfs_days,pfs_status\n9,1,4,1\n", "'os_days', 'pfs_days'.*--time"),
    ("time,dead,relapse\n4,1,0\n", "'dead', 'relapse'.*--event"),
    ("time,event,arm,cohort\n4,1,a,b\n", "'arm', 'cohort'.*--group"),
    ("weight,status\n71,1\n80,0\n", "no column is plainly the time.*'weight'"),
    ("age,y,status\n71,4,1\n80,9,0\n", "no column is plainly the time"),
    ("time,status\n4,2\n9,1\n", "1/2 is coded both ways.*--failure"),
    ("time,status\n4,dead\n5,alive\n9,transplant\n", r"'transplant' \(row 4\).*third status"),
    ("time,status\n4,dead\n5,alive\n9,relapse\n", "third status"),
    ("time,status\n4,dead\n9,unknown\n", "missing status in row 3"),
    ("time,event\n4,F\n9,F\n", "false or failed"),
    *[(f"time,{name}\n4,1\n9,0\n", "does not say which.*--failure") for name in
      ("cens", "Censor", "censoring indicator", "event free", "not_failed", "dead/alive")],
    ("time,ausfall\n4,1\n9,0\n", "'ausfall'.*--event none"),
    ("time,zustand\n4,kaputt\n9,heil\n", "'zustand'.*--event none"),
    ("time,survival\n4,1\n9,0\n", "'survival'.*--event"),
    ("1,4,1\n2,9,0\n3,7,1\n", "'column 1', 'column 2'.*--time"),
    ("4,1,0\n9,0,1\n", "'column 2', 'column 3'.*--event"),
    ("time,event,N\n4,1,1\n9,0,2\n", "'N' may or may not.*--count none"),
    ("0,5\n1,25\n", "a time and a status, or one number"),
    ("time,event,count\n4,1,1.5\n", "not a whole number in row 2"),
    ("time,event,count\n4,1,-1\n", "negative count in row 2"),
    ("time,event,count\n4,1,0\n", "sample is empty"),
    ("time,event,count\n4,1,1\n5,1,2e7\n", "limit of 20,000,000 observations.*row 3"),
    ("time,event,count\n4,1,1e308\n5,1,1e308\n", "limit of 20,000,000"),
    ("time;event\n1,234;1\n950;0\n", "decimals or thousands in row 2.*--decimal"),
    ("time;event\n1.234;1\n950;0\n", "decimals or thousands in row 2"),
    ('time,event\n"1,234",1\n950,0\n', "decimals or thousands in row 2"),
    ("Days Lower,Days Upper,Status\n0,10,Left\n10,,Right\n", "interval-censored"),
    ("left,right\n1,4\n2,5\n", "interval-censored"),
    ("time,status\n4,failed\n9,Left censored\n", "left-censored.*row 3"),
    ("start,end,event\n01/02/2024,03/05/2024,1\n", "day first or month first.*2.*--date-order"),
    ("start,end,event\n13/02/2024,14/02/2024,1\n02/13/2024,14/02/2024,1\n", "not a date.*row 3"),
    ("start,end,event\n2023-02-01,2023-02-30,1\n", "'end' is not a date in row 2"),
    ("start,end,event\n2024-02-01,2024-01-01,1\n", "negative time, in row 2"),
    ("start,end,event\n2024-02-01,2024-03-01,1\n2024-02-01,,0\n", "row 3.*date last seen"),
    ("start,end,event\n2024-02-01,2024-03-01,1\n13/01/2024,2024-03-01,0\n", "two ways of writing"),
    ("start,death date,last visit,event\n2024-02-01,2024-03-01,2024-03-01,1\n", "could be the end"),
    ("start,end,cycles,event\n2024-02-01,2024-03-01,2,1\n", "from 'cycles' or from the dates"),
    ("months,vital_status\n4,0\n9,1\n", "'vital_status'.*does not say which"),
    ("Status: 0 = dead, 1 = alive\n\ntime,status\n4,0\n9,1\n", "also says.*0 = dead.*--failure"),
    ("time,status\n# alive=1\n4,0\n9,1\n", "also says.*alive=1"),
    ("time,status,Key\n4,0,0 = failed\n9,1,\n", "also says '0 = failed'"),
    ("months,smoking_status,fate\n4,0,1\n9,1,0\n", "no column is plainly the status.*'fate'"),
    ("days,renal failure,exitus\n4,0,1\n9,1,0\n", "'renal failure', 'exitus'.*--event"),
    ("days,adverse event,fate\n4,0,dead\n9,1,alive\n", "'adverse event', 'fate'.*--event"),
    ("pack years,y,dead\n" + lines("{i}0,{t},{e}"), "'pack years', 'y'.*--time"),
    ("Stress,Frequency,Cycles,Failed\n300,10,4,1\n250,20,9,0\n", "'Frequency' may or may not"),
    ("Time,Unit,Status\n12,days,F\n3,months,S\n", "'Unit' changes the unit of time in row 3"),
    ("Time,Status\n12 days,F\n3 months,S\n", "'Time' changes the unit of time in row 3"),
    ("Time,Status\n12:30:00,F\n08:15:00,S\n", "clock reading in rows 2, 3"),
    ("time,event\nn/k,1\n", "'time' is not a number in row 2"),
    ("12, (30), 45", r"not a number in row 1 \('\(30\)'\)"),
    ("1.5 2.5 3.5\n4.5 5.5 6.5\n", "write one to a line"),
    ("Months,At risk,Deaths\n1,10,1\n2,9,0\n", "life table.*--count none"),
    ("hours,failed\n4,0\n10,4\n14,2\n18,7\n", "numbers of failures"),
    ("Start,End,Freq\n*,100,2\n100,200,3\n200,*,8\n", "'Start', 'End'.*interval-censored"),
    ("start date,end date,dead\n43831,43843,1\n", "dates, written as 2024-01-31"),
    ("start,end,dead\n2020-01-01,9999-12-31,0\n", "stands for a missing date in row 2"),
    ("start,end,dead\n1900-01-01,2020-01-01,0\n", "'start' has what stands for a missing date"),
    (DEATHS + "2020-01-01,,\n2020-01-01,,2020-02-01\n", "missing date in row 2"),
    ("hours,left_censored\n4,0\n5,1\n", "not right-censored in row 3"),
    ("hours,F/S\n4,0\n5,1\n", "does not say which"),
    ("N: 4\nA: 1, 2+\nB: 3, 4\n", "row 1 .* heading or a group of one"),
    ("A: 12 30+ x\nB: 45 8\n", r"not a number in row 1 \('x'\)"),
    ("Dead," + DEATHS + "1,2020-01-01,,2020-01-31\n", "disagrees.*'Date of death'.*row 2.*--end"),
    ("days to death,follow-up months\n40,\n,3\n", "more than one column could be the time"),
]  # fmt: skip


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[pair[1] for pair in REFUSED])
def test_refusals_give_cause_rows_and_option(save, content, message):
    with pytest.raises(ValueError, match=message) as caught:
        read_sample(save(content))
    assert "\n" not in str(caught.value)


@pytest.mark.filterwarnings("ignore:.*several statuses")
@pytest.mark.parametrize(
    ("content", "options", "time", "event"),
    [
        ("time,status\n4,2\n9,1\n", {"failure": 2}, [4, 9], [1, 0]),
        ("time,status\n4,2.0\n9,1.0\n", {"failure": "1"}, [4, 9], [0, 1]),
        ("time,status\n4,1\n9,1\n", {"failure": 2}, [4, 9], [0, 0]),
        ("time,cens\n4,0\n9,1\n", {"failure": 0}, [4, 9], [1, 0]),
        ("time,cens\n4,TRUE\n9,FALSE\n", {"failure": "0"}, [4, 9], [0, 1]),
        ("time,cens\n4,1\n9,0\n", {"failure": True}, [4, 9], [1, 0]),
        ("time,censored\n4,1\n9,0\n", {"failure": 1}, [4, 9], [1, 0]),
        ("time,status\n4,1:Worn\n9,0:Fine\n", {"failure": 1}, [4, 9], [1, 0]),
        ("time,status\n4,Left\n9,Stayed\n", {"failure": "left"}, [4, 9], [1, 0]),
        ("time,status\n4,0\n5,1\n9,2\n", {"failure": 2}, [4, 5, 9], [0, 0, 1]),
        ("time,status\n4,0\n5,1\n9,2\n", {"failure": "1,2"}, [4, 5, 9], [0, 1, 1]),
        ("time,status\n4,0\n5,1\n9,2\n", {"failure": [0, 2]}, [4, 5, 9], [1, 0, 1]),
        ("a,b,c,d\n9,1,4,0\n", {"time": "C", "event": "d"}, [4], [0]),
        ("Title,x,y\na,b,c\n9,1,4\n", {"time": "c", "event": "b"}, [4], [1]),
        ("time,time,event\n4,5,1\n", {"time": 2}, [5], [1]),
        ("1,4,1\n2,9,0\n3,7,1\n", {"time": "2"}, [4, 9, 7], [1, 0, 1]),
        ("days,at risk,dead\n4,2,1\n9,1,0\n", {"count": "none"}, [4, 9], [1, 0]),
        ("months,vital_status\n4,0\n9,1\n", {"failure": 0}, [4, 9], [1, 0]),
        ("time,x\n4,1\n9,0\n", {"event": "none"}, [4, 9], [1, 1]),
        ("time,event,N\n4,1,1\n9,0,2\n", {"count": "none"}, [4, 9], [1, 0]),
        ("time,event,k\n4,1,1\n9,0,2\n", {"count": "k"}, [4, 9, 9], [1, 0, 0]),
        ("time;event\n1.234;1\n", {"decimal": ","}, [1234], [1]),
        ("time;event\n1.234;1\n", {"decimal": "."}, [1.234], [1]),
        ("time\n4,1\n9,0\n", {"decimal": ","}, [4.1, 9], [1, 1]),
        ("start,end\n01/02/2023,01/03/2023\n", {"date_order": "dmy"}, [28], [1]),
        ("start,end\n01/02/2023,01/03/2023\n", {"date_order": "mdy"}, [1], [1]),
        ("a,b\n2023-01-01,2023-01-05\n", {"start": "a", "end": "b"}, [4], [1]),
        ("Время\n4\n".encode("cp1251"), {"encoding": "cp1251", "time": "время"}, [4], [1]),
    ],
)
def test_options_settle_it(save, content, options, time, event):
    sample = read_sample(save(content), **options)
    assert (sample.time.tolist(), sample.event.tolist()) == (time, event)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN, {"time": "days"}, "no column 'days'.*'time', 'event', 'group'"),
        (CLEAN, {"time": 0}, "no column '0'"),
        (CLEAN, {"failure": "dead"}, "is 'dead', but 'event' holds only '1', '0'"),
        (CLEAN, {"failure": []}, "holds only"),
        (CLEAN, {"time": "time", "group": "time"}, "the same column"),
        (CLEAN, {"time": "time", "end": "group"}, "not both"),
        (CLEAN, {"decimal": ";"}, "unknown decimal"),
        (CLEAN, {"date_order": "uk"}, "unknown date_order"),
        (CLEAN, {"encoding": "klingon"}, "unknown encoding"),
        (CLEAN, {"sheet": "a"}, "not for this text"),
        ("time\n4\n", {"failure": 1}, "needs a status column"),
        ("time,time\n4,5\n", {"time": "time"}, "2 columns are called 'time'"),
        ("time,cens\n4,1\n", {"event": "cens"}, "does not say which"),
        ("time,zensiert\n4,1\n", {}, "does not say which"),
        ("time,working\n4,1\n", {"event": "working"}, "does not say which"),
        ("a,b\n1,4\n", {"start": "a", "end": "b"}, "left truncation"),
        ("time,status\n4,Exact\n5,Interval\n", {"failure": "Exact"}, "interval-censored"),
    ],
)
def test_options_that_do_not_fit(save, content, options, message):
    with pytest.raises(ValueError, match=message):
        read_sample(save(content), **options)


def test_labels_stay_as_written(save):
    labels = ["#1", "01", "1", "None", "NA", "a", "A", "=1+1", "<b>", "Total", "Total", "é"]
    content = "group,time,event\n" + "".join(f"{x},4,1\n" for x in [*labels, "e\u0301"])
    with pytest.warns(UserWarning) as caught:
        assert read_sample(save(content)).group.tolist() == [*labels, "é"]
    assert [str(warning.message).partition(": ")[2] for warning in caught] == [
        "'NA'.",
        "'01', '1', 'a', 'A'.",
    ]


def test_an_unlabelled_total_is_pointed_out(save):
    with pytest.warns(UserWarning, match=r"row 6\) is the sum of the others"):
        assert read_sample(save("hours\n4\n9\n11\n20\n44\n")).n == 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,days,dead\n7,4,1\n8,5,0\n7,9,1\n", r"'id' repeats in row 4 \('7'\)"),
        ("months,dead\n4,1\n999,0\n9,1\n", "999 in row 3.*a code for unknown"),
        ("id,age,dead\n1,60,1\n2,55,0\n", "'age' is taken as the age at failure"),
    ],
)
def test_a_reading_that_may_surprise_is_pointed_out(save, content, message):
    with pytest.warns(UserWarning, match=message):
        read_sample(save(content))


def test_an_ordinary_file_draws_no_caution_and_is_told_how_to_compare_groups(save):
    content = "site id,patient,x,days,dead\n" + lines("1,,{g},99{i},{e}") + "1,,B,999,0\n"
    reading = read_with_account(save(content))
    assert reading.cautions == []
    assert "name their column with group=" in reading.notes[-1]


@pytest.mark.parametrize(
    ("content", "unit"),
    [("time\n4 wks\n9 weeks+\n", "weeks"), ("time,Unit,dead\n4,km,1\n", "kilometres")],
)
def test_a_unit_stated_among_the_data(save, content, unit):
    assert read_with_account(save(content)).unit == unit


def test_the_account_names_all_that_was_left_out(save):
    content = "Trial\nid,Hours,State,Qty\n1,4,F,2\n# note\n2,5,F,0\n3,9,S,3\n"
    reading = read_with_account(save(content))
    assert reading.columns == {"time": "Hours", "event": "State", "count": "Qty"}
    assert reading.coding == {"F": (True, 2), "S": (False, 3)}
    assert (reading.rows, reading.unit) == (3, "hours")
    assert re.findall(r"row \d|'id'", " ".join(reading.notes)) == [
        "row 1",
        "row 4",
        "row 5",
        "'id'",
    ]


@pytest.mark.parametrize("name", ["Thousand km", "cycles x 1000", "time"])
def test_no_unit_is_claimed_unless_it_is_plain(save, name):
    assert read_with_account(save(f"{name},event\n4,1\n")).unit is None


def test_data_frames():
    frame = pd.DataFrame({"time": TIME, "event": np.array(EVENT, bool), "group": [1] * 5 + [2] * 3})
    start = pd.Series(pd.to_datetime(STARTS)).dt.tz_localize("UTC")
    spans = pd.to_timedelta(frame.time, unit="D")
    dated = frame.drop(columns="time").assign(start=start, end=start + spans)
    for source in (
        frame,
        frame.convert_dtypes(),
        frame.astype("category"),
        frame.assign(time=spans),
        dated,
        dated.drop(columns=["end", "event"]).assign(
            died=dated.end.where(frame.event), last_seen=dated.end.where(~frame.event)
        ),
    ):
        before = source.copy()
        sample = read_sample(source)
        assert (sample.time.tolist(), sample.event.tolist()) == (TIME, EVENT)
        assert list(sample.split()) == [1, 2]
        pd.testing.assert_frame_equal(source, before)
    assert read_sample(pd.DataFrame([[4.0, 1], [9.0, 0]])).event.tolist() == [True, False]
    assert read_sample(pd.DataFrame([[4.0, 1], [9.0, 0]]), time=0, event=1).time.tolist() == [4, 9]
    with pytest.raises(ValueError, match="missing time in row 'b'"):
        read_sample(pd.DataFrame({"time": [4, None], "event": [1, 0]}, index=["a", "b"]))
    with pytest.raises(ValueError, match="no rows of data"):
        read_sample(frame.iloc[:0])


def test_sources_that_are_not_there(tmp_path):
    for source, message in [
        (tmp_path / "x.csv", "cannot read"),
        (tmp_path, "cannot read"),
        ([4], "a path or a DataFrame"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_sample(source)


def test_limits_come_before_the_work(save, tmp_path, monkeypatch):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(ValueError, match="limit of 500 MB"):
        read_sample(tmp_path / "sparse.csv")
    monkeypatch.setattr(pd, "read_csv", None)
    with pytest.raises(ValueError, match="limit of 250,000,000 cells"):
        read_sample(save("time,event" + "," * 20_000 + "\n" + "4,1\n" * 20_000))
    monkeypatch.setattr(table, "MOST_OBSERVATIONS", 7)
    for source in (CLEAN, "1 2 3 4 5 6 7 8"):
        with pytest.raises(ValueError, match="limit of 7 "):
            read_sample(save(source))


def long_file(separator=",", mark=".", scale=1.0):
    time = np.random.default_rng(1).exponential(scale, 2000)
    spelt = [np.format_float_positional(t).replace(".", mark) for t in time]
    rows = [separator.join([t, str(i % 2), f"0{i % 3}"]) for i, t in enumerate(spelt)]
    return time, [separator.join(["time", "event", "group"]), *rows]


@pytest.mark.parametrize("style", [(",", "."), (";", ","), (" ", "."), ("\t", ".", 1e-9)])
def test_long_files_read_as_short_ones_do(save, style):
    time, rows = long_file(*style)
    rows.insert(1500, "")
    sample = read_sample(save("\n".join(rows)))
    np.testing.assert_allclose(sample.time, time, rtol=1e-12)
    assert sample.failures == 1000
    assert list(sample.split()) == ["00", "01", "02"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",1,00", "missing time"),
        ("nan,1,00", "missing time"),
        ("inf,1,00", "infinite time"),
        ("-1,1,00", "negative time"),
        ("4,5,1,00", "header has 3 cells, but not"),
        ("4,2,00", "'2'"),
        ("#4,1,00", "may be data"),
    ],
)
def test_a_fault_far_down_a_long_file(save, row, message):
    rows = long_file()[1]
    rows[1799] = row
    with pytest.raises(ValueError, match=f"{message}.*row 1800"):
        read_sample(save("\n".join(rows)))


@pytest.mark.parametrize("distinct", [3, 1000])
def test_a_long_file_of_days_to_death_or_to_last_follow_up(save, distinct):
    time = np.arange(1000) % distinct + 5
    rows = [f"{t},2\n" if i % 2 else f",{t}\n" for i, t in enumerate(time)]
    sample = read_sample(save("days_to_death,days_to_last_follow_up\n" + "".join(rows)))
    assert (sample.time.tolist(), sample.event.tolist()) == (time.tolist(), [0, 1] * 500)


@pytest.mark.parametrize("option", ["group", "cause"])
def test_labels_that_look_like_numbers_stay_apart_in_a_long_file(save, option):
    labels = [f"{i // 20 + 1}.{i % 20}" for i in range(1000)]  # 1.1 and 1.10 are among them.
    path = save("days,dead,part\n" + "".join(f"4,1,{label}\n" for label in labels))
    assert getattr(read_with_account(path, **{option: "part"}).sample, option).tolist() == labels


def reads_or_refuses(path):
    try:
        reading = read_with_account(path)
    except ValueError as error:
        # Our own message, not one that escaped from a parser.
        raised = error.__traceback__
        while raised.tb_next:
            raised = raised.tb_next
        assert raised.tb_frame.f_globals["__name__"].startswith("survbook.files")
        assert re.search(r"\braise\b", open_line(raised))
        assert type(error) is ValueError and "\n" not in str(error) and len(str(error)) < 1000
    else:
        assert np.isfinite(reading.sample.time).all()
        assert sum(size for _, size in reading.coding.values()) == reading.sample.n


def open_line(traceback):
    return linecache.getline(traceback.tb_frame.f_code.co_filename, traceback.tb_lineno)


WORDS = "0 1 1 2 45 1e9 time event group count start end dead F NA é 01/02/2024"
PIECES = [*',;\t |"#+*.-\n\n\n\r', *WORDS.split()]
OPENINGS = st.sampled_from(
    [b"", b"PK\x03\x04", codecs.BOM_UTF8, codecs.BOM_UTF16_LE, CLEAN.encode()]
)


@settings(max_examples=150)
@given(OPENINGS, st.binary(max_size=60))
def test_any_bytes_are_read_or_refused(save, opening, rest):
    reads_or_refuses(save(opening + rest))


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_jumble_is_read_or_refused(save, text):
    reads_or_refuses(save(text))


@settings(max_examples=200)
@given(
    st.sampled_from(sorted(SAME)), st.integers(0, 250), st.integers(0, 9), st.sampled_from(PIECES)
)
def test_any_damaged_file_is_read_or_refused(save, name, at, lost, piece):
    data = save(SAME[name]).read_bytes()
    reads_or_refuses(save(data[:at] + piece.encode() + data[at + lost :]))
