"""An outer face: a wall, or a Fresnel face open to black surroundings."""

import math
from dataclasses import dataclass, replace

from ..polynomials import Indices
from ..spectrum.colour import Colour
from .medium import VANISHING, End
from .schedule import Schedule


@dataclass(frozen=True)
class Beam:
    flux: float  # W/m² across the beam
    angle: float  # degrees from the normal, outside
    colour: Colour

    @property
    def power(self) -> float:
        """W/m² on the face."""
        return self.flux * math.cos(math.radians(self.angle))


@dataclass(frozen=True)
class Face:
    key: str  # "lower" or "upper"
    temperature: float | None  # of the wall or the surroundings; None for a wall that floats
    emissivity: tuple[float, ...]  # in each band; 1 at a Fresnel face
    outside_index: float | None = None  # None for a wall
    specular: float = 0.0  # the share of a wall's reflection that is mirror-like
    convection: float = 0.0
    gas_temperature: float = 0.0
    heat_flux: float = 0.0  # supplied from outside
    beam: Beam | None = None
    # Of the fields that vary in time, with "flux" for the beam's. The fields hold their values at t = 0.
    schedules: tuple[tuple[str, Schedule], ...] = ()

    def having(self, values: dict[str, float]) -> "Face":
        """With other values of some of those fields."""
        face = object.__new__(Face)  # `replace` would take a tenth of a time step
        vars(face).update(vars(self), **values)
        if self.beam and "flux" in values:
            vars(face)["beam"] = Beam(vars(face).pop("flux"), self.beam.angle, self.beam.colour)
        return face

    def extremes(self) -> list["Face"]:
        """With the lowest, and the highest, values of a run."""
        return (
            [self.having({name: each.range[side] for name, each in self.schedules}) for side in (0, 1)]
            if self.schedules
            else [self]
        )

    @property
    def is_wall(self) -> bool:
        return self.outside_index is None

    @property
    def floats(self) -> bool:
        return self.temperature is None

    def absorptance(self, band: int) -> float:
        """A mirror that floats has the temperature of one that all but reflects everything."""
        return max(self.emissivity[band], VANISHING * self.floats)

    def end(self, band: int) -> End:
        """What rays meet here."""
        unmirrored = (1 - self.specular) + self.specular * self.absorptance(band)
        return End(self.outside_index, max(unmirrored, VANISHING), self.beam.angle if self.beam else None)

    def in_bands(self, bands: Indices) -> "Face":
        return replace(self, emissivity=tuple(self.emissivity[band] for band in bands.tolist()))


Faces = tuple[Face, Face]
