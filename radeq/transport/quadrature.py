"""Quadrature over the ray invariant p = n sin θ, for integrals ∫ … 2p dp.

A ray's path changes like √(n² − p²) where p passes the index n of a cell edge. So the range of p
is broken at every such level, and Gauss points below a level are placed in u = √(level² − p²),
on panels that shrink towards u = 0 as far as the integrand has structure.
"""

import numpy as np

from ..polynomials import Array, Indices, Mask, gauss
from ..stack.surfaces.surface import Side
from .cells import IndexCells
from .rays import Rays

_PANEL_RATIO = 4.5
# An optical depth below this is the transparent limit, which is smooth in u.
_UNSEEN = 1e-16
# The first panel below a level, against the span up to the next level; and at a minimum of n.
_OVER_NEXT_SPAN, _FLAT_BOTTOM_NARROWING = 2, 16
# Of a Legendre term's phase across a panel. In a sloping cell, each depth samples it at other angles.
_POINTS_PER_RADIAN, _POINTS_PER_RADIAN_SLOPING = 0.6, 0.25
_GRAZING_SCALE = 1.2  # the first panel in a flat cell, in direction cosine over optical depth
_FAINTEST_K, _NARROWEST_EVANESCENCE = 1e-11, 1e-6  # in the index; what they leave out is below 1e-9
_SLOPE_CHANGE, _MOST_PARTS = np.log(2.6), 8  # between the breaks of a curved cell
_PEAK_SLOPE, _FLAT_TOP_SLOPE = 1e-3, 0.5  # of a cell's mean slope
_FAR = 1e20  # in n, a vertex that is none
# Where a cell's slope is sampled. The parts nearer its ends than the second sample hold few rays.
_SAMPLES = np.concatenate([[-1], -np.cos(np.linspace(0.5, np.pi - 0.5, 23)), [1]])


def choose_rays(
    cells: IndexCells,
    diffuse: set[int],
    depths: Array,
    sharp: Mask,
    points: int,
    orders: Indices,
    finest: float,
) -> Rays:
    """Rays for bands whose cells have the optical depths `depths` (bands, cells).

    `diffuse` are the interfaces that emit along every ray on either side. `sharp` marks the edges at
    which the intensity is wanted for itself. Panels have `points` nodes,
    more to resolve each cell's Legendre `orders`, and none is narrower than `finest` in direction cosine.
    """
    bends = _Bends(cells)
    inside = (
        cells.levels if cells.is_all_open else np.append(cells.low[cells.is_open], cells.high[cells.is_open])
    )
    sides = [side.n for pair in cells.sides for side in pair]
    levels = _distinct(
        np.concatenate([inside, sides]), np.concatenate([bends.breaks, *map(_evanescent, cells.sides)])
    )
    reaches = (_reach(pair, interface in diffuse) for interface, pair in enumerate(cells.sides))
    highest = max(inside.max(initial=0), *reaches)
    previous = np.concatenate([[0], levels[:-1]])
    spans = np.sqrt((levels - previous) * (levels + previous))
    # The width in u of the first panel below each level.
    first = _OVER_NEXT_SPAN * np.concatenate([spans[1:], [np.inf]])
    first[levels.searchsorted(bends.flat_bottoms)] /= _FLAT_BOTTOM_NARROWING
    level, width = np.concatenate([bends.nearly_flat_tops, *_optical_scales(cells, depths, sharp)], axis=1)
    np.minimum.at(first, levels.searchsorted(level), width)
    first = np.minimum(np.maximum(first, finest * levels), spans)

    panels = np.ceil(np.log(spans / first) / np.log(_PANEL_RATIO) - 1e-9).astype(np.intp) + 1
    panels[levels > highest] = 0
    owner = np.arange(len(levels)).repeat(panels)
    remaining = panels.cumsum()[owner] - 1 - np.arange(len(owner))
    ratio = (first / spans)[owner] ** (1 / np.maximum(panels[owner] - 1, 1))
    outer = spans[owner] * ratio**remaining
    inner = np.where(remaining == panels[owner] - 1, 0, outer * ratio)
    level = levels[owner]
    counts = np.full(len(level), points)
    if orders.max() > 1:
        index = np.maximum(cells.low, level[:, None])
        sines = np.sqrt(np.maximum(level**2 - np.array([inner, outer]) ** 2, 0))[..., None] / index
        turned = np.ptp(np.arcsin(np.minimum(sines, 1)), axis=0) * (cells.high >= level[:, None])
        density = np.where(cells.rise > 0, _POINTS_PER_RADIAN_SLOPING, _POINTS_PER_RADIAN)
        counts += ((density * orders * turned).max(axis=1)).astype(np.intp)

    nodes, weights = (np.concatenate(part) for part in zip(*map(gauss, counts.tolist()), strict=True))
    # u = radius × sin(t) also removes the square root that a nearby minimum of n would leave.
    radius = np.maximum(bends.radius(levels, previous), spans)[owner]
    start, end = np.arcsin(inner / radius), np.arcsin(np.minimum(outer / radius, 1))
    half, radius = ((end - start) / 2).repeat(counts), radius.repeat(counts)
    t = start.repeat(counts) + half * (nodes + 1)
    u = radius * np.sin(t)
    return Rays(level.repeat(counts), u * u, 2 * u * radius * np.cos(t) * half * weights)


def _reach(sides: tuple[Side, Side], is_diffuse: bool) -> float:
    """The greatest p that an interface acts on. A side with a k also takes in rays that cannot run in it."""
    (low, low_k), (high, _) = sorted(side[:2] for side in sides)
    return high if low_k or is_diffuse else low


