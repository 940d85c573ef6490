"""The fluxes of a solved balance. Each is taken where it cancels least, and carried from there."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..polynomials import Array
from .equations import Equations
from .setting import Field
from .terms.conduction import Conduction
from .terms.face_exchange import FaceExchange

_ROUNDING = 4e-16  # of the terms that cancel


class Fluxes:
    """`radiative` and `heat` are at the output points, and each has the W/m² that rounding may cost it."""

    def __init__(self, equations: Equations, field: Field) -> None:
        self._equations, self._field, self._level = equations, field, equations.setting.level
        problem, places = self._level.problem, self._level.problem.places
        # What each emitter adds to the flux of each band: the first is the flux through the lower face.
        self._gains = field.losses.copy()
        cancelled = equations.setting.enclosure.cancelled(field.emitted)
        cancelled[:, 1] += np.abs(field.losses[:, 1:-1]).sum(axis=1)
        from_upper = cancelled[:, 1] < cancelled[:, 0]
        self._gains[from_upper, 0] = -field.losses[from_upper, 1:].sum(axis=1)
        self._total = self._gains.sum(axis=0)
        self.radiative_rounding = _ROUNDING * float(cancelled.min(axis=1).sum() + sum(field.beam_powers))
        if problem.is_prescribed:
            self.radiative = self.heat = self._at_points(self._gains).sum(axis=0)
            self.heat_rounding = self.radiative_rounding
            return
        # What is released and not stored: in each emitter's share, and below each boundary and each point.
        self._released, (self._below, below_points) = self._level.source, problem.source_below
        if field.stored is not None:
            stored = self._level.integral_series(field.stored)
            self._released, below_points = (
                self._released - field.stored,
                below_points - self._level.series_at_points(stored),
            )
            self._below = self._below - np.append(
                0, stored[np.subtract(self._level.mesh.first_cell[1:], 1)].sum(axis=1)
            )
        self.heat_rounding, entering = min(self._entering())
        self.radiative = self.heat = entering + below_points
        if any(conducts := [layer.conducts for layer in problem.layers]):
            self.radiative = np.where(
                np.array(conducts)[places.layer], self._at_points(self._gains).sum(axis=0), self.heat
            )

    def _entering(self) -> Iterator[tuple[float, float]]:
        """The heat flux through the lower face by each route, after the rounding of that route."""
        level, field, layout = self._level, self._field, self._level.layout
        space, source_below = level.space, self._below
        conductions = (term for term in self._equations.terms if isinstance(term, Conduction))
        for number, layer in enumerate(level.problem.layers):
            cells, span = level.mesh.cells_of[number], space.spans[number]
            nodes = slice(layout.first_node[cells.start], layout.first_node[cells.stop - 1] + layout.nodes)
            below = self._total[: nodes.start]
            flux, cancelled = below.sum(), np.abs(below[1:]).sum()
            if layer.conducts:
                # The balance tested against 1 − x gives the conduction at x = 0 without differentiating T.
                x = space.parts[number].x[space.parts[number].owner]
                flux += next(conductions).mean_flux(field) + (1 - x) @ (self._total - self._released)[nodes]
                cancelled += layer.conductance * np.abs(field.u[span]).max()
            yield self.radiative_rounding + _ROUNDING * cancelled, flux - source_below[number]
        setting = self._equations.setting
        exchanges = {term.end: term for term in self._equations.terms if isinstance(term, FaceExchange)}
        for end, face in zip((0, -1), field.faces, strict=True):
            if face.is_wall and not face.floats:
                continue
            inwards = cancelled = 0.0
            if term := exchanges.get(end):
                inwards, cancelled = -term.loss(field)[0], face.convection * abs(field.u[term.at][0])
            if not face.is_wall:
                inwards += field.losses[:, end].sum()
                cancelled += setting.enclosure.cancelled(field.emitted)[:, end].sum() + sum(field.beam_powers)
            yield _ROUNDING * cancelled, (-inwards if end else inwards) - source_below[end]

    def _at_points(self, gains: Array) -> Array:
        """The flux of each band. At an outer face it includes what the surface absorbs and emits."""
        level, places = self._level, self._level.problem.places
        flux = level.series_at_points(level.integral_series(gains))
        if any(level.layout.has_skins):
            flux *= np.array([cells.is_open[level.sampling.cell] for cells in level.operator.cells])
            flux[:, (places.layer == 0) & (places.x == 0)] = gains[:, :1]
            flux[:, (places.layer == len(level.mesh.layers) - 1) & (places.x == 1)] = -gains[:, -1:]
        return flux

    @cached_property
    def series(self) -> Array:
        """The radiative flux on each cell."""
        return self._level.integral_series(self._total)

    def of_bands(self) -> Array:
        if len(self._gains) == 1:
            return self.radiative[None].copy()
        flux = self._at_points(self._gains)
        # The total is known better than its parts. What they lack of it is shared among them by size.
        size = np.abs(flux).max(axis=1, keepdims=True) * (flux != 0) + 1e-300
        return flux + size / size.sum(axis=0) * (self.radiative - flux.sum(axis=0))
