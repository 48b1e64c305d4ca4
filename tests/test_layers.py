"""Imports point down only, and ``import survbook`` stays light."""

import ast
import subprocess
import sys

import pytest
from support import ROOT

import survbook as sb

LAYERS = [
    ["core", "datasets", "_moved"],
    ["curves", "models"],
    ["groups", "checks"],
    ["exact", "studies"],
    ["plots", "files"],
    ["book"],
    ["report"],
    ["cli", "__main__", "__init__"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
#: The lowest layer that may use each outside package.
FLOOR = {"matplotlib": "plots", "joblib": "studies", "tqdm": "studies"}
FLOOR |= dict.fromkeys(["papermill", "nbformat", "IPython", "jupyter_book", "sphinx"], "book")


def violations(part, source):
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            names = ["survbook" if node.level else node.module]
        for name in names:
            package, inner, *_ = [*name.split("."), "__init__"]
            needs = inner if package == "survbook" else FLOOR.get(package)
            if needs and HEIGHT[needs] > HEIGHT[part] or needs == "files" and part == "plots":
                yield name


def test_imports_point_down():
    package = ROOT / "survbook"
    found = {
        str(path.relative_to(package)): list(
            violations(
                path.relative_to(package).parts[0].removesuffix(".py"), path.read_text("utf-8")
            )
        )
        for path in package.rglob("*.py")
    }
    assert len(found) > 30
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "line",
    ["from survbook.groups.logrank import x", "import survbook", "import matplotlib.pyplot"],
)
def test_an_upward_import_is_seen(line):
    assert list(violations("curves", f"def f():\n    {line}"))


def test_import_and_a_first_curve_need_numpy_alone():
    script = """
import sys, survbook as sb
sb.kaplan_meier(sb.datasets.aml()).standard_error(10)
print(sorted({"scipy", "pandas", "matplotlib", "joblib", "IPython"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(sb, "cox_regression")


def test_every_public_name_loads_and_is_documented():
    assert {"kaplan_meier", "read_sample", "datasets", "proportional_censoring_test"} < set(dir(sb))
    for package in (sb, sb.exact, sb.plots):
        assert all(getattr(package, name).__doc__ for name in package.__all__)
