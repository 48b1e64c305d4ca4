"""How samples arise: a size, a lifetime distribution and a censoring scheme."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Seed, Values, positive, probability, whole
from survbook.core.distributions import (
    as_distribution,
    at_least,
    describe,
    expectation,
    is_discrete,
    landmarks,
)
from survbook.core.distributions import exponential_rate as exponential_rate
from survbook.core.risk import TIE
from survbook.core.sample import Sample


@dataclass(frozen=True)
class TypeI:
    """The study stops at time `end`, and everyone still alive is censored there."""

    end: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "end", positive(self.end, "end"))


@dataclass(frozen=True)
class TypeII:
    """The study stops at failure number `failures`, and the rest are censored there."""

    failures: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "failures", whole(self.failures, "failures"))


@dataclass(frozen=True)
class ProportionalHazards:
    """Random censoring whose hazard is `beta` times the lifetime's: P(C > t) = S(t)^beta."""

    beta: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", positive(self.beta, "beta"))


@dataclass(frozen=True, init=False, repr=False)
class Earliest:
    """Several independent causes of censoring, such as drop-out and the end of the study.

    Each cause is a distribution, `TypeI` or `ProportionalHazards`.
    """

    causes: tuple[Any, ...]

    def __init__(self, *causes: Any) -> None:
        if not causes:
            raise ValueError("Earliest needs at least one cause of censoring")
        checked = tuple(
            cause
            if isinstance(cause, TypeI | ProportionalHazards)
            else as_distribution(cause, "a cause of censoring")
            for cause in causes
        )
        object.__setattr__(self, "causes", checked)

    def __repr__(self) -> str:
        return f"Earliest({', '.join(map(describe, self.causes))})"


@dataclass(frozen=True, repr=False)
class Design:
    """`n` independent lifetimes, and the way that they are censored.

    Parameters
    ----------
    lifetime
        A frozen SciPy distribution, one of SciPy's newer random variables, a
        `PiecewiseExponential`, or any object with ``rvs``, ``sf``, ``isf`` and ``support``.
    censoring
        None, such a distribution, `TypeI`, `TypeII`, `ProportionalHazards` or `Earliest`.
    entry
        The distribution of the time at which a subject would come under observation. Entry,
        lifetime and censoring are independent, and on one clock: a censoring time is an age, not
        a length of follow-up. The sample is of n subjects who entered before they failed or were
        censored. `TypeII` and the functions of ``survbook.exact`` refuse late entry.

    Examples
    --------
    >>> from scipy import stats
    >>> design = Design(10, stats.expon(), ProportionalHazards(1))
    >>> design.censored_share
    0.5
    >>> design.draw(1000, rng=1).time.shape
    (1000, 10)
    """

    n: int
    lifetime: Any
    censoring: Any = None
    entry: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole(self.n, "n"))
        object.__setattr__(self, "lifetime", as_distribution(self.lifetime, "lifetime"))
        if not isinstance(self.censoring, TypeI | TypeII | ProportionalHazards | Earliest | None):
            object.__setattr__(self, "censoring", as_distribution(self.censoring, "censoring"))
        stops = isinstance(self.censoring, TypeII)
        if stops and self.censoring.failures > self.n:
            raise ValueError(f"{self.n} subjects cannot give {self.censoring.failures} failures")
        if is_discrete(self.lifetime) and (stops or ProportionalHazards in map(type, self._causes)):
            raise ValueError("TypeII and ProportionalHazards censoring need a continuous lifetime")
        if self.entry is not None:
            object.__setattr__(self, "entry", as_distribution(self.entry, "entry"))
            if stops:
                raise ValueError("TypeII censoring does not allow for late entry")
            if not self._entering >= 1e-4:
                raise ValueError("fewer than 1 in 10,000 would be alive and uncensored at entry")

    def __repr__(self) -> str:
        entry = "" if self.entry is None else f", entry={describe(self.entry)}"
        return f"Design({self.n}, {describe(self.lifetime)}, {describe(self.censoring)}{entry})"

    @property
    def causes(self) -> tuple[Any, ...]:
        """The independent causes of censoring, of which there may be none, one or several."""
        # Every exact theory starts from these, so none of them can overlook late entry.
        if self.entry is not None:
            raise ValueError(
                "the exact theory does not allow for late entry, and the design has an entry "
                "distribution; use survbook.simulate for this design"
            )
        return self._causes

    @property
    def _causes(self) -> tuple[Any, ...]:
        if isinstance(self.censoring, TypeII):
            raise ValueError("Type II censoring depends on the lifetimes: it has no distribution")
        if isinstance(self.censoring, Earliest):
            return self.censoring.causes
        return () if self.censoring is None else (self.censoring,)

    def draw(self, replicates: int | None = None, rng: Seed = None) -> Sample:
        """A batch of `replicates` samples, or one sample if that is None."""
        generator = np.random.default_rng(rng)
        shape = (self.n,) if replicates is None else (whole(replicates, "replicates"), self.n)
        if self.entry is None:
            return Sample(*self._draw_times(shape, generator))
        parts, wanted = [], int(np.prod(shape))
        while wanted:
            size = (min(round(1.1 * wanted / self._entering) + 10, 10**6),)
            time, event = self._draw_times(size, generator)
            entry = np.asarray(self.entry.rvs(size=size, random_state=generator), float)
            seen = np.flatnonzero(entry < time * (1 - TIE))[:wanted]
            parts.append((time[seen], event[seen], entry[seen]))
            wanted -= len(seen)
        time, event, entry = (np.concatenate(p).reshape(shape) for p in zip(*parts, strict=True))
        return Sample(time, event, entry=entry)

    def _draw_times(self, shape: tuple[int, ...], rng: np.random.Generator) -> tuple[Array, Array]:
        life = np.asarray(self.lifetime.rvs(size=shape, random_state=rng), float)
        limit = np.full(shape, np.inf)
        if isinstance(self.censoring, TypeII):
            last = self.censoring.failures - 1
            limit = np.partition(life, last, axis=-1)[..., last, None]
        else:
            for cause in self._causes:
                limit = np.minimum(limit, self._draw_cause(cause, shape, rng))
        return np.minimum(life, limit), life <= limit

    def _draw_cause(self, cause: Any, shape: tuple[int, ...], rng: np.random.Generator) -> Values:
        if isinstance(cause, TypeI):
            return cause.end
        if isinstance(cause, ProportionalHazards):
            return self.lifetime.isf(rng.random(shape) ** (1 / cause.beta))
        return cause.rvs(size=shape, random_state=rng)

    def uncensored(self, t: Any) -> Values:
        """The chance that a failure at `t` would be seen: P(C >= t), or P(entry < t <= C)."""
        chance = self._followed(t, inclusive=True)
        return (chance if self.entry is None else chance * (1 - at_least(self.entry, t)))[()]

    def _followed(self, t: Any, *, inclusive: bool) -> Array:
        """P(C >= t), or P(C > t)."""
        chance = np.ones(np.shape(t))
        for cause in self._causes:
            if isinstance(cause, TypeI):
                chance = chance * (np.less_equal if inclusive else np.less)(t, cause.end)
            elif isinstance(cause, ProportionalHazards):
                chance = chance * self.lifetime.sf(t) ** cause.beta
            else:
                chance = chance * (at_least(cause, t) if inclusive else cause.sf(t))
        return chance

    def _marks(self, other: Any) -> Array:
        """The times at which the causes of censoring, and one other distribution, change."""
        marks = [np.empty(0)]
        for part in (*self._causes, other):
            if not isinstance(part, ProportionalHazards | None):
                marks.append(np.array([part.end]) if isinstance(part, TypeI) else landmarks(part))
        return np.concatenate(marks)

    @cached_property
    def _entering(self) -> float:
        """The chance of being alive and uncensored at one's time of entry."""
        return expectation(
            self.entry,
            lambda t: self.lifetime.sf(t) * self._followed(t, inclusive=False),
            self._marks(self.lifetime),
        )

    @property
    def censored_share(self) -> float:
        """The expected share of a sample that is censored."""
        scheme = self.censoring
        if scheme is None:
            return 0.0
        if isinstance(scheme, TypeII):
            return 1 - scheme.failures / self.n
        if self.entry is not None:
            seen = expectation(self.lifetime, self.uncensored, self._marks(self.entry))
            return max(1 - seen / self._entering, 0.0)
        if isinstance(scheme, TypeI):
            return float(self.lifetime.sf(scheme.end))
        if isinstance(scheme, ProportionalHazards):
            return scheme.beta / (1 + scheme.beta)
        if is_discrete(scheme) and not is_discrete(self.lifetime):
            return expectation(scheme, self.lifetime.sf, landmarks(self.lifetime))
        return expectation(self.lifetime, lambda t: 1 - self.uncensored(t), self._marks(None))


