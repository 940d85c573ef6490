"""A set of rays cut into segments by the cells. Bands with the same index share it."""

from typing import NamedTuple

import numpy as np

from ...polynomials import Array
from ..cells import IndexCells
from ..layout import Layout
from ..rays import Rays
from .paths import Paths, trace
from .proxies import SMOOTH_ORDER, Proxies, Segments

_RADIANS_PER_NODE = 16  # of the phase of a high Legendre term


class Run(NamedTuple):
    """The segments in some cells."""

    proxies: Proxies
    weight: Array  # of each that is traced, in the sum over the rays
    paths: Paths | None  # of those, if they are kept


class Geometry:
    """Segments are sorted by cell, then by ray. `accuracy` is that of their proxies."""

    def __init__(self, cells: IndexCells, layout: Layout, rays: Rays, nodes: int, accuracy: float) -> None:
        self.cells, self.layout, self.rays = cells, layout, rays
        self.nodes, self._accuracy = nodes, accuracy
        self.w_squared = cells.w_squared(rays)
        below, above = self.w_squared[cells.mesh.below], self.w_squared[cells.mesh.above]
        w2_high = np.maximum(below, above)
        self.cell, self.ray = entered = np.nonzero(w2_high > 0)
        self._segments = Segments(self.cell, np.minimum(below, above)[entered], w2_high[entered])
        self._runs: dict[tuple[int, int, bool], Run] = {}

    def straight_cosines(self, segments: slice) -> Array:
        return np.sqrt(self._segments.w2_high[segments]) / self.cells.high[self.cell[segments]]

    def run(self, segments: slice, order: int) -> Run:
        """For a source whose highest Legendre term has that order."""
        is_smooth = order <= SMOOTH_ORDER
        if (key := (segments.start, segments.stop, is_smooth)) not in self._runs:
            proxies = Proxies(self.cells, self._segments[segments], order, self._accuracy)
            weight = proxies.gathered(self.rays.weight[self.ray[segments]])
            paths = self._traced(proxies.traced, self.nodes) if is_smooth else None
            self._runs[key] = Run(proxies, weight, paths)
        return self._runs[key]

    def paths(self, run: Run, part: slice, order: int) -> Paths:
        """Of part of a run. P_l(μ) of a high order oscillates as a ray turns, and takes more nodes."""
        if run.paths is not None:
            return run.paths[part]
        segments, cells = run.proxies.traced[part], self.cells
        low, high = (
            np.arcsin(np.minimum(np.sqrt(np.maximum(w_squared, 0)) / index[segments.cell], 1))
            for w_squared, index in ((segments.w2_low, cells.low), (segments.w2_high, cells.high))
        )
        return self._traced(segments, self.nodes + int(order * (high - low).max() / _RADIANS_PER_NODE))

    def _traced(self, segments: Segments, nodes: int) -> Paths:
        ends = np.ones(len(segments.cell))
        return trace(self.cells, segments.cell, -ends, ends, segments.w2_low, segments.w2_high, nodes)
