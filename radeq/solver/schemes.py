"""The way into the solver: the scheme that a request asks for."""

import numpy as np

from ..balance.problem import Problem
from ..blas import one_blas_thread
from ..errors import ConvergenceError
from ..fields.variables import Solution
from ..spectrum.bands import Bands
from ..stack.interface import Faces
from ..stack.stack import Request, Stack
from .adaptive import AdaptiveScheme
from .isothermal import IsothermalScheme
from .superposition import SuperposedScheme, superposes
from .tables import with_smooth_tables


class StackSolver:
    """Solves a stack between any faces that reflect rays as its own do, with one transport operator."""

    def __init__(self, stack: Stack, request: Request, many_walls: bool = False) -> None:
        smooth, smoothing_error = with_smooth_tables(stack, request)
        problem = Problem(smooth, stack, Bands(stack.band_limits), request, smoothing_error)
        self._scheme: AdaptiveScheme | IsothermalScheme | SuperposedScheme
        if request.cells is not None:
            self._scheme = IsothermalScheme(problem, request.cells)
        elif many_walls and superposes(problem):
            self._scheme = SuperposedScheme(problem)
        else:
            self._scheme = AdaptiveScheme(problem)

    def solve(self, faces: Faces, with_mesh: bool = True) -> Solution:
        try:
            with one_blas_thread():
                solution = self._scheme.solve(faces, with_mesh)
        except (np.linalg.LinAlgError, MemoryError) as error:
            raise ConvergenceError(f"the solve failed ({error}). Check the sizes of the inputs") from error
        if not np.isfinite(np.concatenate(list(solution.fields.values()), axis=None)).all():
            raise ConvergenceError("the solution is not finite. Check the sizes of the inputs")
        return solution
