"""The transport operator between real walls, whose intensities come from `boundary`'s S and U.

Transport has already reflected a wall's mirror-like share ρ_s. The law of diffuse reflection holds for the
rest, with ε / (1 − ρ_s) for ε and (1 − ρ_s) n² for n².
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from boundary.reflection import wall_weights

from ..polynomials import Array
from ..stack.face import Face
from ..transport.operator import Operator


class Enclosure:
    """Arrays are (bands, emitters). Emission may be counted from any uniform level."""

    def __init__(self, operator: Operator, faces: Sequence[Face]) -> None:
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
        beams = operator.beam_loss.shape[1]
        direct = np.concatenate([view[..., 1:-1], -operator.beam_loss[..., ends].transpose(0, 2, 1)], axis=2)
        weights = wall_weights(direct, view[:, 0, -1], np.sqrt(self._black), emissivity, beams)
        # What each real face absorbs from each emitter: a sum of positive terms, even for a near mirror.
        arriving = (view[..., ends] + self._black[..., None] * np.eye(2)) @ weights
        arriving[..., 1:-1] += direct
        of_beams = slice(operator.layout.emitters - 1, -1)
        self.weights, self._arriving = (
            np.delete(each, of_beams, axis=2) if beams else each for each in (weights, arriving)
        )
        self.absorbed = emissivity[..., None] * self._arriving
        # For a unit power of each beam: the J that it makes each wall send out, and each emitter's loss.
        self._beam_leaving, self._beam_arriving = weights[..., of_beams], arriving[..., of_beams]
        self.beam_loss = operator.beam_loss
        if beams:
            self.beam_loss = operator.beam_loss - self._beam_leaving.transpose(0, 2, 1) @ view
            self.beam_loss[..., ends] = -(emissivity[..., None] * self._beam_arriving).transpose(0, 2, 1)

    def _with_mirrored(self, diffuse: Array, arriving: Array) -> Array:
        share = self._unmirrored[..., None]
        return share * diffuse + (1 - share) * arriving / self._black[..., None]

    @cached_property
    def radiosity_weights(self) -> Array:
        """S and U of the mean intensity that leaves each wall, mirror-like reflection included."""
        return (
            self.weights if self._unmirrored.min() == 1 else self._with_mirrored(self.weights, self._arriving)
        )

    def radiosity(self, emission: Array, beams: Array) -> Array:
        """That mean J, (bands, 2), with `beams` the power of each in each band."""
        radiosity = np.vecdot(self.radiosity_weights, emission[:, None])
        if beams.size:
            radiosity += np.vecdot(
                self._with_mirrored(self._beam_leaving, self._beam_arriving), beams[:, None]
            )
        return radiosity

    def with_reflection(
        self, emission: Array, beams: Array | None = None, bands: slice = slice(None)
    ) -> Array:
        """The emission with each face's own replaced by the diffuse J that leaves it (eq. 22)."""
        leaving = emission.copy()
        leaving[:, self._ends] = (self.weights[bands] @ emission[..., None])[..., 0]
        if beams is not None and beams.size:
            leaving[:, self._ends] += np.vecdot(self._beam_leaving[bands], beams[:, None])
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
