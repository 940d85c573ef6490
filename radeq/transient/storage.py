"""Heat storage: ∫ φ ρ ∂h/∂t dz at each node, with the enthalpy h = ∫ c dT.

The integral over depth is taken on the Lobatto nodes, so each unknown stores heat by itself.
"""

import numpy as np

from ..balance.grid import Grid
from ..balance.state import State
from ..balance.terms.term import LayerTerm
from ..polynomials import Array, chebyshev_rows, evaluate_rows
from ..profiles.curve import Curve, locate

_SETTLED, _MOST_STEPS = 1e-9, 200  # of Newton's method for T: the last step, relative to the hottest


class Storage(LayerTerm):
    """A specific heat in T is integrated up to `hottest`, and keeps its value beyond."""

    def __init__(self, grid: Grid, hottest: float) -> None:
        super().__init__(grid)
        self._grid, self._hottest, basis = grid, hottest, grid.basis
        self._constant = np.zeros(grid.layout.emitters)  # J/(m² K)
        # For each term of a law: its emitters, their weights, and the series of h and c in T / hottest.
        self._varying: list[tuple[np.ndarray, Array, Array, Array]] = []
        self._checked = []
        for layer, mesh, cells in zip(grid.stack.layers, grid.mesh.layers, grid.mesh.cells_of, strict=True):
            if layer.density is None or layer.specific_heat is None:
                continue
            emitters, x = (
                grid.layout.node_emitters[cells].ravel(),
                grid.mesh.spread(basis.nodes)[cells].ravel(),
            )
            depths = np.outer(np.diff(mesh.edges), basis.weights).ravel() * layer.thickness / 2
            mass = on_nodes(layer.density, mesh.edges, basis.nodes) * depths
            if layer.specific_heat.law is None:
                self._constant[emitters] = mass * on_nodes(layer.specific_heat.shape, mesh.edges, basis.nodes)
                continue
            self._checked.append((layer.specific_heat, emitters, x))
            for weight, curve in zip(*layer.specific_heat.separated(x, hottest), strict=True):
                series = np.array(
                    [curve.integral.coefficients * hottest, np.pad(curve.coefficients, ((0, 0), (0, 1)))]
                )
                self._varying.append((emitters, mass * weight, curve.edges, series))
        self.is_linear = not self._varying
        self._at_reference: Array = np.zeros(grid.layout.emitters)
        self._at_reference = self.of_emitters(np.zeros(self._unknowns.size))[0]

    def of_emitters(self, u: Array) -> tuple[Array, Array]:
        """The enthalpy above that at T_ref, in J/m², and its slope by T."""
        u = u[self._unknowns.owner]
        enthalpy, capacity = self._constant * u - self._at_reference, self._constant.copy()
        for emitters, weight, edges, series in self._varying:
            share = (u[emitters] + self._grid.emission.reference) / self._hottest
            piece, xi = locate(edges, inside := np.clip(share, 0, 1))
            own, slope = (
                np.einsum("vik,ki->vi", series[:, piece], chebyshev_rows(xi, series.shape[2])) * weight
            )
            enthalpy[emitters] += own + slope * (share - inside) * self._hottest
            capacity[emitters] += slope
        return enthalpy, capacity

    def of_unknowns(self, u: Array) -> Array:
        return self._unknowns.collect(np.array(self.of_emitters(u)), axis=1)

    def set_enthalpy(self, u: Array, chosen: np.ndarray, enthalpy: Array) -> None:
        """Change some unknowns to hold that enthalpy: Newton's method inside a bracket."""
        low, high = np.full((2, len(enthalpy)), [[-np.inf], [np.inf]])
        for _ in range(_MOST_STEPS):
            held, capacity = self.of_unknowns(u)[:, chosen]
            now, step = u[chosen], (held - enthalpy) / capacity
            if not np.abs(step).max() > _SETTLED * self._hottest:
                u[chosen] = now - step
                return
            low, high = np.where(step > 0, low, now), np.where(step > 0, now, high)
            # Across a peak, Newton's steps would leap to and fro.
            is_safe = np.abs(step) <= np.maximum((high - low) / 2, _SETTLED * self._hottest)
            with np.errstate(invalid="ignore"):
                u[chosen] = np.where(is_safe, now - step, (low + high) / 2)

    def withdrawn(self, state: State) -> Array:
        return np.zeros(len(self._constant)) if state.stored is None else state.stored

    def require_valid(self, state: State, slack: float) -> None:
        for specific_heat, emitters, x in self._checked:
            specific_heat.require_valid(x, state.temperature[self._unknowns.owner[emitters]], slack)


def on_nodes(curve: Curve, edges: Array, nodes: Array) -> Array:
    """From inside each cell, so that a jump has both its values."""
    series = curve.on_cells(edges)
    return evaluate_rows(series, np.tile(nodes, (len(series), 1))).ravel()
