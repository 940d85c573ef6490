"""A level between given faces: which unknowns are fixed, and what each stands for."""

from functools import cached_property

import numpy as np

from ..polynomials import Array, Indices
from ..stack.face import Faces
from .emission import Emission, Kind
from .enclosure import Enclosure
from .level import Level


class Setting:
    def __init__(self, level: Level, faces: Faces) -> None:
        self.level, self.faces, self.space, self.problem = level, faces, level.space, level.problem
        spectrum = self.problem.spectrum
        self.enclosure = Enclosure(level.operator, [face.in_bands(spectrum.given_band) for face in faces])
        self.beams = self.problem.beam_shares * [
            face.beam.power for face in faces if face.beam
        ]  # (bands, beams)
        felt = self._felt_temperatures()
        self.hottest = max(felt)
        self.emission = Emission(max(min(felt), 0.0), self.problem.spectrum)
        self.kind = self._kind()
        self.free: slice | Indices = slice(int(not faces[0].floats), self.space.size - (not faces[1].floats))
        if self.problem.is_prescribed:
            self.free = np.array([0, self.space.size - 1])[[face.floats for face in faces]]

    def _felt_temperatures(self) -> list[float]:
        layers = self.problem.layers
        felt = [face.gas_temperature for face in self.faces if face.convection]
        for face, layer in zip(self.faces, (layers[0], layers[-1]), strict=True):
            if face.temperature is not None and (
                any(face.emissivity) or layer.conducts or any(medium.is_opaque for medium in layer.media)
            ):
                felt.append(face.temperature)
        return felt + [
            limit for layer in layers if layer.prescribed is not None for limit in layer.prescribed.range
        ]

    def _kind(self) -> Kind:
        layers, convects = self.problem.layers, [face.floats and face.convection > 0 for face in self.faces]
        if all(layer.conducts for layer in layers):
            return True
        if not any(convects) and not any(layer.conducts for layer in layers):
            return False
        kind = np.zeros(self.space.size, dtype=bool)
        kind[[0, -1]] = convects
        for layer, span in zip(layers, self.space.spans, strict=True):
            kind[span] |= layer.conducts
        return kind

    @cached_property
    def beam_losses(self) -> Array:
        """(bands, emitters)."""
        return (self.beams[:, None] @ self.enclosure.beam_loss)[:, 0]

    def uniform(self, temperature: float) -> Array:
        """The unknowns, with every free one at one temperature."""
        temperatures = np.full(self.space.size, temperature)
        space = self.space
        for layer, part, span, ends in zip(
            self.problem.layers, space.parts, space.spans, space.ends, strict=True
        ):
            if layer.prescribed is not None:
                temperatures[[*ends]] = layer.prescribed(np.array([0.0, 1.0]))
                temperatures[span] = layer.prescribed(part.x)
        for end, face in zip((0, -1), self.faces, strict=True):
            if face.temperature is not None:
                temperatures[end] = face.temperature
        return self.emission.unknown(temperatures, self.kind)


class Field:
    """Values of all unknowns, and the emission of each emitter in each band with its slope by u."""

    def __init__(self, setting: Setting, u: Array) -> None:
        self.u, self._setting = u, setting
        emitted, slope = setting.emission(u, setting.kind)
        self.emitted, self.slope = emitted[:, setting.space.owner], slope[:, setting.space.owner]

    @cached_property
    def thermal_losses(self) -> Array:
        """The net loss of each emitter in each band, by emission."""
        return self._setting.enclosure.loss(self.emitted)

    @cached_property
    def losses(self) -> Array:
        """The same with the beams."""
        return (
            self.thermal_losses + self._setting.beam_losses
            if self._setting.beams.size
            else self.thermal_losses
        )

    @cached_property
    def temperature(self) -> Array:
        return self._setting.emission.temperature(self.u, self._setting.kind)
