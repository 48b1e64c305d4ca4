"""From cells to values: numbers, dates, statuses and labels, each read one way or refused."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from survbook.arguments import Array
from survbook.data import vocabulary
from survbook.data.table import DATE, MARKS, Column, Table, listing, option, quote, tidy
from survbook.data.vocabulary import CENSORED_WORDS, FAILURE_WORDS, MISSING, TRUTH, UNSUPPORTED

NOT_SUPPORTED = "left- and interval-censored data are not supported"
FILL_IN = "fill it in, or delete the row"
DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
MONTHS = "january february march april may june july august september october november december"
COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)()")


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


def _refuse_missing(table: Table, column: Column, what: str, remedy: str = FILL_IN) -> None:
    missing = column.where([bool(MISSING.fullmatch(text)) for text in column.coded[1]])
    table.refuse(missing, column, f"has a missing {what}", remedy)


def read_numbers(
    table: Table, column: Column, what: str, decimal: str | None
) -> tuple[Array, Array]:
    """Finite numbers that are not negative, and which of them carry a censoring mark."""
    cells, marked = column.cells, np.zeros(len(column.cells), bool)
    if cells.dtype.kind in "iufm":
        cells = cells / pd.Timedelta(days=1) if cells.dtype.kind == "m" else cells
        values = cells.to_numpy(float, na_value=np.nan)
        table.refuse(np.isnan(values), column, f"has a missing {what}", FILL_IN)
    elif cells.dtype == object and decimal != "," and (plain := _plain(cells, table.point)):
        values, marked = plain
    else:
        values = column.where(_from_text(table, column, what, decimal))
        marked = column.where([text[-1] in MARKS for text in column.coded[1]])
    table.refuse(values < 0, column, f"has a negative {what}", "correct it, or delete the row")
    table.refuse(np.isinf(values), column, f"has an infinite {what}", "give the last value seen")
    return values + 0.0, marked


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
    texts = [t[:-1].rstrip() if t.endswith(tuple(MARKS)) else t for t in column.coded[1]]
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
    _refuse_missing(table, column, what)
    unread = np.isnan(list(readings.values()))
    dated = column.where([bool(DATE.fullmatch(text)) for text in texts])
    remedy = f"for times between dates, pass {option('start')} and {option('end')}"
    table.refuse(dated, column, f"has a date where a {what} should be", remedy)
    clock = column.where([bool(re.fullmatch(r"\d+(:\d\d){1,2}", text)) for text in texts])
    table.refuse(clock, column, "has a clock reading", "give a plain number, such as 1.5 for 1:30")
    span = re.compile(r"[<≤].*\d|[(\[]?\d[\d.,]* ?(-|–|to|, |;) ?[\d.,]*[)\]]?|[(\[]\d+,\d+[)\]]")
    ranged = column.where(unread.all(axis=0) & np.array([bool(span.fullmatch(t)) for t in texts]))
    table.refuse(ranged, column, f"has a range where a {what} should be", NOT_SUPPORTED)
    remedy = "correct it, or delete the row" + f", or change {option('decimal')}" * bool(decimal)
    table.refuse(column.where(unread.all(axis=0)), column, "is not a number", remedy)
    rarer = column.where(min(unread, key=np.sum))
    raise ValueError(
        f"{quote(column.name)} mixes decimal points and decimal commas ({table.at(rarer)}): "
        "write every number the same way"
    )


def _iso(text: str, order: str) -> str | None:
    """A date as ISO 8601 has it, if its day, month and year come in this order."""
    match = COMPACT_DATE.fullmatch(text) or DATE.fullmatch(text)
    if not match:
        return None
    *parts, clock = match.groups()
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif not (parts[0] + parts[1]).isdigit():
        order = "dmy" if parts[0].isdigit() else "mdy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    for number, name in enumerate(MONTHS.split(), 1):
        month = str(number) if name.startswith(month.lower()) else month
    if not (year + month + day).isdigit() or len(year) not in (2, 4):
        return None
    year = year if len(year) == 4 else ("19" if int(year) >= 69 else "20") + year
    hour, _, rest = (clock or "0:00").partition(":")
    if rest.lower().endswith(("am", "pm")):
        hour, rest = str(int(hour) % 12 + 12 * (rest[-2] in "pP")), rest[:-2].strip()
    return f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{rest}"


def _instants(column: Column, order: str) -> Array:
    """Microseconds since 1970, and NaN where a cell is no date in this order."""
    if column.cells.dtype.kind == "M":
        dates, codes = pd.DatetimeIndex(column.cells), slice(None)
    else:
        codes, texts = column.coded  # type: ignore[assignment]
        iso = [
            t if re.match(r"\d{4}-\d\d-\d\d($|.\d\d:[\d:]+$)", t) else _iso(t, order) for t in texts
        ]
        dates = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
    return np.where(dates.isna(), np.nan, dates.as_unit("us").asi8)[codes]


def read_days(table: Table, start: Column, end: Column, order: str | None) -> Array:
    """The days from each start to its end."""
    ongoing = "for a subject still going, give the date last seen and a status that says so"
    written = False
    for column, remedy in ((start, FILL_IN), (end, ongoing)):
        if column.cells.dtype.kind == "M":
            table.refuse(column.cells.isna().to_numpy(), column, "has a missing date", remedy)
            continue
        _refuse_missing(table, column, "date", remedy)
        local = column.where([bool(re.match(r"\d\d?\W+\d", text)) for text in column.coded[1]])
        iso = column.where([bool(re.match(r"\d{4}-", text)) for text in column.coded[1]])
        # A spreadsheet converts the dates that fit its own order, swapping day and month.
        cause = "mixes two ways of writing dates, so day and month may have been swapped,"
        table.refuse(min(local, iso, key=np.sum), column, cause, "write them all as 2024-01-31")
        written |= bool(local.any())
    orders = [order] if order else list(DATE_ORDERS) if written else ["dmy"]
    ends = {each: (_instants(start, each), _instants(end, each)) for each in orders}
    days = {each: (last - first) / 86_400e6 for each, (first, last) in ends.items()}
    best = min(days, key=lambda each: np.isnan(days[each]).sum())
    for column, instants in zip((start, end), ends[best], strict=True):
        cause = "is not a date" + f", if read {DATE_ORDERS[best]} like the rest," * bool(written)
        table.refuse(np.isnan(instants), column, cause, "write dates as 2024-01-31")
    for other, values in days.items():
        # 23/01/04 is seldom year first, so that order must also put every end after its start.
        if (values >= (0 if other == "ymd" else -np.inf)).all():
            remedy = f"pass {option('date_order', best)} or {option('date_order', other)}"
            cause = f"could have its dates {DATE_ORDERS[best]} or {DATE_ORDERS[other]}"
            table.refuse(values != days[best], end, cause, remedy)
    cause = f"is before {quote(start.name)}, which makes a negative time,"
    table.refuse(days[best] < 0, end, cause, "correct the dates, or delete the row")
    if written:
        table.notes.append(f"Dates were read {DATE_ORDERS[best]}.")
    return days[best]


def status_key(text: str) -> str:
    """A status without its case, spacing or code: ``1:DECEASED`` is ``deceased``, 1.0 is 1."""
    with suppress(ValueError):
        return tidy(float(text.replace(",", ".")) + 0.0)
    return "".join(vocabulary.words(re.sub(r"^\d\s*[:=-]\s*(?=[^\W\d])", "", text))) or text


def _by_convention(name: str, keys: list[str]) -> tuple[list[bool] | None, str]:
    """Whether each status is a failure; or None, and why that cannot be told."""
    legend = dict(re.findall(r"(\d) ?[=:] ?([^\W\d]+)", name.casefold()))
    legend |= {code: word for word, code in re.findall(r"([^\W\d]+) ?= ?(\d)", name.casefold())}
    if set(keys) <= set(legend) and not set(legend.values()) & set(TRUTH):
        keys = [legend[key] for key in keys]
    one = vocabulary.meaning_of_one(name)
    if keys == ["f"] and one is not False and vocabulary.stems(name) & vocabulary.FAILED:
        return None, "F may be false or failed"
    if set(keys) <= set(TRUTH) and set(keys) != {"f"}:
        if one is None:
            return None, "its name does not say which value is a failure"
        return [TRUTH[key] == one for key in keys], ""
    if set(keys) <= {"1", "2"}:
        return None, "1/2 is coded both ways in practice"
    if not all(key in FAILURE_WORDS or key in CENSORED_WORDS for key in keys):
        return None, "that is a third status" if len(set(keys)) > 2 else "that coding is not known"
    failed = {FAILURE_WORDS[key] for key in keys if key in FAILURE_WORDS}
    censored = {CENSORED_WORDS[key] for key in keys if key in CENSORED_WORDS}
    if len(failed) > 1 or (failed and len(censored) > 1):
        return None, "that is a third status" if censored else "those are two kinds of failure"
    return [key in FAILURE_WORDS for key in keys], ""


def _as_told(column: Column, keys: list[str], failure: Any) -> list[bool]:
    """Whether each status is one that `failure` names."""
    texts, several = column.coded[1], isinstance(failure, list | tuple | set)
    given = [tidy(value) for value in (failure if several else [failure])]
    if not several and status_key(given[0]) not in keys:
        given = [part.strip() for part in given[0].split(",")]
    failed = np.zeros(len(keys), bool)
    for value in given or [""]:
        key = status_key(value)
        same = np.array(
            [key == k or text.startswith(f"{key}:") for k, text in zip(keys, texts, strict=True)]
        )
        if not same.any() and key in TRUTH and set(keys) <= set(TRUTH):
            same = np.array([TRUTH[k] == TRUTH[key] for k in keys])
        # A sample with no failure has one status, and its opposite may still be named.
        pair = {key, *keys}
        opposite = pair <= set(TRUTH) or pair == {"1", "2"}
        opposite |= key in FAILURE_WORDS and keys[0] in CENSORED_WORDS
        if not same.any() and not (len(set(keys)) == 1 and opposite):
            raise ValueError(
                f"{option('failure')} is {quote(value)}, but {quote(column.name)} holds only "
                f"{listing(texts, 8)}"
            )
        failed |= same
    return failed.tolist()


def read_statuses(table: Table, column: Column, failure: Any) -> list[bool]:
    """Whether each distinct status of the column is a failure."""
    _refuse_missing(table, column, "status")
    texts = column.coded[1]
    keys = [status_key(text) for text in texts]
    # "Left" is also what an employee does, so it may be named as the failure.
    named = status_key(tidy(failure)) == "left"
    other = [bool(UNSUPPORTED.fullmatch(key)) and not (named and key == "left") for key in keys]
    cause = "marks a time that is left-censored, interval-censored or truncated"
    table.refuse(column.where(other), column, cause, "such data are not supported")
    if failure is not None:
        failed = _as_told(column, keys, failure)
        censored = {key for key, fails in zip(keys, failed, strict=True) if not fails}
        if len(censored) > 1:
            table.cautions.append(
                f"Several statuses count as censored: {listing(sorted(censored))}. If one of them "
                "rules out a later failure (a competing risk), one minus the survival curve "
                "overstates the chance of failing."
            )
        return failed
    read, why = _by_convention(column.name, keys)
    if read is None:
        found = [f"{quote(t)} ({table.at(column.coded[0] == i)})" for i, t in enumerate(texts[:4])]
        raise ValueError(
            f"{quote(column.name)} holds {', '.join(found)}{' and more' * (len(texts) > 4)}, and "
            f"{why}: give the value or values that mean a failure with {option('failure')}"
        )
    return read


def read_labels(table: Table, column: Column) -> Array:
    """Group labels exactly as written, so that 01, None and NA are labels like any other."""
    texts = column.coded[1]
    absent = [not text or (text[0] == "#" and bool(MISSING.fullmatch(text))) for text in texts]
    remedy = f"fill it in, or ignore the groups with {option('group', 'none')}"
    table.refuse(column.where(absent), column, "has a missing label", remedy)
    if odd := [text for text in texts if MISSING.fullmatch(text) and text.lower() != "none"]:
        table.cautions.append(f"Taken as a group, not as a missing label: {listing(odd)}.")
    folded = pd.Series([re.sub(r"^0+(?=\d)|\.0+$", "", text.casefold()) for text in texts])
    if twins := [texts[i] for i in np.flatnonzero(folded.duplicated(keep=False))]:
        table.cautions.append(f"Taken as different groups, though alike: {listing(twins)}.")
    if np.asarray(column.cells.iloc[:1]).dtype.kind in "biu":
        return np.asarray(column.cells)
    return column.where(np.array(texts, object))
