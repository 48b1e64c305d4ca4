"""How many failures and subjects a two-arm trial needs."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import ceil

import numpy as np
from scipy.special import expit, ndtri

from survbook.core.arguments import Array, positive, probability
from survbook.core.design import Design, Earliest, Trial, TypeI
from survbook.core.results import Result, tails
from survbook.groups.hazard_ratio import LOPSIDED, TINY


@dataclass(frozen=True, repr=False)
class TrialSize(Result):
    """The result of `trial_size`.

    The trial needs `failures`, and is expected to get them from `subjects`, of whom so many are
    `treated` and so many `controls`. `schoenfeld` is the number of failures by the plain formula.
    `design` is the planned `Trial`, with the arms "treated" and "control", for `simulate`.
    """

    failures: int
    subjects: int
    treated: int
    controls: int
    schoenfeld: float
    design: Trial = field(repr=False)


def trial_size(
    hazard_ratio: float,
    *,
    power: float = 0.8,
    confidence_level: float = 0.95,
    alternative: str = "two-sided",
    allocation: float = 1.0,
    median: float | None = None,
    accrual: float = 0.0,
    follow_up: float | None = None,
    drop_out: float = 0.0,
) -> TrialSize:
    """The failures and subjects with which the default test of a hazard ratio has this power.

    With a share s treated, Schoenfeld (1983) gives (z₁ + z₂)²/(s(1 - s) log²h) failures, where z₁
    is the critical value and z₂ the normal quantile of the power. That is too few for a large
    effect, or if the smaller arm has the lower hazard. So we follow the expected numbers at risk.
    A failure is a treated subject's with chance p, which would be q if the ratio were 1. Averaging
    over the failures, the number needed is

        (z₁ √mean q(1 - q) + z₂ √mean p(1 - p))² / (mean p - mean q)² + z₁²/2,

    or Schoenfeld's if that is more. The last term allows for whole counts, and was chosen by
    simulation. A few more are added if the arms are so unequal, with no censoring, that the test
    will use the full p-value. The power is simulated, in Chapter 11, for exponential lifetimes.
    It can fall two points short if nobody is censored and a much smaller arm has the lower hazard.

    Parameters
    ----------
    hazard_ratio
        The treated hazard over the controls'.
    confidence_level, alternative
        The test rejects at one less this level. It is ``"two-sided"``, or looks for a ratio
        ``"less"`` or ``"greater"`` than 1.
    allocation
        The number treated for each control.
    median
        The controls' median lifetime. It is needed if there is a `follow_up` or any `drop_out`.
    accrual, follow_up
        Subjects arrive evenly during `accrual`, and the trial ends `follow_up` after that. Without
        a `follow_up`, everyone is followed until they fail or drop out.
    drop_out
        The chance that a subject who does not fail is lost within one unit of time.

    Examples
    --------
    >>> trial_size(hazard_ratio=0.5, median=12, accrual=24, follow_up=12, drop_out=0.01)
    TrialSize(failures=68, subjects=124, treated=62, controls=62, schoenfeld=65.3457)
    """
    from scipy import stats

    ratio, allocation = positive(hazard_ratio, "hazard_ratio"), positive(allocation, "allocation")
    tail = tails(confidence_level, alternative)[ratio < 1]
    if ratio == 1 or tail == 0:
        raise ValueError(f"no trial can find a hazard ratio of {ratio:g} by a {alternative!r} test")
    if probability(power, "power") <= tail or tail >= 0.5:
        raise ValueError(f"the test's error, {tail:g}, must be below both the power and one half")
    lost = _censoring(accrual, follow_up, drop_out)
    if median is None and lost is not None:
        raise ValueError("with a follow_up or any drop_out, give the controls' median lifetime")
    scale = (1.0 if median is None else positive(median, "median")) / np.log(2)
    lives = [stats.expon(scale=scale / ratio), stats.expon(scale=scale)]
    shares = np.array([allocation, 1]) / (allocation + 1)
    end = np.inf if follow_up is None else accrual + follow_up
    t, failing = _failure_times([Design(1, life, lost) for life in lives], shares, end)
    log_odds = np.log(allocation) + (1 - ratio) * t / scale
    p, q, weights = expit(log_odds + np.log(ratio)), expit(log_odds), failing / failing.sum()
    z1, z2 = -ndtri(tail), ndtri(power)
    spread = z1 * np.sqrt(weights @ (q * (1 - q))) + z2 * np.sqrt(weights @ (p * (1 - p)))
    plain = float((z1 + z2) ** 2 / (shares.prod() * np.log(ratio) ** 2))
    shift = abs(weights @ (p - q))
    # Such a trial will get the full p-value, which gives away half a failure.
    full_p = lost is None and shares.max() >= LOPSIDED * shares.min()
    failures = ceil(max(plain, (max(spread, 0) / shift) ** 2 + z1**2 / 2) + full_p / shift)
    # A tiny arm would be given the full p-value, which has less power.
    sizes = [max(ceil(round(failures * share / failing.sum(), 6)), TINY + 1) for share in shares]
    arms = [Design(n, life, lost) for n, life in zip(sizes, lives, strict=True)]
    design = Trial({"treated": arms[0], "control": arms[1]})
    return TrialSize(failures, design.n, sizes[0], sizes[1], plain, design)


def _censoring(accrual: float, follow_up: float | None, drop_out: float) -> Earliest | None:
    """The end of the trial, as each subject's own clock shows it, and dropping out."""
    from scipy import stats

    causes = []
    if accrual != 0 and follow_up is None:
        raise ValueError("with an accrual, give the follow_up after it, which may be 0")
    if accrual != 0:
        least = 0 if follow_up == 0 else positive(follow_up, "follow_up")
        causes.append(stats.uniform(least, positive(accrual, "accrual")))
    elif follow_up is not None:
        causes.append(TypeI(positive(follow_up, "follow_up")))
    if drop_out != 0:
        causes.append(stats.expon(scale=-1 / np.log1p(-probability(drop_out, "drop_out"))))
    return Earliest(*causes) if causes else None


def _failure_times(arms: list[Design], shares: Array, end: float) -> tuple[Array, Array]:
    """A fine grid of times, and the chance that a subject is seen to fail near each."""
    # Equal steps in log time suit lifetimes and censoring on any scale.
    last = min(end, max(arm.lifetime.isf(1e-12) for arm in arms))
    edges = np.append(0, np.geomspace(last * 1e-12, last, 20_000))
    t = (edges[1:] + edges[:-1]) / 2
    each = [np.diff(arm.lifetime.cdf(edges)) * arm.uncensored(t) for arm in arms]
    return t, shares @ each
