"""From cells to numbers: times, entries, bounds and counts, each read one way or refused."""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import repeat

import numpy as np

from survbook.core.arguments import Array, numbers
from survbook.core.notation import is_marked, unmarked
from survbook.files.apply.account import Account, Roles
from survbook.files.cells import DATE, DURATION, QUANTITY, RANGE, hours_in, number_pattern
from survbook.files.column import Column
from survbook.files.messages import INSPECTED, listing, option, quote
from survbook.files.table import check_size
from survbook.files.vocabulary import unit_of

#: What else a cell under a time may hold, and the remedy.
NOT_TIMES = [
    (DATE, "has a date where a time should be", f"pass {option('start')} and {option('end')}"),
    (re.compile(r"\d+(:\d\d){1,2}"), "has a clock reading", "give a number, such as 1.5 for 1:30"),
    (RANGE, "has a range where a time should be", INSPECTED),
]


def read_numbers(account: Account, column: Column, what: str, *remedy: str) -> tuple[Array, Array]:
    """Numbers with none missing, and which of them carry a censoring mark."""
    if column.cells.dtype == object and (plain := _plain(account, column.cells.tolist())):
        return plain
    column.refuse_missing(what, *remedy)
    if column.cells.dtype.kind not in "iufm":
        return column.where(_from_text(account, column, what)), column.matches(is_marked)
    account.proved["decimal"].update(column.decimal or "")
    return numbers(column.cells.to_numpy(), what), np.zeros(len(column.cells), bool)


def _plain(account: Account, texts: list[str]) -> tuple[Array, Array] | None:
    """The quick way with a long column that has only digits, decimal points and marks."""
    with suppress(TypeError, ValueError):
        joined = "\n".join(texts)
        settled = account.table.point or "." not in joined or re.search(r"\.(?!\d{3}\b)", joined)
        plain = not joined.encode().translate(None, b"0123456789.+*\n")
        if settled and plain and account.plan["decimal"] != ",":
            values = np.fromiter(map(float, map(str.rstrip, texts, repeat("+*"))), float)
            account.proved["decimal"] |= {"."} if "." in joined else set()
            letters = np.frombuffer(f"{joined}\n".encode(), np.uint8)
            last = letters[np.flatnonzero(letters == ord("\n")) - 1]
            return (values, np.isin(last, list(b"+*"))) if len(last) == len(values) else None
    return None


def _from_text(account: Account, column: Column, what: str) -> Array:
    """A number for each distinct text, by the plan's decimal mark or the only one that fits."""
    decimal, point = account.plan["decimal"], account.table.point
    texts = list(map(unmarked, column.texts))
    joined, readings = "".join(texts), {}
    for mark in decimal or (".," if "," in joined or ("." in joined and not point) else "."):
        fits = number_pattern(mark, point).fullmatch
        plain = str.maketrans(dict.fromkeys(".,'’ ") | {mark: "."})
        readings[mark] = np.array([float(t.translate(plain)) if fits(t) else np.nan for t in texts])
    if whole := {mark: values for mark, values in readings.items() if not np.isnan(values).any()}:
        remedy = f"give the decimal mark, as {option('decimal', '.')} or {option('decimal', ',')}"
        unsure = column.where(whole[min(whole)] != whole[max(whole)])
        column.refuse(unsure, "has a mark that may be for decimals or thousands", remedy)
        account.proved["decimal"] |= set(whole) if re.search("[.,]", joined) else set()
        return whole[min(whole)]
    for pattern, cause, remedy in NOT_TIMES if what == "time" else ():
        column.refuse(column.matches(pattern.fullmatch), cause, remedy)
    unread = np.isnan(list(readings.values()))
    remedy = f"correct it, or change {option('decimal')}" if decimal else "correct it"
    if what == "covariate":
        remedy += ". If the column holds labels, list it under 'categories' in a plan"
    column.refuse(column.where(unread.all(axis=0)), "is not a number", remedy)
    rows = column.at(column.where(min(unread, key=np.sum)))
    raise ValueError(f"{quote(column.name)} mixes decimal points and decimal commas in {rows}")


def _amounts(account: Account, column: Column, what: str) -> tuple[Array, Array]:
    values, marked = read_numbers(account, column, what)
    column.refuse(values < 0, f"has a negative {what}", "correct it")
    column.refuse(np.isinf(values), f"has an infinite {what}", "give the last value seen")
    return values + 0.0, marked


