"""``survbook report``: run the report notebook on a file, and write what comes of it."""

from __future__ import annotations

import os
import pickle
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat

from survbook.book import runner
from survbook.files.reader import read_with_account
from survbook.report.analysis import check_groups
from survbook.report.page import render
from survbook.report.wording import visible

#: Names a file that holds the data as just read, so that the notebook need not read them again.
ALREADY_READ = "SURVBOOK_READING"
OUTPUTS = ("summary.json", "report.ipynb", "report.html")


def write_report(file: str | Path, output: str | Path, **options: Any) -> Path:
    """Write ``report.html``, ``report.ipynb`` and ``summary.json``, and return the first.

    The options are those of `read_sample`. If anything fails, an earlier report stays as it was.
    """
    file, output = Path(file).expanduser(), Path(output)
    source = runner.find_book() / "chapters" / "report.ipynb"
    source = source if source.exists() else runner.shipped_book() / "chapters" / "report.ipynb"
    for target in (output / name for name in OUTPUTS):
        if target.is_dir() or target.resolve() in (file.resolve(), source.resolve()):
            raise ValueError(f"the report would overwrite {str(target)!r}: choose another -o")
    reading = read_with_account(file, **options)
    check_groups(reading.sample)
    for caution in reading.cautions:
        print(f"survbook: check: {caution}", file=sys.stderr)
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.resolve(), prefix=".stage-") as folder:
        stage = Path(folder)
        (stage / "reading").write_bytes(pickle.dumps(reading))
        del reading
        values = options | {"file": str(file.absolute())}
        nbformat.write(_for_file(runner.read(source), values), stage / "report.ipynb")
        notebook = runner.execute(
            stage / "report.ipynb",
            stage,
            environment={ALREADY_READ: str(stage / "reading")},
            progress=sys.stderr.isatty(),
        )
        summary = next(runner.records(notebook, "summary"))["json"]
        (stage / "summary.json").write_text(summary + "\n", encoding="utf-8")
        nbformat.write(notebook, stage / "report.ipynb")
        page = render(notebook, f"Survival report: {visible(file.name)}")
        (stage / "report.html").write_text(page, encoding="utf-8")
        _publish(stage, output)
    return output / "report.html"


def _for_file(notebook: Any, values: dict[str, Any]) -> Any:
    """The notebook away from its book, with these values as its defaults.

    They are not injected, because a rerun with one more parameter would replace an injected
    cell, and so go back to the book's data without a word.
    """

    def literal(value: Any) -> str:
        if isinstance(value, list | tuple | set):
            return f"[{', '.join(map(literal, value))}]"
        return ascii(value if value is None or type(value) in (bool, int) else str(value))

    def assign(line: re.Match[str]) -> str:
        return f"{line[1]} = {literal(values[line[1]])}" if line[1] in values else line[0]

    notebook.cells = [c for c in notebook.cells if "book-only" not in c.metadata.get("tags", [])]
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = re.sub(r"(?m)^(\w+) = .*?(?=  # |$)", assign, cell.source)
    runner.unlink_pages(notebook)
    return notebook


def _publish(stage: Path, output: Path) -> None:
    """Move all three files into place or, if one will not go, none of them."""
    moves = [(output / name, stage / f"old-{name}") for name in OUTPUTS if (output / name).exists()]
    moves += [(stage / name, output / name) for name in OUTPUTS]
    done = []
    try:
        for origin, target in moves:
            os.replace(origin, target)
            done.append((target, origin))
    except BaseException:
        for origin, target in reversed(done):
            os.replace(origin, target)
        raise
