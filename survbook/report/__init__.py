"""The report on a reader's own data.

- The question: `source` reads the file, `settings` checks what was asked, `query` holds the
  groups and the regressions, and `times` picks times.
- The numbers: `analysis` gathers ``summary.json`` from `lifetimes`, `models` and `comparison`.
- The words, from those numbers alone: `findings`, `cautions`, `notes`, `methods` and `wording`.
- The `studies` that options add: an adjusted trial, an accelerated test and several causes.
- The notebook: `sections` shows all those, with `tables`, made of `sheets`, and `figures`.
- The command: `command` runs the notebook, `page` makes it HTML, and `folder` saves the files.
"""

from survbook.report.command import findings_in, write_report

__all__ = ["findings_in", "write_report"]
