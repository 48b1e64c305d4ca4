"""Public names, loaded on first use so that ``import survbook`` needs NumPy alone."""

from __future__ import annotations

import re
from importlib import import_module
from pathlib import Path
from typing import Any


def find(package: str, name: str) -> Any:
    """The public function or class of this name in one of the package's modules."""
    root = Path(import_module(package).__path__[0])
    for path in [] if name.startswith("_") else sorted(root.rglob("*.py")):
        parts = path.relative_to(root).with_suffix("").parts
        if parts[0] not in ("exact", "plots", "book") and re.search(
            rf"^(def|class) {re.escape(name)}\b", path.read_text(encoding="utf-8"), re.M
        ):
            return getattr(import_module(".".join([package, *parts])), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
