"""The intensity along chosen rays, for a known source (eqs. 6 to 8 of the note, for any profile).

Each ray is followed from its point of interest down and up to a face or a turning point. Along a
segment J gains ∫ S e^(−(τ_end − τ)) dτ, summed on panels that shrink towards the end.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from ..polynomials import Array, Indices, Mask, chebyshev_rows, gauss, legendre_rows, nodal_basis
from ..profiles.curve import Curve, locate
from .cells import IndexCells, OpticalCells
from .fresnel import transmissivity
from .medium import Medium
from .paths import Paths, trace
from .rays import Rays
from .segments import extinction_along

# A ray at exactly 90° is the limit of grazing rays.
LEAST_COSINE = 1e-12
_SEGMENTS = 4_000  # in a block
_CUTS = 0.3 ** np.arange(1, 12)
_ENDLESS = 1e13


class Tracer:
    """Follows rays in one band, on the solver's cells cut further where n bottoms out."""

    def __init__(self, medium: Medium, coarse: IndexCells, terms: Indices, degree: int) -> None:
        cut = np.flatnonzero(coarse.bottoms_out & (coarse.rise > 0))
        start = np.where(coarse.rising, coarse.edges[:-1], coarse.edges[1:])[cut, None]
        reach = np.where(coarse.rising, coarse.widths, -coarse.widths)[cut, None]
        resolvable = coarse.rise[cut, None] * _CUTS**2 > 1e-12
        edges = np.union1d(coarse.edges, (start + reach * _CUTS)[resolvable])
        self.cells = IndexCells(medium.index, edges, medium.outside)
        self._optics = OpticalCells(medium, edges, terms[coarse.edges.searchsorted(edges[:-1], "right") - 1])
        self._source_edges, self._basis = coarse.edges, nodal_basis(degree)
        # The source is interpolated along the ray, which takes more nodes than its moments do.
        self._nodes = 2 * degree + 8 + min(int(terms.max()) // 3, 32) + 8 * (degree == 0)

    def index_at(self, x: Array) -> Array:
        """The index at depths x, exactly equal to a cell's level at its edges."""
        cells = self.cells
        cell, xi = locate(cells.edges, x)
        eta = np.where(cells.rising[cell], xi, -xi)
        inside = cells.low[cell] + cells.rise[cell] * polynomial.polyval(
            eta, cells.shape[:, cell], tensor=False
        )
        inside = np.clip(inside, cells.low[cell], cells.high[cell])
        return np.where(eta == 1, cells.high[cell], np.where(eta == -1, cells.low[cell], inside))

    def intensities(self, source: Array, faces: Array, x: Array, rays: Rays) -> Array:
        """J upwards and downwards, (2, rays), each ray at its own depth x.

        `source` is (cells, terms, nodal values), and `faces` holds J of the black body behind each face.
        """
        series = source @ self._basis.to_chebyshev
        if len(self.cells.edges) > len(self._source_edges):
            moments = [Curve(self._source_edges, moment) for moment in series.transpose(1, 0, 2)]
            series = np.stack([moment.on_cells(self.cells.edges) for moment in moments], axis=1)
        step = max(_SEGMENTS // (len(self.cells.edges) * (1 + source.shape[1] // 16)), 1)
        parts = [slice(start, start + step) for start in range(0, len(x), step)]
        return np.concatenate([self._block(series, faces, x[part], rays[part]) for part in parts], axis=1)

    def _block(self, series: Array, faces: Array, x: Array, rays: Rays) -> Array:
        cells, count = self.cells, len(self.cells.edges)
        # Each ray's own cell is cut at its point, which gives it one more piece than there are cells.
        own, xi = locate(cells.edges, x)
        cut = np.arange(count + 1)[:, None] - own - 1
        edge = np.minimum(np.arange(count + 1)[:, None] - (cut > 0), count - 1)
        w_squared = rays.w_squared(np.where(cut == 0, self.index_at(x), cells.levels[edge]))
        is_below = cut[:-1] < 0
        bottom, top = np.where(cut[:-1] == 0, xi, -1), np.where(cut[1:] == 0, xi, 1)
        passes = w_squared > 0
        entered = (passes[:-1] | passes[1:]) & (top > bottom)

        cell = np.where(is_below, edge[:-1], edge[1:] - 1)[entered]
        low, high = np.where(
            cells.rising[cell], [bottom[entered], top[entered]], [-top[entered], -bottom[entered]]
        )
        w2_low, w2_high = np.sort([w_squared[:-1][entered], w_squared[1:][entered]], axis=0)
        paths = trace(cells, cell, low, high, w2_low, w2_high, self._nodes)
        rate = extinction_along(self._optics, paths)
        # A horizontal ray where n is stationary never leaves its depth, however clear the medium.
        stationary = (cells.rise[cell] == 0) | (cells.bottoms_out[cell] & (low == -1))
        stays = stationary & (w2_low > 0) & (w2_low <= (2 * LEAST_COSINE * cells.low[cell]) ** 2)
        rate[stays] = _ENDLESS
        depth, up, down = np.zeros((3, *entered.shape))
        depth[entered], up[entered], down[entered] = _emission(series, paths, rate)

        escapes = [transmissivity(rays, cells.levels[end], cells.outside[end]) for end in (0, -1)]
        from_below, lost_below = _sweep(escapes[0], faces[0], depth, up, down, passes[:-1], is_below)
        from_above, lost_above = _sweep(
            escapes[1], faces[1], depth[::-1], down[::-1], up[::-1], passes[:0:-1], ~is_below[::-1]
        )
        both = np.array(
            [from_below + (1 - lost_below) * from_above, from_above + (1 - lost_above) * from_below]
        )
        return both / np.maximum(lost_below + lost_above - lost_below * lost_above, 1e-300)


def _sweep(
    escapes: Array, face: float, depth: Array, onward: Array, back: Array, arrives: Mask, active: Mask
) -> tuple[Array, Array]:
    """What reaches each ray's point from one side when nothing is sent there, and 1 − its reflectance."""
    lost, coming = escapes, escapes * face
    for piece in range(len(depth)):
        behind, entering = lost * arrives[piece], coming * arrives[piece]
        through = np.exp(-depth[piece])
        coming = np.where(
            active[piece], onward[piece] + through * (entering + (1 - behind) * back[piece]), coming
        )
        lost = np.where(active[piece], through**2 * behind - np.expm1(-2 * depth[piece]), lost)
    return coming, lost


def _emission(series: Array, paths: Paths, rate: Array) -> tuple[Array, Array, Array]:
    """Each segment's optical depth, and the J that it emits upwards and downwards."""
    _, terms, size = series.shape
    moments = series[paths.cell] @ chebyshev_rows(paths.xi, size).transpose(1, 0, 2)
    moments *= legendre_rows(paths.cosine, terms).transpose(1, 0, 2)
    even, odd = moments[:, ::2].sum(axis=1), moments[:, 1::2].sum(axis=1)
    depth = rate @ nodal_basis(rate.shape[1] - 1).weights
    return depth, _leaving((even + odd)[:, ::-1], rate[:, ::-1], depth), _leaving(even - odd, rate, depth)


def _leaving(source: Array, rate: Array, depth: Array) -> Array:
    """∫ S e^(−τ) dτ, with τ counted from the first node."""
    emitted = source[:, 0] * -np.expm1(-depth)
    levels = np.clip(np.ceil(np.log(np.maximum(depth, 1) / 4) / np.log(3)), 0, 24).astype(int)
    for level in np.unique(levels).tolist():
        chosen = levels == level
        to_values, to_depth, weights = _graded_rule(rate.shape[1], level)
        excess, local = source[chosen] - source[chosen, :1], rate[chosen]
        integrand = (excess @ to_values) * (local @ to_values) * np.exp(-np.maximum(local @ to_depth, 0))
        emitted[chosen] += integrand @ weights
    return emitted


@cache
def _graded_rule(nodes: int, levels: int) -> tuple[Array, Array, Array]:
    """Interpolation and integration from the nodes to Gauss points on panels graded towards s = −1."""
    basis = nodal_basis(nodes - 1)
    points, weights = gauss(nodes)
    ends = np.append(0, 2 * 3.0 ** np.arange(-levels, 1))[:, None]
    distance = (ends[:-1] + np.diff(ends, axis=0) * (points + 1) / 2).ravel()
    to_depth = np.array(
        [basis.values(reach * (points + 1) / 2 - 1) @ weights * reach / 2 for reach in distance]
    ).T
    return basis.values(distance - 1), to_depth, (np.diff(ends, axis=0) * weights / 2).ravel()
