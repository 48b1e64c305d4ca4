"""From a formula or a list of columns to the design matrix of a regression."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survbook.core.arguments import Array, numbers, refuse
from survbook.core.labels import coded, find_label
from survbook.core.subjects import Subjects

#: Kelvins to the electronvolt: one over Boltzmann's constant.
KELVINS_PER_EV = 11604.518
ABSOLUTE_ZERO = -273.15


def arrhenius(celsius: Any) -> Array:
    """11604.518/(°C + 273.15). In a formula, its coefficient is an activation energy in eV."""
    celsius = numbers(celsius, "the temperature")
    refuse(celsius <= ABSOLUTE_ZERO, "a temperature in °C is at or below absolute zero")
    return KELVINS_PER_EV / (celsius - ABSOLUTE_ZERO)


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """The columns of a regression, without an intercept.

    `x` has shape (rows, columns, n). It has one row if the samples of a batch share their
    covariates. A text or categorical covariate has a column, such as ``lot[T.b]``, for each level
    but the first, in sorted order or in the categorical's own.
    """

    #: The columns of `x`, each of shape (n,) or (rows, n). Plain ones are the sample's own arrays.
    columns: Sequence[Array]
    names: tuple[str, ...]
    #: Each term of the formula, and the places of its columns.
    terms: Mapping[str, tuple[int, ...]]
    #: Each covariate that is used, and its levels, or None if it is a number.
    levels: Mapping[str, tuple[Hashable, ...] | None]
    #: What formulaic needs to build new rows in the same way. A list of columns has none.
    spec: Any = None
    #: The number of subjects, which a matrix with no columns could not tell.
    n: int = 0

    @cached_property
    def x(self) -> Array:
        """The `columns` in one array."""
        x = _stacked(self.columns, (self.n,))
        return x[None] if x.ndim == 2 else x.swapaxes(0, 1)

    @classmethod
    def of(cls, data: Subjects, formula: str | Sequence[str]) -> DesignMatrix:
        """The matrix of a formula, which is evaluated as Python, or of a list, which is not."""
        known = data._named()
        names = [n.strip() for n in formula.split("+")] if isinstance(formula, str) else formula
        if not np.iterable(names) or not all(isinstance(name, str) for name in names):
            raise ValueError(
                f"expected a formula such as 'rx + age' or a list of names, not {formula!r}"
            )
        # A formula that only adds up columns is a list too, which saves loading formulaic.
        plain = not isinstance(formula, str) or set(names) <= known.keys()
        columns, levels = {}, {}
        for name in names if plain else [name for name in known if name in formula]:
            columns[name], levels[name] = _variable(data, name)
        if plain:
            x, titles, terms = _plain(columns, levels)
            spec = None
        else:
            x, spec = _evaluated(formula, columns, levels, (data.n,), list(known))
            titles = spec.column_names[1:]
            terms = {str(t): tuple(i - 1 for i in at) for t, at in spec.term_indices.items()}
            del terms["1"]
            levels = {name: v for name, v in levels.items() if name in spec.required_variables}
        for term, places in terms.items():
            if not places:
                raise ValueError(f"{term!r} is constant: it has only one level")
        return cls(list(x), titles, terms, levels, spec, data.n)

    def at(self, values: Mapping[str, Any]) -> Array:
        """The columns for new values of the covariates, of shape (columns, *their own shape)."""
        if set(values) != set(self.levels):
            raise ValueError(f"give a value for each of {list(self.levels)}, not {list(values)}")
        columns = {}
        for name, levels in self.levels.items():
            if levels is None:
                given = np.asarray(values[name])
                columns[name] = numbers(1 * given if given.dtype == bool else values[name], name)
                refuse(np.isinf(columns[name]), f"{name} must be finite")
            else:
                labels = np.array(values[name], object)
                found = [
                    levels.index(find_label(v, levels, f"{name!r} level")) for v in labels.flat
                ]
                columns[name] = np.reshape(found, labels.shape)
        if self.spec is None:
            return _stacked(_plain(columns, self.levels)[0], ())
        return _evaluated(self.spec, columns, self.levels, (), list(self.levels))[0]


def _variable(data: Subjects, name: str) -> tuple[Array, tuple[Hashable, ...] | None]:
    """A covariate as numbers, or as the places of its values among its levels."""
    column = data._column(name)
    if column.dtype.kind in "biuf" and name not in data._levels:
        return column, None
    return coded(column, data._levels.get(name, ()))


def _plain(
    columns: Mapping[str, Array], levels: Mapping[str, Any]
) -> tuple[Any, tuple[str, ...], dict[str, tuple[int, ...]]]:
    """Some covariates as they stand, or as a column for each level; with the names and terms."""
    parts: list[tuple[str, Array]] = []
    terms = {}
    for name, column in columns.items():
        own = [(name, column)]
        if levels[name] is not None:
            own = [(f"{name}[T.{level}]", column == i) for i, level in enumerate(levels[name])][1:]
        terms[name] = tuple(range(len(parts), len(parts) + len(own)))
        parts += own
    return [column for _, column in parts], tuple(name for name, _ in parts), terms


def _stacked(columns: Sequence[Array], least: tuple[int, ...]) -> Array:
    x = np.empty((len(columns), *np.broadcast_shapes(least, *map(np.shape, columns))))
    for place, column in enumerate(columns):
        x[place] = column
    return x


def _evaluated(
    formula: Any,
    columns: Mapping[str, Array],
    levels: Mapping[str, Any],
    least: tuple[int, ...],
    known: list[str],
) -> tuple[Array, Any]:
    """The matrix that formulaic makes of a formula or of its earlier spec, and that spec."""
    import pandas as pd
    from formulaic import model_matrix
    from formulaic.errors import DataMismatchWarning, FormulaicError

    shape = np.broadcast_shapes(least, *map(np.shape, columns.values()))
    frame = pd.DataFrame(index=range(int(np.prod(shape))))
    for name, column in columns.items():
        flat = np.broadcast_to(column, shape).ravel()
        frame[name] = (
            flat if levels[name] is None else pd.Categorical.from_codes(flat, levels[name])
        )
    options = {"context": {"arrhenius": arrhenius}, "output": "numpy", "na_action": "ignore"}
    try:
        mismatch = warnings.catch_warnings(action="error", category=DataMismatchWarning)
        with mismatch, np.errstate(all="ignore"):
            matrix = model_matrix(formula, frame, **options)
    except (FormulaicError, DataMismatchWarning, SyntaxError) as error:
        cause = error.__cause__ or error
        if isinstance(cause, DataMismatchWarning):
            raise ValueError(f"a level was not fitted: {dict(columns)}") from None
        hint = f"; the columns are {known!r:.300}" if isinstance(cause, NameError) else ""
        reason = str(cause).splitlines()[0].rstrip(".")
        raise ValueError(f"the formula cannot be used: {reason}{hint}") from None
    spec = matrix.model_spec
    if not hasattr(matrix, "ndim"):
        raise ValueError("a formula is its right-hand side alone, with no ~ or |")
    if spec.column_names[:1] != ("Intercept",):
        raise ValueError("a formula cannot leave out the intercept")
    x = np.asarray(matrix, float).T[1:]
    x = np.ascontiguousarray(x).reshape(len(x), *shape)
    for name, column in zip(spec.column_names[1:], x, strict=True):
        refuse(~np.isfinite(column), f"{name} is not a finite number")
    return x, spec
