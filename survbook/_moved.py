"""The import paths of earlier releases, which saved reports, copies of the book and pickles use."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ROOMS = {
    ("", "core."): "arguments design piecewise results risk sample",
    ("estimators.", "curves."): "hazard product_limit",
    ("inference.", "curves."): "areas bands pointwise",
    ("inference.", "checks."): "ageing goodness independence resampling",
    ("inference.", "models."): "exponential_intervals exponential_tests type_one",
    ("simulation.", "studies."): "checkpoint runner tally",
    ("data.", ""): "datasets",
    ("data.", "files."): "reader",
    ("book.", ""): "report",
    ("book.report.", "report."): "command sections",
}
#: From each old module to today's, or to None for a package that is now only a path.
MOVED: dict[str, str | None] = {
    **{old + name: new + name for (old, new), names in _ROOMS.items() for name in names.split()},
    **dict.fromkeys(["data", "estimators", "inference", "simulation"]),
    "inference.curve": "curves.kaplan_meier",
    "inference.groups": "groups.logrank",
    "files.inspections": "files.reader",
    "groups.pair": "groups.comparison",
    "groups.restricted_mean": "groups.differences",
    "groups.survival_difference": "groups.differences",
    "studies.naming": "studies.job",
}


class _Finder:
    """Answers an import of an old path with today's module, and loads nothing until then."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        if package != "survbook" or inner not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED[module.__name__.partition(".")[2]]:
            sys.modules[module.__name__] = import_module(f"survbook.{new}")


def install() -> None:
    """Make the old paths importable."""
    sys.meta_path.insert(0, _Finder())
