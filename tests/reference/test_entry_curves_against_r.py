"""Curves with late entry or inspections, against answers recorded by record_entry_curves.R."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survbook as sb

pytestmark = pytest.mark.filterwarnings("ignore::survbook.SmallSampleWarning")

LINES = Path(__file__).with_name("entry_curves.jsonl").read_text().splitlines()[1:]
ANSWERS = [{key: np.array(v, float) for key, v in json.loads(line).items()} for line in LINES]
LATE = [(sb.Sample(r["time"], r["event"], entry=r["entry"]), r) for r in ANSWERS if "entry" in r]
INSPECTED = [
    (sb.Inspections(r["low"], np.nan_to_num(r["high"], nan=np.inf)), r)
    for r in ANSWERS
    if "entry" not in r
]


def same(ours, theirs):
    assert_allclose(ours, theirs, rtol=1e-9, atol=1e-11)


def test_the_samples_are_hard():
    assert sum(np.isin(s.entry, s.time[s.event]).any() for s, _ in LATE) > 25
    assert sum(np.isin(s.entry, s.time[~s.event]).any() for s, _ in LATE) > 10
    assert sum((r["sf"][:-1] == 0).any() for _, r in LATE) >= 3


def test_the_data_sets_are_those_that_r_ships():
    ours = [sb.datasets.channing_men(), sb.datasets.cracks(), sb.datasets.turbine_wheels()]
    for one, (other, _) in zip(ours, [LATE[0], *INSPECTED[:2]], strict=True):
        assert sorted(one.to_frame().values.tolist()) == sorted(other.to_frame().values.tolist())


def test_life_tables_and_hazards():
    for sample, r in LATE:
        table = sb.kaplan_meier(sample).to_frame("log-log")
        ours = table[["time", "at_risk", "failures", "censored", "sf", "standard_error"]].T
        same(ours, [r[k] for k in ("at", "at_risk", "failures", "censored", "sf", "error")])
        hazard, t = sb.nelson_aalen(sample, "poisson"), r["at"]
        same(hazard.cumulative_hazard(t), r["hazard"])
        same(hazard.standard_error(t), r["hazard_error"])


def test_intervals_and_quartiles():
    for sample, r in LATE:
        km, inside = sb.kaplan_meier(sample), (r["sf"] > 0) & (r["sf"] < 1)
        for method, name in {"log-log": "", "log": "log_"}.items():
            limits = km.confidence_interval(r["at"][inside], method)
            same(limits, [r[name + "low"][inside], r[name + "high"][inside]])
        same(km.quantile([0.25, 0.5, 0.75], "midpoint"), r["quartiles"])


def test_a_later_start():
    for sample, r in LATE:
        same(sb.kaplan_meier(sample.given(r["start"][0])).sf(r["later_at"]), r["later_sf"])


def log_likelihood(data, at, sf):
    after, before = (np.searchsorted(at, data.low, side) for side in ("right", "left"))
    steps = np.append(1, sf)
    end = np.where(np.isinf(data.high), 0, steps[np.searchsorted(at, data.high, "right")])
    return np.log(steps[np.where(data.low == data.high, before, after)] - end).sum()


def test_turnbull_reaches_the_maximum_that_r_stops_just_short_of():
    # R's EM stops on a small step, and can leave a little mass where the maximum has none.
    for data, r in INSPECTED:
        ours = sb.turnbull(data).sf(r["at"])
        gain = log_likelihood(data, r["at"], ours) - log_likelihood(data, r["at"], r["sf"])
        assert -1e-9 < gain < 0.01
