"""Likelihood ratio tests of several parameters of an accelerated life model at once.

The plain statistic is too large in a small sample. For complete lognormal data, Bartlett's factors
remove its excess to first order. ``"adjusted"`` uses the same factors for every family, with the
number of failures in place of the number of units. Chapter 13 simulates its level.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from survbook.core.arguments import Array, Values, choose, usable
from survbook.core.inspections import Inspections
from survbook.core.results import HypothesisTest
from survbook.models.maxima import maximum
from survbook.models.newton import dot, inverse
from survbook.models.terms import LogLikelihood, failed

if TYPE_CHECKING:
    from survbook.models.accelerated import AcceleratedFit

#: Whether each method corrects the statistic.
CORRECTED = {"adjusted": True, "r-star": True, "likelihood-ratio": False}

#: A test between conditions fits a parameter for each.
MOST_CONDITIONS = 100


def term_test(model: AcceleratedFit, places: list[int], method: str) -> HypothesisTest:
    """The test that the coefficients of these columns are all 0."""
    terms, theta, size = model._profile.terms, model._profile.theta, len(model.coefficients)
    assert terms.x is not None
    if method == "wald":
        contrasts = np.eye(size)[None, 1:][:, places]
        values = dot(contrasts, theta[:, None, 1:]) / theta[:, :1]
        slopes = np.dstack([-values, np.broadcast_to(contrasts, (*values.shape, size))])
        weights = inverse(slopes @ model._covariance @ slopes.swapaxes(1, 2))
        statistic = theta[:, 0] ** 2 * dot(dot(weights, values[:, None]), values)
    else:
        reduced = replace(terms, x=np.delete(terms.x, places, axis=1))
        gain = model.log_likelihood - _height(model, reduced)
        statistic = _shrunk(model, gain, size - len(places), size, method)
    return _referred(model, statistic, len(places), method, "a fit without this term")


def law_test(model: AcceleratedFit, method: str) -> HypothesisTest:
    """The test of the formula against a scale for each condition."""
    members, size, data = _conditions(model), len(model.coefficients), model.data
    if len(members) <= size:
        raise ValueError(
            f"{size} coefficients fit {len(members)} conditions exactly: the law cannot be tested"
        )
    # If none failed at a condition, or none was seen sound, its own scale makes its likelihood 1.
    sound = np.atleast_2d(data.low if isinstance(data, Inspections) else data.time) > 0
    height = np.full(len(sound), np.nan)
    for rows, terms in _own_scales(
        model, members, (failed(data) @ members.T) & (sound @ members.T)
    ):
        height[rows] = _height(model, terms)
    statistic = _shrunk(model, height - model.log_likelihood, size, len(members), method)
    return _referred(model, statistic, len(members) - size, method, "a scale for each condition")


def shape_test(model: AcceleratedFit, method: str) -> HypothesisTest:
    """The test of one shape against a shape for each condition that can have its own."""
    members, corrected = _conditions(model), choose(CORRECTED, method)
    parts = [LogLikelihood.of(model.data._part(mask), model.family) for mask in members]
    own = np.stack([_height(model, terms, corrected) for terms in parts], axis=-1)
    freedom = 1.0 * failed(model.data) @ members.T - 1
    used = np.isfinite(own) & (freedom > 0)
    few = "a test of the shape needs two conditions that each have two distinct failures or more"
    used &= usable({few: used.sum(axis=-1) < 2}, model.data.is_batch)[:, None]
    gain, df = np.where(used, own, 0).sum(axis=-1), np.where(used.any(-1), used.sum(-1) - 1, np.nan)
    for rows, terms in _own_scales(model, members, used):
        gain[rows] -= _height(model, terms, corrected)
    factor = 1.0
    if corrected:
        each, total = np.sum(1 / freedom.clip(1), -1, where=used), np.sum(freedom, -1, where=used)
        factor += (each - 1 / total.clip(1)) / (3 * df)
    return _referred(model, 2 * np.maximum(gain, 0) / factor, df, method, "one shape")


def _conditions(model: AcceleratedFit) -> Array:
    """For each distinct row of the design matrix, a mask of its units."""
    if len(model.matrix.x) > 1:
        raise ValueError("a test between conditions needs the same ones in each sample of a batch")
    distinct, codes = np.unique(model.matrix.x[0].T, axis=0, return_inverse=True)
    if len(distinct) > MOST_CONDITIONS:
        raise ValueError(f"{len(distinct)} conditions are too many to give each its own scale")
    return codes.ravel() == np.arange(len(distinct))[:, None]


def _own_scales(
    model: AcceleratedFit, members: Array, used: Array
) -> Iterator[tuple[Array, LogLikelihood]]:
    """The rows that use the same conditions, and their likelihood with a scale for each."""
    for kept in np.unique(used[used.any(axis=-1)], axis=0):
        rows, units = (used == kept).all(axis=-1), members[kept].any(axis=0)
        x = 1.0 * members[kept][None, 1:, units]
        yield rows, LogLikelihood.of(model.data._part(units), model.family, x)[rows]


def _height(model: AcceleratedFit, terms: LogLikelihood, restricted: bool = False) -> Array:
    """The highest log-likelihood of each row, or NaN.

    The `restricted` one counts a failure less for each location, as a variance divides by n - 1.
    """
    shape = 1.0 if model.family == "exponential" else model.known_shape
    with np.errstate(all="ignore"):
        height, theta, _ = maximum(terms, shape, is_batch=True)
        if restricted:
            fewer = replace(terms, d=(terms.d - theta.shape[-1] + 1).clip(1))
            height = height + fewer.climb(theta, list(range(len(theta.T))))[0] - terms(theta)[0]
    return height


def _shrunk(model: AcceleratedFit, gain: Array, fewer: int, more: int, method: str) -> Array:
    """The statistic, where `more` coefficients `gain` this log-likelihood over `fewer`."""
    statistic, profile = 2 * np.maximum(gain, 0), model._profile
    if choose(CORRECTED, method) and not profile.known_shape:
        statistic *= np.maximum(1 - (fewer + more + 2) / (2 * profile.terms.d.clip(1)), 0)
    return statistic


def _referred(
    model: AcceleratedFit, statistic: Array, df: Values, method: str, other: str
) -> HypothesisTest:
    """The test from χ² on `df` degrees of freedom, which compares the model with an `other`."""
    statistic = statistic + model._blank(method) + 0 * model.spread + 0 * df
    fault = f"there is no test, since the likelihood has no maximum with {other}"
    usable({fault: np.isnan(statistic)}, model.data.is_batch)
    rows = slice(None) if model.data.is_batch else 0
    return HypothesisTest(statistic[rows], chdtrc(df, statistic)[rows], method)
