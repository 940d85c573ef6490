"""How a black body's emission is shared among the bands that are solved."""

from dataclasses import dataclass

import numpy as np

from ..polynomials import Array
from .planck import band_fractions


@dataclass(frozen=True, eq=False)
class Bands:
    limits: Array  # µm

    @property
    def is_gray(self) -> bool:
        return not len(self.limits)

    def fractions(self, temperature: Array) -> Array:
        """E_band / E and dE_band / dE with E = σT⁴: (2, bands, temperatures)."""
        return np.array(band_fractions(self.limits, temperature))
