"""Steps in time, by scipy's LSODA: backward differences, with the analytic Jacobian.

It takes a third of the time of scipy's BDF and Radau, and its values between steps have its full order.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import BDF, LSODA
from scipy.linalg import lu_factor, lu_solve

from ..errors import ConvergenceError
from ..polynomials import Array
from ..stack.interface import Faces
from .dynamics import Dynamics

_STEPS_IN_A_CURVE = 8  # at least, in a piece that is not a straight line
_MOST_EXPLICIT_STEPS, _LONG_WAY = 200, 2000  # before scipy's BDF takes over, with that many still to go
_FIRST_STEP = 1e-4  # of a leg, at most
# In steps: for a derivative, the time below which a mode is fast, and the range of one factorisation.
_NUDGE, _SETTLING, _REUSED = 1e-2, 0.1, 2.0
ONE_AT_A_TIME = threading.RLock()  # before scipy 1.17, LSODA keeps its state in common blocks


class Leg:
    """The faces between two breaks, against the time since the first."""

    def __init__(self, faces: Faces, start: float, end: float) -> None:
        self.start, self.length, self._faces = start, end - start, faces
        self._stretches = [
            {name: each.between(start, end) for name, each in face.schedules} for face in faces
        ]
        is_curved = any(len(each.series) > 2 for own in self._stretches for each in own.values())
        self.longest_step = self.length / (_STEPS_IN_A_CURVE if is_curved else 1)

    def faces(self, elapsed: float) -> Faces:
        lower, upper = (
            face.having({name: each(elapsed) for name, each in own.items()}) if own else face
            for face, own in zip(self._faces, self._stretches, strict=True)
        )
        return lower, upper

    def wall_rates(self, elapsed: float) -> tuple[float, float]:
        lower, upper = (
            own["temperature"].slope(elapsed) if "temperature" in own else 0.0 for own in self._stretches
        )
        return lower, upper


class Stepper:
    """Along a leg, from the time `elapsed` in it."""

    def __init__(
        self, dynamics: Dynamics, leg: Leg, elapsed: float, y: Array, tolerances: tuple[float, float]
    ) -> None:
        self._leg, self._raised = leg, list[BaseException]()
        self._dynamics, self._damping = dynamics, list[Any]()  # a step's length, and the factors for it
        self._options = {
            "t_bound": leg.length,
            "max_step": leg.longest_step,
            "rtol": tolerances[0],
            "atol": tolerances[1],
            "jac": self._guarded(dynamics.jacobian, y.shape * 2),
        }
        # LSODA begins with an explicit method, which must see the fastest mode.
        fastest = np.abs(dynamics.jacobian(y, leg.faces(elapsed))).sum(axis=1).max()
        first_step = min(_FIRST_STEP * (leg.length - elapsed), 0.5 / (fastest + 1e-300))
        self._rate, self._explicit_steps = self._guarded(dynamics.rate, y.shape), 0
        self._solver = self._lsoda = LSODA(self._rate, elapsed, y, first_step=first_step, **self._options)

    def close(self) -> None:
        """Give back the memory.

        In scipy 1.17 and 1.18 each step adds a reference to LSODA's work arrays, which hold the Jacobian.
        They can then never be freed, but they can be emptied.
        """
        integrator = getattr(getattr(self._lsoda, "_lsoda_solver", None), "_integrator", None)
        for array in getattr(integrator, "__dict__", {}).values():
            if isinstance(array, np.ndarray) and array.flags.owndata:
                array.resize(0, refcheck=False)
        # The solvers refer to themselves and to the operator, which would wait for the garbage collector.
        for each in (self._lsoda, self._solver, self):
            vars(each).clear()

    def _guarded(
        self, function: Callable[[Array, Faces], Array], shape: tuple[int, ...]
    ) -> Callable[[float, Array], Array]:
        """An exception, Ctrl-C among them, must not unwind through compiled code."""

        def guarded(elapsed: float, y: Array) -> Array:
            try:
                return np.zeros(shape) if self._raised else function(y, self._leg.faces(elapsed))
            except BaseException as error:
                self._raised.append(error)
                return np.zeros(shape)

        return guarded

    def step(self) -> tuple[float, Array]:
        solver, jacobians = self._solver, self._solver.njev
        # Near a balance LSODA can fail to notice the stiffness, and creep on explicitly for ever.
        is_creeping = (
            self._explicit_steps > _MOST_EXPLICIT_STEPS
            and solver.t_bound - solver.t > _LONG_WAY * solver.step_size
        )
        if not is_creeping:
            solver.step()
            self._explicit_steps = (self._explicit_steps + 1) * (
                isinstance(solver, LSODA) and solver.njev == jacobians
            )
        if is_creeping or (solver.status == "failed" and isinstance(solver, LSODA)):
            self._solver, self._explicit_steps = BDF(self._rate, solver.t, solver.y, **self._options), 0
            self._solver.step()
        if self._raised:
            raise self._raised[0]
        if self._solver.status == "failed":
            time = self._leg.start + self._solver.t
            raise ConvergenceError(
                f"the steps in time failed at t = {time:.6g} s. Check the sizes of the inputs, or loosen "
                "solver.tolerance"
            )
        return self._solver.t, self._solver.y

    def at(self, elapsed: float) -> Array:
        """Within the last step."""
        return self._solver.y if elapsed == self._solver.t else self._solver.dense_output()(elapsed)

    def settled_at(self, elapsed: float) -> Array:
        """The same with its fast modes in balance. A narrow cell would turn their error into a large flux.

        One implicit step brings the equations' rates to those of the interpolating polynomial.
        """
        between, length = self._solver.dense_output(), self._solver.step_size
        before, y, after = between(elapsed + length * _NUDGE * np.array([-1, 0, 1])).T
        defect = self._dynamics.rate(y, self._leg.faces(elapsed)) - (after - before) / (2 * _NUDGE * length)
        if not self._damping or not 1 / _REUSED < length / self._damping[0] < _REUSED:
            jacobian = self._dynamics.jacobian(y, self._leg.faces(elapsed))
            self._damping = [
                length,
                lu_factor(np.eye(len(y)) / (_SETTLING * length) - jacobian, check_finite=False),
            ]
        return y + lu_solve(self._damping[1], defect, check_finite=False)
