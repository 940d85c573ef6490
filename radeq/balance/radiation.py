"""The transport operator between real walls, whose intensities come from `boundary`'s S and U."""

import numpy as np

from boundary.reflection import wall_weights

from ..polynomials import Array
from ..transport.operator import Operator


class Radiation:
    """Arrays are (bands, emitters). Emission may be counted from any uniform level."""

    def __init__(self, operator: Operator, emissivity: Array) -> None:
        self.operator = operator
        ends = slice(None, None, operator.matrix.shape[1] - 1)
        self._ends = ends
        self.face_index = np.array([cells.levels[[0, -1]] for cells in operator.cells])
        view = -operator.matrix[:, ends]
        self.weights = wall_weights(view[..., 1:-1], view[:, 0, -1], self.face_index, emissivity)
        # What each real face absorbs from each emitter: a sum of positive terms, even for a near mirror.
        between = view[..., ends] + self.face_index[..., None] ** 2 * np.eye(2)
        arriving = between @ self.weights
        arriving[..., 1:-1] += view[..., 1:-1]
        self.absorbed = emissivity[..., None] * arriving

    def with_reflection(self, emission: Array) -> Array:
        """The emission with each face's own replaced by the J that leaves it (eq. 22)."""
        leaving = emission.copy()
        leaving[:, self._ends] = (self.weights @ emission[..., None])[..., 0]
        return leaving

    def face_flux(self, emission: Array) -> tuple[Array, Array]:
        """The net flux into the slab through each face, and the size of the terms that cancel in it."""
        own = emission[:, self._ends, None]
        flux = (self.absorbed * (own - emission[:, None])).sum(axis=2)
        return flux, (np.abs(self.absorbed) * (np.abs(own) + np.abs(emission[:, None]))).sum(axis=2)

    def jacobian(self, slope: Array) -> Array:
        """The derivative of each node's loss, summed over the bands, given that of each node's emission."""
        matrix = self.operator.matrix[:, 1:-1]
        direct = (
            matrix[0, :, 1:-1] * slope
            if len(slope) == 1
            else np.einsum("bij,bj->ij", matrix[..., 1:-1], slope)
        )
        to_faces = matrix[..., self._ends].transpose(1, 0, 2).reshape(len(direct), -1)
        direct += to_faces @ (self.weights[..., 1:-1] * slope[:, None]).reshape(-1, len(direct))
        return direct
