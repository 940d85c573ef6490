"""A face's `beam`, and the forms of its colour."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value
from ..formats.table import Measure, opened_table
from ..spectrum.colour import Colour
from .history import FLUX, Varying, varying
from .profile import column
from .section import Section, key
from .spectral_file import WAVELENGTH, SpectralFile, in_order, wavelengths
from .values import between, optional

_POWER = Measure("1", ("irradiance", "power", "intensity", "flux", "spectrum", "global", "direct", "values"))
wavelength = between(
    *limits.WAVELENGTH, "give a wavelength in µm, from {:g} to {:g}".format(*limits.WAVELENGTH)
)
COLOUR_KEYS = ("wavelength", "temperature", "spectrum")


@dataclass(frozen=True, kw_only=True)
class PowerSpectrum(Section):
    """Power per wavelength, in any unit, joined linearly. It is 0 beyond the rows."""

    wavelength: tuple[float, ...] = key(column, example="the wavelengths, in µm", unit="um")
    values: tuple[float, ...] = key(column, example="one value for each wavelength")

    def _check(self) -> None:
        if len(self.wavelength) != len(self.values) or len(set(self.wavelength)) < 2:
            counts = f" has {len(self.wavelength)} entries and values has {len(self.values)}"
            raise BadKey("wavelength", f"{counts}: give the same number of each, at two wavelengths or more")
        if not limits.WAVELENGTH[0] <= min(self.wavelength) <= max(self.wavelength) <= limits.WAVELENGTH[1]:
            raise bad_value(
                "wavelength",
                self.wavelength,
                "give wavelengths in µm, from {:g} to {:g}".format(*limits.WAVELENGTH),
            )
        if min(self.values) < 0 or max(self.values) == 0:
            raise bad_value("values", min(self.values), "give powers that are 0 or more, and not all 0")


def _spectrum(value: Any) -> PowerSpectrum:
    if not (isinstance(value, Mapping) and "file" in map(str.lower, map(str, value))):
        return PowerSpectrum._parse(value)
    source = SpectralFile._parse(value)
    with opened_table(source.file, WAVELENGTH, _POWER) as table:
        # Such a file often holds several spectra, so none is chosen by its name.
        along, of = table.pair(
            WAVELENGTH,
            Measure("1", ()),
            {"wavelength_column": source.wavelength_column, "column": source.column},
        )
        rows, are_wavenumbers = wavelengths(table, along, source)
        values = np.array(
            table.numbers(of, "power per " + ("wavenumber" if are_wavenumbers else "wavelength"), "1")
        )
        return PowerSpectrum._parse(
            {
                "wavelength": rows.tolist(),
                "values": (values / rows**2 if are_wavenumbers else values).tolist(),
            }
        )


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
    spectrum: PowerSpectrum | None = key(optional(_spectrum), None)

    def _check(self) -> None:
        if len(given := [name for name in COLOUR_KEYS if getattr(self, name) is not None]) > 1:
            raise BadKey(given[1], f" and {given[0]} both give the colour; remove one")


def colour_of(beam: Beam) -> Colour:
    if "_colour" not in beam.__dict__:
        given = beam.spectrum
        table = np.array(in_order(np.array(given.wavelength), np.array(given.values))) if given else None
        beam.__dict__["_colour"] = Colour(beam.wavelength, beam.temperature, table)
    return beam.__dict__["_colour"]
