"""Quadrature over the ray invariant p = n sin θ, for integrals ∫ … 2p dp.

A ray's path changes like √(n² − p²) where p passes the index n of a cell edge. So the range of p
is broken at every such level, and Gauss points below a level are placed in u = √(level² − p²),
on panels that shrink towards u = 0 as far as the integrand has structure.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from ..polynomials import Array, Indices, gauss
from .medium import IndexCells

_PANEL_RATIO = 4.5
# An optical depth below this is the transparent limit, which is smooth in u.
_UNSEEN = 1e-16


@dataclass(frozen=True)
class Rays:
    """Each ray has p² = level² − offset, so that n² − p² keeps its digits near a turning point."""

    level: Array
    offset: Array
    weight: Array

    def __len__(self) -> int:
        return len(self.level)

    def __getitem__(self, part: slice) -> "Rays":
        return Rays(self.level[part], self.offset[part], self.weight[part])

    def w_squared(self, index: Array | float) -> Array:
        """n² − p², negative where a ray cannot go."""
        return (index - self.level) * (index + self.level) + self.offset


def choose_rays(
    cells: IndexCells, depths: Array, sharp: Indices, points: int, terms: int, finest: float
) -> Rays:
    """Rays for bands whose cells have the optical depths `depths` (bands, cells).

    `sharp` are the edges at which the intensity is wanted for itself. Panels have `points` nodes,
    more to resolve `terms` Legendre terms, and none is narrower than `finest` in direction cosine.
    """
    convex_levels, lingering = _convex_levels(cells)
    beyond = [index for index in cells.outside if index is not None]
    levels = np.unique(np.concatenate([cells.levels, convex_levels, beyond]))
    spans = np.sqrt((levels - np.append(0, levels[:-1])) * (levels + np.append(0, levels[:-1])))
    # The width in u of the first panel below each level.
    first = 2 * np.append(spans[1:], np.inf)
    first[np.searchsorted(levels, lingering)] /= 16
    for level, width in _optical_scales(cells, depths, sharp):
        np.minimum.at(first, np.searchsorted(levels, level), width)
    first = np.minimum(np.maximum(first, finest * levels), spans)

    panels = np.ceil(np.log(spans / first) / np.log(_PANEL_RATIO) - 1e-9).astype(np.intp) + 1
    panels[levels > cells.levels.max()] = 0
    owner = np.repeat(np.arange(len(levels)), panels)
    remaining = np.cumsum(panels)[owner] - 1 - np.arange(len(owner))
    ratio = (first / spans)[owner] ** (1 / np.maximum(panels[owner] - 1, 1))
    outer = spans[owner] * ratio**remaining
    inner = np.where(remaining == panels[owner] - 1, 0, outer * ratio)
    level = levels[owner]
    angle = np.arcsin(np.minimum(outer / level, 1)) - np.arcsin(inner / level)
    counts = points + (0.5 * (terms - 1) * angle).astype(np.intp)

    nodes, weights = (np.concatenate(part) for part in zip(*map(gauss, counts.tolist()), strict=True))
    half = np.repeat((outer - inner) / 2, counts)
    u = np.repeat(inner, counts) + half * (nodes + 1)
    return Rays(np.repeat(level, counts), u * u, 2 * u * half * weights)


def _convex_levels(cells: IndexCells) -> tuple[Array, Array]:
    """Extra breaks in cells that flatten towards their low end, and the levels of those that end flat.

    A ray lingers near a minimum of n, and its path grows like the logarithm of |p − n|.
    """
    if len(cells.shape) == 2:
        return np.empty(0), np.empty(0)
    powers = np.arange(len(cells.shape))
    flatness = -2 * (powers * (-1.0) ** powers) @ cells.shape  # slope at the low end over the mean slope
    fractions = np.array([0.45, 0.15, 0.04])
    heights = cells.low[:, None] + cells.rise[:, None] * polynomial.polyval(2 * fractions - 1, cells.shape)
    wanted = (flatness[:, None] < [0.6, 0.25, 0.08]) & (heights > cells.low[:, None] * (1 + 1e-13))
    # Mirror-image cells give the same breaks but for rounding.
    extra = np.sort(heights[wanted])
    return extra[np.diff(extra, prepend=0) > 1e-13 * extra], cells.low[flatness < 0.08]


def _optical_scales(cells: IndexCells, depths: Array, sharp: Indices) -> list[tuple[Array, Array]]:
    """Levels, each with the u over which absorption changes the rays just below it."""
    scales = []
    thinnest = np.where(depths > _UNSEEN, depths, np.inf).min(axis=0)
    flat = cells.rise == 0
    scales.append((cells.high[flat], 0.5 * (thinnest * cells.high)[flat]))
    # A ray that turns back just short of an edge has the path 4 τ u / rise.
    beside = np.clip(np.concatenate([sharp - 1, sharp]), 0, len(flat) - 1)
    beside = beside[~flat[beside]]
    scales.append((cells.high[beside], 4 * cells.rise[beside] / (depths.max(axis=0)[beside] + _UNSEEN)))
    # Near total reflection, what escapes through a face competes with what the slab absorbs.
    for face, outside in zip(cells.levels[[0, -1]], cells.outside, strict=True):
        if outside is not None and outside != face:
            total = depths.sum(axis=1)
            low, high = sorted([face, outside])
            brewster = np.sqrt((high - low) * (high + low)) * (low / high) ** 2
            scales.append((np.array([low]), np.array([brewster * total[total > _UNSEEN].min(initial=1)])))
    return scales
