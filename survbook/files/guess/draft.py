"""A plan in the making. Each rule looks at a `Draft`, and decides more of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from survbook.core.warnings import ReadingWarning
from survbook.files.column import PREVIEW, Column
from survbook.files.messages import names_of, option
from survbook.files.plan import COLUMN_KEYS, STATUS_KEYS, Choices
from survbook.files.table import Table

#: The keys of other layouts that settle an option too.
SETTLED_BY = {"event": STATUS_KEYS, "count": ("number_failed",), "group": ("group_columns",)}
BY_NAME = "by its name"


class Draft:
    """What is settled so far. A key whose value is None is settled: there is no such column."""

    def __init__(self, table: Table, named: Choices) -> None:
        self.table, self.chosen = table, table.resolve(named)
        #: The reason for each key that the caller did not name.
        self.reasons: dict[str, str] = {}
        self.doubts: list[ReadingWarning] = []
        #: The columns that ``where=`` holds to one value.
        where = named.get("where", {})
        self.fixed = [table.column("where", name) for name in where if len(where[name]) == 1]

    def __getitem__(self, key: str) -> Any:
        return self.chosen.get(key)

    def settled(self, *keys: str) -> bool:
        """Whether any of these has been named or decided."""
        return any(k in self.chosen for key in keys for k in (key, *SETTLED_BY.get(key, ())))

    def named(self, key: str) -> bool:
        """Whether the caller has named it."""
        return key in self.chosen and key not in self.reasons

    def decide(self, reason: str | None, **choices: Any) -> None:
        """Settle the keys that are open. A choice with no reason follows from what is named."""
        new = {key: value for key, value in choices.items() if key not in self.chosen}
        self.chosen |= new
        self.reasons |= dict.fromkeys(new, reason) if reason else {}

    def move(self, old: str, new: str | None = None) -> None:
        """Put the column of one key under the key that says how to read it, or under none."""
        if old in self.chosen:
            column, reason = self.chosen.pop(old), self.reasons.pop(old, None)
            self.decide(reason, **{new: column} if new else {})

    def doubt(self, columns: Sequence[Column], sense: str, *keys: str) -> None:
        """Caution that some columns are taken in a doubtful sense, unless an option settles it."""
        taken = f"{names_of(columns)} {'are' if columns[1:] else 'is'} taken as {sense}."
        if keys:
            remedy = f"To confirm or correct that, pass {' and '.join(map(option, keys))}."
        else:
            remedy = "To confirm that, pass a plan; to correct it, name the columns."
        self.doubts.append(ReadingWarning(f"{taken} {remedy}", column=columns[0].name))

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet. A filter can still be the group or the status."""
        fixed = [c for c in self.fixed if c and c.role != "group"]
        spent = {c for c in fixed if not (c.role == "event" and (c.binary or c.worded))}
        return [column for column in self.table.unused(self.chosen) if column not in spent]

    @property
    def clock(self) -> Column:
        """The times, or the last dates, with the first rows of `last_seen` in their gaps."""
        column: Column = self["time"] or self["end"] or self["high"]
        if not self["last_seen"]:
            return column
        return column.take(slice(PREVIEW)).or_else(self["last_seen"].take(slice(PREVIEW)))

    @property
    def reshaped(self) -> bool:
        """Whether the status comes from the layout, and not from a column of its own."""
        return any(self[key] for key in STATUS_KEYS if key != "event")

    def as_names(self) -> dict[str, Any]:
        """The choices as a plan holds them."""

        def name(value: Any) -> Any:
            several = isinstance(value, tuple)
            return list(map(name, value)) if several else value and self.table.name_of(value)

        return {key: name(v) if key in COLUMN_KEYS else v for key, v in self.chosen.items()}


def only(key: str, found: list[Column], hint: str = "") -> Column | None:
    """The one column that could serve an option, if there is any."""
    if len(found) > 1:
        remedy = f"choose with {option(key)}{hint}"
        raise ValueError(f"more than one column could be the {key}: {names_of(found)}; {remedy}")
    return found[0] if found else None