def read_times(account: Account, column: Column) -> tuple[Array, Array]:
    """The one parser of times, entries and bounds; and which of them carry a censoring mark."""
    if column.cells.dtype.kind == "m":
        account.units[column.name] = "days"
    elif any(QUANTITY.fullmatch(text) or DURATION.fullmatch(text) for text in column.preview):
        texts = [text for text in column.texts if text != "0"]  # A 0 needs no unit.
        if all(map(DURATION.fullmatch, texts)) and _elapsed(account):
            unit, length = ("days", 24) if any("day" in text for text in texts) else ("hours", 1)
            hours = [hours_in(m) if (m := DURATION.fullmatch(t)) else 0.0 for t in column.texts]
            account.units[column.name], column = unit, column.holding(column.where(hours) / length)
        elif all(map(QUANTITY.fullmatch, texts)):
            found = [QUANTITY.fullmatch(text) for text in column.texts]
            account.units[column.name] = _one_unit(column, [match and match[2] for match in found])
            bare = np.array([match[1] + match[3] if match else "0" for match in found], object)
            column = column.holding(column.where(bare))
    return _amounts(account, column, "time")


def _elapsed(account: Account) -> bool:
    """Unless some duration passes 24 hours, 8:15:00 could be a time of day."""
    timed = filter(None, map(account.found.get, ["time", "survivors", "entry", "low", "high"]))
    texts = (text for column in timed if not column.numeric for text in column.texts)
    durations = filter(None, map(DURATION.fullmatch, texts))
    return any(duration[1] or hours_in(duration) >= 24 for duration in durations)


def _one_unit(column: Column, units: list[str | None]) -> str | None:
    first = unit_of(next(filter(None, units)))
    other = column.where([unit is not None and unit_of(unit) != first for unit in units])
    column.refuse(other, "changes the unit of time", "convert every time to one unit")
    return first


def unit(account: Account, roles: Roles) -> str | None:
    """The one unit of all the times: in their cells, in a column of its own, or in a name."""
    if "start" in roles:
        return "days"
    names = [roles[key].name for key in ("entry", "low", "high", "time") if key in roles]
    under = account.table.units
    units = [account.units.get(n) or unit_of(f"{n} {under.get(n, '')}") for n in names]
    if len(set(units) - {None}) > 1:
        raise ValueError(f"{listing(names)} are in different units: convert them to one unit")
    stated = names[-1] not in account.units and roles.get("unit_column")
    return _one_unit(stated, [*stated.texts]) if stated else next(filter(None, units), None)


def doubt_code(account: Account, column: Column, times: Array, remedy: str, far: float) -> None:
    """A last time that is all nines, or is `far` times any other, may stand for something else."""
    top = times[np.isfinite(times)].max(initial=0)
    if re.fullmatch(r"9{2,}(\.9+)?", f"{top:.15g}"):
        # Inspections come at round times, but a failure at 999 is odd only if it stands apart.
        far = 2 if account.plan["kind"] == "sample" else 1.5 if top < 100 else 1
    if 0 < times[times < top].max(initial=0) < top / far:
        rows = column.at(np.atleast_2d(times == top).any(axis=0))
        account.warn(column, f"is {top:.15g} in {rows}, beyond every other time. {remedy}", [top])


def read_counts(account: Account, column: Column) -> Array:
    """Whole numbers."""
    counts, marked = _amounts(account, column.if_unmerged(), "count")
    remedy = f"weights are not supported; if it is no count, pass {option('count', 'none')}"
    column.refuse((counts % 1 != 0) | marked, "is not a whole number", remedy)
    return counts


def read_sizes(account: Account, column: Column) -> Array:
    """How many subjects each row stands for."""
    if not (counts := read_counts(account, column)).any():
        raise ValueError(f"every count in {quote(column.name)} is 0, so the sample is empty")
    largest = f"(the largest count is in {column.at([counts.argmax()])})"
    check_size(np.minimum(counts, 1e18).sum(), f"observations {largest}")
    if not counts.all():
        account.notes.append(f"A count of 0, so no subject: {column.at(counts == 0)}.")
    return counts.astype(int)


def read_tally(account: Account, column: Column) -> Array:
    """Counts at each time, among which a blank is 0."""
    filled, found = ~column.if_known().missing, np.zeros(len(column.cells))
    if filled.any():
        found[filled] = read_counts(account, column.take(filled))
    return found
