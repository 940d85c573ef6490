"""A measured spectrum, solved at a few wavelengths λ_j.

The operator at any wavelength is Σ L_j(λ) A(λ_j), so band j emits ∫ L_j(λ) E_λ(T) dλ. That may be negative.
"""

from dataclasses import dataclass

import numpy as np

from ..polynomials import Array, Indices
from .colour import Colour
from .planck import band_fractions, density


@dataclass(frozen=True, eq=False)
class Samples:
    """A `Spectrum`. Its arrays begin with the band."""

    given_band: Indices
    exact: dict[float, int]  # the bands that stand for one wavelength alone, and emit nothing
    # Where the optics change, E_λ is interpolated on a grid. Between `limits` where not, it is integrated.
    grid: Array
    on_grid: Array
    limits: Array
    between_limits: Array
    beams: dict[Colour, Array]
    hottest: float  # K, for which the wavelengths were chosen
    noise: float  # an emittance below this is lost in the error of the interpolation
    is_gray = False

    @property
    def are_bands(self) -> bool:
        """Whether they are some of the case's own, with the L_j of each of those in `between_limits`."""
        return not len(self.grid)

    def fractions(self, temperature: Array) -> Array:
        return self.on_grid @ density(self.grid, temperature) + self.between_limits @ band_fractions(
            self.limits, temperature
        )

    def shares(self, colour: Colour) -> Array:
        if colour.wavelength is not None:
            return np.eye(1, len(self.given_band), self.exact[colour.wavelength])[0]
        return self.beams[colour]

    def bands_at(self, wavelengths: Array) -> Indices:
        return np.array([self.exact[wavelength] for wavelength in wavelengths.tolist()], dtype=np.intp)

    def is_felt(self, emittance: Array) -> bool:
        return bool(emittance @ self.fractions(np.array([self.hottest]))[0, :, 0] > self.noise)
