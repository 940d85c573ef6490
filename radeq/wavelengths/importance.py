"""How much a wavelength or a band matters: the share of the emission, or of a beam, that lies there."""

import numpy as np

from ..polynomials import Array

_COLDEST = 1 / 30  # of the hottest
_TEMPERATURES = 4


def typical_temperatures(extremes: tuple[float, float]) -> Array:
    """Rising through a range. There are none if nothing emits."""
    coldest, hottest = extremes
    return np.geomspace(max(coldest, _COLDEST * hottest), hottest, _TEMPERATURES) if hottest else np.empty(0)


def importance_of(thermal: Array, temperatures: Array, beams: list[Array], least: float) -> Array:
    """`thermal` are the shares at each temperature. They count by T, as errors are relative to the top."""
    weighted = thermal * temperatures / temperatures.max(initial=1e-300)
    return np.clip(np.max([weighted.max(axis=1, initial=0), *beams], axis=0), least, 1)
