"""The fluxes of a solution, by integrating the losses of its balance from one depth.

A thick or nearly isolated stack passes a flux far below the emissions that make it up. So that depth is
chosen where the flux cancels least.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..balance.balance import Balance
from ..balance.state import State
from ..balance.terms.conduction import Conduction
from ..balance.terms.source import Source
from ..balance.terms.term import FaceTerm, LayerTerm
from ..polynomials import Array
from .points import Points

_ROUNDING = 4e-16  # of the terms that cancel


class Fluxes:
    """`radiative` and `heat` are at the output points, and each has the W/m² that rounding may cost it."""

    def __init__(self, balance: Balance, state: State, points: Points) -> None:
        self._grid, self._terms, self._state, self._points = balance.grid, balance.terms, state, points
        layers = balance.grid.stack.layers
        # What each emitter adds to the flux of each band. The first is the flux through the lower face.
        self._gains = state.losses.copy()
        self._cancelled = balance.grid.enclosure.cancelled(state.emitted)
        lower, upper = (
            self._cancelled[:, 0],
            self._cancelled[:, 1] + np.abs(state.losses[:, 1:-1]).sum(axis=1),
        )
        np.negative(state.losses[:, 1:].sum(axis=1), out=self._gains[:, 0], where=upper < lower)
        self._total = self._gains.sum(axis=0)
        self.radiative_rounding = _ROUNDING * float(np.minimum(lower, upper).sum() + sum(state.beam_powers))
        if balance.grid.stack.is_prescribed:
            self.radiative = self.heat = self.in_bands.sum(axis=0)
            self.heat_rounding = self.radiative_rounding
            return
        released, below_interfaces, below_points = self._released()
        routes = [*self._through_layers(released, below_interfaces), *self._through_faces(below_interfaces)]
        self.heat_rounding, entering = min(routes)
        self.radiative = self.heat = entering + below_points
        if any(conducts := [layer.conducts for layer in layers]):
            is_conducting = np.array(conducts)[points.places.layer]
            self.radiative = np.where(is_conducting, self.in_bands.sum(axis=0), self.heat)
            self.radiative_rounding += self._rounding_of_emission()

    def _rounding_of_emission(self) -> float:
        """What the last digit of T radiates: dE = 4E dT/T. Conduction makes up for it in the heat flux."""
        emitted = np.abs(self._grid.layout.on_nodes(self._state.emitted)).max(axis=(1, 2))
        return 4 * _ROUNDING * float(emitted @ self._grid.operator.emittance)

    def _released(self) -> tuple[Array, Array, Array]:
        """The heat released and not stored: in each emitter's share, below each interface, and each point."""
        grid, places = self._grid, self._points.places
        released, in_layers = np.zeros(grid.layout.emitters), np.zeros(len(grid.stack.interfaces))
        below_points = np.zeros(len(places.x))
        for term in (term for term in self._terms if isinstance(term, LayerTerm)):
            released -= (withdrawn := term.withdrawn(self._state))
            if isinstance(term, Source):  # whose integral is known exactly
                integrals = [layer.source.integral for layer in grid.stack.layers]
                below = np.cumsum([0, *(integral.ends()[1][-1] for integral in integrals)])
                in_layers += below
                below_points += below[places.layer] + places.values(integrals)
            else:
                series = grid.integral_series(withdrawn)
                in_layers[1:] -= series[[cells.stop - 1 for cells in grid.mesh.cells_of]].sum(axis=1)
                below_points -= self._points.values(series)
        return released, in_layers, below_points

    def _through_layers(self, released: Array, below_interfaces: Array) -> Iterator[tuple[float, float]]:
        """The rounding of the heat flux under each layer, and the flux that it implies at z = 0."""
        grid, state = self._grid, self._state
        conductions = (term for term in self._terms if isinstance(term, Conduction))
        for number, layer in enumerate(grid.stack.layers):
            nodes, part = grid.layout.nodes_of(number), grid.unknowns.parts[number]
            below = self._total[: nodes.start]
            flux, cancelled = below.sum(), np.abs(below[1:]).sum()
            if layer.conducts:
                # The balance tested against 1 − x gives the conduction at x = 0 without differentiating T.
                conduction = next(conductions)
                flux += (
                    conduction.mean_flux(state) + (1 - part.x[part.owner]) @ (self._total - released)[nodes]
                )
                cancelled += layer.conductance * np.abs(state.u[conduction.at]).max()
            yield self.radiative_rounding + _ROUNDING * cancelled, flux - below_interfaces[number]

    def _through_faces(self, below_interfaces: Array) -> Iterator[tuple[float, float]]:
        """The same from what the outside supplies to each face. That is not known for a given wall."""
        state = self._state
        for end, face in zip((0, -1), state.faces, strict=True):
            if face.is_wall and not face.floats:
                continue
            inwards = cancelled = 0.0
            for term in (term for term in self._terms if isinstance(term, FaceTerm) and term.end == end):
                inwards -= term.loss(state)[0]
                cancelled += np.abs(term.slope(state) * (state.temperature[term.at] - self._grid.coldest))[0]
            if not face.is_wall:
                inwards += state.losses[:, end].sum()
                cancelled += self._cancelled[:, end].sum() + sum(state.beam_powers)
            yield _ROUNDING * cancelled, (-inwards if end else inwards) - below_interfaces[end]

    @cached_property
    def in_bands(self) -> Array:
        """The flux of each band. At an outer face it includes what is absorbed and emitted at no depth."""
        grid, places = self._grid, self._points.places
        flux = self._points.values(grid.integral_series(self._gains))
        if len(grid.layout.patches) > 2:
            flux *= grid.operator.is_open[:, self._points.cell]
            flux[:, (places.layer == 0) & (places.x == 0)] = self._gains[:, :1]
            flux[:, (places.layer == len(grid.mesh.layers) - 1) & (places.x == 1)] = -self._gains[:, -1:]
        return flux

    @cached_property
    def series(self) -> Array:
        """The radiative flux on each cell."""
        return self._grid.integral_series(self._total)

    def of_bands(self) -> Array:
        if len(self._gains) == 1:
            return self.radiative[None].copy()
        return adding_up(self.in_bands, self.radiative)


def adding_up(flux: Array, total: Array) -> Array:
    """The total is known better than its parts. What they lack of it is shared among them by size."""
    size = np.abs(flux).max(axis=1, keepdims=True) * (flux != 0) + 1e-300
    return flux + size / size.sum(axis=0) * (total - flux.sum(axis=0))
