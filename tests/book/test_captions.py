"""Plain ``jupyter-book build`` numbers figures and tables, keeps alt text and shows no progress."""

import re
import shutil
import subprocess
import sys

import pytest
from nbformat import v4, write
from support import ROOT

from survbook.book import runner

pytestmark = pytest.mark.book

CODE = """
import survbook as sb
from scipy import stats
from survbook import book

sb.simulate(sb.Design(3, stats.expon()), lambda s: {"d": s.failures}, 10, 1, progress=True)
values = sb.grid(lambda n, k, a: n * k * a, n=[1, 2], k=[1, 2], a=[1, 2]).table()
book.figure(sb.plots.lines(values.select(a=1)), "First.", 'Lines & "more" lines.')
book.figure(sb.plots.lines(values.select(a=2)), "Second.", "Steeper lines.")
book.table(values, "bare")
book.explore(values, "n", "k", {"a": 1}, "Third.", "Lines that move.")
book.table(values, "folded", "Folded", folded=True)
printed = book.printed("thesis", "section-4-2")
book.published("thesis", "section-4-2", printed, "Printed")
"""


def test_a_plain_build(tmp_path):
    shutil.copyfile(ROOT / "_config.yml", tmp_path / "_config.yml")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: 07-small\n")
    cells = [v4.new_markdown_cell("# Small\n\n| a |\n|---|\n| 1 |"), v4.new_code_cell(CODE)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    write(
        v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), tmp_path / "07-small.ipynb"
    )
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    environment = runner.private_environment(tmp_path / ".cache")
    subprocess.run([*command, "build", ".", "-qW"], cwd=tmp_path, env=environment, check=True)

    page = (tmp_path / "_build/html/07-small.html").read_text(encoding="utf-8")
    numbered = re.findall(r'-number" href="#([\w-]+)">([^<]+)</a> (?:<em>)?(\w*)', page)
    assert numbered == [
        ("table-7-1", "Table 7.1", ""),
        ("figure-7-1", "Figure 7.1", "First"),
        ("figure-7-2", "Figure 7.2", "Second"),
        ("table-7-2", "Table 7.2", ""),
        ("figure-7-3", "Figure 7.3", "Third"),
        ("table-7-3", "Table 7.3", "Folded"),
        ("table-7-4", "Table 7.4", "Printed"),
    ]
    assert all(page.count(f' id="{anchor}"') == 1 for anchor, *_ in numbered)
    assert re.findall(r'<img alt="([^"]*)"', page) == [
        "Lines &amp; &quot;more&quot; lines.",
        "Steeper lines.",
        "Lines that move.",
    ]
    assert "samples/s" not in page
