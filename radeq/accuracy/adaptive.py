"""The default scheme: polynomial cells on a graded mesh, refined until the tolerance is met."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..balance.fields import Solution, mesh_fields, point_fields
from ..balance.level import Level
from ..balance.problem import Problem
from ..balance.sampling import Sampling
from ..balance.space import polynomial_space
from ..balance.steady import require_meaning, steady_state
from ..errors import CaseError, ConvergenceError
from ..stack.face import Faces
from ..transport.assembly import Assembly
from ..transport.layout import Layout
from ..transport.mesh import Mesh
from .estimate import Comparison
from .grading import refined, with_edges
from .indicators import cell_indicators
from .isotherms import kink_depths
from .refinement import LOWEST_DEGREE, Plan, first_plan, next_plan

_MOSTLY_SMOOTHING = 0.9  # of the tolerance
_LOOSEST = 1e-2
_MOST_ROUNDS = 14
_MOST_STALLS = 3
# The error must fall by the first for a round to count, and by the second for splitting to go on alone.
_SOME_GAIN, _GOOD_GAIN = 1.2, 2.5
_MOSTLY_ROUNDING = 0.9  # of the error
_MOST_BLIND_ROUNDS = 2  # with no solution to steer them
_MOST_OPERATIONS = 2e12  # of one level
_MOST_BYTES = 1.5e9


@dataclass(frozen=True)
class _Levels:
    plan: Plan
    coarse: Level
    fine: Level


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
        self._levels: _Levels | None = None

    def solve(self, faces: Faces, with_mesh: bool = True) -> Solution:
        tolerance, smoothing = self._tolerance, self.problem.smoothing_error
        best = self._refine(faces, self._target)
        fields = point_fields(best.fine) | best.directional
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
                    or (finer := self._build(replace(levels.plan, mesh=mesh))) is None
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
            if not error > target or stalls >= _MOST_STALLS or comparison.rounding > _MOSTLY_ROUNDING * error:
                break
            plan = self._next_plan(levels.plan, comparison, target, stalled=error > previous / _GOOD_GAIN)
            if plan is None or (finer := self._build(plan)) is None:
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

    def _first_levels(self, faces: Faces) -> _Levels:
        plan = first_plan(self.problem, faces)
        while plan.degree >= LOWEST_DEGREE:
            if (levels := self._build(plan)) is not None:
                return levels
            plan = plan.coarser()
        raise CaseError(
            f"this case needs {plan.mesh.size} cells in each of {len(self.problem.columns)} band(s), "
            "which is more than fits in memory or time. Use profiles with fewer kinks and extrema, fewer "
            "bands, a smoother phase_function or a looser solver.tolerance"
        )

    def _build(self, plan: Plan) -> _Levels | None:
        """The two levels of a plan, or None if they cost too much."""
        problem, mesh, coarser = self.problem, plan.mesh, plan.coarser()
        sampling, columns, keep_sources = (
            Sampling(problem, mesh),
            problem.columns,
            problem.request.is_directional,
        )
        assembly = Assembly(columns, mesh, sampling.probes, plan.resolution(problem))
        operations, memory = assembly.cost()
        if operations > _MOST_OPERATIONS or memory > _MOST_BYTES:
            return None
        fine = assembly.operator(keep_sources)
        if all(column.is_plain and column.is_gentle for column in columns):
            # The rays are then known to be better than the polynomials, and need no second opinion.
            coarse = fine.restricted(Layout(mesh, columns, coarser.degree + 1))
        else:
            coarse = Assembly(columns, mesh, sampling.probes, coarser.resolution(problem)).operator(
                keep_sources
            )
        return _Levels(
            plan, *(Level(sampling, each, polynomial_space(problem, each)) for each in (coarse, fine))
        )
