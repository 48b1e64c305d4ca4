"""Survival analysis in small, right-censored samples."""

from importlib import import_module
from typing import Any

from survbook.exports import find

_MODULES = {"datasets": "data.datasets", "exact": "exact", "plots": "plots", "book": "book"}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"survbook.{_MODULES[name]}")
    return find(__name__, name)
