"""What the exact theories of the curves share: their result, and proportional hazards."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from survbook.core.arguments import Array, Values
from survbook.core.design import Design, ProportionalHazards, TypeII, exponential_rate
from survbook.core.results import Result


@dataclass(frozen=True, repr=False)
class Moments(Result):
    """The exact mean and variance of an estimate of S(t), its bias and its mean squared error."""

    mean: Values
    variance: Values
    bias: Values
    mse: Values


def uncovered(reason: str) -> ValueError:
    """The error for a design that the theory does not cover."""
    return ValueError(f"{reason}; use survbook.simulate for this design")


def hazard_ratio(design: Design) -> float | None:
    """The censoring hazard over the failure hazard, where that is known to be constant.

    Discrete distributions and Type II censoring are refused.
    """
    if not isinstance(design, Design):
        raise ValueError(f"design must be a Design, not {type(design).__name__}")
    if isinstance(design.censoring, TypeII):
        raise uncovered("the exact theory does not cover the shared, random stop of Type II")
    if any(hasattr(part, "pmf") for part in (design.lifetime, *design.causes)):
        raise uncovered("the exact theory needs continuous distributions, not discrete ones")
    ratios = [_ratio(cause, design.lifetime) for cause in design.causes]
    return None if np.isnan(ratios).any() else float(sum(ratios))


def _ratio(cause: Any, lifetime: Any) -> float:
    if isinstance(cause, ProportionalHazards):
        return cause.beta
    if not (_is_weibull(cause) and _is_weibull(lifetime)):
        return np.nan
    # Two Weibull cumulative hazards are proportional everywhere if they are at two times.
    first, second = cause.logsf(lifetime.isf(np.exp([-1.0, -2.0]))).tolist()
    return -first if abs(second - 2 * first) < 1e-12 * -first else np.nan


def _is_weibull(part: Any) -> bool:
    family = getattr(getattr(part, "dist", None), "name", None)
    return bool(exponential_rate(part)) or (family == "weibull_min" and part.support()[0] == 0)


def at_risk_law(n: int, chance: Array) -> Array:
    """P(m of n are at risk) for m = 0, ..., n, on a new last axis."""
    # SciPy's binomial overflows for a chance near the smallest float.
    return stats.binom.pmf(np.arange(n + 1), n, np.where(chance < 1e-250, 0, chance)[..., None])


def expected_product(factors: Array, beta: float) -> Array:
    """The mean product over failures, given that m = 0, ..., n are still at risk.

    ``factors[..., r - 1]`` is what a failure among r at risk contributes. Under proportional
    hazards each observation is a failure with chance 1/(1 + beta), whatever the times are.
    """
    steps = np.insert((factors + beta) / (1 + beta), factors.shape[-1], 1.0, axis=-1)
    return np.cumprod(steps[..., ::-1], axis=-1)[..., ::-1]
