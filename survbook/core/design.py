"""How samples arise: a size, a lifetime distribution and a censoring scheme."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Seed, Values, positive, probability, whole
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


@dataclass(frozen=True, init=False)
class Earliest:
    """Several independent causes of censoring, such as drop-out and the end of the study.

    Each cause is a distribution, `TypeI` or `ProportionalHazards`.
    """

    causes: tuple[Any, ...]

    def __init__(self, *causes: Any) -> None:
        if not causes:
            raise ValueError("Earliest needs at least one cause of censoring")
        for cause in causes:
            if not isinstance(cause, TypeI | ProportionalHazards):
                _check_distribution(cause, "a cause of censoring")
        object.__setattr__(self, "causes", causes)


@dataclass(frozen=True, repr=False)
class Design:
    """`n` independent lifetimes, and the way that they are censored.

    Parameters
    ----------
    lifetime
        A frozen SciPy distribution, or a `PiecewiseExponential`.
    censoring
        None, such a distribution, `TypeI`, `TypeII`, `ProportionalHazards` or `Earliest`.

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

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole(self.n, "n"))
        _check_distribution(self.lifetime, "lifetime")
        if not isinstance(self.censoring, TypeI | TypeII | ProportionalHazards | Earliest | None):
            _check_distribution(self.censoring, "censoring")
        stops = isinstance(self.censoring, TypeII)
        if stops and self.censoring.failures > self.n:
            raise ValueError(f"{self.n} subjects cannot give {self.censoring.failures} failures")
        if _is_discrete(self.lifetime) and (stops or ProportionalHazards in map(type, self.causes)):
            raise ValueError("TypeII and ProportionalHazards censoring need a continuous lifetime")

    def __repr__(self) -> str:
        return f"Design({self.n}, {describe(self.lifetime)}, {describe(self.censoring)})"

    @property
    def causes(self) -> tuple[Any, ...]:
        """The independent causes of censoring, of which there may be none, one or several."""
        if isinstance(self.censoring, TypeII):
            raise ValueError("Type II censoring depends on the lifetimes: it has no distribution")
        if isinstance(self.censoring, Earliest):
            return self.censoring.causes
        return () if self.censoring is None else (self.censoring,)

    def draw(self, replicates: int | None = None, rng: Seed = None) -> Sample:
        """A batch of `replicates` samples, or one sample if that is None."""
        generator = np.random.default_rng(rng)
        shape = (self.n,) if replicates is None else (whole(replicates, "replicates"), self.n)
        life = np.asarray(self.lifetime.rvs(size=shape, random_state=generator), float)
        limit = np.full(shape, np.inf)
        if isinstance(self.censoring, TypeII):
            last = self.censoring.failures - 1
            limit = np.partition(life, last, axis=-1)[..., last, None]
        else:
            for cause in self.causes:
                limit = np.minimum(limit, self._draw_cause(cause, shape, generator))
        return Sample(np.minimum(life, limit), life <= limit)

    def _draw_cause(self, cause: Any, shape: tuple[int, ...], rng: np.random.Generator) -> Values:
        if isinstance(cause, TypeI):
            return cause.end
        if isinstance(cause, ProportionalHazards):
            return self.lifetime.isf(rng.random(shape) ** (1 / cause.beta))
        return cause.rvs(size=shape, random_state=rng)

    def uncensored(self, t: Any) -> Values:
        """P(C >= t): the chance that a failure at `t` would be seen."""
        chance = np.ones(np.shape(t))
        for cause in self.causes:
            if isinstance(cause, TypeI):
                chance = chance * (np.asarray(t) <= cause.end)
            elif isinstance(cause, ProportionalHazards):
                chance = chance * self.lifetime.sf(t) ** cause.beta
            else:
                chance = chance * (cause.sf(t) + (cause.pmf(t) if _is_discrete(cause) else 0))
        return chance[()]

    @property
    def censored_share(self) -> float:
        """The expected share of a sample that is censored."""
        scheme = self.censoring
        if scheme is None:
            return 0.0
        if isinstance(scheme, TypeI):
            return float(self.lifetime.sf(scheme.end))
        if isinstance(scheme, ProportionalHazards):
            return scheme.beta / (1 + scheme.beta)
        if _is_discrete(self.lifetime):
            return 1 - float(self.lifetime.expect(self.uncensored, maxcount=10**6))
        if isinstance(scheme, TypeII):
            return 1 - scheme.failures / self.n
        if _is_discrete(scheme):
            return float(scheme.expect(self.lifetime.sf, maxcount=10**6))
        return self._integrate_share()

    def _integrate_share(self) -> float:
        # Integrate over u = S(t), cut where either distribution changes, whatever their scales.
        tails = 10.0 ** -np.arange(1, 13)
        levels = np.concatenate([[0, 1], tails, 1 - tails, np.linspace(0.2, 0.8, 7)])
        marks: list[Any] = [getattr(self.lifetime, "breaks", ())]
        for cause in self.causes:
            if isinstance(cause, TypeI):
                marks.append([cause.end])
            elif not isinstance(cause, ProportionalHazards):
                marks += [cause.ppf(levels), getattr(cause, "breaks", ())]
        cuts = np.unique([*levels, *self.lifetime.sf(np.concatenate(marks))])
        nodes, weights = np.polynomial.legendre.leggauss(40)
        half: Array = np.diff(cuts)[:, None] / 2
        lost = 1 - self.uncensored(self.lifetime.isf(cuts[:-1, None] + half * (1 + nodes)))
        return float((lost * half * weights).sum())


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
        A SciPy family without shape parameters, whose scale is then found; or any function from
        one positive number to a censoring scheme, such as `TypeI`.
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


def describe(part: Any) -> str:
    """A lifetime or censoring scheme as the text that would make it."""
    if isinstance(part, Earliest):
        return f"Earliest({', '.join(map(describe, part.causes))})"
    if not hasattr(part, "dist"):
        return repr(part)
    given = [repr(np.asarray(value).tolist()) for value in part.args]
    given += [f"{key}={np.asarray(value).tolist()!r}" for key, value in sorted(part.kwds.items())]
    return f"{part.dist.name}({', '.join(given)})"


def exponential_rate(distribution: Any) -> float | None:
    """The rate of a distribution that is exponential, however it is spelt; otherwise None."""
    if len(set(getattr(distribution, "rates", ()))) == 1:
        return distribution.rates[0] or None
    family = getattr(getattr(distribution, "dist", None), "name", None)
    if family not in ("expon", "weibull_min", "gamma", "erlang") or distribution.support()[0] != 0:
        return None
    mean = float(distribution.mean())
    return 1 / mean if abs(distribution.std() / mean - 1) < 1e-12 else None


def _is_discrete(distribution: Any) -> bool:
    return hasattr(distribution, "pmf")


def _check_distribution(distribution: Any, name: str) -> None:
    needed = ("rvs", "sf", "isf", "support")
    if not all(hasattr(distribution, method) for method in needed) or callable(distribution):
        raise ValueError(
            f"{name} must be a frozen SciPy distribution, such as stats.expon(scale=2), "
            f"not {type(distribution).__name__}"
        )
    start = distribution.support()[0]
    if np.ndim(start) or np.isnan(start):
        raise ValueError(f"{name} {describe(distribution)} has invalid parameters")
    if start < 0:
        raise ValueError(f"{name} {describe(distribution)} can be negative, and times cannot")
