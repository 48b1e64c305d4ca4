"""The rule: a column or sheet that is not read, and could change the meaning, is named.

Each is judged by its values and its place. A name only sets how much evidence is needed.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survbook.core.arguments import Array
from survbook.core.notation import is_marked
from survbook.files import layout
from survbook.files import vocabulary as known
from survbook.files.dates import glance_at_dates
from survbook.files.entry import named_as_entry, on_calendar
from survbook.files.table import PREVIEW, Chosen, Column, Table, listing, names_of, option, quote

TWO_LISTS = (
    "head two lists 'Failure times' and 'Censored times'; put groups one below the other, with a "
    "column of labels; or, for two inspections, use read_inspections"
)


@dataclass
class Scene:
    """What was read, in the first rows."""

    table: Table
    chosen: dict[str, Column]
    time: Array
    event: Array
    #: Whether anything says who was censored.
    status: bool

    @property
    def clock(self) -> Column:
        """The column of times, or of last dates."""
        return self.chosen.get("time") or self.chosen.get("end") or self.chosen["high"]

    def told(self, *options: str) -> bool:
        """Whether the caller has settled any of these options."""
        return not self.table.told.isdisjoint(options)

    @cached_property
    def others(self) -> list[Column]:
        """The unused columns that hold something, and are not plain identifiers."""
        found = self.table.unused(self.chosen)
        found = [c for c in found if c.preview or not c.missing.all()]
        return [column for column in found if not _serial(column)]

    @cached_property
    def subjects(self) -> bool:
        """Whether each row is plainly one subject: it has a name, or many measurements."""
        return any(c.names_subjects for c in self.table.columns) or len(self.others) > 3


def _serial(column: Column) -> bool:
    """Whether a column has the values of an identifier, as well as the name."""
    if not column.identifier or column.binary or (column.glance % 1 > 0).any():
        return False
    if column.stems & known.SUBJECT:
        return len(column.preview) >= min(len(column.cells), 4) and not column.ends_early
    ordered = not column.numeric or (np.diff(column.glance) >= 0).all()
    return bool(ordered) and len(column.preview) == min(len(column.cells), PREVIEW)


def _like_times(column: Column, time: Array) -> bool:
    """Whether a column holds numbers of about the size of the times."""
    x, time = column.glance[column.glance > 0], time[time > 0]
    if not (column.spans and len(x) and len(time)) or column.binary:
        return False
    return bool(x.max() > time.min() / 4 and x.min() / 4 < time.max())


def _chance_below(x: Array, time: Array) -> float:
    """The chance that every x is below its own time, if the two are paired at random."""
    taken = np.arange(len(x))
    above = len(x) - np.searchsorted(np.sort(time), np.sort(x)[::-1], "right")
    return float(np.prod((above - taken).clip(0) / (len(x) - taken)))


def _rises_with(x: Array, time: Array) -> bool:
    return bool((np.diff(x[np.argsort(time)]) >= 0).all())


def _second_list(scene: Scene, column: Column) -> str | None:
    """Times of other subjects, in a list that has nothing to do with the rows beside it."""
    if not _like_times(column, scene.time) or "age" in column.stems or scene.clock.dated:
        return None
    columns, x = scene.table.columns, column.glance
    places = [columns.index(c) for c in [column, *(scene.clock.parts or [scene.clock])]]
    between = columns[min(places) : max(places)]
    apart = any(c.name.startswith("column ") and c.missing.all() for c in between)
    own_shape = column.ends_early or any(map(is_marked, column.preview))
    plain = apart or (own_shape and not scene.subjects)
    plain = plain or (column.lists_survivors and not scene.status)
    doubt = f"{quote(column.name)} looks like a second list of times"
    if plain and not scene.status and not scene.told("time", "event"):
        raise ValueError(f"{doubt}: {TWO_LISTS}. If it is not, pass {option('event', 'none')}")
    # Both lists are in order, yet are not one time in two units; or it is named as a group is.
    ratio = x / np.where(scene.time > 0, scene.time, np.nan)
    varies = len(x) > 3 and np.ptp(ratio) > 0.1 * ratio[-1]
    in_order = varies and (np.diff([x, scene.time]) >= 0).all()
    labelled = re.search(r"(?i)\w[ _]([b-c2]|ii)$", column.name) or column.stems & known.ARMS
    alone = len(scene.others) == 1 and (scene.event.all() or "event" not in scene.chosen)
    possible = scene.status and not scene.subjects and len(set(x)) > 2
    settled = scene.told("event") and (scene.told("time") or not scene.status)
    if settled or not (plain or (possible and (in_order or labelled or alone))):
        return None
    return (
        f"{doubt}, and is not read. If it is, {TWO_LISTS}. If not, name the columns to read with "
        f"{option('time')} and {option('event')}."
    )


def _count(scene: Scene, column: Column) -> str | None:
    """Whole numbers of subjects: named as numbers, or largest where the survivors are lumped."""
    x = column.glance
    if scene.told("count") or "count" in scene.chosen or not column.spans:
        return None
    if np.isnan(x).any() or (x % 1).any() or x.max() < 2 or x.min() < 0:
        return None
    failed, left = (x[rows] if rows.any() else np.zeros(1) for rows in (scene.event, ~scene.event))
    usual = np.median(failed)
    lumped = x.min() > 0 and 0 < usual <= 5 and left.max() > failed.max()
    # A table of counts is in order of time, and has no two rows alike.
    rows = set(zip(scene.time.tolist(), scene.event.tolist(), strict=True))
    tabled = len(rows) == len(x) and (np.diff(scene.time) >= 0).all() and len(scene.others) < 3
    plural = re.search(r"[^isu]s\)?$", column.name) and not column.stems & known.PLAIN
    hinted = plural or column.stems & (known.COUNT | {"size", "weight"})
    if scene.subjects:
        larger = left.mean() >= (1.5 if tabled else 3) * failed.mean()
        likely = known.names_a_number(column.name) and lumped and larger
    elif known.names_a_number(column.name):
        likely = tabled or x.min() > 0
    elif hinted:
        larger = lumped and left.max() >= 3 * failed.max()
        likely = x.min() > 0 and usual < 20 and (tabled or larger)
    else:
        only = tabled and len(scene.others) == 1 and (usual == 1 or left.max() >= 5)
        likely = lumped and (only or left.max() >= 5 * failed.max())
    if not (likely or column.stems == {"weight"} and x.min() == 1):
        return None
    doubt = f"{quote(column.name)} may or may not say how many subjects a row stands for"
    remedy = f"name it with {option('count')}, or pass {option('count', 'none')}"
    if column.stems & {"weight", "number"} and (x == 1).sum() > 1 and not scene.subjects:
        raise ValueError(f"{doubt}: {remedy}")
    return f"{doubt}. Each row is taken as one subject: {remedy}."


def _running_total(scene: Scene, column: Column) -> str | None:
    """The number still alive, which falls with time: then no row is one subject."""
    x, steps = column.glance, -np.diff(column.glance)
    if scene.told("count") or len(x) < 4 or not column.spans or not x[0] > 2:
        return None
    if scene.status:
        falls = any((steps == event).all() for event in (scene.event[1:], scene.event[:-1]))
        falls = falls and not scene.event.all()
    else:
        falls = bool((steps >= 0).all() and (np.diff(scene.time) > 0).all() and 3 * x[-1] < x[0])
    if falls and not scene.subjects and (steps != 1).any():
        raise ValueError(_life_table(column))
    return None


def _earlier_time(scene: Scene, column: Column) -> str | None:
    """Entry times, or lower bounds: below the time in every row, beyond what chance would give."""
    if scene.told("entry") or "entry" in scene.chosen:
        return None
    name, hinted = quote(column.name), bool(column.stems & known.ARRIVAL)
    remedy = f"For late entry, name it with {option('entry')}; else pass {option('entry', 'none')}."
    if column.dated and "start" in scene.chosen and hinted:
        start, entry = glance_at_dates(scene.chosen["start"], column)
        late = (entry > start).any() and not (entry < start).any()
        return f"{name} is later than the start, and is not read. {remedy}" if late else None
    x, time = column.glance, scene.time
    if not column.spans or not (x > 0).any() or on_calendar(column):
        return None
    below = (x < time) | (x == 0)
    plain = hinted and column.stems <= known.ARRIVAL | known.PLAIN - {"age"}
    named = plain or named_as_entry(column, scene.clock)
    if named and hinted and below.any() and len(set(x)) > 1:
        after = np.flatnonzero(x >= time)
        but = f", though it is not before the time in {scene.table.at(after)}" * bool(len(after))
        return f"{name} is named like an entry time{but}. It is not read. {remedy}"
    if not below.all() or len(set(x)) < 3 or x.min() < 0:
        return None
    x, time = x[time > 0], time[time > 0]
    # The same time in another unit rises with it. So does a lower bound, but that is on its grid.
    converted = _rises_with(x, time) and np.isin(x[x > 0], time).mean() < 0.5 and len(x) > 3
    # Two ages, or two readings in hours, are on one clock.
    firsts = {"".join(known.words(c.name)[:1]) for c in (column, scene.clock)}
    inspected = column.stems & known.SOUND and column.stems & {"inspection", "check", "pass"}
    ages = all(first.startswith("age") for first in firsts)
    twin = named or inspected or ages or (len(firsts) == 1 and firsts <= known.TIME)
    doubt = 1 if twin else 0.2 if hinted else 0.01 if (x == 0).sum() > 1 else 0.002
    if converted or _chance_below(x, time) > doubt:
        return None
    return (
        f"{name} is before the time in every row, as an entry time or the last inspection would "
        f"be, and is not read. {remedy} For inspections, use read_inspections."
    )


def _failure_times(scene: Scene, column: Column) -> str | None:
    """Times that only the failures have, and that are not the times which were read."""
    filled = np.isfinite(column.glance)
    if not column.spans or filled.all() or (filled != scene.event).any() or "age" in column.stems:
        return None
    units = {known.unit_of(column.name), known.unit_of(scene.clock.name)} - {None}
    timed = column.stems & known.TIME and column.stems & (known.FAILED | known.FOUND)
    if timed and len(units) < 2 and (column.glance != scene.time)[filled].any():
        return (
            f"{quote(column.name)} is filled in for just the failures, and differs from "
            f"{quote(scene.clock.name)}, which is read. Put the right times in one column."
        )
    return None


def _other_endpoint(scene: Scene, column: Column) -> str | None:
    """A status that fits the times better, or times that fit the status better."""
    status, timed = scene.chosen.get("event"), known.topic(scene.clock.name)
    if not status or scene.told("event") or (timed and known.topic(status.name) == timed):
        return None
    topic, said = known.topic(column.name), known.topic(status.name)
    if column.worded and column.keys <= set(known.STATUS_WORDS):
        failed = column.matches(lambda text: known.status_key(text) in known.FAILURE_WORDS)
        differs = (failed[:PREVIEW] != scene.event) & ~column.missing[:PREVIEW]
        same = said <= {known.ENDPOINT_OF.get(key) for key in column.keys}
        rival = differs.any() and same and (not status.worded or column.keys & status.keys)
    elif column.binary:
        # "Survival" alone is time to death, of which a column of relapses is not the status.
        vital = "survival" in scene.clock.stems and not timed and said & {"pfs", "rfs"}
        fitting = vital or (topic and topic <= timed)
        rival = fitting and (column.truth[:PREVIEW] != scene.event).any()
    elif column.spans and column.role == "time" and topic and scene.clock in scene.table.columns:
        # A bare "status" goes with the times that it follows.
        follows = scene.table.columns.index(status) == scene.table.columns.index(column) + 1
        rival = topic == said or (follows and not said and topic & set(known.ENDPOINT_OF))
    else:
        return None
    if not rival:
        return None
    return (
        f"{names_of([scene.clock, status])} are read, but {quote(column.name)} may belong in "
        f"place of one. Name the pair that you mean with {option('time')} and {option('event')}."
    )


JUDGES = _failure_times, _running_total, _count, _second_list, _earlier_time, _other_endpoint


def _harmless(scene: Scene, column: Column) -> bool:
    """Whether a column can be neither a status, a count nor more times."""
    x = column.glance
    if column.missing.any():
        return False
    if column.spans and np.isfinite(x).all():
        small = x.max() < 20 and not (x % 1).any()
        coded = len(set(x)) == 2 and len(x) > 2
        # Survivors may have run far longer than any failure.
        timed = _like_times(column, np.append(scene.time, 100 * scene.time.clip(0, 1e100)))
        return "age" in column.stems or not (small or coded or timed)
    labels = all(" " not in text and any(map(str.isdigit, text)) for text in column.preview)
    return column.dated or (labels and not column.repeats.any() and not column.spans)


def judge(scene: Scene) -> None:
    """Refuse, or add a caution, for each unused column and sheet that could change the meaning."""
    table, unclear, status = scene.table, [], scene.chosen.get("event")
    found = {c: next(filter(None, (ask(scene, c) for ask in JUDGES)), None) for c in scene.others}
    table.cautions += filter(None, found.values())
    if not scene.status and not scene.told("event"):
        unclear = [c for c, doubt in found.items() if not doubt and not _harmless(scene, c)]
    if unclear:
        table.cautions.append(
            f"There is no status, and {names_of(unclear)} {'is' if len(unclear) == 1 else 'are'} "
            f"not read. Name a status with {option('event')}, or counts with {option('count')}. "
            f"For more times, {TWO_LISTS}. If it is none of these, pass {option('event', 'none')}."
        )
    guessed = status and not scene.told("event") and not any(found.values())
    if status and guessed and known.endpoints_differ(scene.clock.name, status.name, status.keys):
        table.cautions.append(
            f"{names_of([scene.clock, status])} are named for different endpoints. Name the "
            f"status that goes with these times with {option('event')}."
        )
    names = {column.name for column in table.columns if column.identifier}
    for sheet, rows in table.sheets.items():
        # One that shares only the subjects' identifier holds more facts about the same subjects.
        top = next((set(row) for row in rows if names & set(row)), set())
        facts = scene.status and top and scene.clock.name not in top
        if layout.holds_times(rows, 3 if scene.status else 1) and not facts:
            table.cautions.append(
                f"The {sheet} also holds numbers, and is not read. If they belong to this sample, "
                f"put all on one sheet; otherwise name the one to read with {option('sheet')}."
            )


def _life_table(column: Column) -> str:
    return (
        f"{quote(column.name)} looks like the number still alive, as in a life table, so a row is "
        "not a subject. For each time, give the new failures and the number censored, in columns "
        "'Failed' and 'Censored'; those alive at the end are censored then. If each row is one "
        f"subject, pass {option('count', 'none')}"
    )


def refuse_life_table(table: Table, chosen: Chosen) -> None:
    """Beside a number that falls as time goes on, a row is a time and not a subject."""
    if "count" in chosen or not (time := chosen.get("time")):
        return
    free, gaps = table.unused(chosen), np.diff(time.glance)
    status = "event" in chosen or any(c.binary or c.worded for c in free)
    schedule = len(gaps) > 2 and (time.glance[0] == 0 or len(set(gaps[gaps > 0])) == 1)
    for column in (c for c in free if c.spans and not c.binary and not c.identifier):
        steps = np.diff(column.glance)[gaps > 0]
        falls = 2 * len(steps) > len(gaps) > 1 and (steps <= 0).all() and steps.any()
        at_risk = {"risk"} < column.stems <= known.FILLERS | known.PERHAPS_COUNT | {"risk"}
        alive = column.stems & (known.REMAINING - {"survival"} if status else known.REMAINING)
        if at_risk or (falls and (alive or schedule and not status)):
            raise ValueError(_life_table(column))


def refuse_unread_status(free: list[Column], time: Column) -> None:
    """Before every time is taken as a failure: could another column be saying otherwise?"""

    def suspect(column: Column) -> bool:
        codes = column.keys <= {"0", "1", "2"} or not _like_times(column, time.glance)
        few = 0 < len(column.preview) <= 3 and codes and not _serial(column)
        unseen = not column.preview and len(column.coded[1]) > 1
        spoken = any(len(key) > 2 and key in known.STATUS_WORDS for key in column.keys)
        gaps = column.dated and column.missing.any()
        named = column.role == "event" and not column.lists_survivors
        return bool(few or unseen or spoken or gaps or named)

    found = sorted(filter(suspect, free), key=lambda c: (len(c.keys) != 2, not c.binary))
    if not found or time.parts or (time.cells.dtype.kind == "O" and time.matches(is_marked).any()):
        return
    shown = " or ".join(f"{quote(c.name)} ({listing(c.preview, 3)})" for c in found[:3])
    dated = " (dates will do, if blank for survivors)" * any(c.dated for c in found)
    raise ValueError(
        f"no column is plainly the status, but {shown} could be: name the status with "
        f"{option('event')}{dated}, or pass {option('event', 'none')} if every time is a failure"
    )
