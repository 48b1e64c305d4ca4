"""What a reader may ask of a report, checked. Each value may come as text, as a flag does."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from survbook.core.arguments import positive, probability, whole
from survbook.files.messages import option

#: A comma that may mark thousands: in 1,500 or 10,000 anywhere, and in 12,500 on its own.
THOUSANDS = re.compile(r"(?<![\d.])\d,\d{3}(?!\d)|\d+,0\d+|(?<!\S)\d{2,3},\d{3}(?=,?(\s|$))")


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

    @classmethod
    def of(cls, **asked: Any) -> Settings:
        """Settings from values of any type. None leaves the default.

        >>> Settings.of(at="20, 10", shape="2").at
        [10.0, 20.0]
        """
        checked: dict[str, Any] = {
            name: RULES[name](_number(value) if name != "groups" else value, option(name))
            for name, value in asked.items()
            if value is not None
        }
        return cls(**checked)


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


RULES: dict[str, Any] = {
    "at": _times,
    "horizon": positive,
    "confidence_level": probability,
    "shape": positive,
    "groups": lambda value, _: [str(item) for item in _items(value)],
    "given": positive,
    "seed": lambda value, name: whole(value, name, least=0),
}
