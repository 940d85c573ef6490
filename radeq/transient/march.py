"""One level through time.

The steps start afresh at every row of a table, and at every piece of a formula, so none passes over a pulse.
"""

import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from ..balance.equations import Equations
from ..balance.level import Level
from ..balance.setting import Field, Setting
from ..balance.state import State
from ..balance.steady import steady_state
from ..balance.terms import all_terms
from ..errors import BadKey, ConvergenceError
from ..polynomials import Array
from ..spectrum.planck import SIGMA
from ..stack.interface import Faces
from .dynamics import Dynamics
from .stepping import ONE_AT_A_TIME, Leg, Stepper
from .storage import Storage, on_nodes

_HEADROOM = 2.0  # over the temperatures that are expected, or were reached
_INSTANT = 4e-14  # of the run: a shorter piece is a jump
_CHECK_EVERY, _SLACK = 10, 1e-4  # steps; and the share of the hottest by which T may pass a limit
_SMALL_CHANGE, _ROUNDING = (
    0.1,
    1e-13,
)  # of the expected change of T, below which errors are absolute; and of T
_MOST_STEPS = 200_000  # in a piece


@dataclass(frozen=True)
class _Instant:
    u: Array
    faces: Faces
    wall_rates: tuple[float, float]


def breaks(faces: Faces, end: float) -> list[float]:
    edges = {
        edge for face in faces for _, schedule in face.schedules for edge in schedule.curve.edges.tolist()
    }
    return sorted({0.0, end, *(edge for edge in edges if 0 < edge < end)})


