"""What is noticed while a plan is applied, and the `Reading` that reports it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

from survbook.core.warnings import ReadingWarning
from survbook.files.column import Column
from survbook.files.messages import listing, names_of, option, quote
from survbook.files.plan import STATUS_KEYS, Plan
from survbook.files.table import Table

Data = TypeVar("Data")
#: One column for each role, with a row for each subject or each count of subjects.
Roles = dict[str, Column]
PROOFS = dict.fromkeys(["decimal", "date_order"], "the cells allow no other")
PROOFS |= dict.fromkeys(["failure", "censored"], "all the other statuses in this file")
TIME_KEYS = ("time", "start", "end", "last_seen", "low", "high")
REPORTED = ("time", "start", "end", "event", "group", "count", "entry", "low", "high", "cause")


@dataclass(frozen=True, eq=False)
class Reading(Generic[Data]):
    """A Sample or Inspections, with an account of how it was read."""

    sample: Data
    rows: int
    #: The name of the column that served each option.
    columns: dict[str, str]
    #: For each status as written: whether it is a failure, and how many subjects have it.
    coding: dict[str, tuple[bool, int]]
    unit: str | None
    notes: list[str]
    #: Readings that are sound, but that the owner of the data might not expect.
    cautions: list[str]
    #: The same, as warnings with their columns and values.
    warnings: tuple[ReadingWarning, ...] = ()
    #: The plan that reads the file again without a guess. Its `unread` lists the other columns.
    plan: Plan = None  # type: ignore[assignment]  # None only in a pickle from an older release
    #: The line that says what was guessed and what was left unread, if one is due.
    guessed: str | None = None
    #: The number of rows that ``where=`` left out.
    set_aside: int = 0


@dataclass
class Account:
    """The plan and the table in hand, and all that has been noticed so far."""

    plan: Plan
    table: Table
    notes: list[str] = field(default_factory=list)
    warnings: list[ReadingWarning] = field(default_factory=list)
    coding: dict[str, tuple[bool, int]] = field(default_factory=dict)
    unit: str | None = None
    #: What the cells have proved for keys that the plan left open, such as the order of dates.
    proved: dict[str, set[Any]] = field(default_factory=lambda: defaultdict(set))

    @cached_property
    def found(self) -> dict[str, Any]:
        """The plan's choices, with columns in place of their names."""
        return self.table.resolve(self.plan.choices)

    @cached_property
    def unread(self) -> list[Column]:
        """The columns that hold something, and have no part in the plan."""
        filters = self.table.filters(self.found)
        return [c for c in self.table.unused(self.found) if c not in filters and not c.empty]

    def warn(self, message: str, column: Column, values: Iterable[Any] = ()) -> None:
        """Add a caution."""
        self.warnings.append(ReadingWarning(message, column=column.name, values=tuple(values)))

    def reading(self, data: Data, roles: Roles, set_aside: int) -> Reading[Data]:
        """The data with this account, and with the plan as the cells have completed it."""
        table, plan = self.table, self.plan
        proved = {key: min(found) for key, found in self.proved.items() if len(found) == 1}
        reasons = {key: PROOFS[key] for key in proved if plan[key] is None} | {**plan.reasons}
        unread = self.unread
        notes = [*table.notes, *self.notes, *_on_unread(table, unread, "group" in roles)]
        warnings = (*plan.doubts, *self.warnings)
        # A layout with several subjects to a row has had its rows repeated.
        rows = next(iter(roles.values())).cells.index
        if flag := roles.get("left_censored") or roles.get("interval_censored"):
            roles = {"event": flag, **roles}
        return Reading(
            data,
            len(rows) if rows.is_unique or not table.header else rows.nunique(),
            {role: roles[role].name for role in REPORTED if role in roles},
            self.coding,
            self.unit,
            list(dict.fromkeys(notes)),
            list(map(str, warnings)),
            warnings,
            Plan({**plan.choices, **proved}, reasons, tuple(c.name for c in unread)),
            self._announcement(),
            set_aside,
        )

    def _announcement(self) -> str | None:
        """The guess at the time or the status, if columns other than identifiers go unread."""
        plan, first = self.plan, self.table.columns[0]
        keys = [key for key in (*TIME_KEYS, *STATUS_KEYS) if key in plan.reasons]
        if plan["low"] and not plan["event"]:
            keys = [key for key in keys if key != "event"]  # Two bounds say who failed.
        others = (c for c in self.unread if not (c.names_rows or c.name.endswith("ID")))
        unread = [c.name for c in others if c is not first or not c.counts_rows] if keys else []
        if not unread:
            return None
        keys += [key for key in ("entry", "group", "count") if key in plan.reasons and plan[key]]
        held = (plan[key] if key == "group_columns" else [plan[key] or "none"] for key in keys)
        guessed = ", ".join(map("{}={}".format, keys, map(listing, held)))
        return (
            f"Guessed {guessed}, and did not read {listing(unread, 30)}. To confirm that, name the "
            "time and the status, or pass a plan."
        )


def _on_unread(table: Table, unread: list[Column], grouped: bool) -> Iterable[str]:
    if not table.named:
        yield "There is no header, so columns go by their position."
    if unread:
        yield f"Columns not used: {names_of(unread)}."
    most = min(5, len(table.rows) / 3)
    few = (c for c in unread[:50] if 1 < len(c.preview) <= most and not c.dated)
    if not grouped and (column := next(few, None)):
        example = quote(column.name)
        yield f"To compare groups, name a column such as {example} with {option('group')}."
