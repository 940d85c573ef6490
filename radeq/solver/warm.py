"""The first guess at optics that follow the temperature, and the steady solutions of a trial with them."""

import numpy as np

from ..balance.balance import Balance
from ..balance.settling import Pass, Settling
from ..balance.solvability import imposed_temperatures
from ..fields.points import Points
from ..fields.solution import Solution
from ..polynomials import nodal_basis
from ..profiles.curve import spread
from ..stack.stack import Stack
from ..stack.temperatures import Temperatures
from ..stack.warm import at_temperatures

_LEAST_GUESSED_DEGREE = 4


def with_guessed_optics(stack: Stack) -> Stack:
    """For planning a mesh: as if T ran straight from one face to the other."""
    coldest, hottest = imposed_temperatures(stack)
    ends = [hottest if face.temperature is None else face.temperature for face in stack.faces]
    given = np.interp(stack.depths / stack.depths[-1], [0, 1], np.clip(ends, coldest, hottest))
    shapes = [[law.shape for law in layer.optical_laws] for layer in stack.layers]
    degree = max([_LEAST_GUESSED_DEGREE, *(shape.coefficients.shape[1] for each in shapes for shape in each)])
    edges = [np.unique(np.hstack([0.0, 1.0, *(shape.edges for shape in each)])) for each in shapes]
    nodal = []
    for number, (layer, own) in enumerate(zip(stack.layers, edges, strict=True)):
        x, known = spread(own, nodal_basis(degree).nodes), layer.prescribed or layer.initial
        nodal.append(known(x) if known else np.interp(x, [0, 1], given[number : number + 2]))
    return at_temperatures(stack, Temperatures(edges, np.vstack(nodal), given), is_limited=False)[0]


class WarmSolutions:
    def __init__(self, points: Points, tolerance: float) -> None:
        self._points, self._settling = points, Settling(tolerance, seen=self._seen)

    def __call__(self, balance: Balance, near: Solution | None) -> Solution:
        start = Pass(near.balance, near.state, near.last_step) if near else None
        found = self._settling.settled(balance, start)
        return Solution(found.balance, found.state, self._points, found.last_step)

    def _seen(self, found: Pass) -> Temperatures:
        """Rays turn by the index at a layer's ends. Without conduction, only the rays give T there well."""
        seen, grid = found.temperatures, found.balance.grid
        for number, layer in enumerate(grid.stack.layers):
            if layer.is_in_equilibrium and layer.has_warm_index:
                points, cells = Points(self._points.places, grid.mesh), grid.mesh.cells_of[number]
                ends = Solution(found.balance, found.state, points).probe_temperature[
                    points.end_probes[number]
                ]
                seen.nodal[cells.start, 0], seen.nodal[cells.stop - 1, -1] = np.maximum(ends, 0)
        return seen
