"""How a test stopped, as read from ties, and what that does to the censoring shift δ.

A unit that was taken off test because another failed, as in a Type II test, is censored at a time
that moves with θ, so as to keep the number of failures. Other censoring times stay put.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from survbook.core.arguments import Array
from survbook.core.risk import TIE, latest, pad, pick
from survbook.models.families import FAMILIES
from survbook.models.newton import dot
from survbook.models.terms import LogLikelihood


class Stops(NamedTuple):
    """How the units of each row left the test."""

    #: Whether each was censored at a time that stays put.
    fixed: Array
    #: A number that a failure shares with the units that it stopped. Other units have -1.
    party: Array
    #: Whether the row has a condition at which nothing failed.
    unfailed: Array

    @classmethod
    def of(cls, terms: LogLikelihood, by_condition: bool) -> Stops:
        """Ties between censored times and failures are read as stopping if the latest censored time
        is one, and otherwise as rounding. The stopped units are left out of δ, which is right if
        they share their covariates.

        With `by_condition` they need not. And since one stress may stop at a failure while another
        runs on, two more kinds of tie are read as stops: a single failure with several survivors,
        and a failure with a survivor of its own condition, if none of that condition outlasts them.
        """
        party, stopped = _ties(terms)
        if not by_condition or terms.x is None or not terms.x.size:
            fixed = ~terms.event & ~(stopped & (party >= 0))
            return cls(fixed, np.full_like(party, -1), np.zeros(len(fixed), bool))
        alone, several = _totals(party, terms.event) == 1, _totals(party, ~terms.event) > 1
        party = np.where(stopped | alone & several, party, -1)
        ended, unfailed = _conditions(terms)
        return cls(~terms.event & ~ended & (party < 0), party, unfailed)

    def take(self, rows: Array) -> Stops:
        return Stops(*(part[rows] for part in self))


class Shift(NamedTuple):
    """What δ needs at one θ. The vectors have the shape (rows, parameters, units).

    With λ the hazard of W, u the gradient of the w at which a unit left, v that of its log hazard,
    and V the covariance of θ, δ sums λ (u·η)(v·η)²/2 - λ (u'Vv)(v·η) over the units.
    """

    #: λ u, v and λ u'Vv.
    u: Array
    v: Array
    leverage: Array

    @classmethod
    def at(cls, terms: LogLikelihood, stops: Stops, theta: Array, covariance: Array) -> Shift:
        """A stop takes from each u the mean, weighted by λ, over the party that left together.

        The failure is one of them. If it were not, a stop that a hot unit brings about would seem
        to move with the cool survivors, and their part of δ would vanish.
        """
        family, w = FAMILIES[terms.family], terms.residuals(theta, terms.y)
        hazard = -family.terms(w, np.zeros_like(terms.event))[1]
        v = terms.vectors(terms.y, family.terms(w, np.ones_like(terms.event))[1] + hazard)
        v[0] += 1 / theta[:, :1]
        u = terms.vectors(terms.y, terms.counted(hazard * stops.fixed))
        if (left := stops.party >= 0).any():
            weight = hazard * left
            total = _totals(stops.party, weight).clip(np.finfo(float).tiny)
            for column, part in zip(_columns(terms), u[2:], strict=True):
                part += weight * (_totals(stops.party, weight * column) / total - column)
        u, v = u.swapaxes(0, 1), v.swapaxes(0, 1)
        return cls(u, v, np.einsum("rim,rim->rm", u, covariance @ v))

    def take(self, rows: Array) -> Shift:
        return self if len(self.u) == 1 else Shift(*(part[rows] for part in self))

    def along(self, eta: Array) -> Array:
        """δ, for a direction η of one standard error in θ."""
        u, v = (np.einsum("...i,...im->...m", eta, part) for part in (self.u, self.v))
        return dot(u * v / 2 - self.leverage, v)


def _ties(terms: LogLikelihood) -> tuple[Array, Array]:
    """The rank of the failure time that each unit has, or -1; and if the last survivor has one."""
    # Failures sort first in a tie, even one that round-off has blurred.
    order = np.argsort(terms.y - TIE * terms.event, axis=-1)
    y, event = pick(terms.y, order), pick(terms.event, order)
    failure = np.maximum.accumulate(np.where(event, y, -np.inf), axis=-1)
    tied, fresh = y - failure < TIE, pad(np.diff(failure) >= TIE, before=False)
    party = _unsorted(np.where(tied, fresh.cumsum(axis=-1), -1), order)
    return party, pick(tied & ~event, latest(~event)[:, -1:])


def _totals(party: Array, values: Array) -> Array:
    """For each unit, the sum of the values over those of its row that have its number."""
    place = party + 1 + (party.shape[-1] + 1) * np.arange(len(party))[:, None]
    return np.bincount(place.ravel(), values.ravel())[place]


def _conditions(terms: LogLikelihood) -> tuple[Array, Array]:
    """The units that tie a failure at their condition's last time, and `Stops.unfailed`."""
    x = _columns(terms)
    order = np.lexsort((-terms.y - TIE * terms.event, *x))
    y, event = pick(terms.y, order), pick(terms.event, order)
    changes: Any = np.diff(np.take_along_axis(x, order[None], axis=-1)).any(axis=0)
    last = latest(pad(changes, before=True))
    ended = pick(event, last) & (pick(y, last) - y < TIE)
    return _unsorted(ended, order), (_totals(last, event) == 0).any(axis=-1)


def _columns(terms: LogLikelihood) -> Array:
    """The covariates, of shape (columns, rows, units)."""
    assert terms.x is not None
    return np.broadcast_to(terms.x.swapaxes(0, 1), (terms.x.shape[1], *terms.y.shape))


def _unsorted(values: Array, order: Array) -> Array:
    restored = np.empty_like(values)
    np.put_along_axis(restored, order, values, axis=-1)
    return restored
