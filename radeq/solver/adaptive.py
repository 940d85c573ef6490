"""The default scheme: polynomial cells on a graded mesh, refined until the tolerance is met."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..balance.problem import Problem
from ..errors import ConvergenceError
from ..fields.variables import Solution
from ..meshing.grading import refined, with_edges
from ..meshing.plan import Plan, first_plan, next_plan
from ..stack.interface import Faces
from ..transport.mesh import Mesh
from ..wavelengths.choice import expected_temperatures
from .levels import Levels, Sampler, built, first_affordable
from .trial import SteadyTrial, Trial

_MOSTLY_SMOOTHING = 0.9  # of the tolerance
_LOOSEST = 1e-2
_MOST_ROUNDS = 14
_MOST_STALLS = 3
# The error must fall by the first for a round to count, and by the second for splitting to go on alone.
_SOME_GAIN, _GOOD_GAIN = 1.2, 2.5
_MOSTLY_ROUNDING = 0.9  # of the error
_MOST_BLIND_ROUNDS = 2  # with no solution to steer them
# The wavelengths: their first accuracy over the tolerance, the share of the target that they may use, the
# range of one tightening, and how much hotter than expected a solution may be.
_FIRST_ACCURACY, _SPECTRAL_SHARE, _TIGHTENING, _HOTTER = 0.1, 0.4, (5, 100), 1.3
_UNTRUSTED = 10  # times the target: the least error of a solution that is hotter still


class AdaptiveScheme:
    """Solves one stack between any walls. It keeps its levels, and refines them only when it must."""

    def __init__(self, problem: Problem) -> None:
        self._tolerance, smoothing = problem.request.tolerance, problem.smoothing_error
        # What smoothing a table has already lost, refinement cannot win back.
        self._target = self._tolerance - smoothing
        if smoothing >= _MOSTLY_SMOOTHING * self._tolerance:
            self._target = min(smoothing / 4, _LOOSEST)
            problem = problem.asking(tolerance=self._target)
        self.problem = problem
        self._levels: Levels | None = None
        self._try: Callable[[Levels, Faces, Trial | None], Trial] = SteadyTrial
        if problem.request.times is not None:
            from .transient import TransientTrial  # with scipy's integrators

            self._try = TransientTrial

    def solve(self, faces: Faces, with_mesh: bool = True) -> Solution:
        tolerance, smoothing = self._tolerance, self.problem.smoothing_error
        best = self._refine(faces, self._target)
        fields = best.fields(with_mesh)
        error = best.error + smoothing
        fields["estimated_error"] = np.array(error)
        if error <= tolerance:
            return Solution(fields)
        cause = "Refinement reached its limit of work or of rounding; loosen solver.tolerance"
        if smoothing > tolerance / 2:
            cause = (
                "A profile is too rough to follow row by row. If it is measured or rounded, give the "
                "standard deviation of its values as `noise`"
            )
        return Solution(
            fields, f"the estimated error, {error:.1e}, is above the tolerance of {tolerance:g}. {cause}"
        )

    def _refine(self, faces: Faces, target: float) -> Trial:
        """The first solution within `target`, or the best that could be had."""
        levels = self._levels or self._first_levels(faces)
        best: Trial | None = None
        previous, stalls, trial = math.inf, 0, None
        for attempt in range(_MOST_ROUNDS):
            try:
                trial = self._try(levels, faces, trial)
            except ConvergenceError:
                if best is not None:
                    break
                # A mesh that misses a steep layer can have no solution near the true one.
                plan = replace(
                    levels.plan, mesh=refined(levels.plan.mesh, np.ones(levels.plan.mesh.size, dtype=np.intp))
                )
                if (
                    attempt >= _MOST_BLIND_ROUNDS
                    or (finer := built(plan, levels.sampler, levels.spent)) is None
                ):
                    raise
                levels = finer
                continue
            stalls = 0 if best is None or trial.error < best.error / _SOME_GAIN else stalls + 1
            if (
                self.problem.stack.has_materials
                and trial.reached[1] > _HOTTER * levels.sampler.temperatures[1]
            ):
                trial.error = max(trial.error, _UNTRUSTED * target)
            if best is None or trial.error < best.error:
                best, self._levels = trial, levels
            if (
                not trial.error > target
                or stalls >= _MOST_STALLS
                or trial.rounding > _MOSTLY_ROUNDING * trial.error
            ):
                break
            sampler = self._next_sampler(levels, trial, faces, target)
            stalled = trial.error > previous / _GOOD_GAIN
            better = (
                self._next_plan(levels.plan, trial, target, stalled)
                if sampler is levels.sampler
                else levels.plan
            )
            if better is None or (finer := built(better, sampler, levels.spent)) is None:
                break
            levels, previous = finer, trial.error
        assert best is not None and trial is not None
        # A later round that found a larger error may have seen what the best one missed.
        if trial.discretisation > best.error:
            best.error += trial.discretisation
        return best

    def _next_plan(self, plan: Plan, trial: Trial, target: float, stalled: bool) -> Plan | None:
        missing = trial.missing_edges()
        finer = (
            plan
            if any(map(len, missing)) and not stalled
            else next_plan(plan, trial.indicators(), trial.discretisation, target, stalled)
        )
        return finer and replace(finer, mesh=Mesh(list(map(with_edges, finer.mesh.layers, missing))))

    def _next_sampler(self, levels: Levels, trial: Trial, faces: Faces, target: float) -> Sampler:
        """The same one, unless the wavelengths are what the error comes from."""
        sampler = levels.sampler
        if not self.problem.stack.has_materials:
            return sampler
        reached = min(trial.reached[0], sampler.temperatures[0]), trial.reached[1]
        if reached[1] > _HOTTER * sampler.temperatures[1]:
            return Sampler.of(self.problem, sampler.accuracy, reached)
        if trial.discretisation < _SPECTRAL_SHARE * target:
            return sampler
        error = self._try(levels.with_other_wavelengths(), faces, trial).discretisation
        if error < max(_SPECTRAL_SHARE * target, trial.discretisation / _TIGHTENING[0]):
            return sampler
        return Sampler.of(
            self.problem, sampler.accuracy / np.clip(_TIGHTENING[0] * error / target, *_TIGHTENING), reached
        )

    def _first_levels(self, faces: Faces) -> Levels:
        problem = self.problem
        expected = (
            expected_temperatures(problem.stack.between(faces)) if problem.stack.has_materials else (0.0, 0.0)
        )
        sampler = Sampler.of(problem, _FIRST_ACCURACY * problem.request.tolerance, expected)
        return first_affordable(first_plan(sampler.problems[1], faces), sampler)
