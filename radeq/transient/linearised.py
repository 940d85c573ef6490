"""The linear systems of a step in time: (σC + J) x = b, for several complex σ at once.

C is the heat capacity, J the Jacobian of the losses, and σ is of the order of 1 / step. Storage and
conduction tie only the nodes of one cell, so they are a band. Radiation ties all, but over a short step it
moves little heat. What lies outside the band is then left to the iteration. Over a longer step it is taken
between a few groups of unknowns, by Woodbury's identity. Failing both, the whole matrix is factorised.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array

from ..polynomials import Array

Solve = Callable[[np.ndarray], np.ndarray]  # from one row b for each σ, to the rows x

# The share of an error that an iteration with the band alone may leave is (unknowns / the first)², as the
# whole matrix grows dear, and at most the second. With the groups it may leave the third.
_DEAR_SIZE, _LEFT_BY_BAND, _LEFT_BY_GROUPS = 800, 0.1, 0.3
_GROUPS, _FEW_UNKNOWNS = 24, 250  # with fewer unknowns, the whole matrix is as quick
_TRIALS = 3  # iterations, by which the groups are judged


class Factors(NamedTuple):
    """For a real σ, and then some complex ones."""

    capacity: csr_array
    real_shift: float
    solve_real: Solve
    solve_complex: Solve

    def solve(self, rows: np.ndarray) -> np.ndarray:
        return np.concatenate([self.solve_real(rows[:1].real), self.solve_complex(rows[1:])])


class Linearised:
    """`by_emitter` is C before its rows are summed onto the unknowns.

    `reach` is the half width of the band, and `sizes` are changes of the unknowns that matter alike.
    """

    def __init__(
        self, capacity: csr_array, by_emitter: csr_array, jacobian: Array, reach: int, sizes: Array
    ) -> None:
        self._capacity, self.by_emitter, self._jacobian, self._sizes = capacity, by_emitter, jacobian, sizes
        capacity.sum_duplicates()  # which scipy 1.13.0 leaves apart
        count = len(sizes)
        self._reach = reach = min(reach, count - 1)
        # C and J in LAPACK's band storage, transposed: the entry (i, j) is at [j, 2 reach + i − j].
        self._bands = np.zeros((2, count, 3 * reach + 1))
        self._rows = np.clip(np.arange(count)[:, None] + np.arange(-2 * reach, reach + 1), 0, count - 1)
        rows = np.repeat(np.arange(count), np.diff(capacity.indptr))
        self._bands[0, capacity.indices, 2 * reach + rows - capacity.indices] = capacity.data
        outside = jacobian.copy()
        for offset in range(-reach, reach + 1):
            columns = slice(max(-offset, 0), count - max(offset, 0))
            self._bands[1, columns, 2 * reach + offset] = jacobian.diagonal(-offset)
            np.fill_diagonal(outside[max(offset, 0) :, max(-offset, 0) :], 0)
        # Outside the band, J is roughly U V. V takes each group's mean, weighted by what its members radiate.
        self._firsts = np.unique(np.arange(_GROUPS) * count // _GROUPS)
        self._from_groups = np.add.reduceat(outside, self._firsts, axis=1).T
        np.abs(outside, out=outside)
        self._outside, self._weights = outside @ sizes, outside.sum(axis=0) + 1e-200

    def factorised(self, shifts: np.ndarray) -> Factors:
        """The first σ is real."""
        real, others = shifts[:1].real, shifts[1:]
        capacity, jacobian = self._bands[..., 2 * self._reach]
        scale = 1 / (np.abs(real * capacity + jacobian) * self._sizes + 1e-200)  # of each equation
        solve_real = self._banded(real, scale)
        left = np.abs(solve_real(self._outside[None]) / self._sizes).max()
        if left < min((len(scale) / _DEAR_SIZE) ** 2, _LEFT_BY_BAND):
            return Factors(self._capacity, real[0], solve_real, self._banded(others, scale))
        if len(scale) > _FEW_UNKNOWNS:
            solve_real = self._with_groups(solve_real, 1)
            if self._left_by(solve_real, real[0]) < _LEFT_BY_GROUPS:
                solve_complex = self._with_groups(self._banded(others, scale), len(others))
                return Factors(self._capacity, real[0], solve_real, solve_complex)
        return Factors(self._capacity, real[0], self._whole(real, scale), self._whole(others, scale))

    def _banded(self, shifts: np.ndarray, scale: Array) -> Solve:
        """The systems of all σ stand along one diagonal. The rows may have a leading axis."""
        (capacity, jacobian), reach = self._bands * scale[self._rows], self._reach
        band = (shifts[:, None, None] * capacity + jacobian).reshape(-1, capacity.shape[1]).T
        factorise, solve = lapack.get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        factors, pivots, _ = factorise(band, reach, reach, overwrite_ab=True)

        def solved(rows: np.ndarray) -> np.ndarray:
            columns = (rows * scale).reshape(-1, len(pivots)).T
            return solve(factors, reach, reach, columns, pivots)[0].T.reshape(rows.shape)

        return solved

    def _with_groups(self, banded: Solve, shifts: int) -> Solve:
        """(B + U V)⁻¹ = B⁻¹ − B⁻¹ U (1 + V B⁻¹ U)⁻¹ V B⁻¹, for the band B."""
        totals = np.add.reduceat(self._weights, self._firsts)

        def means(rows: np.ndarray) -> np.ndarray:
            return np.add.reduceat(rows * self._weights, self._firsts, axis=-1) / totals

        responses = banded(self._from_groups[:, None].repeat(shifts, axis=1)).swapaxes(0, 1)
        responses = np.linalg.inv(np.eye(len(totals)) + means(responses)) @ responses

        def solved(rows: np.ndarray) -> np.ndarray:
            first = banded(rows)
            return first - (means(first)[:, None] @ responses)[:, 0]

        return solved

    def _left_by(self, solve: Solve, shift: float) -> float:
        """The share of an error that an iteration leaves, by the power method."""
        error, left = self._sizes * np.linspace(0, 1, len(self._sizes)), 1.0
        for _ in range(_TRIALS):
            error = error - solve((shift * (self._capacity @ error) + self._jacobian @ error)[None])[0]
            error /= (left := np.abs(error / self._sizes).max() + 1e-200)
        return left

    def _whole(self, shifts: np.ndarray, scale: Array) -> Solve:
        factorise, solve = lapack.get_lapack_funcs(("getrf", "getrs"), (shifts,))
        capacity, factors = self._capacity.tocoo(), []
        for shift in shifts:
            matrix = np.multiply(self._jacobian, scale[:, None], dtype=shifts.dtype)
            matrix[capacity.row, capacity.col] += shift * capacity.data * scale[capacity.row]
            # LAPACK reads columns, so it is given the transpose, without a copy.
            factors.append(factorise(matrix.T, overwrite_a=True)[:2])
        return lambda rows: np.array(
            [solve(*own, row, trans=1)[0] for own, row in zip(factors, rows * scale, strict=True)]
        )
