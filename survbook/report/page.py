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
@media (max-width: 30rem) { table { font-size: 0.8rem; } th, td { padding: 0.3rem; } }
@media print { h2 { break-after: avoid; } img, tr, blockquote { break-inside: avoid; } }
"""


def _applying(notebook: Any) -> list[Any]:
    """The cells, less each section with no result: its heading, its reason and any caution."""
    cells, dropped = notebook.cells, set()
    for k, cell in enumerate(cells):
        records = (out.get("metadata", {}).get("survbook", {}) for out in cell.get("outputs", []))
        if any(record.get("kind") == "omitted" for record in records):
            dropped.add(k)
            for beside, form in ((k - 1, r"## [^\n]*"), (k + 1, r"(?s)>.*")):
                if 0 <= beside < len(cells) and re.fullmatch(form, cells[beside].source.strip()):
                    dropped.add(beside)
    return [cell for k, cell in enumerate(cells) if k not in dropped]


def _pieces(notebook: Any) -> Iterator[str]:
    markdown = MarkdownIt("commonmark", {"html": False})
    for cell in _applying(notebook):
        if cell.cell_type == "markdown":
            yield markdown.render(cell.source)
        for shown in cell.get("outputs", []):
            data, about = shown.get("data", {}), shown.get("metadata", {})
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
