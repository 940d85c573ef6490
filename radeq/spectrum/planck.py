"""Black-body emission in spectral bands.

With z = c₂/(λT), the fraction of σT⁴ at wavelengths above λ is (15/π⁴) ∫₀^z t³/(eᵗ − 1) dt. It is
summed as a Bernoulli series for small z, and its complement as a series of exponentials for large z.
"""

from fractions import Fraction
from math import comb, factorial

import numpy as np

from ..polynomials import Array, power_rows

# Exact in the SI.
_PLANCK, _LIGHT, _BOLTZMANN = 6.62607015e-34, 299792458.0, 1.380649e-23
SIGMA = 2 * np.pi**5 * _BOLTZMANN**4 / (15 * _PLANCK**3 * _LIGHT**2)
SECOND_RADIATION_CONSTANT = 1e6 * _PLANCK * _LIGHT / _BOLTZMANN  # µm K
_NORM = 15 / np.pi**4
_SWITCH = 2.0
_TERMS = 20  # of either series; at the switch the last is below rounding


def _bernoulli_series() -> Array:
    """B_2k / ((2k + 3)(2k)!), from exact fractions."""
    numbers = [Fraction(1)]
    for order in range(1, 2 * _TERMS):
        numbers.append(
            -sum((comb(order + 1, k) * numbers[k] for k in range(order)), Fraction()) / (order + 1)
        )
    return np.array([float(numbers[k] / ((k + 3) * factorial(k))) for k in range(0, 2 * _TERMS, 2)])


_EVEN = _bernoulli_series()
_POLYLOGARITHMS = 1 / np.arange(1.0, _TERMS + 1)[:, None] ** np.arange(1, 5)


def band_fractions(limits: Array, temperature: Array) -> tuple[Array, Array]:
    """E_band / E and dE_band / dE with E = σT⁴, each (bands, temperatures), for limits in µm."""
    z = np.minimum(SECOND_RADIATION_CONSTANT / np.maximum(limits[:, None] * temperature, 1e-300), 700)
    is_small = z < _SWITCH
    small, large = z[is_small], z[~is_small]
    # The smaller of the two complementary fractions, so that a band in either tail keeps its digits.
    tail = np.empty_like(z)
    tail[is_small] = -_NORM * small**3 * (_EVEN @ power_rows(small**2, _TERMS) - small / 8)
    decay = np.exp(-large) * (large < 700)
    sums = _POLYLOGARITHMS.T @ power_rows(decay, _TERMS)
    tail[~is_small] = (
        _NORM * decay * (((sums[0] * large + 3 * sums[1]) * large + 6 * sums[2]) * large + 6 * sums[3])
    )
    # Below each limit, with 0 and ∞: that tail, the whole that it may be taken from, and the slope's excess.
    below = np.zeros((3, len(limits) + 2, len(temperature)))
    below[0, 1:-1], below[1, 1:-1], below[1, -1] = tail, is_small, 1
    below[2, 1:-1] = _NORM / 4 * (z * z) ** 2 / np.expm1(z) * (z < 700)
    tails, wholes, excess = below[:, 1:] - below[:, :-1]
    return tails + wholes, tails + wholes + excess


def density(wavelength: Array, temperature: Array) -> Array:
    """The same two per unit of log λ: (2, wavelengths, temperatures)."""
    z = np.minimum(SECOND_RADIATION_CONSTANT / np.maximum(wavelength[:, None] * temperature, 1e-300), 700)
    excess = np.expm1(z)
    share = _NORM * (z * z) ** 2 / excess
    return np.array([share, share * (z + z / excess) / 4])
