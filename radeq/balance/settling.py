"""The steady state of a stack whose optics follow the temperature: a fixed point of T → optics → T.

Each pass builds the operator anew, and finds the root of that balance. Anderson's method (J. ACM 12, 1965)
mixes the passes. A stack that is heated starts cold and warms in limited steps, never against what the last
pass asked for. So of two steady states it reaches the lower, as the real one does.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import limits
from ..errors import CaseError, ConvergenceError
from ..polynomials import Array
from ..stack.stack import Stack
from ..stack.temperatures import Temperatures, optical_change, require_valid, unbounded_key
from .balance import Balance
from .state import State
from .steady import steady_state
from .warm import regridded, temperatures_of

_SETTLED = 0.3  # of the tolerance
_MARGIN = 2  # on the distance to the fixed point
_MEMORY, _MOST_PASSES = 6, 200
_ROUNDING, _MOST_STALLS = 1e-9, 4  # a residual this small is rounding once it has failed to fall so often
_RATTLING, _MOST_RATTLES = 1e-3, 10  # likewise where the index jumps: it will then never settle
_WARMING, _LEAST_WARMING = 0.25, 25.0  # the largest step: that share of T, and those kelvin
_STRIDE = 2  # times the last step
_OVERSHOOT, _LEAST_MIXING = 0.9, 0.05  # a residual that reverses by the first share halves the mixing


class Pass(NamedTuple):
    balance: Balance
    state: State
    last_step: float  # the relative distance that may be left to the solution

    @property
    def temperatures(self) -> Temperatures:
        return temperatures_of(self.balance.grid, self.state)


class Settling:
    """It remembers how far a fixed point lay beyond a residual, from one solution to the next.

    `adapted` changes each balance before it is solved, and `seen` reads the temperatures off its root.
    """

    def __init__(
        self,
        tolerance: float,
        adapted: Callable[[Balance], Balance] = lambda balance: balance,
        seen: Callable[[Pass], Temperatures] = lambda each: each.temperatures,
    ) -> None:
        self._wanted, self._adapted, self._seen, self._gain = _SETTLED * tolerance, adapted, seen, 1.0

    def settled(self, balance: Balance, near: Pass | None = None) -> Pass:
        """Starting from a solution on another grid, if there is one."""
        grid, is_heated, start = balance.grid, balance.heats, None
        if near is not None:
            start = grid.unknowns.carried(near.state.u, near.balance.grid.unknowns)
            now = self._seen(near).on([layer.edges for layer in grid.mesh.layers], grid.basis)
        elif is_heated:
            now = temperatures_of(grid, State(grid, grid.uniform(grid.coldest)))
        else:
            now = self._seen(Pass(balance, *steady_state(self._adapted(balance))))
        tried, residuals = list[Array](), list[Array]()
        best, stalls, mixing = np.inf, 0, 1.0
        may_rattle = any(layer.index_jumps for layer in grid.stack.layers)
        for _ in range(_MOST_PASSES):
            last = self._pass(balance, now, start)
            start, found = last.state.u, self._seen(last)
            tried, residuals = [*tried[-_MEMORY:], now.flat], [*residuals[-_MEMORY:], found.flat - now.flat]
            if (
                len(residuals) > 1
                and residuals[-1] @ residuals[-2] < -_OVERSHOOT * (residuals[-2] ** 2).sum()
            ):
                mixing = max(mixing / 2, _LEAST_MIXING)
            following = self._following(tried, residuals, mixing)
            size = np.abs(residuals[-1]).max() / (found.flat.max() + 1e-300)
            if size <= self._wanted:  # a property may change many times more than T
                size = max(size, optical_change(grid.stack, now, found))
            best, stalls = (size, 0) if size < best else (best, stalls + 1)
            error = _MARGIN * self._gain * size
            if error <= self._wanted or (size <= _ROUNDING and stalls >= _MOST_STALLS):
                if is_heated:
                    _require_bounded(grid.stack, now)
                return last._replace(last_step=last.last_step + error)
            step = following - now.flat
            if is_heated:
                step /= max(1, (np.abs(step) / (_WARMING * now.flat + _LEAST_WARMING)).max())
            now = now.having(np.maximum(now.flat + step, 0))
            if now.flat.max() > limits.TEMPERATURE or (
                may_rattle and size <= _RATTLING and stalls >= _MOST_RATTLES
            ):
                break
        _require_meaning(grid.stack, now)
        raise ConvergenceError(
            f"the optics and the temperature did not settle: the last pass changed them "
            f"by {size:.1e}, near {now.flat.max():.6g} K. The case may be on the brink where it runs away. "
            "Follow it in time, or make the properties smoother in T"
        )

    def _pass(self, balance: Balance, now: Temperatures, start: Array | None) -> Pass:
        try:
            balance = self._adapted(Balance.on(regridded(balance.grid, now)))
            return Pass(balance, *steady_state(balance, None if balance.is_linear else start))
        except ConvergenceError:
            # A property that loses its meaning is the likely cause.
            _require_meaning(balance.grid.stack, now)
            raise

    def _following(self, tried: list[Array], residuals: list[Array], mixing: float) -> Array:
        """The mixture of the passes with the least residual, unless that lies against the last residual."""
        step = mixing * residuals[-1]
        if len(tried) > 1:
            moves, changes = np.diff(tried, axis=0).T, np.diff(residuals, axis=0).T
            scale = np.linalg.norm(changes, axis=0) + 1e-300
            weights = np.linalg.lstsq(changes / scale, residuals[-1], rcond=1e-10)[0] / scale
            mixed = step - (moves + mixing * changes) @ weights
            if mixed @ residuals[-1] > 0:
                step = mixed
                distances = np.abs(tried[-1] + step - tried).max(axis=1)
                self._gain = max(float((distances / (np.abs(residuals).max(axis=1) + 1e-300)).max()), 1)
            elif moves[:, -1] @ step > 0:  # the residual grows along the way, so the stack is warming on
                step *= max(_STRIDE * np.linalg.norm(moves[:, -1]) / (np.linalg.norm(step) + 1e-300), 1)
        return tried[-1] + step


def _require_meaning(stack: Stack, now: Temperatures) -> None:
    _require_bounded(stack, now)
    require_valid(stack, now, 0.0)


def _require_bounded(stack: Stack, now: Temperatures) -> None:
    if key := unbounded_key(stack, now):
        passed = (
            f"{key} passes an optical thickness of {limits.OPTICAL_THICKNESS:g} by {now.flat.max():.4g} K"
        )
    elif now.flat.max() > limits.TEMPERATURE:
        passed = f"it passes {limits.TEMPERATURE:g} K"
    else:
        return
    raise CaseError(
        f"the temperature runs away: as the stack heats from cold, {passed} with no steady state. Weaken the "
        "heating, cool it better, or bound the property"
    )
