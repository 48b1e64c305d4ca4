"""The exact mean and variance of the Kaplan-Meier estimate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from survbook.core.arguments import Array, Values, as_times, choose
from survbook.core.design import Design
from survbook.core.risk import running_sum
from survbook.curves.product_limit import TAILS
from survbook.exact.forward import corners, crossing, solve_forward
from survbook.exact.moments import Moments, at_risk_law, expected_product, hazard_ratio


@dataclass(frozen=True, repr=False)
class KaplanMeierMoments(Moments):
    """The result of `kaplan_meier_moments`: the fields of `Moments`, and three to judge them by.

    Attributes
    ----------
    past_end
        The chance that t lies past a last time that is censored, where the tail rule decides.
    efron_bound
        Efron's (1967) bound on the bias with the last value carried: F(t) exp(-n P(Z > t)).
    asymptotic_variance
        S(t)²/n times the integral of dH/P(Z > u) up to t, which Greenwood's formula estimates.
        It is infinite where no subject can be followed to t, and 0 where S(t) = 0.
    """

    past_end: Values
    efron_bound: Values
    asymptotic_variance: Values


def kaplan_meier_moments(design: Design, t: Any, tail: str = "carry") -> KaplanMeierMoments:
    """The exact moments of the Kaplan-Meier estimate of S(t), for continuous lifetimes.

    Under proportional hazards the number at risk is binomial, and given that it is m, the mean
    of the estimate's a-th power is the product over r > m of (β + (1 - 1/r)^a)/(1 + β): formulas
    (3.2) and (3.3) of Chen, Hollander and Langberg (1980a). Under other independent censoring,
    the forward equations of Chapter 3 are solved, to an absolute error of about 1e-9. Their cost
    grows as n²: about a second at n = 1,000, and a minute at n = 20,000.

    Parameters
    ----------
    tail
        As in `kaplan_meier`. With ``"undefined"`` the moments are over the samples whose curve
        is defined at `t`, and are NaN if that is fewer than one in a million.

    Examples
    --------
    >>> from scipy import stats
    >>> exact = kaplan_meier_moments(Design(10, stats.expon(), stats.uniform(0, 3)), 2)
    >>> print(f"{exact.mean:.8f} {exact.variance:.8f}")
    0.15526144 0.02367395
    """
    beta, carried, t = hazard_ratio(design), choose(TAILS, tail, "tail"), as_times(t)
    n, shape, t = design.n, t.shape, t.ravel()
    step = 1 - 1 / np.arange(1, n + 1)
    # The first row follows the chance that the curve is above 0.
    factors = np.array([step > 0, step, step**2])
    # Far in a tail, chances underflow to 0 and hazards overflow: both limits are the right ones.
    with np.errstate(all="ignore"):
        truth = design.lifetime.sf(t)
        followed = truth * design.uncensored(t)
        if beta is None:
            joint = solve_forward(design, factors, t)
            integral = _greenwood_integral(design, np.where(followed > 0, t, 0))
            asymptotic = np.where(followed > 0, truth * integral * truth, np.inf)
        else:
            joint = at_risk_law(n, followed)[:, None] * expected_product(factors, beta)
            asymptotic = (truth ** (1 - beta) - truth**2) / (1 + beta)
        past_end, tail_mean = joint[:, :2, 0].T
        mean, square = joint[:, 1:, int(carried != 1) :].sum(axis=-1).T
        if np.isnan(carried):
            mean, square = np.where(past_end < 1 - 1e-6, [mean, square] / (1 - past_end), np.nan)
        mean = np.minimum(mean, 1)
        bias, variance = mean - truth, np.maximum(square - mean**2, 0)
        if beta and not np.isnan(carried):
            # The bias falls geometrically in n, and would soon be lost in that subtraction.
            bias = carried * tail_mean - truth * special.betaincc(beta / (1 + beta), n, followed)
        bias = np.maximum(bias, 0) if carried == 1 else bias
        efron = (1 - truth) * np.exp(-n * followed)
        asymptotic = np.where(truth > 0, asymptotic / n, 0)
    fields = mean, variance, bias, variance + bias**2, past_end, efron, asymptotic
    return KaplanMeierMoments(*(field.reshape(shape)[()] for field in fields))


def _greenwood_integral(design: Design, t: Array) -> Array:
    """The integral of dH/P(Z > u), by Gauss-Legendre in H, cut wherever either law has moved."""
    halves, latest, sf = 2.0 ** -np.arange(1, 50), t.max(initial=0), design.lifetime.sf
    levels = np.concatenate([1 - halves, halves, 2.0 ** -np.arange(50, 1020, 8)])
    times = np.append(corners(design), crossing(design.uncensored, levels, latest)[0])
    totals = -np.log(sf(t))
    cuts = np.union1d(totals, -np.log([1, *levels, *sf(times)]))
    cuts = cuts[cuts <= totals.max(initial=0)]
    nodes, weights = np.polynomial.legendre.leggauss(20)
    half = np.diff(cuts)[:, None] / 2
    alive = np.exp(-cuts[:-1, None] - half * (1 + nodes))
    parts = half * weights / (alive * design.uncensored(crossing(sf, alive, latest)[0]))
    return running_sum(parts.sum(axis=-1))[np.searchsorted(cuts, totals)]
