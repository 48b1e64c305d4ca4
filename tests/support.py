"""Inputs that several test modules share."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import survbook as sb

ROOT = Path(__file__).resolve().parents[1]
CASES = json.loads((ROOT / "tests" / "hard_cases.json").read_text(encoding="utf-8"))


def hard_cases(kind):
    """Parametrize a test over the hard cases of one kind. Their answers are from R."""
    cases = [case for case in CASES if case["kind"] == kind]
    assert cases
    return pytest.mark.parametrize("case", cases, ids=[case["id"] for case in cases])


def hard_case(name):
    return next(case for case in CASES if case["id"] == name)


def sample_of(case):
    columns = [
        np.repeat(case[name], case.get("repeat", 1)) if name in case else None
        for name in ("time", "event", "group")
    ]
    return sb.Sample(columns[0].astype(case.get("dtype", float)), *columns[1:])


@st.composite
def batches(draw, rows=3):
    """A small batch on a coarse grid, so that it is full of ties and zeros."""
    n = draw(st.integers(1, 12))
    time = draw(st.lists(st.integers(0, 8), min_size=rows * n, max_size=rows * n))
    event = draw(st.lists(st.booleans(), min_size=rows * n, max_size=rows * n))
    return sb.Sample(np.reshape(time, (rows, n)), np.reshape(event, (rows, n)))


def samples():
    return batches(rows=1).map(lambda batch: batch.replicate(0))
