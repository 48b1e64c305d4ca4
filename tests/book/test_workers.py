"""A command that is stopped, killed or cannot write leaves no process and no hidden folder."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

from survbook.book import runner, workers

pytestmark = pytest.mark.skipif(os.name != "posix", reason="signals, locks and limits")

# The kernel starts a worker of its own, says that it has, and waits.
WAITS = """
import pathlib, subprocess, time
subprocess.Popen(["sleep", "600"])
pathlib.Path("{name}.started").touch()
time.sleep(600)
"""


def write_book(root, **chapters):
    (root / "chapters").mkdir()
    (root / "_toc.yml").write_text("format: jb-book\nroot: index\n")
    for name, code in chapters.items():
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
        nbformat.write(notebook, root / "chapters" / f"{name}.ipynb")


def start(root, *arguments, before=""):
    code = f"{before}\nfrom survbook.cli import main; raise SystemExit(main())"
    command = [sys.executable, "-BPc", code, *arguments]
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.Popen(command, cwd=root, env=variables, stderr=subprocess.PIPE, text=True)


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def hidden(folder):
    return list(folder.rglob(".*"))


@pytest.mark.book
def test_sigterm_stops_every_chapter_and_starts_no_more(tmp_path):
    names = [f"{k}-waits" for k in range(3)]
    write_book(tmp_path, **{name: WAITS.format(name=name) for name in names})
    command = start(tmp_path, "check", before="import joblib; joblib.cpu_count = lambda: 2")
    eventually(lambda: len(list(tmp_path.glob("*.started"))) == 2)
    started = psutil.Process(command.pid).children(recursive=True)
    assert len(started) >= 6
    command.terminate()
    assert (command.communicate()[1], command.returncode) == ("", 128 + signal.SIGTERM)
    eventually(lambda: all(map(has_ended, started)))
    assert hidden(tmp_path) == []
    # The later chapters are the slower, and were started first.
    assert sorted(path.stem for path in tmp_path.glob("*.started")) == names[1:]


@pytest.mark.book
def test_a_killed_run_ends_its_kernel_and_the_next_run_clears_up(tmp_path):
    waits = "import pathlib, time; pathlib.Path('waiting').touch(); time.sleep(600)"
    write_book(tmp_path, waits=waits)
    command = start(tmp_path, "run", "waits", "-o", "out")
    eventually((tmp_path / "waiting").exists)
    started = psutil.Process(command.pid).children(recursive=True)
    with workers.scratch(tmp_path / "out"):
        pass
    assert list((tmp_path / "out").rglob("in.ipynb")), "a live run keeps its folder"
    command.kill()
    command.communicate()
    eventually(lambda: all(map(has_ended, started)))
    assert len(started) >= 2 and hidden(tmp_path / "out")
    with workers.scratch(tmp_path / "out"):
        pass
    assert hidden(tmp_path / "out") == []


def test_only_a_folder_that_survbook_made_is_cleared(tmp_path):
    (tmp_path / ".survbook-notes" / "work").mkdir(parents=True)
    with workers.scratch(tmp_path) as folder:
        assert not list(folder.iterdir())
    assert [path.name for path in tmp_path.iterdir()] == [".survbook-notes"]
    assert (tmp_path / ".survbook-notes" / "work").is_dir()


@pytest.mark.book
def test_a_notebook_too_large_to_write_names_the_cause_and_the_folder(tmp_path):
    write_book(tmp_path, large="print('x' * 400_000)")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))"
    command = start(tmp_path, "run", "large", "-o", "out", before=limit)
    [line] = command.communicate()[1].splitlines()
    assert line.endswith(f"{os.strerror(errno.EFBIG)}, so the results could not be written: 'out'")
    assert command.returncode == 2 and hidden(tmp_path) == []


@pytest.mark.book
def test_a_users_modules_can_be_imported_but_hide_no_library(tmp_path, monkeypatch):
    for name in ("operator", "yaml", "mine"):
        (tmp_path / f"{name}.py").write_text("NAMES = ['Ann', 'Bo']\n")
    write_book(tmp_path, imports="import mine, yaml; print(yaml.safe_dump(mine.NAMES), end='')")
    monkeypatch.chdir(tmp_path)
    notebook = runner.execute(Path("chapters/imports.ipynb"), tmp_path)
    assert notebook.cells[0].outputs[0].text == "- Ann\n- Bo\n"