def _evanescent(sides: tuple[Side, Side]) -> Array:
    """Levels above the index of an absorbing side, over which it stops taking in rays."""
    (low, k), (high, _) = sorted(side[:2] for side in sides)
    if k < _FAINTEST_K:
        return np.empty(0)
    levels = low + max(k, _NARROWEST_EVANESCENCE) * _PANEL_RATIO ** np.arange(10)
    return levels[levels < (low + high) / 2]


def _distinct(levels: Array, extra: Array) -> Array:
    """Sorted, without the extra levels that differ from another by rounding, as in mirror-image cells."""
    levels = np.array(sorted(set(levels.tolist())))
    if not len(extra):
        return levels
    extra = np.sort(extra)
    extra = extra[np.diff(extra, prepend=0) > 1e-13 * extra]
    clear = levels.searchsorted(extra * (1 - 1e-13)) == levels.searchsorted(extra * (1 + 1e-13))
    return np.sort(np.concatenate([levels, extra[clear]]))


class _Bends:
    """What the curvature of n inside the cells asks of the quadrature.

    The depth of a turning point must be a gentle function of u. So a cell is broken wherever its slope
    has changed by a set factor, and each part is taken as a parabola whose vertex the nodes allow for.
    """

    def __init__(self, cells: IndexCells) -> None:
        self.breaks = self.flat_bottoms = self._low = self._high = self._vertex = np.empty(0)
        self.nearly_flat_tops = (np.empty(0), np.empty(0))
        if len(cells.shape) == 2:
            return
        powers = np.arange(len(cells.shape))
        heights = cells.low[:, None] + cells.rise[:, None] * (cells.shape.T @ _SAMPLES ** powers[:, None])
        slopes = (cells.shape.T * 2 * powers)[:, 1:] @ _SAMPLES ** powers[:-1, None]  # 1 for a straight line
        slopes = np.maximum(slopes, 1e-6)
        self.flat_bottoms = cells.low[cells.bottoms_out]
        is_peak = slopes[:, -1] < _PEAK_SLOPE
        tops = ~is_peak & (slopes[:, -1] < _FLAT_TOP_SLOPE)
        self.nearly_flat_tops = (
            cells.high[tops],
            (slopes[:, -1] * np.sqrt(2 * cells.high * cells.rise))[tops],
        )

        # Under a true maximum the turning depth is smooth in u, however the slope falls.
        change = np.diff(np.log(slopes[:, 1:-1]), axis=1)
        variation = np.cumsum(np.where(is_peak[:, None], np.maximum(change, 0), np.abs(change)), axis=1)
        parts = np.clip(np.ceil(variation[:, -1:] / _SLOPE_CHANGE), 1, _MOST_PARTS)
        part = np.floor(variation * parts / (variation[:, -1:] * 1.0001 + 1e-300))
        is_end = np.ones(slopes.shape, dtype=bool)
        is_end[:, 1:-1] = np.diff(part, axis=1, prepend=0, append=part[:, -1:]) > 0
        self.breaks = heights[:, 1:-1][is_end[:, 1:-1]]
        cell, sample = np.nonzero(is_end)
        low, slope = heights[cell, sample], slopes[cell, sample] ** 2
        convex = (cell[1:] == cell[:-1]) & (slope[1:] > 1.1 * slope[:-1])
        self._low, self._high = low[:-1][convex], low[1:][convex]
        self._vertex = self._low - (self._high - self._low) / ((slope[1:] / slope[:-1])[convex] - 1)

    def radius(self, levels: Array, previous: Array) -> Array:
        """The u, below each level, of the nearest vertex; far away where there is none."""
        if not len(self._vertex):
            return np.sqrt(2 * _FAR * levels)
        middle = (levels + previous)[:, None] / 2
        covers = (self._low < middle) & (middle < self._high)
        vertex = np.where(covers, self._vertex, -np.inf).max(axis=1, initial=-np.inf)
        return np.sqrt(2 * levels * np.clip(levels - vertex, 0, _FAR))


def _optical_scales(cells: IndexCells, depths: Array, sharp: Mask) -> list[tuple[Array, Array]]:
    """Levels, each with the u over which absorption changes the rays just below it."""
    scales = []
    thinnest = np.where(depths > _UNSEEN, depths, np.inf).min(axis=0)
    mesh, sloping = cells.mesh, cells.rise > 0
    if (flat := cells.is_open & ~sloping).any():
        scales.append((cells.high[flat], _GRAZING_SCALE * (thinnest * cells.high)[flat]))
    # A ray that turns back just short of an edge has the path 4 τ u / rise.
    if sloping.any():
        beside = sloping & (sharp[mesh.below] | sharp[mesh.above])
        scales.append((cells.high[beside], 4 * cells.rise[beside] / (depths.max(axis=0)[beside] + _UNSEEN)))
    by_layer = np.add.reduceat(depths, mesh.first_cell[:-1], axis=1)
    # Near total reflection, what crosses an interface competes with what the layers beside it absorb.
    for number, sides in enumerate(cells.sides):
        (low, low_k), (high, high_k) = sorted(side[:2] for side in sides)
        if (low, low_k) != (high, high_k):
            total = by_layer[:, max(number - 1, 0) : number + 1]
            contrast = abs(complex(high, high_k) ** 2 - complex(low, low_k) ** 2) ** 0.5
            widths = {
                low: contrast
                * min(low / abs(complex(high, high_k)), 1) ** 2
                * total[total > _UNSEEN].min(initial=1)
            }
            if low_k >= _FAINTEST_K:  # then grazing rays come from the higher side too
                widths[high] = contrast * min(high / abs(complex(low, low_k)), 1) ** 2
                widths[low] = min(widths[low], max(low_k, _NARROWEST_EVANESCENCE) ** 0.5)
            scales.append((np.array([*widths]), np.array([*widths.values()])))
    return scales
