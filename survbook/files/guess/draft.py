"""A plan in the making. Each rule takes a `Draft` and returns it with more decided."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from survbook.core.warnings import ReadingWarning
from survbook.files.column import PREVIEW, Column
from survbook.files.messages import names_of, option, quote
from survbook.files.plan import COLUMN_KEYS, STATUS_KEYS
from survbook.files.table import Table

#: The keys of other layouts that settle an option too.
SETTLED_BY = {"event": STATUS_KEYS, "count": ("number_failed",), "group": ("group_columns",)}
BY_NAME = "by its name"


@dataclass(frozen=True, eq=False)
class Draft:
    """What is settled so far. A key whose value is None is settled: there is no such column."""

    table: Table
    chosen: Mapping[str, Any]
    #: The reason for each key that the caller did not name.
    reasons: Mapping[str, str] = field(default_factory=dict)
    doubts: tuple[ReadingWarning, ...] = ()

    def __getitem__(self, key: str) -> Any:
        return self.chosen.get(key)

    def settled(self, *keys: str) -> bool:
        """Whether any of these has been named or decided."""
        return any(k in self.chosen for key in keys for k in (key, *SETTLED_BY.get(key, ())))

    def named(self, *keys: str) -> bool:
        """Whether the caller has named any of these."""
        return any(key in self.chosen and key not in self.reasons for key in keys)

    def decide(self, reason: str | None, **choices: Any) -> Draft:
        """With these choices too, but for those that are settled: what is named is obeyed.

        A choice with no reason is no guess, but follows from what the caller has named.
        """
        new = {key: value for key, value in choices.items() if key not in self.chosen}
        reasons = {**self.reasons, **(dict.fromkeys(new, reason) if reason else {})}
        return replace(self, chosen={**self.chosen, **new}, reasons=reasons)

    def moved(self, old: str, new: str | None = None) -> Draft:
        """With the column of one key under the key that says how to read it, or under none."""

        def move(found: Mapping[str, Any]) -> dict[str, Any]:
            return {new if k == old and new else k: v for k, v in found.items() if k != old or new}

        return replace(self, chosen=move(self.chosen), reasons=move(self.reasons))

    def doubting(self, message: str, column: Column | None = None) -> Draft:
        """With a caution."""
        doubt = ReadingWarning(message, column=column and column.name)
        return replace(self, doubts=(*self.doubts, doubt))

    def taking(self, column: Column, meaning: str, key: str) -> Draft:
        """With a caution that a column is taken in a doubtful sense, which an option confirms."""
        remedy = f"To confirm that, name it with {option(key)}."
        return self.doubting(f"{quote(column.name)} is taken as {meaning}. {remedy}", column)

    @cached_property
    def filters(self) -> list[Column | None]:
        """The columns that ``where=`` holds to one value."""
        where = self["where"] or {}
        return [self.table.column("where", name) for name in where if len(where[name]) == 1]

    @cached_property
    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        return [
            c
            for c in self.table.unused(self.chosen)
            if c not in self.filters
            or c.role == "group"
            or (c.role == "event" and (c.binary or c.worded))
        ]

    @cached_property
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
            if isinstance(value, tuple):
                return list(map(self.table.name_of, value))
            return value and self.table.name_of(value)

        return {key: name(v) if key in COLUMN_KEYS else v for key, v in self.chosen.items()}


def only(name: str, found: list[Column], hint: str = ", or pass none") -> Column | None:
    """The one column that could serve an option, if there is any."""
    if len(found) > 1:
        raise ValueError(
            f"more than one column could be the {name}: {names_of(found)}; choose with "
            f"{option(name)}{hint}"
        )
    return found[0] if found else None
