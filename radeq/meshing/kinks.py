"""Edges for the depths at which T passes a kink of k(T), where its curvature jumps."""

import numpy as np

from ..fields.solution import Solution
from ..polynomials import Array

_SAMPLES = np.linspace(-1, 1, 129)  # in each cell
_NEAR_EDGE = 1e-4  # of a cell: the error goes as the square of a kink's distance from an edge
_MOST_KINKS = 64  # a table with more is close to a smooth curve


def kink_depths(solution: Solution) -> list[Array]:
    """The x in each layer that lack an edge."""
    mesh, depths = solution.grid.mesh, list[Array]()
    for layer, cells in zip(solution.stack.layers, mesh.cells_of, strict=True):
        depths.append(np.empty(0))
        if layer.conductivity is None or layer.conductivity.is_smooth:
            continue
        temperature = solution.node_temperature[cells] @ solution.grid.basis.values(_SAMPLES)
        kinks = layer.conductivity.kinks(temperature.min(), temperature.max())
        if len(kinks) > _MOST_KINKS:
            continue
        excess = temperature - kinks[:, None, None]
        kink, cell, at = np.nonzero(excess[..., :-1] * excess[..., 1:] < 0)
        before, after = excess[kink, cell, at], excess[kink, cell, at + 1]
        share = (at + before / (before - after)) / (len(_SAMPLES) - 1)
        x = np.sort(
            (mesh.edges[mesh.below[cells]][cell] + share * mesh.widths[cells][cell])[
                np.abs(share - 0.5) < 0.5 - _NEAR_EDGE
            ]
        )
        depths[-1] = x[np.diff(x, prepend=0) > _NEAR_EDGE * mesh.widths[cells].min()][: 2 * _MOST_KINKS]
    return depths
