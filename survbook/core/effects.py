"""The covariates of a design, and what they do to its lifetimes."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from survbook.core.arguments import Array, positive
from survbook.core.distributions import describe


@dataclass(frozen=True, repr=False, eq=False)
class Covariates:
    """The covariates of a `Design`, and their effect on its lifetime.

    Parameters
    ----------
    columns
        A mapping from names to columns. A column is one fixed value for each subject, or a SciPy
        distribution from which every subject's is drawn. For covariates that depend on each other,
        give a function of ``(shape, rng)`` that returns the mapping.
    time_ratio, hazard_ratio
        What a subject's lifetime, or hazard, is multiplied by. Give a mapping from names to the
        ratio for one unit of each, or a function whose arguments are named after covariates. With
        `Competing` lifetimes, every cause is affected alike.

    Examples
    --------
    >>> from scipy import stats
    >>> from survbook import Design
    >>> trial = Covariates({"rx": [0, 1] * 10, "age": stats.norm()}, hazard_ratio={"rx": 0.5})
    >>> Design(20, stats.expon(), covariates=trial).draw(100, rng=1).covariates["age"].shape
    (100, 20)
    """

    columns: Mapping[str, Any] | Callable[..., Mapping[str, Any]]
    time_ratio: Any = field(default=None, kw_only=True)
    hazard_ratio: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not (isinstance(self.columns, Mapping) or callable(self.columns)):
            raise ValueError("Covariates takes {name: column}, or a function of (shape, rng)")

    def __repr__(self) -> str:
        ratios = {"time_ratio": self.time_ratio, "hazard_ratio": self.hazard_ratio}
        given = "".join(f", {k}={describe(v)}" for k, v in ratios.items() if v is not None)
        return f"Covariates({describe(self.columns)}{given})"

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> dict[str, Array]:
        """Each column, of this shape if it is random and of shape (n,) if it is fixed."""
        columns = self.columns(shape, rng) if callable(self.columns) else self.columns
        drawn = {}
        for name, column in columns.items():
            if hasattr(column, "rvs"):
                column = column.rvs(size=shape, random_state=rng)
            elif hasattr(column, "iccdf"):
                column = column.sample(shape, rng=rng)
            drawn[name] = np.asarray(column)
            if drawn[name].shape not in (shape, shape[-1:]):
                raise ValueError(f"covariate {name!r} needs {shape[-1]} values, or a distribution")
        return drawn

    def lifetimes(
        self, baseline: Any, columns: Mapping[str, Array], shape: tuple[int, ...], rng: Any
    ) -> Array:
        """Random lifetimes of subjects with these covariates."""
        if self.hazard_ratio is None:
            life = baseline.rvs(size=shape, random_state=rng)
        else:
            hazard = rng.standard_exponential(shape) / _ratio(self.hazard_ratio, columns)
            # Beyond this, survival rounds to 0 and the lifetime would be infinite.
            life = baseline.isf(np.exp(-np.minimum(hazard, 700)))
        return life if self.time_ratio is None else life * _ratio(self.time_ratio, columns)


def _ratio(effect: Any, columns: Mapping[str, Array]) -> Array:
    if not (callable(effect) or isinstance(effect, Mapping)):
        raise ValueError("a ratio is {covariate: ratio for one unit}, or a function of covariates")
    if callable(effect):
        wanted = inspect.signature(effect).parameters.values()
        names = [one.name for one in wanted if one.default is one.empty or one.name in columns]
    else:
        names = list(effect)
    if unknown := [name for name in names if name not in columns]:
        raise ValueError(f"a ratio uses {unknown[0]!r}, but the covariates are {list(columns)}")
    if callable(effect):
        ratio = np.asarray(effect(**{name: columns[name] for name in names}), float)
    else:
        logs = (np.log(positive(effect[k], f"the ratio for {k!r}")) * columns[k] for k in names)
        ratio = np.exp(sum(logs))
    if not np.all((ratio > 0) & (ratio < np.inf)):
        raise ValueError("every subject's ratio must be a finite number above 0")
    return ratio
