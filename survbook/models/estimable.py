"""Whether a regression's coefficients can be estimated: its rank, and whether a maximum exists."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from survbook.core.arguments import Array

#: Sums of squares lose about 1e-15 of their size to round-off. Less than this share is nothing.
NOTHING = 1e-12
#: The longest direction tried. Without a bound, the solver can fail on a narrow cone.
FAR = 1e6


def listed(names: Sequence[str]) -> str:
    """Names for a message, as in 'a', 'b' and 'c'."""
    *others, last = map(repr, names)
    return f"{', '.join(others)} and {last}" if others else last


def standardised(x: Array, out: Array | None = None) -> tuple[Array, Array, Array]:
    """(x - centre)/scale for x of shape (rows, columns, n), with the centre and the scale.

    The centre is the median, which an outlier cannot drag away from the rest. A column that is
    constant, but for round-off, becomes exactly 0. `out` may be `x` itself.
    """
    z = np.empty_like(x, float) if out is None else out
    centre, scale = np.empty((2, x.shape[1], len(x))).swapaxes(1, 2)
    for j in range(x.shape[1]):  # One column at a time, as fresh memory costs more than arithmetic.
        some = np.sort(x[:, j, :: x.shape[-1] // 2000 + 1])  # Far quicker than np.median.
        centre[:, j] = some[:, some.shape[-1] // 2]
        np.subtract(x[:, j], centre[:, j, None], out=z[:, j])
        scale[:, j] = np.einsum("...i->...", np.abs(z[:, j])) / x.shape[-1]
    varies = scale > 1e-14 * np.abs(centre)
    scale = np.where(varies, scale, 1)
    z *= (varies / scale)[..., None]
    return z, centre, scale


def full_rank(
    gram: Array, size: Array, names: Sequence[str], is_batch: bool, constant: str = "is constant"
) -> Array:
    """Which rows have no constant or collinear columns. One sample raises instead, naming them.

    `gram`, of shape (rows, columns, columns), holds centred sums of products or an information
    matrix. `size` holds the sums of squares from which its diagonal was found by subtraction.
    """
    diagonal = gram.diagonal(0, 1, 2)
    flat = ~(diagonal > NOTHING * size)
    error = np.sqrt(np.where(flat, np.inf, diagonal))
    correlation = gram / error[:, :, None] / error[:, None, :]
    bound = NOTHING * (size / error**2).max(axis=-1, initial=1, keepdims=True)
    # The least eigenvalue of a correlation matrix is above its determinant over e.
    doubt = ~(np.linalg.det(correlation) > 3 * bound[:, 0])
    values, vectors = np.linalg.eigh(correlation[doubt])
    collinear = np.zeros_like(flat)
    least = np.abs(vectors) * (values <= bound[doubt])[:, None]
    collinear[doubt] = least.max(axis=-1, initial=0) > 1e-5
    if not is_batch and flat.any():
        raise ValueError(f"{names[flat[0].argmax()]!r} {constant}, so it can have no coefficient")
    if not is_batch and collinear.any():
        tied = listed([name for name, among in zip(names, collinear[0], strict=True) if among])
        raise ValueError(f"{tied} are collinear, so their effects cannot be told apart: drop one")
    return np.asarray(~(flat | collinear).any(axis=-1))


class Escape(NamedTuple):
    """The directions in which a concave log-likelihood rises without end."""

    #: One such direction, in which every term that can rise does.
    direction: Array
    #: Which terms those are. At the supremum they have reached their limits.
    rises: Array
    #: Whether some such direction lowers each parameter, and whether some raises it.
    down: Array
    up: Array


def escape(rising: Array, level: Array | None = None) -> Escape | None:
    """The directions d with ``rising @ d >= 0``, not all 0, and ``level @ d = 0``; or None.

    Each row of `rising` is the gradient of a term that gains as it grows, and each row of `level`
    that of a term which loses either way. The matrix of both must have full rank. This is a linear
    programme, of a few milliseconds for a small sample: ask only where Newton's method is in doubt.
    """
    from scipy import sparse
    from scipy.optimize import LinearConstraint, milp

    # The directions that keep the level terms still, and each distinct rising term along them.
    basis = np.eye(rising.shape[1])
    if level is not None and len(level):
        _, values, vectors = np.linalg.svd(np.linalg.qr(level, mode="r"))
        basis = vectors[np.count_nonzero(values > 1e-10 * values[0]) :].T
    along = rising @ basis
    lengths = np.linalg.norm(along, axis=1, keepdims=True)
    moves = lengths > 1e-10 * np.linalg.norm(rising, axis=1, keepdims=True)
    if not moves.any():
        return None
    along, back = np.unique(along / np.where(moves, lengths, np.inf), axis=0, return_inverse=True)
    (m, p), back = along.shape, back.ravel()
    if p == 1:  # There are only two ways to go.
        if along.min() < 0 < along.max():
            return None
        direction = basis[:, 0] * np.sign(along.sum())
        return Escape(direction, moves[:, 0], direction < -1e-9, direction > 1e-9)

    def best(gains: Array, falls: tuple[Array, Array, Array], least: Any, most: Any) -> Array:
        """The x between `least` and `most` that gains most, with ``falls @ x <= 0``.

        `falls` holds the matrix's entries by columns, their rows, and the count in each column.
        Building it from blocks would take longer than solving the programme.
        """
        entries, rows, counts = falls
        starts = np.append(0, counts.cumsum())
        matrix = sparse.csc_array((entries, rows.astype(np.int32), starts.astype(np.int32)))
        found = milp(-gains, constraints=LinearConstraint(matrix, ub=0), bounds=(least, most))
        if not found.success:
            raise ArithmeticError("could not tell whether the likelihood has a maximum")
        return found.x

    # Credit each term with its rise, up to 1. Directions add, so the best one raises all that can.
    block, terms = -along.T.ravel(), np.arange(m)
    falls = np.append(block, np.ones(m)), np.tile(terms, p + 1), np.repeat([m, 1], [p, m])
    gains, least, most = np.repeat([[0, 1], [-FAR, 0], [FAR, 1]], [p, m], axis=1)
    x = best(gains, falls, least, most)
    if not (rises := x[p:] > 1e-3).any():
        return None
    # Push each parameter down, and each up, in one programme with a block for each.
    pushes = np.vstack([-basis, basis])
    rows = np.tile(terms, p) + m * np.arange(len(pushes))[:, None]
    falls = np.tile(block, len(pushes)), rows.ravel(), np.full(pushes.size, m)
    moved = (best(pushes.ravel(), falls, -1, 1).reshape(pushes.shape) * pushes).sum(axis=1)
    return Escape(basis @ x[:p], rises[back], *np.split(moved > 1e-7, 2))
