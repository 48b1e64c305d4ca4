"""From cells to values: numbers and labels, each read one way or refused."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.core.notation import is_marked, unmarked
from survbook.files import table as tables
from survbook.files import vocabulary as known
from survbook.files.table import DATE, QUANTITY, Column, Table, listing, option, quote
from survbook.files.vocabulary import MISSING, unit_of

UNIT_NAMES = known.SPANS | known.FILLERS | {"uom", "measure", "avalu"}
#: A time as a range: <5, 5-10, (5, 10]. The groups are the two ends.
_END = r"\d[\d.]*(?:,\d+)?"
RANGE = re.compile(
    rf"(?:<=?|≤) ?()({_END})|[(\[]?({_END}) ?(?:-|–|to|, |;) ?({_END}|(?i:inf)|∞)[)\]]?"
    r"|[(\[](\d[\d.]*),(\d[\d.]*|(?i:inf))[)\]]"
)
INSPECTED = "left- and interval-censored data are read by read_inspections"


@cache
def number_pattern(decimal: str, point: bool) -> re.Pattern[str]:
    """Numbers with this decimal mark. With `point`, 1.234 cannot be a thousand and more."""
    other = "," if decimal == "." else r"\.(?=.*,)" if point else r"\."
    whole = rf"[1-9]\d{{0,2}}(?:(?:{other}|['’ ])\d{{3}})+|\d+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


def _floats(texts: list[str], decimal: str, point: bool) -> Array:
    fits = number_pattern(decimal, point).fullmatch
    plain = str.maketrans(dict.fromkeys(".,'’ ") | {decimal: "."})
    return np.array([float(text.translate(plain)) if fits(text) else np.nan for text in texts])


def read_numbers(table: Table, column: Column, what: str) -> tuple[Array, Array]:
    """Finite numbers that are not negative, and which of them carry a censoring mark."""
    cells, marked = column.cells, np.zeros(len(column.cells), bool)
    if cells.dtype.kind in "iufm":
        cells = cells / pd.Timedelta(days=1) if cells.dtype.kind == "m" else cells
        values = cells.to_numpy(float, na_value=np.nan)
        table.refuse_missing(column, what)
    elif cells.dtype == object and table.decimal != "," and (plain := _plain(cells, table.point)):
        values, marked = plain
    else:
        values = column.where(_from_text(table, column, what, table.decimal))
        marked = column.matches(is_marked)
    table.refuse(values < 0, column, f"has a negative {what}", "correct it")
    table.refuse(np.isinf(values), column, f"has an infinite {what}", "give the last value seen")
    return values + 0.0, marked


def read_times(table: Table, column: Column) -> tuple[Array, Array, str | None]:
    """As `read_numbers`, with the unit if the cells state one: ``12 h``, ``130:15:00``."""
    unit = "days" if column.cells.dtype.kind == "m" else None
    if not column.numeric:
        texts = column.coded[1]
        clocks = [re.fullmatch(r"(\d{1,9}):([0-5]\d):([0-5]\d)", text) for text in texts]
        # Below 24 hours, these could be times of day.
        if all(clocks) and any(clock and int(clock[1]) > 23 for clock in clocks):
            parts = np.array([clock.groups() for clock in clocks if clock], float)
            column = Column(column.name, pd.Series(column.where(parts @ [3600, 60, 1] / 3600)))
            unit = "hours"
        else:
            column, unit = _without_unit(table, column)
    return *read_numbers(table, column, "time"), unit


def read_counts(table: Table, column: Column) -> Array:
    """Whole numbers."""
    counts, marked = read_numbers(table, column, "count")
    remedy = f"weights are not supported; if it is no count, pass {option('count', 'none')}"
    table.refuse((counts % 1 != 0) | marked, column, "is not a whole number", remedy)
    return counts


def read_sizes(table: Table, column: Column) -> Array:
    """How many subjects each row stands for."""
    counts = read_counts(table, column)
    if np.minimum(counts, 1e18).sum() > tables.MOST_OBSERVATIONS:
        raise ValueError(
            f"the counts in {quote(column.name)} add up to more than the limit of "
            f"{tables.MOST_OBSERVATIONS:,} observations (the largest is in "
            f"{table.at([counts.argmax()])})"
        )
    if not counts.any():
        raise ValueError(f"every count in {quote(column.name)} is 0, so the sample is empty")
    if not counts.all():
        table.notes.append(f"A count of 0, so no subject: {table.at(counts == 0)}.")
    return counts.astype(int)


def read_filled(
    table: Table, column: Column, read: Callable[[Table, Column], Array], blank: float
) -> Array:
    """A column in which a blank has a meaning."""
    table.refuse_unknown(column)
    filled, found = ~column.missing, np.full(len(column.cells), blank, float)
    if filled.any():
        found[filled] = read(table.part(filled), Column(column.name, column.cells[filled]))
    return found


def stated_unit(table: Table, time: Column) -> str | None:
    """The unit in a column of its own, or else in or under the name of the times."""
    for column in table.columns:
        named = column.stems & {"unit", "units", "uom", "avalu"} and column.stems <= UNIT_NAMES
        if named and column.preview and all(map(unit_of, column.preview)):
            refuse_mixed_units(table, column, column.coded[1])
            return unit_of(column.preview[0])
    return unit_of(f"{time.name} {table.units.get(time.name, '')}")


def _without_unit(table: Table, column: Column) -> tuple[Column, str | None]:
    found = [QUANTITY.fullmatch(text) for text in column.coded[1]]
    if not all(found):
        return column, None
    refuse_mixed_units(table, column, [match[2] for match in found if match])
    cells = column.where(np.array([match[1] + match[3] for match in found if match], object))
    return Column(column.name, pd.Series(cells, dtype=object)), found[0] and unit_of(found[0][2])


def refuse_mixed_units(table: Table, column: Column, units: list[str]) -> None:
    """Raise unless `units`, one for each distinct text of the column, are all the same."""
    other = column.where([unit_of(unit) != unit_of(units[0]) for unit in units])
    table.refuse(other, column, "changes the unit of time", "convert every time to one unit")


def _plain(cells: pd.Series, point: bool) -> tuple[Array, Array] | None:
    """The quick way with a long column that has only digits, decimal points and marks."""
    with suppress(TypeError, ValueError):
        texts = cells.tolist()
        joined = "\n".join(texts)
        settled = point or "." not in joined or re.search(r"\.(?!\d{3}\b)", joined)
        if settled and not joined.encode().translate(None, b"0123456789.+*\n"):
            values = np.array([text.rstrip("+*") for text in texts], float)
            return values, np.array([text[-1] in "+*" for text in texts])
    return None


def _from_text(table: Table, column: Column, what: str, decimal: str | None) -> Array:
    texts = list(map(unmarked, column.coded[1]))
    joined = "".join(texts)
    marks = decimal or (".," if "," in joined or ("." in joined and not table.point) else ".")
    readings = {mark: _floats(texts, mark, table.point) for mark in marks}
    whole = [values for values in readings.values() if not np.isnan(values).any()]
    if len(whole) == 2:
        remedy = f"give the decimal mark, as {option('decimal', '.')} or {option('decimal', ',')}"
        unsure = column.where(whole[0] != whole[1])
        table.refuse(unsure, column, "has a mark that may be for decimals or thousands", remedy)
    if whole:
        return whole[0]
    table.refuse_missing(column, what)
    unread = np.isnan(list(readings.values()))
    dated = column.matches(DATE.fullmatch)
    remedy = f"for times between dates, pass {option('start')} and {option('end')}"
    table.refuse(dated, column, f"has a date where a {what} should be", remedy)
    clock = column.matches(re.compile(r"\d+(:\d\d){1,2}").fullmatch)
    table.refuse(clock, column, "has a clock reading", "give a plain number, such as 1.5 for 1:30")
    ranged = column.matches(RANGE.fullmatch)
    table.refuse(ranged, column, f"has a range where a {what} should be", INSPECTED)
    remedy = "correct it" + f", or change {option('decimal')}" * bool(decimal)
    table.refuse(column.where(unread.all(axis=0)), column, "is not a number", remedy)
    rarer = column.where(min(unread, key=np.sum))
    raise ValueError(
        f"{quote(column.name)} mixes decimal points and decimal commas ({table.at(rarer)}): "
        "write every number the same way"
    )


def read_labels(table: Table, column: Column) -> Array:
    """Group labels exactly as written, so that 01, None and NA are labels like any other."""
    texts = column.coded[1]
    if tables.UNSAVED in texts:
        table.refuse_unknown(Column(column.name, column.cells.where(~column.missing)))
    absent = [not text or (text[0] == "#" and bool(MISSING.fullmatch(text))) for text in texts]
    remedy = f"fill it in, or ignore the groups with {option('group', 'none')}"
    table.refuse(column.where(absent), column, "has a missing label", remedy)
    if odd := [text for text in texts if MISSING.fullmatch(text) and text.lower() != "none"]:
        table.cautions.append(f"Taken as a group, not as a missing label: {listing(odd)}.")
    plain = (unicodedata.normalize("NFKC", text).casefold() for text in texts)
    folded = pd.Series([re.sub(r"^0+(?=\d)|\.0*$", "", text) for text in plain])
    if twins := [texts[i] for i in np.flatnonzero(folded.duplicated(keep=False))]:
        table.cautions.append(f"Taken as different groups, though alike: {listing(twins)}.")
    if np.asarray(column.cells.iloc[:1]).dtype.kind in "biu":
        return np.asarray(column.cells)
    return column.where(np.array(texts, object))
