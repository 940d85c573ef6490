"""The error of a solution, from a coarser one on the same mesh, and the cells that cause it.

The coarser level has a lower degree, fewer rays, fewer nodes along them and a shorter phase function,
so the difference sees every discretisation. It is close to the coarser level's error, which is
typically ten times the finer one's.
"""

from functools import cache, cached_property

import numpy as np

from ..polynomials import Array, chebyshev_rows, nodal_basis
from ..profiles.curve import locate
from .intensity import directional_results
from .state import State

# Multiples of the difference that count as error. Convergence is slow beside a singular depth, and
# a difference at a single point can be small by chance.
_SMOOTH_CELL, _SINGULAR_CELL, _POINT = 0.6, 2.0, 2.0
# Held to the tolerance besides the output points, so that a few of those cannot hide a poor mesh.
_CHECK_POINTS = np.array([0.11, 0.29, 0.47, 0.53, 0.71, 0.89])
_ROUNDING = 2e-13


class Comparison:
    def __init__(self, coarse: State, fine: State) -> None:
        self._fine = fine
        level = fine.level
        singular = level.mesh.singular
        self._held = np.zeros(len(singular) - 1)
        self._held[locate(level.mesh.edges, _CHECK_POINTS)[0]] = 1
        self._held[np.delete(level.cell, level.probed)] = 1
        self._held *= np.where(singular[1:] | singular[:-1], _SINGULAR_CELL, _SMOOTH_CELL)
        self._temperature_scale = float(np.abs(fine.temperature).max()) or fine.equations.hottest or 1.0
        self._flux_scale = max(float(np.abs(fine.radiative_flux).max()), fine.flux_floor)
        heat_scale = max(float(np.abs(fine.heat_flux).max()), fine.flux_floor)

        in_cells, at_points = np.zeros(len(self._held)), []
        if fine.problem.prescribed is None:
            between = nodal_basis(coarse.operator.basis.size - 1).values(fine.operator.basis.nodes)
            change = coarse.emission.temperature(coarse.nodal @ between) - fine.node_temperature
            in_cells = np.abs(change).max(axis=1) / self._temperature_scale
            at_points.append(np.abs(coarse.probe_temperature - fine.probe_temperature)[level.probe_of].max(initial=0) / self._temperature_scale)
        if self._flux_varies:
            change = _flux_at_samples(coarse, fine) - _flux_at_samples(fine, fine)
            in_cells = np.maximum(in_cells, np.abs(change).max(axis=1) / min(self._flux_scale, heat_scale if not fine.equations.conducts else np.inf))
        at_points.append(np.abs(coarse.heat_flux - fine.heat_flux).max() / heat_scale * (0.5 if fine.problem.prescribed else 1))
        flux_change = np.abs(coarse.radiative_flux - fine.radiative_flux)[level.probed].max(initial=0)
        at_points.append(flux_change / self._flux_scale)
        self.directional = {}
        if fine.problem.is_directional:
            self.directional = directional_results(fine)
            for name, rough in directional_results(coarse).items():
                if name in self.directional:
                    scale = max(np.abs(self.directional[name]).max(), 1e-8 if "emissivity" in name else fine.flux_floor)
                    at_points.append(np.abs(rough - self.directional[name]).max() / scale / 2)
        self.discretisation = float(max((in_cells * self._held).max(), _POINT * max(at_points)))
        self.rounding = _ROUNDING + fine.last_step + fine.flux_rounding / min(self._flux_scale, heat_scale)

    @cached_property
    def _flux_varies(self) -> bool:
        """Whether the radiative flux is more than a constant plus the source's integral."""
        return self._fine.equations.conducts or self._fine.problem.prescribed is not None

    def cell_indicators(self) -> Array:
        """Roughly, each cell's share of the error, from its highest Chebyshev terms."""
        fine, operator = self._fine, self._fine.operator
        basis, mesh = operator.basis, fine.level.mesh

        def tail(nodal: Array) -> Array:
            return np.abs(nodal @ basis.to_chebyshev[:, -2:]).sum(axis=-1)

        local = np.zeros(len(self._held))
        if fine.problem.prescribed is None:
            local = tail(fine.node_temperature) / self._temperature_scale
        if self._flux_varies:
            flux = fine.losses.sum(axis=0).reshape(fine.nodal.shape) @ basis.moments_to_integral
            local = np.maximum(local, np.abs(flux[:, -2:]).sum(axis=1) / self._flux_scale)

        # A poorly resolved source also spoils the radiation that it sends elsewhere.
        source = tail(fine.emitted[:, 1:-1].reshape(-1, *fine.nodal.shape))
        scatters = [optics.scatters for optics in operator.optics]
        source[scatters] += tail(fine.mean_intensity[scatters])
        depth = np.minimum([optics.depth for optics in operator.optics], 1)
        power = np.abs(fine.leaving + fine.emission.at_reference).sum(axis=0).max() + 1e-300
        probed = np.isin(np.arange(len(mesh.edges)), operator.probes)
        beside_probe = probed[1:] | probed[:-1]
        reach = np.maximum(depth, np.sqrt(np.diff(mesh.edges))) if not self._flux_varies else depth
        spoils = 0.02 * (source * depth**2).sum(axis=0) / self._flux_scale
        spoils += np.where(beside_probe, 0.05, 0.002) * (source * reach).sum(axis=0) / power
        if fine.problem.is_directional:
            spoils += source.sum(axis=0) / power * np.where(beside_probe | (self._held > 0), 1, depth.max(axis=0))
        return np.maximum(2 * local * self._held, spoils)


def _flux_at_samples(state: State, fine: State) -> Array:
    """The radiative flux at the finer level's nodes."""
    moments = state.losses.sum(axis=0).reshape(state.nodal.shape)
    in_cell = moments.sum(axis=1)
    below = state.lower_flux.sum() + np.cumsum(in_cell) - in_cell
    return below[:, None] + moments @ _integrals(state.nodal.shape[1] - 1, fine.nodal.shape[1] - 1)


@cache
def _integrals(degree: int, sampled_degree: int) -> Array:
    return nodal_basis(degree).moments_to_integral @ chebyshev_rows(nodal_basis(sampled_degree).nodes, degree + 2)
