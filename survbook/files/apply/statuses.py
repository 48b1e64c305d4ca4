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

LISTS = f"{option('failure')} and {option('censored')}"


def _parts(column: Column, values: Sequence[str]) -> Sequence[str]:
    """The values; or the parts of "1,2", as a command line gives several."""
    whole = len(values) != 1 or status_key(values[0]) in map(status_key, column.texts)
    return values if whole else [part.strip() for part in values[0].split(",")]


def closeness(column: Column, values: Sequence[str] | None) -> Array:
    """For each distinct status: 2 if it is listed as written, 1 if in another spelling, else 0."""
    keys, values = {text: status_key(text) for text in column.texts}, _parts(column, values or ())
    found = 2 * np.array([text in values for text in keys])
    for key in map(status_key, values):
        same = [key in (k, column.codes.get(t)) or t.startswith(f"{key}:") for t, k in keys.items()]
        if not key:
            same = list(map(says_nothing, keys))
        elif not any(same) and key in TRUTH and set(keys.values()) <= {"", *TRUTH}:
            same = [TRUTH.get(k) == TRUTH[key] for k in keys.values()]
        found = np.maximum(found, same)
    return found


def read_statuses(account: Account, column: Column, causes: bool = False) -> Array:
    """Whether each distinct status is a failure. A list that is None stands for all the others."""
    failure, censored = account.plan["failure"], account.plan["censored"]
    truncated = column.matches(lambda text: status_key(text).endswith("truncated"))
    remedy = f"give its time of entry in a column of its own, and name that with {option('entry')}"
    column.refuse(truncated, "marks a subject as truncated", remedy)
    fails, survives = closeness(column, failure), closeness(column, censored)
    unlisted, texts = (fails == 0) & (survives == 0), np.array(column.texts, object)
    missing = column.matches(says_nothing if causes else MISSING.fullmatch) & column.where(unlisted)
    remedy = f"fill it in, or if it means no failure list it in {option('censored')}, a blank as ''"
    column.refuse(missing, "has a missing status", remedy)
    if failure is None and censored is None:
        unsaid = f"the plan's 'failure' must list statuses of {quote(column.name)}"
        raise ValueError(account.plan.reasons.get("failure", unsaid))
    # With both lists in the plan, a status that is new next month is refused. A new cause is not.
    rest = texts[unlisted].tolist()
    if failure is None:
        _check_censored(account, column, censored, rest)
        if rest and not causes:
            account.proved["failure"].add(tuple(rest))
        return np.asarray(unlisted)
    if censored is None:
        _check_failure(account, column, failure, rest)
        if rest:
            account.proved["censored"].add(tuple(rest))
            account.proved["failure"].add(tuple(_parts(column, failure)))
    else:
        neither, both = column.where(unlisted), column.where(fails == survives)
        column.refuse(neither, f"has a status that is in neither of {LISTS}", "add it to one")
        column.refuse(both, f"has a status that is in both {LISTS}", "take it out of one")
    return np.asarray(fails > survives)


def _unmatched(key: str, value: str, column: Column) -> ValueError:
    holds = f"{quote(column.name)} holds only {listing(column.texts, 8)}"
    return ValueError(f"{option(key)} is {quote(value)}, but {holds}")


def _check_failure(account: Account, column: Column, failure: list[str], rest: list[str]) -> None:
    keys = set(map(status_key, column.texts))
    for value in _parts(column, failure) or [""]:
        # A sample with no failure has one status, and its opposite may still be named.
        pair = keys | {key := status_key(value)}
        opposite = pair <= TRUTH.keys() or pair == {"1", "2"}
        opposite |= key in FAILURE_WORDS and keys <= CENSORED_WORDS.keys()
        if not closeness(column, [value]).any() and not (len(keys) == 1 and opposite):
            raise _unmatched("failure", value, column)
    if len(set(map(status_key, rest))) > 1:
        fact = (
            f"has several statuses that count as censored: {listing(rest)}. If one of them rules "
            "out a later failure (a competing risk), one minus the survival curve overstates the "
            "chance of failing."
        )
        account.warn(column, fact, rest)


def _check_censored(account: Account, column: Column, censored: list[str], rest: list[str]) -> None:
    """A slip in this list would turn survivors into failures."""
    spelt = [value.casefold() for value in censored]

    def like_a_survivor(text: str) -> bool:
        close = not re.search(r"\d", text) and get_close_matches(text.casefold(), spelt, 1, 0.8)
        return bool(close) or (len(text) > 1 and status_key(text) in CENSORED_WORDS)

    doubtful = list(filter(like_a_survivor, rest[:1000]))
    if censored and len(rest) == len(column.texts):
        # A file may have no survivors, but then the value should at least be a usual one for them.
        if doubtful or not {"", "0", *CENSORED_WORDS} & set(map(status_key, censored)):
            raise _unmatched("censored", censored[0], column)
        doubtful = rest
    if doubtful:
        fact = f"is taken as a failure wherever {option('censored')} does not list it"
        account.warn(column, f"{fact}: {listing(doubtful)}.", doubtful)
