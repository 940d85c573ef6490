"""What the beams leave at each unknown, directly or after scattering and reflection."""

from collections.abc import Iterator

import numpy as np

from ...polynomials import Array
from ..setting import Field, Setting
from .term import Term


class BeamHeating(Term):
    heats = True

    def __init__(self, setting: Setting) -> None:
        self._loss = setting.space.collect(setting.beam_losses.sum(axis=0))
        self.power = float(np.abs(self._loss[setting.free]).sum())

    def loss(self, field: Field) -> Array:
        return self._loss


def terms(setting: Setting) -> Iterator[Term]:
    if setting.beams.any():
        yield BeamHeating(setting)
