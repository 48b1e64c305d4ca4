import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from survbook.files import table
from survbook.files.reader import read_sample

SAVED = Path(__file__).parent / "saved"


@pytest.mark.parametrize("name", ["dates.xls", "dates.ods", "adtte.xpt"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_files_that_other_programs_saved(tmp_path, name, pack):
    (path := tmp_path / "data").write_bytes(pack((SAVED / name).read_bytes()))
    sample = read_sample(path)
    assert (sample.time.tolist(), sample.event.tolist()) == ([12, 30], [True, False])


def test_a_sas_file_that_r_wrote():
    # From R: haven::write_sas(data.frame(time, status, arm)). pandas gives arm for the status.
    assert read_sample(SAVED / "haven.sas7bdat.gz").event.tolist() == [True, False, True, True]


def test_a_mark_that_only_an_old_workbook_shows():
    with pytest.raises(ValueError, match="shows a \\+ or \\* .* save it as .xlsx"):
        read_sample(SAVED / "marked.xls")


@pytest.mark.parametrize("version", [114, 118])
def test_stata_labels_decide_the_status(tmp_path, version):
    frame = pd.DataFrame({"years": np.float32([1.1, 3]), "status": np.int8([0, 1])})
    how = {"path": tmp_path / "a.dta", "version": version, "write_index": False}
    frame.to_stata(**how, value_labels={"status": {0: "dead", 1: "alive"}})
    sample = read_sample(how["path"])
    assert (sample.time.tolist(), sample.event.tolist()) == ([1.1, 3], [True, False])
    frame.to_stata(**how, variable_labels={"status": "0 = dead, 1 = alive"})
    with pytest.raises(ValueError, match="also says 'status: 0 = dead"):
        read_sample(how["path"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PAR1\x15\x04", "Parquet file"),
        (b"$FL2@(#) SPSS DATA FILE", "cannot read this SPSS file"),
        (gzip.compress(b"X\n\0\0\0\3", mtime=0), "R data file"),
        (b"%PDF-1.7\n12 0 obj\n", "PDF document"),
        (b'[{"time": 4, "event": 1}]', "JSON file"),
        (b'<?xml version="1.0"?>\n<GraphPadPrismFile>', "GraphPad Prism project"),
        (b"<html><table><tr><td>4", "HTML page"),
        (gzip.compress(b"time\n4\n", mtime=0)[:-6], "damaged or cut short"),
        (b"<stata_dta><header>", "cannot read this Stata file"),
        (b"\0" * 12 + b"\xc2\xea\x81\x60", "cannot read this SAS file"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, message):
    (path := tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_sample(path)


def test_a_gzipped_file_is_unpacked_only_up_to_the_limit(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"time\n" + b"4\n" * 600_000))
    monkeypatch.setattr(table, "MOST_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="limit of 1 MB"):
        read_sample(path)


def test_an_old_stata_file_that_is_cut_short_within_its_labels(tmp_path):
    frame = pd.DataFrame({"years": [1, 3], "status": [0, 1]})
    labels = {"status": {0: "dead", 1: "alive"}}
    frame.to_stata(path := tmp_path / "a.dta", version=114, write_index=False, value_labels=labels)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="cut short"):
        read_sample(path)


def test_sparse_columns():
    frame = pd.DataFrame({"time": [5.5, 8], "event": [1, 0]}).astype(pd.SparseDtype(float, 0))
    sample = read_sample(frame)
    assert (sample.time.tolist(), sample.event.tolist()) == ([5.5, 8], [True, False])


def test_an_option_may_name_a_level_of_the_index():
    frame = pd.DataFrame({"days": [5, 8], "arm": ["a", "b"], "event": [1, 0]})
    sample = read_sample(frame.set_index(["days", "arm"]), time="days", group="Arm")
    assert (sample.time.tolist(), sample.group.tolist()) == ([5, 8], ["a", "b"])
