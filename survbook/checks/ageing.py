"""The test of exponential lifetimes against a monotone mean residual life."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr

from survbook.checks.resampling import Lifetimes, bootstrap_pvalues
from survbook.checks.rounding import checked_resolution, rounded_exponential, warn_if_coarser
from survbook.core.arguments import Array, Seed, Values, choose, whole
from survbook.core.results import HypothesisTest
from survbook.core.risk import TIE
from survbook.core.sample import Sample, as_sample
from survbook.core.warnings import DirectionWarning, HeavyCensoringWarning, warn
from survbook.curves.product_limit import survival_steps

#: The exact distribution takes n² steps: about a second at this size.
LARGEST_EXACT = 10_000

#: Rounding to a unit h shifts V by a multiple of √n (h/mean)² standard errors. In simulations, a
#: 5% test that ignored it could reject more than 8% of the time from about this value on.
HARMLESS_ROUNDING = 0.15

#: B(s), the integral of u a(u)² from 0 to s, from the highest power down.
_B = (1 / 72, 0, -1 / 18, 1 / 45, 1 / 16, -1 / 18, 1 / 72, 0, 0)

#: The p-value, from those of the upper and the lower tail.
ALTERNATIVES: dict[str, Callable[[Values, Values], Values]] = {
    "decreasing": lambda upper, lower: upper,
    "increasing": lambda upper, lower: lower,
    "two-sided": lambda upper, lower: np.minimum(2 * np.minimum(upper, lower), 1),
}


@dataclass(frozen=True, repr=False)
class MRLTest(HypothesisTest):
    """The result of `mrl_test`.

    `mean` is the area under the Kaplan-Meier curve up to the last time. `variance` estimates the
    null variance of √n V, and `z` is √n V over its root. Both are as the paper prints them,
    unless the method is ``"plug-in"``; the exact and bootstrap p-values make no use of them.
    `pvalues` holds the p-value of each alternative, all from the same resamples.

    `trend` checks the direction. It is the standardised total time on test statistic: close to
    standard normal for exponential lifetimes, and positive if the hazard rises. Times that were
    rounded up also raise it, and it is NaN if no failure comes before the last time.
    """

    alternative: str
    mean: Values
    variance: Values
    z: Values
    trend: Values
    pvalues: dict[str, Values] = field(repr=False)

    def _summary(self) -> dict[str, Any]:
        unused = () if self.method in SIGNS else ("variance", "z")
        return {name: value for name, value in super()._summary().items() if name not in unused}


def score(s: Array) -> Array:
    """a(s) = -1/6 + s/2 - s³/3, factored so that it is exactly 0 at s = 1."""
    return (1 - s) * (s * (s + 1) - 0.5) / 3


def fitted_exponential(sample: Sample, resolution: float | None = None) -> Lifetimes:
    """Draws from the exponential distribution that has the greatest likelihood."""
    if resolution is not None:
        return rounded_exponential(sample, resolution)
    mean = sample.exposure / np.where(sample.failures > 0, sample.failures, np.nan)
    return lambda generator, shape: generator.standard_exponential(shape) * mean[..., None]


def _statistic(sample: Sample, stop: Array | None = None) -> tuple[Array, Array]:
    """V and the estimated mean; NaN for a sample with no failure, or no time above 0.

    `stop` holds, for each sample, the number of ordered times after which its curve is cut off.
    """
    ordered = sample.ordered
    before = survival_steps(ordered.event, ordered.remaining)[..., :-1]
    areas = before * ordered.gaps
    if stop is not None:
        areas = areas * (np.arange(sample.n) < stop[:, None])
    mean = areas.sum(axis=-1)
    mean = np.where(ordered.event.any(axis=-1) & (mean > 0), mean, np.nan)
    return (areas * score(before)).sum(axis=-1) / mean, mean


def _variance(sample: Sample, mean: Array, sign: int) -> Array:
    """Equation (13) of the paper, with its last term added or subtracted."""
    b = np.polyval(_B, np.exp(-sample.ordered.time / mean[..., None]))
    r = sample.ordered.remaining
    weights = sample.n * np.append(1 / (r[:-1] * r[1:]), sign)
    return 1 / 720 + (b * weights).sum(axis=-1)


def _trend(sample: Sample) -> Array:
    """A constant hazard spreads failures uniformly over the total time on test: how late are they?

    A failure at the last time is left out, as it has no choice but to come at the end.
    """
    ordered = sample.ordered
    clock = np.cumsum(ordered.remaining * ordered.gaps, axis=-1)
    counted = ordered.event & (ordered.time < ordered.time[..., -1:])
    with np.errstate(invalid="ignore"):
        lateness = (counted * (clock / clock[..., -1:] - 0.5)).sum(axis=-1)
        return lateness / np.sqrt(counted.sum(axis=-1) / 12)


def _warn_if_reversed(result: MRLTest) -> None:
    decreasing = result.pvalues["decreasing"] < result.pvalues["increasing"]
    if result.pvalue <= 0.1 and (result.trend < 0 if decreasing else result.trend > 0):
        message = (
            f"V says that mean residual life {'falls' if decreasing else 'rises'}, but the "
            f"hazard's trend (z = {result.trend:.2f}) says the opposite. Censoring can reverse "
            "V: read the p-value as evidence against exponential lifetimes, not for a direction"
        )
        warn(DirectionWarning(message, decreasing=bool(decreasing), trend=float(result.trend)))


def _chance_above(knots: Array, v: Array) -> Array:
    """P(W >= v), for W the mean of distinct `knots` under flat Dirichlet weights.

    De Boor's recursion, on ever longer runs of the sorted knots. Each step is a weighted average
    of probabilities, so nothing cancels and a far tail keeps its relative precision.
    """
    knots = np.sort(knots)
    excess = knots - v[..., None]
    chance = (excess >= 0).astype(float)
    for k in range(1, len(knots)):
        weight = np.clip(excess[..., k:] / (knots[k:] - knots[:-k]), 0, 1)
        chance = chance[..., :-1] + weight * np.diff(chance)
    return chance[..., 0]


def _exact(sample: Sample, v: Array, **_: Any) -> tuple[Array, Array]:
    knots = score(sample.ordered.remaining / sample.n)
    return _chance_above(knots, v), _chance_above(-knots, -v)


def _bootstrap(
    sample: Sample, v: Array, *, n_resamples: int, rng: Seed, resolution: float | None, **_: Any
) -> Any:
    # One failure at the last time, with all the censorings, marks a Type II study. Its resamples
    # stop at the same failure: stopping them at the same time can double the size of the test.
    last = sample.time >= sample.time.max(axis=-1, keepdims=True) * (1 - TIE)
    stopped = (sample.event | last).all(axis=-1) & ((sample.event & last).sum(axis=-1) == 1)
    stop = np.where(stopped, sample.failures, sample.n)

    def statistic(resamples: Sample) -> Array:
        count = len(resamples.time) // len(stop)
        return _statistic(resamples, np.tile(stop, count) if stopped.any() else None)[0]

    source = Sample(sample.time, sample.event | stopped[:, None])
    lifetimes = fitted_exponential(sample, resolution)
    return bootstrap_pvalues(source, v, lifetimes, statistic, n_resamples, rng)


def _normal(sample: Sample, v: Array, *, z: Array, **_: Any) -> tuple[Array, Array]:
    if (share := 1 - sample.failures.min() / sample.n) > 0.5:
        message = (
            f"{share:.0%} of a sample is censored, and the normal approximation needs less than "
            'half. It can reject far too often: use method="auto"'
        )
        warn(HeavyCensoringWarning(message, share=float(share)))
    return ndtr(-z), ndtr(z)


#: The sign of the last term of the variance, for the methods that use it.
SIGNS = {"asymptotic": 1, "plug-in": -1}

#: Each gives the upper and the lower tail probability of V.
METHODS: dict[str, Callable[..., tuple[Array, Array]]] = {
    "asymptotic": _normal,
    "plug-in": _normal,
    "exact": _exact,
    "bootstrap": _bootstrap,
}


def _rows_by_method(sample: Sample, method: str) -> dict[str, Array]:
    """Which samples each method is to test. Where one sample is refused, a batch's is left out."""
    complete = np.atleast_1d(sample.failures == sample.n)
    exact = complete & (sample.n <= LARGEST_EXACT)
    if method == "exact" and sample.n > LARGEST_EXACT:
        raise ValueError(f'the exact test stops at n = {LARGEST_EXACT:,}: use method="bootstrap"')
    if method == "exact" and not (sample.is_batch or complete.all()):
        raise ValueError('the exact test needs a sample without censoring: use method="bootstrap"')
    if method == "auto":
        both = {"exact": exact, "bootstrap": ~exact}
        return {name: rows for name, rows in both.items() if rows.any()}
    return {method: exact if method == "exact" else np.ones_like(exact)}


