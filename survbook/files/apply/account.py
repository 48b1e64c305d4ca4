"""What is noticed while a plan is applied, and the `Reading` that reports it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from survbook.core.warnings import ReadingWarning
from survbook.files.column import Column
from survbook.files.messages import listing, names_of, option, quote
from survbook.files.plan import STATUS_KEYS, Plan
from survbook.files.table import Table

Data = TypeVar("Data")
#: One column for each role, with a row for each subject or each count of subjects.
Roles = dict[str, Column]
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


class Account:
    """The plan and the rows that it keeps, and all that has been noticed so far."""

    def __init__(self, table: Table, plan: Plan, set_aside: int) -> None:
        self.table, self.plan, self.set_aside = table, plan, set_aside
        self.found = table.resolve(plan.choices)
        filters = [table.column("where", name) for name in plan["where"] or ()]
        # An empty column with a name counts: nobody may have a date of death yet.
        unused = (c for c in table.unused(self.found) if c not in filters)
        self.unread = [c for c in unused if not (c.name.startswith("column ") and c.empty)]
        self.notes, self.warnings = list(table.notes), [*table.doubts, *plan.doubts]
        self.coding: dict[str, tuple[bool, int]] = {}
        #: The unit of each column of times that has one in its cells.
        self.units: dict[str, str | None] = {}
        #: What the cells have proved for keys that the plan left open, such as the order of dates.
        self.proved: dict[str, set[Any]] = defaultdict(set)

    def warn(self, column: Column, fact: str, values: Iterable[Any] = ()) -> None:
        """Add a caution about a column, which is the subject of `fact`."""
        message = f"{quote(column.name)} {fact}"
        self.warnings.append(ReadingWarning(message, column=column.name, values=tuple(values)))

    def reading(self, data: Data, roles: Roles, unit: str | None) -> Reading[Data]:
        """The data with this account, and with the plan as the cells have completed it."""
        proved = {key: min(found) for key, found in self.proved.items() if len(found) == 1}
        reasons = {key: "as the cells of this file show" for key in proved if not self.plan[key]}
        unread = [column.name for column in self.unread]
        # A layout with several subjects to a row has had its rows repeated.
        rows = next(iter(roles.values())).cells.index
        if flag := roles.get("left_censored") or roles.get("interval_censored"):
            roles = {"event": flag, **roles}
        return Reading(
            data,
            len(rows) if rows.is_unique or not self.table.header else rows.nunique(),
            {role: roles[role].name for role in REPORTED if role in roles},
            self.coding,
            unit,
            list(dict.fromkeys([*self.notes, *self._on_unread("group" in roles)])),
            list(map(str, self.warnings)),
            tuple(self.warnings),
            Plan({**self.plan.choices, **proved}, {**reasons, **self.plan.reasons}, tuple(unread)),
            self._announcement(),
            self.set_aside,
        )

    def _on_unread(self, grouped: bool) -> Iterable[str]:
        if not self.table.named:
            yield "There is no header, so columns go by their position."
        if self.unread:
            yield f"Columns not used: {names_of(self.unread)}."
        if self.unread and not grouped:
            yield f"To compare groups, name their column with {option('group')}."

    def _announcement(self) -> str | None:
        """The guess at the time or the status, if more than identifiers goes unread."""
        plan, first = self.plan, self.table.columns[0]
        keys = [key for key in (*TIME_KEYS, *STATUS_KEYS) if key in plan.reasons]
        keys = [key for key in keys if plan[key] or not plan["low"]]  # Two bounds say who failed.
        others = (c for c in self.unread if not (c.names_rows or c.name.endswith("ID")))
        unread = [c.name for c in others if c is not first or not c.counts_rows] if keys else []
        sheets = [f"the sheet {quote(title)}" for title in self.table.sheets[:10]]
        if not (keys and (unread or sheets)):
            return None
        keys += [key for key in ("entry", "group", "count") if key in plan.reasons and plan[key]]
        guessed = ", ".join(f"{key}={plan[key] or 'none'!r}" for key in keys)
        left = ", ".join(filter(None, [listing(unread, 30), *sheets]))
        remedy = "To confirm that, name the time and the status, or pass a plan."
        return f"Guessed {guessed}, and did not read {left}. {remedy}"
