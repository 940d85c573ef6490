"""A fit near one point, where its residuals are linear in the unknowns: the next step, and the errors.

With J the slopes of the residuals over their noise, the covariance of the unknowns is (JᵀJ)⁻¹. Gains and
offsets are projected out of the search, by variable projection, and count in the errors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import lsq_linear

from ..polynomials import Array, Mask
from .comparison import Comparison

# Of columns of length 1. A combination shorter than the first is lost in the error of the differences.
_INDISTINCT, _SHORTEST = 1e-4, 1e-12
_INVOLVED = 0.02  # the share of an unknown in such a combination
_DAMPING = 1e-6  # of the largest slope: it keeps the search from wandering along one


@dataclass(frozen=True, eq=False)
class Linearisation:
    comparisons: list[Comparison]
    slopes: Array  # of the models by the positions of the unknowns, (points, unknowns)
    noise: Array

    @cached_property
    def residual(self) -> Array:
        """Predicted less measured, over the noise."""
        return -np.concatenate([each.residual for each in self.comparisons]) / self.noise

    @cached_property
    def _whole(self) -> tuple[Array, Array]:
        """J with columns of length 1, for the keys and then each gain and offset; and their lengths."""
        gains = np.concatenate([np.full(len(each.residual), each.gain) for each in self.comparisons])
        columns = np.hstack(
            [gains[:, None] * self.slopes, block_diag(*(each.basis for each in self.comparisons))]
        )
        lengths = np.linalg.norm(columns := columns / self.noise[:, None], axis=0)
        lengths[lengths == 0] = 1
        return columns / lengths, lengths

    @property
    def freedom(self) -> int:
        """The number of points less that of the unknowns."""
        return len(self.noise) - len(self._whole[1])

    @property
    def reduced_chi_square(self) -> float:
        return float(self.residual @ self.residual) / max(self.freedom, 1)

    @cached_property
    def jacobian(self) -> Array:
        """For the search. It ends in one row of damping for each key, whose residual is 0."""
        count, (columns, lengths) = self.slopes.shape[1], self._whole
        of_keys, linear = columns[:, :count], columns[:, count:]  # the second are orthogonal
        left, sizes, right = np.linalg.svd(of_keys - linear @ (linear.T @ of_keys), full_matrices=False)
        distinct = (left * np.where(sizes > _INDISTINCT, sizes, 0)) @ right
        return np.vstack([distinct, _DAMPING * np.eye(count)]) * lengths[:count]

    def step(self, least: Array, most: Array) -> tuple[Array, Mask, Array]:
        """Gauss and Newton's within those bounds; which keys it takes to one; and the residuals' change."""
        count = self.slopes.shape[1]
        lengths, size = self._whole[1][:count], float(np.linalg.norm(self.residual)) or 1.0
        bounds = least * lengths / size, most * lengths / size
        target = np.append(-self.residual / size, np.zeros(count))
        found = lsq_linear(self.jacobian / lengths, target, bounds, method="bvls")
        step = found.x * size / lengths
        return step, found.active_mask != 0, self.jacobian[:-count] @ step

    @cached_property
    def _directions(self) -> tuple[Array, Array]:
        return np.linalg.svd(self._whole[0], full_matrices=False)[1:]

    @cached_property
    def spare(self) -> Array:
        """The share of each point that the unknowns do not use up: 1 less its leverage."""
        left, sizes, _ = np.linalg.svd(self._whole[0], full_matrices=False)
        return 1 - np.square(left[:, sizes > _INDISTINCT]).sum(axis=1)

    def tangled(self, shorter_than: float = _INDISTINCT) -> Mask:
        """The unknowns in any combination that changes the residuals that little."""
        sizes, directions = self._directions
        return np.linalg.norm(directions[sizes <= shorter_than], axis=0) > _INVOLVED

    @cached_property
    def covariance(self) -> Array:
        """Of the positions, gains and offsets. It is huge, and means nothing, for the `tangled` ones."""
        (sizes, directions), lengths = self._directions, self._whole[1]
        is_lost = (sizes <= _INDISTINCT)[:, None]
        spread = (
            np.where(is_lost, directions * self.tangled(), directions) / np.maximum(sizes, _SHORTEST)[:, None]
        )
        return spread.T @ spread / np.outer(lengths, lengths)
