"""Every chapter is stored clean, and follows parameters other than its defaults."""

import io
import re
import subprocess
import sys

import pandas as pd
import papermill
import pytest
import yaml
from support import ROOT, execute_here

import survbook as sb
from survbook import book
from survbook.book import checker, parameters, runner

NOTEBOOKS = runner.notebooks(ROOT)
CHAPTERS = [path for path in NOTEBOOKS if path.stem[0].isdigit()]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_without_outputs_and_with_one_parameters_cell(path):
    notebook = runner.read(path)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    if all(cell.cell_type == "markdown" for cell in notebook.cells):
        return
    assert notebook.metadata.kernelspec.name == "python3"  # which plain papermill would start
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells) == 1
    declared = parameters.declared(notebook)
    assert "seed" in declared
    # papermill --help-notebook leaves out a parameter whose comment holds "=".
    assert all(comment and "=" not in comment for _, comment in declared.values())


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_reader_can_see_and_change_the_code(path):
    cells = runner.read(path).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    shown = [cell for cell in code if set(cell.metadata.get("tags", [])) <= {"parameters"}]
    assert max(len(cell.source.splitlines()) for cell in code) <= 30
    lines = [sum(len(cell.source.splitlines()) for cell in some) for some in (shown, code)]
    assert 3 * lines[0] >= lines[1]
    assert any("## Try this" in cell.source for cell in cells)


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_the_code_uses_documented_names_and_leaves_the_checks_outside(path):
    source = "\n".join(c.source for c in runner.read(path).cells if c.cell_type == "code")
    imports = {line for line in source.splitlines() if "import" in line and "survbook" in line}
    assert imports == {"import survbook as sb", "from survbook import book"}
    for prefix, package in {"sb": sb, "exact": sb.exact, "plots": sb.plots, "book": book}.items():
        inside = "" if prefix in ("sb", "book") else r"sb\."
        assert set(re.findall(rf"\b{inside}{prefix}\.(\w+)", source)) <= set(package.__all__)
    assert not re.search(r"\.(ordered|steps|greenwood|members|checking|claim|_\w+)\b", source)
    assert "claim(" in (path.parent / "checks" / f"{path.stem}.py").read_text("utf-8")


def by_the_command(path, values, caches):
    command = [sys.executable, "-m", "papermill", path, "out.ipynb"]
    for name, value in values.items():
        command += ["-p", name, str(value)]
    environment = runner.private_environment(caches)
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return runner.read("out.ipynb")


def without_a_kernel(path, values, caches):
    """papermill puts the values in, and the cells run here. The build gives each a real kernel."""
    papermill.execute_notebook(path, "out.ipynb", values, prepare_only=True)
    return execute_here("out.ipynb")


@pytest.mark.book
@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_results_follow_the_parameters_from_plain_papermill(path, tmp_path, monkeypatch):
    run = yaml.safe_load((ROOT / "tests/book/runs" / f"{path.stem}.yaml").read_text("utf-8"))
    # From papermill's -p, a list arrives as a string.
    values = {k: str(v) if isinstance(v, list) else v for k, v in run["parameters"].items()}
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    execute = by_the_command if path.stem == "03-exact-moments" else without_a_kernel
    notebook = execute(path, values, tmp_path / "caches")
    assert [made.name for made in work.iterdir()] == ["out.ipynb"]

    tables = checker.own_tables(notebook)
    assert run["expect"]
    for name, columns in run["expect"].items():
        table = pd.read_csv(io.StringIO(tables[name]))
        for column, values in columns.items():
            assert set(table[column]) == set(values), (name, column)
        assert tables[name] != (ROOT / "chapters/snapshots" / path.stem / f"{name}.csv").read_text(
            "utf-8"
        )
    for shown in runner.records(notebook, "published"):
        assert "differs" not in set(checker.judge(shown).verdict), (
            "the source's settings still hold"
        )
