"""Tables that look like right-censored times and are not: each is refused by name."""

from __future__ import annotations

from collections.abc import Mapping

from survbook.files import vocabulary as known
from survbook.files.table import Column, Table, names_of, option, quote
from survbook.files.values import NOT_SUPPORTED, read_numbers

PLAIN = known.TIME | known.PERHAPS_TIME | known.ENDPOINTS | known.FILLERS


def refuse_intervals(table: Table) -> None:
    """Two bounds on each time. Minitab calls them start and end, and leaves one of them out."""

    def pair(*sides: frozenset[str]) -> list[Column]:
        plain = PLAIN | {"bound", "limit", "interval"}
        found = [[c for c in table.columns if c.stems & s and c.stems <= s | plain] for s in sides]
        return [columns[0] for columns in found] if all(found) else []

    open_ended = pair(known.START, known.END)
    if not (all(c.numeric for c in open_ended) and any(c.missing.any() for c in open_ended)):
        open_ended = []
    inspected = [c for c in table.columns if {"last", "inspected"} <= c.stems]
    found = pair(*known.BOUNDS) or inspected or open_ended
    if any(c.numeric for c in found) and not all(c.binary for c in found):
        raise ValueError(
            f"each time is known only within bounds ({names_of(found)}): {NOT_SUPPORTED}"
        )
    for column in table.columns:
        if column.stems & {"left", "interval"} and column.stems & (known.CENSORED | known.OPEN):
            flagged = column.matches(lambda text: known.TRUTH.get(known.status_key(text)))
            table.refuse(flagged, column, "marks a time that is not right-censored", NOT_SUPPORTED)


def refuse_life_table(table: Table) -> None:
    """Beside the numbers at risk, a row is a time and not a subject."""
    for column in table.columns:
        plain = column.stems <= known.FILLERS | known.PERHAPS_COUNT | {"risk"}
        if {"risk"} < column.stems and plain and column.numeric and not column.binary:
            raise ValueError(
                f"{quote(column.name)} suggests a life table: give a row for each time and status, "
                f"with a count column. If each row is one subject, pass {option('count', 'none')}"
            )


def refuse_truncation(
    table: Table, chosen: Mapping[str, Column | None], decimal: str | None
) -> None:
    """A number for when observation began, on the scale of the times, is late entry."""
    time = chosen.get("time")
    plain = PLAIN | known.START | {"left", "study"} | (set() if time else {"date"})
    for column in table.columns:
        named = column.role == "start" and column.stems <= plain and column not in chosen.values()
        if not (named or column is chosen.get("start")) or not column.numeric:
            continue
        if named and time and "age" in column.stems - time.stems:
            continue
        entry = read_numbers(table, column, "start", decimal)[0]
        if named and time and (entry <= read_numbers(table, time, "time", decimal)[0]).mean() < 0.9:
            continue
        remedy = (
            "late entry (left truncation) is not supported. If all were watched from their own "
            "time 0, give dates, or replace this column by the durations"
        )
        if "date" in column.stems:
            remedy = "format the column as dates, such as 2024-01-31, and save the file again"
        table.refuse(entry > 0, column, "holds a number, not a date,", remedy)
