"""The balance in what each node radiates, v = Σ_bands κ E(T), instead of its T⁴.

A node that emits only far in Wien's tail is exponential in T⁴, and Newton's method can fail there.
In v it is linear. Each evaluation must invert v, so this serves only as a second attempt.
"""

from collections.abc import Callable

import numpy as np

from ..polynomials import Array
from .equations import Equations
from .local import Coupling


class Reradiation:
    """v is relative to its value at the unknowns `start`."""

    def __init__(self, equations: Equations, start: Array) -> None:
        self._equations, self._emission = equations, equations.emission
        mass = np.einsum("bcii->bci", equations.operator.absorbing_mass)
        weight = equations.space.collect(mass.reshape(len(mass), -1), axis=1)
        self._weight = weight / weight.sum(axis=0)
        self._guess = self._emission.temperature(start)
        self._scale = (self._weight * (self._emission(start)[0] + self._emission.at_reference)).sum(axis=0)

    def unknowns(self, v: Array) -> Array:
        coupling = Coupling(self._weight, v * self._scale)
        temperature = coupling.temperature(np.zeros((1, 1)), self._emission.band_limits, self._guess)
        return self._emission.unknown(temperature)

    def linearised(self, v: Array) -> tuple[Callable[[Array], Array], Array]:
        u = self.unknowns(v)
        residual, jacobian = self._equations.linearised(u)
        slope = (self._weight * self._emission(u)[1]).sum(axis=0)
        return lambda v: residual(self.unknowns(v)), jacobian * (self._scale / slope)
