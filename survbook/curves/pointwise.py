"""Pointwise confidence limits for a Kaplan-Meier curve, computed at given ranks."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from survbook.core.arguments import Array, Seed, probability, whole
from survbook.core.results import Interval, normal_critical
from survbook.core.risk import Ordered, pad, pick, running_sum
from survbook.curves.product_limit import ProductLimit, greenwood_steps, survival_steps

#: One limit from S and a signed multiple of the standard error of log S, by the delta method.
TRANSFORMS: dict[str, Callable[[Array, Array], Array]] = {
    "plain": lambda s, margin: s * (1 + margin),
    "log": lambda s, margin: s * np.exp(margin),
    "log-log": lambda s, margin: s ** np.exp(margin / np.log(s)),
    "logit": lambda s, margin: s / (s + (1 - s) * np.exp(-margin / (1 - s))),
}


def _within_unit(s: Array, low: Array, high: Array) -> Interval:
    """Clip to [0, 1]. With no usable standard error, give (1, 1) at S = 1 and NaN at S = 0."""
    ends = [np.clip(np.where(s == 1, 1.0, end), 0, 1) for end in (low, high)]
    return Interval(*(np.where(s > 0, end, np.nan) for end in ends))


def _wald(scale: str, curve: ProductLimit, rank: Array, level: float, **_: object) -> Interval:
    s, limit = pick(curve.steps, rank), TRANSFORMS[scale]
    margin = normal_critical(level) * np.sqrt(pick(curve.greenwood, rank))
    with np.errstate(all="ignore"):
        return _within_unit(s, limit(s, -margin), limit(s, margin))


def _bootstrap(
    curve: ProductLimit, rank: Array, level: float, *, n_resamples: int, rng: Seed, **_: object
) -> Interval:
    """Bootstrap-t. A resample with no standard error (S = 0 or 1) has an infinite pivot."""
    tail = (1 - probability(level)) / 2
    n_resamples = whole(n_resamples, "n_resamples")
    generator, ordered = np.random.default_rng(rng), curve.sample.ordered
    s = pick(curve.steps, rank)
    pivots = np.empty((n_resamples, *s.shape))
    chunk = max(1, 200_000 // ordered.time.size)
    for start in range(0, n_resamples, chunk):
        size = min(chunk, n_resamples - start)
        # A resample is a count for each ordered observation, so nothing is sorted again. The
        # samples of a batch share the counts, so that each gets the interval it would get alone.
        counts = generator.multinomial(ordered.n, np.full(ordered.n, 1 / ordered.n), size=size)
        counts = counts.reshape(size, *[1] * curve.sample.is_batch, ordered.n).astype(float)
        at_risk = np.maximum(ordered.n - running_sum(counts)[..., :-1], 1)
        failures, ranks = counts * ordered.event, np.broadcast_to(rank, (size, *s.shape))
        again = pick(survival_steps(failures, at_risk), ranks)
        variance = np.where(again > 0, pick(greenwood_steps(failures, at_risk), ranks), 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            pivots[start : start + size] = (again - s) / (again * np.sqrt(variance))
    pivots.sort(axis=0)
    lower, upper = (max(int(np.ceil(q * n_resamples - 1e-9)) - 1, 0) for q in (tail, 1 - tail))
    with np.errstate(invalid="ignore"):
        error = s * np.sqrt(pick(curve.greenwood, rank))
        return _within_unit(s, s - pivots[upper] * error, s - pivots[lower] * error)


def beta_curves(ordered: Ordered) -> list[tuple[Array, Array]]:
    """For the lower and the upper random curve X, at each rank: log E X and log(E X²/(E X)²).

    A failure with r at risk contributes a Beta(r, 1) factor, whose mean is r/(r + 1) and whose
    second moment is the squared mean times 1 + 1/(r(r + 2)). The lower curve has one more factor,
    as if the next observation were about to fail, and is 0 when no one is left.
    """
    r = ordered.remaining
    log_mean, log_ratio = -np.log1p(1 / r), np.log1p(1 / (r * (r + 2)))
    mean, ratio = running_sum(ordered.event * log_mean), running_sum(ordered.event * log_ratio)
    return [(mean + pad(log_mean, after=-np.inf), ratio + pad(log_ratio, after=0.0)), (mean, ratio)]


def beta_quantile(q: float, mean: Array, variance: Array) -> Array:
    """The `q` quantile of the beta distribution with these moments; the mean if it is constant."""
    from scipy.special import betaincinv

    quantile, varies = np.array(mean), np.asarray(variance > 0)
    # The inverse is slow, and the small samples of a batch repeat the same few moments.
    moments, back = np.unique(quantile[varies] + 1j * variance[varies], return_inverse=True)
    total = moments.real * (1 - moments.real) / moments.imag - 1
    quantile[varies] = betaincinv(total * moments.real, total * (1 - moments.real), q)[back]
    return quantile


def _beta_product(
    curve: ProductLimit, rank: Array, level: float, *, near: Array | None = None, **_: object
) -> Interval:
    """Fay, Brittain and Proschan (2013), by the method of moments.

    Given the heights `near`, a limit is only sure to lie on the right side of each of them.
    """
    tail = (1 - probability(level)) / 2
    curves, limits = beta_curves(curve.sample.ordered), []
    for (log_mean, log_ratio), q in zip(curves, (tail, 1 - tail), strict=True):
        mean = np.exp(pick(log_mean, rank))
        variance = mean**2 * np.expm1(pick(log_ratio, rank))
        if near is not None:
            # By Chebyshev's inequality, the mean can stand in for a limit far from every height.
            variance *= np.any([(mean - h) ** 2 * tail <= variance for h in near.flat], axis=0)
        limits.append(beta_quantile(q, mean, variance))
    return Interval(*limits)


METHODS: dict[str, Callable[..., Interval]] = {
    **{scale: partial(_wald, scale) for scale in TRANSFORMS},
    "bootstrap": _bootstrap,
    "beta-product": _beta_product,
}
