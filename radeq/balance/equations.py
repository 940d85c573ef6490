"""The energy balance, −k T'' + dq/dz = Q, tested against each basis function.

The functions of a cell sum to 1, so without conduction each cell has zero net flux divergence.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..polynomials import Array
from ..transport.operator import Operator
from .emission import Emission
from .problem import Faces, Problem
from .radiation import Radiation
from .space import Space

_WEAKLY_COUPLED = 1e-7


class Equations:
    def __init__(self, problem: Problem, faces: Faces, operator: Operator, space: Space) -> None:
        self.problem, self.faces, self.operator, self.space = problem, faces, operator, space
        self.radiation = Radiation(operator, faces.emissivity)
        self._absorbed_by_faces = self.radiation.absorbed[..., 1:-1]
        self.conducts = space.stiffness is not None
        # The temperatures that the slab can feel.
        felt = faces.temperature[faces.emissivity.any(axis=0) | self.conducts].tolist()
        felt += faces.gas_temperature[faces.convection > 0].tolist()
        if problem.prescribed is not None:
            felt += problem.prescribed.range
        self.hottest = max(felt)
        self.emission = Emission(max(min(felt), 0.0), problem.band_limits, self.conducts)
        self._face_unknown = self.emission.unknown(faces.temperature)
        self.face_emission = self.emission(self._face_unknown)[0]
        self.is_linear = self.emission.is_linear
        # With conduction, the medium takes a wall's temperature.
        self._walls = [end for end in (0, -1) if self.conducts and problem.is_wall[end]]

    def emitted(self, u: Array) -> Array:
        """(bands, emitters)."""
        nodes = self.emission(u)[0][:, self.space.owner]
        return np.concatenate([self.face_emission[:, :1], nodes, self.face_emission[:, 1:]], axis=1)

    def losses(self, u: Array) -> Array:
        """The net radiative loss of each node in each band."""
        return self.operator.loss(self.radiation.with_reflection(self.emitted(u)))

    def imbalance(self, u: Array, losses: Array) -> Array:
        """W/m² for each unknown. That of a temperature fixed by a wall is its distance from the wall's."""
        imbalance = self.space.collect(losses.sum(axis=0) - self.space.node_source)
        if self.space.stiffness is not None:
            # Differences first: the stiffness of a narrow cell would magnify the rounding of u itself.
            rows, columns, values = self._conduction
            imbalance += np.bincount(rows, values * (u[columns] - u[rows]), len(u))
            imbalance[[0, -1]] += self._convected(u)
            imbalance[self._walls] = u[self._walls] - self._face_unknown[self._walls]
        return imbalance

    def _convected(self, u: Array) -> Array:
        return self.faces.convection * (u[[0, -1]] - self.emission.unknown(self.faces.gas_temperature))

    def _residual(self, u: Array) -> Array:
        return self.imbalance(u, self.losses(u))

    def linearised(self, u: Array) -> tuple[Callable[[Array], Array], Array]:
        """The residual function, and its Jacobian at u."""
        slope = self.emission(u)[1][:, self.space.owner]
        jacobian = self.space.collect(self.space.collect(self.radiation.jacobian(slope)), axis=1)
        to_outside = self.space.collect((self._absorbed_by_faces.sum(axis=1) * slope).sum(axis=0))
        if self.space.stiffness is not None:
            jacobian += self.space.stiffness
            jacobian[[0, -1], [0, -1]] += self.faces.convection
            to_outside[[0, -1]] += self.faces.convection
            jacobian[self._walls] = 0
            jacobian[self._walls, self._walls] = 1
        row = int(jacobian.diagonal().argmax())
        if self._walls or to_outside.sum() > _WEAKLY_COUPLED * jacobian[row, row]:
            return self._residual, jacobian

        # What sets the level of a nearly isolated slab would drown in the rounding of its inner exchange.
        # So one equation gives way to the sum of all, in which that exchange cancels exactly.
        def residual(u: Array) -> Array:
            imbalance, emitted = self._residual(u), self.emitted(u)
            radiated = self._absorbed_by_faces * (emitted[:, None, 1:-1] - self.face_emission[..., None])
            imbalance[row] = radiated.sum() + self._convected(u).sum() - self.space.node_source.sum()
            return imbalance

        jacobian[row] = to_outside
        return residual, jacobian

    @cached_property
    def _conduction(self) -> tuple[np.ndarray, np.ndarray, Array]:
        assert self.space.stiffness is not None
        rows, columns = np.nonzero(self.space.stiffness)
        return rows, columns, self.space.stiffness[rows, columns]

    def first_guess(self) -> Array:
        """A uniform temperature on the hot side of the answer: Newton's method descends T⁴ safely."""
        temperature = self.hottest
        if not self.is_linear and (power := np.abs(self.space.node_source).sum()):
            # Add the rise at which a uniform slab would shed the whole source.
            rises = np.logspace(-6, 12, 145)
            emitted = self.emission(self.emission.unknown(temperature + np.append(0, rises)))[0]
            shed = self._absorbed_by_faces.sum(axis=(1, 2)) @ (emitted[:, 1:] - emitted[:, :1])
            shed += rises * (4 * self.problem.conductance * len(self._walls) + self.faces.convection.sum())
            temperature += rises[min(shed.searchsorted(power), len(rises) - 1)]
        u = np.full(len(self.space.x), self.emission.unknown(np.array(temperature)))
        u[self._walls] = self._face_unknown[self._walls]
        return u
