"""A few rays of each family in a stack, for drawing. Sideways, dy = p dx / √(n² − p²)."""

from collections.abc import Iterator
from itertools import groupby, takewhile

import numpy as np

from ..polynomials import Array
from ..stack.stack import Stack

CROSSING, TURNED, TRAPPED, REFLECTED = "crossing", "turned back", "trapped", "partly reflected"
BEAM = "beam"
_MOST_FAMILIES, _MOST_REFLECTIONS = 6, 4
_BEAM_OFFSET = 0.15  # sideways, so that a normal beam clears the axis
_JUMP = 1e-3  # of the index, below which an interface reflects too little to draw
Ray = tuple[str, Array, Array]  # its kind, and its path (y, x) in whole thicknesses


def index_profile(stack: Stack, band: int, layers: range) -> tuple[Array, Array]:
    """x and n through some layers, with each interface twice."""
    bounds, depths, indices = stack.depths / stack.depths[-1], [], []
    for layer in layers:
        index = stack.layers[layer].media[band].index
        x = np.union1d(np.linspace(0, 1, 1001), index.landmarks[0])
        depths.append(bounds[layer] * (1 - x) + bounds[layer + 1] * x)
        indices.append(index(x))
    return np.concatenate(depths), np.concatenate(indices)


def clearest_band(stack: Stack) -> int:
    return int(np.argmin([sum(medium.is_opaque for medium in column.media) for column in stack.columns]))


def ray_fan(stack: Stack, width: float) -> Iterator[Ray]:
    """In the band that is least opaque. A trapped ray runs `width` far."""
    media = stack.columns[band := clearest_band(stack)].media
    beyond = [
        np.inf if face.is_wall else face.outside_index for face in stack.faces
    ]  # a wall reflects no ray as a ray
    for is_opaque, run in groupby(range(len(media)), lambda layer: media[layer].is_opaque):
        if not is_opaque:
            first, *_, last = 2 * [*run]
            below = media[first - 1].face_index[1] if first else beyond[0]
            above = media[last + 1].face_index[0] if last + 1 < len(media) else beyond[1]
            yield from _fan(*index_profile(stack, band, range(first, last + 1)), [below, above], width)


def beam_paths(stack: Stack) -> Iterator[Ray]:
    """From its face to the other, to an opaque layer, or back from where it turns."""
    column, layers = stack.columns[band := clearest_band(stack)], range(len(stack.layers))
    for step, outside in zip((1, -1), column.outside, strict=True):
        if outside is None or (p := outside.beam_invariant) is None:
            continue
        if not (open_layers := [*takewhile(lambda layer: not column.media[layer].is_opaque, layers[::step])]):
            continue
        x, n = (
            each[::step] for each in index_profile(stack, band, range(min(open_layers), max(open_layers) + 1))
        )
        if (last := int(np.append(n <= p, True).argmax())) > 0:
            _, y, depth = _bouncing(*_between_ends(x, n, p, 0, last), p, (False, last < len(x)), 0)
            yield BEAM, y + _BEAM_OFFSET, depth


def _fan(x: Array, n: Array, outside: list[float], width: float) -> Iterator[Ray]:
    """Each end reflects the rays whose p is above its `outside` index."""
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
    yield from _reflections(x, n, crossing[2])


def _reflections(x: Array, n: Array, p: float) -> Iterator[Ray]:
    """Of one crossing ray, from each interface back to the one before."""
    y, start = _sideways(x, n, p), 0
    for end in np.flatnonzero((np.diff(x) == 0) & (np.abs(np.diff(n)) > _JUMP))[:_MOST_REFLECTIONS] + 1:
        yield REFLECTED, 2 * y[end] - y[start:end], x[start:end]
        start = end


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


def _bouncing(depth: Array, index: Array, p: float, mirrors: tuple[bool, bool], width: float) -> Ray:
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
