"""Edges for an index that follows the temperature, whose extrema and turning rays only a solution shows."""

import numpy as np

from ..balance.warm import temperatures_of
from ..fields.solution import Solution
from ..polynomials import Array
from ..profiles.curve import locate
from ..stack.request import Request
from ..stack.warm import at_temperatures
from .plan import first_plan

_NEAR_EDGE = 1e-6  # of a cell


def turning_depths(solution: Solution, request: Request) -> list[Array]:
    """The x in each layer at which a mesh for the solved index has an edge, and the solution's has none."""
    stack, grid = solution.stack, solution.grid
    if not any(layer.has_warm_index for layer in stack.layers):
        return [np.empty(0)] * len(stack.layers)
    solved, _ = at_temperatures(stack, temperatures_of(grid, solution.state), is_limited=False)
    return [
        wanted.edges[np.abs(locate(had.edges, wanted.edges)[1]) < 1 - _NEAR_EDGE]
        for had, wanted in zip(grid.mesh.layers, first_plan(solved, request).mesh.layers, strict=True)
    ]
