"""A face's `beam`, and the forms of its colour."""

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..errors import BadKey
from ..spectrum.colour import Colour
from .history import Varying, varying
from .measures import FLUX
from .power_spectrum import PowerSpectrum, power_spectrum
from .section import Section, key
from .values import between, optional

wavelength = between(
    *limits.WAVELENGTH, "give a wavelength in µm, from {:g} to {:g}".format(*limits.WAVELENGTH)
)
COLOUR_KEYS = ("wavelength", "temperature", "spectrum")


@dataclass(frozen=True, kw_only=True)
class Beam(Section):
    """Collimated light on a Fresnel face. Its colour is one of `wavelength`, `temperature` and `spectrum`."""

    flux: Varying = key(
        varying(between(0, np.inf, "give 0 or more, in W/m² across the beam"), FLUX),
        example="W/m² across the beam",
        unit="W m-2",
    )
    angle: float = key(
        between(0, limits.BEAM_ANGLE, "give degrees from the normal, from 0 to below 90"), 0.0, unit="degree"
    )
    wavelength: float | None = key(optional(wavelength), None, unit="um")
    temperature: float | None = key(
        optional(between(1, limits.TEMPERATURE, "give the black body's temperature in kelvin")),
        None,
        unit="K",
    )
    spectrum: PowerSpectrum | None = key(optional(power_spectrum), None)

    def _check(self) -> None:
        if len(given := [name for name in COLOUR_KEYS if getattr(self, name) is not None]) > 1:
            raise BadKey(given[1], f" and {given[0]} both give the colour; remove one")


def colour_of(beam: Beam) -> Colour:
    if "_colour" not in beam.__dict__:
        given = beam.spectrum
        beam.__dict__["_colour"] = given.colour if given else Colour(beam.wavelength, beam.temperature)
    return beam.__dict__["_colour"]
