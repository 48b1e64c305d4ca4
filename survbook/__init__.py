"""Survival analysis in small, right-censored samples."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

from survbook.sample import Sample

# Names load on first use, so that importing survbook costs little more than importing NumPy.
_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_HOMES = {name: home for home, name in re.findall(r"from (\S+) import \(?\s*(\w+)", _STUB)}
_MODULES = ("datasets", "exact", "plots")

__all__ = ["Sample"]
__all__ += sorted(_HOMES.keys() - __all__)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'survbook' has no attribute {name!r}")
    if name in _MODULES:
        globals()[name] = import_module(f"{_HOMES[name]}.{name}")
    else:
        globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
