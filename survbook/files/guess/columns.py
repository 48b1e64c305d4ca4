"""Which columns hold the status, the groups, the counts and the unit of time."""

from __future__ import annotations

import re

import numpy as np

from survbook.core.notation import is_marked
from survbook.files import vocabulary as known
from survbook.files.cells import is_value
from survbook.files.column import Column
from survbook.files.guess.draft import BY_NAME, Draft, only
from survbook.files.messages import ONE_COLUMN, listing, names_of, option, quote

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
        open_ = [key for key in ("group", "count") if not draft.settled(key)]
        return draft.decide("never looked for beside covariates or a cause", **dict.fromkeys(open_))
    if not draft.settled("group"):
        group = _group(draft)
        reason = BY_NAME if draft.table.named else "its labels repeat"
        draft = draft.decide(reason if group else NONE_FOUND, group=group)
    return draft if draft.settled("count") else _find_count(draft)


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


def perhaps_count(column: Column) -> str:
    """What to say of a column that may be a count."""
    return (
        f"{quote(column.name)} may or may not say how many subjects a row stands for: name it "
        f"with {option('count')}, or pass {option('count', 'none')}"
    )


def _find_count(draft: Draft) -> Draft:
    """With the counts. A column with a doubtful name is taken only alone, and with a caution."""
    free = draft.free
    alone = sum(not column.empty for column in free) == 1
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
        # A weight of 1 is no body's weight, but a frequency.
        for column in (c for c in free if c.stems == {"weight"} and c.whole and not subjects):
            if (
                (column.glance == 1).sum() > 1
                and (column.glance >= 1).all()
                and len(column.keys) > 1
            ):
                raise ValueError(perhaps_count(column))
        return draft.decide(NONE_FOUND, count=None)
    if not likely:
        raise ValueError(perhaps_count(column))
    if not sure:
        draft = draft.doubting(
            f"{quote(column.name)} is taken as the number of subjects in each row, so rows are "
            f"repeated, and any with 0 left out. If it is not, pass {option('count', 'none')}; to "
            f"confirm it, name it with {option('count')}.",
            column,
        )
    return draft.decide(BY_NAME, count=column)


def _times_show_status(draft: Draft) -> bool:
    if draft["cutoff"] or draft["last_seen"]:
        return True
    time = draft["time"]
    return bool(
        time and time.cells.dtype.kind == "O" and any(map(is_marked, time.cells.astype(str)))
    )


def refuse_unread_status(draft: Draft, shown: bool = False) -> Draft:
    """To take every time as a failure is a guess too, and is not made beside a likely status."""
    if draft["event"] or draft.named("event") or draft.reshaped or shown:
        return draft
    others = [c for c in draft.free if not (c.names_subjects and not c.binary) and not c.empty]
    if not (others or draft["cause"]) or _times_show_status(draft):
        return draft
    none = f"pass {option('event', 'none')} if every row is one failure"
    if cause := draft["cause"]:
        raise ValueError(
            f"there is no status, and {quote(cause.name)} holds {listing(cause.texts, 8)}: list "
            f"the values that mean no failure (a blank as '') with {option('censored')}, or {none}"
        )
    for column in others:
        if _second_list(draft, column):
            raise ValueError(
                f"{quote(column.name)} looks like a second list of times: {ONE_COLUMN} (or, for "
                f"two inspections, use read_inspections). If it is not, {none}"
            )
    found = [column for column in others if _could_be_status(column)]
    if found := sorted(found, key=lambda c: (len(c.keys) != 2, not c.binary))[:3]:
        held = [f"{quote(c.name)} ({listing(list(filter(None, c.texts)), 3)})" for c in found]
        remedies = [f"name the status with {option('event')}"]
        if any(c.dated for c in found):
            remedies[0] += " (dates will do, if blank for survivors)"
        if any(c.whole and (c.glance > 1).any() for c in found):
            remedies.append(f"counts with {option('count')}")
        raise ValueError(
            f"no column is plainly the status, but {' or '.join(held)} could be: "
            f"{', or '.join([*remedies, none])}"
        )
    return draft


def _could_be_status(column: Column) -> bool:
    if column.identifier and not column.binary and not column.repeats.any():
        return False
    if column.spans and not column.keys <= {"0", "1", "2"}:
        return column.role == "event" and not column.lists_survivors
    gaps = column.dated and column.missing.any()
    return bool(len(column.preview) <= 3 or column.spoken or gaps or column.role == "event")


def _second_list(draft: Draft, column: Column) -> bool:
    """Whether numbers stand apart from the times, behind an empty column, or are named as times."""
    if not column.spans or draft.named("time") or not draft["time"]:
        return False
    first, last = sorted(map(draft.table.columns.index, [column, draft["time"]]))
    between = draft.table.columns[first + 1 : last][:3]
    return column.lists_survivors or any(c.name.startswith("column ") and c.empty for c in between)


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
    filled = ~column.missing
    numbers = column.matches(is_value)[filled]
    # A data frame's text stays text, and 007 is a code. But a few slips do not make numbers labels.
    texts = typed and all(isinstance(cell, str) for cell in column.cells[filled].iloc[:10])
    if numbers.all() and (texts or any(re.match(r"0\d", text) for text in column.preview)):
        return True
    measured = column.matches(lambda text: is_value(text) and not re.search("[a-df-z]", text))
    return bool(2 * measured.sum() <= np.sum(filled))


def find_categories(draft: Draft) -> Draft:
    """With the covariates that hold labels, and not numbers."""
    found = tuple(c for c in draft["covariates"] or () if _holds_labels(c, draft.table.typed))
    return draft.decide("they hold labels, not numbers", categories=found) if found else draft
