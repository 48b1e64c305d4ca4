"""Which columns hold the status, the groups, the counts and the unit of time."""

from __future__ import annotations

import re
from itertools import islice

from survbook.core.notation import is_marked
from survbook.files import vocabulary as known
from survbook.files.cells import number_pattern
from survbook.files.column import Column
from survbook.files.guess.draft import BY_NAME, Draft, only
from survbook.files.messages import listing, names_of, option, quote

UNIT_NAMES = known.SPANS | known.FILLERS | {"uom", "measure", "avalu"}
NONE_FOUND = "no column is named as one"


def find_others(draft: Draft) -> Draft:
    """With the status, the groups and the counts, where they are not yet settled."""
    if not draft.settled("event"):
        if event := _event(draft):
            draft = draft.decide(BY_NAME if event.role == "event" else "by its values", event=event)
        elif draft["cause"] and draft.settled("failure", "censored"):
            draft = draft.decide(None, event=None)
        draft = draft.decide("no column holds a status", event=None)
    if draft.settled("covariates", "cause"):
        return _without_groups_or_counts(draft)
    if not draft.settled("group"):
        group = _group(draft)
        reason = BY_NAME if draft.table.named else "its labels repeat"
        draft = draft.decide(reason if group else NONE_FOUND, group=group)
    return draft if draft.settled("count") else _find_count(draft)


def _without_groups_or_counts(draft: Draft) -> Draft:
    """Beside covariates or a cause, any other column may be one more of those."""
    keys = [key for key in ("group", "count") if not draft.settled(key)]
    for column in (c for c in draft.free if c.role == "count" and "count" in keys):
        draft = draft.doubting(
            f"{quote(column.name)} is not read, so each row is one subject. Name it with "
            f"{option('count')}, or pass {option('count', 'none')}.",
            column,
        )
    return draft.decide("never looked for beside covariates or a cause", **dict.fromkeys(keys))


def _plausible_status(column: Column) -> bool:
    if column.worded or column.stems & known.COVARIATES:
        return column.worded
    # "State" or "cause of death" may hold anything; "status" must be read or refused.
    aside = column.stems & {"state", "cause", "mode", "type", "reason", "site"}
    coded = bool(column.keys) and column.keys <= {"1", "2", *known.STATUS_WORDS}
    return column.binary or (not column.dated and (coded or not aside))


def _event(draft: Draft) -> Column | None:
    free, time = draft.free, draft.clock
    named = [
        c for c in free if c.role == "event" and _plausible_status(c) and not c.lists_survivors
    ]
    # Of several endpoints, the status is the one that is named as the times are.
    topic = known.topic(time.name)
    if topic and all(word in known.ENDPOINT_OF or word.isdigit() for word in topic):
        paired = [c for c in free if known.topic(c.name) == topic]
        paired = [c for c in paired if c in named or c.binary or c.keys == {"1", "2"}]
        # Progression-free survival also ends at death, so progressions are not its status.
        partial = time.stems & (known.ENDPOINTS - {"os"} | {"free"}) and len(named) > 1
        paired = [c for c in paired if not partial or c.stems & known.ENDPOINTS]
        if len(paired) == 1 and (paired[0] in named or all(known.topic(c.name) for c in named)):
            return paired[0]
    if len(named) == 1 and named[0].binary and not known.familiar(named[0].name.partition("(")[0]):
        # "Renal failure" may be the outcome, or one more fact about the patient.
        named += [c for c in free if c.role is None and (c.binary or c.worded)]
    found = named or [c for c in free if c.worded or (not draft.table.named and c.binary)]
    return only("event", found, "")


def _group(draft: Draft) -> Column | None:
    found = [
        c for c in draft.free if c.role == "group" and not c.dated and (c.preview or any(c.texts))
    ]
    if not draft.table.named and (draft["event"] or draft.named("event")):
        found = [c for c in draft.free if c.preview and not (c.identifier or c.dated)]
        found = [c for c in found if c.numeric or len(c.texts) < len(c.cells)]
        if any(c.numeric for c in found):
            raise ValueError(
                f"with no header, {names_of(found)} could be groups or counts: add a header, or "
                f"give positions to {option('group')} or {option('count')}, or pass "
                f"{option('group', 'none')}"
            )
    return only("group", [c for c in found if c not in draft.filters] or found)


