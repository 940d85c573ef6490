"""The transport operator between real walls, whose intensities come from `boundary`'s S and U.

Transport has already reflected a wall's mirror-like share ρ_s. The law of diffuse reflection holds for the
rest, with ε / (1 − ρ_s) for ε and (1 − ρ_s) n² for n².
"""

import numpy as np

from boundary.reflection import wall_weights

from ..polynomials import Array
from ..stack.face import Faces
from ..transport.operator import Operator


class Enclosure:
    """Arrays are (bands, emitters). Emission may be counted from any uniform level."""

    def __init__(self, operator: Operator, faces: Faces) -> None:
        self.operator = operator
        self._ends = ends = slice(None, None, operator.layout.emitters - 1)
        bands = list(enumerate(operator.cells))
        self.face_index = np.array([[cells.levels[0], cells.levels[-1]] for _, cells in bands])
        self._unmirrored = np.array(
            [[cells.boundaries[end].unmirrored for end in (0, -1)] for _, cells in bands]
        )
        emissivity = (
            np.array([[face.absorptance(band) for face in faces] for band, _ in bands]) / self._unmirrored
        )
        self._black = self.face_index**2 * self._unmirrored  # what leaves a wall, per J
        view = -operator.matrix[:, ends]
        self.weights = wall_weights(view[..., 1:-1], view[:, 0, -1], np.sqrt(self._black), emissivity)
        # What each real face absorbs from each emitter: a sum of positive terms, even for a near mirror.
        self._arriving = (view[..., ends] + self._black[..., None] * np.eye(2)) @ self.weights
        self._arriving[..., 1:-1] += view[..., 1:-1]
        self.absorbed = emissivity[..., None] * self._arriving

    @property
    def radiosity_weights(self) -> Array:
        """S and U of the mean intensity that leaves each wall, mirror-like reflection included."""
        diffuse = self._unmirrored[..., None]
        return diffuse * self.weights + (1 - diffuse) * self._arriving / self._black[..., None]

    def with_reflection(self, emission: Array) -> Array:
        """The emission with each face's own replaced by the diffuse J that leaves it (eq. 22)."""
        leaving = emission.copy()
        leaving[:, self._ends] = (self.weights @ emission[..., None])[..., 0]
        return leaving

    def loss(self, emission: Array) -> Array:
        """The net loss of every emitter. That of a face is the net flux through it into the stack."""
        loss = self.operator.loss(self.with_reflection(emission))
        loss[:, self._ends] = np.vecdot(self.absorbed, emission[:, self._ends, None] - emission[:, None])
        return loss

    def cancelled(self, emission: Array) -> Array:
        """The size of the terms that cancel in the loss of each face."""
        own, others = emission[:, self._ends, None], emission[:, None]
        return np.vecdot(np.abs(self.absorbed), (np.abs(own) + np.abs(others)) * (own != others))

    def jacobian(self, slope: Array) -> Array:
        """The derivative of each loss, summed over the bands, given that of each emission."""
        matrix, ends = self.operator.matrix, self._ends
        direct = matrix[0] * slope if len(slope) == 1 else np.einsum("bij,bj->ij", matrix, slope)
        direct[:, ends] = 0
        to_faces = matrix[..., ends].transpose(1, 0, 2).reshape(len(direct), -1)
        direct += to_faces @ (self.weights * slope[:, None]).reshape(-1, len(direct))
        from_others = self.absorbed.copy()
        from_others[:, 0, 0] = from_others[:, 1, -1] = 0
        direct[ends] = -(from_others * slope[:, None]).sum(axis=0)
        direct[0, 0], direct[-1, -1] = (from_others.sum(axis=2) * slope[:, ends]).sum(axis=0)
        return direct
