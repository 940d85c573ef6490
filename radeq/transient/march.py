"""One balance through time.

The steps start afresh at every row of a table, and at every piece of a formula, so none passes over a pulse.
"""

import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from ..balance.balance import Balance
from ..balance.state import State
from ..balance.steady import steady_state
from ..errors import BadKey, ConvergenceError
from ..fields.points import Points
from ..fields.solution import Solution
from ..polynomials import Array
from ..spectrum.planck import SIGMA
from ..stack.interface import Faces
from .dynamics import Dynamics
from .stepping import ONE_AT_A_TIME, Leg, Stepper
from .storage import Storage, on_nodes

_HEADROOM = 2.0  # over the temperatures that are expected, or were reached
_INSTANT = 4e-14  # of the run: a shorter piece is a jump
_CHECK_EVERY, _SLACK = 10, 1e-4  # steps; and the share of the hottest by which T may pass a limit
# Errors are absolute below this share of the expected change of T, and below this share of T.
_SMALL_CHANGE, _ROUNDING = 0.1, 1e-13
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

    def __init__(self, balance: Balance, times: Array, accuracy: float) -> None:
        self._balance, self._faces, self._accuracy = balance, balance.grid.stack.faces, accuracy
        self._grid = grid = balance.grid
        self.times, self.instants = times, list[_Instant]()
        self._initial = self._initial_unknowns()
        self._coldest, hottest = 0.0 if balance.cooling_key else grid.coldest / 2, self._expected_hottest()
        self._change = hottest - grid.coldest
        self._dynamics = Dynamics(balance, self._initial, self._coldest, _HEADROOM * hottest or 1.0)
        self.reached = [np.inf, -np.inf]
        self.roughness = np.zeros(grid.mesh.size)  # the highest terms of T that each cell has had

    def _initial_unknowns(self) -> Array:
        grid = self._grid
        if grid.stack.layers[0].initial is None:
            start, _ = steady_state(Balance.of(grid.stack.at_start(), grid.operator, grid.isothermal))
            return grid.emission.unknown(start.temperature, grid.kind)
        temperature = np.zeros(grid.layout.emitters)
        for number, (layer, mesh) in enumerate(zip(grid.stack.layers, grid.mesh.layers, strict=True)):
            assert layer.initial is not None
            temperature[grid.layout.nodes_of(number)] = on_nodes(layer.initial, mesh.edges, grid.basis.nodes)
        # Where two cells share a node, it takes the heat of both.
        weight = Storage(grid, grid.hottest or 1.0).of_emitters(np.zeros(grid.unknowns.size))[1]
        total, heat = grid.unknowns.collect(np.array([weight, weight * temperature]), axis=1)
        return grid.emission.unknown(np.where(total > 0, heat / (total + 1e-300), grid.hottest), grid.kind)

    def _expected_hottest(self) -> float:
        grid, power = self._grid, self._balance.power
        hottest = max(grid.hottest, State(grid, self._initial).temperature.max())
        if not power:
            return hottest
        # What is supplied is stored, or radiated, or shed in the steady state.
        capacity = Storage(grid, hottest or 1.0).of_unknowns(0 * self._initial)[1].sum()
        stored, radiated = power * self.times[-1] / (capacity + 1e-300), (power / SIGMA) ** 0.25
        return hottest + min(stored, radiated, self._balance.first_temperature() - grid.hottest)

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
        state = self._dynamics.state(y, faces or leg.faces(elapsed))[0]
        self.instants.append(_Instant(state.u, state.faces, (0.0, 0.0) if faces else leg.wall_rates(elapsed)))
        self._check(state, leg.start + elapsed)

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
            state = State(self._grid, self._dynamics.u)
            if (hottest := state.temperature.max()) > self._dynamics.hottest:
                u = self._dynamics.state(y, leg.faces(now))[0].u
                self._dynamics = Dynamics(self._balance, u, self._coldest, _HEADROOM * hottest)
                y = self._dynamics.enthalpies(u)
                stepper = steppers.enter_context(
                    closing(Stepper(self._dynamics, leg, now, y, self._tolerances))
                )
                continue
            if later < leg.length or wanted:
                self._require_warmth(stepper, leg, now, min(later, leg.length), state)
            while wanted and wanted[-1] <= later:
                self._record(leg, wanted[-1], stepper.settled_at(wanted.pop()))
            if later >= leg.length:
                y = stepper.at(leg.length)
                self._check(self._dynamics.state(y, leg.faces(leg.length))[0], end)
                return y
            now, y = later, moved
            if step % _CHECK_EVERY == 0:
                self._check(state, leg.start + now)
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

    def _require_warmth(self, stepper: Stepper, leg: Leg, before: float, after: float, state: State) -> None:
        def coldest(elapsed: float) -> float:
            return float(self._dynamics.state(stepper.at(elapsed), leg.faces(elapsed))[0].temperature.min())

        key, slack = self._balance.cooling_key, _SLACK * self._dynamics.hottest
        if key and state.temperature.min() < -slack and coldest(after) < -slack:
            time = leg.start + (brentq(coldest, before, after) if coldest(before) > 0 else before)
            raise BadKey(
                key,
                f" is a sink that drives the temperature below 0 K at t = {time:.5g} s. Weaken it, or end "
                "the run before",
            )

    def _check(self, state: State, time: float) -> None:
        """Just after a jump the polynomials ring, beyond what the faces and the start allow."""
        grid, inside = self._grid, state.temperature[self._grid.unknowns.in_layers]
        low = -np.inf if self._balance.cooling_key else grid.coldest
        high = np.inf if self._balance.heats else grid.hottest
        reached = np.clip([inside.min(), inside.max()], low, high).tolist()
        self.reached = [min(self.reached[0], reached[0]), max(self.reached[1], reached[1])]
        if not any(layer.depends_on_temperature for layer in grid.stack.layers):
            return
        if time >= self.times[self.times > 0].min(initial=np.inf):
            highest_terms = grid.on_nodes(state.temperature) @ grid.basis.to_chebyshev[:, -2:]
            self.roughness = np.maximum(self.roughness, np.abs(highest_terms).sum(axis=1))
        bounded = State(grid, grid.emission.unknown(np.clip(state.temperature, low, high), grid.kind))
        try:
            for term in self._dynamics.exact.terms:
                term.require_valid(bounded, _SLACK * reached[1])
        except BadKey as error:
            raise BadKey(error.key, f"{error.complaint} (by t = {time:.4g} s)") from None

    def solution(self, at: int, points: Points) -> Solution:
        instant = self.instants[at]
        state = self._dynamics.completed(instant.u, instant.faces, instant.wall_rates)
        return Solution(self._dynamics.exact, state, points)

    @property
    def heat_capacity(self) -> float:
        return float(self._dynamics.storage.of_unknowns(self._initial)[1].sum())

    def node_temperatures(self) -> Array:
        """(instants, cells, nodes)."""
        u = np.array([each.u for each in self.instants])
        return self._grid.on_nodes(self._grid.emission.temperature(u, self._grid.kind))

    def stored_energy(self) -> Array:
        """Since the start, by instant and emitter."""
        storage = self._dynamics.storage
        energy = (
            np.array([storage.of_emitters(each.u)[0] for each in self.instants])
            - storage.of_emitters(self._initial)[0]
        )
        return energy * (self.times[: len(energy), None] > 0)
