"""Calibrating Cox's regression by redrawing the order in which the subjects fail.

The idea is that of Pierce and Bellio (2015). Keep the places of the failures, withdrawals and
ties, and draw afresh who stands in each. That needs no baseline hazard and no model of the
censoring. The tail of the signed root is counted among these orderings, since its law can be skewed
or lumpy in ways that its mean and spread do not show. Chapter 14 measures the method.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, expit, ndtr, ndtri

from survbook.core.arguments import Array, Seed, whole
from survbook.core.risk import pad, pick
from survbook.core.roots import root
from survbook.models.newton import Derivatives, dot, maximise
from survbook.models.partial import Maximum, PartialLikelihood, beyond_round_off, shortener, signed
from survbook.models.risk_sets import Places

#: The redrawn samples are made in chunks of about this many numbers.
CHUNK = 200_000
#: How near the supremum the fit to a redrawn sample must come.
ROUGHLY = 2e-4
#: Roots whose squares are this close may be equal, given that.
SAME = 0.004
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
        sources: list[Array],
        statistics: Callable[[PartialLikelihood, Array], tuple[Array, ...]],
    ) -> list[Array]:
        """``statistics(redrawn, their rows)``, as (rows, n_resamples, ...) each.

        The `sources` are coefficients for each row, and the orderings are drawn from each in turn.
        """
        rows, columns, n = likelihood.x.shape
        places, count = likelihood.places, self.n_resamples
        # Those who tie are put in order of their covariates, so the order of the data is lost.
        kind = np.where(places.event, np.arange(n) + places.after, n)
        run = np.minimum.accumulate(kind[:, ::-1], axis=-1)[:, ::-1]
        order = np.lexsort([*likelihood.x.swapaxes(0, 1), places.event, run, places.stratum])
        # Those who leave before any failure in their stratum play no part, and are not redrawn.
        early = pick(pad(places.stratum.astype(int), after=-1), run) != places.stratum
        x = [pick(column, order) for column in likelihood.x.swapaxes(0, 1)]
        scores = np.array([pick(likelihood.score(beta), order) for beta in sources])
        streams, found = list(map(np.random.default_rng, self.seeds.tolist())), []
        size = CHUNK // (n * columns) + 1
        for start in range(0, rows * count, size):
            source, number = np.divmod(np.arange(start, min(start + size, rows * count)), count)
            parts = zip(*np.unique(source, return_counts=True), strict=True)
            clocks = np.vstack([streams[row].standard_exponential((m, 2, n)) for row, m in parts])
            clocks[:, 0][early[source]] *= 1e-30
            own = places[source]
            who = redrawn_order(scores[number % len(sources), source], own, clocks)
            found.append(statistics(PartialLikelihood.of([c[source] for c in x], who, own), source))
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

    For one coefficient, a tail is the chance of an ordering whose signed root is as extreme as that
    of the data, and the statistic is the normal value that has this tail. For several, the
    statistic is the likelihood ratio, scaled to have the mean of the chi-squared law.
    """
    likelihood, (observed, _) = maximum.likelihood, maximum.signed_root(columns, values)
    null, favoured = _sources(likelihood, columns, values, redrawing)
    # Few orderings from the null reach its tail, so every other one is drawn from nearer the data.
    sources = [null, favoured] if len(columns) == 1 else [null]

    def statistics(redrawn: PartialLikelihood, rows: Array) -> tuple[Array, ...]:
        held, point = redrawn.profile(columns, values[rows], null[rows], ROUGHLY)
        top, point = redrawn.climb(point, ROUGHLY)
        untied = _untied(redrawn)
        log_chance, *derivatives = untied.derivatives(null[rows])
        # The ordering's chance under the null, over its chance of being drawn from the sources.
        importance = 2 * expit(np.maximum(log_chance - untied.height(sources[-1][rows]), -600))
        return signed(top - held, point[:, columns] - values[rows]), importance, *derivatives

    r, importance, *derivatives = redrawing.measure(likelihood, sources, statistics)
    weights = _balanced(columns, importance, *derivatives)
    if len(columns) > 1:
        statistic = len(columns) * observed**2 / np.maximum(dot(weights, r**2), ROUGHLY)
        return statistic, chdtrc(len(columns), statistic)
    # An ordering that equals the data counts in both tails. If none reaches a tail, that is put at
    # the weight of the rarest.
    beyond = r * np.abs(r) - (observed * np.abs(observed))[:, None]
    least = importance.min(axis=-1) / r.shape[-1]
    above, below = (np.clip(dot(weights, side * beyond > -SAME), least, 0.5) for side in (1, -1))
    pivot = ndtri(below) - ndtri(above)
    # Data whose estimate is infinite hold nothing against any value on that side.
    estimate = maximum.estimate[:, columns[0]]
    pivot = np.where(np.isfinite(estimate) | (np.sign(estimate) == np.sign(pivot)), pivot, 0)
    return pivot, 2 * ndtr(-np.abs(pivot))


