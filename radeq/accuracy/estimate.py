"""The error of a solution, from a coarser one on the same mesh, and the cells that cause it.

The coarser level has a lower degree, fewer rays, fewer nodes along them and a shorter phase function,
so the difference sees every discretisation. It is close to the coarser level's error, which is
typically ten times the finer one's.
"""

import numpy as np

from ..balance.intensity import directional_results
from ..balance.state import FLUX_FLOOR, State
from ..polynomials import Array, chebyshev_rows
from ..profiles.curve import spread
from ..profiles.zeros import ON_ZERO

# Multiples of the difference that count as error. Convergence is slow beside a singular depth, and
# a difference at a single point can be small by chance.
_SMOOTH_CELL, _SINGULAR_CELL, _POINT = 0.6, 2.0, 2.0
# A grazing intensity is the local T⁴, whose relative error is four times that of T.
_INTENSITY = 4.0
_ROUNDING = 2e-13
# Faint singularities converge too slowly to show in the difference. They stay below this share of
# the tolerance.
_UNSEEN = 0.03
# Where in a cell a thin layer is looked for, and the part of the cell that one can fill unseen.
_BESIDE, _MISSED_PART = 1e-5, 0.01
# Where a coefficient nearly vanishes, or bands compete for T, convergence is less regular.
_IRREGULAR = 2.5


