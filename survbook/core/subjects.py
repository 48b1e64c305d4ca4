"""What a Sample and Inspections share: the subjects' groups and covariates, and taking some."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from survbook.core.arguments import Array, numbers, refuse
from survbook.core.labels import as_labels, coded, group_masks, own_order
from survbook.core.results import Result

if TYPE_CHECKING:
    import pandas as pd


class Subjects(Result):
    """Columns that describe n subjects. Each has shape (n,), or (replicates, n) in a batch."""

    #: The names of the attributes that are columns, in the order of `to_frame`. Some may be None.
    _COLUMNS: ClassVar[tuple[str, ...]]
    group: Array | None
    # These defaults serve pickles that were saved before there were covariates.
    covariates: Mapping[str, Array] = MappingProxyType({})
    #: For the group or a covariate that came as a categorical, its levels in their own order.
    _levels: Mapping[str, tuple[Hashable, ...]] = MappingProxyType({})

    @property
    def _shape(self) -> tuple[int, ...]:
        raise NotImplementedError

    def _store(self, **attributes: Any) -> None:
        """Set attributes that have been checked, and make their arrays read-only."""
        for array in (*attributes.values(), *attributes.get("covariates", {}).values()):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        vars(self).update(attributes)

    def _describe(self, group: Any, covariates: Mapping[str, Any]) -> None:
        """Check and store the group and the covariates, once the times are stored."""
        given = {**covariates, **({} if group is None else {"group": group})}
        levels = {name: order for name, column in given.items() if (order := own_order(column))}
        columns = {name: _covariate(v, name, self._shape) for name, v in covariates.items()}
        if group is not None:
            group = _group(group, self.n)
            if "group" in columns and not np.all(columns["group"] == group):
                raise ValueError("a covariate named 'group' differs from the group: rename it")
        self._store(group=group, covariates=columns, _levels=levels)

    @property
    def n(self) -> int:
        """The number of subjects in each sample."""
        return self._shape[-1]

    @property
    def is_batch(self) -> bool:
        """Whether the times have a leading axis of replicates."""
        return len(self._shape) == 2

    @cached_property
    def members(self) -> dict[Hashable, Array]:
        """For each label, in order of first appearance, a mask of the subjects who carry it."""
        if self.group is None:
            raise ValueError(f"this sample has no groups: pass group= to {type(self).__name__}")
        return group_masks(self.group)

    def _named(self) -> dict[str, Array]:
        """The columns that a formula or `strata` may name: the covariates, and "group"."""
        return {**({} if self.group is None else {"group": self.group}), **self.covariates}

    def _column(self, name: str) -> Array:
        if name not in (known := self._named()):
            found = f"the columns are {list(known)!r:.300}" if known else "pass covariates="
            raise ValueError(f"there is no covariate {name!r}: {found}")
        return _plain_numbers(known[name])

    def _strata(self, names: str | Sequence[str]) -> tuple[Array, list[tuple[Hashable, ...]]]:
        """Each subject's stratum as a number from 0, and the values of the columns in each."""
        names = [names] if isinstance(names, str) else names
        if not np.iterable(names) or not all(isinstance(name, str) for name in names):
            raise ValueError("strata takes the name of a covariate, or a list of names")
        codes, strata = np.zeros(self.n, int), [tuple[Hashable, ...]()]
        for name in names:
            own, levels = coded(self._column(name), self._levels.get(name, ()))
            codes, pairs = coded(codes * len(levels) + own)
            places = (divmod(pair, len(levels)) for pair in np.array(pairs).tolist())
            strata = [(*strata[earlier], levels[level]) for earlier, level in places]
        return codes, strata

    def _part(self, subjects: Any = slice(None), rows: Any = slice(None), **changed: Any) -> Self:
        """Some subjects, or some rows of a batch. All that is not `changed` comes along."""

        def take(column: Array | None) -> Array | None:
            if column is None:
                return None
            return np.ascontiguousarray(
                (column[rows] if column.ndim == 2 else column)[..., subjects]
            )

        kept = {name: take(getattr(self, name)) for name in self._COLUMNS if name not in changed}
        covariates = {name: take(column) for name, column in self.covariates.items()}
        part = object.__new__(type(self))
        part._store(**{"covariates": covariates, "_levels": dict(self._levels)} | kept | changed)
        return part

    def split(self) -> dict[Hashable, Self]:
        """``{label: its subjects}``, in order of first appearance."""
        return {label: self._part(mask, group=None) for label, mask in self.members.items()}

    def replicate(self, index: int) -> Self:
        """One sample of a batch."""
        if not self.is_batch:
            raise ValueError("this is one sample, not a batch")
        return self._part(rows=index)

    def to_frame(self) -> pd.DataFrame:
        """One row for each subject, in the order given, with the covariates last.

        A covariate that shares its name with another column has " (covariate)" added to it.
        """
        import pandas as pd

        refuse_batch(self, "to_frame")
        columns = {name: getattr(self, name) for name in self._COLUMNS}
        columns = {name: column for name, column in columns.items() if column is not None}
        for name, column in self.covariates.items():
            if name in self._levels:
                column = pd.Categorical(column, self._levels[name])
            while name in columns:
                name += " (covariate)"
            columns[name] = column
        return pd.DataFrame(columns)

    def _summary(self) -> dict[str, Any]:
        size = ({"replicates": self._shape[0]} if self.is_batch else {}) | {"n": self.n}
        return (
            size | self._counts() | ({"covariates": [*self.covariates]} if self.covariates else {})
        )

    def _counts(self) -> dict[str, Any]:
        raise NotImplementedError


