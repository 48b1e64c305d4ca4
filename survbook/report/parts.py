"""What the parts of ``summary.json`` are made of."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

Part = dict[str, Any]

#: An estimate of a time about which the data say nothing.
UNKNOWN = {"value": None, "low": 0.0, "high": None}
FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, ResourceWarning)


def estimate(value: Any, limits: Any) -> Part:
    """A value with its interval."""
    return {"value": value, "low": limits[0], "high": limits[1]}


def holds(interval: Part, value: float) -> bool:
    """Whether the interval of a positive quantity holds this value."""
    return bool((interval["low"] or 0) <= value <= (interval["high"] or np.inf))


def at_times(times: list[float], values: Any, limits: Any) -> list[Part]:
    """An estimate at each time."""
    rows = zip(times, values, *limits, strict=True)
    return [{"time": time} | estimate(value, ends) for time, value, *ends in rows]


def attempt(part: Callable[..., Part], *arguments: Any) -> Part:
    """A part of the analysis, or the reason that the data cannot support it."""
    try:
        return part(*arguments)
    except ValueError as error:
        return {"unavailable": str(error)}


def reversed_difference(gain: Part) -> Part:
    """The same difference, taken the other way round."""
    value = None if gain["value"] is None else -gain["value"]
    return estimate(value, (-gain["high"], -gain["low"]))


def significance(level: float) -> float:
    """One less the confidence level. In floating point, 1 - 0.9 would fall short of 0.1."""
    return round(1 - level, 15)


def available(part: Part | None) -> bool:
    """Whether a part has a result."""
    return part is not None and "unavailable" not in part


def strict(value: Any) -> Any:
    """Plain Python values, with None for what JSON cannot hold."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


@contextmanager
def listening(heard: list[str]) -> Iterator[None]:
    """Add the text of each warning to `heard`. Those meant for programmers go on their way."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for one in caught:
        if issubclass(one.category, FOR_PROGRAMMERS):
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
        elif str(one.message) not in heard:
            heard.append(str(one.message))


@contextmanager
def reworded(*kinds: type[Warning]) -> Iterator[dict[type[Warning], Warning]]:
    """Catch warnings of these classes, which the report puts in its own words. Others pass."""
    heard: dict[type[Warning], Warning] = {}
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield heard
    for one in caught or ():
        if isinstance(one.message, kinds):
            heard[one.category] = one.message
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
