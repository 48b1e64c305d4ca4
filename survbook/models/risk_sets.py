"""Who is at risk at each failure, and the sums over them that Cox's regression needs.

Subjects stand in *places*: stratum by stratum, the latest time first, and at a tie the censored
before the failures. A risk set is then everyone up to a place, and a sum over it is a running sum.
With late entry each subject has a second place, at its entry, where it leaves the sum again.
Every array has a row for each sample of a batch.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product
from operator import add
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from survbook.core.arguments import Array
from survbook.core.risk import TIE, latest, latest_first, pad, pick
from survbook.core.sample import Sample
from survbook.models.newton import dot

#: A sum found by subtraction is worked out again if it is below this share of its largest term.
CANCELLED = 1e-4
#: A plain running sum of more than this many places is made in pieces, of the second length.
SHORT, PIECE = 64, 16
#: The columns are worked for about this many places at once.
PART = 6000


@dataclass(frozen=True, eq=False)
class Places:
    """The pattern of failures, withdrawals, ties and strata, whoever stands in it."""

    event: Array
    stratum: Array
    #: For a failure, the number of those that tie with it and stand before it, and after it.
    before: Array
    after: Array
    #: With late entry, the other place of the same subject.
    partner: Array | None = None

    @classmethod
    def of(cls, sample: Sample, stratum: Array) -> tuple[Places, Array, Array]:
        """The places of a sample, the subject who stands in each, and the time of each."""
        time, event = np.atleast_2d(sample.time, sample.event)
        stratum = np.broadcast_to(stratum.astype(np.min_scalar_type(stratum.max())), time.shape)
        # An entry before the first time of all changes no risk set.
        if late := sample.entry is not None and sample.entry.max() >= time.min() * (1 - 2 * TIE):
            # One who enters at the time of a failure is not at risk for it.
            time = np.hstack([time, np.atleast_2d(sample.entry) * (1 + 3 * TIE)])
            time[:, sample.n :] = np.minimum(time[:, sample.n :], sample.time * (1 - TIE))
            event, stratum = np.hstack([event, np.zeros_like(event)]), np.tile(stratum, 2)
        order, time = latest_first(time)
        if stratum.any():
            stratum = pick(stratum, order)
            again = stratum.argsort(axis=-1, kind="stable")
            order, time, stratum = (pick(a, again) for a in (order, time, stratum))
        else:
            stratum = np.zeros(time.shape, np.uint8)
        tied = (time[:, :-1] * (1 - TIE) < time[:, 1:]) | (time[:, :-1] == time[:, 1:])
        tied &= stratum[:, :-1] == stratum[:, 1:]
        before, after = np.zeros((2, *time.shape), np.int32)
        if tied.any():
            # Only the places in a tie are touched, since a large sample always has a few.
            inside = pad(tied, before=False) | pad(tied, after=False)
            tie, fails = (~pad(tied, before=False)[inside]).cumsum(), pick(event, order)[inside]
            again = (2 * tie + fails).argsort(kind="stable")
            order[inside], fails = order[inside][again], fails[again]
            time[inside] = time[inside][tie.searchsorted(tie, "right") - 1]
            count, total = fails.cumsum(), np.bincount(tie, fails).astype(int)
            after[inside] = (total.cumsum()[tie] - count) * fails
            before[inside] = (total[tie] - 1 - after[inside]) * fails
        partner = (
            pick(order.argsort(axis=-1), (order + sample.n) % (2 * sample.n)) if late else None
        )
        places = cls(pick(event, order), stratum, before, after, partner)
        return places, order % sample.n if late else order, time

    def __getitem__(self, rows: Any) -> Places:
        partner = None if self.partner is None else self.partner[rows]
        return Places(
            self.event[rows], self.stratum[rows], self.before[rows], self.after[rows], partner
        )

    @property
    def joins(self) -> Array:
        """True where a subject joins the running sum, and False where a late entrant leaves it."""
        if self.partner is None:
            return np.ones_like(self.event)
        return self.partner > np.arange(self.event.shape[-1])

    def null(self) -> Array:
        """The log-likelihood if all subjects are alike: minus the logs of the numbers at risk."""
        count = np.arange(1.0, self.event.shape[-1] + 1)
        if self.partner is not None:  # All who join a stratum leave it again.
            count = np.maximum(np.where(self.joins, 1.0, -1.0).cumsum(axis=-1), 1)
        elif self.stratum.any():
            count = count - latest(pad(self.stratum[:, 1:] != self.stratum[:, :-1], before=True))
        return -dot(np.log(count), self.event)

    def rivals(self) -> tuple[Array, Array]:
        """For one sample, pairs of places: a failure, and someone who was at risk at it.

        If each failure is at least as prone to fail as its rivals here, then it is at least as
        prone as everyone in its risk set. Without late entry there are about n pairs.
        """
        event, stratum, n = self.event[0], self.stratum[0], self.event.shape[-1]
        leaves = stratum.searchsorted(stratum, "right") if self.partner is None else self.partner[0]
        following = np.append(np.flatnonzero(event), n)[event.cumsum()]
        tied = np.flatnonzero(self.after[0])
        pairs = [(tied, tied + self.after[0, tied])]
        rival = failure = np.flatnonzero(self.joins[0])
        while len(rival):
            within = following[failure] < leaves[rival]
            failure, rival = following[failure][within], rival[within]
            pairs.append((failure, rival))
            # A failure that entered no later than its rival stands in for it at earlier times.
            going = leaves[failure] < leaves[rival]
            failure, rival = failure[going], rival[going]
        failures, rivals = map(np.concatenate, zip(*pairs, strict=True))
        return failures, rivals


class Ties(NamedTuple):
    """The failures that tie: their places, counted through all the rows, and each tie's size."""

    at: Array
    sizes: Array

    @classmethod
    def of(cls, places: Places) -> Ties:
        if not places.after.max(initial=0):
            return NO_TIES
        at = np.flatnonzero(np.logical_or(places.before, places.after))
        return cls(at, places.after.take(at)[places.before.take(at) == 0] + 1)

    def shared(self, terms: Array) -> Array:
        """The `terms` of these places, each replaced by the mean of its tie.

        That is Efron's rule: a running sum then crosses a tie in equal steps.
        """
        totals = np.add.reduceat(terms, self.sizes.cumsum() - self.sizes, axis=-1)
        return (totals / self.sizes).repeat(self.sizes, axis=-1)


