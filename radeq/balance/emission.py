"""From the balance's unknown u to temperature and band emission.

u is T − T_ref with conduction, and σT⁴ − σT_ref⁴ without, in which gray equilibrium is linear. Emission
is counted from that at T_ref, so that a small temperature difference keeps its digits. Below 0 K,
where an iterate may stray, T⁴ continues as an odd function.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..polynomials import Array, gauss
from ..spectrum.planck import SIGMA, band_fractions

# Below this share of σT_ref⁴, that many Gauss points give a band's excess emission to rounding.
_SMALL_EXCESS, _SLOPE_POINTS = 4e-3, 3


@dataclass(frozen=True)
class Emission:
    reference: float  # K
    band_limits: Array
    in_temperature: bool

    @property
    def is_linear(self) -> bool:
        return not (self.in_temperature or len(self.band_limits))

    def unknown(self, temperature: Array) -> Array:
        excess = temperature - self.reference
        return excess if self.in_temperature else self._quartic(excess)

    def temperature(self, u: Array) -> Array:
        if self.in_temperature:
            return u + self.reference
        power = u / SIGMA + self.reference**4
        return np.copysign(np.sqrt(np.sqrt(np.abs(power))), power)

    @cached_property
    def at_reference(self) -> Array:
        """The emission of each band at T_ref, as a column."""
        zero = np.zeros(1)
        power = SIGMA * self.reference**4
        return (
            power * band_fractions(self.band_limits, self.temperature(zero))[0]
            if len(self.band_limits)
            else zero[:, None] + power
        )

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """The emission of each band above that at T_ref, and its derivative by u."""
        if self.is_linear:
            return u[None], np.ones((1, len(u)))
        temperature = np.abs(self.temperature(u))
        excess, slope = (
            (self._quartic(u), 4 * SIGMA * temperature**3) if self.in_temperature else (u, np.ones_like(u))
        )
        if not len(self.band_limits):
            return excess[None], slope[None]
        fraction, fraction_slope = band_fractions(self.band_limits, temperature)
        power = SIGMA * self.reference**4
        emitted = fraction * (excess + power) - self.at_reference
        if (near := np.abs(excess) < _SMALL_EXCESS * power).any():
            # That difference would cancel, so the slope is integrated instead.
            nodes, weights = gauss(_SLOPE_POINTS)
            between = self.reference * (1 + excess[near, None] / power * (nodes + 1) / 2) ** 0.25
            slopes = band_fractions(self.band_limits, between.ravel())[1].reshape(-1, *between.shape)
            emitted[:, near] = slopes @ weights / 2 * excess[near]
        return emitted, fraction_slope * slope

    def _quartic(self, excess: Array) -> Array:
        temperature, reference = excess + self.reference, self.reference
        power = excess * (temperature + reference) * (temperature**2 + reference**2)
        return SIGMA * (power - 2 * np.minimum(temperature, 0) ** 4)
