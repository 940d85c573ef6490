"""The search for the best values: scipy's `least_squares`, with slopes from solves on one discretisation.

It ends when the step that is left is far below the standard errors, or changes less than the solver resolves.
scipy's own tests cannot know either, and also end a search that is merely stuck.
"""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from ..case.case import Case
from ..case.combinations import with_values
from ..case.sweep import shown
from ..errors import CaseError, ConvergenceError
from ..polynomials import Array, Mask
from ..results.sizes import size_of
from ..ticking import Report
from .comparison import Comparison, compared
from .evaluation import Evaluation, evaluate
from .linearisation import Linearisation
from .neighbours import Neighbours, for_each
from .unknowns import Unknown

_STEP, _ADAPTIVE_STEP = 1e-5, 1e-3  # of a position, for its slopes
_NO_EFFECT = 1e-7  # of a variable: a smaller slope is rounding
# The step that is left, in standard errors and in tolerances of the solver: to aim for, and to accept.
_AIM, _ACCEPTED = (3e-3, 1e-3), (0.3, 1.0)
_SAME_POSITION, _AT_BOUND = 1e-6, 1e-4
_MOST_TRIALS, _MORE_TRIALS = 60, 20  # the second for each key


@dataclass(frozen=True, eq=False)
class Point:
    positions: Array
    values: list[float]
    evaluation: Evaluation
    comparisons: list[Comparison]

    @property
    def residual(self) -> Array:
        return np.concatenate([each.residual for each in self.comparisons])


class _Arrived(Exception):
    """Ends scipy's loop."""


