"""A level between given faces: which unknowns are fixed, and what each stands for."""

from functools import cached_property

import numpy as np

from ..polynomials import Array, Indices
from ..stack.interface import Faces
from .emission import Emission, Kind
from .enclosure import Enclosure
from .level import Level


class Setting:
    def __init__(self, level: Level, faces: Faces) -> None:
        self.level, self.faces, self.space, self.problem = level, faces, level.space, level.problem
        spectrum = self.problem.spectrum
        self.enclosure = Enclosure(
            level.operator,
            self.problem.stack.between(
                (faces[0].in_bands(spectrum.given_band), faces[1].in_bands(spectrum.given_band))
            ).interfaces,
        )
        self.extremes = faces[0].extremes(), faces[1].extremes()
        felt = self._felt_temperatures()
        self.hottest = max(felt)
        self.emission = Emission(max(min(felt), 0.0), self.problem.spectrum)
        self.kind = self._kind()
        self.free: slice | Indices = slice(int(not faces[0].floats), self.space.size - (not faces[1].floats))
        if self.problem.is_prescribed:
            self.free = np.array([0, self.space.size - 1])[[face.floats for face in faces]]

    def _felt_temperatures(self) -> list[float]:
        layers, felt = self.problem.layers, []
        for faces, layer in zip(self.extremes, (layers[0], layers[-1]), strict=True):
            touches = layer.conducts or any(medium.is_opaque for medium in layer.media)
            for face in faces:
                felt += [face.gas_temperature] * (faces[-1].convection > 0)
                felt += (
                    [face.temperature]
                    if face.temperature is not None
                    and (
                        touches
                        or not face.is_wall
                        or any(getattr(each, "emissivity", 1) for each in face.surfaces)
                    )
                    else []
                )
        return felt + [
            limit
            for layer in layers
            for curve in (layer.prescribed, layer.initial)
            if curve
            for limit in curve.range
        ]

    def _kind(self) -> Kind:
        layers, convects = (
            self.problem.layers,
            [faces[-1].floats and faces[-1].convection > 0 for faces in self.extremes],
        )
        if all(layer.conducts for layer in layers):
            return True
        if not any(convects) and not any(layer.has_inertia for layer in layers):
            return False
        kind = np.zeros(self.space.size, dtype=bool)
        kind[[0, -1]] = [
            convecting or not face.floats for convecting, face in zip(convects, self.faces, strict=True)
        ]
        for layer, span in zip(layers, self.space.spans, strict=True):
            kind[span] |= layer.has_inertia
        return True if kind.all() else kind

    def uniform(self, temperature: float) -> Array:
        """The unknowns, with every free one at one temperature."""
        temperatures, space = np.full(self.space.size, temperature), self.space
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
    """Values of all unknowns, between faces as they are at one time, and what follows from them."""

    stored: Array | None = None  # in a run in time, ∫ φ ρc ∂T/∂t dz of each emitter

    def __init__(self, setting: Setting, u: Array, faces: Faces | None = None) -> None:
        self.u, self._setting, self.faces = u, setting, faces or setting.faces
        self.beam_powers = [face.beam.power for face in self.faces if face.beam]

    @cached_property
    def _emission(self) -> list[Array]:
        return [
            each[:, self._setting.space.owner] for each in self._setting.emission(self.u, self._setting.kind)
        ]

    @property
    def emitted(self) -> Array:
        """(bands, emitters)."""
        return self._emission[0]

    @property
    def slope(self) -> Array:
        """Of the emission, by u."""
        return self._emission[1]

    @property
    def beams(self) -> Array:
        """The power of each in each band, (bands, beams)."""
        return self._setting.problem.beam_shares * self.beam_powers

    @cached_property
    def thermal_losses(self) -> Array:
        """The net loss of each emitter in each band, by emission."""
        return self._setting.enclosure.loss(self.emitted)

    @cached_property
    def losses(self) -> Array:
        """The same with the beams."""
        if not self.beam_powers:
            return self.thermal_losses
        return self.thermal_losses + (self.beams[:, None] @ self._setting.enclosure.beam_loss)[:, 0]

    @cached_property
    def temperature(self) -> Array:
        return self._setting.emission.temperature(self.u, self._setting.kind)
