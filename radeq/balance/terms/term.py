"""What every term of the balance provides: its loss of heat in W/m², and the derivative of that."""

from abc import ABC, abstractmethod

import numpy as np

from ...polynomials import Array
from ..setting import Field


class Term(ABC):
    """The defaults suit a term whose loss at an unknown depends on that unknown alone.

    It then needs only `loss`, and `slope` if that is not 0.
    """

    at = slice(None)  # the unknowns on which it acts
    is_linear = True  # in u
    power = 0.0  # W/m² that it supplies or takes whatever the temperature
    heats = False  # whether it can raise T above all that the faces impose
    cooling_key: str | None = None  # the case's key, if it can lower T below that

    @abstractmethod
    def loss(self, field: Field) -> Array:
        """At its unknowns."""

    def slope(self, field: Field) -> Array | float:
        return 0.0

    def add_jacobian(self, field: Field, jacobian: Array) -> None:
        np.einsum("ii->i", jacobian)[self.at] += self.slope(field)

    def outflow(self, field: Field, group: slice) -> float:
        """The loss of a group of unknowns. What they exchange among themselves must cancel exactly."""
        loss = np.zeros(len(field.u))
        loss[self.at] = self.loss(field)
        return float(loss[group].sum())

    def outflow_gradient(self, field: Field, group: slice) -> Array:
        gradient = np.zeros(len(field.u))
        gradient[self.at] = self.slope(field)
        gradient[: group.start] = gradient[group.stop :] = 0
        return gradient

    def shed(self, temperature: float, rises: Array) -> Array | float:
        """Roughly, what more it would lose if every free unknown rose from one temperature."""
        return 0.0

    def simplified(self) -> "Term":
        """A stand-in from whose solution Newton's method finds the true one."""
        return self

    def require_valid(self, field: Field, slack: float) -> None:  # noqa: B027
        """Refuse a solution, known to within `slack` kelvin, at which the term has no meaning."""
