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
    status_key,
)


def _legend(text: str) -> dict[str, str]:
    """The word for each code in a key such as ``0 = dead, 1 = alive`` or ``dead=0``."""
    text = text[:1000].casefold()
    legend = dict(re.findall(r"\b(\d) ?[=:-] ?([^\W\d]+)", text))
    return legend | {code: word for word, code in re.findall(r"([^\W\d]+) ?= ?(\d)\b", text)}


def _says(text: str) -> dict[str, bool | None]:
    """For each code in a key, whether its words mean a failure; None if they are not known."""
    text = text[:1000].casefold()
    code, phrase = r"(?<![\w.])([01])(?![\w.]\w|\w)", r"([^\W\d]+(?: [^\W\d]+)*)"
    before = re.findall(rf"{phrase} ?(?:=|\(|: |)\s?{code}", text)
    after = re.findall(rf"{code}\s?[=:,\-–)]*\s*[\"']?{phrase}", text)
    # In "dead=0 alive=1" each word is before its code, and in "0 dead 1 alive" after it.
    pairs = [pair[::-1] for pair in before] if len(before) > len(after) else after
    found: dict[str, bool | None] = {}
    for key, said in pairs:
        # One letter could be the key to anything, as F is to sex.
        words = [word for word in said.split() if len(word) > 1]
        negated = {"no", "not", "free", "without"} & set(words)
        failed = {word in FAILURE_WORDS and not negated for word in words if word in STATUS_WORDS}
        found[key] = failed.pop() if len(failed) == 1 else None
        if said in TRUTH:
            del found[key]
    return found


def _contradiction(table: Table, column: Column, keys: list[str], failed: list[bool]) -> str:
    """Why not to go by the name, if a key elsewhere in the file has a code the other way round."""
    others = [c for c in table.columns if c is not column]
    asides = [text for other in others for text in other.preview if "=" in text]
    beside = [
        c.cells.iloc[:10].map(tidy) for c in others if 0 < len(c.preview) < 7 and c.ends_early
    ]
    asides += [" ".join(row) for row in zip(*beside, strict=True)]
    for place, texts in ({"the file": table.remarks + asides} | table.keys).items():
        about: Column | None = None
        agreed = False
        for text in texts:
            # A key is about the column that was named last, on its own line or one above.
            named = [c for c in table.columns if c.stems and c.stems <= vocabulary.stems(text)]
            named = [c for c in named if c is column or not c.stems <= set(STATUS_WORDS)]
            about = column if column in named else named[0] if named else about
            other = (
                about and about is not column and (about.role == "event" or about.binary and named)
            )
            says = {} if other else _says(text)
            for key, fails in zip(keys, failed, strict=True):
                if says.get(key) is (not fails):
                    return f"{place} also says {quote(text.strip())}"
            agreed |= any(said is not None for said in says.values())
            if about is column and says and not agreed and not table.cautions:
                code = next((key for key in TRUTH if key in keys and failed[keys.index(key)]), "1")
                table.cautions.append(
                    f"In {quote(column.name)}, {code} is taken as a failure. Check that against "
                    f"{place}, which says {quote(text.strip())}, and pass {option('failure')}."
                )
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
    counted = len(keys) > 3 or vocabulary.stems(name) & (vocabulary.FAILED - {"event"})
    if counted and all(map(str.isdecimal, keys)):
        return None, (
            "those are several statuses, or else numbers of failures, which need a column "
            "'Censored' beside them for the numbers who left or survived. For statuses"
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


def read_statuses(table: Table, column: Column) -> list[bool]:
    """Whether each distinct status of the column is a failure."""
    table.refuse_missing(column, "status")
    texts = column.coded[1]
    keys = [status_key(text) for text in texts]
    truncated = column.where([key.endswith("truncated") for key in keys])
    remedy = f"give its time of entry in a column of its own, and name that with {option('entry')}"
    table.refuse(truncated, column, "marks a subject as truncated", remedy)
    if table.failure is not None:
        failed = _as_told(column, keys, table.failure)
        censored = {key for key, fails in zip(keys, failed, strict=True) if not fails}
        if len(censored) > 1:
            table.cautions.append(
                f"Several statuses count as censored: {listing(sorted(censored))}. If one of them "
                "rules out a later failure (a competing risk), one minus the survival curve "
                "overstates the chance of failing."
            )
        return failed
    read, why = _by_convention(column.name, keys)
    if column.failure is not None:
        read = [key == column.failure for key in keys]
    if read is None or (why := _contradiction(table, column, keys, read)):
        found = [f"{quote(t)} ({table.at(column.coded[0] == i)})" for i, t in enumerate(texts[:4])]
        raise ValueError(
            f"{quote(column.name)} holds {', '.join(found)}{' and more' * (len(texts) > 4)}, and "
            f"{why}: give the value or values that mean a failure with {option('failure')}"
        )
    return read
