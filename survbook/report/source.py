"""The file behind a report: reading it, and saying how it was read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from survbook.files.messages import option
from survbook.files.reader import Reading, read_either
from survbook.files.vocabulary import unit_of
from survbook.report.parts import Part
from survbook.report.settings import Settings, assignments
from survbook.report.wording import Voice, plural, quoted, series, visible

#: What each column was read as.
ROLES = {
    "time": "Times",
    "start": "Start dates",
    "end": "End dates",
    "entry": "Entry",
    "low": "Times last seen sound",
    "high": "Times first seen failed",
    "event": "Status",
    "cause": "Causes",
    "group": "Groups",
    "count": "Counts",
}
#: The keys of a plan whose columns a reading may give under other roles.
SERVES = {"high": ["high", "time"], "number_failed": ["event", "count"]}


def filters(where: Any) -> dict[str, list[Any]] | None:
    """``where=`` from a mapping, or from texts such as ``PARAMCD=OS``. A column may come twice."""
    found: dict[str, list[Any]] = {}
    for column, value in assignments(where, option("where")) if where else ():
        found.setdefault(column, []).extend(value if isinstance(value, list | tuple) else [value])
    return found or None


def read(source: Any, options: Part, settings: Settings) -> Reading[Any]:
    """The data, with the covariates that the settings need and in the unit that they name."""
    if "covariates" in options:
        raise ValueError(
            f"a report takes its covariates from {option('adjust')} or {option('stress')}"
        )
    options = {name: value for name, value in options.items() if value is not None}
    options["where"] = filters(options.get("where"))
    guessed = {}
    if settings.covariates or "plan" in options:
        options["covariates"] = settings.covariates
    if settings.stress and options.get("group") in settings.stress:
        options["group"] = "none"
    if settings.covariates and "plan" not in options:
        guessed = _guessed(source, options, settings)
    try:
        reading = read_either(source, **options | {key: name for key, (name, _) in guessed.items()})
    except ValueError as error:
        # The reader knows these columns as its covariates, which is no option of a report.
        raise ValueError(str(error).replace(option("covariates"), settings.regression)) from None
    reasons = {**reading.plan.reasons, **{key: why for key, (_, why) in guessed.items()}}
    for role in ("time", "low", "high", "event", "group"):
        if (name := reading.columns.get(role)) in settings.covariates:
            raise ValueError(
                f"{name!r} is the column of {ROLES[role].lower()}, so {settings.regression} "
                "cannot take it too"
            )
    if reading.unit and unit_of(settings.unit or "") not in (None, reading.unit):
        raise ValueError(
            f"the file's times are in {reading.unit}, and {option('unit')} says {settings.unit}: "
            "it names the unit, and converts nothing"
        )
    plan = replace(reading.plan, reasons=reasons)
    return replace(reading, plan=plan, unit=settings.unit or reading.unit)


def _guessed(source: Any, options: Part, settings: Settings) -> dict[str, tuple[str, str]]:
    """The group and the counts that the reader would guess without covariates, and its reasons."""
    plain = options | {"covariates": None} | ({"group": "none"} if settings.stress else {})
    with suppress(ValueError):  # The report then says that those columns were not read.
        plan = read_either(source, **plain).plan
        keys = [key for key in ("group", "count") if key in plan.reasons]
        return {
            k: (plan[k], plan.reasons[k])
            for k in keys
            if plan[k] not in (None, *settings.covariates)
        }
    return {}


def account(file: Any, reading: Reading[Any]) -> Part:
    """The "source" of a summary."""
    return {
        "file": None if file is None else visible(Path(str(file)).name),
        **{name: getattr(reading, name) for name in ("rows", "columns", "unit", "set_aside")},
        "coding": [
            {"status": status, "failure": failure, "n": n}
            for status, (failure, n) in reading.coding.items()
        ],
        "plan": reading.plan.to_dict(),
        "guessed": list(reading.plan.reasons),
        "unread": list(reading.plan.unread),
        "notes": reading.notes,
        "cautions": reading.cautions,
    }


class Source(Voice):
    """What follows a report's first line."""

    def modelled(self) -> dict[str, list[str]]:
        """The columns of a regression, by the purpose that they serve."""
        adjusted, tested = (self.summary.get(key) or {} for key in ("adjusted", "accelerated"))
        found = {role: adjusted.get(role, []) for role in ("covariates", "strata")}
        found["stresses"] = [one["column"] for one in tested.get("stresses", [])]
        return {role: names for role, names in found.items() if names}

    def columns(self) -> Iterator[str]:
        """Which columns were read as what, and which rows and columns were left."""
        source, subject = self.summary["source"], self.words.subject
        guessed = [role for key in source.get("guessed", ()) for role in SERVES.get(key, [key])]
        roles = [
            f"{ROLES[role].lower()} from {quoted([name])}{' (guessed)' * (role in guessed)}"
            for role, name in source["columns"].items()
        ]
        roles += [f"{role} from {quoted(names)}" for role, names in self.modelled().items()]
        if roles:
            yield f"The report read {series(roles)}."
        if unread := source.get("unread"):
            yield f"It did not read {quoted(unread)}."
            if len(self.groups) == 1 and not self.summary["accelerated"]:
                yield f"Every {subject} is in one group, so any groups in the file are pooled."
                yield "To compare them, name their column with --group."
        if where := source.get("plan", {}).get("where"):
            kept = [
                f"{quoted([name])} is {quoted(values, last='or')}" for name, values in where.items()
            ]
            yield f"It kept the {plural(source['rows'], 'row')} in which {series(kept)},"
            yield f"and set aside {source['set_aside']:,}."
        if self.summary.get("given") and "set_aside" in self.summary:
            yield f"It set aside {plural(self.summary['set_aside'], subject)} whose time was"
            yield f"{self.time(self.summary['given'])} or less."
