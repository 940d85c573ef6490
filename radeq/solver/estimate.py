"""The error of a solution, from a coarser one on the same mesh.

The coarser level has a lower degree, fewer rays, fewer nodes along them and a shorter phase function,
so the difference sees every discretisation. It is close to the coarser level's error, which is
typically ten times the finer one's.
"""

from collections.abc import Sequence

import numpy as np

from ..balance.state import FLUX_FLOOR, State
from ..fields.intensity import directional_results
from ..fields.optics import beam_results, hemispherical_emissivities
from ..polynomials import Array, Indices, chebyshev_rows
from ..profiles.zeros import ON_ZERO

# Multiples of the difference that count as error. Convergence is slow beside a singular depth, and
# a difference at a single point can be small by chance.
_SMOOTH_CELL, _SINGULAR_CELL, _POINT = 0.6, 2.0, 2.0
# A grazing intensity is the local T⁴, whose relative error is four times that of T.
INTENSITY = 4.0
_ROUNDING = 2e-13
# Faint singularities converge too slowly to show in the difference. They stay below this share of
# the tolerance.
_UNSEEN = 0.03
# Where in a cell a thin layer is looked for, and the part of the cell that one can fill unseen.
_BESIDE, _MISSED_PART = 1e-5, 0.1
# Where a coefficient nearly vanishes, bands compete for T, or k(T) has kinks, convergence is less regular.
_IRREGULAR = 2.5
# Where one of several bands stops absorbing, T can converge as slowly as the cube root of a cell's width.
_AT_ZEROS = 2.0


