"""Ways in which a file was once misread in silence. Each stands for a kind."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import survbook as sb
from survbook.files.column import Column

ENTRY, TIME = [0, 0, 0, 0, 0, 4, 4, 6, 7, 8], [2, 3, 5, 9, 12, 10, 11, 13, 14, 15]
EVENT = [1, 1, 1, 0, 1, 1, 0, 1, 1, 0]


@pytest.mark.parametrize(
    "text",
    [
        "hours,failed / 210,1 / 390,1" + " / 600" * 7,
        "hours,failed" + " / 600" * 7 + " / 210,1",
        "hours, failed" + " / 600" * 7 + " / 210,1",
        "hours,failed / 600 / 700",
        "hours,failed / (h), / 600 / 600 / 210,1",
        "Time to failure, failed / 600 / 600 / 210,0",
        "Pump trial /  / hours,failed / 600 / 600 / 600 / 210,1",
        "hours;failed / 210,5 / 390,5 / 400,5;1",
        "hours\tfailed / 600 / 600 / 600 / 210\t1",
        "210,1 / 390,1" + " / 600" * 7,
    ],
)
def test_a_short_row_lacks_its_status_and_changes_no_number(read, text):
    with pytest.raises(ValueError, match="missing status"):
        read(text)


def test_short_rows_are_survivors_if_the_caller_says_so(read):
    text = "Laufzeit,kaputt / 600 / 210,1 / 600 / 600"
    sample = read(text, sb.read_sample, event="kaputt", censored="")
    assert (sample.time.tolist(), sample.failures) == ([600, 210, 600, 600], 1)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("hours, note / 600 / 600 / 210,5", [600, 600, 210]),
        ("Time to failure, hours / 600 / 600 / 210,5", [600, 600, 210.5]),
        ("Survival time, by group / 332\t1 / 314\t0", [332, 314]),
        ("Failure times / 1 200 / 600 / 600", [1200, 600, 600]),
    ],
)
def test_the_header_says_how_many_columns_there_are(read, text, time):
    assert read(text).sample.time.tolist() == time


def test_a_title_with_a_comma_is_no_header_of_a_unit(read):
    assert read("Survival time, by group /  / Hours / 11 / 231").columns == {"time": "Hours"}


def test_a_long_row_is_no_list_of_times(read):
    with pytest.raises(ValueError, match="header has 2 cells, but not row 2"):
        read("hours,failed / 210,5,1")


@pytest.mark.parametrize(
    "written",
    [
        lambda days: pd.Timedelta(days=days),
        lambda days: f"{days} days",
        lambda days: f"{days} days 00:00:00",
        lambda days: f"{days} d" if days else "0",
        lambda days: np.float32(days),
    ],
)
@pytest.mark.parametrize("options", [{}, {"entry": "entry"}])
def test_one_parser_serves_times_entries_and_bounds(written, options):
    frame = pd.DataFrame({"entry": map(written, ENTRY), "time": map(written, TIME), "event": EVENT})
    # R's survfit(Surv(entry, time, event) ~ 1) gives 0.48.
    assert sb.kaplan_meier(sb.read_sample(frame, **options)).sf(5) == pytest.approx(0.48)
    units = sb.read_inspections(frame, low="entry", high="time", event="none")
    assert (units.low.tolist(), units.high.tolist()) == (ENTRY, TIME)


def test_entries_under_a_day_beside_longer_times(read):
    sample = read("entry,time,failed / 0:00:00,30:00:00,1 / 4:30:00,48:00:00,0", sb.read_sample)
    assert (sample.entry.tolist(), sample.time.tolist()) == ([0, 4.5], [30, 48])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("27,27 77,77 36,36 5,40 9,52", "never at risk.*delete the row"),
        ("37,27 87,77 46,36 5,40", "not before 'time' in rows 2, 3, 4"),
        ("early,27 late,77 soon,36 5,40", "not a number in rows 2, 3, 4"),
        ("2weeks,27days 1weeks,30days", "different units"),
    ],
)
def test_an_entry_that_cannot_be_read_is_refused_and_never_dropped(read, rows, message):
    with pytest.raises(ValueError, match=message):
        read("entry,time,failed" + "".join(f" / {row},1" for row in rows.split()))


@pytest.mark.filterwarnings("error::survbook.SurvbookWarning")
def test_inspections_with_no_failure(read):
    frame = sb.Inspections([500] * 4, [np.inf] * 4).to_frame()
    texts = [frame.to_csv(index=False), "Last good,Found failed / 500, / 500, / 500, / 500,"]
    for units in (sb.read_inspections(frame), *(read(t, sb.read_inspections) for t in texts)):
        assert (units.low.tolist(), units.high.tolist()) == ([500] * 4, [np.inf] * 4)


@pytest.mark.parametrize("names", ["Start,Stop", "t1,t2", "Last good,Found failed"])
@pytest.mark.parametrize("end", ["inf", "", "215"])
def test_lower_bounds_are_kept_however_a_survivor_is_written(read, recwarn, names, end):
    text = f"{names},Censored / 0,10,False / 10,22,False / 100,215,False / 215,{end},True"
    units = read(text, sb.read_inspections)
    assert (units.low.tolist(), units.high.tolist()) == ([0, 10, 100, 215], [10, 22, 215, np.inf])


@pytest.mark.parametrize("code", [9999, 99999, 9999.9, 10_000])
def test_a_code_for_never_is_pointed_out(read, code):
    with pytest.warns(sb.ReadingWarning, match="never seen failed") as caught:
        read(f"left,right,qty / 0,1000,2 / 1000,1500,4 / 1500,{code},21", sb.read_inspections)
    assert (caught[0].message.column, caught[0].message.values) == ("right", (code,))


def test_a_censoring_of_none_is_exact(read):
    text = "y,y2,censored / 2,5,interval / 3,3,none / 4,4,left / 10,10,right"
    units = read(text, sb.read_inspections, low="y", high="y2")
    assert (units.low.tolist(), units.high.tolist()) == ([2, 3, 0, 10], [5, 3, 4, np.inf])


@pytest.mark.parametrize("later", ["age_last", "age_at_death", "age_end"])
def test_a_first_age_is_not_the_lifetime_beside_a_later_one(read, later):
    with pytest.raises(ValueError, match=f"could be the time: 'age_baseline', '{later}'"):
        read(f"age_baseline,{later},died / 62.1,70.3,1 / 65.4,81.2,0")


@pytest.mark.parametrize("kind", ["float32", "Float32", "float32[pyarrow]", "category"])
def test_single_precision_times_keep_their_own_step(kind):
    frame = pd.DataFrame({"time": pd.Series(np.float32([0.1, 0.2, 0.7])).astype(kind)})
    assert sb.read_sample(frame).time.tolist() == [0.1, 0.2, 0.7]


def test_numbers_as_labels_stay_text(read):
    assert read("time,event,group / 3,1,5 / 6,1,10", sb.read_sample).group.tolist() == ["5", "10"]


def test_any_frame_that_can_turn_itself_into_pandas():
    spans = [timedelta(days=4), timedelta(days=9)]
    table = pa.table({"time": spans, "event": [True, False], "arm": ["a", "b"]})
    for source in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert sb.read_sample(source).to_frame().values.tolist() == [
            [4, True, "a"],
            [9, False, "b"],
        ]


@pytest.mark.parametrize(
    "labels",
    [pa.array(["a", None]), pa.array(["a", None]).dictionary_encode(), pa.array([1, None])],
)
def test_a_missing_label_in_an_arrow_column_is_missing(labels):
    table = pa.table({"time": [4, 9], "event": [1, 0], "arm": labels})
    for source in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        with pytest.raises(ValueError, match="missing label in row 1"):
            sb.read_sample(source)


@pytest.mark.parametrize("options", [{}, {"time": "time", "event": "failed"}])
def test_the_work_grows_no_faster_than_the_columns(monkeypatch, options):
    looks = []
    monkeypatch.setattr(Column, "__eq__", lambda a, b: looks.append(1) or a is b)

    def comparisons(width):
        looks.clear()
        names = [f"{word} {j}" for j in range(width) for word in ("gene", "left", "last")]
        frame = pd.DataFrame(np.random.default_rng(0).normal(size=(6, len(names))), columns=names)
        sb.read_sample(frame.assign(time=[4, 9, 2, 7, 8, 30], failed=1), **options)
        return len(looks)

    assert comparisons(400) <= 5 * comparisons(100)


def test_a_short_row_between_spaces_is_refused_as_short(read):
    with pytest.raises(ValueError, match="header has 2 cells, but not rows 2, 3, 4"):
        read("hours failed / 600 / 600 / 600 / 210 1")


def test_bounds_that_are_all_durations(read):
    units = read("low,high / 10:00:00,40:00:00 / 4:30:00,", sb.read_inspections)
    assert (units.low.tolist(), units.high.tolist()) == ([10, 4.5], [40, np.inf])


def test_a_plan_that_lists_statuses_cannot_lose_their_column(read):
    plan = read("hours,failed / 4,1 / 9,0").plan.to_dict() | {"event": "none"}
    with pytest.raises(ValueError, match="needs a status column"):
        read("hours,failed / 4,1 / 9,0", plan=plan)


@pytest.mark.parametrize(
    ("text", "options", "columns"),
    [
        ("hours,left_censored / 5,1 / 7,0", {}, {"time": "hours", "event": "left_censored"}),
        ("Hours,Inspected,Cracked / 5,2,2 / 10,1,0", {}, {"time": "Hours"}),
        ("hours,failed / 5,1 / 10,0", {"high": "hours"}, {"high": "hours"}),
    ],
)
def test_the_account_of_inspections_keeps_its_released_keys(read, text, options, columns):
    assert columns.items() <= read(text, **options).columns.items()


@pytest.mark.parametrize("cell", ["7", '"a,b"', '"two\nlines"'])
def test_a_wide_file_keeps_its_cells_and_its_row_numbers(read, cell):
    head, rest = "time,dead," + ",".join(f"g{j}" for j in range(400)), ",1" * 399
    text = f"{head} / 4,1,{cell}{rest} / 9,0,x{rest}"
    sample = read(text, sb.read_sample, covariates=["g0", "g399"])
    assert sample.to_frame().values.tolist() == [
        [4, True, " ".join(cell.strip('"').split()), 1],
        [9, False, "x", 1],
    ]
    with pytest.raises(ValueError, match="header has 402 cells, but not row 4"):
        read(f"{text} / 5,1,x{rest},1")
    with pytest.raises(ValueError, match="missing time in row 4"):
        read(f"{text} / ,1,x{rest}")


@pytest.mark.parametrize("index", ["event", "entry", ["entry", "event"]])
def test_a_role_in_the_index_is_not_dropped(index):
    frame = pd.DataFrame({"entry": ENTRY, "time": TIME, "event": EVENT}).set_index(index)
    assert sb.kaplan_meier(sb.read_sample(frame)).sf(5) == pytest.approx(0.48)
    assert len(frame.columns) + frame.index.nlevels == 3


def test_a_filter_on_a_day():
    frame = pd.DataFrame({"time": [4, 9], "batch": pd.to_datetime(["2020-01-01", "2021-01-01"])})
    sample = sb.read_sample(frame, event="none", where={"batch": "2021-01-01"})
    assert sample.time.tolist() == [9]


def test_a_long_file_keeps_its_codes_as_a_short_one_does(read):
    pairs = [f"{i // 2:03}" for i in range(700)]
    rows = "".join(f" / {10**17 + i},5,1,{pair}" for i, pair in enumerate(pairs))
    reading = read("patient,time,status,pair" + rows, covariates=["pair"])
    assert list(reading.sample.covariates["pair"]) == pairs
    assert reading.cautions == []


def test_a_filter_for_blanks_leaves_out_the_label_none(read):
    text = "time,status,drug / 5,1,None / 8,0, / 9,1,NA"
    assert read(text, where={"drug": ""}).sample.time.tolist() == [8, 9]
