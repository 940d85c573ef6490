"""What the beams leave at each unknown, directly or after scattering and reflection."""

from collections.abc import Iterator

import numpy as np

from ...polynomials import Array
from ..setting import Field, Setting
from .term import Term


class BeamHeating(Term):
    heats = True

    def __init__(self, setting: Setting) -> None:
        by_beam = np.einsum("bk,bke->ke", setting.problem.beam_shares, setting.enclosure.beam_loss)
        self._loss = setting.space.collect(by_beam, axis=1)
        strongest = [faces[-1].beam.power for faces in setting.extremes if faces[-1].beam]
        self.power = float(np.abs(strongest @ self._loss)[setting.free].sum())

    def loss(self, field: Field) -> Array:
        return field.beam_powers @ self._loss


def terms(setting: Setting) -> Iterator[Term]:
    if any(faces[-1].beam and faces[-1].beam.flux for faces in setting.extremes):
        yield BeamHeating(setting)
