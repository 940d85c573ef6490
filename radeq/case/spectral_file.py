"""A table file whose rows are wavelengths or wavenumbers."""

from dataclasses import dataclass

import numpy as np

from ..errors import CaseError, warn_of_input
from ..formats.table import Measure, Table
from ..polynomials import Array
from .section import key
from .table_file import FileColumn, column_choice
from .values import optional, text

WAVENUMBER = Measure("cm-1", ("wavenumber", "wavenumbers", "wn", "nu", "ν"))
WAVELENGTH = Measure(
    "um",
    ("wavelength", "wavelengths", "wl", "lambda", "λ", "wvlgth", "wvl", "lam", *WAVENUMBER.names, "wave"),
)
_LIKE_NANOMETRES = (150, 50_000)  # the range of a table that has no unit


@dataclass(frozen=True, kw_only=True)
class SpectralFile(FileColumn):
    wavelength_column: str | int | None = key(optional(column_choice), None)
    wavelength_unit: str | None = key(optional(text), None)


def wavelengths(table: Table, column: int, source: SpectralFile) -> tuple[Array, bool]:
    """In µm, and whether they were given as wavenumbers."""
    unit = source.wavelength_unit
    try:
        convert = table.conversion(column, "um", "wavelength_unit", unit)
    except CaseError as complaint:
        try:
            table.conversion(column, "cm-1", "wavelength_unit", unit)
        except CaseError:
            raise CaseError(f"{complaint}. Wavenumbers in 1/cm are also read") from None
    else:
        if convert is not None or column not in table.named(WAVENUMBER):
            given = np.array(table.converted(column, "wavelength", "um", "wavelength_unit", unit))
            if convert is None and _LIKE_NANOMETRES[0] <= given.min() <= given.max() <= _LIKE_NANOMETRES[1]:
                warn_of_input(
                    f"the wavelengths in {source.file} have no unit, and run from {given.min():g} to "
                    f"{given.max():g}. "
                    'They are taken as nm; say which with wavelength_unit = "nm" or "um"'
                )
                given = np.array(table.converted(column, "wavelength", "um", "wavelength_unit", "nm"))
            return given, False
    wavenumbers = np.array(table.converted(column, "wavenumber", "cm-1", "wavelength_unit", unit))
    if wavenumbers.min() <= 0:
        raise CaseError(
            f"{table.sheet.label(column)} has the wavenumber {wavenumbers.min():g}; give positive ones"
        )
    return 1e4 / wavenumbers, True


def in_order(wavelength: Array, *columns: Array) -> list[Array]:
    """Rising, with the mean of any rows that share a wavelength. Published tables have both faults."""
    rows, row = np.unique(wavelength, return_inverse=True)
    return [rows, *(np.bincount(row, values) / np.bincount(row) for values in columns)]
