"""From executed notebooks to HTML: the whole book, or one parameterised chapter."""

from __future__ import annotations

import re
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import yaml

from survbook.book import runner, workers
from survbook.book.checker import check, own_tables
from survbook.book.runner import BookError

#: What makes up the book, relative to its root.
PARTS = ("_config.yml", "_toc.yml", "_static", "index.ipynb", "chapters", "docs")

JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"


def copy(book: Path, target: Path) -> None:
    """Copy the book's sources into a new or empty directory."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise ValueError(f"{target} exists and is not an empty directory; choose a new one")
    target.mkdir(parents=True, exist_ok=True)
    for part in PARTS:
        if (book / part).is_dir():
            # copyfile leaves modes behind, so the copy of a read-only install is editable.
            hidden = shutil.ignore_patterns(".*", "__pycache__")
            shutil.copytree(
                book / part, target / part, ignore=hidden, copy_function=shutil.copyfile
            )
        elif (book / part).exists():
            shutil.copyfile(book / part, target / part)


def _for_readers(notebook: Any) -> Any:
    """Drop progress bars and timings, which would stay in the notebook that a reader downloads."""
    notebook.metadata.pop("papermill", None)
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if cell.cell_type == "code":
            for output in cell.outputs:
                if output.get("name") == "stderr":
                    output.text = runner.complaints(output)
            cell.outputs = [output for output in cell.outputs if output.get("text") != ""]
    return notebook


def _sphinx(stage: Path, alone: bool = False) -> Path:
    """Build a staged book without executing it again, and return the folder of its HTML.

    Warnings are errors, except for a chapter `alone`, which has nothing to search or link to.
    """
    config = yaml.safe_load((stage / "_config.yml").read_text(encoding="utf-8"))
    config["execute"] = {"execute_notebooks": "off"}
    if alone:
        # With no other pages to list, the menu holds the chapter's own contents.
        config["sphinx"]["config"]["html_sidebars"] = {"**": ["page-toc.html"]}
        theme = config["sphinx"]["config"]["html_theme_options"]
        theme |= {"article_header_end": ["theme-switcher"], "secondary_sidebar_items": []}
    (stage / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    arguments = ["build", ".", "-q", *([] if alone else ["-W", "-n", "--keep-going"])]
    variables = runner.private_environment(stage / ".cache")
    with workers.worker(JUPYTER_BOOK, *arguments, cwd=stage, env=variables) as done:
        printed = "".join(done.stderr or ())
    if done.returncode:
        workers.raise_if_no_room(printed)
        # After Sphinx's own error, Jupyter Book raises one that says only "look above".
        printed = printed.rsplit("The above exception was the direct cause", 1)[0]
        lines = re.sub(r"\x1b\[[\d;]*m", "", printed).strip().splitlines()
        if runner.starved(done.returncode, "".join(lines[-1:])):
            raise BookError(f"the HTML build failed: {runner.STOPPED}")
        warnings = [line for line in lines if re.search("WARNING|ERROR|CRITICAL", line)]
        report = "\n".join(warnings or lines[-8:]).replace(f"{stage}/", "")
        raise BookError(f"the HTML build failed:\n{report}")
    return stage / "_build" / "html"


def render(book: Path, output: Path) -> Path:
    """Write ``html`` under `output` from the notebooks and the ledger that a check left there."""
    with workers.scratch(output) as stage:
        copy(book, stage)
        shutil.copyfile(output / "ledger.csv", stage / "ledger.csv")
        for path in runner.notebooks(stage):
            nbformat.write(_for_readers(runner.read(output / "executed" / path.name)), path)
        html = _sphinx(stage)
        shutil.rmtree(output / "html", ignore_errors=True)
        html.rename(output / "html")
    return output / "html" / "index.html"


def build(book: Path, output: Path) -> Path:
    """Execute and check every chapter, write the HTML, and return its first page."""
    check(book, output)
    return render(book, output)


def run(book: Path, chapter: Path, parameters: Mapping[str, Any], output: Path) -> Path:
    """Execute one chapter; write its notebook, its page and its tables, and return the page."""
    notebook = runner.execute(chapter, output, parameters, progress=sys.stderr.isatty())
    with workers.scratch(output) as stage:
        shutil.copyfile(book / "_config.yml", stage / "_config.yml")
        shutil.copytree(book / "_static", stage / "_static", copy_function=shutil.copyfile)
        (stage / "_toc.yml").write_text(f"format: jb-book\nroot: {chapter.stem}\n", "utf-8")
        nbformat.write(_standalone(notebook, bool(parameters)), stage / chapter.name)
        html = _sphinx(stage, alone=True)
        for assets in html.glob("_*/"):
            shutil.copytree(assets, output / assets.name, dirs_exist_ok=True)
        page = output / f"{chapter.stem}.html"
        text = (html / page.name).read_text(encoding="utf-8")
        page.write_text(re.sub(r'<script src="searchindex.js">\s*</script>', "", text), "utf-8")
    nbformat.write(notebook, output / chapter.name)
    for name, text in own_tables(notebook).items():
        (output / f"{chapter.stem}-{name}.csv").write_text(text, encoding="utf-8")
    return page


def _standalone(notebook: Any, changed: bool) -> Any:
    """A chapter away from its book: links to other pages become text."""
    page = _for_readers(nbformat.from_dict(notebook))
    runner.unlink_pages(page)
    if changed:
        warning = (
            "**This run has its own parameters.** The tables and figures follow them. Numbers in "
            "the prose, and what the captions conclude, are for the book's defaults."
        )
        page.cells.insert(1, nbformat.v4.new_markdown_cell(warning))
    return page
