import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import survbook as sb

DESIGNS = {n: sb.Design(n, stats.expon(), sb.TypeI(1)) for n in (3, 4)}
SETTINGS = {"replicates": 3000, "rng": 5, "batch_size": 10}
SLOW_RUN = """
import sys, time
from scipy import stats
import survbook as sb

def slow(sample):
    time.sleep(0.2)
    return {"exposure": sample.exposure}

designs = {n: sb.Design(n, stats.expon(), sb.TypeI(1)) for n in (3, 4)}
sb.simulate(designs, slow, replicates=3000, rng=5, batch_size=10, checkpoint=sys.argv[1])
"""


def exposure(sample):
    return {"exposure": sample.exposure}


def saved_batches(path):
    progress = json.loads(path.read_text())["progress"] if path.exists() else {}
    return sum(entry["batches"] for entry in progress.values())


def test_a_killed_run_resumes_to_identical_numbers(tmp_path):
    path = tmp_path / "study.json"
    with subprocess.Popen([sys.executable, "-c", SLOW_RUN, path]) as process:
        while saved_batches(path) < 5 and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    kept, calls = saved_batches(path), []
    assert 5 <= kept < 300

    def counted(sample):
        calls.append(1)
        return exposure(sample)

    resumed = sb.simulate(DESIGNS, counted, checkpoint=path, **SETTINGS).to_frame()
    whole = sb.simulate(DESIGNS, exposure, **SETTINGS).to_frame()
    assert_frame_equal(resumed, whole, check_exact=True)
    assert len(calls) == 600 - kept + 1, "the rest, and one batch to recognise the statistic"


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"rng": 6}, "rng was 5 and is now 6"),
        ({"replicates": 30}, "replicates was 20"),
        ({"batch_size": 5}, "batch_size"),
        ({"designs": DESIGNS | {3: sb.Design(3, stats.expon(scale=2), sb.TypeI(1))}}, "designs"),
        ({"statistic": lambda s: {"exposure": s.exposure / 2}}, "another statistic"),
    ],
)
def test_other_settings_are_refused_by_name(tmp_path, change, name):
    path = tmp_path / "study.json"
    call = {"designs": DESIGNS, "statistic": exposure, "replicates": 20, "rng": 5}
    sb.simulate(**call, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=name):
        sb.simulate(**call | change, checkpoint=path)
    assert path.read_bytes() == before


def test_an_unseeded_run_resumes_with_its_own_seed_and_odd_values(tmp_path):
    def odd(sample):
        return {("a", 1): sample.exposure, "inf": sample.exposure * np.inf}

    first, again = (sb.simulate(DESIGNS, odd, 20, checkpoint=tmp_path / "c") for _ in range(2))
    assert_frame_equal(first.to_frame(), again.to_frame(), check_exact=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"time,event\n1,1\n", "not a survbook checkpoint"),
        (b"\x80\x04pickle", "not a survbook checkpoint"),
        (b'{"format": "survbook-checkpoint", "format_version": 1}', "damaged"),
        (b'{"format": "survbook-checkpoint", "format_version": 99}', "version 99"),
    ],
)
def test_other_files_are_left_alone(tmp_path, content, message):
    path = tmp_path / "precious"
    path.write_bytes(content)
    with pytest.raises(ValueError, match=message):
        sb.simulate(DESIGNS, exposure, 10, checkpoint=path)
    assert path.read_bytes() == content


def test_a_half_finished_version_1_file_still_resumes(tmp_path):
    """The stored file is never rewritten: a later format needs a migration that passes this."""
    path = shutil.copy(Path(__file__).with_name("checkpoint-v1.json"), tmp_path)
    assert saved_batches(Path(path)) == 4
    resumed = sb.simulate(DESIGNS, exposure, 2500, rng=5, checkpoint=path).to_frame()
    assert_frame_equal(resumed, sb.simulate(DESIGNS, exposure, 2500, rng=5).to_frame(), rtol=1e-12)
