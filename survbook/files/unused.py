"""The rule: a column or sheet that is not read, and could change the meaning, is named."""

from __future__ import annotations

import numpy as np

from survbook.files import layout
from survbook.files import vocabulary as known
from survbook.files.signs import SIGNS, TWO_LISTS, Scene, an_age, like_times
from survbook.files.table import (
    Column,
    listing,
    names_of,
    option,
    quote,
)


def _refuse_unread_status(scene: Scene) -> None:
    """Before every time is taken as a failure: could another column be saying otherwise?"""

    def suspect(column: Column) -> bool:
        codes = column.keys <= {"0", "1", "2"} or not like_times(column, scene.time)
        gaps = column.dated and column.missing.any()
        named = column.role == "event" and not column.lists_survivors
        return bool((len(column.preview) <= 3 and codes) or column.spoken or gaps or named)

    def shown(column: Column) -> str:
        texts = [text for text in column.coded[1] if text]
        return f"{quote(column.name)} ({listing(texts, 3)})"

    found = sorted(filter(suspect, scene.others), key=lambda c: (len(c.keys) != 2, not c.binary))
    if found:
        dated = " (dates will do, if blank for survivors)" * any(c.dated for c in found)
        counted = any(c.whole and (c.glance > 1).any() for c in found)
        counts = f", or counts with {option('count')}" * counted
        raise ValueError(
            f"no column is plainly the status, but {' or '.join(map(shown, found[:3]))} could be: "
            f"name the status with {option('event')}{dated}{counts}, or pass "
            f"{option('event', 'none')} if every row is one failure"
        )


def _harmless(scene: Scene, column: Column) -> bool:
    """Whether a column can be neither a status, a count nor more times."""
    x = column.glance
    if column.missing.any():
        return False
    if column.spans and np.isfinite(x).all():
        small = x.max() < 20 and not (x % 1).any()
        coded = len(set(x)) == 2 and len(x) > 2
        # Survivors may have run far longer than any failure.
        timed = like_times(column, np.append(scene.time, 100 * scene.time.clip(0, 1e100)))
        return an_age(column) or not (small or coded or timed)
    labels = all(" " not in text and any(map(str.isdigit, text)) for text in column.preview)
    return column.dated or (labels and not column.repeats.any() and not column.spans)


def _without_status(scene: Scene, unjudged: list[Column]) -> None:
    """With no status, the burden is the other way: a column must show that it is harmless."""
    if scene.table.cutoff is None:
        _refuse_unread_status(scene)
    unclear = [column for column in unjudged if not _harmless(scene, column)]
    said = f"{names_of(unclear)} {'is' if len(unclear) == 1 else 'are'} not read" * bool(unclear)
    group = None if scene.told("group") else scene.chosen.get("group")
    if group and (group.spoken or (like_times(group, scene.time) and not group.repeats.any())):
        said += ", and " * bool(said) + f"{quote(group.name)} is read as groups"
    if said:
        scene.table.cautions.append(
            f"There is no status, and {said}. Name a status with {option('event')}, or counts "
            f"with {option('count')}. For more times, {TWO_LISTS}. If it is none of these, pass "
            f"{option('event', 'none')}."
        )


def _judge_sheets(scene: Scene) -> None:
    names = {column.name for column in scene.table.columns if column.identifier}
    for sheet, rows in scene.table.sheets.items():
        # One that shares only the subjects' identifier holds more facts, perhaps the status.
        top = next((set(row) for row in rows if names & set(row)), set())
        if top and scene.clock.name not in top:
            matters = not scene.status and not scene.told("event")
        else:
            matters = layout.holds_times(rows, 3 if scene.status else 1)
        if matters:
            scene.table.cautions.append(
                f"The {sheet} also holds data, and is not read. If they belong to this sample, "
                f"put all on one sheet; otherwise name the one to read with {option('sheet')}."
            )


def judge(scene: Scene) -> None:
    """Refuse, or add a caution, for each unused column and sheet that could change the meaning."""
    table, status = scene.table, scene.chosen.get("event")
    found = {c: next(filter(None, (ask(scene, c) for ask in SIGNS)), None) for c in scene.others}
    table.cautions += filter(None, found.values())
    if not scene.status and not scene.told("event"):
        _without_status(scene, [column for column, doubt in found.items() if not doubt])
    guessed = status and not scene.told("event") and not any(found.values())
    if status and guessed and known.endpoints_differ(scene.clock.name, status.name, status.keys):
        table.cautions.append(
            f"{names_of([scene.clock, status])} are named for different endpoints. Name the "
            f"status that goes with these times with {option('event')}."
        )
    _judge_sheets(scene)