class Comparison:
    def __init__(self, coarse: State, fine: State) -> None:
        self._coarse, self.fine = coarse, fine
        problem, singular = fine.problem, fine.level.mesh.singular
        self._weight = fine.level.sampling.held * np.where(
            singular[1:] | singular[:-1], _SINGULAR_CELL, _SMOOTH_CELL
        )
        self._temperature_scale = float(np.abs(fine.temperature).max()) or fine.equations.hottest or 1.0
        self._flux_scale = max(float(np.abs(fine.radiative_flux).max()), fine.flux_floor)
        self._heat_scale = max(float(np.abs(fine.heat_flux).max()), fine.flux_floor)
        # Otherwise the radiative flux is a constant plus the integral of the source.
        self._flux_varies = fine.equations.conducts or problem.prescribed is not None
        self.directional = directional_results(fine)
        self._measured = np.zeros(len(self._weight))  # the error of T in each cell

        is_irregular = any(medium.has_clear_place for medium in problem.media) or (
            fine.needs_local_balance and len(problem.media) > 1
        )
        margin = _IRREGULAR if is_irregular else 1
        self.discretisation = margin * max(
            self._temperature_error(), self._flux_error(), self._intensity_error()
        )
        self.rounding = (
            _ROUNDING + fine.last_step + fine.flux_rounding / min(self._flux_scale, self._heat_scale)
        )
        unseen = margin * _UNSEEN * problem.tolerance + fine.operator.truncation_error
        self.error = max(self.discretisation + self.rounding + unseen, self._beyond_bounds())

    def _beyond_bounds(self) -> float:
        """How far T leaves the range that the faces allow. The error is at least that."""
        fine = self.fine
        if fine.problem.prescribed is not None:
            return 0.0
        sink, source = fine.problem.source.range
        above = fine.temperature.max() - fine.equations.hottest if source <= 0 else 0.0
        below = fine.emission.reference - fine.temperature.min() if sink >= 0 else 0.0
        return float(max(above, below) / self._temperature_scale)

    def _temperature_error(self) -> float:
        coarse, fine = self._coarse, self.fine
        if fine.problem.prescribed is not None:
            return 0.0
        sampling, nodes = fine.level.sampling, fine.operator.basis.nodes
        held = sampling.held
        rough, better = (state.cell_temperatures(held, nodes) for state in (coarse, fine))
        in_cells = np.abs(rough - better).max(axis=1) * self._weight[held]
        self._measured[held] = in_cells * (_INTENSITY if len(fine.problem.angles) else 1)
        at_points = _POINT * np.abs(coarse.temperature - fine.temperature)
        if fine.needs_local_balance:  # which band sets T can change between the nodes
            np.maximum.at(self._measured, sampling.cell, at_points)
            self._add_missed_layers()
        self._measured /= self._temperature_scale
        return float(
            max(self._measured.max(), at_points[sampling.probed].max(initial=0) / self._temperature_scale)
        )

    def _add_missed_layers(self) -> None:
        """Beside the zero of one band, another sets T, in a layer that can be too thin for either level.

        Its emission is then wrong by the jump from the polynomial, over a part of the cell.
        """
        fine, balance, edges = self.fine, self.fine.problem.local_balance, self.fine.level.mesh.edges
        if not len(balance.zeros):
            return
        at_zero = np.abs(edges[:, None] - balance.zeros).min(axis=1) <= ON_ZERO
        depth = np.array([optics.depth for optics in fine.operator.optics])
        share = np.minimum(depth / np.minimum(depth.sum(axis=1, keepdims=True), 1), 1)
        for cells, end in ((at_zero[:-1], 0), (at_zero[1:], -1)):
            xi = fine.operator.basis.nodes[[end]] * (1 - _BESIDE)
            jump = fine.cell_temperatures(cells, xi)[:, 0] - fine.node_temperature[cells, end]
            weight = balance.at(spread(edges, xi)[cells, 0]).weight
            self._measured[cells] += _MISSED_PART * np.abs(jump) * (weight * share[:, cells]).sum(axis=0)

    def _flux_error(self) -> float:
        coarse, fine = self._coarse, self.fine
        total = np.abs(coarse.heat_flux - fine.heat_flux)
        if not self._flux_varies:
            return float(_POINT * total.max() / self._heat_scale)
        in_cells = np.abs(self._flux_at_nodes(coarse) - self._flux_at_nodes(fine)).max(axis=1)
        at_probes = np.abs(coarse.radiative_flux - fine.radiative_flux)[fine.level.sampling.probed]
        radiative = max((in_cells * self._weight).max(), _POINT * at_probes.max(initial=0)) / self._flux_scale
        return float(max(radiative, fine.equations.conducts * _POINT * total.max() / self._heat_scale))

    def _flux_at_nodes(self, state: State) -> Array:
        """The radiative flux at the finer level's nodes."""
        series = state.level.integral_series(state.losses.sum(axis=0))
        return state.lower_flux.sum() + series @ chebyshev_rows(
            self.fine.operator.basis.nodes, series.shape[1]
        )

    def _intensity_error(self) -> float:
        errors = [0.0]
        for name, rough in directional_results(self._coarse).items():
            if name in self.directional:
                floor = FLUX_FLOOR if name.endswith("emissivity") else self.fine.flux_floor
                errors.append(np.abs(rough - self.directional[name]).max() / max(np.abs(rough).max(), floor))
        return float(_INTENSITY * max(errors))

    def cell_indicators(self) -> Array:
        """Roughly, each cell's share of the error, from its highest Chebyshev terms."""
        fine, operator = self.fine, self.fine.operator
        basis, edges = operator.basis, fine.level.mesh.edges

        def tail(nodal: Array) -> Array:
            return np.abs(nodal @ basis.to_chebyshev[:, -2:]).sum(axis=-1)

        local = np.zeros(len(self._weight))
        if fine.problem.prescribed is None and not fine.needs_local_balance:
            local = tail(fine.node_temperature) / self._temperature_scale
        if self._flux_varies:
            flux = fine.losses.sum(axis=0).reshape(fine.nodal.shape) @ basis.moments_to_integral
            local = np.maximum(local, np.abs(flux[:, -2:]).sum(axis=1) / self._flux_scale)

        # A poorly resolved source also spoils the flux, and the intensity at the probes. The factors
        # only steer the refinement: the estimate does not depend on them.
        source = tail(fine.emitted[:, 1:-1].reshape(-1, *fine.nodal.shape))
        scatters = [optics.scatters for optics in operator.optics]
        source[scatters] += tail(fine.mean_intensity[scatters])
        depth = np.minimum([optics.depth for optics in operator.optics], 1)
        power = np.abs(fine.leaving + fine.emission.at_reference).sum(axis=0).max() + 1e-300
        probed = np.isin(np.arange(len(edges)), fine.level.sampling.probes)
        beside_probe = probed[1:] | probed[:-1]
        reach = depth if self._flux_varies else np.maximum(depth, np.sqrt(np.diff(edges)))
        spoils = 0.02 * (source * depth**2).sum(axis=0) / self._flux_scale
        spoils += np.where(beside_probe, 0.05, 0.002) * (source * reach).sum(axis=0) / power
        if fine.problem.is_directional:
            seen = np.where(beside_probe | fine.level.sampling.held, _INTENSITY, depth.max(axis=0))
            spoils += seen * source.sum(axis=0) / power
        indicators = np.maximum(2 * local * self._weight, spoils)
        return np.maximum(indicators, self._measured) if fine.needs_local_balance else indicators
