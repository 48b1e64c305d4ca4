"""How a test stopped, as read from ties, and what that does to the censoring shift δ.

A unit that was taken off test because another failed, as in a Type II test, is censored at a time
that moves with θ, so as to keep the number of failures. Other censoring times stay put.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from survbook.core.arguments import Array
from survbook.core.risk import TIE, latest, pad, pick
from survbook.models.terms import LogLikelihood


def moves(terms: LogLikelihood, hazard: Array, by_condition: bool) -> Array:
    """λ u for each unit: its `hazard`, times the gradient of the w at which it is censored.

    Ties between censored times and failures are read as stopping if the latest censored time is
    one, and as rounding if not. A stop takes from each u the mean, weighted by λ, over the units
    that left together. Nothing is left of it unless their covariates differ.

    With `by_condition` that remainder is kept, and a condition whose last time is a failure's is
    also taken to have stopped there.
    """
    failure, stopped = _ties(terms)
    removed = (failure >= 0) & stopped
    if not by_condition or terms.x is None or (failure < 0).all():
        return terms.vectors(terms.y, hazard * ~removed)
    x = np.broadcast_to(terms.x.swapaxes(0, 1), (terms.x.shape[1], *hazard.shape))
    u = terms.vectors(terms.y, hazard * ~(removed | _ends_its_condition(terms, x)))
    weight = hazard[removed]
    together = np.nonzero(removed)[0] * hazard.shape[-1] + failure[removed]
    total = np.bincount(together, weight)[together].clip(np.finfo(float).tiny)
    for column, part in zip(x[:, removed], u[2:], strict=True):
        part[removed] = weight * (np.bincount(together, weight * column)[together] / total - column)
    return u


def _ties(terms: LogLikelihood) -> tuple[Array, Array]:
    """The rank of the failure that each censored unit ties, or -1; and whether the last does."""
    # Failures sort first in a tie, even one that round-off has blurred.
    order = np.argsort(terms.y - TIE * terms.event, axis=-1)
    y, event = pick(terms.y, order), pick(terms.event, order)
    tied = ~event & (y - np.maximum.accumulate(np.where(event, y, -np.inf), axis=-1) < TIE)
    ranks = _unsorted(np.where(tied, event.cumsum(axis=-1) - 1, -1), order)
    return ranks, pick(tied, latest(~event)[:, -1:])


def _ends_its_condition(terms: LogLikelihood, x: Array) -> Array:
    """The units that tie a failure at the last time of all those with their covariates."""
    order = np.lexsort((-terms.y - TIE * terms.event, *x))
    y, event = pick(terms.y, order), pick(terms.event, order)
    changes: Any = np.diff(np.take_along_axis(x, order[None], axis=-1)).any(axis=0)
    last = latest(pad(changes, before=True))
    return _unsorted(pick(event, last) & (pick(y, last) - y < TIE), order)


def _unsorted(values: Array, order: Array) -> Array:
    restored = np.empty_like(values)
    np.put_along_axis(restored, order, values, axis=-1)
    return restored
