"""The argument types and checks that every public function shares."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: A NumPy scalar for one sample at one time, and an array for a batch or several times.
Values: TypeAlias = Any
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"

T = TypeVar("T")


def choose(options: Mapping[str, T], name: object, what: str = "method") -> T:
    """The entry of a table of methods, or an error that lists them."""
    if not isinstance(name, str) or name not in options:
        raise ValueError(f"unknown {what} {name!r}; choose from {', '.join(map(repr, options))}")
    return options[name]


def _real(value: Any) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan


def probability(value: Any, name: str = "confidence_level") -> float:
    """One number strictly between 0 and 1."""
    if not 0 < _real(value) < 1:
        raise ValueError(f"{name} must be a number strictly between 0 and 1, not {value!r}")
    return float(value)


def positive(value: Any, name: str) -> float:
    """One finite number above 0."""
    if not 0 < _real(value) < np.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    return float(value)


def whole(value: Any, name: str, least: int = 1) -> int:
    """One whole number, no smaller than `least`."""
    if not (_real(value).is_integer() and value >= least):
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def numbers(values: Any, name: str) -> Array:
    """A new float array with nothing missing. Durations become days; text is never cast."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has missing (masked) values")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"the rows of {name} differ in length") from None
    if array.dtype.kind == "O":
        array = np.array([_unbox(item, name) for item in array.flat]).reshape(array.shape)
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "D")
    if array.dtype.kind not in "iuf":
        found = {"U": "text", "S": "text", "M": "dates", "b": "true/false values"}
        raise ValueError(f"{name} must be numbers, not {found.get(array.dtype.kind, array.dtype)}")
    array = _as_written(array) if array.dtype in (np.float16, np.float32) else array.astype(float)
    refuse(np.isnan(array), f"{name} has missing values")
    return array


def _as_written(short: Array) -> Array:
    """Short floats as the decimals that they stand for. Widening 0.1 would give 0.100000001."""
    distinct, back = np.unique(short, return_inverse=True)
    return distinct.astype(str).astype(float)[back].reshape(short.shape)


def _unbox(item: Any, name: str) -> float:
    if is_missing(item):
        return np.nan
    if isinstance(item, np.float16 | np.float32):
        return float(str(item))
    if isinstance(item, np.timedelta64):
        return float(item / np.timedelta64(1, "D"))
    if hasattr(item, "total_seconds"):
        return item.total_seconds() / 86400
    if isinstance(item, str | bytes):
        raise ValueError(f"{name} must be numbers, not text such as {item!r}")
    try:
        return float(item)
    except (TypeError, OverflowError):
        raise ValueError(f"{name} must be numbers, not {type(item).__name__}") from None


def is_missing(item: Any) -> bool:
    """True for None, NaN, NaT and pandas's NA."""
    return item is None or type(item).__name__ == "NAType" or bool(item != item)


def refuse(bad: Array, cause: str) -> None:
    """Raise if any entry is bad, naming the cause and the first few positions."""
    if not bad.any():
        return
    if bad.ndim == 0:
        raise ValueError(cause)
    where = np.argwhere(bad)
    shown = ", ".join(str(p[0] if len(p) == 1 else tuple(p)) for p in where[:5].tolist())
    more = f" and {len(where) - 5} more" if len(where) > 5 else ""
    raise ValueError(f"{cause} (at index {shown}{more})")


def usable(faults: Mapping[str, Values], is_batch: bool) -> Array:
    """The rows that have none of the faults. One sample raises its first fault instead."""
    for cause, rows in faults.items():
        if not is_batch and np.any(rows):
            raise ValueError(cause)
    return ~np.any(list(faults.values()), axis=0)


def as_shares(p: Any) -> Array:
    """Shares that have failed, of any shape: numbers from 0 to 1."""
    array = numbers(p, "p")
    refuse((array < 0) | (array > 1), "p must be between 0 and 1")
    return array


def as_times(t: Any, name: str = "t") -> Array:
    """Times, of any shape: numbers that are not negative."""
    array = numbers(t, name)
    refuse(array < 0, f"{name} must not be negative")
    return array
