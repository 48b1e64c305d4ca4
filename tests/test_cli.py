"""The command line: mistakes, awkward paths, and a lack of memory are a line, not a traceback."""

import io
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest.mock import Mock

import nbformat
import pytest

import survbook
from survbook.cli import main


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("frobnicate", "invalid choice"),
        ("check 42", "there is no chapter '42'; the book has index, 01-preliminaries"),
        ("check 3 --update", "survbook copy"),
        ("run report", "survbook report FILE"),
        ("run 3 -p beta 1", "unknown parameter 'beta'; this chapter has seed"),
        ("run exact-moments -p sample_sizes [0]", "sample_sizes must be a whole number"),
        ("run 03 -p betas [1", "not valid YAML"),
        ("run 3 -p seed 1 -p seed 2", "given twice"),
        ("run 3 -p seed", "expected 2 arguments"),
        ("run 3 -o notes.txt", "notes.txt"),
        ("report missing.csv", "missing.csv"),
        ("report notes.txt --date-order sideways", "date_order"),
        ("inspect notes.txt", "no rows of data"),
        ("inspect notes.txt --where OS", "COLUMN=VALUE"),
        ("inspect notes.txt --save notes.txt", "overwrite the data"),
        ("inspect notes.txt --plan notes.txt", "in the plan 'notes.txt'"),
        ("copy .", "not an empty directory"),
    ],
)
def test_mistakes(command, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(SystemExit) as stop:
        raise SystemExit(main(command.split()))
    error = capsys.readouterr().err
    assert stop.value.code == 2
    assert message in error
    assert len(error.splitlines()) <= 2
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_inspect_prints_a_plan_and_saves_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = ["a,4,seal,61,x", "a,9,,55,y", "b,7,running,70,z", "c,2,seal,48,w"]
    Path("a.csv").write_text("\n".join(["site,hours,mode,age,note", *rows]))
    options = ["--where", "site=a", "site=b", "--cause", "mode", "--censored", "running", ""]
    assert main(["inspect", "a.csv", *options, "--covariates", "age", "--save", "p.yaml"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "time 'hours' guessed" in shown and "cause 'mode' named" in shown
    assert "not read: 'note' gives Sample(n=3, failures=1" in shown
    sample = survbook.read_sample("a.csv", plan="p.yaml")
    assert sample.cause.tolist() == ["seal", None, None]
    assert sample.covariates["age"].tolist() == [61, 55, 70]


def test_version(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert (stop.value.code, capsys.readouterr().out) == (0, f"survbook {survbook.__version__}\n")


@pytest.fixture
def book(tmp_path, monkeypatch):
    """Work in a book of one notebook, and return a function that sets its code."""
    (tmp_path / "book").mkdir()
    monkeypatch.chdir(tmp_path / "book")
    Path("_toc.yml").write_text("format: jb-book\nroot: index\n")

    def write(code):
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
        nbformat.write(notebook, "index.ipynb")

    write("")
    return write


def test_a_tilde_is_the_home_directory(tmp_path, monkeypatch, capsys):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("survbook.report.write_report", lambda *paths, **_: [*map(str, paths)])
    monkeypatch.setattr("survbook.report.findings_in", lambda output: "")
    monkeypatch.setattr("survbook.book.site.build", lambda book, output: output)
    monkeypatch.setattr("survbook.book.site.run", lambda book, chapter, values, output: output)
    for command in ("copy ~/a", "report ~/a -o ~/b", "build --output=~/a", "run 3 -o~/a"):
        assert main(command.split()) == 0
        said = capsys.readouterr().out
        assert said.count(str(tmp_path)) == command.count("~")
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.book
@pytest.mark.skipif(os.name != "posix", reason="colons and Unix sockets")
def test_a_long_temporary_folder_and_a_colon_in_the_output(book, tmp_path, monkeypatch):
    long = tmp_path / ("é" * 102)
    long.mkdir()
    monkeypatch.setenv("TMPDIR", str(long))
    monkeypatch.setattr(tempfile, "tempdir", None)
    # Another python3 kernel, where the part before the colon and the user's own path both lead.
    other = tmp_path / "out" / "kernels" / "python3"
    other.mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "other", "language": "python"}
    (other / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "out"))
    book(
        "from jupyter_client.kernelspec import get_kernel_spec\n"
        "assert 'out:1' in get_kernel_spec('python3').resource_dir"
    )
    assert main(["check", "index", "-o", str(tmp_path / "out:1")]) == 0
    assert not list(long.iterdir())


@pytest.mark.book
@pytest.mark.parametrize(
    "code",
    [
        "import numpy; numpy.ones(2**58)",
        # What the system does to a kernel that takes too much.
        "import os; os.kill(os.getpid(), 9)",
    ],
)
def test_a_kernel_out_of_memory_is_one_line(book, code, capsys):
    book(code)
    assert main(["check", "index"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "ran out of memory" in line


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        ImportError("x.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
    ],
)
def test_a_command_out_of_memory_is_one_line(error, monkeypatch, capsys):
    monkeypatch.setattr("survbook.book.site.copy", Mock(side_effect=error))
    assert main(["copy", "new"]) == 1
    assert capsys.readouterr().err == "survbook: ran out of memory\n"


def test_a_console_that_cannot_print_the_path_is_no_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["copy", str(tmp_path / "книга")]) == 0
    assert rb"\u043a\u043d" in sys.stdout.buffer.getvalue()


def test_a_closed_pipe_is_no_failure(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "survbook", "copy", tmp_path]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
