"""The executed report notebook as one HTML file, with no code or script."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from typing import Any

from markdown_it import MarkdownIt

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
.survbook-check { padding: 0.4rem 1rem; background: var(--tint); border-left: 3px solid #d55e00; }
.survbook-references { margin-top: 0; color: var(--soft); font-size: 0.85rem; }
ul { margin-top: -0.6rem; padding-left: 1.2rem; }
summary { cursor: pointer; margin: 0.6rem 0; }
summary, .survbook-caption { color: var(--soft); font-size: 0.93rem; }
.survbook-caption:not(:last-child) { color: var(--ink); font-weight: 600; margin-bottom: 0.3rem; }
.survbook-caption em { font-style: normal; }
.survbook-omitted { margin: 1.2rem 0 0; padding-top: 0.6rem; border-top: 1px solid var(--rule);
  color: var(--soft); font-size: 0.93rem; }
@media screen { details:not([open]) + div { display: none; } }
@media screen and (max-width: 30rem) {
  table { font-size: 0.8rem; }
  th, td { padding: 0.3rem; }
  table:has(th:nth-child(5)) { font-size: 0.72rem; }
}
@page { margin: 18mm 16mm; }
@media print {
  html { font-size: 10pt; }
  main { max-width: none; padding: 0; }
  h2, .survbook-figure { break-after: avoid; }
  .survbook:has(table), .survbook-figure, tr, blockquote, .survbook-check { break-inside: avoid; }
  img { max-height: 215mm; object-fit: contain; zoom: 0.85; }
  summary { list-style: none; color: var(--ink); font-weight: 600; }
  div { overflow: visible !important; }
  th, td { padding: 0.25rem 0.4rem; }
  td:first-child { min-width: 6rem; max-width: 26rem; overflow-wrap: anywhere; }
  table:has(th:nth-child(7)) { font-size: 0.72rem; }
}
"""


def _omission(cell: Any) -> str | None:
    """Why a cell's section has no result, if it has none."""
    for shown in cell.get("outputs", []):
        if shown.get("metadata", {}).get("survbook", {}).get("kind") == "omitted":
            return str(shown["data"]["text/plain"])
    return None


def _applying(notebook: Any) -> Iterator[Any]:
    """The cells. A section with no result becomes one line of HTML: its heading, and the reason."""
    cells: list[Any] = list(notebook.cells)
    for k, cell in enumerate(notebook.cells):
        if why := _omission(cell):
            heading = ""
            if k and (found := re.fullmatch(r"## ([^\n]*)", notebook.cells[k - 1].source.strip())):
                heading, cells[k - 1] = f"<strong>{escape(found[1])}.</strong> ", ""
            cells[k] = f'<p class="survbook-omitted">{heading}{escape(why)}</p>'
            # In a notebook of version 0.1, a note on how to read the section follows it.
            if any(
                after.source.lstrip().startswith(">") for after in notebook.cells[k + 1 : k + 2]
            ):
                cells[k + 1] = ""
    return filter(None, cells)


def _pieces(notebook: Any) -> Iterator[str]:
    markdown = MarkdownIt("commonmark", {"html": False})
    for cell in _applying(notebook):
        if isinstance(cell, str):
            yield cell
            continue
        if cell.cell_type == "markdown":
            yield markdown.render(cell.source)
        for shown in cell.get("outputs", []):
            data, about = shown.get("data", {}), shown.get("metadata", {})
            if "image/png" in data:
                png, look = "".join(data["image/png"].split()), about.get("image/png", {})
                width = f' width="{look["width"]:d}"' if "width" in look else ""
                alt = escape(look.get("alt", ""))
                image = f'<img alt="{alt}"{width} src="data:image/png;base64,{png}">'
                yield f'<div class="survbook-figure">{image}</div>'
            elif "text/html" in data:
                # A browser does not print what is inside a closed fold, so the table goes after it.
                yield re.sub(
                    r"(?s)</summary>(.*?)</details>", r"</summary></details>\1", data["text/html"]
                )


def render(notebook: Any, title: str) -> str:
    """An executed notebook as one page: its prose, tables and figures, and no code."""
    return PAGE.format(title=escape(title), style=STYLE, body="\n".join(_pieces(notebook)))
