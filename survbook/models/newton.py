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


def inverse(matrices: Array) -> Array:
    """That of each row's symmetric matrix, or NaN unless its determinant is positive."""
    if matrices.shape[-1] <= 2:
        size = determinant(matrices)
        signs = 2 * np.eye(matrices.shape[-1]) - 1
        crossed = matrices[:, ::-1, ::-1] * signs if len(signs) == 2 else np.ones_like(matrices)
        return crossed / np.where(size > 0, size, np.nan)[:, None, None]
    positive = np.linalg.slogdet(matrices)[0] > 0
    return np.linalg.inv(np.where(positive[:, None, None], matrices, np.nan))


def _solve(matrices: Array, vectors: Array, size: Array) -> Array:
    """For symmetric matrices whose determinants are `size`; of no use unless that is positive."""
    if matrices.shape[-1] == 1:
        return vectors / matrices[:, 0]
    if matrices.shape[-1] == 2:
        crossed = matrices.diagonal(0, 1, 2)[:, ::-1] * vectors
        return (crossed - matrices[:, 0, 1:] * vectors[:, ::-1]) / size[:, None]
    matrices = np.where(size[:, None, None] > 0, matrices, np.eye(matrices.shape[-1]))
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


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
    for _ in range(MOST_PASSES):
        with np.errstate(all="ignore"):
            value, gradient, information = derivatives(trial := point + step, *data)
            # The slack stops round-off, in the sum or a narrow interval, from vetoing tiny steps.
            better = value >= height - 1e-7 - 1e-11 * np.abs(height)
            curvature = determinant(information)
            better &= np.isfinite(value) & (curvature > 0)
            point, height = np.where(better[:, None], trial, point), np.where(better, value, height)
            newton = shorten(point, _solve(information, gradient, curvature))
            step = np.where(better[:, None], newton, step / 2)
            done = better & (dot(step, gradient) < tolerance)
        if (leaving := done | np.isinf(height)).any():  # A bad start has no step to halve.
            settled, kept = np.flatnonzero(done), np.flatnonzero(~leaving)
            for result, latest in zip(found, (value, point + step, information), strict=True):
                result[moving[settled]] = latest[settled]
            moving, point, step, height, *rest = (
                a[kept] for a in (moving, point, step, height, *data)
            )
            data = tuple(rest)
        if not len(moving):
            break
    return found
