"""The checks on a chapter's prose, which ``survbook check`` runs after its last cell."""

from __future__ import annotations

import ast
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, SupportsFloat

from survbook.book import ledger
from survbook.book.show import emit

CHECKING = "SURVBOOK_CHECKING"


def checking() -> bool:
    """Whether ``survbook check`` is running the notebook, and so at its default parameters."""
    return os.environ.get(CHECKING) == "1"


def claim(quoted: str, value: SupportsFloat) -> None:
    """Assert that a number in the prose is `value`, rounded.

    `quoted` is as the prose has it: "0.375", "37.5%" or "1,000". The check also fails if the
    prose no longer holds it.
    """
    number, unit = ledger.reading(quoted.replace(",", "").replace("−", "-").rstrip("%"))
    found = float(value) * (100 if quoted.endswith("%") else 1)
    if not abs(found - number) <= (unit or 1) * (0.5 + 1e-9):
        raise AssertionError(f"the prose says {quoted}, but the value is {found:.8g}")
    emit("", "", kind="claim", name=quoted)


def run_checks(file: str, namespace: dict[str, Any]) -> None:
    """Run a file of checks among a notebook's variables, and record every statement that fails."""
    name, namespace["__file__"] = f"checks/{Path(file).name}", file
    for statement in ast.parse(Path(file).read_text(encoding="utf-8"), name).body:
        try:
            exec(compile(ast.Module([statement], []), name, "exec"), namespace)
        except Exception as error:
            cause = str(error) or ast.unparse(statement)
            kind = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
            emit("", "", kind="problem", cause=f"{name}, line {statement.lineno}: {kind}{cause}")


def checks_cell(chapter: Path) -> str:
    """Code that runs a chapter's checks, which are in ``chapters/checks``; none if it has none."""
    folder = chapter.parent if chapter.parent.name == "chapters" else chapter.parent / "chapters"
    path = folder / "checks" / f"{chapter.stem}.py"
    if not path.exists():
        return ""
    call = f"run_checks({str(path.resolve())!a}, globals())"
    return f"from survbook.book.prose import run_checks\n{call}"


def missing(claimed: Iterable[str], prose: str) -> list[str]:
    """The claimed numbers that the prose does not hold."""
    prose = prose.replace("\\%", "%").replace("{,}", ",")
    return [q for q in claimed if not re.search(rf"(?<![\d.]){re.escape(q)}(?!\.?\d)", prose)]
