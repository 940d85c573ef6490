"""The way into the balance: the scheme that a case asks for."""

import numpy as np

from ..case.models import Case
from ..errors import ConvergenceError
from .adaptive import AdaptiveScheme
from .fields import Solution
from .isothermal import IsothermalScheme
from .problem import Faces, Problem


class SlabSolver:
    """Solves `case`, and any case that differs from it only in its walls, with one transport operator."""

    def __init__(self, case: Case) -> None:
        problem = Problem.of(case)
        cells = case.solver.cells
        self._scheme = AdaptiveScheme(problem) if cells is None else IsothermalScheme(problem, cells)

    def solve(self, case: Case, with_mesh: bool = True) -> Solution:
        try:
            solution = self._scheme.solve(Faces.of(case), with_mesh)
        except (np.linalg.LinAlgError, MemoryError) as error:
            raise ConvergenceError(f"the solve failed ({error}). Check the sizes of the inputs") from error
        if not np.isfinite(np.concatenate(list(solution.fields.values()), axis=None)).all():
            raise ConvergenceError("the solution is not finite. Check the sizes of the inputs")
        return solution
