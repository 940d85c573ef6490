"""One discretisation of a problem: its assembled operator, its unknowns and its output points."""

from functools import cached_property

import numpy as np

from ..polynomials import Array, chebyshev_rows
from ..transport.operator import Operator
from .problem import Problem
from .sampling import Sampling
from .space import Space


class Level:
    """Serves every wall temperature and emissivity."""

    def __init__(self, problem: Problem, sampling: Sampling, operator: Operator, space: Space) -> None:
        self.sampling, self.operator, self.space = sampling, operator, space
        self.problem, self.mesh, self.layout = problem, sampling.mesh, operator.layout

    @cached_property
    def _rows(self) -> Array:
        return chebyshev_rows(self.sampling.xi, self.operator.basis.size + 1).T

    def at_points(self, nodal: Array) -> Array:
        """From values at the nodes, (..., cells, nodes)."""
        return self.series_at_points(nodal @ self.operator.basis.to_chebyshev)

    def series_at_points(self, series: Array) -> Array:
        """From a Chebyshev series on each cell."""
        return np.vecdot(self._rows[:, : series.shape[-1]], series[..., self.sampling.cell, :])

    def integral_series(self, moments: Array) -> Array:
        """The series of ∫₀ᶻ f dz on each cell, from ∫ φ f dz of every emitter, (..., emitters)."""
        series = self.layout.on_nodes(moments) @ self.operator.basis.moments_to_integral
        series[..., 0] += moments.cumsum(axis=-1)[..., self.layout.first_node - 1]
        return series

    @cached_property
    def source(self) -> Array:
        """∫ φ Q dz for each emitter."""
        sources, basis = [layer.source for layer in self.problem.layers], self.operator.basis
        moments = np.zeros(self.layout.emitters)
        if not all(source.is_zero for source in sources):
            weighted = self.mesh.sampled(sources, basis.gauss_nodes) * basis.gauss_weights
            moments[self.layout.node_emitters] = weighted @ basis.to_gauss.T * (self.mesh.widths[:, None] / 2)
        return moments
