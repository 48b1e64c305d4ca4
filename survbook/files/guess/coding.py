"""Which statuses are failures, where the caller does not say: as words, a key or the name show."""

from __future__ import annotations

import re
from collections.abc import Iterator

from survbook.files import vocabulary as known
from survbook.files.apply.intervals import FAILED, spoken_sides
from survbook.files.apply.statuses import closeness
from survbook.files.cells import tidy
from survbook.files.column import Column
from survbook.files.guess.draft import Draft
from survbook.files.messages import listing, option, quote
from survbook.files.vocabulary import FAILURE_WORDS, STATUS_WORDS, TRUTH, status_key


def _says(text: str) -> dict[str, bool | None]:
    """For each code in a key, whether its words mean a failure; None if they are not known."""
    text = text[:1000].casefold()
    code, phrase = r"(?<![\w.])([01])(?![\w.]\w|\w)", r"([^\W\d]+(?: [^\W\d]+)*)"
    before = re.findall(rf"{phrase} ?(?:=|\(|: |)\s?{code}", text)
    after = re.findall(rf"{code}\s?[=:,\-–)]*\s*[\"']?{phrase}", text)
    # In "dead=0 alive=1" each word is before its code, and in "0 dead 1 alive" after it.
    pairs = [pair[::-1] for pair in before] if len(before) > len(after) else after
    found = {}
    for key, said in (pair for pair in pairs if pair[1] not in TRUTH):
        # One letter could be the key to anything, as F is to sex.
        words = [word for word in said.split() if len(word) > 1]
        negated = {"no", "not", "free", "without"} & set(words)
        failed = {word in FAILURE_WORDS and not negated for word in words if word in STATUS_WORDS}
        found[key] = failed.pop() if len(failed) == 1 else None
    return found


def _keys_in_file(draft: Draft, column: Column) -> Iterator[tuple[str, bool]]:
    """Each text that may be a key to the status, and whether it names the status."""
    others = [c for c in draft.table.margins if c is not column]
    asides = [text for other in others for text in other.preview if "=" in text]
    short = [c for c in others if 0 < len(c.preview) < 7 and c.ends_early]
    asides += map(" ".join, zip(*(c.cells.iloc[:10].map(tidy) for c in short), strict=True))
    others, about = [c for c in others if c.stems and not c.stems <= STATUS_WORDS.keys()], None
    for text in [*draft.table.remarks, *asides]:
        # A key is about the column that was named last, on its own line or one above.
        words = known.stems(text)
        named = [c for c in (column, *others) if c.stems <= words]
        about = named[0] if named else about
        if about in (None, column) or not (about.role == "event" or (named and about.binary)):
            yield text.strip(), about is column


def _by_convention(name: str, keys: list[str], cdisc: bool) -> tuple[list[bool] | None, str]:
    """Whether each status is a failure, and why; or None, and why that cannot be told."""
    if cdisc and all(map(str.isdecimal, keys)):
        return [key == "0" for key in keys], "as CDISC codes it"
    legend = dict(re.findall(r"\b(\d) ?[=:-] ?([^\W\d]+)", name.casefold()))
    legend |= {code: word for word, code in re.findall(r"([^\W\d]+) ?= ?(\d)\b", name.casefold())}
    if set(keys) <= set(legend) and not set(legend.values()) & set(TRUTH):
        keys = [legend[key] for key in keys]
    one, failing = known.meaning_of_one(name), known.stems(name) & known.FAILED
    if keys == ["f"] and one is not False and failing:
        return None, "F may be false or failed"
    if set(keys) <= set(TRUTH) and set(keys) != {"f"}:
        if one is None:
            return None, "its name does not say which value is a failure"
        return [TRUTH[key] == one for key in keys], "by the name of the column"
    if set(keys) <= {"1", "2"}:
        return None, "1/2 is coded both ways in practice"
    if (len(keys) > 3 or failing - {"event"}) and all(map(str.isdecimal, keys)):
        return None, "those are statuses, or numbers of failures that need a column 'Censored'"
    if not set(keys) <= set(STATUS_WORDS):
        return None, "that is a third status" if len(set(keys)) > 2 else "that coding is not known"
    failed = {STATUS_WORDS[key] for key in keys if key in FAILURE_WORDS}
    if len(failed) > 1 or (failed and len({STATUS_WORDS[key] for key in keys}) > 2):
        return None, "that is a third status, or a second kind of failure"
    return [key in FAILURE_WORDS for key in keys], "by the words"


