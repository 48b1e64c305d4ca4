"""Whether a regression's coefficients can be estimated: its rank, and whether a maximum exists."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survbook.core.arguments import Array

#: Sums of squares lose about 1e-15 of their size to round-off. Less than this share is nothing.
NOTHING = 1e-12


def listed(names: Sequence[str]) -> str:
    """Names for a message, as in 'a', 'b' and 'c'."""
    *others, last = map(repr, names)
    return f"{', '.join(others)} and {last}" if others else last


def standardised(x: Array) -> tuple[Array, Array, Array]:
    """(x - centre)/scale for x of shape (rows, columns, n), with the centre and the scale.

    The centre is the median, which an outlier cannot drag away from the rest. A column that is
    constant, but for round-off, becomes exactly 0.
    """
    centre = np.median(x[..., :: x.shape[-1] // 2000 + 1], axis=-1)
    z = x - centre[..., None]
    scale = np.abs(z).mean(axis=-1)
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
    values, vectors = np.linalg.eigh(gram / error[:, :, None] / error[:, None, :])
    bound = NOTHING * (size / error**2).max(axis=-1, initial=1, keepdims=True)
    collinear = (np.abs(vectors) * (values <= bound)[:, None]).max(axis=-1, initial=0) > 1e-5
    if not is_batch and flat.any():
        raise ValueError(f"{names[flat[0].argmax()]!r} {constant}, so it can have no coefficient")
    if not is_batch and collinear.any():
        tied = listed([name for name, among in zip(names, collinear[0], strict=True) if among])
        raise ValueError(f"{tied} are collinear, so their effects cannot be told apart: drop one")
    return ~(flat | collinear).any(axis=-1)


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
    from scipy.optimize import linprog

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
    (m, p), zeros = along.shape, np.zeros(len(along))
    # Credit each term with its rise, up to 1. Directions add, so the best one raises all that can.
    best = linprog(
        np.append(np.zeros(p), -np.ones(m)),
        sparse.hstack([sparse.csr_array(-along), sparse.identity(m)]),
        zeros,
        bounds=[(None, None)] * p + [(0, 1)] * m,
    )
    if not best.success:
        raise ArithmeticError("could not tell whether the likelihood has a maximum")
    if not (rises := best.x[p:] > 0.5).any():
        return None
    direction = basis @ best.x[:p]

    def can_move(toward: Array) -> bool:
        if np.abs(toward).max() < 1e-9:
            return False
        moved = toward @ best.x[:p] > 1e-7 * np.abs(best.x[:p]).max()
        return moved or bool(-linprog(-toward, -along, zeros, bounds=(-1, 1)).fun > 1e-7)

    down, up = (np.array([can_move(sign * row) for row in basis]) for sign in (-1, 1))
    return Escape(direction, rises[back.ravel()], down, up)
