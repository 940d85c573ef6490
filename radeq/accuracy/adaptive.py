"""The default scheme: polynomial cells on a graded mesh, refined until the tolerance is met."""

import math
from dataclasses import replace

import numpy as np

from ..balance.fields import Solution, mesh_fields, point_fields
from ..balance.problem import Problem
from ..balance.steady import require_meaning, steady_state
from ..errors import ConvergenceError
from ..stack.face import Faces
from ..transport.mesh import Mesh
from .estimate import Comparison
from .grading import refined, with_edges
from .indicators import cell_indicators
from .isotherms import kink_depths
from .levels import Levels, Sampler, built, first_affordable
from .refinement import Plan, first_plan, next_plan
from .wavelengths import expected_temperatures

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
_FIRST_ACCURACY, _SPECTRAL_SHARE, _TIGHTENING, _HOTTER = 0.03, 0.4, (5, 30), 1.3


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

    def solve(self, faces: Faces, with_mesh: bool = True) -> Solution:
        tolerance, smoothing = self._tolerance, self.problem.smoothing_error
        best = self._refine(faces, self._target)
        fields = point_fields(best.fine) | best.optical
        if with_mesh:
            fields |= mesh_fields(best.fine, [layer.edges for layer in best.fine.level.mesh.layers])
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

    def _refine(self, faces: Faces, target: float) -> Comparison:
        """The first solution within `target`, or the best that could be had."""
        levels = self._levels or self._first_levels(faces)
        best: Comparison | None = None
        previous, stalls, fine = math.inf, 0, None
        for attempt in range(_MOST_ROUNDS):
            try:
                coarse = steady_state(levels.coarse, faces, start=fine)
                fine = steady_state(levels.fine, faces, start=coarse)
            except ConvergenceError:
                if best is not None:
                    break
                # A mesh that misses a steep layer can have no solution near the true one.
                mesh = refined(levels.plan.mesh, np.ones(levels.plan.mesh.size, dtype=np.intp))
                if (
                    attempt >= _MOST_BLIND_ROUNDS
                    or (finer := built(replace(levels.plan, mesh=mesh), levels.sampler)) is None
                ):
                    raise
                levels = finer
                continue
            comparison = Comparison(coarse, fine)
            error = comparison.error
            require_meaning(fine, error)
            stalls = 0 if best is None or error < best.error / _SOME_GAIN else stalls + 1
            if best is None or error < best.error:
                best, self._levels = comparison, levels
            sampler = self._next_sampler(levels, comparison, faces, target)
            is_done = (
                not error > target or stalls >= _MOST_STALLS or comparison.rounding > _MOSTLY_ROUNDING * error
            )
            if sampler.temperatures[1] > _HOTTER * levels.sampler.temperatures[1]:
                best, is_done = (
                    None if attempt < _MOST_ROUNDS - 1 else best,
                    False,
                )  # its estimate cannot be trusted
            if is_done:
                break
            plan: Plan | None = levels.plan
            if sampler is levels.sampler:
                plan = self._next_plan(levels.plan, comparison, target, stalled=error > previous / _GOOD_GAIN)
            if plan is None or (finer := built(plan, sampler)) is None:
                best = best or comparison
                break
            levels, previous = finer, error
        assert best is not None
        # A later round that found a larger error may have seen what the best one missed.
        if comparison.discretisation > best.error:
            best.error += comparison.discretisation
        return best

    def _next_plan(self, plan: Plan, comparison: Comparison, target: float, stalled: bool) -> Plan | None:
        kinks = kink_depths(comparison.fine)
        if any(map(len, kinks)) and not stalled:
            return replace(plan, mesh=Mesh(list(map(with_edges, plan.mesh.layers, kinks))))
        finer = next_plan(plan, cell_indicators(comparison), comparison.discretisation, target, stalled)
        return finer and replace(finer, mesh=Mesh(list(map(with_edges, finer.mesh.layers, kinks))))

    def _next_sampler(self, levels: Levels, comparison: Comparison, faces: Faces, target: float) -> Sampler:
        """The same one, unless the wavelengths are what the error comes from."""
        sampler, fine = levels.sampler, comparison.fine
        if not self.problem.stack.has_materials:
            return sampler
        reached = min(fine.reached[0], sampler.temperatures[0]), fine.hottest
        if reached[1] > _HOTTER * sampler.temperatures[1]:
            return Sampler.of(self.problem, sampler.accuracy, reached)
        if comparison.error <= target:
            return sampler
        error = Comparison(
            steady_state(levels.with_fewer_wavelengths().coarse, faces, start=fine), fine
        ).discretisation
        if error < max(_SPECTRAL_SHARE * target, comparison.discretisation / _TIGHTENING[0]):
            return sampler
        return Sampler.of(
            self.problem, sampler.accuracy / np.clip(_TIGHTENING[0] * error / target, *_TIGHTENING), reached
        )

    def _first_levels(self, faces: Faces) -> Levels:
        problem = self.problem
        expected = (
            expected_temperatures(replace(problem.stack, faces=faces))
            if problem.stack.has_materials
            else (0.0, 0.0)
        )
        sampler = Sampler.of(problem, _FIRST_ACCURACY * problem.request.tolerance, expected)
        return first_affordable(first_plan(sampler.problems[1], faces), sampler)
