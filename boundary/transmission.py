"""Closed-form transmission between two depths of a slab whose index rises linearly from 1.

With t = κ/(dn/dz) and w = √(n² − p²), a ray between indices a ≤ b has the optical path t·y, where
y = w_b − w_a directly and y = w_b + w_a by way of its turning point. With c = b² − a², either gives
|2p dp| = |c²/y³ − y| dy / 2, so ∫ 2p e^(−ty) dp is a difference of one primitive:

    H(y) = [(c/y)² E₃(ty) − y² (1 + ty) e^(−ty) / (ty)²] / 2.

These are the Annex's expressions, with E₄ and E₅ reduced to E₃ and exponentials.
"""

import numpy as np
from scipy.special import expn, gammainc

from .reflection import Array

# Below this optical thickness the forms are written for e^(−ty) − 1, so that thin cells do not cancel.
THIN = 1.0
# A uniform index is the limit of a vanishing slope, and this slope is exact to rounding.
_LEAST_SLOPE = 1e-60
_OPAQUE = 750.0


class Transmission:
    """∫ 2p e^(−path) dp between depths `low` ≤ `high`, for each family of rays.

    For a thin slab each integral leaves out its value without absorption.
    """

    def __init__(self, index_ratio: float, optical_thickness: float, low: Array, high: Array) -> None:
        slope = max(index_ratio - 1, _LEAST_SLOPE)
        self._thin = optical_thickness < THIN
        self._rate = optical_thickness / slope
        self._normal = slope * (high - low)
        self._gap = self._normal * (2 + slope * (high + low))
        # y of the ray that grazes the lower wall, by way of that wall.
        self._skimming = np.sqrt(slope * high * (2 + slope * high)) + np.sqrt(slope * low * (2 + slope * low))
        self._at_normal = self._primitive(self._normal, 2 + slope * (high + low))
        self._at_skimming = self._primitive(self._skimming, _ratio(self._gap, self._skimming))

    def reaching_wall(self) -> Array:
        """The rays that reach the lower wall: p < 1."""
        return self._at_normal - self._primitive(_ratio(self._gap, self._skimming), self._skimming)

    def net(self) -> Array:
        """All direct rays less those that come back from a turning point.

        This is the flux at one depth when the emissive power falls by one across the other.
        """
        return self._at_normal - self._at_skimming

    def turned(self) -> Array:
        """The rays that pass a turning point on the way."""
        grazing = np.sqrt(self._gap)
        return self._at_skimming - self._primitive(grazing, grazing)

    def _primitive(self, y: Array, gap_over_y: Array) -> Array:
        path = self._rate * y
        capped = np.minimum(path, _OPAQUE)
        if self._thin:
            absorbed = -np.expm1(-capped)
            first = (absorbed + capped * expn(2, capped)) / 2  # 1/2 − E₃
            second = absorbed / 2 - _ratio(gammainc(3, capped), path**2)
            return -(gap_over_y**2 * first + y**2 * second) / 2
        return (gap_over_y**2 * expn(3, capped) - (1 + capped) * np.exp(-capped) / self._rate**2) / 2


def _ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, with 0/0 as 0."""
    return numerator / np.where(denominator > 0, denominator, 1)


def exchange_matrix(index_ratio: float, optical_thickness: float, edges: Array) -> Array:
    """Net loss of the lower wall, each isothermal cell and the upper wall, per emissive power of each.

    The walls are black, the index rises from 1 to `index_ratio`, and `edges` run from 0 to 1.
    """
    flux = np.zeros((len(edges) + 2, len(edges) + 2))
    for row, depth in enumerate(edges, start=1):
        net = Transmission(index_ratio, optical_thickness, edges[:row], np.full(row, depth)).net()
        flux[row, 1 : row + 1] = flux[1 : row + 1, row] = net
    matrix = np.diff(np.diff(flux, axis=0), axis=1)
    if optical_thickness < THIN:
        matrix[np.ix_([0, -1], [0, -1])] += [[1, -1], [-1, 1]]
    return matrix
