"""Results on named axes, in which each value carries its Monte Carlo error."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from survbook.core.arguments import choose
from survbook.core.results import PublicSignature

Names: TypeAlias = str | Sequence[str]
#: A value and its Monte Carlo error, which is NaN if the value is exact.
Cell: TypeAlias = tuple[float, float]


def listed(names: Names) -> tuple[str, ...]:
    """One name or several, as a tuple."""
    return (names,) if isinstance(names, str) else tuple(names)


def is_several(values: Any) -> bool:
    """Whether this is a list of labels, and not one label."""
    return isinstance(values, list | tuple | range | pd.Index | pd.Series) or np.ndim(values) == 1


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """Simulated or exact values on named axes, from `Study.table` or `Grid.table`.

    Every method returns a new table, in which each value still has its own error.
    `book.table` and `plots.panels` take it as it is, and ``float(table)`` is its only value.

    Examples
    --------
    >>> from survbook import grid
    >>> chance = grid(lambda n, s: 1 - s**n, n=[1, 2], s=[0.5, 0.9]).table()
    >>> chance
    s   0.5   0.9
    n
    1   0.5   0.1
    2  0.75  0.19
    >>> float(chance.select(n=2).max())
    0.75
    """

    axes: tuple[str, ...]
    cells: Mapping[tuple[Any, ...], Cell]
    #: The axes along which values come from separate samples.
    independent: frozenset[str] = frozenset()
    _columns: tuple[str, ...] | None = field(default=None)

    __signature__ = PublicSignature()

    def __post_init__(self) -> None:
        if len(set(self.axes)) < len(self.axes):
            raise ValueError(f"two axes share a name: {', '.join(self.axes)}")

    @classmethod
    def of(cls, values: pd.Series | pd.DataFrame, mcse: Any = None) -> Table:
        """A table from pandas. Its axes are the index and columns (``"quantity"`` if unnamed)."""

        def cells(data: Any) -> pd.Series:
            if isinstance(data, pd.Series):
                return data
            return data.stack(list(range(data.columns.nlevels)), future_stack=True)

        series, errors = cells(values), {} if mcse is None else dict(cells(mcse).items())
        if series.index.has_duplicates:
            raise ValueError(f"two values share the labels {series.index.value_counts().index[0]}")
        found = {
            key if series.index.nlevels > 1 else (key,): (float(x), errors.get(key, np.nan))
            for key, x in series.items()
        }
        return cls(tuple(name or "quantity" for name in series.index.names), found)

    @classmethod
    def combine(cls, tables: Mapping[Any, Table], axis: str = "quantity") -> Table:
        """``{label: table}`` as one table, with a new last axis. ``a | b`` adds no axis."""
        if not tables:
            raise ValueError("combine needs at least one table")
        parts = [
            cls((*t.axes, axis), {(*key, label): c for key, c in t.cells.items()}, t.independent)
            for label, t in tables.items()
        ]
        for part in parts[1:]:
            parts[0] |= part
        return parts[0]

    def __or__(self, other: Table) -> Table:
        if set(self.axes) != set(other.axes):
            raise ValueError(f"tables with the axes {self.axes} and {other.axes} cannot be joined")
        added = {other._part(key, self.axes): cell for key, cell in other.cells.items()}
        if shared := self.cells.keys() & added.keys():
            raise ValueError(f"both tables have a value at {shared.pop()}")
        independent = self.independent & other.independent
        return replace(self, cells={**self.cells, **added}, independent=independent)

    def _position(self, axis: str) -> int:
        return choose({name: at for at, name in enumerate(self.axes)}, axis, "axis")

    def _part(self, key: tuple[Any, ...], axes: Sequence[str]) -> tuple[Any, ...]:
        return tuple(key[self.axes.index(axis)] for axis in axes)

    def _known(self, names: Names) -> tuple[str, ...]:
        return tuple(self.axes[self._position(name)] for name in listed(names))

    def _on(self, axes: tuple[str, ...], cells: Mapping[tuple[Any, ...], Cell]) -> Table:
        columns = self._columns and tuple(axis for axis in self._columns if axis in axes)
        return Table(axes, cells, self.independent & set(axes), columns)

    def labels(self, axis: str) -> list[Any]:
        """The labels of one axis, in order."""
        at = self._position(axis)
        return list(dict.fromkeys(key[at] for key in self.cells))

    def select(self, /, **labels: Any) -> Table:
        """``axis=label`` picks one and drops the axis; ``axis=[labels]`` keeps those, in order."""
        table = self
        for axis, chosen in labels.items():
            at, present, several = table._position(axis), table.labels(axis), is_several(chosen)
            order = {label: i for i, label in enumerate(chosen if several else [chosen])}
            if absent := [label for label in order if label not in present]:
                raise ValueError(f"the axis {axis} has no {absent[0]!r}; it has {present!r:.300}")
            keys = sorted((k for k in table.cells if k[at] in order), key=lambda k: order[k[at]])
            axes = tuple(name for name in table.axes if several or name != axis)
            table = table._on(axes, {table._part(key, axes): table.cells[key] for key in keys})
        return table

    def where(self, condition: Callable[..., Any]) -> Table:
        """The values whose labels meet a condition, such as ``lambda n, t: t < np.log(n)``."""
        asked = self._known(list(inspect.signature(condition).parameters))
        kept = {key: cell for key, cell in self.cells.items() if condition(*self._part(key, asked))}
        return replace(self, cells=kept)

    def _reduce(self, by: Names, summary: Callable[[list[Cell]], Cell]) -> Table:
        axes, groups = self._known(by), dict[tuple[Any, ...], list[Cell]]()
        for key, cell in self.cells.items():
            groups.setdefault(self._part(key, axes), []).extend([] if np.isnan(cell[0]) else [cell])
        found = {key: summary(some) if some else (np.nan, np.nan) for key, some in groups.items()}
        return self._on(axes, found)

    def min(self, by: Names = ()) -> Table:
        """The lowest value for each label of the axes `by`, over all the other axes.

        It keeps that value's own error, though the lowest of many tends to be a little too low.
        As in `max` and `mean`, a cell that has no value (NaN) takes no part.
        """
        return self._reduce(by, min)

    def max(self, by: Names = ()) -> Table:
        """The highest value for each label of the axes `by`, with its error."""
        return self._reduce(by, max)

    def mean(self, by: Names = ()) -> Table:
        """The average for each label of the axes `by`.

        Over designs, the errors add in squares. Over values that share their samples, such as
        several times, the error given is their average error, which is an upper bound.
        """
        power = 2 if set(self.axes) - set(listed(by)) <= self.independent else 1

        def average(cells: list[Cell]) -> Cell:
            values, errors = np.transpose(cells)
            total = np.nansum(errors**power) ** (1 / power)
            return values.mean(), np.nan if np.isnan(errors).all() else total / len(cells)

        return self._reduce(by, average)

    def rename(self, /, **names: str) -> Table:
        """New names for some axes, as ``old="new"``."""

        def renamed(axes: Any) -> tuple[str, ...]:
            return tuple(names.get(axis, axis) for axis in axes)

        self._known(list(names))
        columns = self._columns and renamed(self._columns)
        return Table(renamed(self.axes), self.cells, frozenset(renamed(self.independent)), columns)

    def relabel(self, /, **labels: str | Mapping[Any, Any]) -> Table:
        """New labels for some axes, from ``{old: new}`` or a format such as ``"n = {}"``."""

        def new(axis: str, label: Hashable) -> Hashable:
            rule = labels.get(axis, {})
            return rule.format(label) if isinstance(rule, str) else rule.get(label, label)

        self._known(list(labels))
        cells = {tuple(map(new, self.axes, key)): cell for key, cell in self.cells.items()}
        if len(cells) < len(self.cells):
            raise ValueError("two labels would become one, and a value would be lost")
        return replace(self, cells=cells)

    def pivot(self, columns: Names, rows: Names = ()) -> Table:
        """Show the axes `columns` across and the others down, starting with `rows`.

        Until then, the last of several axes goes across.
        """
        across, first = self._known(columns), self._known(rows)
        axes = (*first, *(axis for axis in self.axes if axis not in first + across), *across)
        cells = {self._part(key, axes): cell for key, cell in self.cells.items()}
        return Table(axes, cells, self.independent, across)

    def _index(self, axes: Sequence[str]) -> tuple[list[tuple[Any, ...]], pd.Index]:
        ranks = [{label: i for i, label in enumerate(self.labels(axis))} for axis in axes]
        keys = sorted(
            {self._part(key, axes) for key in self.cells},
            key=lambda key: list(map(dict.get, ranks, key)),
        )
        if len(axes) > 1:
            return keys, pd.MultiIndex.from_tuples(keys, names=axes)
        if axes:
            return keys, pd.Index([key[0] for key in keys], name=axes[0], tupleize_cols=False)
        return keys, pd.RangeIndex(len(keys))

    def wide(self, part: str = "value") -> pd.DataFrame:
        """The values, or their ``"mcse"``, as a DataFrame that is laid out as `pivot` says."""
        which = choose({"value": 0, "mcse": 1}, part, "part")
        across = self.axes[1:][-1:] if self._columns is None else self._columns
        down = tuple(axis for axis in self.axes if axis not in across)
        found = {self._part(key, down + across): cell[which] for key, cell in self.cells.items()}
        (rows, index), (keys, columns) = self._index(down), self._index(across)
        data = [[found.get(row + key, np.nan) for key in keys] for row in rows]
        return pd.DataFrame(data, index, columns if across else ["value"], dtype=float)

    def to_frame(self) -> pd.DataFrame:
        """One row for each value: a column for each axis, then ``value`` and ``mcse``."""
        rows = [(*key, *cell) for key, cell in self.cells.items()]
        return pd.DataFrame(rows, columns=[*self.axes, "value", "mcse"])

    def __float__(self) -> float:
        if len(self.cells) != 1:
            raise ValueError(f"the table has {len(self.cells)} values, on the axes {self.axes}")
        return float(next(iter(self.cells.values()))[0])

    def _text(self) -> pd.DataFrame:
        errors = self.wide("mcse").map(lambda error: "" if np.isnan(error) else f" ({error:.2g})")
        return self.wide().map("{:.4g}".format) + errors

    def __repr__(self) -> str:
        return "\n".join(line.rstrip() for line in self._text().to_string().splitlines())

    def _repr_html_(self) -> str:
        return self._text().to_html(classes="tex2jax_ignore mathjax_ignore")
