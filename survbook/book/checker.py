"""``survbook check``: execute chapters, then check their tables and the numbers in their prose."""

from __future__ import annotations

import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
import yaml
from joblib import cpu_count

from survbook.book import ledger, prose, runner, snapshots, workers
from survbook.book.runner import BookError, records


def check(
    book: Path,
    output: Path,
    chapters: list[Path] | None = None,
    *,
    update: bool = False,
    published: Path = ledger.PUBLISHED,
) -> pd.DataFrame:
    """Check some chapters, or the whole book, and return the ledger.

    Writes ``ledger.csv`` and ``executed/*.ipynb`` under `output`, then raises `BookError`
    listing every problem, if there is any.
    """
    paths = list(dict.fromkeys(chapters or runner.notebooks(book)))
    (output / "executed").mkdir(parents=True, exist_ok=True)
    (output / "ledger.csv").unlink(missing_ok=True)
    with workers.scratch(output) as scratch, ThreadPoolExecutor(cpu_count()) as pool:
        # The later chapters simulate most. Started first, they leave the short ones to fill in.
        queue = sorted(paths, key=lambda path: -runner.number_of(path.stem))
        executed = pool.map(lambda path: _execute(path, scratch, output / "executed"), queue)
        outcomes = dict(zip(queue, executed, strict=True))
    problems, frames = [], {}
    for path in paths:
        if isinstance(notebook := outcomes[path], Exception):
            problems.append(str(notebook))
            continue
        found = _own_problems(notebook, book / "chapters" / "snapshots" / path.stem, update)
        found += _warnings(notebook) if _fails_on_warning(book) else []
        page = path.relative_to(book).with_suffix(".html").as_posix()
        for shown in records(notebook, "published"):
            key = shown["source"], shown["name"]
            if key in frames:
                found.append(f"the published table {'/'.join(key)} is shown twice")
            link = f"{page}#{ledger.anchor(*key)}"
            frames[key] = judge(shown, published).assign(chapter=path.stem, link=link)
            found += _differing(frames[key])
        problems += [f"{path.stem}: {problem}" for problem in found]
    if not chapters and not any(isinstance(outcome, Exception) for outcome in outcomes.values()):
        for key in ledger.tables(published):
            if key not in frames:
                frames[key] = ledger.compare(*key, {}, published)
                problems.append(f"no chapter shows the published table {'/'.join(key)}")
    rows = pd.concat(frames.values()) if frames else pd.DataFrame()
    rows = rows.reindex(columns=[*ledger.COLUMNS, "chapter", "link"])
    rows.to_csv(output / "ledger.csv", index=False, float_format="%.10g")
    if problems:
        raise BookError("\n".join(problems))
    return rows


def _execute(path: Path, scratch: Path, folder: Path) -> Any:
    start = time.monotonic()
    (folder / path.name).unlink(missing_ok=True)
    try:
        notebook = runner.read(path)
        notebook.cells.append(nbformat.v4.new_code_cell(prose.checks_cell(path)))
        nbformat.write(notebook, scratch / path.name)
        notebook = runner.execute(scratch / path.name, scratch, environment={prose.CHECKING: "1"})
    except (BookError, ValueError) as error:
        return error
    nbformat.write(
        nbformat.from_dict(notebook | {"cells": notebook.cells[:-1]}), folder / path.name
    )
    print(f"executed {path.stem} in {time.monotonic() - start:.0f} s", file=sys.stderr)
    return notebook


def judge(shown: dict[str, Any], published: Path = ledger.PUBLISHED) -> pd.DataFrame:
    """The ledger's rows for a published table that an executed notebook showed."""
    cells = {cell: (float(value), float(error)) for cell, (value, error) in shown["cells"].items()}
    return ledger.compare(shown["source"], shown["name"], cells, published)


def own_tables(notebook: Any) -> dict[str, str]:
    """``{name: CSV}`` for the book's own tables in an executed notebook."""
    return {shown["name"]: shown["csv"] for shown in records(notebook, "table")}


def _own_problems(notebook: Any, folder: Path, update: bool) -> list[str]:
    tables = own_tables(notebook)
    if update:
        snapshots.update(folder, tables)
    problems = snapshots.compare(folder, tables)
    problems += [problem["cause"] for problem in records(notebook, "problem")]
    if problems and snapshots.digest(folder) in snapshots.SUPERSEDED:
        problems = []
        print(
            f"{folder.name}: its own tables were not checked, and nor was its prose, as they are "
            "those of an earlier survbook, whose results have since been corrected; "
            "survbook copy gives the corrected chapter",
            file=sys.stderr,
        )
    if len(tables) < len(list(records(notebook, "table"))):
        problems.append("two tables share a name")
    text = " ".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    if claimed := [claim["name"] for claim in records(notebook, "claim")]:
        problems += snapshots.compare_prose(folder, text, update)
    absent = prose.missing(claimed, text)
    return problems + [f"the prose no longer holds the claimed number {q}" for q in absent]


def _fails_on_warning(book: Path) -> bool:
    """Whether a book asks for it. One from an earlier survbook does not, and so still builds."""
    path = book / "_config.yml"
    config = yaml.safe_load(path.read_text(encoding="utf-8")) if path.exists() else None
    return bool(((config or {}).get("survbook") or {}).get("fail_on_warning"))


def _warnings(notebook: Any) -> list[str]:
    """Each warning that a page would show. The last cell holds the checks, and is not shown."""
    found = []
    for cell in notebook.cells[:-1]:
        for text in map(runner.complaints, cell.get("outputs", [])):
            warned = re.findall(r"\w*Warning: .*", text) or text.splitlines()[:1]
            found += [f"{runner.name_of(cell)} shows a warning: {line}" for line in warned]
    return found


def _differing(rows: pd.DataFrame) -> list[str]:
    return [
        f"{row.source} {row.table}, cell {row.cell}: printed {row.printed}, "
        f"computed {row.computed:.6g} (tolerance {row.tolerance:.2g}) {row.note}".strip()
        for row in rows[rows.verdict == "differs"].itertuples()
    ]
