"""The papers' scheme: equal isothermal cells, each with zero net flux divergence.

It is the adaptive scheme at degree 0. Its error is measured against an adaptive solve.
"""

from dataclasses import replace

import numpy as np

from ..balance.fields import Solution, incident_radiation, mesh_fields, point_fields
from ..balance.intensity import directional_results
from ..balance.level import Level
from ..balance.problem import Faces, Problem
from ..balance.sampling import Sampling
from ..balance.space import isothermal_space
from ..balance.state import State
from ..errors import bad_value
from ..polynomials import Array
from ..transport import mesh as meshes
from ..transport.assembly import Assembly, Resolution
from .adaptive import AdaptiveScheme

_MOST_OPERATIONS = 3e12
_MOST_BYTES = 2e9


class IsothermalScheme:
    def __init__(self, problem: Problem, cells: int) -> None:
        self.problem = problem
        self._edges = np.linspace(0, 1, cells + 1)
        # Transport needs the cells cut at kinks and extrema. The parts keep one temperature.
        edges = meshes.breaks(problem.media, problem.other_curves, self._edges.tolist())
        mesh = meshes.Mesh(edges, (edges == 0) | (edges == 1))
        # The rays and the phase function are kept well below the scheme's own error, about 0.1 / cells².
        points = int(np.clip(np.ceil(24 / np.log2(cells + 1)), 3, 12))
        resolution = Resolution(
            0, points + 3 * (cells < 200), 2 * points + 2, np.clip(1e-4 / cells**2, 1e-7, 1e-5)
        )
        sampling = Sampling(problem, mesh)
        assembly = Assembly(problem.media, edges, sampling.probes, resolution)
        operations, memory = assembly.cost()
        if operations > _MOST_OPERATIONS or memory > _MOST_BYTES:
            remedy = "too many for this many bands and Legendre terms; use fewer, or the adaptive scheme"
            raise bad_value("solver.cells", cells, remedy)
        self._level = Level(
            sampling, assembly.operator(problem.is_directional), isothermal_space(problem, edges, cells)
        )
        self._reference = AdaptiveScheme(replace(problem, angles=np.empty(0), view_angles=np.empty(0)))

    def solve(self, faces: Faces, with_mesh: bool = True) -> Solution:
        reference = self._reference.solve(faces, with_mesh=False).fields
        state = State(self._level, faces)
        state.require_steady_state(error=0.0)
        cells = mesh_fields(state, self._edges)
        fields = point_fields(state) | directional_results(state) | self._between_centres(state, cells)

        def difference(name: str, floor: float) -> float:
            return float(
                np.abs(fields[name] - reference[name]).max() / max(np.abs(reference[name]).max(), floor)
            )

        error = max(
            difference("temperature", 1e-300),
            *(difference(f"{kind}_flux", state.flux_floor) for kind in ("radiative", "heat")),
        )
        fields["estimated_error"] = error + (1 + error) * reference["estimated_error"]
        return Solution(fields | cells if with_mesh else fields, self._thick_cell_warning(error))

    def _between_centres(self, state: State, cells: dict[str, Array]) -> dict[str, Array]:
        """Fields joined linearly between the cells' centres and the faces, which keeps second order."""
        problem, edges = self.problem, self._level.mesh.edges

        def joined(edges: Array, in_cells: Array, at_faces: Array) -> Array:
            x = np.concatenate([[0], (edges[1:] + edges[:-1]) / 2, [1]])
            return np.interp(problem.points, x, np.concatenate([at_faces[:1], in_cells, at_faces[1:]]))

        bands = zip(state.mean_intensity[..., 0], state.probe_intensity, strict=True)
        fields = {
            "incident_radiation": incident_radiation(
                state, np.array([joined(edges, *band) for band in bands])
            )
        }
        if problem.prescribed is None:
            fields["temperature"] = joined(
                self._edges, cells["cell_temperature"], np.maximum(state.probe_temperature, 0)
            )
        return fields

    def _thick_cell_warning(self, error: float) -> str | None:
        cells = len(self._edges) - 1
        depth = max(medium.greatest_extinction for medium in self.problem.media) / cells
        if depth < 1 and (depth <= 0.1 or error <= 0.01):
            return None
        return (
            f"with solver.cells = {cells} a cell's optical thickness reaches {depth:.3g}, too thick for "
            f"isothermal cells (the error is {error:.1e}). Use the adaptive scheme, or enough cells to "
            "bring that below 0.1"
        )
