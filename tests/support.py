"""Inputs that several test modules share."""

import ast
import json
import os
import sys
from pathlib import Path

import matplotlib as mpl
import nbformat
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


def execute_here(path, workspace=None, *, environment=(), progress=False):
    """As `runner.execute`, but in this process, which saves a kernel and its imports."""

    def display(data, raw, metadata=None):
        shown = {"output_type": "display_data", "data": data, "metadata": metadata or {}}
        cell.outputs.append(nbformat.from_dict(shown))

    notebook, variables = nbformat.read(path, as_version=4), {"__name__": "__main__"}
    with pytest.MonkeyPatch.context() as patch, mpl.rc_context(), np.printoptions():
        patch.setattr(os, "environ", {**os.environ, **dict(environment)})
        patch.setattr("IPython.display.display", display)
        patch.setattr(sys, "displayhook", repr)
        for number, cell in enumerate(notebook.cells):
            if cell.cell_type == "code":
                # Compiled as at a prompt, a bare expression goes to the display hook.
                code = ast.Interactive(ast.parse(cell.source).body)
                exec(compile(code, f"{Path(path).name}, cell {number}", "single"), variables)
    return notebook