@dataclass(frozen=True)
class Trial:
    """Independent groups, ``{label: Design}``, drawn together as one sample with groups."""

    arms: Mapping[Any, Design]

    def __post_init__(self) -> None:
        arms = dict(self.arms) if isinstance(self.arms, Mapping) else {}
        if not arms or not all(isinstance(arm, Design) for arm in arms.values()):
            raise ValueError("a Trial takes {label: Design} with at least one group")
        object.__setattr__(self, "arms", arms)

    @property
    def n(self) -> int:
        """The number of subjects in all groups."""
        return sum(arm.n for arm in self.arms.values())

    def draw(self, replicates: int | None = None, rng: Seed = None) -> Sample:
        """A batch of `replicates` trials, or one trial if that is None."""
        rng = np.random.default_rng(rng)
        return Sample.combine({name: arm.draw(replicates, rng) for name, arm in self.arms.items()})


def censoring_parameter(share: float, family: Callable[..., Any], lifetime: Any = None) -> float:
    """The parameter of a censoring distribution that censors `share` of the lifetimes.

    Parameters
    ----------
    family
        A SciPy family without shape parameters, or a random variable, whose scale is then found;
        or any function from one positive number to a censoring scheme, such as `TypeI`.
    lifetime
        Exponential with mean 1, unless given.

    Examples
    --------
    >>> from scipy import stats
    >>> round(censoring_parameter(0.2, stats.uniform), 5)
    4.96511
    >>> round(censoring_parameter(0.2, lambda rate: stats.weibull_min(2, scale=1 / rate)), 6)
    0.425454
    """
    from scipy import optimize, stats

    share = probability(share, "share")
    lifetime = stats.expon() if lifetime is None else lifetime
    if hasattr(family, "iccdf") and not callable(family):
        family = partial(operator.mul, family)
    by_scale = isinstance(family, stats.rv_continuous)
    if not callable(family) or (by_scale and getattr(family, "shapes", None)):
        raise ValueError(
            "family must be a SciPy family without shapes, or a function of one number "
            "such as lambda scale: stats.weibull_min(2, scale=scale)"
        )

    def excess(log_value: float) -> float:
        value = float(np.exp(log_value))
        scheme = family(scale=value) if by_scale else family(value)
        return Design(1, lifetime, scheme).censored_share - share

    for reach in (1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0):
        if excess(-reach) * excess(reach) <= 0:
            return float(np.exp(optimize.brentq(excess, -reach, reach, xtol=1e-13)))
    raise ValueError(f"no positive parameter of this family censors a share of {share:g}")
