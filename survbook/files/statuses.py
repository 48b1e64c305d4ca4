"""Which statuses are failures: as the caller says, or as words, a key or the name show."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from survbook.files import vocabulary
from survbook.files.table import Column, Table, listing, option, quote, tidy
from survbook.files.vocabulary import (
    CENSORED_WORDS,
    FAILURE_WORDS,
    STATUS_WORDS,
    TRUTH,
    UNSUPPORTED,
    status_key,
)


def _legend(text: str) -> dict[str, str]:
    """The word for each code in a key such as ``0 = dead, 1 = alive`` or ``dead=0``."""
    text = text[:1000].casefold()
    legend = dict(re.findall(r"\b(\d) ?[=:-] ?([^\W\d]+)", text))
    return legend | {code: word for word, code in re.findall(r"([^\W\d]+) ?= ?(\d)\b", text)}


def _contradiction(table: Table, keys: list[str], failed: list[bool]) -> str:
    """Why not to go by the name, if a key elsewhere in the file has a code the other way round."""
    asides = [text for other in table.columns for text in other.preview if "=" in text]
    for text in table.remarks + asides:
        legend = _legend(text)
        for key, fails in zip(keys, failed, strict=True):
            word = legend.get(key, "")  # One letter could be the key to anything, as F is to sex.
            if len(word) > 1 and word in (CENSORED_WORDS if fails else FAILURE_WORDS):
                return f"the file also says {quote(text.strip())}"
    return ""


def _by_convention(name: str, keys: list[str]) -> tuple[list[bool] | None, str]:
    """Whether each status is a failure; or None, and why that cannot be told."""
    legend = _legend(name)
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
    if len(keys) > 3 and all(map(str.isdecimal, keys)):
        return None, (
            "those are several statuses, or else numbers of failures, which need a row for each "
            "status and a count column. For statuses"
        )
    if not set(keys) <= set(STATUS_WORDS):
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
    table.refuse_missing(column, "status")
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
    if read is None or (why := _contradiction(table, keys, read)):
        found = [f"{quote(t)} ({table.at(column.coded[0] == i)})" for i, t in enumerate(texts[:4])]
        raise ValueError(
            f"{quote(column.name)} holds {', '.join(found)}{' and more' * (len(texts) > 4)}, and "
            f"{why}: give the value or values that mean a failure with {option('failure')}"
        )
    return read
