"""The report on a reader's own data.

`analysis` computes every number, `findings` puts them into sentences, and `sections` and `figures`
show them in the notebook. `command` runs that notebook on a file, and `page` makes it HTML.
"""

from survbook.report.command import write_report

__all__ = ["write_report"]
