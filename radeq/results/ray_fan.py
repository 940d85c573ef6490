"""A few rays of each family in an index profile, for drawing. Sideways, dy = p dx / √(n² − p²)."""

from collections.abc import Iterator

import numpy as np

from ..polynomials import Array
from ..profiles.curve import Curve

CROSSING, TURNED, TRAPPED = "crossing", "turned back", "trapped"
_MOST_FAMILIES = 6


def ray_fan(index: Curve, outside: list[float], width: float) -> Iterator[tuple[str, Array, Array]]:
    """The kind of each ray, and its path (y, x) in slab thicknesses. A trapped ray runs `width` far.

    A face reflects the rays whose p is above its `outside` index, which is infinite for a wall.
    """
    x = np.union1d(np.linspace(0, 1, 1001), index.landmarks[0])
    n = index(x)
    # The kind of a ray changes where p passes n at a face, outside one, or at an extremum.
    is_extreme = np.diff(np.sign(np.diff(n)), prepend=2, append=2) != 0
    levels = np.unique(np.concatenate([n[is_extreme], np.minimum(outside, n.max())]).round(6))
    widest = np.argsort(-np.diff(levels))[:_MOST_FAMILIES]
    fractions = [0.15, 0.5, 0.85] if len(widest) < 3 else [0.5]
    crossing = levels[0] * np.sin(np.radians([10, 30, 50, 70]))
    for p in np.append(crossing, levels[widest, None] + np.diff(levels)[widest, None] * fractions):
        runs = np.flatnonzero(np.diff(n > p, prepend=False, append=False)).reshape(-1, 2)
        for first, last in runs[:_MOST_FAMILIES]:
            depth, along = _between_ends(x, n, p, first, last)
            mirrors = (first > 0 or p > outside[0], last < len(x) or p > outside[1])
            yield _bouncing(depth, along, p, mirrors, width)


def _between_ends(x: Array, n: Array, p: float, first: int, last: int) -> tuple[Array, Array]:
    """Depth and index over a run of points, with the turning points beside it."""
    depth, index = x[first:last], n[first:last]
    if first > 0:
        turn = np.interp(p, n[first - 1 : first + 1], x[first - 1 : first + 1])
        depth, index = np.append(turn, depth), np.append(p, index)
    if last < len(x):
        turn = np.interp(p, n[[last, last - 1]], x[[last, last - 1]])
        depth, index = np.append(depth, turn), np.append(index, p)
    return depth, index


def _bouncing(
    depth: Array, index: Array, p: float, mirrors: tuple[bool, bool], width: float
) -> tuple[str, Array, Array]:
    if mirrors[0] and not mirrors[1]:
        depth, index = depth[::-1], index[::-1]  # so that it starts at its face
    y = _sideways(depth, index, p)
    if not any(mirrors):
        return CROSSING, y, depth
    y, depth = np.append(y, 2 * y[-1] - y[::-1]), np.append(depth, depth[::-1])
    if not all(mirrors):
        return TURNED, y, depth
    periods = np.arange(min(np.ceil(width / y[-1]), 50))
    return TRAPPED, (y + y[-1] * periods[:, None]).ravel(), np.tile(depth, len(periods))


def _sideways(x: Array, n: Array, p: float) -> Array:
    """Exact where n² is linear between the points, turning points included."""
    w = np.sqrt(np.maximum(n**2 - p**2, 0))
    return np.append(0, np.cumsum(2 * p * np.abs(np.diff(x)) / (w[1:] + w[:-1] + 1e-300)))
