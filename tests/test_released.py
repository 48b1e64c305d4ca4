"""Programs written against each release keep working, and so does what it saved."""

import json
import pickle
import re
import shutil
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from released import study
from support import ROOT

import survbook as sb
from survbook import _moved
from survbook.book import runner
from survbook.report.command import findings_in
from survbook.report.sections import Report

SAVED = ROOT / "tests/released"
RELEASES = pytest.mark.parametrize("version", ["0.1", "0.2"])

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


@RELEASES
def test_each_kind_of_pickled_result_opens_and_answers_as_a_new_one_does(version):
    pytest.importorskip("numpy._core", reason="the file holds arrays from NumPy 2")
    saved, new = pickle.loads((SAVED / version / "results.pickle").read_bytes()), study.results()
    questions = {
        sb.Sample: lambda s: s.split()["control"].to_frame().to_numpy(float),
        sb.Inspections: lambda x: x.to_frame().to_numpy(),
        sb.KaplanMeier: lambda km: km.sf_interval(20),
        # A fit of version 0.1 kept no data, and so has only Wald's limits.
        sb.Fit: lambda fit: (
            fit.sf_interval(20) if saved["fit"].data else fit.standard_errors["shape"]
        ),
        sb.Interval: tuple,
        sb.RestrictedMean: lambda mean: mean.pvalue,
    }
    for name, result in saved.items():
        ask = questions.get(type(result), lambda comparison: comparison.confidence_interval())
        assert type(result) is type(new[name]) and repr(result)
        assert_allclose(ask(result), ask(new[name]), rtol=1e-6, err_msg=name)


@RELEASES
def test_an_interrupted_simulation_resumes(version, tmp_path):
    batches = []

    def counted(sample):
        batches.append(sample.n)
        return study.halfway(sample)

    path = shutil.copy(SAVED / version / "checkpoint.json", tmp_path)
    resumed = sb.simulate(study.DESIGNS, counted, checkpoint=path, **study.SETTINGS)
    whole = sb.simulate(study.DESIGNS, study.halfway, **study.SETTINGS)
    assert_frame_equal(resumed.to_frame(), whole.to_frame(), rtol=1e-12)
    # A file with a checksum is trusted after its first batch; one without is recomputed.
    assert batches.count(5) == {"0.1": 6, "0.2": 1}[version]


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for key, item in items for k, v in leaves(item, f"{path}/{key}").items()}


def saved_summary(version):
    return leaves(json.loads((SAVED / version / "summary.json").read_text("utf-8")))


def test_no_key_of_the_first_summary_is_lost():
    # Corrections have moved some of its values, and its times for survival are chosen anew.
    def keys(summary):
        return {re.sub(r"/\d+", "", path) for path in summary}

    now = leaves(Report(str(study.DATA), 1, 0.95, None).summary)
    assert keys(saved_summary("0.1")) - keys(now) == set()


@pytest.mark.book
def test_a_saved_report_reruns_to_its_saved_summary(tmp_path):
    notebook = runner.execute(SAVED / "0.2/report.ipynb", tmp_path, {"file": str(study.DATA)})
    now = leaves(json.loads(next(runner.records(notebook, "summary"))["json"]))
    saved = saved_summary("0.2")
    del saved["/survbook_version"]
    for path, value in saved.items():
        assert now[path] == (pytest.approx(value, 1e-6) if isinstance(value, float) else value), (
            path
        )


def test_a_saved_summary_is_still_put_into_words():
    assert "6-MP" in findings_in(SAVED / "0.2")


def test_the_version_is_the_packages():
    from importlib.metadata import version

    assert sb.__version__ == version("survbook")