class Search:
    """`best` is the best point so far. `limits` says why the case refuses a key beyond where it stopped."""

    def __init__(
        self, case: Case, unknowns: list[Unknown], executor: Executor | None, report: Report
    ) -> None:
        self._case, self.unknowns, self._executor, self._report = case, list(unknowns), executor, report
        self.best: Point | None = None
        self._had_effect = np.zeros(len(unknowns), bool)
        self.limits: dict[str, str] = {}
        self._slopes: tuple[Point, Array] | None = None
        self._noise: Array = np.ones(1)
        self._iterations, self._done, self._refusal = 0, 0.0, ""

    def run(self, noise: Array) -> Linearisation:
        """From the best point so far, with this standard deviation for each measured value."""
        self._noise = noise
        if self.best is None:
            self._report(0, "solving at the first values")
            self.best = self._point(np.ones(len(self.unknowns)))
        while True:
            with suppress(_Arrived), np.errstate(all="ignore"):
                least_squares(
                    self._residuals,
                    np.clip(self.best.positions, *self._bounds),
                    self._jacobian,
                    self._bounds,
                    ftol=None,
                    xtol=_SAME_POSITION / 10,
                    gtol=None,
                    max_nfev=_MOST_TRIALS + _MORE_TRIALS * len(self.unknowns),
                )
            if self._has_arrived(*_ACCEPTED):
                self._require_no_plateau()
                return self._linearised()
            if not self._found_limits():
                raise ConvergenceError(self._failure())

    @property
    def _bounds(self) -> Array:
        return np.array([(each.position(each.low), each.position(each.high)) for each in self.unknowns]).T

    def _case_at(self, positions: Array) -> tuple[Case, list[float]]:
        values = [each.value(at) for each, at in zip(self.unknowns, positions.tolist(), strict=True)]
        changes = {
            each.key: each.number.having(value) for each, value in zip(self.unknowns, values, strict=True)
        }
        return with_values(self._case, changes), values

    def _point(self, positions: Array) -> Point:
        case, values = self._case_at(positions)
        evaluation = evaluate(case, with_mesh=True)
        return Point(
            positions.copy(), values, evaluation, list(map(compared, case.measured, evaluation.models))
        )

    def _cost(self, point: Point) -> float:
        return float(np.square(point.residual / self._noise).sum())

    def _residuals(self, positions: Array) -> Array:
        assert self.best is not None
        point = self.best
        if not np.array_equal(positions, point.positions):
            try:
                point = self._point(positions)
            except (CaseError, ConvergenceError, OverflowError) as error:  # scipy then takes a shorter step
                self._refusal = str(error)
                return np.full(len(self._noise) + len(positions), np.inf)
            if self._cost(point) < self._cost(self.best):
                self.best = point
        return np.append(-point.residual / self._noise, np.zeros(len(positions)))

    def _jacobian(self, positions: Array) -> Array:
        """scipy asks for it only at the best point, or within rounding of it."""
        if self._has_arrived(*_AIM):
            raise _Arrived
        return self._linearised().jacobian

    def _linearised(self) -> Linearisation:
        point = self.best
        assert point is not None
        if self._slopes is None or self._slopes[0] is not point:
            self._iterations += 1
            self._report(self._done, f"iteration {self._iterations}: {self.described(point)}")
            work = partial(_slope, point.evaluation, Neighbours(point.evaluation))
            tasks = list(zip(self.unknowns, point.positions.tolist(), strict=True))
            self._slopes = point, np.column_stack(for_each(work, tasks, self._executor))
            self._had_effect |= self._slopes[1].any(axis=0)
        return Linearisation(point.comparisons, self._slopes[1], self._noise)

    def _next_step(self) -> tuple[Array, Mask, Array]:
        assert self.best is not None
        return self._linearised().step(*(self._bounds - self.best.positions))

    def _has_arrived(self, standard_errors: float, tolerances: float) -> bool:
        point = self.best
        assert point is not None
        step, is_bounded, change = self._next_step()
        if np.abs(step).max() <= _SAME_POSITION:
            return True
        gains = np.concatenate([np.full(len(each.residual), abs(each.gain)) for each in point.comparisons])
        resolved = tolerances * self._case.solver.tolerance * gains * _sizes(point.evaluation)
        left = np.linalg.norm(change) / np.sqrt(self._linearised().reduced_chi_square)
        # The share that is done: how far the step has shrunk, from many standard errors to few, in decades.
        self._done = max(
            self._done, float(np.clip(np.log(left * _AIM[0] + 1e-300) / np.log(_AIM[0] ** 2), 0, 1))
        )
        is_short = left <= standard_errors or (np.abs(change * self._noise) <= resolved).all()
        is_aiming = (standard_errors, tolerances) == _AIM
        return bool(is_short) and not (is_aiming and (np.abs(step[is_bounded]) > _SAME_POSITION).any())

    def at_bounds(self) -> Mask:
        assert self.best is not None
        return np.abs(self._bounds - self.best.positions).min(axis=0) <= _AT_BOUND

    def _require_no_plateau(self) -> None:
        """A key that has lost its effect has run off, unless another at its bound has switched it off."""
        assert self.best is not None
        is_lost = self._had_effect & ~self._linearised().slopes.any(axis=0)
        if is_lost.any() and not self.at_bounds().any():
            raise ConvergenceError(
                f"the fit did not converge: {shown(self.unknowns[is_lost.argmax()].key)} ran off to where "
                f"it no longer matters, at {self.described(self.best)}. Give it bounds, or start nearer the "
                "answer; and check that some value of it could explain the data"
            )

    def _found_limits(self) -> bool:
        """Where the case itself refuses to go on, as when an index would fall to 0, that becomes a bound."""
        assert self.best is not None
        count, step = len(self.limits), self._next_step()[0]
        for at, (each, value) in enumerate(zip(self.unknowns, self.best.values, strict=True)):
            further = self.best.positions + _AT_BOUND * np.sign(step) * (np.arange(len(step)) == at)
            try:
                if each.key not in self.limits:
                    self._point(further)
            except ConvergenceError:
                continue
            except CaseError as error:
                self.limits[each.key], self._slopes = str(error), None
                self.unknowns[at] = replace(each, high=value) if step[at] > 0 else replace(each, low=value)
        return len(self.limits) > count

    def described(self, point: Point) -> str:
        pairs = zip(self.unknowns, point.values, strict=True)
        return ", ".join(
            f"{shown(each.key)} {'×' if each.number.is_factor else '='} {at:.6g}" for each, at in pairs
        )

    def _failure(self) -> str:
        assert self.best is not None
        refusal = f" The last values that it could not solve gave: {self._refusal}." * bool(self._refusal)
        return (
            f"the fit did not converge in {self._iterations} iterations. It stopped at "
            f"{self.described(self.best)}, where it found no smooth minimum.{refusal} Start nearer the "
            "answer, give bounds, or fit fewer keys; and check that some values could explain the data"
        )


def _sizes(evaluation: Evaluation) -> Array:
    """Of the variable, at each measured point."""
    pairs = zip(evaluation.case.measured, evaluation.models, strict=True)
    return np.concatenate(
        [np.full(len(at), size_of(each.variable, at, evaluation.fields)) for each, at in pairs]
    )


def _slope(base: Evaluation, near: Neighbours, task: tuple[Unknown, float]) -> Array:
    slope = _one_sided(near, *task, _STEP)
    if np.isnan(slope).any():
        slope = _one_sided(Neighbours(base, adaptive=True), *task, _ADAPTIVE_STEP)
    if np.isnan(slope).any():
        raise ConvergenceError(
            f"{shown(task[0].key)} cannot be changed either way ({near.refusal}); fit another"
        )
    return slope if (np.abs(slope) > _NO_EFFECT * _sizes(base)).any() else np.zeros(len(slope))


def _one_sided(near: Neighbours, unknown: Unknown, position: float, step: float) -> Array:
    """Forwards; and backwards wherever that has no meaning."""
    slope = np.full(sum(part.size for part in near.origin), np.nan)
    for side in (step, -step):
        if np.isnan(slope).any() and unknown.low < (value := unknown.value(position + side)) < unknown.high:
            slope = np.where(np.isnan(slope), near.change(unknown.number, value) / side, slope)
    return slope
