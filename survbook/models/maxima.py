"""Whether the likelihood has a maximum, and where."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from survbook.core.arguments import Array, Values, usable
from survbook.core.inspections import Inspections
from survbook.core.risk import TIE
from survbook.core.sample import Sample
from survbook.models.estimable import escape, full_rank, listed
from survbook.models.families import FAMILIES
from survbook.models.newton import Derivatives, dot, inverse
from survbook.models.terms import EARLIEST, LOG_ZERO, LogLikelihood
from survbook.models.weibull import weibull_maximum

KNOWN_SHAPE = "assume a shape, such as shape=2 for a Weibull fit (in a report, --shape 2)"
NO_FAILURES = f"there are no failures to fit; for a lower bound on life, {KNOWN_SHAPE}"
AT_ZERO = "failure times must be positive, and one is 0: only the exponential allows that"
NO_SHAPE = "no finite estimate exists: {}; use the exponential, or " + KNOWN_SHAPE
PARETO = (
    "no maximum exists: the likelihood keeps rising as more of the lives are put before the first "
    f"entry, where nobody was watched; use the exponential, or {KNOWN_SHAPE}"
)
NO_SPREAD = (
    "no finite estimate exists: the spread goes to 0, since the coefficients can fit every failure "
    "exactly, as when each is last in its group; use the exponential"
)
NO_EFFECT = (
    "no finite estimate exists for {}: the likelihood keeps rising as the lives of some units move "
    "without end, as when a level has no failures, or only the highest stress has any"
)
NO_AGEING = "the units found failed were no older than those found sound"

#: No float but 0 has a logarithm so low.
_LOWEST = -1e4

#: Newton's method also stops on a slope that flattens for ever. There, a variance is above this.
_FLAT = 1e7


def estimates(data: Sample | Inspections, family: str, shape: float | None) -> Array:
    """Location, spread, log-likelihood and two standard errors: a column for each sample."""
    with np.errstate(all="ignore"):
        if family == "exponential":
            shape = 1.0
        if shape is not None and isinstance(data, Sample):
            return _from_exposure(data, shape, needs_failure=family == "exponential")
        terms = LogLikelihood.of(data, family)
        height, theta, covariance = maximum(terms, shape, data.is_batch)
        return np.array(lifetime(terms, height, theta, covariance, np.ones((1, 1))))


def lifetime(
    terms: LogLikelihood, height: Array, theta: Array, covariance: Array, contrast: Array
) -> list[Array]:
    """The five `estimates` for a unit whose location is this `contrast`."""
    (location,), (error,) = coefficients(theta, covariance, contrast[:, None])
    a = theta[:, 0]
    return [terms.origin + location, 1 / a, height, error, np.sqrt(covariance[:, 0, 0]) / a]


def coefficients(theta: Array, covariance: Array, contrasts: Array) -> tuple[Array, Array]:
    """Contrasts of b/a, and their standard errors, each of shape (contrasts, rows).

    `contrasts` has shape (rows, contrasts, coefficients).
    """
    a = theta[:, :1]
    values = dot(contrasts, theta[:, None, 1:]) / a
    slopes = np.empty((*values.shape, theta.shape[-1]), order="F")
    slopes[..., 0], slopes[..., 1:] = -values, contrasts
    variances = np.einsum("rci,rci->rc", np.einsum("rci,rij->rcj", slopes, covariance), slopes)
    return values.T, (np.sqrt(variances) / a).T


def log_exposure(sample: Sample, shape: float) -> Array:
    """The logarithm of the sum of t^shape, less that of entry^shape, for each row."""
    if shape == 1:
        return np.log(np.atleast_1d(sample.exposure))
    time = np.atleast_2d(sample.time)
    top = time.max(axis=-1, keepdims=True)
    powers = (time / top) ** shape - (0 if sample.entry is None else (sample.entry / top) ** shape)
    return np.where(top[:, 0] > 0, shape * np.log(top[:, 0]) + np.log(powers.sum(axis=-1)), -np.inf)


def _from_exposure(sample: Sample, shape: float, needs_failure: bool) -> Array:
    """With a known shape, T^shape is exponential, and the maximum has a closed form."""
    d, exposure = np.atleast_1d(sample.failures), log_exposure(sample, shape)
    logs = 0.0 * d if shape == 1 else np.log(np.where(sample.event, sample.time, 1)).sum(axis=-1)
    faults = {
        NO_FAILURES: (d == 0) & needs_failure,
        "no finite estimate of the rate exists: every time is 0": exposure == -np.inf,
        AT_ZERO: np.isinf(logs + d),
    }
    good, b = usable(faults, sample.is_batch), exposure - np.log(d)
    height = np.where(d > 0, d * (np.log(shape) - b - 1) + (shape - 1) * logs, 0)
    columns = [b / shape, np.full(len(d), 1 / shape), height, d**-0.5 / shape, np.zeros(len(d))]
    return np.where(good, columns, np.nan)


def maximum(
    terms: LogLikelihood,
    shape: float | None,
    is_batch: bool,
    names: Sequence[str] = (),
    wanted: Values = True,
) -> Derivatives:
    """The log-likelihood of the times at its maximum, θ there, and the covariance matrix of θ.

    `names` are those of the covariates. One sample that has no maximum raises. Such a row of a
    batch is NaN, as is one that is not `wanted`.
    """
    logs = dot(terms.counted(terms.y), terms.event)
    faults = (_sample_faults if terms.high is None else _inspection_faults)(terms, logs, shape)
    good = usable(faults, is_batch) & wanted
    if shape == 1:
        terms = terms.without_zeros()
        logs = dot(terms.counted(terms.y), terms.event)
    slopes = None
    if terms.x is not None:
        slopes = _least_squares(terms, names, is_batch)
        good &= np.isfinite(slopes).all(axis=-1)
    if np.count_nonzero(good) < len(good):
        terms, logs, slopes = terms[good], logs[good], None if slopes is None else slopes[good]
    if slopes is None and terms.count is None and terms.family == "weibull" and shape is None:
        height, theta, information = weibull_maximum(terms.y, terms.event, terms.d, logs / terms.d)
    else:
        start = _start(terms, shape) if slopes is None else _start_from(terms, shape, slopes)
        free = list(range(shape is not None, start.shape[-1]))
        # Round-off in the chance of a narrow interval keeps the step from shrinking as far.
        tolerance = 1e-16 if terms.high is None else 1e-13
        height, theta, information = terms.climb(start, free, tolerance=tolerance)
        if others := terms.turned(theta):
            starts = np.array([theta, *others])
            height, theta, information = terms.highest(
                starts, np.ones(starts.shape[:2], bool), free, None, tolerance
            )
    covariance = inverse(information)
    if shape is not None:
        covariance = np.pad(covariance, [(0, 0), (1, 0), (1, 0)])
    faults = {}
    if terms.x is not None:
        faults |= _escapes(terms, shape, theta, covariance, names, is_batch)
        faults |= _edges(terms, shape, height, theta, covariance)
    if terms.late and shape is None:
        faults[PARETO] = faults.get(PARETO, False) | ~(height > terms.pareto() + 1e-7)
    faults[f"the {terms.family} fit did not converge"] = np.isnan(height)
    # The density of T is that of log T over t, whence the sum of log t over the failures.
    found = height - terms.d * terms.origin - logs + terms.widths, theta, covariance
    if len(height) == len(good) and not any(map(np.count_nonzero, faults.values())):
        return found
    kept = usable(faults, is_batch)
    full = [np.full((len(good), *part.shape[1:]), np.nan) for part in found]
    for whole, part in zip(full, found, strict=True):
        whole[np.flatnonzero(good)[kept]] = part[kept]
    return full[0], full[1], full[2]


def _sample_faults(terms: LogLikelihood, logs: Array, shape: float | None) -> dict[str, Values]:
    faults = {
        NO_FAILURES: terms.d == 0,
        AT_ZERO: (terms.origin + logs / terms.d < _LOWEST) & (shape != 1),
    }
    if shape is None:
        faults[NO_SHAPE.format("all failures are at the largest time")] = logs / terms.d > -TIE
    return faults


def _inspection_faults(terms: LogLikelihood, logs: Array, shape: float | None) -> dict[str, Values]:
    """A concave likelihood lacks a maximum only if it never falls in some direction."""
    assert terms.high is not None
    seen, sound = terms.high < -LOG_ZERO, terms.y > _LOWEST
    faults = {
        "no finite estimate exists: no unit was ever seen sound": terms.origin < _LOWEST,
        "there are no failures to fit; for a lower bound on life, pass the last inspections as a "
        f"Sample of censored times and {KNOWN_SHAPE}": ~(seen | terms.event).any(axis=-1),
        AT_ZERO: (logs < LOG_ZERO / 2) & (shape != 1),
    }
    if shape is not None or terms.x is not None:
        return faults

    def mean(y: Array, among: Array) -> Array:
        return dot(terms.counted(y), among) / terms.counted(among).sum(axis=-1)

    # With one visit each, the slope at a = 0 has the sign of this difference of means.
    one_visit = ~(terms.event | seen & sound).any(axis=-1)
    falling = mean(terms.high, seen) - mean(terms.y, sound) < TIE
    return faults | {
        NO_SHAPE.format("all the failures may have come at one instant"): (
            np.where(terms.event, terms.y, terms.high).min(axis=-1) > -TIE
        ),
        NO_SHAPE.format(NO_AGEING): one_visit & falling,
    }


def _escapes(
    terms: LogLikelihood,
    shape: float | None,
    theta: Array,
    covariance: Array,
    names: Sequence[str],
    is_batch: bool,
) -> dict[str, Array]:
    """With covariates, whether some direction leaves every failure's w alone, raises that of no
    time seen sound, and lowers that of no time seen failed. Only rows in doubt are asked."""
    faults: dict[str, Array] = {}
    doubtful = ~(covariance.diagonal(0, 1, 2).max(axis=-1) < _FLAT)
    # A batch needs no reason for a row that is NaN already.
    for row in np.flatnonzero(doubtful & ~(is_batch & np.isnan(theta[:, 0]))):
        one, first = terms[np.array([row])], int(shape is not None)
        failed, ones = one.event[0], np.ones_like(one.y)
        sound = (~one.event & (one.counted(ones) > 0) & (one.y > _LOWEST))[0]
        u = one.vectors(one.y, ones)[:, 0].T
        rising = [-u[sound], np.eye(len(u.T))[:1]]  # And a may rise, but not fall.
        if one.high is not None:
            rising.append(one.vectors(one.high, ones)[:, 0].T[one.high[0] < -LOG_ZERO])
        if (way := escape(np.vstack(rising)[:, first:], u[failed, first:])) is not None:
            moves = (way.down | way.up)[2 - first :]
            free = list(compress(names, moves))
            cause = NO_EFFECT.format(listed(free or ["Intercept"]))
            cause = NO_SPREAD if shape is None and way.up[0] else cause
            faults.setdefault(cause, np.zeros(len(theta), bool))[row] = True
    return faults


def _edges(
    terms: LogLikelihood, shape: float | None, height: Array, theta: Array, covariance: Array
) -> dict[str, Array]:
    """With covariates, whether the likelihood is highest at an edge that no direction leads to."""
    if shape == 1:  # Moving the failures at time 0 to `EARLIEST` must have made no difference.
        felt = (terms.y == EARLIEST) & (terms.residuals(theta, terms.y) > -30)
        none = felt.any(axis=-1) | (terms.origin < _LOWEST)
        return {"no finite estimate exists: every time in a group is 0": none}
    if shape is not None or terms.count is None or not (terms.late or (terms.d == 0).any()):
        return {}
    rising = terms.shapeless(theta) > height - 1e-7
    if not terms.late:
        return {NO_SHAPE.format(NO_AGEING): rising}
    # The log-logistic becomes Pareto's law at any shape, as some failures' w grow without end.
    u = terms.vectors(terms.y, 1.0 * terms.event)
    return {PARETO: rising | ~(np.einsum("irm,rij,jrm->rm", u, covariance, u).max(axis=-1) < _FLAT)}


def _least_squares(terms: LogLikelihood, names: Sequence[str], is_batch: bool) -> Array:
    """The slopes of y on x, as if nothing were censored. They are NaN if x lacks full rank."""
    assert terms.x is not None
    y, x = np.where(terms.y == EARLIEST, 0, terms.y), terms.x
    if terms.high is not None:
        y = np.where(y > _LOWEST, y, terms.high)
    # Entries, and units that were never seen after time 0, do not count.
    used = terms.counted(np.abs(y) < -_LOWEST) > 0
    if used.all():
        n = np.full((1, 1), y.shape[-1])
    else:
        n, y, x = used.sum(axis=-1, keepdims=True).clip(1), y * used, x * used[:, None]
    sums, squares = x.sum(axis=-1), x @ x.swapaxes(1, 2)
    gram = squares - sums[:, :, None] * (sums / n)[:, None]
    weights, sizes = inverse(gram), squares.diagonal(0, 1, 2)
    doubtful = np.flatnonzero(~(weights.diagonal(0, 1, 2) * sizes < _FLAT).all(axis=-1))
    weights[doubtful[~full_rank(gram[doubtful], sizes[doubtful], names, is_batch)]] = np.nan
    products = (x @ y[..., None])[..., 0] - sums * y.sum(axis=-1, keepdims=True) / n
    return dot(weights, products[:, None])


def _start_from(terms: LogLikelihood, shape: float | None, slopes: Array) -> Array:
    """A start with these slopes, and the rest from the times once their effect is taken out."""
    effect = (slopes[:, None] @ terms.x)[:, 0]
    top = (terms.y - effect).max(axis=-1, keepdims=True)
    effect += top
    high = None if terms.high is None else terms.high - effect
    start = _start(replace(terms, y=terms.y - effect, high=high, x=None), shape)
    start[:, 1:] += start[:, :1] * top
    return np.hstack([start, start[:, :1] * slopes])


def _start(terms: LogLikelihood, shape: float | None) -> Array:
    """A start for (a, b₀), given that the largest y is 0."""
    if terms.count is not None:  # No term can overflow if the times span two units of w.
        y = terms.y if terms.high is None else np.hstack([terms.y, terms.high])
        span = np.where(np.abs(y) < -_LOWEST, np.abs(y), 0).max(axis=-1, initial=0)
        a = 2 / np.maximum(span, TIE) if shape is None else np.full(len(span), shape)
        return np.array([a, 0 * a]).T
    # Take the spread of the failures, and of the times that outlast their centre.
    centre = dot(terms.y, terms.event) / terms.d
    y = terms.y - centre[:, None]
    counted = terms.event | (y > 0)
    a = np.sqrt(counted.sum(axis=-1) / np.maximum(dot(y * counted, y), TIE**2))
    if terms.family in ("weibull", "exponential"):
        a = 1.28 * a if shape is None else np.full(len(a), shape)
        return np.array([a, np.log(np.exp(a[:, None] * terms.y).sum(axis=-1) / terms.d)]).T
    # Put that centre where half of the failures have come.
    w = FAMILIES[terms.family].inverse(-np.log1p(-terms.d / (2 * y.shape[-1])))
    return np.array([a, a * centre - w]).T
