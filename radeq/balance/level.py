"""One discretisation of a problem: its transport operator, its unknowns and its output points."""

from functools import cached_property

import numpy as np

from ..polynomials import Array, chebyshev_rows
from ..profiles.curve import locate
from ..transport.mesh import Mesh
from ..transport.operator import Operator, Resolution
from .problem import Problem
from .space import Space

# Held to the tolerance besides the output points, so that a few of those cannot hide a poor mesh.
_CHECK_POINTS = np.array([0.11, 0.29, 0.47, 0.53, 0.71, 0.89])


def planned_operator(problem: Problem, mesh: Mesh, resolution: Resolution) -> Operator:
    """An operator that knows its cost, and is not assembled yet."""
    on_edge = mesh.edge_at(problem.points)
    probes = np.unique(np.concatenate([[0, len(mesh.edges) - 1], on_edge[on_edge >= 0]]))
    return Operator(problem.media, mesh.edges, probes, resolution)


class Level:
    """Serves every wall temperature and emissivity."""

    def __init__(self, problem: Problem, mesh: Mesh, operator: Operator, space: Space) -> None:
        operator.assemble(keep_sources=problem.is_directional)
        self.problem, self.mesh, self.operator, self.space = problem, mesh, operator, space
        basis = operator.basis
        self.cell, xi = locate(mesh.edges, problem.points)
        rows = chebyshev_rows(xi, basis.size + 1).T
        self._values = rows[:, :-1] @ basis.to_chebyshev.T
        self._integrals = rows @ basis.moments_to_integral.T
        # A point on a singular edge takes its values from the rays there, not from a polynomial.
        on_edge = mesh.edge_at(problem.points)
        self.probed = np.flatnonzero(on_edge >= 0)
        self.probe_of = np.searchsorted(operator.probes, on_edge[self.probed])
        # The cells whose polynomials must meet the tolerance.
        self.held = np.zeros(len(mesh.edges) - 1, dtype=bool)
        self.held[self.cell[on_edge < 0]] = self.held[np.searchsorted(mesh.edges, _CHECK_POINTS) - 1] = True
        self.source_below = problem.source.integral(problem.points)

    @cached_property
    def local_balance(self) -> tuple[Array, Array]:
        """The weights 4n²κ (bands, probes) and the Q of the balance Σ 4n²κ (E − mean J) = Q at each probe."""
        operator = self.operator
        ends = np.array([optics.absorption_at(np.array([-1.0, 1.0])) for optics in operator.optics])
        absorption = np.concatenate([ends[..., 0], ends[:, -1:, 1]], axis=1)
        index = np.array([cells.levels for cells in operator.cells])
        source = self.problem.source(self.mesh.edges[operator.probes])
        return (4 * index**2 * absorption)[:, operator.probes], source

    def at_points(self, nodal: Array) -> Array:
        """From values at the nodes of every cell."""
        return np.einsum("ik,ik->i", self._values, nodal.reshape(-1, self._values.shape[1])[self.cell])

    def integral_at_points(self, moments: Array) -> Array:
        """∫₀ˣ f dx from ∫ φ f dx of every node."""
        moments = moments.reshape(-1, self._values.shape[1])
        in_cell = moments.sum(axis=1)
        return (np.cumsum(in_cell) - in_cell)[self.cell] + np.einsum(
            "ik,ik->i", self._integrals, moments[self.cell]
        )
