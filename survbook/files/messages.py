"""How the reader's messages spell a user's text, rows, columns and options."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

INSPECTED = "left- and interval-censored data are read by read_inspections"


def quote(text: str) -> str:
    """A user's text, fit for a one-line message."""
    return repr(text if len(text) <= 60 else text[:59] + "…")


def listing(items: Sequence[Any], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(quote(i) if isinstance(i, str) else str(i) for i in items[:most]) + more


def numbered(rows: Any) -> str:
    """Rows by number: ``row 3``, ``rows 3, 7``."""
    return f"{'rows' if len(rows) > 1 else 'row'} {listing(rows)}"


def names_of(columns: Iterable[Any]) -> str:
    """Columns by name."""
    return listing([column.name for column in columns], 12)


def option(name: str, value: str = "") -> str:
    """An option, as Python and as the command line spell it."""
    flag = f"--{name.replace('_', '-')} {value}".rstrip()
    return f"{name}={repr(value) if value else ''} ({flag})"
