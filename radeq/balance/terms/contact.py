"""A contact resistance R between two layers that conduct. It passes (T_below − T_above) / R."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from ...polynomials import Array
from ...stack.stack import Stack
from ..grid import Grid
from ..state import State
from ..ties import Tie
from .term import Term

_DIFFERENCE = np.array([1.0, -1.0])


class Contact(Term):
    is_linear = True  # both unknowns are in temperature

    def __init__(self, below: int, resistance: float) -> None:
        self.at, self.conductance = slice(below, below + 2), 1 / resistance

    @classmethod
    def on(cls, grid: Grid) -> Iterator[Self]:
        for interface, below in zip(grid.stack.interfaces, grid.unknowns.at_interface, strict=True):
            if interface.resistance:
                yield cls(below, interface.resistance)

    @staticmethod
    def ties(stack: Stack) -> Iterator[Tie]:
        for number, interface in enumerate(stack.interfaces):
            if interface.resistance:
                yield Tie(stack.layers[number - 1].key, stack.layers[number].key)

    def loss(self, state: State) -> Array:
        return self.conductance * (state.u[self.at] @ _DIFFERENCE) * _DIFFERENCE

    def add_jacobian(self, state: State, jacobian: Array) -> None:
        jacobian[self.at, self.at] += self.conductance * np.outer(_DIFFERENCE, _DIFFERENCE)

    def outflow_gradient(self, state: State, group: slice) -> Array:
        member, gradient = np.zeros((2, len(state.u)))
        member[group] = 1
        gradient[self.at] = self.conductance * (member[self.at] @ _DIFFERENCE) * _DIFFERENCE
        return gradient
