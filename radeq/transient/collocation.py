"""Collocation at the right Radau points of a step in time: the implicit Runge–Kutta methods Radau IIA.

Across a step, τ runs from 0 to 1. A quantity is the polynomial through its value at τ = 0 and its values at
the s stages, the last of which is τ = 1. The end of the step has order 2s − 1, and modes that are much faster
than the step are damped. See Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..polynomials import Array, chebyshev_rows, derivative_matrix


class Collocation:
    """`stages` is odd. Each matrix acts on rows of changes since τ = 0, one row for each stage."""

    def __init__(self, stages: int) -> None:
        xi = np.append(np.sort(legendre.legroots([0] * (stages - 1) + [-1, 1]).real)[:-1], 1)
        self.stages, self.nodes = stages, (xi + 1) / 2
        self._to_series = np.linalg.inv(chebyshev_rows(np.append(-1, xi), stages + 1).T)[:, 1:]
        self.highest_term = self._to_series[-1]  # of the Chebyshev series
        self._to_slope_series = 2 * derivative_matrix(stages + 1).T @ self._to_series
        self.to_slope = chebyshev_rows(xi, stages).T @ self._to_slope_series
        # In its eigenvectors the stages part. One eigenvalue is real, and is put first. Of each complex pair
        # one is kept, and counts twice.
        values, vectors = np.linalg.eig(self.to_slope)
        kept = np.argsort(values.imag)[stages // 2 :]
        self.eigenvalues, self.to_modes = values[kept], np.linalg.inv(vectors)[kept]
        self.from_modes = vectors[:, kept] * np.where(self.eigenvalues.imag > 0, 2, 1)

    def at(self, tau: float) -> tuple[Array, Array]:
        """To the change at τ, and to its derivative by τ."""
        polynomials = np.cos(np.arange(self.stages + 1) * np.arccos(min(max(2 * tau - 1, -1), 1)))
        return polynomials @ self._to_series, polynomials[:-1] @ self._to_slope_series


collocation = cache(Collocation)
