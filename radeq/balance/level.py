"""One discretisation of a problem: its assembled operator, its unknowns and its output points."""

from functools import cached_property

import numpy as np

from ..polynomials import Array, chebyshev_rows
from ..transport.operator import Operator
from .sampling import Sampling
from .space import Space


class Level:
    """Serves every wall temperature and emissivity."""

    def __init__(self, sampling: Sampling, operator: Operator, space: Space) -> None:
        self.sampling, self.operator, self.space = sampling, operator, space
        self.problem, self.mesh = sampling.problem, sampling.mesh

    @cached_property
    def _rows(self) -> Array:
        return chebyshev_rows(self.sampling.xi, self.operator.basis.size + 1).T

    def at_points(self, nodal: Array) -> Array:
        """From values at the nodes of every cell."""
        basis = self.operator.basis
        series = nodal.reshape(-1, basis.size) @ basis.to_chebyshev
        return np.vecdot(self._rows[:, :-1], series[self.sampling.cell])

    def integral_at_points(self, moments: Array) -> Array:
        """∫₀ˣ f dx from ∫ φ f dx of every node."""
        return np.vecdot(self._rows, self.integral_series(moments)[self.sampling.cell])

    def integral_series(self, moments: Array) -> Array:
        """The Chebyshev series of that integral on each cell."""
        basis = self.operator.basis
        moments = moments.reshape(-1, basis.size)
        series = moments @ basis.moments_to_integral
        series[1:, 0] += moments[:-1].sum(axis=1).cumsum()
        return series