NO_TIES = Ties(np.zeros(0, int), np.zeros(0, int))


class Weights(NamedTuple):
    """What it takes to find the weighted mean of a column over some of the risk sets."""

    weight: Array
    #: One over the total weight of each risk set that is wanted, and 0 at the other places.
    inverse: Array
    carry: Array | None
    ties: Ties

    def means(self, x: Array) -> Iterator[Array]:
        """The means of the columns `x`, in each of the `parts` of the places in turn."""
        x, weight, ties = x.swapaxes(0, 1), self.weight, self.ties
        tied = weight.take(ties.at)
        shared = [ties.shared(column.take(ties.at) * tied) for column in x] if len(tied) else []
        so_far = np.zeros(())
        for rows, stretch in parts(weight.shape):
            terms = np.multiply(x[:, rows, stretch], weight[rows, stretch], order="C")
            if shared:
                first = rows.start * weight.shape[-1] + stretch.start
                own = slice(*ties.at.searchsorted([first, first + terms[0].size]))
                at = ties.at[own] - first
                for column, values in zip(terms, shared, strict=True):
                    column.ravel()[at] = values[own]
            carry = None if self.carry is None else self.carry[rows, stretch]
            if stretch.start:
                terms[..., 0] += so_far if carry is None else so_far * carry[:, 0]
            running = _running(terms, carry)
            so_far = running[..., -1].copy()
            running *= self.inverse[rows, stretch]
            yield running.swapaxes(0, 1)


class Sums(NamedTuple):
    """The risk sets, in which a subject has the weight exp(score). Ties follow Efron's rule."""

    #: At each place that is counted, the log of the total weight.
    log_total: Array
    #: For whoever stands in each place, its chances of failing at the places that are counted.
    expected: Array
    #: The places whose own subject has all the weight. These are left out of `expected`, since they
    #: add nothing to a derivative but round-off, which for an outlier could drown it.
    alone: Array
    #: Each risk set is served by one of these. Only late entry can need more than one.
    layers: list[Weights]

    def parts(self, x: Array) -> Iterator[tuple[slice, slice, Array]]:
        """Each part's rows and places, and the means of the columns `x` there, or 0 if `alone`."""
        means = (layer.means(x) for layer in self.layers)
        for part, *layers in zip(parts(self.alone.shape), *means, strict=True):
            yield *part, reduce(add, layers)

    def means(self, x: Array) -> Array:
        """The means of the columns `x`, of shape (rows, columns, places), at the counted places."""
        means = x * self.alone[:, None]
        for rows, stretch, mean in self.parts(x):
            means[rows, :, stretch] += mean
        return means