def mrl_test(
    sample: Sample,
    alternative: str = "decreasing",
    method: str = "auto",
    *,
    n_resamples: int = 1999,
    rng: Seed = None,
    resolution: float | None = None,
) -> MRLTest:
    """Test exponential lifetimes against a mean residual life that falls, or rises, with age.

    The statistic, from Chen, Hollander and Langberg (1980), FSU report M549, is
    V = ∫ S a(S) dt / ∫ S dt, where a(s) = -1/6 + s/2 - s³/3 and S is the Kaplan-Meier curve up to
    the last time. Wear-out makes it large, but so does a short follow-up. Groups are pooled.

    The test has little power in a small or a censored sample, and V tends to 0 as the lifetimes
    become nearly equal. So a large p-value is no evidence that they are exponential. Censoring
    that hides the upper tail can even reverse the direction of V. The bootstrap of one sample
    therefore warns if its p-value is at most 0.1 and the result's `trend` contradicts it.

    Coarse rounding looks like ageing, so give rounded times their `resolution`. Without it, one
    sample warns if its ties show a unit large enough to matter.

    Parameters
    ----------
    alternative
        ``"decreasing"`` (wear-out), ``"increasing"``, or ``"two-sided"``, which doubles the
        smaller of their p-values.
    method
        ``"exact"`` needs an uncensored sample of at most 10,000.
        ``"bootstrap"`` resamples exponential lifetimes under the sample's own estimated
        censoring, or under Type II censoring if the last time holds every censoring and one
        failure. ``"auto"`` is exact where it can be and the bootstrap elsewhere, and the result
        names the one used.
        ``"asymptotic"`` is the normal test as the paper prints it, and ``"plug-in"`` subtracts
        the last term of its variance, as the paper's appendix implies. Under censoring both can
        reject far too often. They warn when more than half of a sample is censored, but a fixed
        stopping time ruins them well before that.
    n_resamples, rng
        For the bootstrap.
    resolution
        The unit to which the times were rounded, such as 1 for whole weeks. The bootstrap is then
        used, with rounded resamples. They keep the sample's number of failures at 0 (or, if there
        are none, at one unit), so the times may have been rounded up, down or to the nearest
        multiple. That costs some power, most of all against early failures. The level is
        simulated, not proved, and is well below the nominal one under heavy censoring.

    Examples
    --------
    >>> from survbook.datasets import ball_bearings, prostate
    >>> result = mrl_test(ball_bearings())
    >>> result.method, round(float(result.statistic), 5), round(float(result.pvalue), 4)
    ('exact', 0.01144, 0.2868)
    >>> result = mrl_test(prostate(), rng=1)
    >>> result.method, bool(result.pvalue > 0.5)
    ('bootstrap', True)
    >>> years = Sample.parse("0, 0, 0, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 5")
    >>> bool(mrl_test(years, resolution=1, rng=1).pvalue > 0.1)
    True
    """
    choose(ALTERNATIVES, alternative, "alternative")
    choose({"auto": None} | METHODS, method)
    n_resamples = whole(n_resamples, "n_resamples")
    if as_sample(sample, "mrl_test").n < 2:
        raise ValueError("the mean residual life test needs at least two subjects")
    if resolution is not None:
        if method not in ("auto", "bootstrap"):
            raise ValueError(f'method={method!r} cannot allow for rounding: use method="bootstrap"')
        method, resolution = "bootstrap", checked_resolution(sample, resolution)
    v, mean = _statistic(sample)
    if not sample.is_batch and np.isnan(v):
        lacking = "a time above 0" if sample.failures else "at least one failure"
        raise ValueError(f"the mean residual life test needs {lacking}")
    variance = _variance(sample, mean, SIGNS.get(method, 1))
    z = v * np.sqrt(sample.n / variance)

    time, event = np.atleast_2d(sample.time, sample.event)
    tails = np.full((2, len(time)), np.nan)
    chosen = _rows_by_method(sample, method)
    how = {"n_resamples": n_resamples, "rng": rng, "resolution": resolution}
    for name, rows in chosen.items():
        if (rows := rows & ~np.isnan(v)).any():
            part = Sample(time[rows], event[rows])
            tails[:, rows] = METHODS[name](part, np.ravel(v)[rows], z=np.ravel(z)[rows], **how)
    pvalues = {name: rule(*tails.reshape(2, *mean.shape)) for name, rule in ALTERNATIVES.items()}
    used, pvalue = " or ".join(chosen), pvalues[alternative]
    result = MRLTest(v, pvalue, used, alternative, mean[()], variance, z, _trend(sample), pvalues)
    if resolution is None and not sample.is_batch:
        harmless = mean * np.sqrt(HARMLESS_ROUNDING / np.sqrt(sample.n))
        warn_if_coarser(sample, harmless, "can make the test reject too often")
    if used == "bootstrap" and not sample.is_batch:
        _warn_if_reversed(result)
    return result
