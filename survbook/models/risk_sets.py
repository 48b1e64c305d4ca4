"""Who is at risk at each failure, and the sums over them that Cox's regression needs.

Subjects stand in *places*: stratum by stratum, the latest time first, and at a tie the censored
before the failures. A risk set is then everyone up to a place, and a sum over it is a running sum.
With late entry each subject has a second place, at its entry, where it leaves the sum again.
Every array has a row for each sample of a batch.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from survbook.core.arguments import Array
from survbook.core.risk import TIE, pad, pick
from survbook.core.sample import Sample

#: A sum found by subtraction is worked out again if it is below this share of its largest term.
CANCELLED = 1e-4
#: Up to this many places, plain running sums are quickest as a product with a triangle of ones.
SHORT = 100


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
        order = time.argsort(axis=-1)[:, ::-1]
        if stratum.any():
            order = pick(order, pick(stratum, order).argsort(axis=-1, kind="stable"))
        time, stratum = pick(time, order), pick(stratum, order)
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
        return Places(**{name: a[rows] for name, a in vars(self).items() if a is not None})

    @property
    def joins(self) -> Array:
        """True where a subject joins the running sum, and False where a late entrant leaves it."""
        if self.partner is None:
            return np.ones_like(self.event)
        return self.partner > np.arange(self.event.shape[-1])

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


class Sums(NamedTuple):
    """The risk sets, in which a subject has the weight exp(score). Ties follow Efron's rule."""

    #: At each place that is counted, the log of the total weight and the mean of each column.
    log_total: Array
    mean: Array
    #: For whoever stands in each place, its chances of failing at the places that are counted.
    expected: Array
    #: The places whose own subject has all the weight. These are left out of `mean` and `expected`,
    #: since they add nothing to a derivative but round-off, which for an outlier could drown it.
    alone: Array

    def means(self, x: Array) -> Array:
        """The `mean` of the columns `x`, including where a subject is `alone`."""
        return np.where(self.alone[:, None], x, self.mean)


def sums(score: Array, x: Array, places: Places, counted: Array) -> Sums:
    """Sums over the risk sets of the `counted` places, which may also be given weights.

    `x` has shape (rows, columns, places). The time and the memory are linear in the places.
    """
    if places.partner is None:
        return _sums(score, None, x, places, counted)[0]
    sign = np.where(places.joins, 1.0, -1.0)
    found, lost = _sums(score, sign, x, places, counted)
    while lost.any():
        # A heavy late entrant, added and then taken away, has drowned these. Leave out all who
        # are not in them.
        passed = lost.cumsum(axis=-1) - lost
        needed = passed != pick(passed, places.partner)
        lightest = score.min(axis=-1, keepdims=True)
        more, lost = _sums(
            np.where(needed, score, lightest), sign * needed, x, places, counted * lost
        )
        found = Sums(*map(np.add, found, more))
    return found


def _sums(
    score: Array, sign: Array | None, x: Array, places: Places, counted: Array
) -> tuple[Sums, Array]:
    """The sums, and the places that are left out of them because cancellation has spoilt them."""
    (rows, columns, n), stratum = x.shape, places.stratum
    stratified, has_ties = stratum.any(), places.after.any()
    plain = sign is None and not stratified and np.abs(score).max(initial=0) < 300
    if has_ties or not plain:
        goes_on = pad(stratum[:, 1:] == stratum[:, :-1], before=False).ravel()
    if plain:
        unit, carry = np.zeros(rows * n), None
    else:
        # Each running sum is kept in units of its largest term so far, so that none can overflow.
        lift = stratum * np.ptp(score, axis=-1, keepdims=True) if stratified else 0.0
        unit = (np.maximum.accumulate(score + lift, axis=-1) - lift).ravel()
        carry = goes_on * np.exp(-np.diff(unit, prepend=0.0) * goes_on)
        score = score - unit.reshape(rows, n)
    weight = np.exp(score) if sign is None else np.exp(score) * sign
    terms = np.empty((columns + 1, rows, n))
    terms[0] = weight
    np.multiply(x.swapaxes(0, 1), weight, out=terms[1:])
    running = _running(terms, carry).reshape(columns + 1, rows * n)
    sound = running[0] > (0 if sign is None else CANCELLED)

    if has_ties:
        # Efron's rule: the sum at a tied failure lies a `share` of the way across its tie.
        tied = np.flatnonzero((places.before | places.after) > 0)
        before, after = places.before.ravel()[tied], places.after.ravel()[tied]
        first, last, share = tied - before, tied + after, (before + 1) / (before + after + 1)
        follows = goes_on[first]
        rest = (1 - share) * follows * np.exp((unit[first - 1] - unit[last]) * follows)
        sound[tied], unit[tied] = sound[last], unit[last]
        running[:, tied] = share * running.take(last, 1) + rest * running.take(first - 1, 1)

    wanted = counted.ravel().astype(bool, copy=False)
    kept = wanted & sound
    ones = kept.astype(float)  # A mask is slow in arithmetic, so it is converted once.
    total = running[0] * ones + (1 - ones)
    inverse = ones / total
    alone = weight.ravel() * inverse > 1 - 1e-14
    if has_ties:
        alone[tied] = False
    inverse[alone] = 0
    running[1:] *= inverse
    hazard = inverse if counted.dtype == bool else inverse * counted.ravel()
    if has_ties:
        across, hazard[tied] = hazard[tied], 0
        np.add.at(hazard, last, share * across)
        np.add.at(hazard, first - 1, rest * across)
    expected = weight * _running(hazard.reshape(1, rows, n), carry, backwards=True)[0]
    log_total = (np.log(total) if plain else np.log(total) + unit * ones).reshape(rows, n)
    mean = running[1:].reshape(columns, rows, n).swapaxes(0, 1)
    lost = wanted & ~sound
    return Sums(log_total, mean, expected, alone.reshape(rows, n)), lost.reshape(rows, n)


def _running(terms: Array, carry: Array | None, backwards: bool = False) -> Array:
    """s[i] = terms[i] + carry[i] s[i - 1] along each row, or the same from the end.

    That is a bidiagonal system, which LAPACK solves in place. A carry of 0 starts a new stratum or
    row, so nothing has to be subtracted. With no `carry` at all, it is the plain running sum.
    """
    if carry is None and terms.shape[-1] > SHORT:
        ordered = terms[..., ::-1] if backwards else terms
        np.cumsum(ordered, axis=-1, out=ordered)
        return terms
    if carry is None:
        return terms @ _triangle(terms.shape[-1], backwards)
    bands = np.empty((2, len(carry)), order="F")
    np.negative(carry, out=bands[0])
    flat, trans = terms.reshape(len(terms), len(carry)).T, "N" if backwards else "T"
    solved, _ = dtbtrs(bands, flat, uplo="U", trans=trans, diag="U", overwrite_b=True)
    return solved.T.reshape(terms.shape)


@cache
def _triangle(n: int, lower: bool) -> Array:
    return np.tri(n) if lower else np.tri(n).T.copy()
