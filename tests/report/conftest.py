import json
from html import unescape
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest
from support import execute_here

from survbook.book import runner, show
from survbook.cli import main
from survbook.report import folder, models, write_report


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(models, "DRAWS", 4000)


@pytest.fixture
def no_png(monkeypatch):
    """Draw each figure only for its SVG file. The tests on paper and in a kernel need both."""
    monkeypatch.setattr(show, "picture", lambda figure: plt.close(figure) or ("", 1))


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    """Run the command, with the notebook's cells executed here to save starting a kernel."""

    def run(file, flags="", **options):
        out = tmp_path / "out"
        if options:
            write_report(file, out, **options)
        else:
            assert main(["report", str(file), "-o", str(out), *flags.split()]) == 0
        return SimpleNamespace(
            summary=json.loads((out / "summary.json").read_text("utf-8")),
            page=unescape((out / "report.html").read_text("utf-8")).replace("\u00a0", " "),
            terminal=" ".join(capsys.readouterr().out.split()),
            files=out / folder.FOLDER,
        )

    monkeypatch.setattr(runner, "execute", execute_here)
    return run
