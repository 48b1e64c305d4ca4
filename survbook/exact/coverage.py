"""Exact coverage and length of the intervals for an exponential mean."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from survbook.core.arguments import Array, choose, probability
from survbook.core.design import Design, TypeI, TypeII
from survbook.core.results import Result
from survbook.core.roots import edge
from survbook.exact.rejection import SIMULATE, lifetime_rate
from survbook.models import type_one
from survbook.models.exponential_intervals import INTERVALS, Ends, Plan

Formula = Callable[[Array, Array], Ends]


@dataclass(frozen=True, repr=False)
class IntervalPerformance(Result):
    """How an interval behaves, given at least one failure.

    Attributes
    ----------
    coverage, too_low, too_high
        The chances that it holds the mean, lies wholly below it, and lies wholly above it.
    length, length_sd
        The mean and the standard deviation of its length, in the design's unit of time.
    no_failure
        The chance of the samples that are left out.
    """

    coverage: float
    too_low: float
    too_high: float
    length: float
    length_sd: float
    no_failure: float


def interval_performance(
    design: Design, method: str = "likelihood-ratio", confidence_level: float = 0.95
) -> IntervalPerformance:
    """The exact coverage and length of `exponential_interval`, given at least one failure.

    Lifetimes are exponential, with any mean θ. Under Type II censoring, or none, the total
    time on test V is gamma. Under Type I censoring at τ, the failures and V have the density
    C(n, d) θ^-d τ^(d-1) exp(-V/θ) B_d(V/τ - n + d), with B_d a cardinal B-spline, and this is
    integrated numerically, for designs with up to about 500 failures. The length of
    ``"exact-type1"`` is good to four or five digits, and everything else to about nine.

    Examples
    --------
    >>> from scipy import stats
    >>> result = interval_performance(Design(10, stats.expon(), TypeI(np.log(5))), "wald")
    >>> round(result.coverage, 5), round(result.length, 4)
    (0.90696, 1.5341)
    """
    recipe, rate = choose(INTERVALS, method), lifetime_rate(design)
    n, tail = design.n, (1 - probability(confidence_level)) / 2
    causes = () if isinstance(design.censoring, TypeII) else design.causes
    if not all(isinstance(cause, TypeI) for cause in causes):
        raise ValueError(f"exact coverage needs Type I or Type II censoring, or none{SIMULATE}")
    if recipe.scheme not in (None, "Type I" if causes else "Type II"):
        raise ValueError(f"{method!r} needs {recipe.scheme} censoring, which {design} lacks")
    # From here on the unit of time is the mean.
    end = rate * min((cause.end for cause in causes), default=np.inf)

    def formula(d: Array, exposure: Array) -> Ends:
        return recipe.ends(d, exposure, Plan(n, end, tail))

    if not causes:
        low, high, length, sd = _type2(getattr(design.censoring, "failures", n), formula)
    elif method == "exact-type1":
        low, high, length, sd = _type1_pivot(n, end, formula, tail)
    else:
        low, high, length, sd = _type1(n, end, formula)
    values = max(1 - low - high, 0), low, high, length / rate, sd / rate, np.exp(-n * end)
    return IntervalPerformance(*map(float, values))


def _type2(d: int, formula: Formula) -> tuple[float, ...]:
    """Each end is a multiple of V, which is gamma with shape d."""
    (low,), (high,) = formula(np.array([float(d)]), np.ones(1))
    too_high = special.gammaincc(d, 1 / low) if low > 0 else 0.0
    return special.gammainc(d, 1 / high), too_high, d * (high - low), d**0.5 * (high - low)


def _outcomes(n: int, end: float) -> tuple[Array, Array, Array, int]:
    """d, V and their chance given d >= 1, in order of d and then V; and the largest d."""
    end = min(end, type_one.LONGEST)
    counts, some = np.arange(1, min(n, type_one.MOST_FAILURES) + 1), -np.expm1(-n * end)
    enough = counts[special.bdtrc(counts, n, -np.expm1(-end)) < 1e-14 * some]
    if not enough.size:
        raise ValueError(
            f"exact coverage is limited to {type_one.MOST_FAILURES} failures{SIMULATE}"
        )
    exposure, mass = type_one.quadrature(n, end, most := int(enough[0]))
    kept = mass > 1e-17 * some
    return np.nonzero(kept)[0] + 1.0, end * exposure[kept], mass[kept] / some, most


def _moments(length: Array, mass: Array) -> tuple[float, float]:
    mean = float(mass @ length)
    return mean, float(mass @ (length - mean) ** 2) ** 0.5


def _type1(n: int, end: float, formula: Formula) -> tuple[float, ...]:
    d, exposure, mass, most = _outcomes(n, end)
    low, high = formula(d, exposure)
    unit = min(end, type_one.LONGEST)
    counts = np.arange(1.0, most + 1)

    def chance(missed: Array, misses: Callable[[Array], Array]) -> float:
        # For each d the values of V that miss form one stretch. Start from a node in it, or from
        # the end of the support where it would begin, and bisect outwards for its two edges.
        support = unit * np.array([n - counts + 1e-12, np.full(most, n)])
        inside = np.where(misses(support[0]), support[0], support[1])
        inside[d[missed].astype(int) - 1] = exposure[missed]
        inner, _ = edge(misses, inside, support)
        first, last = type_one.below(n, np.full(2, unit), inner / unit * misses(inside))
        return np.clip((last - first) / -np.expm1(-n * end), 0, 1)

    too_low = chance(high < 1, lambda v: formula(counts, v)[1] < 1)
    too_high = chance(low > 1, lambda v: formula(counts, v)[0] > 1)
    return too_low, too_high, *_moments(high - low, mass)


def _gauss(values: Array, mass: Array) -> Array:
    """At most 16 points, and their masses, that have the same leading moments (Golub-Welsch)."""
    mean, sd = _moments(values, mass / mass.sum())
    polynomials = np.polynomial.hermite_e.hermevander((values - mean) / sd, 15)
    basis = np.linalg.qr(np.sqrt(mass)[:, None] * polynomials)[0]
    points, vectors = np.linalg.eigh(basis.T * values @ basis)
    return np.array([points, mass.sum() * vectors[0] ** 2])


def _type1_pivot(n: int, end: float, formula: Formula, tail: float) -> tuple[float, ...]:
    """The estimate's distribution function is uniform below its atom at infinity, so the misses
    need no integral. The ends are slow to find, so the length uses few points for each d."""
    d, exposure, mass, _ = _outcomes(n, end)
    counts = np.flatnonzero(np.bincount(d.astype(int), mass) > 1e-12)
    rules = [_gauss(exposure[d == count], mass[d == count]) for count in counts]
    d, (exposure, mass) = np.repeat(counts, [rule.shape[1] for rule in rules]), np.hstack(rules)
    kept = mass > 1e-12
    low, high = formula(d[kept], exposure[kept])
    if np.isnan(low).any():
        raise ValueError(f"'exact-type1' is limited to about {type_one.MOST_FAILURES} failures")
    some = -np.expm1(-n * end)
    misses = min(tail / some, 1), max(tail - np.exp(-n * end), 0) / some
    return *misses, *_moments(high - low, mass[kept])
