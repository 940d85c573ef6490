"""A medium's profiles as polynomials on the cells of a mesh."""

import numpy as np
from numpy.polynomial import polynomial

from ..polynomials import (
    Array,
    Indices,
    Mask,
    chebyshev_rows,
    chebyshev_transform,
    integral_matrix,
    nodal_basis,
    power_matrix,
)
from ..profiles.curve import Curve, locate
from .medium import VANISHING, Medium

# Added with VANISHING, relative to the size of the absorption's series, so that beside a zero it is
# positive and smooth instead of rounding noise.
_ABOVE_ROUNDING = 1e-14
_SAME_LEVEL = 2e-14


class IndexCells:
    """The index on cells in which it is monotonic.

    With η from −1 at a cell's low-index end to 1 at the other, n = low + rise × shape(η).
    """

    def __init__(self, index: Curve, edges: Array, outside: tuple[float | None, float | None]) -> None:
        self.edges = edges
        self.widths = edges[1:] - edges[:-1]
        beyond = [value for value in outside if value is not None]
        levels = _snapped(np.concatenate([index(edges), beyond]))
        self.levels = levels[: len(edges)]
        remaining = iter(levels[len(edges) :])
        self.outside = [None if value is None else float(next(remaining)) for value in outside]
        change = self.levels[1:] - self.levels[:-1]
        self.rising = change >= 0
        self.rise = np.abs(change)
        self.low = np.minimum(self.levels[1:], self.levels[:-1])
        self.high = np.maximum(self.levels[1:], self.levels[:-1])
        self.shape = self._shape(index, change)  # (powers of η, cells)

    @property
    def bottoms_out(self) -> Mask:
        """The cells whose slope all but vanishes at their low end, where a grazing ray lingers."""
        return np.asarray(polynomial.polyval(-1, polynomial.polyder(2 * self.shape))) < 0.08

    def _shape(self, index: Curve, change: Array) -> Array:
        if index.coefficients.shape[1] <= 2:
            return np.full((2, len(change)), 0.5)
        # Integrating the slope keeps the shape's digits in the narrowest cell.
        slope = index.slope.on_cells(self.edges)
        series = slope @ integral_matrix(slope.shape[1]) * (self.widths[:, None] / 2)
        total = series.sum(axis=1)
        resolved = np.abs(total - change) < 0.01 * self.rise
        series /= np.where(resolved, total, np.inf)[:, None]
        series[~resolved, :2] = 0.5
        series[~self.rising, 2::2] *= -1
        series[:, 0] = 0.5 - series[:, 2::2].sum(axis=1)
        series[np.abs(series) < 1e-15] = 0
        terms = np.flatnonzero(series.any(axis=0))[-1] + 1
        return (series[:, :terms] @ power_matrix(terms)).T


def _snapped(levels: Array) -> Array:
    """Make equal the indices that differ by rounding, or a sliver of rays would lie between them."""
    order = np.argsort(levels)
    ranked = levels[order]
    first = np.ones(len(levels), dtype=bool)
    first[1:] = ranked[1:] - ranked[:-1] > _SAME_LEVEL * ranked[1:]
    snapped = np.empty_like(levels)
    snapped[order] = ranked[first][np.cumsum(first) - 1]
    return snapped


class OpticalCells:
    """Absorption and scattering on each cell, whose phase function is cut to its number of `terms`."""

    def __init__(self, medium: Medium, edges: Array, terms: Indices) -> None:
        self.scatters, self.terms = not medium.scattering.is_zero, terms
        self.absorption = medium.absorption.on_cells(edges)
        self.scattering = medium.scattering.on_cells(edges)
        self.moments: list[Array] = []
        if self.scatters:
            peaks = {count: _forward_peak(medium.moments, count) for count in set(terms.tolist())}
            self.moments = [
                (medium.moments[:count] - peaks[count]) / (1 - peaks[count]) for count in terms.tolist()
            ]
            self.scattering *= [[1 - peaks[count]] for count in terms.tolist()]
        self.floor = _floor(medium.absorption, edges, self.absorption)
        self.absorption[:, 0] += self.floor
        self.extinction = np.zeros((len(edges) - 1, max(self.absorption.shape[1], self.scattering.shape[1])))
        self.extinction[:, : self.absorption.shape[1]] += self.absorption
        self.extinction[:, : self.scattering.shape[1]] += self.scattering
        self.depth = (edges[1:] - edges[:-1]) * np.abs(self.extinction[:, 0])  # roughly, of each cell

    def masses(self, index: Array, widths: Array, degree: int) -> tuple[Array, Array]:
        """∫ 4n² κ φ_i φ_j dx on each cell and the same for σ, with `index` given at the Gauss nodes."""
        basis = nodal_basis(degree)
        measure = index**2 * (2 * widths[:, None] * basis.gauss_weights)
        both = np.array([_positive(each, basis.gauss_nodes) for each in (self.absorption, self.scattering)])
        absorbing, scattering = ((both * measure)[:, :, None] * basis.to_gauss) @ basis.to_gauss.T
        return absorbing, scattering


def _floor(absorption: Curve, edges: Array, on_cells: Array) -> Array:
    if absorption.is_uniform:
        return np.full(len(on_cells), VANISHING)
    piece, _ = locate(absorption.edges, (edges[1:] + edges[:-1]) / 2)
    lowest = (
        on_cells @ chebyshev_rows(chebyshev_transform(4 * on_cells.shape[1])[0], on_cells.shape[1])
    ).min(axis=1)
    size = np.abs(absorption.coefficients[piece]).sum(axis=1)
    return VANISHING + _ABOVE_ROUNDING * size + 2 * np.maximum(-lowest, 0)


def _forward_peak(moments: Array, terms: int) -> float:
    """The share of scattering that passes as unscattered, in the place of the terms left out.

    Delta-M scaling takes the first of those terms. Their mean, weighted by the 1/l² spectrum of the
    intensity's jump at a wall, also cancels the leading error of the temperature there.
    """
    if terms >= len(moments):
        return 0.0
    orders = np.arange(terms | 1, len(moments) + 2, 2)
    weights = (orders + 0.5) ** -2.0
    return float(np.append(moments, [0, 0])[orders] @ weights / (weights.sum() + 0.5 / (orders[-1] + 1.5)))


def _positive(coefficients: Array, xi: Array) -> Array:
    return np.maximum(coefficients @ chebyshev_rows(xi, coefficients.shape[1]), 0)
