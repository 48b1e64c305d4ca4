import itertools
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
from survbook.studies import checkpoint, resuming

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


def stored(name, folder):
    """A copy of a file that a past release wrote. The original is never rewritten."""
    return Path(shutil.copy(Path(__file__).with_name(f"checkpoint-{name}.json"), folder))


@pytest.mark.parametrize("version", range(1, checkpoint.FORMAT_VERSION + 1))
def test_a_half_finished_file_of_every_version_resumes(tmp_path, version):
    path = stored(f"v{version}", tmp_path)
    assert (json.loads(path.read_text())["format_version"], saved_batches(path)) == (version, 4)
    whole = sb.simulate(DESIGNS, exposure, 2500, rng=5).to_frame()
    for _ in ("from the stored file", "from the one that replaced it"):
        resumed = sb.simulate(DESIGNS, exposure, 2500, rng=5, checkpoint=path).to_frame()
        assert_frame_equal(resumed, whole, rtol=1e-12)
        assert json.loads(path.read_text())["format_version"] == checkpoint.FORMAT_VERSION


def test_a_version_1_file_that_no_longer_matches_may_owe_that_to_a_correction(tmp_path):
    with pytest.raises(ValueError, match="survbook 0.1, so the cause may be a correction"):
        sb.simulate(
            DESIGNS,
            lambda s: {"exposure": s.exposure / 2},
            2500,
            5,
            checkpoint=stored("v1", tmp_path),
        )


def edit(path, design, field, value):
    saved = json.loads(path.read_text())
    entry = saved["progress"][design]
    (entry if field == "batches" else entry["tally"])[field] = value
    path.write_text(json.dumps(saved, indent=2))


IMPOSSIBLE = [
    ("3", "total", ["9724.9"]),
    ("3", "count", ["2600.0"]),
    ("3", "squares", ["9.0"]),
    ("3", "batches", 2),
    ("3", "batches", 7),
    ("4", "total", ["2531.0"]),
]
SLIGHT = [("3", "total", ["4725.0"]), ("3", "squares", ["990.0"]), ("4", "batches", 2)]


@pytest.mark.parametrize(
    ("version", "seconds", "change"),
    [(version, np.inf, change) for version in ("v1", "v2") for change in IMPOSSIBLE + SLIGHT]
    + [("v1", 0, change) for change in IMPOSSIBLE],
)
def test_an_edited_file_is_refused(tmp_path, monkeypatch, version, seconds, change):
    monkeypatch.setattr(resuming, "REPLAY_FOR", seconds)
    path = stored(version, tmp_path)
    edit(path, *change)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="was edited or damaged"):
        sb.simulate(DESIGNS, exposure, 2500, rng=5, checkpoint=path)
    assert path.read_bytes() == before


def test_a_file_that_was_only_laid_out_afresh_resumes(tmp_path):
    path = stored("v2", tmp_path)
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True))
    sb.simulate(DESIGNS, exposure, 2500, rng=5, checkpoint=path)
    assert saved_batches(path) == 6


class Own:
    def __init__(self, mean):
        law = stats.expon(scale=mean)
        self.rvs, self.sf, self.isf, self.support = law.rvs, law.sf, law.isf, law.support


def test_a_users_own_distribution_resumes_and_another_is_refused(tmp_path):
    old, new = stored("v1-own-distribution", tmp_path), tmp_path / "new.json"
    assert " at 0x" in old.read_text()
    whole = sb.simulate(sb.Design(3, Own(1)), exposure, 2500, 5, checkpoint=new).to_frame()
    for path in (old, new):
        for other in (sb.Design(3, Own(2)), sb.Design(4, Own(1))):
            with pytest.raises(ValueError, match="other settings|another statistic or distrib"):
                sb.simulate(other, exposure, 2500, 5, checkpoint=path)
        resumed = sb.simulate(sb.Design(3, Own(1)), exposure, 2500, 5, checkpoint=path).to_frame()
        assert_frame_equal(resumed.drop(columns="design"), whole.drop(columns="design"), rtol=1e-12)


def test_a_tilde_is_the_home_directory(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    sb.simulate(DESIGNS, exposure, 10, checkpoint="~/new.json")
    assert [*tmp_path.glob("*/*")] == [tmp_path / "home" / "new.json"]
    # Where version 1 put it. Without the file's seed, the numbers would differ.
    (tmp_path / "~").mkdir()
    name = stored("v1", tmp_path / "~").name
    resumed = sb.simulate(DESIGNS, exposure, 2500, checkpoint=f"~/{name}").to_frame()
    assert_frame_equal(resumed, sb.simulate(DESIGNS, exposure, 2500, rng=5).to_frame(), rtol=1e-12)


@pytest.mark.parametrize("calls", [4, 12])
def test_a_statistic_that_shares_draws_resumes_to_the_same_error(tmp_path, calls):
    fuse = iter(range(calls))

    def shared(sample, rng):
        if next(fuse, None) is None:
            raise KeyboardInterrupt
        return {"x": sample.exposure + rng.normal()}

    with pytest.raises(KeyboardInterrupt):
        sb.simulate(DESIGNS[3], shared, 2500, 5, checkpoint=tmp_path / "c")
    fuse = itertools.count()
    resumed = sb.simulate(DESIGNS[3], shared, 2500, 5, checkpoint=tmp_path / "c").to_frame()
    assert_frame_equal(
        resumed, sb.simulate(DESIGNS[3], shared, 2500, 5).to_frame(), check_exact=True
    )