def _untied(likelihood: PartialLikelihood) -> PartialLikelihood:
    """Without its ties, the partial likelihood is the very chance of a redrawn ordering."""
    none = np.zeros_like(likelihood.places.after)
    return replace(likelihood, places=replace(likelihood.places, before=none, after=none))


def _sources(
    likelihood: PartialLikelihood, columns: list[int], values: Array, redrawing: Redrawing
) -> tuple[Array, Array]:
    """The coefficients to redraw from: a cautious fit with the `values` held, and one without.

    With few failures the plain fit is far too large, or infinite, and the orderings drawn from it
    are too much alike. So it is shrunk by a prior that is worth one failure. With ties it is too
    small instead, so the bias that Efron's rule gives to the gradient is measured and taken off.
    """
    rows, size, _ = likelihood.x.shape
    centre, bias = np.zeros((2, rows, size))
    prior = likelihood.derivatives(centre)[2] / likelihood.places.event.sum(axis=-1)[:, None, None]

    def fit(start: Array, free: Array) -> Array:
        def posterior(point: Array, rows: Array) -> Derivatives:
            beta = start[rows]
            beta[:, free] = point
            value, gradient, information, _ = likelihood.derivatives(beta, rows=rows)
            away = beta - centre[rows]
            pull = dot(prior[rows], away[:, None])
            value -= dot(pull, away) / 2 + dot(bias[rows], beta)
            curvature = (information + prior[rows])[:, free][..., free]
            return value, (gradient - pull - bias[rows])[:, free], curvature

        found = start.copy()
        if len(free):
            _, found[:, free], _ = maximise(
                posterior, start[:, free], np.arange(rows), shorten=shortener(), tolerance=1e-6
            )
        return found

    def efron_error(redrawn: PartialLikelihood, rows: Array) -> tuple[Array]:
        return (redrawn.gradient(null[rows]) - _untied(redrawn).gradient(null[rows]),)

    null, others = np.zeros((rows, size)), np.delete(np.arange(size), columns)
    null[:, columns] = values
    null = fit(null, others)
    few = replace(redrawing, n_resamples=max(redrawing.n_resamples // 10, 10))
    # The bias grows as the other coefficients are corrected, so with those it is measured twice.
    for _ in range(min(len(others) + 1, 2) if likelihood.places.after.any() else 0):
        bias = few.measure(likelihood, [null], efron_error)[0].mean(axis=1)
        null = fit(null, others)
    centre[:, columns] = values
    return null, fit(null, np.arange(size))


def _balanced(
    columns: list[int], importance: Array, gradient: Array, information: Array, size: Array
) -> Array:
    """Weights for the orderings, near their `importance`, with less Monte Carlo error.

    The score for `columns` is known to have the mean 0, and its square the mean of the information.
    The importance has the mean 1. These three serve as control variates.
    """
    inverse = np.linalg.inv(beyond_round_off(information.mean(axis=1), 1 + size.mean(axis=1)))
    towards = inverse[:, :, columns]
    metric = towards @ np.linalg.inv(towards[:, columns]) @ towards.swapaxes(1, 2)
    square = dot(gradient @ metric, gradient) - np.einsum("rjk,rbjk->rb", metric, information)
    each = importance[..., None]
    controls = np.concatenate([each * (gradient @ towards), each * square[..., None], each - 1], -1)
    fitted = controls @ (np.linalg.pinv(controls, 1e-8).sum(axis=-1, keepdims=True))
    weights = importance * np.maximum(1 - (fitted - fitted.mean(axis=1, keepdims=True))[..., 0], 0)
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
