"""A user's mistake is a line or two on stderr and exit code 2."""

import pytest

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
