"""What censoring costs the mean residual life test, in large samples."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from survbook.checks.ageing import score
from survbook.core.arguments import Array
from survbook.core.design import Design, ProportionalHazards, TypeI, TypeII, describe


def mrl_efficiency(censoring: Any) -> float:
    """The efficiency of `mrl_test` under this censoring, against none; lifetimes have mean 1.

    n censored observations are worth this times n complete ones. It is (1/210)/v, where the null
    variance v is the integral of S a(S)²/G over time, with S(t) = exp(-t), G(t) = P(C > t) and
    a(s) = -1/6 + s/2 - s³/3: equation (14) of Chen, Hollander and Langberg (1980), report M549.

    It is 0 where the integral diverges: if follow-up is bounded, or the censoring hazard ends at
    1 or more. That is judged at t = 10⁶, or as far out as the distribution's ``logsf`` is finite.

    Parameters
    ----------
    censoring
        As in `Design`, but not discrete and not `TypeII`.

    Examples
    --------
    >>> round(mrl_efficiency(stats.expon(scale=2)), 3)
    0.248
    >>> mrl_efficiency(stats.uniform(0, 5))
    0.0
    """
    causes = () if isinstance(censoring, TypeII) else Design(1, stats.expon(), censoring).causes
    if isinstance(censoring, TypeII) or any(hasattr(cause, "pmf") for cause in causes):
        raise ValueError("the efficiency needs continuous random censoring: use simulate")
    laws = [
        stats.expon(scale=1 / c.beta) if isinstance(c, ProportionalHazards) else c for c in causes
    ]
    if any(isinstance(law, TypeI) or np.isfinite(law.support()[1]) for law in laws):
        return 0.0

    def log_ratio(t: Array) -> Array:
        return -t - sum(law.logsf(t) for law in laws)

    # Panels of every scale, also cut where a hazard jumps and where a law has its mass.
    marks = [[*getattr(law, "breaks", ()), *law.isf(np.linspace(1, 0.05, 20))] for law in laws]
    edges = np.unique(np.concatenate([[0], 2 ** np.arange(-40, 20.5, 0.5), *marks]))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    with np.errstate(all="ignore"):
        edges = edges[np.logical_and.accumulate(np.isfinite(log_ratio(edges)))]
        before, last = log_ratio(edges[-1] * np.array([0.9, 1]))
        if last >= before - 1e-6:
            return 0.0
        half = np.diff(edges)[:, None] / 2
        t = edges[:-1, None] + half * (1 + nodes)
        variance = (np.exp(log_ratio(t)) * score(np.exp(-t)) ** 2 * half * weights).sum()
        remainder = np.exp(last) / 36 * 0.1 * edges[-1] / (before - last)
    if not remainder <= 1e-6 * variance:
        raise ValueError(
            f"the tail of {describe(censoring)} is too near the point of divergence for the "
            "efficiency to be computed: use simulate"
        )
    return float(1 / (210 * variance))
