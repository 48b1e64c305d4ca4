"""``survbook report``: run the report notebook on a file, and write what comes of it."""

from __future__ import annotations

import json
import math
import os
import pickle
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat

from survbook.book import parameters, runner, workers
from survbook.files.plan import Plan
from survbook.report.findings import Findings
from survbook.report.folder import ALREADY_READ, FOLDER, OURS
from survbook.report.page import render
from survbook.report.query import Query
from survbook.report.settings import NAMES, Settings
from survbook.report.source import filters, read
from survbook.report.wording import visible

OUTPUTS = ("summary.json", "report.ipynb", "report.html")
#: Many consoles lack these signs, and an escape in place of a minus would spoil the number.
PLAINER = str.maketrans({"\u00a0": " ", "−": "-", "≤": "<="})


def write_report(file: str | Path, output: str | Path, **options: Any) -> Path:
    """Write ``report.html``, which is returned, ``report.ipynb``, ``summary.json`` and a folder.

    The options are those of `read_sample` and `read_inspections`, with `at`, `horizon`,
    `confidence_level`, `shape`, `groups`, `given`, `adjust`, `strata`, `stress`, `use`, `unit`,
    `words` and `seed`. Each takes what its flag does, and `where`, `stress` and `use` also take a
    mapping, as in ``stress={"temp": "arrhenius"}, use={"temp": 130}``. Warnings go to standard
    error. If anything fails, an earlier report stays as it was.
    """
    file, output = Path(file).expanduser(), Path(output).expanduser()
    options = {name: value for name, value in options.items() if value is not None}
    asked = {name: options.pop(name) for name in NAMES if name in options}
    settings = Settings.of(**asked)
    source = _notebook_for({*options, *asked})
    for target in [*(output / name for name in OUTPUTS), *_files(output)]:
        if target.is_dir() or target.resolve() in (file.resolve(), source.resolve()):
            raise ValueError(f"the report would overwrite {str(target)!r}: choose another -o")
    if (output / FOLDER).exists() and not (output / FOLDER).is_dir():
        raise ValueError(f"the report needs a folder {str(output / FOLDER)!r}: choose another -o")
    if "plan" in options:  # The notebook must not depend on a file that people edit.
        options["plan"] = Plan.of(options["plan"]).to_dict()
    if "where" in options:
        options["where"] = filters(options["where"])
    reading = read(file, options, settings)
    Query.of(reading.sample, settings)  # A refusal should not wait for the notebook.
    _warn([reading.guessed] if reading.guessed else [])
    _warn(early := reading.cautions)
    with workers.scratch(output) as stage:
        (stage / "reading").write_bytes(pickle.dumps(reading))
        (stage / FOLDER).mkdir()
        reading.plan.save(stage / FOLDER / "plan.yaml")
        del reading
        values = options | {name: getattr(settings, name) for name in asked}
        values["file"] = str(file.absolute())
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
    _warn([text for text in dict.fromkeys(_cautions(notebook)) if text not in early])
    return output / "report.html"


def findings_in(output: Path) -> str:
    """How the file was read, and the findings, of the report in this folder, for a terminal."""
    findings = Findings(json.loads((output / "summary.json").read_text("utf-8")))
    topics = {"How the file was read": list(filter(None, findings.opening()))} | findings.topics()
    look: dict[str, Any] = {"initial_indent": "  - ", "subsequent_indent": "    "}
    lines = []
    for heading, points in topics.items():
        lines += [
            heading,
            *(textwrap.fill(point, 88, break_on_hyphens=False, **look) for point in points),
        ]
    return "\n".join(lines).translate(PLAINER)


def _cautions(notebook: Any) -> Iterator[str]:
    """The checks on the page, and whatever the notebook wrote to standard error."""
    yield from (record["caution"] for record in runner.records(notebook, "check"))
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                yield " ".join(output.text.split())


def _warn(cautions: list[str]) -> None:
    for caution in cautions:
        print(f"survbook: check: {visible(caution.translate(PLAINER))}", file=sys.stderr)


def _notebook_for(names: set[str]) -> Path:
    """The report notebook of the book here, unless it has none or is too old for these options."""
    here, shipped = (
        b / "chapters/report.ipynb" for b in (runner.find_book(), runner.shipped_book())
    )
    if here == shipped or not here.exists():
        return shipped
    known = [set(parameters.declared(runner.read(path))) for path in (here, shipped)]
    if lacking := sorted(names & known[1] - known[0]):
        _warn([f"chapters/report.ipynb has no {lacking[0]}, so survbook's own notebook is used."])
    return shipped if lacking else here


def _files(folder: Path) -> list[Path]:
    """The tables, the figures and the plan of the report in a folder."""
    return sorted(path for path in (folder / FOLDER).glob("*") if OURS.fullmatch(path.name))


def _for_file(notebook: Any, values: dict[str, Any]) -> Any:
    """The notebook away from its book, with these values as its defaults.

    They are not injected, because a rerun with one more parameter would replace an injected
    cell, and so go back to the book's data without a word.
    """

    def plain(value: Any) -> bool:
        return type(value) in (bool, int) or type(value) is float and math.isfinite(value)

    def literal(value: Any) -> str:
        if isinstance(value, dict):
            return f"{{{', '.join(f'{literal(k)}: {literal(v)}' for k, v in value.items())}}}"
        if isinstance(value, list | tuple | set):
            return f"[{', '.join(map(literal, value))}]"
        return ascii(value if value is None or plain(value) else str(value))

    def assign(line: re.Match[str]) -> str:
        return f"{line[1]} = {literal(values[line[1]])}" if line[1] in values else line[0]

    notebook.cells = [c for c in notebook.cells if "book-only" not in c.metadata.get("tags", [])]
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = re.sub(r"(?m)^(\w+) = .*?(?=  # |$)", assign, cell.source)
    runner.unlink_pages(notebook)
    return notebook


def _publish(stage: Path, output: Path) -> None:
    """Move every file into place or, if one will not go, none of them."""
    old = [path for name in OUTPUTS if (path := output / name).exists()] + _files(output)
    moves = [(path, stage / f"old-{path.name}") for path in old]
    moves += [(path, output / FOLDER / path.name) for path in _files(stage)]
    moves += [(stage / name, output / name) for name in OUTPUTS]
    if _files(stage):
        (output / FOLDER).mkdir(exist_ok=True)
    done = []
    try:
        for origin, target in moves:
            os.replace(origin, target)
            done.append((target, origin))
    except BaseException:
        for origin, target in reversed(done):
            os.replace(origin, target)
        raise
