"""Cells on 0 ≤ x ≤ 1: an edge at every kink and extremum, graded geometrically towards singular depths."""

import bisect
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..polynomials import Array, Indices, Mask
from ..profiles.curve import Curve
from .medium import Medium
from .singularities import FAINT, MILD, ROOT, Singularity, kinks, singularities, windows

NARROWEST = 2e-14
_RATIO = 3.95  # between the distances of successive edges from a singular depth
_COINCIDENT = 1e-11
_MOST_FIRST_CELLS = 300


@dataclass(frozen=True, eq=False)
class Mesh:
    edges: Array
    singular: Mask  # of the edges

    def edge_at(self, x: Array) -> Indices:
        """The singular edge on which each x lies, or −1."""
        candidates = np.flatnonzero(self.singular)
        depths = self.edges[candidates]
        reach = np.array([_reach(depth) for depth in depths.tolist()])
        nearest = np.searchsorted((depths[1:] + depths[:-1]) / 2, x)
        return np.where(np.abs(depths[nearest] - x) <= reach[nearest], candidates[nearest], -1)

    def refined(self, splits: Indices) -> "Mesh":
        """Cut each cell `splits` times: geometrically towards a singular end, otherwise evenly."""
        added = []
        for cell in np.flatnonzero(splits).tolist():
            low, high = self.edges[cell : cell + 2]
            cuts = np.arange(1, splits[cell] + 1)
            at_low, at_high = self.singular[cell : cell + 2]
            if at_low == at_high:
                fractions = np.array([0.5]) if at_low else cuts / (len(cuts) + 1)
                cut = low + (high - low) * fractions
            else:
                cut = low + (high - low) / _RATIO**cuts if at_low else high - (high - low) / _RATIO**cuts
            added += cut[np.minimum(cut - low, high - cut) > NARROWEST].tolist()
        edges = np.unique(np.concatenate([self.edges, added]))
        return Mesh(edges, _marked(edges, self.edges[self.singular]))


def _marked(edges: Array, depths: Array) -> Mask:
    marked = np.zeros(len(edges), dtype=bool)
    marked[edges.searchsorted(depths)] = True
    return marked


def _reach(depth: float) -> float:
    """How far from a singular depth a point still counts as on it. Only the faces are known exactly."""
    return 1e-15 if depth in (0, 1) else _COINCIDENT


def breaks(media: Sequence[Medium], others: Sequence[Curve], extra: Iterable[float]) -> Array:
    """`extra`, and the edges between which every profile is a polynomial and each index monotonic.

    Depths that differ by rounding count once.
    """
    depths = set(extra)
    for medium in media:
        depths.update(medium.index.landmarks[0].tolist())
    for curve in _sources(media, others):
        depths.update(curve.edges.tolist())
    inner = [
        depth
        for previous, depth in pairwise(sorted(depths))
        if previous + _COINCIDENT < depth < 1 - _COINCIDENT
    ]
    return np.array([0.0, *inner, 1.0])


def _sources(media: Sequence[Medium], others: Sequence[Curve]) -> list[Curve]:
    """Every profile but the indices."""
    return [*others, *(curve for medium in media for curve in (medium.absorption, medium.scattering))]


def first_mesh(
    media: Sequence[Medium], others: Sequence[Curve], points: Array, tolerance: float, layer: float
) -> Mesh:
    """A mesh that is usually fine enough. `layer` is the thinnest boundary layer at the faces."""
    indices = {medium.index.identity: medium.index for medium in media}
    found = [item for index in indices.values() for item in singularities(index, media[0].outside)]
    found += [item for curve in _sources(media, ()) for item in windows(curve)]
    layered = [item for curve in _sources(media, others) for item in kinks(curve)]
    edges = breaks(media, others, [item.x for item in found])
    strongest = _on_edges(edges, found + layered)
    has_layer = {0, len(edges) - 1, *_on_edges(edges, layered)}

    # Sizes of the cell beside each kind of singularity, found by trial on the reference cases.
    sizes = {ROOT: min(100 * tolerance ** (2 / 3), 0.1), MILD: min(15 * math.sqrt(tolerance), 0.2)}
    # An output point inside that cell would converge slowly, unless it is this close.
    indistinct = {ROOT: tolerance**2, MILD: tolerance}
    ordered = sorted(points.tolist())
    targets = []
    for edge, (x, *strengths) in strongest.items():
        for side, strength in zip((-1, 1), strengths, strict=True):
            if strength != FAINT and x != (side + 1) / 2:
                size = sizes[strength] * (layer if edge in has_layer else 1)
                size = min(size, max(_nearest_point(ordered, x, side), indistinct[strength]))
                targets.append((x, side, strength, max(size, NARROWEST)))
    # A profile with very many extrema gets shallower grading.
    least = 0.0
    while len(graded := _graded(edges, targets, least)) > max(_MOST_FIRST_CELLS, len(edges)) and least < 1:
        least = max(least * _RATIO, 1e-6)
    return Mesh(graded, _marked(graded, edges[list(strongest)]))


def _on_edges(edges: Array, found: list[Singularity]) -> dict[int, Singularity]:
    """The strongest singularity at each edge that has one."""
    strongest: dict[int, Singularity] = {}
    middles = [(low + high) / 2 for low, high in pairwise(edges.tolist())]
    for item in found:
        edge = bisect.bisect(middles, item.x)
        _, below, above = strongest.get(edge, item)
        strongest[edge] = Singularity(float(edges[edge]), max(below, item.below), max(above, item.above))
    return strongest


def _nearest_point(ordered: list[float], x: float, side: int) -> float:
    """Just short of the distance to the nearest output point on one side of x."""
    position = bisect.bisect(ordered, x + side * _reach(x)) - (side < 0)
    return 0.99 * abs(ordered[position] - x) if 0 <= position < len(ordered) else 1.0


def _graded(required: Array, targets: list[tuple[float, int, int, float]], least: float) -> Array:
    edges = required.tolist()
    targets = [(x, side, strength, max(size, least)) for x, side, strength, size in targets]
    # Two singular depths that face each other share the space between them. The stronger takes less,
    # which makes its cells narrower.
    upward = sorted((x, strength) for x, side, strength, size in targets if side > 0 and size < 1)
    for x, side, strength, size in targets:
        if side < 0 and (position := bisect.bisect_left(upward, (x, FAINT))):
            other, other_strength = upward[position - 1]
            middle = other + (x - other) * (0.5 + 0.1 * (strength - other_strength))
            if x - other > 2 * size and np.abs(required - middle).min() > (x - other) / 4:
                bisect.insort(edges, middle)
    for x, side, _, size in targets:
        position = edges.index(x)
        distances = [abs(edge - x) for edge in (edges[position:] if side > 0 else edges[position::-1])]
        for near, far in pairwise(distances):
            if far > 1.001 * max(size, _RATIO * near):
                start = near or min(size, far / 2)
                steps = math.ceil(math.log(far / start) / math.log(_RATIO) - 1e-3)
                for step in range(near > 0, steps):
                    bisect.insort(edges, x + side * start * (far / start) ** (step / steps))
    return np.array(sorted(set(edges)))