def refuse_batch(data: Any, what: str) -> None:
    """Raise if a Sample or Inspections is a batch."""
    if data.is_batch:
        raise ValueError(f"{what} takes one sample, not a batch: pick one with .replicate(i)")


def named_columns(covariates: Any) -> dict[str, Any]:
    """The columns of a data frame or a mapping, by name."""
    if covariates is None:
        return {}
    if not (isinstance(covariates, Mapping) or hasattr(covariates, "columns")):
        raise ValueError(
            "covariates must be a data frame or a mapping from names to columns, such as "
            f"{{'age': ages}}, not {type(covariates).__name__}"
        )
    if isinstance(covariates, Mapping):
        names = list(covariates)
    else:  # An Arrow table's `columns` are the columns themselves.
        names = list(getattr(covariates, "column_names", covariates.columns))
    columns = {}
    for name in names:
        if str(name) in columns:
            raise ValueError(f"two covariates are named {str(name)!r}")
        columns[str(name)] = covariates[name]
    return columns


def check_aligned(covariates: Mapping[str, Any], **columns: Any) -> None:
    """Refuse pandas columns whose rows may not belong together."""
    columns |= {f"covariate {name!r}": column for name, column in covariates.items()}
    indexed = [
        (name, column.index)
        for name, column in columns.items()
        if hasattr(getattr(column, "index", None), "equals")
    ]
    for name, index in indexed[1:]:
        if len(index) == len(indexed[0][1]) and not index.equals(indexed[0][1]):
            raise ValueError(
                f"{indexed[0][0]} and {name} have different indexes, so their rows may not "
                "belong together: align them, or pass .to_numpy() to pair them by position"
            )


def check_shape(column: Array, name: str, shape: tuple[int, ...]) -> None:
    """Refuse a column unless it has a value for each subject, or for each of each sample's."""
    if column.shape not in (shape, shape[-1:]):
        raise ValueError(f"time and {name} differ in length: shapes {shape} and {column.shape}")


def _group(values: Any, n: int) -> Array:
    if np.ma.is_masked(values):
        raise ValueError("group has missing (masked) values")
    group, missing = as_labels(values, "group")
    if group.shape != (n,):
        raise ValueError(f"time and group differ in length: {n} subjects, but shape {group.shape}")
    refuse(missing, "group has missing values")
    return group


def _plain_numbers(column: Array) -> Array:
    """A column of objects as numbers, if that is all that it holds."""
    if column.dtype != object or isinstance(column.flat[0], str):
        return column
    numeric = all(issubclass(kind, Real | np.bool_) for kind in set(map(type, column.flat)))
    return np.array(column.tolist()) if numeric else column


def _all_text(column: Array) -> bool:
    return all(isinstance(value, str) for value in set(column.ravel().tolist()))


def _covariate(values: Any, name: str, shape: tuple[int, ...]) -> Array:
    """Finite numbers, true/false values, or text. Durations become days."""
    name = f"covariate {name!r}"
    column, missing = as_labels(values, name)
    check_shape(column, name, shape)
    refuse(missing, f"{name} has missing values")
    column = _plain_numbers(column)
    is_text = column.dtype.kind in "UT" or (column.dtype == object and _all_text(column))
    if is_text or own_order(values):
        return column
    if column.dtype.kind not in "biu":
        column = column if column.dtype == float else numbers(column, name)
        refuse(np.isinf(column), f"{name} has infinite values")
    return column