class March:
    """`instants` grows as the rising `times` are reached. `accuracy` is that of one step."""

    def __init__(self, level: Level, faces: Faces, times: Array, accuracy: float) -> None:
        self.level, self._faces, self._accuracy = level, faces, accuracy
        self._setting = setting = Setting(level, faces)
        self.times, self.instants = times, list[_Instant]()
        self._initial = self._initial_unknowns()
        coldest, hottest = self._expected_temperatures()
        self._change = hottest - setting.emission.reference
        self._dynamics = Dynamics(setting, self._initial, coldest, _HEADROOM * hottest or 1.0)
        self._coldest, self.reached = coldest, [np.inf, -np.inf]
        self.roughness = np.zeros(level.mesh.size)  # the highest terms of T that each cell has had

    def _initial_unknowns(self) -> Array:
        setting, level = self._setting, self.level
        if level.problem.layers[0].initial is None:
            start = steady_state(
                level, (replace(self._faces[0], schedules=()), replace(self._faces[1], schedules=()))
            )
            return setting.emission.unknown(start.field.temperature, setting.kind)
        temperature = np.zeros(level.layout.emitters)
        for layer, mesh, cells in zip(
            level.problem.layers, level.mesh.layers, level.mesh.cells_of, strict=True
        ):
            assert layer.initial is not None
            temperature[level.layout.node_emitters[cells].ravel()] = on_nodes(
                layer.initial, mesh.edges, level.operator.basis.nodes
            )
        # Where two cells share a node, it takes the heat of both.
        weight = Storage(setting, setting.hottest or 1.0).of_emitters(setting.uniform(setting.hottest) * 0)[1]
        total, heat = setting.space.collect(np.array([weight, weight * temperature]), axis=1)
        return setting.emission.unknown(
            np.where(total > 0, heat / (total + 1e-300), setting.hottest), setting.kind
        )

    def _expected_temperatures(self) -> tuple[float, float]:
        setting, initial = self._setting, Field(self._setting, self._initial).temperature
        equations, hottest = Equations(setting, all_terms(setting)), max(setting.hottest, initial.max())
        if equations.power:
            capacity = Storage(setting, hottest or 1.0).of_unknowns(0 * self._initial)[1].sum()
            rises = equations.power * self.times[-1] / (capacity + 1e-300), (equations.power / SIGMA) ** 0.25
            hottest += min(*rises, equations.first_temperature() - setting.hottest)
        return setting.emission.reference / 2 * (
            not any(term.cooling_key for term in equations.terms)
        ), hottest

    def run(self, report: Callable[[float], None] = lambda time: None) -> None:
        if self.times[0] == 0:
            self._record(
                Leg(self._faces, 0.0, 0.0), 0.0, self._dynamics.enthalpies(self._initial), self._faces
            )
        y = self._dynamics.enthalpies(self._initial)
        with ONE_AT_A_TIME, warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", "lsoda:")  # its failures are reported below
            for start, end in pairwise(breaks(self._faces, float(self.times[-1]))):
                with ExitStack() as steppers:
                    y = self._across(Leg(self._faces, start, end), y, end, report, steppers)

    def _record(self, leg: Leg, elapsed: float, y: Array, faces: Faces | None = None) -> None:
        field = self._dynamics.field(y, faces or leg.faces(elapsed))[0]
        self.instants.append(_Instant(field.u, field.faces, (0.0, 0.0) if faces else leg.wall_rates(elapsed)))
        self._check(field, leg.start + elapsed)

    def _across(
        self, leg: Leg, y: Array, end: float, report: Callable[[float], None], steppers: ExitStack
    ) -> Array:
        """An output time at a jump belongs to the leg before it."""
        wanted = (
            self.times[len(self.instants) : self.times.searchsorted(end, side="right")] - leg.start
        ).tolist()[::-1]
        if not len(y) or leg.length <= _INSTANT * self.times[-1]:
            while wanted:
                self._record(leg, wanted.pop(), y)
            return y
        stepper, now = (
            steppers.enter_context(closing(Stepper(self._dynamics, leg, 0.0, y, self._tolerances))),
            0.0,
        )
        for step in range(_MOST_STEPS):
            later, moved = stepper.step()
            field = Field(self._setting, self._dynamics.u)
            if (hottest := field.temperature.max()) > self._dynamics.hottest:
                u = self._dynamics.field(y, leg.faces(now))[0].u
                self._dynamics = Dynamics(self._setting, u, self._coldest, _HEADROOM * hottest)
                y = self._dynamics.enthalpies(u)
                stepper = steppers.enter_context(
                    closing(Stepper(self._dynamics, leg, now, y, self._tolerances))
                )
                continue
            if later < leg.length or wanted:
                self._require_warmth(stepper, leg, now, min(later, leg.length), field)
            while wanted and wanted[-1] <= later:
                self._record(leg, wanted[-1], stepper.settled_at(wanted.pop()))
            if later >= leg.length:
                y = stepper.at(leg.length)
                self._check(self._dynamics.field(y, leg.faces(leg.length))[0], end)
                return y
            now, y = later, moved
            if step % _CHECK_EVERY == 0:
                self._check(field, leg.start + now)
                report(leg.start + now)
        raise ConvergenceError(
            f"the run took {_MOST_STEPS} steps to reach t = {leg.start + now:.6g} s. Loosen solver.tolerance"
        )

    @property
    def _tolerances(self) -> tuple[float, float]:
        return (
            self._accuracy,
            self._accuracy * _SMALL_CHANGE * self._change + _ROUNDING * self._dynamics.hottest,
        )

    def _require_warmth(self, stepper: Stepper, leg: Leg, before: float, after: float, field: Field) -> None:
        def coldest(elapsed: float) -> float:
            return float(self._dynamics.field(stepper.at(elapsed), leg.faces(elapsed))[0].temperature.min())

        key, slack = (
            next((term.cooling_key for term in self._dynamics.exact.terms if term.cooling_key), None),
            _SLACK * self._dynamics.hottest,
        )
        if key and field.temperature.min() < -slack and coldest(after) < -slack:
            time = leg.start + (brentq(coldest, before, after) if coldest(before) > 0 else before)
            raise BadKey(
                key,
                f" is a sink that drives the temperature below 0 K at t = {time:.5g} s. Weaken it, or end "
                "the run before",
            )

    def _check(self, field: Field, time: float) -> None:
        """Just after a jump the polynomials ring, beyond what the faces and the start allow."""
        setting, terms = self._setting, self._dynamics.exact.terms
        inside = field.temperature[setting.space.ends[0][0] : setting.space.ends[-1][1] + 1]
        low = -np.inf if any(term.cooling_key for term in terms) else setting.emission.reference
        high = np.inf if any(term.heats for term in terms) else setting.hottest
        reached = np.clip([inside.min(), inside.max()], low, high).tolist()
        self.reached = [min(self.reached[0], reached[0]), max(self.reached[1], reached[1])]
        if not any(layer.depends_on_temperature for layer in setting.problem.layers):
            return
        if time >= self.times[self.times > 0].min(initial=np.inf):
            nodal = self.level.layout.on_nodes(field.temperature[setting.space.owner])
            self.roughness = np.maximum(
                self.roughness, np.abs(nodal @ self.level.operator.basis.to_chebyshev[:, -2:]).sum(axis=1)
            )
        bounded = Field(
            setting, setting.emission.unknown(np.clip(field.temperature, low, high), setting.kind)
        )
        try:
            for term in terms:
                term.require_valid(bounded, _SLACK * reached[1])
        except BadKey as error:
            raise BadKey(error.key, f"{error.complaint} (by t = {time:.4g} s)") from None

    def state(self, at: int) -> State:
        instant = self.instants[at]
        return self._dynamics.state(instant.u, instant.faces, instant.wall_rates)

    @property
    def heat_capacity(self) -> float:
        return float(self._dynamics.storage.of_unknowns(self._initial)[1].sum())

    def node_temperatures(self) -> Array:
        """(instants, cells, nodes)."""
        temperature = self._setting.emission.temperature(
            np.array([each.u for each in self.instants]), self._setting.kind
        )
        return self.level.layout.on_nodes(temperature[:, self._setting.space.owner])

    def stored_energy(self) -> Array:
        """Since the start, by instant and emitter."""
        storage = self._dynamics.storage
        energy = (
            np.array([storage.of_emitters(each.u)[0] for each in self.instants])
            - storage.of_emitters(self._initial)[0]
        )
        return energy * (self.times[: len(energy), None] > 0)
