"""Newton's method for many log-likelihoods at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from survbook.core.arguments import Array

#: For each row: the log-likelihood, its gradient, and the information (minus the Hessian).
Derivatives = tuple[Array, Array, Array]

MOST_PASSES = 200


def dot(left: Array, right: Array) -> Array:
    """The sum of products along the last axis, without a temporary array."""
    return np.einsum("...i,...i->...", left, right)


def determinant(matrices: Array) -> Array:
    """That of each row's matrix. LAPACK is slow on matrices of one or two rows."""
    if matrices.shape[-1] == 2:
        return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    return matrices[:, 0, 0] if matrices.shape[-1] == 1 else np.linalg.det(matrices)


def solve(matrices: Array, right: Array) -> tuple[Array, Array]:
    """The solution for `right`, of shape (rows, size, columns), and which matrices are positive.

    This is Gauss's elimination, done for all the rows at once. LAPACK takes them one by one, which
    for small matrices is several times slower. A positive definite matrix needs no exchanges.
    """
    rows, size, columns = right.shape
    work = np.empty((size, size + columns, rows))
    work[:, :size], work[:, size:] = matrices.T, right.transpose(1, 2, 0)
    for j in range(size):
        work[j, j + 1 :] /= work[j, j]
        if j + 1 < size:
            work[j + 1 :, j + 1 :] -= work[j + 1 :, j, None] * work[j, j + 1 :]
    solution = work[:, size:]
    for j in range(size - 1, 0, -1):
        solution[:j] -= work[:j, j, None] * solution[j]
    return solution.transpose(2, 0, 1), np.asarray((work.diagonal() > 0).all(axis=-1))


def inverse(matrices: Array) -> Array:
    """That of each row's symmetric matrix, or NaN unless it is positive definite."""
    identity = np.zeros(matrices.shape, order="F") + np.eye(matrices.shape[-1])
    solution, positive = solve(matrices, identity)
    solution[~positive] = np.nan
    return solution


def maximise(
    derivatives: Callable[..., Derivatives],
    start: Array,
    *data: Any,
    shorten: Callable[[Array, Array], Array] = lambda point, step: step,
    tolerance: float = 1e-16,
) -> Derivatives:
    """The maximum of each row, the point where it lies, and the information there.

    ``derivatives(point, *data)`` sees only the rows that are still moving, and
    ``shorten(point, step)`` may cut a step down. A step that loses height is halved, so a concave
    function is climbed from any start. A row is done when the square of its step, in standard
    errors, is below `tolerance`. A row that never settles is NaN.
    """
    rows, size = start.shape
    found = (
        np.full(rows, np.nan),
        np.full((rows, size), np.nan),
        np.full((rows, size, size), np.nan),
    )
    moving, point = np.arange(rows), start
    step, height = np.zeros_like(start), np.full(rows, -np.inf)
    for _ in range(MOST_PASSES if rows else 0):
        with np.errstate(all="ignore"):
            value, gradient, information = derivatives(trial := point + step, *data)
            # The slack stops round-off, in the sum or a narrow interval, from vetoing tiny steps.
            better = value >= height - 1e-7 - 1e-11 * np.abs(height)
            newton, positive = solve(information, gradient[..., None])
            better &= np.isfinite(value) & positive
            point, height = np.where(better[:, None], trial, point), np.where(better, value, height)
            step = np.where(better[:, None], shorten(point, newton[..., 0]), step / 2)
            done = better & (dot(step, gradient) < tolerance)
        if (leaving := done | np.isinf(height)).any():  # A bad start has no step to halve.
            settled, kept = np.flatnonzero(done), np.flatnonzero(~leaving)
            for result, latest in zip(found, (value, point + step, information), strict=True):
                result[moving[settled]] = latest[settled]
            if not len(kept):
                break
            moving, point, step, height, *rest = (
                a[kept] for a in (moving, point, step, height, *data)
            )
            data = tuple(rest)
    return found
