"""Whether so many times tie that a hazard ratio is distorted."""

from __future__ import annotations

import numpy as np

from survbook.core.arguments import Array
from survbook.core.roots import root
from survbook.core.warnings import TiesWarning, warn
from survbook.groups.conditional import Conditional
from survbook.groups.cox import Cox, _odds
from survbook.groups.tables import Tables


def warn_of_ties(fit: Conditional | Cox, tables: Tables, method: str) -> None:
    """Warn if ties have moved one sample's estimate by half a standard error."""
    cox = fit if isinstance(fit, Cox) else Cox.of(tables)
    found, efron, error = fit.estimate[0], cox.estimate[0], cox.standard_error[0]
    if not np.isfinite(efron):
        return
    harms = []
    if odds := abs(found - efron) > error / 2:
        harms.append(
            f"the estimate, {np.exp(found):.3g}, is a ratio of the odds of failing, and overstates "
            "a hazard ratio"
        )
    # In simulations Efron's estimate is then off by about half a standard error.
    if (odds or fit is cox) and abs(_tie_bias(tables, efron)) * error > 0.35:
        harms.append(
            f'Efron\'s estimate (method="wald"), {np.exp(efron):.3g}, is too near 1, and its '
            "interval can cover too seldom. Without late entry, cox(sample, "
            '"group", method="calibrated") has an interval that holds. So has survival_difference'
        )
    elif odds:
        harms.append(f'Efron\'s (method="wald") is {np.exp(efron):.3g}')
    if harms:
        keep = f'. Pass method="{method}" to keep this result' if odds else ""
        facts = {"method": method, "estimate": float(np.exp(found)), "efron": float(np.exp(efron))}
        message = f"so many times tie that {'. '.join(harms)}. The p-value stands{keep}"
        warn(TiesWarning(message, **facts))


def _tie_bias(tables: Tables, log_ratio: float) -> float:
    """For one sample, the score of Efron's rule at its ties, less that of rounded times.

    Over one step of rounding, proportional hazards take the shares 1 - exp(-hH) and 1 - exp(-H) of
    the two groups, and H follows from the number that fail.
    """
    # A tie of under 1% of those at risk adds next to nothing.
    tied = tables.failing.sum(axis=0) > np.maximum(tables.at_risk.sum(axis=0) / 100, 1)
    tables = Tables(tables.at_risk[:, tied], tables.failing[:, tied], tied.sum(keepdims=True))
    # If all fail, H is infinite: stop just short.
    ratio, d = np.exp([[log_ratio], [0.0]]), tables.failing.sum(axis=0) * (1 - 1e-8)

    def excess(log_hazard: Array, rows: Array) -> tuple[Array, Array]:
        hazard, at_risk = ratio * np.exp(log_hazard), tables.at_risk[:, rows]
        slope = (at_risk * hazard * np.exp(-hazard)).sum(axis=0)
        return (at_risk * -np.expm1(-hazard)).sum(axis=0) - d[rows], slope

    hazard = ratio * np.exp(root(excess, np.log(d / (ratio * tables.at_risk).sum(axis=0))))
    share, first = -np.expm1(-hazard), tables.failing[0]
    # A failure adds this much to its group's score for log H. Fitting H mixes the two factors.
    factor = hazard / share
    information = tables.at_risk * hazard * np.exp(-hazard) * factor
    weight = (factor * information[::-1]).sum(axis=0) / information.sum(axis=0)
    efron = first.sum() - np.sum(ratio[0] / (ratio[0] + _odds(tables)))
    return efron - weight @ (first - tables.at_risk[0] * share[0])
