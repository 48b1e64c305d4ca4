"""Pointwise confidence limits for a Kaplan-Meier curve, computed at given ranks.

Each limit errs with chance `tail`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from survbook.core.arguments import Array, Seed, whole
from survbook.core.results import Interval
from survbook.core.risk import pick
from survbook.core.sample import as_sample
from survbook.curves.beta_product import BetaVariable, variables_at_rank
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


def _wald(scale: str, curve: ProductLimit, rank: Array, tail: float, **_: object) -> Interval:
    from scipy.special import ndtri

    s, limit = pick(curve.steps, rank), TRANSFORMS[scale]
    margin = -ndtri(tail) * np.sqrt(pick(curve.greenwood, rank))
    with np.errstate(all="ignore"):
        return _within_unit(s, limit(s, -margin), limit(s, margin))


def _resample(rng: np.random.Generator, size: int, shape: tuple[int, ...]) -> Array:
    """How often each ordered observation is drawn, so that nothing need be sorted again."""
    n = shape[-1]
    if len(shape) == 1:
        return rng.multinomial(n, np.full(n, 1 / n), size=size)
    # The same law, several times as fast for the many resamples of a batch.
    drawn = rng.integers(n, size=(size * shape[0], n))
    drawn += n * np.arange(len(drawn))[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(size, *shape)


def _bootstrap(
    curve: ProductLimit, rank: Array, tail: float, *, n_resamples: int, rng: Seed, **_: object
) -> Interval:
    """Bootstrap-t. A resample with no standard error (S = 0 or 1) has an infinite pivot."""
    n_resamples = whole(n_resamples, "n_resamples")
    generator, ordered = (
        np.random.default_rng(rng),
        as_sample(curve.sample, "the bootstrap").ordered,
    )
    s = pick(curve.steps, rank)
    # Where each rank lies among the steps of a whole batch, which is the same for every resample.
    places = pick(np.arange(curve.steps.size).reshape(curve.steps.shape), rank).ravel()
    pivots = np.empty((s.size, n_resamples))
    chunk = max(1, 200_000 // ordered.time.size)
    for start in range(0, n_resamples, chunk):
        size = min(chunk, n_resamples - start)
        counts = _resample(generator, size, ordered.time.shape)
        at_risk = np.maximum(ordered.n + counts - counts.cumsum(axis=-1), 1).astype(float)
        failures = (counts * ordered.event).astype(float)
        again, variance = (
            steps(failures, at_risk).reshape(size, -1).take(places, axis=1)
            for steps in (survival_steps, greenwood_steps)
        )
        variance[again == 0] = 0
        with np.errstate(divide="ignore", invalid="ignore"):
            pivots[:, start : start + size] = ((again - s.ravel()) / (again * np.sqrt(variance))).T
    pivots.sort(axis=-1)
    pivots = pivots.T.reshape(n_resamples, *s.shape)
    lower, upper = (max(int(np.ceil(q * n_resamples - 1e-9)) - 1, 0) for q in (tail, 1 - tail))
    with np.errstate(invalid="ignore"):
        error = s * np.sqrt(pick(curve.greenwood, rank))
        return _within_unit(s, s - pivots[upper] * error, s - pivots[lower] * error)


def _beta_product(
    curve: ProductLimit, rank: Array, tail: float, *, near: Array | None = None, **_: object
) -> Interval:
    """Fay, Brittain and Proschan (2013), by the method of moments.

    Given the heights `near`, a limit is only sure to lie on the right side of each of them.
    """
    variables, limits = variables_at_rank(curve.sample.ordered, rank), []
    for (mean, variance), q in zip(variables, (tail, 1 - tail), strict=True):
        if near is not None:
            # By Cantelli's inequality a limit lies between these two, and so does the mean. The
            # mean can stand in for it unless one of the heights lies between them too.
            odds, spread = np.sqrt(q / (1 - q)), np.sqrt(variance)
            least, most = mean - spread / odds, mean + spread * odds
            variance *= np.any([(least <= h) & (h <= most) for h in near.flat], axis=0)
        limits.append(BetaVariable(mean, variance).quantile(q))
    return Interval(*limits)


METHODS: dict[str, Callable[..., Interval]] = {
    **{scale: partial(_wald, scale) for scale in TRANSFORMS},
    "bootstrap": _bootstrap,
    "beta-product": _beta_product,
}