def _decide(draft: Draft, column: Column, failed: list[bool], reason: str) -> None:
    """Decide the two lists of statuses. One of a pair such as 0/1 stands for the other too."""
    coding = dict(zip(column.texts, failed, strict=True))
    if len(coding) == 1 and (key := status_key(column.texts[0])) in TRUTH and key != "f":
        coding["0" if TRUTH[key] else "1"] = not failed[0]
    failure, censored = ([t for t in coding if coding[t] is fails] for fails in (True, False))
    draft.decide(reason, failure=failure, censored=censored)


def _leave_open(draft: Draft, column: Column, why: str) -> None:
    """Record why the coding cannot be told, which `apply` raises when it comes to the status."""
    codes, texts = column.coded
    found = [f"{quote(text)} ({column.at(codes == i)})" for i, text in enumerate(texts[:4])]
    held = f"{quote(column.name)} holds {', '.join(found)}{' and more' if texts[4:] else ''}"
    remedy = f"give the value or values that mean a failure with {option('failure')}"
    draft.decide(f"{held}, and {why}: {remedy}", failure=None)


def _by_its_values(draft: Draft, status: Column, part: Column) -> None:
    """Decide the coding of some rows of the status, unless a key in the file contradicts it."""
    part = part.take(~part.missing) if part.missing.any() else part
    keys = list(map(status_key, part.texts))
    cdisc = "aval" in draft.table.fields and status is draft.table.fields.get("cnsr")
    failed, why = _by_convention(part.name, keys, cdisc)
    if not failed:
        return _leave_open(draft, part, why)
    agreed, unclear = False, ""
    for text, ours in _keys_in_file(draft, status):
        says = _says(text)
        if any(says.get(key) is (not fails) for key, fails in zip(keys, failed, strict=True)):
            return _leave_open(draft, part, f"the file also says {quote(text)}")
        agreed |= any(said is not None for said in says.values())
        unclear = unclear or (text if ours and says else "")
    _decide(draft, part, failed, why)
    if unclear and not agreed:
        sense = f"a failure where it is {listing(draft['failure'])}. Check that against"
        draft.doubt([status], f"{sense} {quote(unclear)}", "failure")


def status_from_cause(draft: Draft) -> None:
    """The causes serve as the status, if the caller has said which of them mean no failure."""
    if draft["cause"] and closeness(draft["cause"], draft["censored"]).any():
        draft.decide(None, event=None)


def find_coding(draft: Draft) -> None:
    """Decide which statuses are failures, and which are not."""
    status, cause = draft["event"], draft["cause"]
    spared = closeness(cause, draft["censored"]) > 0 if status and cause else None
    if spared is not None and spared.any() and not closeness(status, draft["censored"]).any():
        # The status has its own coding, which must then agree with what is said of the causes.
        draft.move("censored")
        find_coding(draft)
        failed = status.where(closeness(status, draft["failure"]) > 0)
        why = f"has a value of {option('censored')} for a failure in {quote(status.name)},"
        cause.refuse(failed & cause.where(spared), why, "correct one")
    elif status and not draft.settled("failure", "censored"):
        _by_its_values(draft, status, status)


def find_sides(draft: Draft) -> None:
    """For inspections, the same for the statuses that do not spell out their side."""
    status = None if draft.settled("failure", "censored") else draft["event"]
    if not status or not (rest := spoken_sides(status) == FAILED).any():
        return
    part, keys = status.take(rest), list(map(status_key, status.texts))
    if draft["low"] and (sound := draft["high"].unbounded).any():
        # Any coding will do, if one code marks just the rows with no upper bound.
        code = status.text(sound.argmax())
        if (sound == status.matches(code.__eq__)).all() and status_key(code) not in FAILURE_WORDS:
            failed = [text != code for text in part.texts]
            return _decide(draft, part, failed, "one value marks the rows with no upper bound")
    if len(set(keys)) > 2 and all(map(str.isdecimal, keys)):
        remedy = "programs differ on such codes, so write them as left, right, interval and exact"
        raise ValueError(f"{quote(status.name)} holds {listing(keys)}: {remedy}")
    _by_its_values(draft, status, part)
