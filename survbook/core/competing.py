"""A lifetime that ends with the first of several causes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Seed, Values, as_times
from survbook.core.distributions import (
    as_distribution,
    describe,
    expectation,
    is_discrete,
    landmarks,
)
from survbook.core.labels import find_label
from survbook.core.roots import edge


@dataclass(frozen=True, repr=False, eq=False)
class Competing:
    """The least of independent, continuous lifetimes, ``{cause: distribution}``.

    As the lifetime of a `Design`, it gives samples that have a `cause`. Any hazards of the causes
    can be written in this way, so the independence restricts nothing that data could show.

    >>> from scipy import stats
    >>> life = Competing({"seal": stats.expon(scale=1), "bearing": stats.expon(scale=3)})
    >>> round(float(life.incidence("seal", np.inf)), 6)
    0.75
    """

    lifetimes: Mapping[Hashable, Any]

    def __post_init__(self) -> None:
        if not isinstance(self.lifetimes, Mapping) or not self.lifetimes:
            raise ValueError("Competing takes {cause: distribution}, with at least one cause")
        parts = {c: as_distribution(d, f"the cause {c!r}") for c, d in self.lifetimes.items()}
        if any(map(is_discrete, parts.values())):
            raise ValueError("competing lifetimes must be continuous, or two could come at once")
        object.__setattr__(self, "lifetimes", parts)

    def __repr__(self) -> str:
        return f"Competing({describe(self.lifetimes)})"

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which the hazard of some cause jumps, starts or ends."""
        parts = self.lifetimes.values()
        return tuple(t for part in parts for t in (*getattr(part, "breaks", ()), *part.support()))

    def sf(self, t: Any) -> Values:
        """P(T > t)."""
        return np.prod([part.sf(t) for part in self.lifetimes.values()], axis=0)

    def isf(self, q: Any) -> Values:
        """The time at which the survivor function falls to `q`."""
        latest = np.min([part.isf(q) for part in self.lifetimes.values()], axis=0)
        with np.errstate(over="ignore"):
            return edge(lambda t: (self.sf(t) > q) | np.equal(q, 0), 0 * np.asarray(q), latest)[1][
                ()
            ]

    def incidence(self, cause: Hashable, t: Any) -> Values:
        """The chance of failing from this cause by time `t`."""
        cause, t = find_label(cause, self.lifetimes, "cause"), as_times(t)
        others = [part for label, part in self.lifetimes.items() if label != cause]
        marks = np.concatenate([t.ravel(), *map(landmarks, others)])

        def by(end: float) -> float:
            def comes_first(time: Array) -> Array:
                return (time <= end) * np.prod([part.sf(time) for part in others], axis=0)

            return expectation(self.lifetimes[cause], comes_first, marks)

        return np.reshape([by(end) for end in t.flat], t.shape)[()]

    def rvs(self, size: Any = None, random_state: Seed = None) -> Values:
        """Random times."""
        rng = np.random.default_rng(random_state)
        return np.min([d.rvs(size=size, random_state=rng) for d in self.lifetimes.values()], axis=0)

    def support(self) -> tuple[float, float]:
        """The range of the times."""
        start, end = np.min([part.support() for part in self.lifetimes.values()], axis=0)
        return float(start), float(end)
