"""A basis in which a design's Gram matrices keep their precision.

A Gram matrix squares the condition number, which the nearly collinear states of an identity
reservoir cannot afford. Most of such a design lies along a few of its columns, the pivots. Once
their share is taken out of the other columns, what is left is small beside the ridge penalty.
A pivoted Cholesky factorisation finds the pivots, and stops as soon as there are enough.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from searchlab.support.arrays import Floats, Ints

LARGEST_REMAINDER = 1e8
"""The sum of squares that a column may keep without becoming a pivot, in penalties."""
WELL_CONDITIONED = 1e9
"""A design needs no new basis if its first pivot is at most this many times its last."""


@dataclass(frozen=True, eq=False)
class Basis:
    """The columns in a new order, each plus a weighted sum of the pivots that come before it."""

    order: Ints
    mixing: Floats
    """Those weights: a row for each pivot, and a column for each column in the new order."""
    energies: Floats
    """About the largest sum of squares that each new column should have."""

    @classmethod
    def unchanged(cls, width: int, energy: float = np.inf) -> "Basis":
        return cls(np.arange(width), np.empty((0, width)), np.full(width, energy))

    @classmethod
    def of(cls, gram: Floats, penalty: float) -> "Basis":
        """For the design with this Gram matrix, of which the upper triangle is read."""
        width, remainder = len(gram), LARGEST_REMAINDER * penalty
        factor, order, rank, _ = lapack.dpstrf(gram.T, tol=remainder, lower=True)
        pivots = factor.diagonal()[:rank] ** 2
        if rank == width and pivots[0] < WELL_CONDITIONED * pivots[-1]:
            return cls.unchanged(width)
        # LAPACK takes a first pivot however small it is.
        if not rank or pivots[0] < remainder:
            return cls.unchanged(width, remainder)
        mixing, _ = lapack.dtrtrs(factor[:rank, :rank].T, -np.triu(factor.T[:rank], 1))
        energies = np.concatenate([pivots, np.full(width - rank, remainder)])
        return cls(order.astype(np.int64) - 1, np.ascontiguousarray(mixing), energies)

    def gram(self) -> Floats:
        """The products of its vectors, which are what a ridge penalty on the old weights weighs."""
        pivots = len(self.mixing)
        gram = self.mixing.T @ self.mixing
        gram[:pivots] += self.mixing
        gram[:, :pivots] += self.mixing.T
        gram.flat[:: len(gram) + 1] += 1
        return gram

    def original_weights(self, weights: Floats) -> Floats:
        """The design's own weights, from those of the new columns. The first axis is by column."""
        original = np.empty_like(weights)
        original[self.order] = weights
        original[self.order[: len(self.mixing)]] += np.tensordot(self.mixing, weights, 1)
        return original
