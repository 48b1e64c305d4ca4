"""The signs that an unused column is a count, an entry time, more times or another endpoint.

Each goes by the column's values and its place. A name only sets how much evidence is needed.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survbook.core.arguments import Array
from survbook.core.notation import is_marked
from survbook.files import vocabulary as known
from survbook.files.dates import glance_at_dates
from survbook.files.entry import named_as_entry, on_calendar
from survbook.files.table import (
    ONE_COLUMN,
    PREVIEW,
    Column,
    Table,
    listing,
    names_of,
    option,
    quote,
)

TWO_LISTS = f"{ONE_COLUMN} (or, for two inspections, use read_inspections)"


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
        return [column for column in found if not _serial(self, column)]

    @cached_property
    def subjects(self) -> bool:
        """Whether each row is plainly one subject: it has a name, or many measurements."""
        return any(c.names_subjects for c in self.table.columns) or len(self.others) > 3


def _serial(scene: Scene, column: Column) -> bool:
    """Whether a column has the values of an identifier, as well as the name."""
    if not column.identifier or column.binary or (column.glance % 1 > 0).any():
        return False
    # Numbers that are neither in the first column nor evenly spaced could be anything.
    placed = column is scene.table.columns[0] or len(set(np.diff(np.sort(column.glance)))) == 1
    if not (scene.status or placed) and like_times(column, scene.time):
        return False
    if column.stems & known.SUBJECT:
        return len(column.preview) >= min(len(column.cells), 4) and not column.ends_early
    ordered = not column.numeric or (np.diff(column.glance) >= 0).all()
    return bool(ordered) and len(column.preview) == min(len(column.cells), PREVIEW)


def an_age(column: Column) -> bool:
    return "age" in column.stems and not (column.glance > 120).any()


def like_times(column: Column, time: Array) -> bool:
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
    aged = an_age(column) or ("age" in column.stems and scene.status)
    if not like_times(column, scene.time) or aged or scene.clock.dated:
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
    if scene.told("count") or "count" in scene.chosen:
        return None
    if not column.whole or np.isnan(x).any() or x.max() < 2:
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
    if column.stems & {"weight", "number"} and (x == 1).sum() > 1 and not scene.subjects:
        raise ValueError(perhaps_count(column))
    return f"{perhaps_count(column)}. Each row is taken as one subject."


def perhaps_count(column: Column) -> str:
    """What to say of a column that may be a count."""
    return (
        f"{quote(column.name)} may or may not say how many subjects a row stands for: name it "
        f"with {option('count')}, or pass {option('count', 'none')}"
    )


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


def _one_fate(scene: Scene, column: Column) -> str | None:
    """A column that is filled in for failures alone, or for survivors alone, and says otherwise."""
    filled, name, clock = ~column.missing[:PREVIEW], quote(column.name), scene.clock
    if filled.all() or not filled.any():
        return None
    timed = column.stems & known.TIME and column.stems & (known.FAILED | known.FOUND)
    alike = column.spans and "age" not in column.stems and not known.units_differ(name, clock.name)
    differs = (filled == scene.event).all() and (column.glance != scene.time)[filled].any()
    if timed and alike and differs:
        return (
            f"{name} is filled in for just the failures, and differs from {quote(clock.name)}, "
            "which is read. Put the right times in one column."
        )
    fatal = column.stems & known.FAILED and not known.names_survivors(column.name)
    status = scene.chosen.get("event")
    coded = status and status.binary and not known.topic(status.name) and not status.failure
    if fatal and coded and scene.table.failure is None and (filled != scene.event).all():
        return (
            f"{name} is filled in for just those who are taken as censored. Say which status "
            f"means a failure with {option('failure')}."
        )
    if column.dated and scene.table.cutoff is not None and clock.missing[:PREVIEW][filled].all():
        return (
            f"{name} has dates only for subjects who are censored at {option('cutoff')}. If they "
            f"left then, put those dates in {quote(clock.name)}, with a status."
        )
    return None


def _kinds_of_row(scene: Scene, column: Column) -> str | None:
    """Labels that show the rows to be times to different endpoints, or in different units."""
    if len(column.keys) < 2 or column.spans:
        return None
    held = f"{quote(column.name)} holds {listing(column.preview)}"
    if sum(key in known.ENDPOINTS or key.endswith("survival") for key in column.keys) > 1:
        return f"{held}. If the rows are times to different endpoints, keep those of one."
    columns = scene.table.columns
    follows = columns[columns.index(column) - 1] in scene.chosen.values()
    if follows and column.keys <= known.TIME and known.units_differ(*column.keys):
        return f"{held}. If those are the units of the times, convert every time to one unit."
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


SIGNS = _one_fate, _kinds_of_row, _count, _second_list, _earlier_time, _other_endpoint
