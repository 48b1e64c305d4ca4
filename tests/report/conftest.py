import json
import os
from html import unescape
from types import SimpleNamespace

import IPython.display
import matplotlib.pyplot as plt
import nbformat
import pytest

from survbook import book
from survbook.book import runner, show
from survbook.cli import main
from survbook.plots.style import use_style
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

    def execute(path, _, environment, **__):
        def display(data, raw, metadata=None):
            shown = {"output_type": "display_data", "data": data, "metadata": metadata or {}}
            cell.outputs.append(nbformat.from_dict(shown))

        notebook, variables = runner.read(path), {}
        with monkeypatch.context() as patch, plt.rc_context():
            patch.setattr(os, "environ", {**os.environ, **environment})
            patch.setattr(IPython.display, "display", display)
            patch.setattr(book, "setup", use_style)
            for cell in notebook.cells:
                if cell.cell_type == "code":
                    exec(cell.source, variables)
        return notebook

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

    monkeypatch.setattr(runner, "execute", execute)
    return run
