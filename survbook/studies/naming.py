"""How the names that a statistic returns become the labels of a table."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

#: ``{axis: labels}`` for the last axis of each array, or None.
Along: TypeAlias = Mapping[str, Any] | None


def flatten(found: Any, along: Along = None) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Each value of a nested mapping, with its names; given `along`, each of its columns."""
    if isinstance(found, Mapping):
        for name, inner in found.items():
            for names, value in flatten(inner, along):
                yield (*(name if isinstance(name, tuple) else (name,)), *names), value
    elif along is None:
        yield (), found
    else:
        if not isinstance(along, Mapping) or len(along) != 1:
            raise ValueError("along names one axis and its labels, as in along={'t': [1, 2]}")
        ((axis, labels),) = along.items()
        if np.shape(found)[-1:] != (len(labels),):
            raise ValueError(
                f"each result needs one column for each of the {len(labels)} labels of {axis}, "
                f"but one has shape {np.shape(found)}"
            )
        for column, label in enumerate(labels):
            label = label.item() if isinstance(label, np.generic) else label
            yield (label,), np.asanyarray(found)[..., column]


def name_axes(
    outer: Sequence[str], names: Sequence[str], along: Along, keys: Collection[tuple[Any, ...]]
) -> tuple[str, ...]:
    """A table's axes: those of the grid, then one for each level of names, then `along`."""
    last = tuple(along or ())
    levels = {len(key) - len(outer) - len(last) for key in keys}
    if levels == {1} and not names:
        names = ["quantity"]
    if levels - {len(names)}:
        raise ValueError(
            f"the results have {' or '.join(map(str, sorted(levels)))} levels of names: give "
            f"all the same number, and table() an axis name for each level, not {list(names)}"
        )
    return (*outer, *names, *last)
