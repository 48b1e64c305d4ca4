"""What the text of one cell looks like: a number, a date, a quantity or a range."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.notation import MARKS, THOUSANDS, unmarked
from survbook.files.vocabulary import UNITS

#: What a loader puts in place of a cell that was never computed.
UNSAVED = "a formula with no saved value"
NUMERIC = re.compile(rf"[-+<>≤≥~]? ?[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)? ?[{MARKS}]?")
DATE = re.compile(
    r"(?!\d+ day)(\d{1,4}|[A-Za-z]{3,9})(?:[-/ ]|\. ?|(?<=\d)(?=[A-Za-z]))(\d{1,2}|[A-Za-z]{3,9})"
    r"(?:[-/ ]|[.,] ?|(?<=[A-Za-z]))(\d{4}|\d\d?)(?:[ T:]+(\d\d?:\d\d.*))?"
)
COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)()")
_UNITS = sorted(set(UNITS) - {"s"})  # "12 S" is as likely suspended as seconds.
QUANTITY = re.compile(rf"(\d[\d., ]*?) ?({'|'.join(_UNITS)})\.? ?([{MARKS}]?)", re.IGNORECASE)
#: 130:15:00 as a spreadsheet writes a duration, or 5 days 10:15:00 as Python does.
DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
#: A time as a range: <5, 5-10, (5, 10]. The groups are the two ends.
_END = r"\d[\d.]*(?:,\d+)?"
RANGE = re.compile(
    rf"(?:<=?|≤) ?()({_END})|[(\[]?({_END}) ?(?:-|–|to|, |;) ?({_END}|(?i:inf)|∞)[)\]]?"
    r"|[(\[](\d[\d.]*),(\d[\d.]*|(?i:inf))[)\]]"
)


def tidy(cell: Any) -> str:
    """A cell as text: composed accents, single spaces, and 12 for the number 12.0."""
    if not isinstance(cell, str):
        if pd.api.types.is_scalar(cell) and pd.isna(cell):
            return ""
        return str(cell).removesuffix(".0")
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", cell))
    return " ".join(cell.split())


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date, as a name does not."""
    return any(pattern.fullmatch(cell) for pattern in (NUMERIC, DATE, QUANTITY, DURATION))


@cache
def number_pattern(decimal: str, point: bool) -> re.Pattern[str]:
    """Numbers with this decimal mark. With `point`, 1.234 cannot be a thousand and more."""
    other = "," if decimal == "." else r"\.(?=.*,)" if point else r"\."
    whole = rf"[1-9]\d{{0,2}}(?:(?:{other}|['’ ])\d{{3}})+|\d+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


def hours_in(duration: re.Match[str]) -> float:
    """The length of a `DURATION`."""
    days, hours, minutes, seconds = map(float, duration.groups("0"))
    return (86_400 * days + 3600 * hours + 60 * minutes + seconds) / 3600


def roughly(text: str) -> float:
    """A cell as a number, or NaN: near enough to judge a column by, but not to read it."""
    if duration := DURATION.fullmatch(text):
        return hours_in(duration)
    text = match[1] if (match := QUANTITY.fullmatch(text)) else unmarked(text)
    text = text.replace(",", "" if "." in text or THOUSANDS.fullmatch(text) else ".")
    with suppress(ValueError):
        return float(re.sub("[ '’]", "", text))
    return np.nan
