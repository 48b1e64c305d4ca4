"""Calibrating Cox's regression by redrawing the order in which the subjects fail.

The idea is that of Pierce and Bellio (2015). Keep the places of the failures, withdrawals and
ties, and draw afresh who stands in each. That needs no baseline hazard and no model of the
censoring. Chapter 14 describes the method and measures it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from survbook.core.arguments import Array, Seed, whole
from survbook.core.risk import pick
from survbook.core.roots import root
from survbook.models.newton import Derivatives, dot, maximise
from survbook.models.partial import Maximum, PartialLikelihood, beyond_round_off, shortener, signed
from survbook.models.risk_sets import Places

#: The redrawn samples are made in chunks of about this many numbers.
CHUNK = 200_000
#: How near the supremum the fit to a redrawn sample must come.
ROUGHLY = 2e-4
#: Roots that are this close may be equal, given that.
SAME = 0.02
#: By default there are at least this many orderings; and up to four times as many in the smallest
#: samples, where they cost least and are needed most.
RESAMPLES = 500


@dataclass(frozen=True, eq=False)
class Redrawing:
    """How many orderings to draw for each row of a batch, and from which seed."""

    n_resamples: int
    seeds: Array

    @classmethod
    def of(
        cls, shape: tuple[int, int, int], *, n_resamples: int | None = None, rng: Seed = None
    ) -> Redrawing:
        """For covariates of this `shape`. Without `rng`, a row has the answer that it has alone."""
        rows, columns, n = shape
        if n_resamples is None:
            n_resamples = int(RESAMPLES * np.clip(120 / (n * (columns + 1)), 1, 4))
        seeds = np.zeros(rows, int)
        if rng is not None:
            seeds = np.random.default_rng(rng).integers(2**62, size=rows)
        return cls(whole(n_resamples, "n_resamples", 20), seeds)

    def __getitem__(self, rows: Array) -> Redrawing:
        return replace(self, seeds=self.seeds[rows])

    def measure(
        self,
        likelihood: PartialLikelihood,
        beta: Array,
        statistics: Callable[[PartialLikelihood, Array], tuple[Array, ...]],
    ) -> list[Array]:
        """``statistics(redrawn, their rows)`` under `beta`, as (rows, n_resamples, ...) each."""
        rows, columns, n = likelihood.x.shape
        places, count = likelihood.places, self.n_resamples
        # Those who tie are put in order of their covariates, so the order of the data is lost.
        kind = np.where(places.event, np.arange(n) + places.after, n)
        run = np.minimum.accumulate(kind[:, ::-1], axis=-1)[:, ::-1]
        order = np.lexsort([*likelihood.x.swapaxes(0, 1), places.event, run, places.stratum])
        x = np.take_along_axis(likelihood.x, order[:, None], axis=-1)
        score = pick(likelihood.score(beta), order)
        streams, found = list(map(np.random.default_rng, self.seeds.tolist())), []
        size = CHUNK // (n * columns) + 1
        for start in range(0, rows * count, size):
            source = np.arange(start, min(start + size, rows * count)) // count
            parts = zip(*np.unique(source, return_counts=True), strict=True)
            clocks = np.vstack([streams[row].standard_exponential((m, 2, n)) for row, m in parts])
            who = redrawn_order(score[source], places[source], clocks) + n * source[:, None]
            drawn = x.swapaxes(0, 1).reshape(columns, -1).take(who, axis=1).swapaxes(0, 1)
            redrawn = PartialLikelihood(drawn, places[source], np.zeros((len(source), 1)))
            found.append(statistics(redrawn, source))
        joined = map(np.concatenate, zip(*found, strict=True))
        return [values.reshape(rows, count, *values.shape[1:]) for values in joined]


def redrawn_order(score: Array, places: Places, clocks: Array) -> Array:
    """Who stands in each place, given two standard exponential `clocks` for each subject.

    Going forward in time, a failure takes one of those left in its stratum with chances in
    proportion to exp(score), and a withdrawal takes one with equal chances. So the subjects wait in
    two queues, and each place takes the first in its queue who is still free.
    """
    rows, n = score.shape
    keys = np.log(clocks)
    keys[:, 1] -= score
    keys -= (places.stratum * (1 + np.ptp(keys, axis=(1, 2)))[:, None])[:, None]
    first = n * np.arange(rows)
    queues = (keys.argsort(axis=-1) + first[:, None, None]).ravel()
    heads, free = n * np.arange(2 * rows), np.ones(rows * n, bool)
    who = np.empty((n, rows), int)
    for place in reversed(range(n)):
        waiting = queue = 2 * np.arange(rows) + places.event[:, place]
        while len(waiting := waiting[~free[queues[heads[waiting]]]]):
            heads[waiting] += 1
        who[place] = queues[heads[queue]]
        free[who[place]] = False
        heads[queue] += 1
    return who.T - first[:, None]


def calibrated(
    maximum: Maximum, columns: list[int], values: Array, redrawing: Redrawing
) -> tuple[Array, Array]:
    """The statistic and p-value for the coefficients of `columns` being `values`.

    For one coefficient the statistic is the signed root, less its mean over the redrawn orderings
    and divided by their standard deviation, with a guard for a law that is not normal. For several
    it is the likelihood ratio, scaled to have the mean of the chi-squared law.
    """
    observed, _ = maximum.signed_root(columns, values)
    beta = _tempered(maximum.likelihood, columns, values)

    def statistics(redrawn: PartialLikelihood, rows: Array) -> tuple[Array, ...]:
        held, point = redrawn.profile(columns, values[rows], beta[rows], ROUGHLY)
        top, point = redrawn.climb(point, ROUGHLY)
        # Without its ties, the partial likelihood is the very chance of the redrawn ordering.
        none = np.zeros_like(redrawn.places.after)
        untied = replace(redrawn, places=replace(redrawn.places, before=none, after=none))
        r = signed(top - held, point[:, columns] - values[rows])
        return r, *untied.derivatives(beta[rows])[1:]

    r, *derivatives = redrawing.measure(maximum.likelihood, beta, statistics)
    weights = _balanced(columns, *derivatives)
    if len(columns) > 1:
        statistic = len(columns) * observed**2 / np.maximum(dot(weights, r**2), ROUGHLY)
        return statistic, chdtrc(len(columns), statistic)
    estimate = maximum.estimate[:, columns[0]]
    pivot = _pivot(observed, r, weights, np.isinf(estimate))
    # Data whose estimate is infinite hold nothing against any value on that side.
    pivot = np.where(np.isfinite(estimate) | (np.sign(estimate) == np.sign(pivot)), pivot, 0)
    return pivot, 2 * ndtr(-np.abs(pivot))


def _tempered(likelihood: PartialLikelihood, columns: list[int], values: Array) -> Array:
    """The coefficients from which to redraw: the `values`, and a cautious fit of the others.

    With few failures the plain fit is far too large, or infinite, and the orderings drawn from it
    are too much alike. So it is shrunk by a prior that is worth one failure.
    """
    rows, size, _ = likelihood.x.shape
    beta, free = np.zeros((rows, size)), np.delete(np.arange(size), columns)
    prior = likelihood.derivatives(beta)[2] / likelihood.places.event.sum(axis=-1)[:, None, None]
    beta[:, columns] = values

    def posterior(point: Array, beta: Array, own: PartialLikelihood, prior: Array) -> Derivatives:
        beta = beta.copy()
        beta[:, free] = point
        value, gradient, information, _ = own.derivatives(beta)
        pull = dot(prior, beta[:, None])
        curvature = (information + prior)[:, free][..., free]
        return value - dot(pull, beta) / 2, (gradient - pull)[:, free], curvature

    if len(free):
        _, beta[:, free], _ = maximise(
            posterior, beta[:, free], beta, likelihood, prior, shorten=shortener(), tolerance=1e-6
        )
    return beta


def _pivot(observed: Array, r: Array, weights: Array, infinite: Array) -> Array:
    """The standard normal value that the `observed` root amounts to, among the redrawn ones."""
    mean = dot(weights, r)
    spread = np.sqrt(dot(weights, (r - mean[:, None]) ** 2) / (1 - dot(weights, weights)))
    spread = np.maximum(spread, SAME)
    pivot = (observed - mean) / spread
    normal = ndtr(-np.abs(pivot))
    # The share of redrawn roots that are as extreme is too noisy for general use. But it takes
    # over, if it is the larger tail, as any sign of a law far from normal goes from 0 to 1.
    beyond = (r - observed[:, None]) * np.sign(pivot)[:, None]
    share, skewness = (
        dot(weights, beyond > -SAME),
        dot(weights, (r - mean[:, None]) ** 3) / spread**3,
    )
    error = np.sqrt(6 / min(r.shape[-1], RESAMPLES))
    signs = [
        np.abs(skewness) / (1.5 * error) - 1,  # Skewed, as with a rare exposure.
        (spread - 1.25) / 0.25,  # Wide, as with hardly more failures than covariates.
        dot(weights, np.abs(beyond) < SAME) / 0.01 - 1,  # Lumpy, as with pairs.
        infinite,  # The data are as extreme as can be, and so are many orderings.
    ]
    trust = np.clip(np.max(signs, axis=0), 0, 1)
    raised = trust * np.maximum(np.minimum(share, 0.5) - normal, 0)
    return np.where(raised > 0, -np.sign(pivot) * ndtri(normal + raised), pivot)


def _balanced(columns: list[int], gradient: Array, information: Array, size: Array) -> Array:
    """Weights for the redrawn orderings that take out most of their Monte Carlo error.

    The score for `columns` is known to have the mean 0, and its square the mean of the information.
    The signed root follows the score closely, so these serve as control variates.
    """
    inverse = np.linalg.inv(beyond_round_off(information.mean(axis=1), 1 + size.mean(axis=1)))
    towards = inverse[:, :, columns]
    metric = towards @ np.linalg.inv(towards[:, columns]) @ towards.swapaxes(1, 2)
    square = dot(gradient @ metric, gradient) - np.einsum("rjk,rbjk->rb", metric, information)
    controls = np.concatenate([gradient @ towards, square[..., None]], axis=-1)
    fitted = controls @ (np.linalg.pinv(controls, 1e-8).sum(axis=-1, keepdims=True))
    weights = np.maximum(1 - (fitted - fitted.mean(axis=1, keepdims=True))[..., 0], 0)
    return weights / weights.sum(axis=-1, keepdims=True)


def calibrated_limit(
    maximum: Maximum, column: int, target: Array, start: Array, redrawing: Redrawing
) -> Array:
    """Where the calibrated root is `target`, near the `start` at which the plain root is."""
    _, point = maximum.signed_root([column], start[:, None])
    # One unit of the search moves the plain root by about 1. At the estimate, that is the error.
    unit, slope = maximum.error()[:, column], maximum.likelihood.derivatives(point)[1][:, column]
    np.divide(np.abs(target), np.abs(slope), out=unit, where=np.abs(target) > 1e-3)

    def excess(values: Array, rows: Array) -> Array:
        return (
            target[rows] - calibrated(maximum[rows], [column], values[:, None], redrawing[rows])[0]
        )

    # The pivot moves in small jumps, so `root` is given it shrunk, and does not insist on 0. With
    # heavy ties it may never reach the target, although the plain root does.
    found = root(
        lambda u, rows: 1e-3 * excess(start[rows] + unit[rows] * np.sinh(u), rows),
        np.zeros(len(start)),
        slope=1e-3,
        stride=1.5,
        reach=(-6, 6),
        tolerance=redrawing.n_resamples**-0.5,
        unsolved=np.full(len(start), np.nan),
    )
    limit = start + unit * np.sinh(found)
    # A limit that is all but 0 goes on the side of 0 that the test says.
    if len(rows := np.flatnonzero(np.abs(limit) < unit / 5)):
        limit[rows] = np.copysign(limit[rows], -excess(np.zeros(len(rows)), rows))
    return limit
