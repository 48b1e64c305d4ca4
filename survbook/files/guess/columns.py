"""Which columns hold the status, the groups, the counts and the unit of time."""

from __future__ import annotations

import re

import numpy as np

from survbook.core.notation import is_marked
from survbook.files import vocabulary as known
from survbook.files.cells import number_pattern
from survbook.files.column import Column
from survbook.files.guess.draft import BY_NAME, Draft, only
from survbook.files.messages import listing, names_of, option, quote

UNIT_NAMES = known.SPANS | known.FILLERS | {"uom", "measure", "avalu"}
NONE_FOUND = "no column is named as one"


def find_others(draft: Draft) -> None:
    """Decide the status, the groups and the counts."""
    if not draft.settled("event"):
        if event := _event(draft):
            draft.decide(BY_NAME if event.role == "event" else "by its values", event=event)
        listed = draft["cause"] and draft.settled("failure", "censored")
        draft.decide(None if listed else "no column holds a status", event=None)
    if draft.settled("covariates", "cause"):  # Any other column may be one more of those.
        keys = [key for key in ("group", "count") if not draft.settled(key)]
        for column in (c for c in draft.free if c.role == "count" and "count" in keys):
            draft.doubt([column], "something other than a count of subjects", "count")
        draft.decide("never looked for beside covariates or a cause", **dict.fromkeys(keys))
    if not draft.settled("group"):
        group, reason = _group(draft), BY_NAME if draft.table.named else "its labels repeat"
        draft.decide(reason if group else NONE_FOUND, group=group)
    if not draft.settled("count"):
        count = _count(draft)
        draft.decide(BY_NAME if count else NONE_FOUND, count=count)


def _plausible_status(column: Column) -> bool:
    if column.worded or column.stems & known.COVARIATES:
        return column.worded
    # "State" or "cause of death" may hold anything; "status" must be read or refused.
    aside = column.stems & {"state", "cause", "mode", "type", "reason", "site"}
    coded = bool(column.keys) and column.keys <= {"1", "2", *known.STATUS_WORDS}
    times = known.names_survivors(column.name) and column.spans and (column.glance > 9).any()
    return column.binary or (not (column.dated or times) and (coded or not aside))


def _event(draft: Draft) -> Column | None:
    free, topic = draft.free, known.topic((time := draft.clock).name)
    named = [column for column in free if column.role == "event" and _plausible_status(column)]
    # Of several endpoints, the status is the one that is named as the times are.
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
    unnamed = (c for c in free if c.worded or (not draft.table.named and c.binary))
    return only("event", named or list(unnamed))


def doubt_status(draft: Draft) -> None:
    """Add a caution where the names or the values give reason to doubt a guess at the status."""
    time, status, group = draft.clock, draft["event"], draft["group"]
    if draft.named("event") or draft.reshaped or not draft["time"]:
        return
    if not status:
        odd = group and (group.spoken or (group.numeric and not group.repeats.any()))
        if odd and not draft.named("group"):
            draft.doubt([group], "groups, though there is no status", "group")
        return
    if known.endpoints_differ(time.name, status.name, status.keys):
        draft.doubt([time, status], "a pair, though named for different endpoints", "event")
    # "Day" heads a diary, where "days" heads the subjects' own times.
    diary = known.FAILED if time.stems & known.PERHAPS_TIME - {"t", "age"} else set()
    counted = status.stems & ({"deaths", "failures", "events", "number"} | diary)
    if counted and len(time.glance) > 2 and len(set(np.diff(time.glance))) == 1:
        sense = "one subject's status. If it counts the failures, add a column 'Censored' beside it"
        draft.doubt([status], sense, "event")


def _group(draft: Draft) -> Column | None:
    found = [c for c in draft.free if c.role == "group" and not c.dated]
    found = [column for column in found if column.preview or any(column.texts)]
    if not draft.table.named and (draft["event"] or draft.named("event")):
        found = [c for c in draft.free if c.preview and not (c.identifier or c.dated)]
        found = [c for c in found if c.numeric or len(c.texts) < len(c.cells)]
        if any(c.numeric for c in found):
            remedy = f"give positions, or none, to {option('group')} and {option('count')}"
            raise ValueError(
                f"with no header, {names_of(found)} could be groups or counts: {remedy}"
            )
    return only("group", [c for c in found if c not in draft.fixed] or found, ", or none")


