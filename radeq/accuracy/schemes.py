"""The way into the balance: the scheme that a case asks for."""

import numpy as np

from ..balance.fields import Solution
from ..balance.problem import Faces, Problem
from ..case.models import Case
from ..errors import ConvergenceError
from .adaptive import AdaptiveScheme
from .isothermal import IsothermalScheme
from .superposition import SuperposedScheme, superposes


class SlabSolver:
    """Solves `case`, and any case that differs from it only in its walls, with one transport operator."""

    def __init__(self, case: Case, many_walls: bool = False) -> None:
        problem = Problem.of(case)
        self._scheme: AdaptiveScheme | IsothermalScheme | SuperposedScheme
        if case.solver.cells is not None:
            self._scheme = IsothermalScheme(problem, case.solver.cells)
        elif many_walls and superposes(problem):
            self._scheme = SuperposedScheme(problem)
        else:
            self._scheme = AdaptiveScheme(problem)

    def solve(self, case: Case, with_mesh: bool = True) -> Solution:
        try:
            solution = self._scheme.solve(Faces.of(case), with_mesh)
        except (np.linalg.LinAlgError, MemoryError) as error:
            raise ConvergenceError(f"the solve failed ({error}). Check the sizes of the inputs") from error
        if not np.isfinite(np.concatenate(list(solution.fields.values()), axis=None)).all():
            raise ConvergenceError("the solution is not finite. Check the sizes of the inputs")
        return solution
