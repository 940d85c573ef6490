"""Optical data against wavelength, in µm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..polynomials import Array

_FORMULA_ROWS = 33  # that mark out a formula's range
Formula = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Dispersion:
    """Linear between its rows, except where a formula holds, and constant beyond its ends."""

    rows: Array
    values: Array
    formulas: tuple[tuple[float, float, Formula], ...] = ()

    @staticmethod
    def of_formula(low: float, high: float, formula: Formula) -> "Dispersion":
        rows = np.geomspace(low, high, _FORMULA_ROWS)
        return Dispersion(rows, formula(rows), ((low, high, formula),))

    @staticmethod
    def joined(parts: Sequence["Dispersion"]) -> "Dispersion":
        """Where they overlap, the earlier one holds."""
        rows, values, formulas = [], [], list[tuple[float, float, Formula]]()
        for number, part in enumerate(parts):
            is_free = np.ones(len(part.rows), dtype=bool)
            for earlier in parts[:number]:
                is_free &= (part.rows < earlier.rows[0]) | (part.rows > earlier.rows[-1])
            rows.append(part.rows[is_free])
            values.append(part.values[is_free])
            for low, high, formula in part.formulas:
                formulas += [(*span, formula) for span in _uncovered(low, high, parts[:number])]
        order = np.concatenate(rows).argsort()
        return Dispersion(np.concatenate(rows)[order], np.concatenate(values)[order], tuple(formulas))

    def __call__(self, wavelength: Array) -> Array:
        values = np.interp(wavelength, self.rows, self.values)
        for low, high, formula in self.formulas:
            inside = (low < wavelength) & (wavelength < high)
            values[inside] = formula(wavelength[inside])
        return values


def _uncovered(low: float, high: float, others: Sequence[Dispersion]) -> list[tuple[float, float]]:
    """The parts of a range of wavelengths that lie outside the others' ranges."""
    spans = []
    for start, end in sorted((other.rows[0], other.rows[-1]) for other in others):
        spans.append((low, min(start, high)))
        low = max(low, end)
    return [(start, end) for start, end in [*spans, (low, high)] if start < end]


@dataclass(frozen=True, eq=False)
class Material:
    """A column is None where the case gives that key itself."""

    index: Dispersion | None = None
    k: Dispersion | None = None
    absorption: Dispersion | None = None  # 1/m, in place of k
    scattering: Dispersion | None = None
    anisotropy: Dispersion | None = None  # Henyey and Greenstein's g

    @property
    def columns(self) -> list[Dispersion]:
        return [
            each
            for each in (self.index, self.k, self.absorption, self.scattering, self.anisotropy)
            if each is not None
        ]

    @cached_property
    def rows(self) -> Array:
        return np.unique(np.concatenate([column.rows for column in self.columns]))

    @property
    def covered(self) -> tuple[float, float]:
        """The wavelengths at which every column is known."""
        return max(column.rows[0] for column in self.columns), min(column.rows[-1] for column in self.columns)

    def absorption_at(self, wavelength: Array) -> Array | None:
        if self.k is None:
            return None if self.absorption is None else self.absorption(wavelength)
        return 4e6 * np.pi * self.k(wavelength) / wavelength


def henyey_greenstein(g: float) -> Array:
    """The moments g^l of that phase function, as far as they are above rounding."""
    return g ** np.arange(1 + int(np.log(1e-17) / np.log(max(abs(g), 1e-300))))
