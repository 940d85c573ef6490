"""The solved balance on one level, and the temperature and mean intensity that follow from it."""

from functools import cached_property

import numpy as np

from ..polynomials import Array, Mask
from ..spectrum.planck import SIGMA
from ..stack.places import Places
from .emission import Kind
from .equations import Equations
from .fluxes import Fluxes
from .setting import Field

# A flux below this fraction of n²σT⁴, or of the beams, counts as vanishing. Its error is relative to that.
FLUX_FLOOR = 1e-8


class State:
    """`last_step` is the relative size of the last correction to the unknowns."""

    def __init__(self, equations: Equations, field: Field, last_step: float) -> None:
        self.equations, self.field, self.last_step = equations, field, last_step
        self.setting = setting = equations.setting
        self.level, self.problem, self.emission = setting.level, setting.problem, setting.emission
        self.operator = self.level.operator
        self.leaving = setting.enclosure.leaving(field.emitted, field.beams)
        self.nodal = self.level.layout.on_nodes(field.u[setting.space.owner])
        self.probe_intensity = (self.operator.mean_intensity @ self.leaving[..., None])[..., 0]
        if field.beam_powers:
            self.probe_intensity += (field.beams[:, None] @ self.operator.beam_intensity)[:, 0]
        self.fluxes = Fluxes(equations, field)
        # The layers in which T may change faster than the mean J, and so than a cell's polynomial can.
        self.locally_balanced = [
            layer for layer, balance in self.problem.local_balances.items() if not balance.is_trivial
        ]

    def _kind(self, layers: np.ndarray) -> Kind:
        if isinstance(self.setting.kind, bool):
            return self.setting.kind
        return np.array([layer.has_inertia for layer in self.problem.layers])[layers]

    def _balance(self, temperature: Array, places: Places, mean_intensity: Array, layers: list[int]) -> None:
        """In some layers, replace a polynomial's temperature by that of the local balance."""
        for layer, chosen in places.groups:
            if layer in layers:
                coupling = self.problem.local_balances[layer].at(places.x[chosen])
                absorbed = mean_intensity[:, chosen] + self.emission.at_reference
                temperature[chosen] = coupling.temperature(
                    absorbed, self.problem.spectrum, temperature[chosen]
                )

    @cached_property
    def probe_temperature(self) -> Array:
        """T at the probes. In equilibrium, the local balance is far more accurate there than a polynomial."""
        sampling, places = self.level.sampling, self.level.sampling.probe_places
        if self.problem.is_prescribed:
            return places.values(
                [layer.prescribed for layer in self.problem.given.layers if layer.prescribed]
            )
        temperature = self.node_temperature[sampling.probe_cell, -1 * sampling.probe_at_top]
        self._balance(temperature, places, self.probe_intensity, [*self.problem.local_balances])
        space = self.setting.space
        for layer, span, ends, probes in zip(
            self.problem.layers, space.spans, space.ends, sampling.end_probes, strict=True
        ):
            for unknown, probe in zip(ends, probes, strict=True):
                is_skin = not span.start <= unknown < span.stop
                if layer.conducts or (is_skin and any(medium.is_opaque for medium in layer.media)):
                    temperature[probe] = self.field.temperature[unknown]
        return temperature

    @cached_property
    def boundary_temperature(self) -> Array:
        """Of the walls or the outer surfaces, and between them of the interfaces.

        Where T jumps, it is that of the side that conducts, or else of the upper side.
        """
        ends, layers = self.probe_temperature[self.level.sampling.end_probes], self.problem.layers
        temperature = np.append(ends[:, 0], ends[-1, 1])
        for above in range(1, len(layers)):
            if layers[above - 1].conducts:
                temperature[above] = ends[above - 1, 1]
        for end, face in zip((0, -1), self.field.faces, strict=True):
            if face.is_wall:
                temperature[end] = (
                    self.field.temperature[end] if face.temperature is None else face.temperature
                )
        return temperature

    @cached_property
    def temperature(self) -> Array:
        """At the output points."""
        level, places = self.level, self.problem.places
        if self.problem.is_prescribed:
            return places.values(
                [layer.prescribed for layer in self.problem.given.layers if layer.prescribed]
            )
        temperature = self.emission.temperature(level.at_points(self.nodal), self._kind(places.layer))
        if self.locally_balanced:
            self._balance(temperature, places, self.point_intensity, self.locally_balanced)
        temperature[level.sampling.probed] = self.probe_temperature[level.sampling.probe_of]
        return temperature

    @cached_property
    def point_intensity(self) -> Array:
        """The mean J at the output points, (bands, points)."""
        sampling, mean = self.level.sampling, self.level.at_points(self.mean_intensity)
        mean[:, sampling.probed] = self.probe_intensity[:, sampling.probe_of]
        return mean

    def cell_temperatures(self, cells: Mask, xi: Array) -> Array:
        """T at the same local coordinates in some cells."""
        mesh, between = self.level.mesh, self.operator.basis.values(xi)
        temperature = self.emission.temperature(
            self.nodal[cells] @ between, self._kind(mesh.layer[cells, None])
        )
        if self.locally_balanced and temperature.size:
            mean = (self.mean_intensity[:, cells] @ between).reshape(len(self.leaving), -1)
            places = Places(mesh.layer[cells].repeat(len(xi)), mesh.spread(xi)[cells].ravel())
            self._balance(temperature.reshape(-1), places, mean, self.locally_balanced)
        return temperature

    @cached_property
    def node_temperature(self) -> Array:
        return self.level.layout.on_nodes(self.field.temperature[self.setting.space.owner])

    @cached_property
    def mean_intensity(self) -> Array:
        """½ ∫ J dμ at the nodes, (bands, cells, nodes), counted like the emission."""
        emitted, losses = (
            self.level.layout.on_nodes(each) for each in (self.field.emitted, self.field.losses)
        )
        return emitted - np.vecdot(self.operator.inverse_mass, losses[..., None, :])

    @cached_property
    def hottest(self) -> float:
        free = self.field.temperature[self.setting.free]
        return max(float(np.abs(free).max(initial=0)), self.setting.hottest)

    @cached_property
    def reached(self) -> Array:
        """The lowest and the highest temperature in the layers."""
        ends = self.setting.space.ends
        inside = self.field.temperature[ends[0][0] : ends[-1][1] + 1]
        return np.array([inside.min(), inside.max()])

    @cached_property
    def flux_floor(self) -> float:
        emitted = (
            SIGMA * self.hottest**4 * min(cells.levels[[0, -1]].min() for cells in self.operator.cells) ** 2
        )
        return FLUX_FLOOR * max(emitted, sum(self.field.beam_powers)) + 1e-300
