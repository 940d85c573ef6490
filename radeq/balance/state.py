"""The solved balance on one level, and the temperature and fluxes that follow from it."""

from functools import cached_property

import numpy as np

from ..errors import BadKey
from ..polynomials import Array, Mask
from ..profiles.curve import spread
from ..spectrum.planck import SIGMA
from .equations import Equations
from .level import Level
from .problem import Faces
from .root import find_root

# A flux below this fraction of n²σT⁴ counts as vanishing, and its error is taken relative to that.
FLUX_FLOOR = 1e-8


class State:
    def __init__(self, level: Level, faces: Faces, start: "State | None" = None) -> None:
        self.level, self.problem, self.operator = level, level.problem, level.operator
        self.equations = equations = Equations(level.problem, faces, level.operator, level.space)
        self.emission = equations.emission
        if self.problem.prescribed is not None:
            self.u, self.last_step = self.emission.unknown(self.problem.prescribed(level.space.x)), 0.0
        elif equations.hottest == 0 and self.problem.source.is_zero:
            self.u, self.last_step = np.zeros(len(level.space.x)), 0.0  # where the Jacobian of T⁴ vanishes
        elif start is None or equations.is_linear:
            self.u, self.last_step = find_root(equations, equations.first_guess())
        else:
            self.u, self.last_step = find_root(
                equations, np.interp(level.space.x, start.level.space.x, start.u)
            )
        self.emitted = equations.emitted(self.u)
        self.leaving = equations.radiation.with_reflection(self.emitted)
        self.losses = self.operator.loss(self.leaving)
        self.nodal = self.u[level.space.owner].reshape(-1, self.operator.basis.size)
        self.probe_intensity = (self.operator.mean_intensity @ self.leaving[..., None])[..., 0]

        # Each band's flux at x = 0, from the face at which less cancels.
        into_slab, cancelled = equations.radiation.face_flux(self.emitted)
        from_upper = -into_slab[:, 1] - self.losses.sum(axis=1)
        cancelled[:, 1] += np.abs(self.losses).sum(axis=1)
        self.lower_flux = np.where(cancelled[:, 0] <= cancelled[:, 1], into_slab[:, 0], from_upper)
        self.flux_rounding = 4e-16 * float(cancelled.min(axis=1).sum())
        self.radiative_flux, self.heat_flux = self._fluxes()

    def _fluxes(self) -> tuple[Array, Array]:
        level, space, loss = self.level, self.level.space, self.losses.sum(axis=0)
        entering = self.lower_flux.sum()
        if self.problem.prescribed is None and not self.equations.conducts:
            return entering + level.sampling.source_below, entering + level.sampling.source_below
        radiative = entering + level.integral_at_points(loss)
        if self.equations.conducts:
            # The balance tested against 1 − x gives the conduction at x = 0 without differentiating T.
            entering += self.problem.conductance * (self.u[0] - self.u[-1])
            entering += (1 - space.x[space.owner]) @ (loss - space.node_source)
            return radiative, entering + level.sampling.source_below
        return radiative, radiative

    @cached_property
    def probe_temperature(self) -> Array:
        """T at the probes: from the local balance, which is far more accurate there than a polynomial."""
        level, probes = self.level, self.level.sampling.probes
        if self.problem.prescribed is not None:
            return self.problem.prescribed(level.mesh.edges[probes])
        u = np.append(self.nodal[:, 0], self.nodal[-1, -1])[probes]
        if self.equations.conducts:
            u[[0, -1]] = self.u[[0, -1]]
            return self.emission.temperature(u)
        return self.balanced(level.mesh.edges[probes], self.probe_intensity, u)

    def balanced(self, x: Array, mean_intensity: Array, u: Array) -> Array:
        """T from the local balance at depths x, where the unknown is about u."""
        return self.problem.local_balance.at(x).temperature(
            mean_intensity + self.emission.at_reference,
            self.problem.band_limits,
            self.emission.temperature(u),
        )

    @property
    def needs_local_balance(self) -> bool:
        """Whether T may change faster than the mean J, and so than a cell's polynomial can."""
        is_plain = self.equations.is_linear and self.problem.source.is_zero
        return not (is_plain or self.equations.conducts or self.problem.prescribed is not None)

    @cached_property
    def temperature(self) -> Array:
        level = self.level
        if self.problem.prescribed_at_points is not None:
            return self.problem.prescribed_at_points
        if self.needs_local_balance:
            return self.balanced(self.problem.points, self.point_intensity, level.at_points(self.nodal))
        temperature = self.emission.temperature(level.at_points(self.nodal))
        temperature[level.sampling.probed] = self.probe_temperature[level.sampling.probe_of]
        return temperature

    @cached_property
    def point_intensity(self) -> Array:
        """The mean J at the output points, (bands, points)."""
        sampling = self.level.sampling
        mean = np.array([self.level.at_points(nodal) for nodal in self.mean_intensity])
        mean[:, sampling.probed] = self.probe_intensity[:, sampling.probe_of]
        return mean

    def cell_temperatures(self, cells: Mask, xi: Array) -> Array:
        """T at the same local coordinates in some cells."""
        between = self.operator.basis.values(xi)
        u = self.nodal[cells] @ between
        if not self.needs_local_balance:
            return self.emission.temperature(u)
        mean = (self.mean_intensity[:, cells] @ between).reshape(len(self.losses), -1)
        return self.balanced(spread(self.level.mesh.edges, xi)[cells].ravel(), mean, u.ravel()).reshape(
            u.shape
        )

    @cached_property
    def node_temperature(self) -> Array:
        return self.emission.temperature(self.nodal)

    @cached_property
    def mean_intensity(self) -> Array:
        """½ ∫ J dμ at the nodes, (bands, cells, nodes), counted like the emission."""
        mass = self.operator.absorbing_mass
        emitted = self.emitted[:, 1:-1].reshape(mass.shape[:-1])
        return emitted - np.linalg.solve(mass, self.losses.reshape(*emitted.shape, 1))[..., 0]

    @cached_property
    def flux_floor(self) -> float:
        hottest = max(self.node_temperature.max(), self.equations.hottest)
        return FLUX_FLOOR * SIGMA * hottest**4 * self.equations.radiation.face_index.min() ** 2 + 1e-300

    def require_steady_state(self, error: float) -> None:
        """Refuse a sink that drives the temperature below 0 K by more than the relative `error` explains."""
        if self.problem.source.range[0] >= 0:
            return
        coldest = min(self.node_temperature.min(), self.probe_temperature.min())
        scale = max(np.abs(self.node_temperature).max(), self.equations.hottest)
        if coldest < -10 * error * scale:
            raise BadKey(
                "slab.heat_source",
                " is a sink that takes more heat than can reach it, so there is no steady state: the "
                "temperature would have to fall below 0 K. Weaken the sink, or warm the walls",
            )
