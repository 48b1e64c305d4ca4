"""Which rows are failures, by a plan's lists of statuses."""

from __future__ import annotations

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from survbook.core.arguments import Array
from survbook.files.apply.account import Account
from survbook.files.apply.labels import says_nothing
from survbook.files.column import Column
from survbook.files.messages import listing, option, quote
from survbook.files.vocabulary import CENSORED_WORDS, FAILURE_WORDS, MISSING, TRUTH, status_key

Listed = Sequence[str] | None
BLANK_STATUS = (
    f"fill it in or, if it means no failure, list it in {option('censored')}, a blank as ''"
)


def _parts(column: Column, values: Sequence[str]) -> Sequence[str]:
    """The values; or the parts of "1,2", as a command line gives several."""
    if len(values) == 1 and status_key(values[0]) not in map(status_key, column.texts):
        return [part.strip() for part in values[0].split(",")]
    return values


def closeness(column: Column, values: Sequence[str]) -> Array:
    """For each distinct status: 2 if it is listed as written, 1 if in another spelling, else 0."""
    texts, values = column.texts, _parts(column, values)
    keys = list(map(status_key, texts))
    found = 2 * np.array([text in values for text in texts])
    for value in values:
        key = status_key(value)
        same = [
            key in (k, column.codes.get(text)) or text.startswith(f"{key}:")
            for k, text in zip(keys, texts, strict=True)
        ]
        if not value:
            same = list(map(says_nothing, texts))
        elif not any(same) and key in TRUTH and set(keys) <= {"", *TRUTH}:
            same = [TRUTH.get(k) == TRUTH[key] for k in keys]
        found = np.maximum(found, same)
    return found


def failures_among(
    column: Column, failure: Listed, censored: Listed, causes: bool = False
) -> Array:
    """Whether each distinct status is a failure. A list that is None stands for all the others."""
    fails, survives = closeness(column, failure or ()), closeness(column, censored or ())
    unlisted = (fails == 0) & (survives == 0)
    missing = column.matches(says_nothing if causes else MISSING.fullmatch)
    column.refuse(missing & column.where(unlisted), "has a missing status", BLANK_STATUS)
    if failure is None:
        return np.asarray(unlisted)
    if censored is not None:
        lists = f"{option('failure')} and {option('censored')}"
        cause, remedy = f"has a status that is in neither of {lists}", "add it to one"
        column.refuse(column.where(unlisted), cause, remedy)
        cause, remedy = f"has a status that is in both {lists}", "take it out of one"
        column.refuse(column.where(fails == survives), cause, remedy)
    return np.asarray(fails > survives)


def read_statuses(account: Account, column: Column, causes: bool = False) -> Array:
    """Whether each distinct status is a failure, with the checks that a lone list needs."""
    failure, censored = account.plan["failure"], account.plan["censored"]
    truncated = column.matches(lambda text: status_key(text).endswith("truncated"))
    remedy = f"give its time of entry in a column of its own, and name that with {option('entry')}"
    column.refuse(truncated, "marks a subject as truncated", remedy)
    if failure is None and censored is None:
        column.refuse_missing("status", BLANK_STATUS)
        unsaid = f"the plan's 'failure' must list statuses of {quote(column.name)}"
        raise ValueError(account.plan.reasons.get("failure", unsaid))
    if censored is None:
        _check_failures(column, failure)
    elif failure is None:
        _check_censored(account, column, censored)
    failed = failures_among(column, failure, censored, causes)
    texts = np.array(column.texts, object)
    others = sorted(set(map(status_key, texts[~failed])))
    if censored is None and len(others) > 1:
        account.warn(
            f"Several statuses count as censored: {listing(others)}. If one of them rules out a "
            "later failure (a competing risk), one minus the survival curve overstates the chance "
            "of failing.",
            column,
            texts[~failed],
        )
    # With both lists in the plan, a status that is new next month is refused. A new cause is not.
    if censored is None and (~failed).any():
        account.proved["censored"].add(tuple(texts[~failed]))
        account.proved["failure"].add(tuple(_parts(column, failure)))
    elif failure is None and failed.any() and not causes:
        account.proved["failure"].add(tuple(texts[failed]))
    return failed


def _holds_only(key: str, value: str, column: Column) -> str:
    held = listing(column.texts, 8)
    return f"{option(key)} is {quote(value)}, but {quote(column.name)} holds only {held}"


def _check_failures(column: Column, failure: Sequence[str]) -> None:
    keys = set(map(status_key, column.texts))
    for value in _parts(column, failure) or [""]:
        # A sample with no failure has one status, and its opposite may still be named.
        pair = keys | {key := status_key(value)}
        opposite = pair <= TRUTH.keys() or pair == {"1", "2"}
        opposite |= key in FAILURE_WORDS and keys <= CENSORED_WORDS.keys()
        if not closeness(column, [value]).any() and not (len(keys) == 1 and opposite):
            column.refuse_missing("status")
            raise ValueError(_holds_only("failure", value, column))


def _check_censored(account: Account, column: Column, censored: Sequence[str]) -> None:
    """A slip in this list would turn survivors into failures."""
    listed = closeness(column, censored) > 0
    failed = [text for text, found in zip(column.texts, listed, strict=True) if not found]
    spelt = [value.casefold() for value in censored]

    def like_a_survivor(text: str) -> bool:
        close = not re.search(r"\d", text) and get_close_matches(text.casefold(), spelt, 1, 0.8)
        return bool(close) or (len(text) > 1 and status_key(text) in CENSORED_WORDS)

    doubtful = list(filter(like_a_survivor, failed[:1000]))
    if censored and not listed.any():
        # A file may have no survivors, but then the value should at least be a usual one for them.
        if doubtful or not {"", "0", *CENSORED_WORDS} & set(map(status_key, censored)):
            raise ValueError(_holds_only("censored", censored[0], column))
        doubtful = failed
    if doubtful:
        message = f"Taken as a failure, since {option('censored')} does not list it"
        account.warn(f"{message}: {listing(doubtful)}.", column, doubtful)
