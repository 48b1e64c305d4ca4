"""Which statuses are failures, where the caller does not say: as words, a key or the name show."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from survbook.files import vocabulary
from survbook.files.apply import statuses
from survbook.files.apply.intervals import FAILED, spoken_sides
from survbook.files.cells import tidy
from survbook.files.column import Column
from survbook.files.guess.draft import Draft
from survbook.files.messages import listing, option, quote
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


def _keys_in_file(draft: Draft, column: Column) -> Iterator[tuple[str, str, bool]]:
    """Each text that may be a key to the status: where it is, and whether it names the status."""
    table = draft.table
    others = [c for c in table.margins if c is not column]
    asides = [text for other in others for text in other.preview if "=" in text]
    beside = [
        c.cells.iloc[:10].map(tidy) for c in others if 0 < len(c.preview) < 7 and c.ends_early
    ]
    asides += [" ".join(row) for row in zip(*beside, strict=True)]
    by_word = defaultdict(list)
    for c in table.columns:
        if c.stems and (c.name == column.name or not c.stems <= STATUS_WORDS.keys()):
            by_word[max(c.stems, key=len)].append(c)
    for place, texts in {"the file": [*table.remarks, *asides], **table.keys}.items():
        about: Column | None = None
        for text in texts:
            # A key is about the column that was named last, on its own line or one above.
            words = vocabulary.stems(text)
            named = [
                c for word in vocabulary.words(text) for c in by_word[word] if c.stems <= words
            ]
            about = next((c for c in named if c.name == column.name), named[0] if named else about)
            ours = about is not None and about.name == column.name
            if ours or not (about and (about.role == "event" or (named and about.binary))):
                yield place, text, ours


def _checked(draft: Draft, column: Column, failed: list[bool]) -> Draft:
    """Refuse a coding that a key in the file contradicts, and doubt one that it may."""
    keys, agreed, doubted = list(map(status_key, column.texts)), False, False
    for place, text, ours in _keys_in_file(draft, column):
        says = _says(text)
        if any(says.get(key) is (not fails) for key, fails in zip(keys, failed, strict=True)):
            raise ValueError(_open(column, f"{place} also says {quote(text.strip())}"))
        agreed |= any(said is not None for said in says.values())
        if ours and says and not (agreed or doubted):
            code = next((key for key, fails in zip(keys, failed, strict=True) if fails), "1")
            doubt = (
                f"In {quote(column.name)}, {code} is taken as a failure. Check that against "
                f"{place}, which says {quote(text.strip())}, and pass {option('failure')}."
            )
            draft, doubted = draft.doubting(doubt, column), True
    return draft


def _open(column: Column, why: str) -> str:
    """The refusal of a coding that is open to doubt."""
    codes, texts = column.coded
    found = [f"{quote(text)} ({column.at(codes == i)})" for i, text in enumerate(texts[:4])]
    return (
        f"{quote(column.name)} holds {', '.join(found)}{' and more' if texts[4:] else ''}, and "
        f"{why}: give the value or values that mean a failure with {option('failure')}"
    )


def _by_convention(name: str, keys: list[str], cdisc: bool) -> tuple[list[bool] | None, str]:
    """Whether each status is a failure, and why; or None, and why that cannot be told."""
    if cdisc and all(map(str.isdecimal, keys)):
        return [key == "0" for key in keys], "as CDISC codes it"
    legend = _legend(name)
    if set(keys) <= set(legend) and not set(legend.values()) & set(TRUTH):
        keys = [legend[key] for key in keys]
    one = vocabulary.meaning_of_one(name)
    if keys == ["f"] and one is not False and vocabulary.stems(name) & vocabulary.FAILED:
        return None, "F may be false or failed"
    if set(keys) <= set(TRUTH) and set(keys) != {"f"}:
        if one is None:
            return None, "its name does not say which value is a failure"
        return [TRUTH[key] == one for key in keys], "by the name of the column"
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
    return [key in FAILURE_WORDS for key in keys], "by the words"


def _listed(draft: Draft, column: Column, failed: list[bool], reason: str) -> Draft:
    """With the two lists of statuses. One of a pair such as 0/1 stands for the other too."""
    coding = dict(zip(column.texts, failed, strict=True))
    if len(coding) == 1 and (key := status_key(column.texts[0])) in TRUTH and key != "f":
        coding["0" if TRUTH[key] else "1"] = not failed[0]
    failure, censored = ([t for t in coding if coding[t] is fails] for fails in (True, False))
    return draft.decide(reason, failure=tuple(failure), censored=tuple(censored))


def _by_its_values(draft: Draft, column: Column) -> Draft:
    """With the coding; or with none, and the reason, which `apply` gives when it comes to it."""
    if (column := column.take(~column.missing) if column.missing.any() else column).cells.empty:
        return draft
    cdisc = "aval" in draft.table.fields and draft["event"] is draft.table.fields.get("cnsr")
    failed, why = _by_convention(column.name, list(map(status_key, column.texts)), cdisc)
    if failed is None:
        return draft.decide(_open(column, why), failure=None)
    return _listed(_checked(draft, column, failed), column, failed, why)


def _of_the_cause(draft: Draft) -> bool:
    """Whether the values of ``censored=`` are in the column of causes."""
    return bool(
        draft["cause"] and statuses.closeness(draft["cause"], draft["censored"] or ()).any()
    )


def status_from_cause(draft: Draft) -> Draft:
    """The causes serve as the status, if the caller has said which of them mean no failure."""
    return draft.decide(None, event=None) if _of_the_cause(draft) else draft


def find_coding(draft: Draft) -> Draft:
    """With the statuses that are failures, and those that are not."""
    if not (status := draft["event"]):
        return draft
    if _of_the_cause(draft) and not statuses.closeness(status, draft["censored"]).any():
        # The status has its own coding, which must then agree with what is said of the causes.
        cause, spared = draft["cause"], statuses.closeness(draft["cause"], draft["censored"]) > 0
        draft = find_coding(draft.moved("censored"))
        if draft["failure"] is None:
            return draft
        failed = status.where(statuses.failures_among(status, draft["failure"], draft["censored"]))
        why = f"has a value of {option('censored')} for a failure in {quote(status.name)},"
        cause.refuse(failed & cause.where(spared), why, "correct one")
    return draft if draft.settled("failure", "censored") else _by_its_values(draft, status)


def find_sides(draft: Draft) -> Draft:
    """For inspections, the same for the statuses that do not spell out their side."""
    if not (status := draft["event"]) or draft.settled("failure", "censored"):
        return draft
    if not (rest := spoken_sides(status) == FAILED).any():
        return draft
    part = status.take(rest)
    if draft["low"] and (sound := draft["high"].unbounded).any():
        # Any coding will do, if one code marks just the rows with no upper bound.
        code = status.text(sound.argmax())
        if (sound == status.matches(code.__eq__)).all() and status_key(code) not in FAILURE_WORDS:
            failed = [text != code for text in part.texts]
            return _listed(draft, part, failed, "one value marks the rows with no upper bound")
    keys = list(map(status_key, status.texts))
    if len(set(keys)) > 2 and all(map(str.isdecimal, keys)):
        raise ValueError(
            f"{quote(status.name)} holds {listing(keys)}, and programs differ on what such codes "
            "mean: write them as left, right, interval and exact"
        )
    return _by_its_values(draft, part)
