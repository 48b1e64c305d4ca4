"""Grids with named axes: of designs to simulate, or of exact results."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.core.arguments import choose, probability
from survbook.core.design import Design, ProportionalHazards, TypeI, TypeII, censoring_parameter
from survbook.core.distributions import describe
from survbook.studies.job import Along, flatten, name_axes

if TYPE_CHECKING:
    from survbook.studies.table import Table


class Grid(dict[Any, Any]):
    """``{labels: item}``, where the labels lie on named `axes`. `grid` makes a full one.

    With one axis a key is its label, and with more it is a tuple. ``a | b`` joins two grids.
    """

    def __init__(self, axes: str | Sequence[str], items: Mapping[Any, Any]) -> None:
        super().__init__(items)
        self.axes = (axes,) if isinstance(axes, str) else tuple(axes)
        for key in self if len(self.axes) != 1 else ():
            if not isinstance(key, tuple) or len(key) != len(self.axes):
                raise ValueError(f"the key {key!r} needs one label for each of {self.axes}")

    def labels(self, key: Any) -> dict[str, Any]:
        """``{axis: label}`` for one key."""
        return dict(zip(self.axes, (key,) if len(self.axes) == 1 else key, strict=True))

    def __or__(self, other: Any) -> Grid:
        if getattr(other, "axes", self.axes) != self.axes:
            raise ValueError(f"grids with the axes {self.axes} and {other.axes} cannot be joined")
        return Grid(self.axes, {**self, **other})

    def map(self, function: Callable[..., Any]) -> Grid:
        """The grid of ``function(item)``, with a gap where that is None.

        A later parameter that is named for an axis receives the item's label on that axis.
        """
        asked = list(inspect.signature(function).parameters)[1:]

        def call(key: Any) -> Any:
            return function(self[key], **{k: v for k, v in self.labels(key).items() if k in asked})

        return Grid(self.axes, {key: item for key in self if (item := call(key)) is not None})

    def table(self, *names: str, along: Along = None) -> Table:
        """The `Table` of a grid of exact results: numbers, or ``{name: number}``.

        Parameters
        ----------
        names
            An axis for each level of names, as in `Study.table`.
        along
            ``{axis: labels}``, if each result is an array with one number for each label.
        """
        from survbook.studies.table import Table

        cells = {}
        for key, item in self.items():
            for name, value in flatten(item, along):
                if np.ndim(value):
                    raise ValueError("a result is an array: give it an axis, along={axis: labels}")
                cells[*self.labels(key).values(), *name] = (float(value), np.nan)
        return Table(name_axes(self.axes, names, along, cells), cells)


def _label(value: Any) -> Any:
    """A label names a random stream, so it must not hold an address that changes with each run."""
    if isinstance(value, Hashable) and not callable(value) and " at 0x" not in repr(value):
        return value
    name = getattr(value, "__name__", "") or getattr(value, "name", "")
    return name if isinstance(name, str) and name.isidentifier() else describe(value)


def _options(axis: str, values: Any) -> dict[Any, Any]:
    """``{label: value}`` for one axis."""
    if not isinstance(values, Mapping):
        values = values.tolist() if hasattr(values, "tolist") else values
        given, values = values, {_label(value): value for value in values}
        if len(values) < len(set(map(describe, given))):
            raise ValueError(f"two values of {axis} share a label: pass {{label: value}}")
    if not values:
        raise ValueError(f"the axis {axis} is empty")
    return dict(values)


def grid(function: Callable[..., Any], /, **arguments: Any) -> Grid:
    """Call `function` at every combination of some arguments.

    An argument that is a list, or ``{label: value}``, is an axis. Any other is passed as it is.
    A distribution or a function in a list is labelled by its text, such as ``"weibull_min(2)"``.
    Where the function returns None, the grid has a gap.

    Examples
    --------
    >>> from scipy import stats
    >>> designs = grid(
    ...     censored_design, n=[10, 30], lifetime=stats.expon(), censoring="Type II", share=[0, 0.4]
    ... )
    >>> designs.axes, designs[10, 0.4]
    (('n', 'share'), Design(10, expon(), TypeII(failures=6)))
    """
    axes = {
        name: _options(name, values).items()
        for name, values in arguments.items()
        if isinstance(values, Mapping | list | tuple | range) or getattr(values, "ndim", 0) == 1
    }
    items = {}
    for chosen in product(*axes.values()):
        labels, values = [pair[0] for pair in chosen], [pair[1] for pair in chosen]
        if (item := function(**arguments | dict(zip(axes, values, strict=True)))) is not None:
            items[labels[0] if len(axes) == 1 else tuple(labels)] = item
    return Grid(list(axes), items)


@lru_cache(maxsize=256)
def _tuned(family: Any, lifetime: Any, share: float) -> Any:
    from scipy import stats

    family = getattr(stats, family) if isinstance(family, str) else family
    value = censoring_parameter(share, family, lifetime)
    scheme = family(scale=value) if isinstance(family, stats.rv_continuous) else family(value)
    if abs((found := Design(1, lifetime, scheme).censored_share) - share) > 1e-6:
        raise ValueError(f"this censoring cannot take a share of {share:g}; it jumps to {found:g}")
    return scheme


def _tune(family: Any) -> Callable[[int, Any, float], Any]:
    return lambda n, lifetime, share: _tuned(family, lifetime, share)


#: From the size, the lifetime and the share to a censoring scheme.
SCHEMES: dict[str, Callable[[int, Any, float], Any]] = {
    "proportional": lambda n, lifetime, share: ProportionalHazards(share / (1 - share)),
    "exponential": _tune("expon"),
    "uniform": _tune("uniform"),
    "Type I": _tune(TypeI),
    "Type II": lambda n, lifetime, share: TypeII(max(1, int(n * (1 - share) + 1e-9))),
}


def censored_design(n: int, lifetime: Any, censoring: Any, share: float) -> Design:
    """The `Design` in which this kind of censoring takes an expected `share` of the subjects.

    Parameters
    ----------
    censoring
        ``"proportional"`` (hazards), ``"exponential"``, ``"uniform"`` (from 0), ``"Type I"``,
        ``"Type II"``, or a family as in `censoring_parameter`. Type II rounds the number of
        failures down, to no fewer than one.
    share
        At least 0, which is no censoring, and below 1.

    Examples
    --------
    >>> from scipy import stats
    >>> round(censored_design(10, stats.weibull_min(2), "uniform", 0.3).censored_share, 6)
    0.3
    """
    scheme = _tune(censoring) if callable(censoring) else choose(SCHEMES, censoring, "censoring")
    complete = Design(n, lifetime)
    if share == 0:
        return complete
    return Design(n, lifetime, scheme(complete.n, lifetime, probability(share, "share")))
