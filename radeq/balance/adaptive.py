"""The default scheme: polynomial cells on a graded mesh, refined until the tolerance is met."""

import math

import numpy as np

from ..errors import CaseError, ConvergenceError
from ..transport.mesh import Mesh, first_mesh
from ..transport.operator import Operator
from .estimate import Comparison
from .fields import Solution, mesh_fields, point_fields
from .level import Level, planned_operator
from .planck import SIGMA
from .problem import Faces, Problem
from .resolution import resolution
from .space import polynomial_space
from .state import State

_MOST_ROUNDS = 14
_HIGHEST_DEGREE = 16
_MOST_OPERATIONS = 1.5e12  # of one level
_MOST_BYTES = 1.5e9
_TIGHTENING = 3.0  # of the rays' and the phase function's target, for each degree


class AdaptiveScheme:
    """Solves one slab between any walls. It keeps its levels, and refines them only when it must."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._first_degree = max(round(1.1 - 1.15 * math.log10(problem.tolerance)), 4)
        self._levels: tuple[Level, Level] | None = None

    def solve(self, faces: Faces, with_mesh: bool = True) -> Solution:
        problem = self.problem
        levels = self._levels or self._first_levels(faces)
        # What smoothing a table has already lost, refinement cannot win back.
        target = max(
            problem.tolerance - problem.smoothing_error, problem.smoothing_error / 4, problem.tolerance / 4
        )
        best: tuple[float, State, Comparison] | None = None
        previous, stalls, state = np.inf, 0, None
        for attempt in range(_MOST_ROUNDS):
            try:
                coarse = State(levels[0], faces, state)
                state = State(levels[1], faces, coarse)
            except ConvergenceError:
                if best is not None:
                    break
                # A mesh that misses a steep layer can have no solution near the true one.
                mesh = levels[1].mesh.refined(np.ones(len(levels[1].mesh.edges) - 1, dtype=np.intp))
                if attempt >= 2 or (finer := self._build(mesh, levels[1].operator.resolution.degree)) is None:
                    raise
                levels = finer
                continue
            comparison = Comparison(coarse, state)
            error = comparison.error
            if not math.isfinite(error):
                raise ConvergenceError("the solution is not finite. Check the sizes of the inputs")
            state.require_steady_state(margin=max((10 * error) ** (1 if problem.conductance else 0.25), 1e-6))
            if best is None or error < best[0]:
                best, self._levels = (error, state, comparison), levels
            stalls = stalls + 1 if error > best[0] * 0.9999 and error > previous / 1.5 else 0
            if error <= target or stalls >= 3 or comparison.rounding > 0.9 * error:
                break
            if (finer := self._refined(state, comparison, target, stalled=error > previous / 2.5)) is None:
                break
            levels, previous = finer, error
        assert best is not None
        return self._solution(*best, with_mesh)

    def _solution(self, error: float, state: State, comparison: Comparison, with_mesh: bool) -> Solution:
        problem = self.problem
        fields = point_fields(state) | comparison.directional
        if with_mesh:
            fields |= mesh_fields(state, state.level.mesh.edges)
        fields["estimated_error"] = np.array(error + problem.smoothing_error)
        if error + problem.smoothing_error <= problem.tolerance:
            return Solution(fields)
        cause = "Refinement reached its limit of work or of rounding; loosen solver.tolerance"
        if problem.smoothing_error > problem.tolerance / 2:
            cause = (
                "A profile is too rough to follow row by row; smooth its table, or loosen solver.tolerance"
            )
        missed = f"the estimated error, {fields['estimated_error']:.1e}, is above the tolerance of {problem.tolerance:g}"
        return Solution(fields, f"{missed}. {cause}")

    def _first_levels(self, faces: Faces) -> tuple[Level, Level]:
        problem = self.problem
        mesh = first_mesh(
            problem.media, problem.other_curves, problem.points, problem.tolerance, self._layer(faces)
        )
        # Many narrow cells need less of each.
        degree = max(self._first_degree - 2 * (len(mesh.edges) > 90), 4)
        for reduced in range(degree, 2, -1):
            if (levels := self._build(mesh, reduced)) is not None:
                return levels
        raise CaseError(
            f"this case needs {len(mesh.edges) - 1} cells in each of {len(problem.media)} band(s), which is more than "
            "fits in memory or time. Use profiles with fewer kinks and extrema, fewer bands or a smoother phase_function"
        )

    def _layer(self, faces: Faces) -> float:
        """The thickness of the boundary layers, enlarged where they hold little of the change in T."""
        problem = self.problem
        depth = max(max(medium.greatest_extinction for medium in problem.media), 1)
        if problem.conductance:
            absorption = max(
                medium.absorption.range[1] * medium.index.range[1] ** 2 for medium in problem.media
            )
            radiative = 16 * SIGMA * faces.temperature.max() ** 3 * absorption
            # T itself is smooth at a wall, so the layers need no deep grading.
            return min(4 / depth, 20 * math.sqrt(problem.conductance / (radiative + 1e-300)), 4)
        if len(problem.media) == 1 and problem.prescribed is None:
            return min(depth**-0.4, 0.3 / math.sqrt(problem.tolerance) / depth / 8)
        return 1 / depth

    def _refined(
        self, state: State, comparison: Comparison, target: float, stalled: bool
    ) -> tuple[Level, Level] | None:
        indicators, mesh = comparison.cell_indicators(), state.level.mesh
        degree = state.operator.resolution.degree
        unexplained = indicators.max() < comparison.discretisation / 10
        if (stalled or unexplained) and degree < _HIGHEST_DEGREE:
            degree += 1
        # Scaled so that the worst cell accounts for the whole error.
        excess = indicators * min(comparison.discretisation / (indicators.max() + 1e-300), 10) / target
        splits = (
            (excess > 0.4).astype(np.intp)
            + (excess > 30) * (mesh.singular[1:] ^ mesh.singular[:-1])
            + (excess > 1e3)
        )
        finer = mesh.refined(splits)
        if len(finer.edges) == len(mesh.edges) and degree == state.operator.resolution.degree:
            degree += 1
        return self._build(finer, degree) if degree <= _HIGHEST_DEGREE else None

    def _build(self, mesh: Mesh, degree: int) -> tuple[Level, Level] | None:
        """The coarse and the fine level, or None if they cost too much."""
        problem = self.problem

        def plan(degree: int) -> Operator:
            target = problem.tolerance * _TIGHTENING ** (self._first_degree - 3 - degree)
            return planned_operator(problem, mesh, resolution(problem, degree, min(target, 0.1)))

        fine = plan(degree)
        operations, memory = fine.cost()
        if operations > _MOST_OPERATIONS or memory > _MOST_BYTES:
            return None
        coarse = plan(degree - 2)
        return (
            Level(problem, mesh, coarse, polynomial_space(problem, mesh.edges, degree - 2)),
            Level(problem, mesh, fine, polynomial_space(problem, mesh.edges, degree)),
        )
