"""The intensity along chosen rays, for a known source (eqs. 6 to 8 of the note, for any profile).

Each ray is followed from its point of interest down and up to a face or a turning point. Along a
segment J gains ∫ S e^(−(τ_end − τ)) dτ, summed on panels that shrink towards the end.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from ..polynomials import Array, chebyshev_rows, gauss, legendre_rows, nodal_basis
from ..profiles.curve import locate
from .fresnel import transmissivity
from .medium import IndexCells, OpticalCells
from .paths import Paths, trace
from .rays import Rays
from .segments import extinction_along

# A ray at exactly 90° is the limit of grazing rays.
LEAST_COSINE = 1e-12
_SEGMENTS = 4_000  # in a block


def index_at(cells: IndexCells, x: Array) -> Array:
    """The index at depths x, exactly equal to a cell's level at its edges."""
    cell, xi = locate(cells.edges, x)
    eta = np.where(cells.rising[cell], xi, -xi)
    inside = cells.low[cell] + cells.rise[cell] * polynomial.polyval(eta, cells.shape[:, cell], tensor=False)
    inside = np.clip(inside, cells.low[cell], cells.high[cell])
    return np.where(eta == 1, cells.high[cell], np.where(eta == -1, cells.low[cell], inside))


def intensities(
    cells: IndexCells, optics: OpticalCells, source: Array, faces: Array, x: Array, rays: Rays, nodes: int
) -> Array:
    """J upwards and downwards, (2, rays), each ray at its own depth x.

    `source` is (cells, terms, nodal values), and `faces` holds J of the black body behind each face.
    """
    series = source @ nodal_basis(source.shape[2] - 1).to_chebyshev
    step = max(_SEGMENTS // len(cells.edges), 1)
    parts = [slice(start, start + step) for start in range(0, len(x), step)]
    return np.concatenate([_block(cells, optics, series, faces, x[part], rays[part], nodes) for part in parts], axis=1)


def _block(
    cells: IndexCells, optics: OpticalCells, series: Array, faces: Array, x: Array, rays: Rays, nodes: int
) -> Array:
    # Each ray's own cell is cut at its point, which gives it one more piece than there are cells.
    own, xi = locate(cells.edges, x)
    count = len(cells.edges)
    cut = np.arange(count + 1)[:, None] - own - 1
    edge = np.minimum(np.arange(count + 1)[:, None] - (cut > 0), count - 1)
    w_squared = rays.w_squared(np.where(cut == 0, index_at(cells, x), cells.levels[edge]))
    is_below = cut[:-1] < 0
    bottom, top = np.where(cut[:-1] == 0, xi, -1), np.where(cut[1:] == 0, xi, 1)
    passes = w_squared > 0
    entered = (passes[:-1] | passes[1:]) & (top > bottom)

    cell = np.where(is_below, edge[:-1], edge[1:] - 1)[entered]
    rising = cells.rising[cell]
    low, high = np.where(rising, [bottom[entered], top[entered]], [-top[entered], -bottom[entered]])
    ends = np.sort([w_squared[:-1][entered], w_squared[1:][entered]], axis=0)
    paths = trace(cells, cell, low, high, ends[0], ends[1], nodes)
    depth, up, down = np.zeros((3, *entered.shape))
    depth[entered], up[entered], down[entered] = _emission(optics, series, paths)

    results = []
    for end, pieces, onward, back, arrives, active in (
        (0, range(count), up, down, passes[:-1], is_below),
        (-1, range(count - 1, -1, -1), down, up, passes[1:], ~is_below),
    ):
        # What comes from this side when nothing is sent into it, and 1 − its reflectance.
        lost = transmissivity(rays, cells.levels[end], cells.outside[end])
        coming = lost * faces[end]
        for piece in pieces:
            behind, entering = lost * arrives[piece], coming * arrives[piece]
            through = np.exp(-depth[piece])
            coming = np.where(active[piece], onward[piece] + through * (entering + (1 - behind) * back[piece]), coming)
            lost = np.where(active[piece], through**2 * behind - np.expm1(-2 * depth[piece]), lost)
        results.append((coming, lost))
    (from_below, lost_below), (from_above, lost_above) = results
    escaping = np.maximum(lost_below + lost_above - lost_below * lost_above, 1e-300)
    return np.array([from_below + (1 - lost_below) * from_above, from_above + (1 - lost_above) * from_below]) / escaping


def _emission(optics: OpticalCells, series: Array, paths: Paths) -> tuple[Array, Array, Array]:
    """Each segment's optical depth, and the J that it emits upwards and downwards."""
    _, terms, size = series.shape
    moments = series[paths.cell] @ chebyshev_rows(paths.xi, size).transpose(1, 0, 2)
    moments *= legendre_rows(paths.cosine, terms).transpose(1, 0, 2)
    even, odd = moments[:, ::2].sum(axis=1), moments[:, 1::2].sum(axis=1)
    rate = extinction_along(optics, paths)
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
    to_depth = np.array([basis.values(reach * (points + 1) / 2 - 1) @ weights * reach / 2 for reach in distance]).T
    return basis.values(distance - 1), to_depth, (np.diff(ends, axis=0) * weights / 2).ravel()
