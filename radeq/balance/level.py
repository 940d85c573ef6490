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

    @cached_property
    def local_balance(self) -> tuple[Array, Array]:
        """The weights 4n²κ (bands, probes) and the Q of the balance Σ 4n²κ (E − mean J) = Q at each probe."""
        media, probes = self.problem.media, self.sampling.probes
        x = self.mesh.edges[probes]
        weight = np.array([4 * band.index(x) ** 2 * np.maximum(band.absorption(x), 0) for band in media])
        source = self.problem.source(x)
        # Where nothing absorbs, the balance is its limit from inside the neighbouring cell.
        for probe in np.flatnonzero(
            weight.max(axis=0) <= 1e-9 * max(band.absorption.range[1] for band in media)
        ):
            cell, node = (probes[probe], 0) if x[probe] < 1 else (-1, -1)
            mass = self.operator.absorbing_mass[:, cell]
            load = self.space.node_source.reshape(-1, mass.shape[1])[cell]
            weight[:, probe] = mass[:, node, node]
            source[probe] = weight[:, probe].sum() * np.linalg.solve(mass.sum(axis=0), load)[node]
        return weight, source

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
