"""The balance as differential equations, dy/dt = −(the other terms' losses) / C.

y is an unknown's enthalpy over its typical heat capacity C. Unknowns that store no heat, such as a
floating wall's, are solved afresh for each y.
"""

import numpy as np

from ..balance.equations import Equations
from ..balance.root import find_root
from ..balance.setting import Field, Setting
from ..balance.state import State
from ..balance.terms import all_terms
from ..balance.terms.radiation import Radiation
from ..errors import ConvergenceError
from ..polynomials import Array
from ..stack.interface import Faces
from .folded import FoldedRadiation
from .storage import Storage

_SETTLED, _MOST_STEPS = 1e-11, 6  # for those unknowns, before scipy's root takes over


class Dynamics:
    """It holds between the temperatures `coldest` and `hottest`. `u` is the last state that it met."""

    def __init__(self, setting: Setting, u: Array, coldest: float, hottest: float) -> None:
        self.setting, self.u, self.hottest, space = setting, u.copy(), hottest, setting.space
        self.storage, terms = Storage(setting, hottest), all_terms(setting)
        self.exact = Equations(setting, [*terms, self.storage])
        others = [term for term in terms if not isinstance(term, Radiation)]
        self._quick = Equations(setting, [FoldedRadiation(setting, coldest, hottest), *others])

        samples = np.linspace(coldest, hottest, 9) - setting.emission.reference
        capacity = np.median(
            [self.storage.of_unknowns(np.full(space.size, each))[1] for each in samples], axis=0
        )
        is_free, is_clear = np.zeros((2, space.size), dtype=bool)
        is_free[setting.free] = True
        for layer, span in zip(setting.problem.layers, space.spans, strict=True):
            is_clear[span] |= layer.is_in_equilibrium and all(
                medium.absorption.is_zero for medium in layer.media
            )
        self.moving = np.flatnonzero(is_free & (capacity > 0))
        self._capacity = capacity[self.moving]
        # A vacuum acts on nothing, so its temperature is needed only for the results.
        self._following, self._idle = (
            np.flatnonzero(is_free & (capacity == 0) & each) for each in (~is_clear, is_clear)
        )
        self._inverse: Array = np.zeros((len(self._following),) * 2)  # of their Jacobian, once it is known
        self._scale = np.abs(setting.uniform(setting.emission.reference * (1 + 1e-3))[self._following])

    def enthalpies(self, u: Array) -> Array:
        return self.storage.of_unknowns(u)[0, self.moving] / self._capacity

    def field(self, y: Array, faces: Faces) -> tuple[Field, Array]:
        """With its imbalance."""
        u = self.u.copy()
        for end in (0, -1):
            if (temperature := faces[end].temperature) is not None:
                u[end] = temperature - self.setting.emission.reference
        if self.storage.is_linear:
            u[self.moving] = y
        elif len(y):
            self.storage.set_enthalpy(u, self.moving, y * self._capacity)
        field = Field(self.setting, u, faces)
        imbalance = self._quick.imbalance(field)
        if len(self._following):
            field, imbalance = self._settled(field, imbalance)
        if np.isfinite(imbalance @ imbalance):
            self.u = field.u
        return field, imbalance

    def _settled(self, start: Field, imbalance: Array) -> tuple[Field, Array]:
        field, following = start, self._following
        for _ in range(_MOST_STEPS * bool(self._inverse.any())):
            step = self._inverse @ imbalance[following]
            if (np.abs(step) <= _SETTLED * (np.abs(field.u[following]) + self._scale)).all():
                return field, imbalance
            field = Field(self.setting, field.u.copy(), field.faces)
            field.u[following] -= step
            imbalance = self._quick.imbalance(field)
        field = self._solved(start, following)
        self._inverse = np.linalg.pinv(self._quick.jacobian(field)[np.ix_(following, following)], rcond=0)
        return field, self._quick.imbalance(field)

    def _solved(self, field: Field, unknowns: np.ndarray) -> Field:
        part = self._quick.only(unknowns, field)
        if not self._quick.imbalance(field)[unknowns].any():
            return field
        try:
            return part.field(find_root(part, part.first_guess)[0])
        except ConvergenceError:  # from the hot side, then
            return part.field(find_root(part, self.setting.uniform(self.hottest)[unknowns])[0])

    def rate(self, y: Array, faces: Faces) -> Array:
        return self.field(y, faces)[1][self.moving] / -self._capacity

    def jacobian(self, y: Array, faces: Faces) -> Array:
        field, moving, following = self.field(y, faces)[0], self.moving, self._following
        whole = self._quick.jacobian(field)
        jacobian = whole[np.ix_(moving, moving)]
        if len(following):
            self._inverse = np.linalg.pinv(whole[np.ix_(following, following)], rcond=0)
            jacobian -= whole[np.ix_(moving, following)] @ self._inverse @ whole[np.ix_(following, moving)]
        return (
            jacobian
            * (self._capacity / self.storage.of_unknowns(field.u)[1, moving])
            / -self._capacity[:, None]
        )

    def state(self, u: Array, faces: Faces, wall_rates: tuple[float, float]) -> State:
        """`wall_rates` are dT/dt of the faces."""
        field, space = Field(self.setting, u, faces), self.setting.space
        if len(self._idle):
            field = self._solved(field, self._idle)
        capacity, rates = self.storage.of_emitters(u)[1], np.zeros(space.size)
        rates[[0, -1]] = wall_rates
        rates[self.moving] = -self.exact.imbalance(field)[self.moving] / space.collect(capacity)[self.moving]
        field.stored = capacity * rates[space.owner]
        return State(self.exact, field, 0.0)
