"""How samples arise: a size, a lifetime distribution and a censoring scheme."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Seed, Values, positive, probability, whole
from survbook.core.competing import Competing
from survbook.core.distributions import (
    as_distribution,
    at_least,
    describe,
    expectation,
    is_discrete,
    landmarks,
)
from survbook.core.distributions import exponential_rate as exponential_rate
from survbook.core.effects import Covariates
from survbook.core.risk import TIE
from survbook.core.sample import Sample

MOST_REDRAWS = 2000
#: The arguments of a Sample by name, with each covariate under ("covariate", its name).
Columns = dict[Any, Array]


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
        `Competing` lifetimes give each failure a cause.
    censoring
        None, such a distribution, `TypeI`, `TypeII`, `ProportionalHazards` or `Earliest`.
    entry
        The distribution of the time at which a subject would come under observation. Entry,
        lifetime and censoring are independent, and on one clock: a censoring time is an age, not
        a length of follow-up. The sample is of n subjects who entered before they failed or were
        censored. `TypeII` and the functions of ``survbook.exact`` refuse late entry.
    covariates
        `Covariates`, whose effect is applied to `lifetime`. The censoring does not depend on them,
        and ``survbook.exact`` refuses them.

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
    covariates: Covariates | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole(self.n, "n"))
        if isinstance(self.lifetime, Mapping):
            object.__setattr__(self, "lifetime", Competing(self.lifetime))
        if self.covariates is not None and not isinstance(self.covariates, Covariates):
            object.__setattr__(self, "covariates", Covariates(self.covariates))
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
            if self.covariates is None and not self._entering >= 1e-4:
                raise ValueError("fewer than 1 in 10,000 would be alive and uncensored at entry")

    def __repr__(self) -> str:
        entry = "" if self.entry is None else f", entry={describe(self.entry)}"
        entry += "" if self.covariates is None else f", covariates={self.covariates!r}"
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
        self._refuse_covariates("the exact theory")
        return self._causes

    def _refuse_covariates(self, what: str) -> None:
        if self.covariates is not None:
            raise ValueError(f"{what} does not allow for covariates; use survbook.simulate")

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
            drawn = self._draw_subjects(shape, generator)
        elif self.covariates is None:
            drawn = self._draw_entrants(shape, generator)
        else:
            drawn = self._redraw_until_seen(shape, generator)
        covariates = {key[1]: drawn.pop(key) for key in list(drawn) if isinstance(key, tuple)}
        sample = Sample(**drawn, covariates=covariates)
        if isinstance(self.lifetime, Competing):  # A small sample may lack some of the causes.
            sample._store(_causes=tuple(self.lifetime.lifetimes))
        return sample

    def _draw_entrants(self, shape: tuple[int, ...], rng: np.random.Generator) -> Columns:
        """The first so many of a long queue who enter in time."""
        parts, wanted = [], int(np.prod(shape))
        while wanted:
            size = (min(round(1.1 * wanted / self._entering) + 10, 10**6),)
            drawn = self._draw_subjects(size, rng)
            seen = np.flatnonzero(drawn["entry"] < drawn["time"] * (1 - TIE))[:wanted]
            parts.append({name: column[seen] for name, column in drawn.items()})
            wanted -= len(seen)
        return {k: np.concatenate([part[k] for part in parts]).reshape(shape) for k in parts[0]}

    def _redraw_until_seen(self, shape: tuple[int, ...], rng: np.random.Generator) -> Columns:
        """Fixed covariates belong to a place in the sample, so each place is filled on its own."""
        drawn = self._draw_subjects(shape, rng)
        for _ in range(MOST_REDRAWS):
            if (seen := drawn["entry"] < drawn["time"] * (1 - TIE)).all():
                return drawn
            again = self._draw_subjects(shape, rng)
            drawn = {name: np.where(seen, drawn[name], again[name]) for name in drawn}
        raise ValueError("with some covariates, too few would be alive and uncensored at entry")

    def _draw_subjects(self, shape: tuple[int, ...], rng: np.random.Generator) -> Columns:
        effects, competing = self.covariates or Covariates({}), isinstance(self.lifetime, Competing)
        covariates = effects.draw(shape, rng)
        drawn: Columns = {("covariate", name): column for name, column in covariates.items()}
        modes = self.lifetime.lifetimes if competing else {None: self.lifetime}
        lives = np.array(
            [effects.lifetimes(d, covariates, shape, rng) for d in modes.values()], float
        )
        if competing:
            drawn["cause"] = np.fromiter(modes, dtype=object)[lives.argmin(axis=0)]
        drawn["time"], drawn["event"] = self._censor(lives.min(axis=0), rng)
        if self.entry is not None:
            drawn["entry"] = np.asarray(self.entry.rvs(size=shape, random_state=rng), float)
        return drawn

    def _censor(self, life: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        shape = life.shape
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
        self._refuse_covariates("the censored share")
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