def _find_count(draft: Draft) -> Draft:
    """With the counts. A column with a doubtful name is taken only alone, and with a caution."""
    free = draft.free
    alone = len(list(islice((column for column in free if not column.empty), 2))) == 1
    subjects = any(column.names_subjects for column in free)
    # Beside the names of subjects, N is a measurement; "number of units" is still a count.
    perhaps = [c for c in free if c.stems & known.PERHAPS_COUNT and c.numeric]
    perhaps = [c for c in perhaps if c.stems <= known.PERHAPS_COUNT | known.FILLERS]
    perhaps = [c for c in perhaps if len(c.stems) > 1 or not subjects]
    if column := only("count", [column for column in free if column.role == "count"]):
        # Among other measurements, a frequency that is never 1 may well be in hertz.
        likely = alone or "1" in column.keys or bool(column.stems & {"quantity", "qty", "state"})
        high = "frequency" in column.stems and (column.glance >= 5).all()
        sure = not (high or (column.binary and "0" in column.keys))
    elif column := next(iter(perhaps), None):
        likely, sure = alone and bool(column.repeats.any()), len(column.stems) > 1
    else:
        return draft.decide(NONE_FOUND, count=None)
    if not likely:
        raise ValueError(
            f"{quote(column.name)} may or may not say how many subjects a row stands for: name it "
            f"with {option('count')}, or pass {option('count', 'none')}"
        )
    if not sure:
        meaning = "the number of subjects in each row, so rows are repeated, or left out for 0"
        draft = draft.taking(column, f"{meaning} (if not, pass {option('count', 'none')})", "count")
    return draft.decide(BY_NAME, count=column)


def refuse_unread_status(draft: Draft, shown: bool = False) -> Draft:
    """To take every time as a failure is a guess too, and is not made beside a likely status."""
    if shown or draft["event"] or draft.named("event") or draft.reshaped:
        return draft
    found = [draft["cause"]] if draft["cause"] else list(filter(_could_be_status, draft.free))
    if not found or draft["cutoff"] or draft["last_seen"]:
        return draft
    if any(map(is_marked, draft.clock.preview)) or any(map(is_marked, draft.clock.texts)):
        return draft
    found = sorted(found, key=lambda column: (len(column.keys) != 2, not column.binary))[:3]
    held = (f"{quote(c.name)} ({listing(list(filter(None, c.texts)), 4)})" for c in found)
    remedy = f"name the status with {option('event')}"
    if draft["cause"]:
        remedy = f"list the values that mean no failure with {option('censored')}, a blank as ''"
    raise ValueError(
        f"no column is plainly the status, but {' or '.join(held)} could be: {remedy}, or pass "
        f"{option('event', 'none')} if every row is one failure"
    )


def _could_be_status(column: Column) -> bool:
    serial = column.identifier and not column.repeats.any()
    if column.empty or ((serial or column.names_subjects) and not column.binary):
        return False
    if column.spans and not column.keys <= {"0", "1", "2"}:
        return column.role == "event"
    gaps = column.dated and column.missing.any()
    return bool(len(column.preview) <= 3 or column.spoken or gaps or column.role == "event")


def find_units(draft: Draft) -> Draft:
    """With the column that states the unit of time in each row."""
    for column in draft.table.unused(draft.chosen) if not draft["start"] else []:
        named = column.stems & {"unit", "units", "uom", "avalu"} and column.stems <= UNIT_NAMES
        if named and column.preview and all(map(known.unit_of, column.preview)):
            return draft.decide(BY_NAME, unit_column=column)
    return draft


def _holds_labels(column: Column, typed: bool) -> bool:
    if column.categorical or column.cells.dtype.kind in "biufm":
        return column.categorical
    if column.dated:
        raise ValueError(
            f"the covariate {quote(column.name)} holds dates: give a number, such as the year or "
            "the days since a fixed date"
        )
    texts = [text for text in column.texts if not known.MISSING.fullmatch(text)]
    # 007 is a code, and so is "7" where the source could have held the number.
    if all(map(str.isdecimal, texts)):
        as_text = typed and isinstance(column.cells.iloc[0], str)
        return as_text or any(re.match(r"0\d", text) for text in texts)
    # A few slips do not turn a measurement into labels: they are refused.
    numbers = column.matches(lambda t: any(number_pattern(m, False).fullmatch(t) for m in ".,"))
    return bool(2 * numbers.sum() <= (~column.missing).sum())


def find_categories(draft: Draft) -> Draft:
    """With the covariates that hold labels, and not numbers."""
    found = tuple(c for c in draft["covariates"] or () if _holds_labels(c, draft.table.typed))
    return draft.decide("they hold labels, not numbers", categories=found) if found else draft
