import dataclasses
import datetime as dt

import numpy as np
import pandas as pd
import pytest
from support import hard_case

import survbook as sb


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("status-one-two", "0/1 or boolean.*found 2"),
        ("status-text", "0/1 or boolean, not text"),
        ("missing-time", r"time has missing values \(at index 1, 4\)"),
        ("negative-time", r"time must not be negative \(at index 1\)"),
        ("unequal-lengths", "time and event differ in length"),
    ],
)
def test_hard_cases_are_refused(name, message):
    case = hard_case(name)
    with pytest.raises(ValueError, match=message):
        sb.Sample(case["time"], case["event"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "empty"),
        (([1, np.inf],), "infinite"),
        ((3.0,), "shape"),
        ((np.ones((2, 2, 2)),), "shape"),
        ((["1", "2"],), "not text"),
        ((pd.Series(["1", "2"]),), "not text"),
        (([True, False],), "true/false"),
        (([1 + 2j],), "complex"),
        (({1, 2},), "numbers"),
        (([[1, 2], [3]],), "differ in length"),
        ((pd.to_datetime(["2020-01-01"]),), "dates"),
        ((np.ma.array([1, 2], mask=[0, 1]),), "missing"),
        ((pd.Series([1, None], dtype="Int64"),), "missing"),
        ((pd.to_timedelta([1, None], unit="D"),), "missing"),
        ((pd.DataFrame({"time": [1, 2], "event": [1, 0]}),), "DataFrame"),
        (([1, 2], [1, None]), "event has missing"),
        (([1, 2], pd.Series([True, None], dtype="boolean")), "event has missing"),
        (([1, 2], np.ma.array([True, False], mask=[0, 1])), "event has missing"),
        (([1, 2], [1, 0.5]), "found 0.5"),
        (([1, 2], [1, -1]), "found -1"),
        (([1, 2], None, ["a", None]), "group has missing"),
        (([1, 2], None, ["a", np.nan]), "group has missing"),
        (([1, 2], None, np.array([1, np.nan])), "group has missing"),
        (([1, 2], None, ["a"]), "time and group differ in length"),
        ((pd.Series([1, 2]), pd.Series([1, 0], index=[1, 0])), "different indexes"),
        ((pd.Series([1, 2]), None, pd.Series(["a", "b"], index=[5, 6])), "different indexes"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        sb.Sample(*arguments)


@pytest.mark.parametrize(
    "time",
    [
        pd.Series(pd.to_timedelta([36, 48], unit="h")),
        np.array([36, 48], "timedelta64[h]"),
        [dt.timedelta(hours=36), dt.timedelta(days=2)],
    ],
)
def test_durations_become_days(time):
    assert sb.Sample(time).time.tolist() == [1.5, 2.0]


def test_a_sample_is_a_frozen_copy():
    time, event = np.array([3.0, 1.0]), np.array([True, False])
    sample = sb.Sample(time, event)
    time[0], event[0] = 9, False
    assert (sample.time.tolist(), sample.event.tolist()) == ([3, 1], [True, False])
    with pytest.raises(ValueError, match="read-only"):
        sample.time[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        sample.time = time


def test_parse():
    sample = sb.Sample.parse(" 6, 6+;7.5*\n1e1  .5⁺, ")
    assert sample.time.tolist() == [6, 6, 7.5, 10, 0.5]
    assert sample.event.tolist() == [True, False, False, True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [("6, x", "entry 2 is 'x'"), ("6,,7", "entry 2 is missing"), ("6-", "entry 1"), ("", "empty")],
)
def test_parse_refuses(text, message):
    with pytest.raises(ValueError, match=message):
        sb.Sample.parse(text)


def test_split_keeps_order_and_tells_labels_apart():
    parts = sb.Sample([1, 2, 3, 4], [1, 0, 1, 1], ["1", 1, "1", "a"]).split()
    assert {label: part.time.tolist() for label, part in parts.items()} == {
        "1": [1, 3],
        1: [2],
        "a": [4],
    }
    assert list(parts) == ["1", 1, "a"]
    with pytest.raises(ValueError, match="no groups"):
        sb.Sample([1]).split()


def test_combine_reverses_split_in_a_batch():
    batch = sb.Sample([[1, 2, 3], [4, 5, 6]], group=["a", "b", "b"])
    again = sb.Sample.combine(batch.split())
    assert again.time.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert again.group.tolist() == ["a", "b", "b"]


def test_labels_stay_text_in_a_notebook():
    html = sb.Sample([1], group=["<script>"])._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


def test_any_memory_layout_and_negative_zero():
    time = np.asfortranarray([[3.0, -0.0, 2.0], [1.0, 5.0, 4.0]])
    assert sb.Sample(time).ordered.time.tolist() == [[0, 2, 3], [1, 4, 5]]


def test_identifiers_as_groups_are_refused_before_memory_runs_out():
    with pytest.raises(ValueError, match="20,000 distinct labels"):
        sb.Sample(np.ones(20_000), group=np.arange(20_000)).split()
