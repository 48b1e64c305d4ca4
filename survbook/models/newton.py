"""Newton's method for many concave log-likelihoods at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from survbook.core.arguments import Array

#: For each row: the log-likelihood, its gradient, and the information (minus the Hessian).
Derivatives = tuple[Array, Array, Array]

MOST_PASSES = 200


def dot(left: Array, right: Array) -> Array:
    """The sum of products along the last axis, without a temporary array."""
    return np.einsum("...i,...i->...", left, right)


def usable(faults: Mapping[str, Array], is_batch: bool) -> Array:
    """The rows that have none of the faults. One sample raises its first fault instead."""
    for cause, rows in faults.items():
        if not is_batch and rows.any():
            raise ValueError(cause)
    return ~np.any(list(faults.values()), axis=0)


def maximise(derivatives: Callable[..., Derivatives], start: Array, *data: Array) -> Derivatives:
    """The maximum of each row, the point where it lies, and the information there.

    ``derivatives(point, *data)`` sees only the rows that are still moving. A step that loses
    height is halved, so a concave function is climbed from any start. A row that never settles
    is NaN.
    """
    rows, size = start.shape
    found = (
        np.full(rows, np.nan),
        np.full((rows, size), np.nan),
        np.full((rows, size, size), np.nan),
    )
    moving, point = np.arange(rows), start.copy()
    step, height = np.zeros_like(start), np.full(rows, -np.inf)
    for _ in range(MOST_PASSES):
        with np.errstate(all="ignore"):
            value, gradient, information = derivatives(point + step, *data)
            # The slack stops round-off in the sum from vetoing the last, tiny steps.
            better = value >= height - 1e-11 * (1 + np.abs(height))
            better &= np.linalg.det(information) > 0
        point[better] += step[better]
        height[better] = value[better]
        step /= 2
        step[better] = np.linalg.solve(information[better], gradient[better, :, None])[..., 0]
        # This product is the squared length of the step, in standard errors.
        done = better & (dot(step, gradient) < 1e-16)
        for result, latest in zip(found, (value, point + step, information), strict=True):
            result[moving[done]] = latest[done]
        if done.all():
            break
        if done.any():
            moving, point, step, height = (a[~done] for a in (moving, point, step, height))
            data = tuple(a[~done] for a in data)
    return found
