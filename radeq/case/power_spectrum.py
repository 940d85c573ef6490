"""A beam's `spectrum`: its power against wavelength, as rows or in a file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value
from ..formats.table import Measure, opened_table
from ..spectrum.colour import Colour
from .section import Section, key
from .spectral_file import WAVELENGTH, SpectralFile, in_order, wavelengths
from .values import column

_POWER = Measure("1", ("irradiance", "power", "intensity", "flux", "spectrum", "global", "direct", "values"))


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

    @property
    def colour(self) -> Colour:
        return Colour(table=np.array(in_order(np.array(self.wavelength), np.array(self.values))))


def power_spectrum(value: Any) -> PowerSpectrum:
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
