"""A plan: every decision about how to read a file, as plain data that people can edit."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from survbook.files.cells import tidy
from survbook.files.messages import listing, option, quote

#: The options of a caller, or the keys of a plan.
Choices = Mapping[str, Any]

VERSION = 1
#: The keys that name columns. docs/reading-data.md says what each means.
COLUMN_KEYS = """time start end last_seen survivors entry low high event event_date left_censored
    interval_censored number_failed number_censored number_inspected number_at_risk cause group
    group_columns count covariates categories unit_column one_row_per""".split()  # noqa: SIM905
KEYS = ["kind", "sheet", "encoding", "separator", "header", "where", *COLUMN_KEYS]
KEYS += ["failure", "censored", "cutoff", "decimal", "date_order"]
LIST_KEYS = {"number_censored", "number_at_risk", "group_columns", "covariates", "categories"}
LIST_KEYS |= {"failure", "censored"}
#: The keys that a caller may also give as options.
OPTIONS = {"time", "start", "end", "entry", "low", "high", "event", "cause", "group", "count"}
OPTIONS |= {"covariates", "where", "failure", "censored", "cutoff", "decimal", "date_order"}
OPTIONS |= {"sheet", "encoding"}
USUAL = {"kind": "sample", "header": "true"}
#: The keys that take one of a few values.
VALUES = {
    "kind": ("sample", "inspections"),
    "separator": ("tabs", "semicolons", "bars", "commas", "spaces", "lines", "list"),
    "header": ("true", "false"),
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
}
#: The keys that say who failed, in each layout.
STATUS_KEYS = ("event", "event_date", "survivors", "number_failed", "group_columns")
#: No plan has two keys of one of these sets.
RIVALS = [("time", "end", "high"), ("time", "low"), ("survivors", "end"), STATUS_KEYS]
RIVALS += [("last_seen", *STATUS_KEYS[1:]), ("group", "group_columns"), ("count", "number_failed")]
RIVALS += [("number_censored", "number_inspected")]
#: A plan with one of these keys must have one of those beside it.
NEEDS = {"end": ["start"], "cutoff": ["end"], "low": ["high"]}
NEEDS |= {"number_censored": ["number_failed"], "number_inspected": ["number_failed"]}
NEEDS |= {"number_failed": ["number_censored", "number_inspected"]}
NEEDS |= {"number_at_risk": ["number_censored"]}
#: The keys that each kind of data has no use for.
FOREIGN = {
    "sample": ("low", "high", "left_censored", "interval_censored", "number_inspected"),
    "inspections": ("cutoff", "entry", "cause", "end", "last_seen", "survivors", "event_date"),
}


def spell(key: str) -> str:
    """A key as a message gives it: as an option, if it is one."""
    return option(key) if key in OPTIONS else repr(key)


def is_none(key: str, value: Any) -> bool:
    """Whether a value says that there is no such column."""
    return key in ("event", "group", "count", "entry") and value.lower() == "none"


def plain(key: str, value: Any) -> Any:
    """The value of an option or a key as text, a list of texts, or for `where` a dict of those."""
    if key == "where":
        if not isinstance(value, Mapping):
            raise ValueError(f"{spell(key)} maps columns to values, as in {{'PARAMCD': 'OS'}}")
        return {_text(key, name): _texts(key, kept) for name, kept in value.items()}
    if key in LIST_KEYS:
        return _texts(key, value)
    text = "none" if value is False and key in COLUMN_KEYS else _text(key, value)
    text = text.lower() if key == "header" else text
    if text not in VALUES.get(key, [text]):
        raise ValueError(f"unknown {key} {quote(text)}; choose from {listing(VALUES[key], 9)}")
    return text


def _text(key: str, value: Any) -> str:
    # A tuple is how pandas names a column under a header of several levels.
    if callable(value) or (pd.api.types.is_list_like(value) and not isinstance(value, tuple)):
        raise ValueError(f"{spell(key)} takes a name or a value here, not a {type(value).__name__}")
    return tidy(value)


def _texts(key: str, value: Any) -> list[str]:
    several = pd.api.types.is_list_like(value) and not isinstance(value, Mapping)
    return list(dict.fromkeys(_text(key, item) for item in (value if several else [value])))


def check_together(choices: Choices, kind: str | None) -> None:
    """Refuse choices that contradict each other, or the kind of data."""
    used = {key for key, value in choices.items() if value and not is_none(key, value)}
    for keys in [*RIVALS, ("time", "start")] if kind == "sample" else RIVALS:
        if len(both := [key for key in keys if key in used]) > 1:
            raise ValueError(f"give {spell(both[0])} or {spell(both[1])}, not both")
    if foreign := [key for key in FOREIGN.get(kind or "", ()) if key in used]:
        data = "a sample: use read_inspections" if kind == "sample" else kind
        raise ValueError(f"options such as {spell(foreign[0])} do not apply to {data}")


@dataclass(frozen=True, repr=False)
class Plan:
    """How to read a file. `reading_plan` makes one, and ``plan["time"]`` gives one of its keys."""

    #: The keys that are in use, with their values as text.
    choices: Choices
    #: Why each key that the caller did not name has its value, or has none.
    reasons: Mapping[str, str] = field(default_factory=dict, compare=False)
    #: The columns of the file that it leaves unread.
    unread: Sequence[str] = field(default=(), compare=False)
    #: Cautions about its guesses. A plan that is passed back has been accepted, and has none.
    doubts: Sequence[Any] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        if unknown := [str(key) for key in self.choices if key not in KEYS]:
            raise ValueError(f"there is no key {quote(unknown[0])}; there are {', '.join(KEYS)}")
        given = USUAL | {key: plain(key, v) for key, v in self.choices.items() if v is not None}
        # An empty list of statuses says that there are none, where no list says "all the others".
        given = {key: v for key, v in given.items() if v or key in ("failure", "censored")}
        object.__setattr__(self, "choices", given)
        check_together(given, given["kind"])
        used = {key for key, value in given.items() if not is_none(key, value)}
        if used.isdisjoint(["time", "end", "high"]):
            raise ValueError(f"no column holds the times: name one with {spell('time')}")
        for key, needed in NEEDS.items():
            if key in used and used.isdisjoint(needed):
                raise ValueError(f"{spell(key)} needs {' or '.join(map(spell, needed))}")
        for key in ("failure", "censored"):
            if key in used and used.isdisjoint([*STATUS_KEYS, "cause"]):
                raise ValueError(f"{spell(key)} needs a status column: pass {spell('event')}")
        if both := set(self["failure"] or ()) & set(self["censored"] or ()):
            raise ValueError(f"{spell('failure')} and {spell('censored')} share {quote(min(both))}")

    def __getitem__(self, key: str) -> Any:
        """The value of a key, or None if the plan does not use it."""
        if key not in KEYS:
            raise KeyError(key)
        return self.choices.get(key)

    def __repr__(self) -> str:
        def worded(key: str, value: Any) -> str:
            if isinstance(value, dict):
                return "; ".join(f"{quote(name)} is {listing(v)}" for name, v in value.items())
            if key in VALUES.keys() - {"decimal"}:
                return str(value)
            return listing(value if isinstance(value, list) else [value], 12) if value else "none"

        rows = {k: worded(k, self[k]) for k in self._origins() if self[k] != USUAL.get(k, ...)}
        left, middle = max(map(len, rows)), min(max(map(len, rows.values())), 30)
        lines = [f"{k:{left}}  {value:{middle}}  {self._origins()[k]}" for k, value in rows.items()]
        if self.unread:
            lines.append(f"not read: {listing(self.unread, 30)}")
        return "\n".join(lines)

    def _origins(self) -> dict[str, str]:
        """Whether each key was named or guessed, with those that were guessed to have no column."""
        guessed = {key: f"guessed: {reason}" for key, reason in self.reasons.items()}
        return {k: guessed.get(k, "named") for k in KEYS if k in self.choices or k in guessed}

    def amended(self, named: Choices) -> Plan:
        """The plan with the caller's options in place of its own keys."""
        choices = dict(self.choices)
        if {"failure", "censored"} & set(named) or is_none("event", named.get("event", "")):
            choices |= {"failure": None, "censored": None}
        if {"time", "end"} & set(named):
            choices |= {"last_seen": None}
        where = (self["where"] or {}) | named.get("where", {})
        return Plan({**choices, **named, "where": where})

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data, which ``plan=`` also takes."""
        found = {"version": VERSION} | {key: deepcopy(self[key]) for key in self._origins()}
        return found | {"header": self["header"] == "true"}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as YAML, with the reason for each guess in a comment."""
        import yaml

        lines = ["# A survbook reading plan. The page 'Reading data' explains its keys."]
        for key, value in self.to_dict().items():
            flow = None if isinstance(value, list | dict) else False
            text = yaml.safe_dump(
                {key: value}, allow_unicode=True, default_flow_style=flow, width=10**9
            )
            reason = f"# guessed: {self.reasons[key]}" if key in self.reasons else ""
            lines.append(f"{text.rstrip():30}  {reason}".rstrip())
        if self.unread:
            lines.append(f"# not read: {listing(self.unread, 30)}")
        Path(path).expanduser().write_text("\n".join(lines) + "\n", encoding="utf-8")

    @classmethod
    def of(cls, plan: Any) -> Plan:
        """A plan from itself, from its plain data, or from the path of a saved one."""
        if isinstance(plan, cls):
            return plan
        if not isinstance(plan, str | os.PathLike | Mapping):
            raise ValueError(f"{option('plan')} takes a plan or a path, not {type(plan).__name__}")
        try:
            data = dict(plan) if isinstance(plan, Mapping) else _saved(Path(plan).expanduser())
            if (version := _text("version", data.pop("version", None))) != str(VERSION):
                found = quote(version) if version else "missing"
                raise ValueError(f"'version' is {found}, and this survbook reads version {VERSION}")
            return cls(data)
        except ValueError as error:
            name = "" if isinstance(plan, Mapping) else f" {os.fspath(plan)!r}"
            raise ValueError(f"in the plan{name}, {error}") from None


def _saved(path: Path) -> dict[str, Any]:
    """The keys of a saved plan. Every value stays text, so that `no` and `01` mean themselves."""
    import yaml

    def data(node: Any, key: str, depth: int) -> Any:
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag or depth > 3:
            raise ValueError(f"{quote(key)} holds more than plain names and values")
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [data(item, key, max(depth + 1, 3)) for item in node.value]
        found: dict[str, Any] = {}
        for name, value in node.value:
            if (text := data(name, key, 3)) in list(found) or not isinstance(text, str):
                raise ValueError(f"{quote(str(text))} is given twice, or is no name")
            found[text] = data(value, key or text, depth + 1)
        return found

    try:
        top = yaml.compose(path.read_bytes(), yaml.SafeLoader)
    except OSError as error:
        raise ValueError(f"the file cannot be read: {error.strerror}") from None
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "context_mark", None) or getattr(error, "problem_mark", None)
        raise ValueError(f"{f'line {mark.line + 1}' if mark else 'the text'} is not YAML") from None
    if not isinstance(top, yaml.MappingNode):
        raise ValueError("there are no keys: write a plan with `survbook inspect FILE --save PLAN`")
    return dict(data(top, "", 0))