def parts(shape: tuple[int, ...]) -> Iterator[tuple[slice, slice]]:
    """Parts that stay in the processor's cache: several short rows, or a stretch of a long one."""
    rows, n = shape
    together = max(PART // n, 1)
    for row, place in product(range(0, rows, together), range(0, n, PART)):
        yield slice(row, row + together), slice(place, place + PART)


def sums(score: Array, places: Places, counted: Array) -> Sums:
    """Sums over the risk sets of the `counted` places, which may also be given weights.

    The time and the memory are linear in the places.
    """
    if places.partner is None:
        return _sums(score, None, places, counted)[0]
    sign = np.where(places.joins, 1.0, -1.0)
    found, lost = _sums(score, sign, places, counted)
    while lost.any():
        # A heavy late entrant, added and then taken away, has drowned these. Leave out all who
        # are not in them.
        passed = lost.cumsum(axis=-1) - lost
        needed = passed != pick(passed, places.partner)
        lightest = score.min(axis=-1, keepdims=True)
        more, lost = _sums(np.where(needed, score, lightest), sign * needed, places, counted * lost)
        found = Sums(*map(add, found, more))
    return found


def _sums(score: Array, sign: Array | None, places: Places, counted: Array) -> tuple[Sums, Array]:
    """The sums, and the places that are left out of them because cancellation has spoilt them."""
    stratum, ties = places.stratum, Ties.of(places)
    stratified, last = stratum.any(), ties.at + places.after.take(ties.at)
    moderate = score.min(initial=0) > -300 and score.max(initial=0) < 300
    unit = carry = None
    if sign is not None or stratified or not moderate:
        # Each running sum is kept in units of its largest term so far, so that none can overflow.
        lift = stratum * np.ptp(score, axis=-1, keepdims=True) if stratified else 0.0
        unit = np.maximum.accumulate(score + lift, axis=-1) - lift
        unit.put(ties.at, unit.take(last))
        goes_on = pad(stratum[:, 1:] == stratum[:, :-1], before=False)
        carry = goes_on * np.exp(-np.diff(unit, prepend=0.0) * goes_on)
        score = score - unit

    def shared(terms: Array) -> Array:
        if len(ties.at):
            terms.put(ties.at, ties.shared(terms.take(ties.at)))
        return terms

    weight = np.exp(score) if sign is None else np.exp(score) * sign
    own = weight.take(ties.at)
    total = _running(shared(weight), carry)
    weight.put(ties.at, own)
    kept = wanted = counted.astype(bool, copy=False)
    if sign is not None:
        sound = total > CANCELLED
        sound.put(ties.at, sound.take(last))
        kept = wanted & sound
        total[~kept] = 1
    alone = kept & (weight > (1 - 1e-14) * total)
    alone.put(ties.at, False)
    inverse = (kept ^ alone) / total
    hazard = inverse if counted.dtype == bool else inverse * counted
    expected = shared(_running(hazard, carry, backwards=True))
    expected *= weight
    log_total = np.log(total, out=total) if unit is None else (np.log(total) + unit) * kept
    return Sums(log_total, expected, alone, [Weights(weight, inverse, carry, ties)]), wanted ^ kept


def _running(terms: Array, carry: Array | None, backwards: bool = False) -> Array:
    """s[i] = terms[i] + carry[i] s[i - 1] along each row, or the same from the end.

    That is a bidiagonal system, which LAPACK solves. A carry of 0 starts a new stratum or row, so
    nothing has to be subtracted. With no `carry` at all, it is the plain running sum.
    """
    if not terms.size:  # LAPACK would write out of bounds.
        return terms
    if carry is None:
        return _plain(terms, backwards)
    bands = np.empty((2, carry.size), order="F")
    np.negative(carry.ravel(), out=bands[0])
    flat, trans = terms.reshape(-1, carry.size).T, "N" if backwards else "T"
    solved, _ = dtbtrs(bands, flat, uplo="U", trans=trans, diag="U")
    return solved.T.reshape(terms.shape)


def _plain(terms: Array, backwards: bool) -> Array:
    """Running sums as products with a triangle of ones, which is far quicker than `np.cumsum`.

    A long row is cut into pieces, and each starts from the total of the pieces before it.
    """
    *rows, n = terms.shape
    if n <= SHORT:
        return (terms.reshape(-1, n) @ _triangle(n, backwards)).reshape(terms.shape)
    if n % PIECE:
        terms = np.concatenate([terms, np.zeros((*rows, -n % PIECE))], axis=-1)
    pieces = _plain(terms.reshape(*rows, terms.shape[-1] // PIECE, PIECE), backwards)
    onward = pieces[..., ::-1, :] if backwards else pieces
    onward[..., 1:, :] += onward[..., :-1, 0 if backwards else -1].cumsum(axis=-1)[..., None]
    return pieces.reshape(terms.shape)[..., :n]


@cache
def _triangle(n: int, lower: bool) -> Array:
    return np.tri(n) if lower else np.tri(n).T.copy()
