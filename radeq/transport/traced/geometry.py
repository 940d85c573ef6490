"""A set of rays cut into segments by the cells. Bands with the same index share it."""

import numpy as np

from ...polynomials import Array
from ..cells import IndexCells
from ..layout import Layout
from ..rays import Rays
from .paths import Paths, trace

_SMOOTH_ORDER = 3  # of a Legendre term that needs no nodes of its own
_RADIANS_PER_NODE = 16  # of a higher term's phase


class Geometry:
    """Segments are sorted by cell, then by ray."""

    def __init__(self, cells: IndexCells, layout: Layout, rays: Rays, nodes: int) -> None:
        self.cells, self.layout, self.rays, self.nodes = cells, layout, rays, nodes
        mesh = cells.mesh
        self.w_squared = cells.w_squared(rays)
        below, above = self.w_squared[mesh.below], self.w_squared[mesh.above]
        w2_high = np.maximum(below, above)
        self.cell, self.ray = entered = np.nonzero(w2_high > 0)
        self._w2_low, self._w2_high = np.minimum(below, above)[entered], w2_high[entered]
        self._runs: dict[tuple[int, int], Paths] = {}

    def straight_cosines(self, segments: slice) -> Array:
        return np.sqrt(self._w2_high[segments]) / self.cells.high[self.cell[segments]]

    def paths(self, run: slice, part: slice, order: int) -> Paths:
        """Part of a run of segments. P_l(μ) up to `order` oscillates as a ray turns, and takes more nodes."""
        if order > _SMOOTH_ORDER:
            part = slice(run.start + part.start, run.start + part.stop)
            cell = self.cell[part]
            low = np.arcsin(np.minimum(np.sqrt(np.maximum(self._w2_low[part], 0)) / self.cells.low[cell], 1))
            high = np.arcsin(np.minimum(np.sqrt(self._w2_high[part]) / self.cells.high[cell], 1))
            return self._traced(part, self.nodes + int(order * (high - low).max() / _RADIANS_PER_NODE))
        if (run.start, run.stop) not in self._runs:
            self._runs[run.start, run.stop] = self._traced(run, self.nodes)
        return self._runs[run.start, run.stop][part]

    def _traced(self, part: slice, nodes: int) -> Paths:
        cell = self.cell[part]
        ends = np.ones(len(cell))
        return trace(self.cells, cell, -ends, ends, self._w2_low[part], self._w2_high[part], nodes)
