"""A profile or a history as the solver sees it: Chebyshev series on pieces of 0 ≤ x ≤ 1, or of time.

On each piece f = Σ c_k T_k(ξ), where T_k is a Chebyshev polynomial and ξ runs from −1 to 1 across the piece.
Slopes and integrals are then exact, and extrema are the eigenvalues of the slope's colleague matrix. See
Trefethen, Approximation Theory and Approximation Practice (SIAM, 2013).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from ..polynomials import (
    Array,
    Indices,
    chebyshev_transform,
    derivative_matrix,
    evaluate_rows,
    integral_matrix,
)

# Depths, and relative values, that differ by less than this are the same.
SAME = 1e-12


def locate(edges: Array, x: Array) -> tuple[Indices, Array]:
    """The interval that holds each x, and x within it from −1 to 1."""
    interval = edges[1:-1].searchsorted(x, side="right")
    low, high = edges[interval], edges[interval + 1]
    return interval, ((x - low) - (high - x)) / (high - low)


def spread(edges: Array, xi: Array) -> Array:
    """The x of the local coordinates `xi` in every interval."""
    return edges[:-1, None] * ((1 - xi) / 2) + edges[1:, None] * ((1 + xi) / 2)


@dataclass(frozen=True, eq=False)
class Curve:
    edges: Array
    coefficients: Array  # (pieces, degree + 1)
    misfit: float = 0.0  # largest departure from the user's profile, relative to its size

    @staticmethod
    def through(x: Array, values: Array) -> "Curve":
        """Points joined linearly."""
        if values.min() == values.max():
            return Curve.uniform(values[0])
        return Curve(x, np.array([values[1:] + values[:-1], values[1:] - values[:-1]]).T / 2)

    @staticmethod
    def uniform(value: float) -> "Curve":
        return Curve(np.array([0.0, 1.0]), np.array([[value]], dtype=float))

    def __call__(self, x: Array) -> Array:
        if self.is_uniform:
            return np.full(x.shape, self.coefficients[0, 0])
        if self.is_linear:
            (mean, half_change), (low, high) = self.coefficients[0].tolist(), self.edges.tolist()
            return mean + half_change * (x * (2 / (high - low)) - (high + low) / (high - low))
        piece, xi = locate(self.edges, x.ravel())
        return evaluate_rows(self.coefficients[piece], xi).reshape(x.shape)

    @property
    def is_uniform(self) -> bool:
        return self.coefficients.size == 1

    @property
    def is_linear(self) -> bool:
        return self.coefficients.shape in ((1, 1), (1, 2))

    @cached_property
    def is_zero(self) -> bool:
        return not np.count_nonzero(self.coefficients)

    @cached_property
    def identity(self) -> bytes:
        """Equal for equal curves."""
        return self.edges.tobytes() + self.coefficients.tobytes()

    def scaled(self, factor: float) -> "Curve":
        return Curve(self.edges, self.coefficients * factor, self.misfit)

    @cached_property
    def slope(self) -> "Curve":
        series = self.coefficients @ derivative_matrix(self.coefficients.shape[1])
        return Curve(self.edges, series * (2 / np.diff(self.edges))[:, None])

    @cached_property
    def integral(self) -> "Curve":
        """The integral from x = 0."""
        series = self.coefficients @ integral_matrix(self.coefficients.shape[1])
        series *= np.diff(self.edges)[:, None] / 2
        series[1:, 0] += np.cumsum(series.sum(axis=1))[:-1]
        return Curve(self.edges, series)

    def ends(self) -> tuple[Array, Array]:
        """The value at the start and at the end of each piece."""
        even, odd = self.coefficients[:, ::2].sum(axis=1), self.coefficients[:, 1::2].sum(axis=1)
        return even - odd, even + odd

    def on_cells(self, edges: Array) -> Array:
        """Chebyshev coefficients on each cell of a mesh whose edges include this curve's."""
        if self.is_uniform:
            return np.full((len(edges) - 1, 1), self.coefficients[0, 0])
        points, transform = chebyshev_transform(self.coefficients.shape[1])
        piece, _ = locate(self.edges, (edges[1:] + edges[:-1]) / 2)
        low, high = self.edges[piece, None], self.edges[piece + 1, None]
        x = spread(edges, points)
        xi = np.clip(((x - low) - (high - x)) / (high - low), -1, 1)
        return evaluate_rows(self.coefficients[piece], xi) @ transform

    def restricted(self, low: float, high: float) -> "Curve":
        """The part between two depths, stretched to run from 0 to 1."""
        if self.is_uniform or (low, high) == (0, 1):
            return self
        margin = SAME * (high - low) + 1e-15
        edges = np.hstack([low, self.edges[(low + margin < self.edges) & (self.edges < high - margin)], high])
        return Curve((edges - low) / (high - low), self.on_cells(edges), self.misfit)

    @cached_property
    def landmarks(self) -> tuple[Array, Array]:
        """The depths between which the curve is smooth and monotonic, and its values there."""
        x = self.edges
        if self.coefficients.shape[1] > 2:
            x = np.sort(np.concatenate([x, *map(self._stationary, range(len(self.coefficients)))]))
        return x, self(x)

    @cached_property
    def range(self) -> tuple[float, float]:
        if self.is_uniform:
            return self.coefficients.item(), self.coefficients.item()
        values = self.landmarks[1]
        return float(values.min()), float(values.max())

    def _stationary(self, piece: int) -> Array:
        """Where the slope vanishes inside a piece, leaving out ripples of the size of rounding."""
        series = self.coefficients[piece]
        slope = chebyshev.chebtrim(self.slope.coefficients[piece])
        if np.abs(slope[1:]).sum() <= abs(slope[0]):
            return np.empty(0)
        roots = chebyshev.chebroots(slope)
        # Rounding scatters a multiple root into a small cluster, whose mean is accurate.
        roots = np.sort(roots[(np.abs(roots.imag) < 2e-2) & (np.abs(roots.real) < 1)].real)
        heights = chebyshev.chebval(roots, series)
        noise = SAME * np.abs(series).sum()
        clusters = np.split(roots, np.flatnonzero(np.abs(np.diff(heights)) > noise) + 1) if len(roots) else []
        xi = np.array([cluster.mean() for cluster in clusters])
        heights = chebyshev.chebval(np.concatenate([[-1], xi, [1]]), series)
        steps = np.abs(np.diff(heights)) > noise
        return spread(self.edges[piece : piece + 2], xi[steps[1:] & steps[:-1]])[0]
