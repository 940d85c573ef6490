"""What every term of the balance provides: its loss of heat in W/m², and the derivative of that.

A term that acts on a face from outside is a `FaceTerm`. One that takes or releases heat inside the layers is
a `LayerTerm`. The heat flux of the result counts both. Any other only carries heat within the stack.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Self

import numpy as np

from ...polynomials import Array
from ...stack.interface import Interface
from ...stack.stack import Stack
from ..grid import Grid
from ..state import State
from ..ties import Tie


class Term(ABC):
    """The defaults suit a term whose loss at an unknown depends on that unknown alone."""

    at = slice(None)  # the unknowns on which it acts
    is_linear = False  # in u
    power = 0.0  # W/m² that it supplies or takes whatever the temperature
    heats = False  # whether it can raise T above all the temperatures that it is tied to
    cooling_key: str | None = None  # the case's key, if it can lower T below them
    conductance = 0.0  # W/(m² K), roughly, if it conducts between its unknowns

    @classmethod
    def on(cls, grid: Grid) -> Iterable[Self]:
        """The terms of this kind that a grid's stack has."""
        raise NotImplementedError(f"{cls.__name__} is in TERMS, so it needs the method `on`")

    @staticmethod
    def ties(stack: Stack) -> Iterable[Tie]:
        """Between which places those terms pass heat."""
        return ()

    @abstractmethod
    def loss(self, state: State) -> Array:
        """At its unknowns."""

    def slope(self, state: State) -> Array | float:
        """Of each loss, by the temperature there."""
        return 0.0

    def add_jacobian(self, state: State, jacobian: Array) -> None:
        """The derivatives by u."""
        if np.any(slope := self.slope(state)):
            np.einsum("ii->i", jacobian)[self.at] += slope * state.temperature_slope[self.at]

    def outflow(self, state: State, group: slice) -> float:
        """The loss of a group of unknowns. What they exchange among themselves must cancel exactly."""
        loss = np.zeros(len(state.u))
        loss[self.at] = self.loss(state)
        return float(loss[group].sum())

    def outflow_gradient(self, state: State, group: slice) -> Array:
        gradient = np.zeros(len(state.u))
        gradient[self.at] = self.slope(state) * state.temperature_slope[self.at]
        gradient[: group.start] = gradient[group.stop :] = 0
        return gradient

    def shed(self, temperature: float, rises: Array) -> Array | float:
        """Roughly, what more it would lose if every free unknown rose from one temperature."""
        return 0.0

    def simplified(self) -> "Term":
        """A stand-in from whose solution Newton's method finds the true one."""
        return self

    def require_valid(self, state: State, slack: float) -> None:  # noqa: B027
        """Refuse a solution, known to within `slack` kelvin, at which the term has no meaning."""


class FaceTerm(Term):
    """It acts on a floating wall, or on the surface of the medium at an open face. `end` is 0 or −1."""

    def __init__(self, grid: Grid, end: int) -> None:
        unknown = grid.unknowns.at_interface[end]
        self.end, self.at, self._face = end, slice(unknown, unknown + 1), grid.stack.faces[end]

    @abstractmethod
    def flux(self, face: Interface, temperature: Array) -> Array:
        """The W/m² that the face loses at those temperatures."""

    def loss(self, state: State) -> Array:
        return self.flux(state.faces[self.end], state.temperature[..., self.at])

    def shed(self, temperature: float, rises: Array) -> Array:
        fluxes = self.flux(self._face, temperature + np.append(0, rises))
        return fluxes[1:] - fluxes[0]


class LayerTerm(Term):
    def __init__(self, grid: Grid) -> None:
        self._unknowns = grid.unknowns

    @abstractmethod
    def withdrawn(self, state: State) -> Array:
        """∫ φ (the loss in W/m³) dz, for the basis function φ of each emitter."""

    def loss(self, state: State) -> Array:
        return self._unknowns.collect(self.withdrawn(state))
