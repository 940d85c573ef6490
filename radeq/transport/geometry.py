"""A set of rays cut into segments by the cells. Bands with the same index share it."""

from functools import cached_property

import numpy as np

from .cells import IndexCells
from .fresnel import transmissivity
from .paths import Paths, trace
from .rays import Rays


class Geometry:
    """Segments are sorted by cell, then by ray."""

    def __init__(self, cells: IndexCells, rays: Rays, nodes: int) -> None:
        self.cells, self.rays, self.nodes = cells, rays, nodes
        self.w_squared = rays.w_squared(cells.levels[:, None])  # (edges, rays)
        below, above = self.w_squared[:-1], self.w_squared[1:]
        w2_high = np.maximum(below, above)
        self.cell, self.ray = entered = np.nonzero(w2_high > 0)
        self._w2_low, self._w2_high = np.minimum(below, above)[entered], w2_high[entered]
        # Whether a ray passes the bottom and the top of each element: the lower face, the cells, the upper.
        crosses = np.zeros((len(cells.edges) + 2, len(rays)))
        crosses[1:-1] = self.w_squared > 0
        self.passes_bottom, self.passes_top = crosses[:-1], crosses[1:]
        self.faces = np.array(
            [transmissivity(rays, cells.levels[end], cells.outside[end]) for end in (0, -1)]
        )

    def paths(self, part: slice, order: int) -> Paths:
        """Some segments, with nodes enough for P_l(μ) up to this order, which oscillates as a ray turns."""
        if order > 3:
            cell = self.cell[part]
            low = np.arcsin(np.minimum(np.sqrt(np.maximum(self._w2_low[part], 0)) / self.cells.low[cell], 1))
            high = np.arcsin(np.minimum(np.sqrt(self._w2_high[part]) / self.cells.high[cell], 1))
            return self._traced(part, self.nodes + int(order * (high - low).max() / 3))
        return self._all_paths[part]

    @cached_property
    def _all_paths(self) -> Paths:
        return self._traced(slice(None), self.nodes)

    def _traced(self, part: slice, nodes: int) -> Paths:
        cell = self.cell[part]
        ends = np.ones(len(cell))
        return trace(self.cells, cell, -ends, ends, self._w2_low[part], self._w2_high[part], nodes)
