"""``survbook report``: run the report notebook on a file, and write what comes of it."""

from __future__ import annotations

import os
import pickle
import re
import sys
import tempfile
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from markdown_it import MarkdownIt

from survbook.book import runner
from survbook.book.analysis import check_groups
from survbook.book.findings import visible
from survbook.data.reader import read_with_account

#: Names a file that holds the data as just read, so that the notebook need not read them again.
ALREADY_READ = "SURVBOOK_READING"
OUTPUTS = ("summary.json", "report.ipynb", "report.html")

PAGE = """<!DOCTYPE html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{style}</style>
</head>
<body><main>
{body}
</main></body>
</html>
"""
STYLE = """
:root { color-scheme: light dark; --ink: #1d2329; --paper: #fff; --soft: #525c66; --rule: #d5dae0;
  --tint: #f2f6fa; --accent: #0072b2; }
@media screen and (prefers-color-scheme: dark) { :root { --ink: #e3e7eb; --paper: #15191d;
  --soft: #a9b3bd; --rule: #39424b; --tint: #1e252c; --accent: #56b4e9; } }
body { margin: 0; color: var(--ink); background: var(--paper);
  font: 1rem/1.55 system-ui, sans-serif; }
main { max-width: 46rem; margin: auto; padding: 1rem 1rem 3rem; overflow-wrap: anywhere; }
h1 { font-size: 1.8rem; line-height: 1.2; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid var(--rule); }
img { display: block; max-width: 100%; height: auto; margin: 1rem auto 0; border-radius: 4px; }
table { border-collapse: collapse; margin-bottom: 1rem; font-size: 0.9rem;
  font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: 0.3rem 0.6rem; border-bottom: 1px solid var(--rule); text-align: left; }
th { vertical-align: bottom; border-bottom-width: 2px; line-height: 1.25; }
td { max-width: 18rem; overflow-wrap: break-word; }
blockquote { margin: 1rem 0; padding: 0.1rem 1rem; background: var(--tint); font-size: 0.93rem;
  border-left: 3px solid var(--accent); }
ul { margin-top: -0.6rem; padding-left: 1.2rem; }
summary { cursor: pointer; margin: 0.6rem 0; }
summary, .survbook-caption { color: var(--soft); font-size: 0.93rem; }
.survbook-caption:not(:last-child) { color: var(--ink); font-weight: 600; margin-bottom: 0.3rem; }
.survbook-caption em { font-style: normal; }
@media (max-width: 30rem) { table { font-size: 0.8rem; } th, td { padding: 0.3rem; } }
@media print { h2 { break-after: avoid; } img, tr, blockquote { break-inside: avoid; } }
"""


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
        elif cell.cell_type == "markdown":
            cell.source = re.sub(r"\[([^][]+)\]\([\w./-]+\.(?:ipynb|md)\)", r"\1", cell.source)
    return notebook


def _pieces(notebook: Any) -> Iterator[str]:
    markdown, omitted = MarkdownIt("commonmark", {"html": False}), False
    for cell in notebook.cells:
        # A section that has no result needs no caution about it.
        if cell.cell_type == "markdown" and not (omitted and cell.source.startswith(">")):
            yield markdown.render(cell.source)
        omitted = False
        for shown in cell.get("outputs", []):
            data, about = shown.get("data", {}), shown.get("metadata", {})
            omitted |= about.get("survbook", {}).get("kind") == "omitted"
            if "image/png" in data:
                png, look = "".join(data["image/png"].split()), about.get("image/png", {})
                width = f' width="{look["width"]:d}"' if "width" in look else ""
                alt = escape(look.get("alt", ""))
                yield f'<img alt="{alt}"{width} src="data:image/png;base64,{png}">'
            elif "text/html" in data:
                yield data["text/html"]


def render(notebook: Any, title: str) -> str:
    """An executed notebook as one page: its prose, tables and figures, and no code."""
    return PAGE.format(title=escape(title), style=STYLE, body="\n".join(_pieces(notebook)))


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
