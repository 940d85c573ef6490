"""From the balance's unknown u to temperature and band emission.

u is T − T_ref where heat is conducted or convected, and elsewhere σT⁴ − σT_ref⁴, in which gray equilibrium
is linear. Emission is counted from that at T_ref, so that a small temperature difference keeps its digits.
Below 0 K, where an iterate may stray, T⁴ continues as an odd function.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..polynomials import Array, Mask, gauss
from ..spectrum.bands import Spectrum
from ..spectrum.planck import SIGMA

Kind = bool | Mask  # whether u is in temperature, for all values or for each

# Below this share of σT_ref⁴, that many Gauss points give a band's excess emission to rounding.
_SMALL_EXCESS, _SLOPE_POINTS = 4e-3, 3


@dataclass(frozen=True)
class Emission:
    reference: float  # K
    spectrum: Spectrum

    def unknown(self, temperature: Array, kind: Kind) -> Array:
        excess = temperature - self.reference
        return excess if kind is True else np.where(kind, excess, self._quartic(excess))

    def temperature(self, u: Array, kind: Kind) -> Array:
        if kind is True:
            return u + self.reference
        power = u / SIGMA + self.reference**4
        root = np.copysign(np.sqrt(np.sqrt(np.abs(power))), power)
        return root if kind is False else np.where(kind, u + self.reference, root)

    @cached_property
    def at_reference(self) -> Array:
        """The emission of each band at T_ref, as a column."""
        power = SIGMA * self.reference**4
        if self.spectrum.is_gray:
            return np.array([[power]])
        return power * self.spectrum.fractions(np.array([self.reference]))[0]

    def __call__(self, u: Array, kind: Kind) -> tuple[Array, Array]:
        """The emission of each band above that at T_ref, and its derivative by u."""
        if kind is False and self.spectrum.is_gray:
            return u[None], np.ones((1, *u.shape))
        temperature = np.abs(self.temperature(u, kind))
        excess, slope = u, np.ones_like(u)
        if kind is True:
            excess, slope = self._quartic(u), 4 * SIGMA * temperature**3
        elif kind is not False:
            excess, slope = np.where(kind, [self._quartic(u * kind), 4 * SIGMA * temperature**3], [u, slope])
        if self.spectrum.is_gray:
            return excess[None], slope[None]
        fraction, fraction_slope = self.spectrum.fractions(temperature)
        power = SIGMA * self.reference**4
        emitted = fraction * (excess + power) - self.at_reference
        if (near := np.abs(excess) < _SMALL_EXCESS * power).any():
            # That difference would cancel, so the slope is integrated instead.
            nodes, weights = gauss(_SLOPE_POINTS)
            between = self.reference * (1 + excess[near, None] / power * (nodes + 1) / 2) ** 0.25
            slopes = self.spectrum.fractions(between.ravel())[1].reshape(-1, *between.shape)
            emitted[:, near] = slopes @ weights / 2 * excess[near]
        return emitted, fraction_slope * slope

    def _quartic(self, excess: Array) -> Array:
        temperature, reference = excess + self.reference, self.reference
        power = excess * (temperature + reference) * (temperature**2 + reference**2)
        return SIGMA * (power - 2 * np.square(np.minimum(temperature, 0) ** 2))
