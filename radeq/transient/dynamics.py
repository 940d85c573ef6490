"""The balance as ordinary differential equations (the method of lines): dy/dt = −(the other losses) / C.

y is an unknown's enthalpy over its typical heat capacity C. Unknowns that store no heat, such as a
floating wall's, follow the others at once, and are solved afresh for each y.
"""

import numpy as np

from ..balance.balance import Balance
from ..balance.root import find_root
from ..balance.state import State
from ..balance.terms.radiation import Radiation
from ..errors import ConvergenceError
from ..polynomials import Array
from ..stack.interface import Faces
from .folded import FoldedRadiation
from .storage import Storage

_SETTLED, _MOST_STEPS = 1e-11, 6  # for those unknowns, before scipy's root takes over


class Dynamics:
    """It holds between the temperatures `coldest` and `hottest`. `u` is the last state that it met."""

    def __init__(self, balance: Balance, u: Array, coldest: float, hottest: float) -> None:
        self._grid = grid = balance.grid
        self.u, self.hottest, unknowns = u.copy(), hottest, grid.unknowns
        self.storage = Storage(grid, hottest)
        self.exact = Balance(grid, [*balance.terms, self.storage])
        others = [term for term in balance.terms if not isinstance(term, Radiation)]
        self._quick = Balance(grid, [FoldedRadiation(grid, coldest, hottest), *others])

        samples = np.linspace(coldest, hottest, 9) - grid.emission.reference
        capacity = np.median(
            [self.storage.of_unknowns(np.full(unknowns.size, each))[1] for each in samples], axis=0
        )
        is_free, is_clear = np.zeros((2, unknowns.size), dtype=bool)
        is_free[grid.free] = True
        for layer, span in zip(grid.stack.layers, unknowns.spans, strict=True):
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
        self._scale = np.abs(grid.uniform(grid.emission.reference * (1 + 1e-3))[self._following])

    def enthalpies(self, u: Array) -> Array:
        return self.storage.of_unknowns(u)[0, self.moving] / self._capacity

    def state(self, y: Array, faces: Faces) -> tuple[State, Array]:
        """With its imbalance."""
        u = self.u.copy()
        for end in (0, -1):
            if (temperature := faces[end].temperature) is not None:
                u[end] = self._grid.emission.unknown(np.array(temperature), self._grid.kind is not False)
        if self.storage.is_linear:
            u[self.moving] = y
        elif len(y):
            self.storage.set_enthalpy(u, self.moving, y * self._capacity)
        state = State(self._grid, u, faces)
        imbalance = self._quick.imbalance(state)
        if len(self._following):
            state, imbalance = self._settled(state, imbalance)
        if np.isfinite(imbalance @ imbalance):
            self.u = state.u
        return state, imbalance

    def _settled(self, start: State, imbalance: Array) -> tuple[State, Array]:
        state, following = start, self._following
        for _ in range(_MOST_STEPS * bool(self._inverse.any())):
            step = self._inverse @ imbalance[following]
            if (np.abs(step) <= _SETTLED * (np.abs(state.u[following]) + self._scale)).all():
                return state, imbalance
            state = State(self._grid, state.u.copy(), state.faces)
            state.u[following] -= step
            imbalance = self._quick.imbalance(state)
        state = self._solved(start, following)
        self._inverse = np.linalg.pinv(self._quick.jacobian(state)[np.ix_(following, following)], rcond=0)
        return state, self._quick.imbalance(state)

    def _solved(self, state: State, unknowns: np.ndarray) -> State:
        part = self._quick.only(unknowns, state)
        if not self._quick.imbalance(state)[unknowns].any():
            return state
        try:
            return part.state(find_root(part, part.first_guess)[0])
        except ConvergenceError:  # from the hot side, then
            return part.state(find_root(part, self._grid.uniform(self.hottest)[unknowns])[0])

    def rate(self, y: Array, faces: Faces) -> Array:
        return self.state(y, faces)[1][self.moving] / -self._capacity

    def jacobian(self, y: Array, faces: Faces) -> Array:
        state, moving, following = self.state(y, faces)[0], self.moving, self._following
        whole = self._quick.jacobian(state)
        jacobian = whole[np.ix_(moving, moving)]
        if len(following):
            self._inverse = np.linalg.pinv(whole[np.ix_(following, following)], rcond=0)
            jacobian -= whole[np.ix_(moving, following)] @ self._inverse @ whole[np.ix_(following, moving)]
        return (
            jacobian
            * (self._capacity / self.storage.of_unknowns(state.u)[1, moving])
            / -self._capacity[:, None]
        )

    def completed(self, u: Array, faces: Faces, wall_rates: tuple[float, float]) -> State:
        """With the temperature of any vacuum, and the heat being stored. `wall_rates` are dT/dt."""
        state, unknowns, moving = State(self._grid, u, faces), self._grid.unknowns, self.moving
        if len(self._idle):
            state = self._solved(state, self._idle)
        capacity, rates = self.storage.of_emitters(u)[1], np.zeros(unknowns.size)
        rates[[0, -1]] = wall_rates
        rates[moving] = -self.exact.imbalance(state)[moving] / unknowns.collect(capacity)[moving]
        state.stored = capacity * rates[unknowns.owner]
        return state
