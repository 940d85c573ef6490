"""Where a problem's output points lie on a mesh."""

from functools import cached_property

import numpy as np

from ..polynomials import Array
from ..profiles.curve import locate
from ..transport.mesh import Mesh
from .problem import Problem

# Held to the tolerance besides the output points, so that a few of those cannot hide a poor mesh.
_CHECK_POINTS = np.array([0.11, 0.29, 0.47, 0.53, 0.71, 0.89])


class Sampling:
    def __init__(self, problem: Problem, mesh: Mesh) -> None:
        self.problem, self.mesh = problem, mesh
        self.cell, self.xi = locate(mesh.edges, problem.points)
        # A point on a singular edge takes its values from the rays there, not from a polynomial.
        # Those edges, and the faces, are the probes.
        on_edge = mesh.edge_at(problem.points)
        self.probed = np.flatnonzero(on_edge >= 0)
        self.probes = np.array(sorted({0, len(mesh.edges) - 1, *on_edge[self.probed].tolist()}))
        self.probe_of = self.probes.searchsorted(on_edge[self.probed])
        # The cells whose polynomials must meet the tolerance.
        self.held = np.zeros(len(mesh.edges) - 1, dtype=bool)
        self.held[self.cell[on_edge < 0]] = self.held[mesh.edges.searchsorted(_CHECK_POINTS) - 1] = True

    @cached_property
    def source_below(self) -> Array:
        """∫₀ˣ Q dx at the points."""
        source, points = self.problem.source, self.problem.points
        return np.zeros(len(points)) if source.is_zero else source.integral(points)
