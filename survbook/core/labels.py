"""Labels of groups, causes and levels: checking them, finding one, and putting them in order."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np

from survbook.core.arguments import Array, is_missing


def as_labels(values: Any, name: str) -> tuple[Array, Array]:
    """A new array of labels, and a mask of those that are missing."""
    # A list stays as objects, or NumPy would merge the labels 1 and "1", and turn NaN into "nan".
    labels = np.array(values, dtype=None if hasattr(values, "dtype") else object)
    if labels.dtype.kind == "f" and getattr(values.dtype, "kind", None) in ("i", "u", "O"):
        # pandas has turned whole numbers into floats, to hold a missing value.
        labels = np.array(values.astype(object))
    if labels.dtype != object:
        missing = labels != labels
    else:
        try:
            distinct = set(labels.ravel())
        except TypeError:
            raise ValueError(f"{name} must hold single values, in rows of one length") from None
        missing = np.zeros(labels.shape, bool)
        if any(map(is_missing, distinct)):
            missing = np.vectorize(is_missing, otypes=[bool])(labels)
    return labels, (missing | np.ma.getmaskarray(values)) if np.ma.isMA(values) else missing


def own_order(values: Any) -> tuple[Hashable, ...] | None:
    """The categories of a pandas categorical, in its own order; None for any other column."""
    categories = getattr(getattr(values, "dtype", None), "categories", None)
    return tuple(categories.tolist()) if hasattr(categories, "tolist") else None  # type: ignore[union-attr]


def group_masks(group: Array) -> dict[Hashable, Array]:
    """For each label, in order of first appearance, a mask of those who carry it."""
    members: dict[Hashable, Array] = {}
    left = np.ones(len(group), bool)
    while left.any():
        # Each label costs a pass and a mask, which a column of identifiers would exhaust.
        if len(members) == 8 and (k := len(set(group.tolist()))) > max(256, 10**8 / len(group)):
            raise ValueError(f"group has {k:,} distinct labels: is it a column of identifiers?")
        first = group[[left.argmax()]]
        members[first.item()] = mask = group == first
        left &= ~mask
    return members


def in_sorted_order(labels: Iterable[Hashable]) -> list[Hashable]:
    """Numbers by size, and then text by its characters, so that "10" comes before "5"."""
    return sorted(labels, key=lambda g: (0, g) if isinstance(g, Real) else (1, str(g)))


def in_natural_order(labels: Iterable[Hashable], own: Iterable[Hashable] = ()) -> list[Hashable]:
    """The order that a person expects: a categorical's `own`, or else numbers in text by size.

    >>> in_natural_order(["dose 10", "dose 2.5", "Placebo"])
    ['dose 2.5', 'dose 10', 'Placebo']
    """
    places = {label: place for place, label in enumerate(own)}

    def key(label: Hashable) -> tuple[int, list[Any]]:
        whole = _number(label)
        pieces: list[Any] = (
            re.split(r"(\d+(?:\.\d+)?)", str(label)) if whole is None else ["", whole, ""]
        )
        words = [float(piece) if i % 2 else str(piece).casefold() for i, piece in enumerate(pieces)]
        return places.get(label, len(places)), words

    return sorted(in_sorted_order(labels), key=key)


def coded(labels: Array, own: Iterable[Hashable] = ()) -> tuple[Array, tuple[Hashable, ...]]:
    """Each label's place among the levels that occur, and those, in their `own` or sorted order."""
    if labels.dtype == object:
        seen: dict[Hashable, int] = {}
        codes = np.array([seen.setdefault(label, len(seen)) for label in labels.ravel().tolist()])
    else:
        distinct, codes = np.unique(labels, return_inverse=True)
        seen = {label: code for code, label in enumerate(distinct.tolist())}
    levels = tuple(label for label in own if label in seen) or tuple(in_sorted_order(seen))
    return np.argsort([seen[level] for level in levels])[codes].reshape(labels.shape), levels


def _number(label: Any) -> float | None:
    """The finite number that a label is, or spells."""
    try:
        number = float(label)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if np.isfinite(number) else None


def find_label(wanted: Any, labels: Iterable[Hashable], what: str) -> Hashable:
    """The label that is meant: the one equal to `wanted`, or the only one that reads the same.

    >>> find_label(5, ["10", "5"], "group")
    '5'
    """
    known, number = list(labels), _number(wanted)
    for same in (
        lambda label: label == wanted,
        lambda label: str(label) == str(wanted),
        lambda label: number is not None and _number(label) == number,
    ):
        if isinstance(wanted, Hashable) and len(found := list(filter(same, known))) == 1:
            return found[0]
    raise ValueError(f"there is no {what} {wanted!r:.100}; the {what}s are {known!r:.200}")
