"""Programs written against version 0.1 keep working: its notebooks, reports and pickles."""

import pickle
import subprocess
import sys

import pytest
from support import ROOT

import survbook as sb
from survbook import _moved

#: Every import of survbook in the notebooks of version 0.1, and the path that its manual gave.
IMPORTS = """
import survbook as sb
from survbook import book
from survbook.book import ledger
from survbook.book.parameters import ParameterError
from survbook.book.report.sections import Report
from survbook.inference.bands import band_holds
from survbook.inference.resampling import censoring_distribution
from survbook.plots.style import BLACK, BLUE, GREY, PALETTE, VERMILION, colour
from survbook.data.datasets import aml
from survbook.data import datasets
import survbook.data.datasets

assert survbook.data.datasets is datasets is sb.datasets and aml is sb.datasets.aml
assert ParameterError is book.ParameterError
assert book.checking and book.claim and book.settings(seed=1) == (1,) and book.setup() is None
"""


def test_the_released_notebooks_imports_work_in_a_fresh_process():
    subprocess.run([sys.executable, "-c", IMPORTS], check=True)


@pytest.mark.parametrize("old", [old for old, new in _moved.MOVED.items() if new])
def test_an_old_path_is_todays_module_and_not_a_copy(old):
    __import__(f"survbook.{old}")
    assert sys.modules[f"survbook.{old}"].__name__ == f"survbook.{_moved.MOVED[old]}"


def test_pickled_results_open():
    pytest.importorskip("numpy._core", reason="the file holds arrays from NumPy 2")
    saved = pickle.loads((ROOT / "tests/results-version-0.1.pickle").read_bytes())
    assert isinstance(saved["sample"], sb.Sample) and saved["sample"].entry is None
    assert saved["curve"].sf(5) == pytest.approx(4 / 5 * 2 / 3)
    assert saved["fit"].params["scale"] == pytest.approx(25 / 3)
    assert saved["fit"].confidence_interval(method="wald")["scale"].covers(25 / 3)
    assert saved["study"].to_frame()["mean"].tolist() == [3]
    assert float(saved["study"].table()) == 3
    assert saved["design"].draw(rng=1).n == 3


def test_the_version_is_the_packages():
    from importlib.metadata import version

    assert sb.__version__ == version("survbook")