def _count(draft: Draft) -> Column | None:
    """The counts. A column with a doubtful name is taken only alone, and with a caution."""
    free = draft.free
    alone = sum(not column.empty for column in free[:50]) == 1
    # Beside the names of subjects, N is a measurement; "number of units" is still a count.
    perhaps = [c for c in free if c.stems & known.PERHAPS_COUNT and c.numeric]
    perhaps = [c for c in perhaps if c.stems <= known.PERHAPS_COUNT | known.FILLERS]
    perhaps = [c for c in perhaps if len(c.stems) > 1 or not any(o.names_subjects for o in free)]
    if column := only("count", [c for c in free if c.role == "count"], ", or none"):
        # Among other measurements, a frequency that is never 1 may well be in hertz.
        likely = alone or "1" in column.keys or bool(column.stems & {"quantity", "qty", "state"})
        high = "frequency" in column.stems and (column.glance >= 5).all()
        sure = not (high or (column.binary and "0" in column.keys))
    elif column := next(iter(perhaps), None):
        likely, sure = alone and bool(column.repeats.any()), len(column.stems) > 1
    if column and not likely:
        remedy = f"name it with {option('count')}, or pass {option('count', 'none')}"
        raise ValueError(f"{quote(column.name)} may or may not count the subjects: {remedy}")
    if column and not sure:
        draft.doubt([column], "the number of subjects in each row", "count")
    return column


def refuse_unread_status(draft: Draft) -> None:
    """To take every time as a failure is a guess too, and is not made beside a likely status."""
    if draft["event"] or draft.named("event") or draft.reshaped:
        return
    found = [draft["cause"]] if draft["cause"] else list(filter(_could_be_status, draft.free))
    if not found or draft["cutoff"] or draft["last_seen"] or any(map(is_marked, draft.clock.texts)):
        return
    found = sorted(found, key=lambda column: (len(column.keys) != 2, not column.binary))[:3]
    held = " or ".join(
        f"{quote(c.name)} ({listing(list(filter(None, c.texts)), 4)})" for c in found
    )
    remedy = f"name the status with {option('event')}"
    if draft["cause"]:
        remedy = f"list the values that mean no failure with {option('censored')}, a blank as ''"
    raise ValueError(
        f"no column is plainly the status, but {held} could be: {remedy}, or pass "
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


def find_units(draft: Draft) -> None:
    """Decide the column that states the unit of time in each row."""
    for column in draft.table.unused(draft.chosen) if not draft["start"] else []:
        named = column.stems & {"unit", "units", "uom", "avalu"} and column.stems <= UNIT_NAMES
        if named and column.preview and all(map(known.unit_of, column.preview)):
            draft.decide(BY_NAME, unit_column=column)


def _holds_labels(column: Column, typed: bool) -> bool:
    if column.categorical or column.cells.dtype.kind in "biufm":
        return column.categorical
    if column.dated:
        raise ValueError(
            f"the covariate {quote(column.name)} holds dates: give a number, such as the year"
        )
    texts = [text for text in column.texts if not known.MISSING.fullmatch(text)]
    # 007 is a code, and so is "7" where the source could have held the number.
    if all(map(str.isdecimal, texts)):
        as_text = typed and isinstance(column.cells.iloc[0], str)
        return as_text or any(re.match(r"0\d", text) for text in texts)
    # A few slips do not turn a measurement into labels: they are refused.
    numbers = column.matches(lambda t: any(number_pattern(m, False).fullmatch(t) for m in ".,"))
    return bool(2 * numbers.sum() <= (~column.missing).sum())


def find_categories(draft: Draft) -> None:
    """Decide which covariates hold labels, and not numbers."""
    if found := tuple(c for c in draft["covariates"] or () if _holds_labels(c, draft.table.typed)):
        draft.decide("they hold labels, not numbers", categories=found)
