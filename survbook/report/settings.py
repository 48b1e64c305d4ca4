"""What a reader may ask of a report, checked. Each value may come as text, as a flag does."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from survbook.core.arguments import choose, positive, probability, whole
from survbook.files.messages import option
from survbook.models.design_matrix import ABSOLUTE_ZERO

#: A comma that may mark thousands: in 1,500 or 10,000 anywhere, and in 12,500 on its own.
THOUSANDS = re.compile(r"(?<![\d.])\d,\d{3}(?!\d)|\d+,0\d+|(?<!\S)\d{2,3},\d{3}(?=,?(\s|$))")
#: The term that each law of acceleration puts in the formula for log life.
LAWS = {"arrhenius": "arrhenius({})", "power": "log({})", "linear": "{}"}
#: What every value of a stress must exceed, if its law has a limit.
LOWEST = {"arrhenius": ABSOLUTE_ZERO, "power": 0}
#: For an option, those that cannot go with it, and why.
APART = {
    "stress": dict.fromkeys(["adjust", "strata"], "name every covariate with --stress")
    | dict.fromkeys(["horizon", "groups", "given"], "the report is on the life in use")
}


@dataclass(frozen=True)
class Settings:
    """The notebook's parameters, other than those that say how to read the file."""

    at: list[float] | None = None
    horizon: float | None = None
    confidence_level: float = 0.95
    shape: float | None = None
    #: As written: `Query` matches them to the labels.
    groups: list[str] | None = None
    given: float | None = None
    seed: int = 1963
    #: The names of columns.
    adjust: list[str] | None = None
    strata: list[str] | None = None
    #: For each column, its law; and its value in use, as written.
    stress: dict[str, str] | None = None
    use: dict[str, str] | None = None
    unit: str | None = None
    words: str | None = None

    @classmethod
    def of(cls, **asked: Any) -> Settings:
        """Settings from values of any type. None leaves the default.

        >>> Settings.of(at="20, 10", shape="2").at
        [10.0, 20.0]
        """
        checked: dict[str, Any] = {
            name: RULES[name](_number(value) if name in NUMBERS else value, option(name))
            for name, value in asked.items()
            if value is not None
        }
        for name, barred in APART.items():
            for other, why in barred.items():
                if name in checked and other in checked:
                    raise ValueError(f"{option(other)} does not go with {option(name)}: {why}")
        if checked.get("words") == "clinical" and (fitted := {"shape", "stress"} & set(checked)):
            raise ValueError(
                f"{option(min(fitted))} does not go with {option('words', 'clinical')}, which "
                "leaves out the fitted distributions"
            )
        if both := set(checked.get("adjust", ())) & set(checked.get("strata", ())):
            raise ValueError(f"{option('adjust')} and {option('strata')} both name {min(both)!r}")
        stress, use = set(checked.get("stress", ())), set(checked.get("use", ()))
        if stray := use - stress:
            raise ValueError(
                f"{option('use')} names {min(stray)!r}, and {option('stress')} does not"
            )
        if lacking := stress - use:
            raise ValueError(f"{option('stress')} needs a value in use: --use {min(lacking)}=VALUE")
        return cls(**checked)

    @property
    def regression(self) -> str:
        """The options that ask for a regression, as a message names them."""
        names = [name for name in ("adjust", "strata", "stress") if getattr(self, name)]
        return " and ".join(map(option, names))

    @property
    def covariates(self) -> list[str]:
        """The columns that a regression needs."""
        return [*(self.adjust or ()), *(self.strata or ()), *(self.stress or ())]


NAMES = tuple(field.name for field in fields(Settings))


def _number(value: Any) -> Any:
    for kind in (int, float) if isinstance(value, str) and len(value) < 100 else ():
        with suppress(ValueError):
            return kind(value)
    return value


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def _times(value: Any, name: str) -> list[float]:
    times = []
    for item in _items(value):
        if not isinstance(item, str):
            times.append(item)
        elif doubtful := THOUSANDS.search(item):
            raise ValueError(
                f"{name} has {doubtful[0]!r}, which could be one time or two: write numbers "
                "without commas, and put spaces between them"
            )
        else:
            times += re.findall(r"[^\s,]+", item.strip(" []()"))
    if not times:
        raise ValueError(f"{name} needs at least one time")
    return sorted({positive(_number(time), f"each time of {name}") for time in times})


def _level(value: Any, name: str) -> float:
    if (level := probability(value, name)) < 0.5:
        raise ValueError(
            f"{name} is {level:g}, which looks like the level of a test: give one less that, "
            f"{1 - level:g}. The usual confidence level is 0.95"
        )
    return level


def _texts(value: Any, name: str) -> list[str]:
    texts = [str(item).strip() for item in _items(value)]
    if not all(texts) or not texts:
        raise ValueError(f"{name} is empty")
    if len(set(texts)) < len(texts):
        raise ValueError(f"{name} has {max(texts, key=texts.count)!r} twice")
    return texts


def assignments(value: Any, name: str) -> list[tuple[str, Any]]:
    """The pairs of a mapping, or of texts such as ``temp=130``, which part at the first ``=``."""
    if isinstance(value, Mapping):
        return [(str(key), item) for key, item in value.items()]
    found = [str(text).partition("=") for text in _items(value)]
    if wrong := ["".join(parts) for parts in found if not all(parts[:2])]:
        raise ValueError(f"{name} takes COLUMN=VALUE, not {wrong[0]!r}")
    return [(key.strip(), item.strip()) for key, _, item in found]


def _once(pairs: list[tuple[str, Any]], name: str) -> dict[str, str]:
    _texts([key for key, _ in pairs], name)
    return {key: str(item) for key, item in pairs}


def _stresses(value: Any, name: str) -> dict[str, str]:
    if isinstance(value, Mapping):
        value = [f"{column}:{law}" for column, law in value.items()]
    found = [
        (text if ":" in text else f"{text}:linear").rpartition(":") for text in _texts(value, name)
    ]
    for _, _, law in found:
        choose(LAWS, law, f"law for {name}:")
    return _once([(column, law) for column, _, law in found], name)


def _unit(value: Any, name: str) -> str:
    if not isinstance(_number(value), str) or not value.strip() or not value.isprintable():
        raise ValueError(f"{name} takes a word such as months or cycles, not {value!r}")
    return " ".join(value.split())


def _words(value: Any, name: str) -> str:
    if value not in ("clinical", "engineering"):
        raise ValueError(f"{name} is clinical or engineering, not {value!r}")
    return str(value)


NUMBERS = {"at", "horizon", "confidence_level", "shape", "given", "seed"}
RULES: dict[str, Any] = {
    "at": _times,
    "horizon": positive,
    "confidence_level": _level,
    "shape": positive,
    "groups": lambda value, _: [str(item) for item in _items(value)],
    "given": positive,
    "seed": lambda value, name: whole(value, name, least=0),
    "adjust": _texts,
    "strata": _texts,
    "stress": _stresses,
    "use": lambda value, name: _once(assignments(value, name), name),
    "unit": _unit,
    "words": _words,
}