class Comparison:
    """`scales` are the least sizes of T, the radiative flux and the heat flux that errors are relative to."""

    def __init__(self, coarse: State, fine: State, scales: Sequence[float] = (0, 0, 0)) -> None:
        self._coarse, self.fine = coarse, fine
        problem, mesh, fluxes = fine.problem, fine.level.mesh, fine.fluxes
        beside_singular = mesh.singular[mesh.below] | mesh.singular[mesh.above]
        self.weight = fine.level.sampling.held * np.where(beside_singular, _SINGULAR_CELL, _SMOOTH_CELL)
        self.temperature_scale = max(float(np.abs(fine.temperature).max()), scales[0]) or fine.hottest or 1.0
        self.flux_scale = max(float(np.abs(fluxes.radiative).max()), fine.flux_floor, scales[1])
        self._heat_scale = max(float(np.abs(fluxes.heat).max()), fine.flux_floor, scales[2])
        # Elsewhere the radiative flux is a constant plus the integral of the source.
        self.flux_varies = np.array([not layer.is_in_equilibrium for layer in problem.layers])[mesh.layer]
        self.optical = optical_results(fine)
        self.measured = np.zeros(mesh.size)  # the error of T in each cell

        self.is_irregular = self._is_irregular()
        margin = _IRREGULAR if self.is_irregular else 1
        if any(len(problem.local_balances[layer].zeros) for layer in fine.locally_balanced):
            margin *= _AT_ZEROS
        # The points whose own differences count. Elsewhere those at the nodes stand for them.
        self._watched: slice | Indices = slice(None) if self.is_irregular else fine.level.sampling.probed
        self.discretisation = margin * max(
            self._temperature_error(), self._flux_error(), self._optical_error()
        )
        cancelled = max(fluxes.radiative_rounding / self.flux_scale, fluxes.heat_rounding / self._heat_scale)
        self.rounding = _ROUNDING + fine.last_step + cancelled
        unseen = margin * _UNSEEN * problem.request.tolerance + fine.operator.truncation_error
        self.error = max(self.discretisation + self.rounding + unseen, self._beyond_bounds())

    def _is_irregular(self) -> bool:
        problem = self.fine.problem
        return (
            any(medium.has_clear_place for layer in problem.layers for medium in layer.media)
            or any(layer.stores and not layer.conducts for layer in problem.layers)
            or any(layer.specific_heat and not layer.specific_heat.is_smooth for layer in problem.layers)
            or any(layer.conductivity and not layer.conductivity.is_smooth for layer in problem.layers)
            or (
                bool(self.fine.locally_balanced or self.fine.equations.power) and not problem.spectrum.is_gray
            )
        )

    def _beyond_bounds(self) -> float:
        """How far T leaves the range that the faces allow. The error is at least that."""
        fine, terms = self.fine, self.fine.equations.terms
        if fine.problem.is_prescribed:
            return 0.0
        above = 0.0 if any(term.heats for term in terms) else fine.temperature.max() - fine.setting.hottest
        below = (
            0.0
            if any(term.cooling_key for term in terms)
            else fine.emission.reference - fine.temperature.min()
        )
        return float(max(above, below) / self.temperature_scale)

    def _temperature_error(self) -> float:
        coarse, fine = self._coarse, self.fine
        at_boundaries = np.abs(coarse.boundary_temperature - fine.boundary_temperature)
        at_boundaries = (
            _POINT * at_boundaries.max() / max(fine.boundary_temperature.max(), self.temperature_scale)
        )
        if fine.problem.is_prescribed:
            return at_boundaries
        sampling, nodes = fine.level.sampling, fine.operator.basis.nodes
        held = sampling.held
        rough, better = (state.cell_temperatures(held, nodes) for state in (coarse, fine))
        in_cells = np.abs(rough - better).max(axis=1) * self.weight[held]
        self.measured[held] = in_cells * (INTENSITY if len(fine.problem.request.angles) else 1)
        at_points = _POINT * np.abs(coarse.temperature - fine.temperature)
        if fine.locally_balanced or self.is_irregular:  # which band sets T can change between the nodes
            np.maximum.at(self.measured, sampling.cell, at_points)
        for layer in fine.locally_balanced:
            self._add_missed_layers(layer)
        self.measured /= self.temperature_scale
        at_probes = at_points[self._watched].max(initial=0) / self.temperature_scale
        return float(max(self.measured.max(), at_probes, at_boundaries))

    def _add_missed_layers(self, layer: int) -> None:
        """Beside the zero of one band, another sets T, in a layer that can be too thin for either level.

        Its emission is then wrong by the jump from the polynomial, over a part of the cell.
        """
        fine, balance, mesh = self.fine, self.fine.problem.local_balances[layer], self.fine.level.mesh
        if not len(balance.zeros):
            return
        at_zero = np.abs(mesh.edges[:, None] - balance.zeros).min(axis=1) <= ON_ZERO
        depth = np.array([optics.depth for optics in fine.operator.optics])
        share = np.minimum(depth / np.minimum(depth.sum(axis=1, keepdims=True), 1), 1)
        for edge, end in ((mesh.below, 0), (mesh.above, -1)):
            cells, xi = (
                at_zero[edge] & (mesh.layer == layer),
                fine.operator.basis.nodes[[end]] * (1 - _BESIDE),
            )
            jump = fine.cell_temperatures(cells, xi)[:, 0] - fine.node_temperature[cells, end]
            weight = balance.at(mesh.spread(xi)[cells, 0]).weight
            self.measured[cells] += _MISSED_PART * np.abs(jump) * (weight * share[:, cells]).sum(axis=0)

    def _flux_error(self) -> float:
        coarse, fine, level = self._coarse.fluxes, self.fine.fluxes, self.fine.level
        total = _POINT * np.abs(coarse.heat - fine.heat).max() / self._heat_scale
        if not self.flux_varies.any():
            return float(total)
        rough, better = (
            fluxes.series @ chebyshev_rows(level.operator.basis.nodes, fluxes.series.shape[1])
            for fluxes in (coarse, fine)
        )
        in_cells = np.abs(rough - better).max(axis=1) * self.weight * self.flux_varies
        at_probes = np.abs(coarse.radiative - fine.radiative)[self._watched]
        radiative = max(in_cells.max(), _POINT * at_probes.max(initial=0)) / self.flux_scale
        return float(max(radiative, 0 if level.problem.is_prescribed else total))

    def _optical_error(self) -> float:
        errors = [0.0]
        for name, rough in optical_results(self._coarse).items():
            if name not in self.optical:
                continue
            difference = np.abs(rough - self.optical[name]).max()
            if "_beam_" in name:
                errors.append(_POINT * difference)
                continue
            floor = (
                FLUX_FLOOR
                if name.endswith("emissivity")
                else 1e-300
                if "spectral" in name
                else self.fine.flux_floor
            )
            errors.append(
                (_POINT if "hemispherical" in name else INTENSITY)
                * difference
                / max(np.abs(rough).max(), floor)
            )
        return float(max(errors))


def optical_results(state: State) -> dict[str, Array]:
    return directional_results(state) | beam_results(state) | hemispherical_emissivities(state)
