"""Whether the likelihood has a maximum, and where."""

from __future__ import annotations

import numpy as np

from survbook.core.arguments import Array, Values, usable
from survbook.core.inspections import Inspections
from survbook.core.risk import TIE
from survbook.core.sample import Sample
from survbook.models.families import FAMILIES
from survbook.models.newton import Derivatives, dot
from survbook.models.terms import LOG_ZERO, LogLikelihood
from survbook.models.weibull import weibull_maximum

KNOWN_SHAPE = "assume a shape, as in fit(sample, 'weibull', shape=2)"
NO_FAILURES = f"there are no failures to fit; for a lower bound on life, {KNOWN_SHAPE}"
AT_ZERO = "failure times must be positive, and one is 0: only the exponential allows that"
NO_SHAPE = "no finite estimate exists: {}; use the exponential, or " + KNOWN_SHAPE
PARETO = (
    "no maximum exists: the likelihood keeps rising as more of the lives are put before the first "
    f"entry, where nobody was watched; use the exponential, or {KNOWN_SHAPE}"
)

#: No float but 0 has a logarithm so low.
_LOWEST = -1e4


def estimates(data: Sample | Inspections, family: str, shape: float | None) -> Array:
    """Location, spread, log-likelihood and two standard errors: a column for each sample."""
    with np.errstate(all="ignore"):
        if family == "exponential":
            shape = 1.0
        if shape is not None and isinstance(data, Sample):
            good, columns = _from_exposure(data, shape, needs_failure=family == "exponential")
        else:
            good, columns = _by_search(LogLikelihood.of(data, family), shape, data.is_batch)
    table = np.full((len(columns), len(good)), np.nan)
    table[:, good] = columns
    usable({f"the {family} fit did not converge": np.isnan(table[0])}, data.is_batch)
    return table


def log_exposure(sample: Sample, shape: float) -> Array:
    """The logarithm of the sum of t^shape, less that of entry^shape, for each row."""
    if shape == 1:
        return np.log(np.atleast_1d(sample.exposure))
    time = np.atleast_2d(sample.time)
    top = time.max(axis=-1, keepdims=True)
    powers = (time / top) ** shape - (0 if sample.entry is None else (sample.entry / top) ** shape)
    return np.where(top[:, 0] > 0, shape * np.log(top[:, 0]) + np.log(powers.sum(axis=-1)), -np.inf)


def _from_exposure(sample: Sample, shape: float, needs_failure: bool) -> tuple[Array, list[Array]]:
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
    return good, [column[good] for column in columns]


def _by_search(
    terms: LogLikelihood, shape: float | None, is_batch: bool
) -> tuple[Array, list[Array]]:
    if shape == 1:
        terms = terms.without_zeros()
    logs = dot(terms.counted(terms.y), terms.event)
    faults = (
        _sample_faults(terms, logs)
        if terms.high is None
        else _inspection_faults(terms, logs, shape)
    )
    if not (good := usable(faults, is_batch)).all():
        terms, logs = terms[good], logs[good]
    if terms.count is not None:
        height, theta, information = from_afar(terms, shape)
    elif terms.family == "weibull":
        height, theta, information = weibull_maximum(terms.y, terms.event, terms.d, logs / terms.d)
    else:
        height, theta, information = terms.climb(_near(terms, logs / terms.d), [0, 1])
    a, location = theta[:, 0], theta[:, 1] / theta[:, 0]
    if shape is None:
        aa, ab, bb = information[:, 0, 0], information[:, 0, 1], information[:, 1, 1]
        divisor = (aa * bb - ab**2) * a**2
        errors = (
            np.sqrt((aa + 2 * location * ab + location**2 * bb) / divisor),
            np.sqrt(bb / divisor),
        )
    else:
        errors = information[:, 0, 0] ** -0.5 / a, 0 * a
    # The density of T is that of log T over t, whence the sum of log t over the failures.
    columns = [
        terms.origin + location,
        1 / a,
        height - terms.d * terms.origin - logs + terms.widths,
        *errors,
    ]
    if terms.late:
        found = usable({PARETO: ~(height > terms.pareto() + 1e-7)}, is_batch)
        columns = [np.where(found, column, np.nan) for column in columns]
    return good, columns


def _sample_faults(terms: LogLikelihood, logs: Array) -> dict[str, Array]:
    return {
        NO_FAILURES: terms.d == 0,
        AT_ZERO: terms.origin + logs / terms.d < _LOWEST,
        NO_SHAPE.format("all failures are at the largest time"): logs / terms.d > -TIE,
    }


def _inspection_faults(terms: LogLikelihood, logs: Array, shape: float | None) -> dict[str, Values]:
    """A concave likelihood lacks a maximum only if it never falls in some direction."""
    assert terms.high is not None
    seen, sound = terms.high < -LOG_ZERO, terms.y > _LOWEST
    faults = {
        "no finite estimate exists: no unit was ever seen sound": terms.origin < _LOWEST,
        "there are no failures to fit; for a lower bound on life, pass the last inspections as a "
        f"Sample of censored times and {KNOWN_SHAPE}": ~(seen | terms.event).any(axis=-1),
        AT_ZERO: logs < LOG_ZERO / 2,
    }
    if shape is not None:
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
        NO_SHAPE.format("the units found failed were no older than those found sound"): (
            one_visit & falling
        ),
    }


def _near(terms: LogLikelihood, centre: Array) -> Array:
    """A start for right-censored data. It takes the spread of the failures and of the times that
    outlast their centre, and puts that centre where half of the failures have come."""
    y = terms.y - centre[:, None]
    counted = terms.event | (y > 0)
    a = np.sqrt(counted.sum(axis=-1) / dot(y * counted, y))
    w = FAMILIES[terms.family].inverse(-np.log1p(-terms.d / (2 * y.shape[-1])))
    return np.stack([a, a * centre - w], axis=-1)


def from_afar(terms: LogLikelihood, shape: float | None) -> Derivatives:
    """The maximum, from a start at which no term can overflow: the times span two units of w."""
    y = terms.y if terms.high is None else np.hstack([terms.y, terms.high])
    start = np.zeros((len(y), 2 if terms.x is None else 3))
    start[:, 0] = shape or 2 / np.where(np.abs(y) < -_LOWEST, np.abs(y), 0).max(axis=-1, initial=0)
    if terms.x is not None:  # Put w = 0 at the largest time of each group.
        second, first = (np.where(terms.x == x, y, -np.inf).max(axis=-1) for x in (0, 1))
        start[:, 1], start[:, 2] = start[:, 0] * second, start[:, 0] * (first - second)
    free = list(range(shape is not None, start.shape[-1]))
    # Round-off in the chance of a narrow interval keeps the step from shrinking as far.
    return terms.climb(start, free, tolerance=1e-16 if terms.high is None else 1e-13)
