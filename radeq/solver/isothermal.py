"""The papers' scheme: equal isothermal cells, each with zero net flux divergence.

It is the adaptive scheme at degree 0. Its error is measured against an adaptive solve.
"""

from collections.abc import Sequence

import numpy as np

from ..balance.level import Level
from ..balance.problem import Problem
from ..balance.sampling import Sampling
from ..balance.space import isothermal_space
from ..balance.state import State
from ..balance.steady import require_meaning, steady_state
from ..errors import bad_value
from ..fields.variables import Solution, incident_radiation, mesh_fields, point_fields
from ..meshing.grading import breaks
from ..polynomials import Array
from ..stack.interface import Faces
from ..transport.assembly import Assembly, Resolution
from ..transport.mesh import LayerMesh, Mesh
from ..wavelengths.choice import expected_temperatures, sampled
from .adaptive import AdaptiveScheme
from .estimate import optical_results

_MOST_OPERATIONS = 3e12
_MOST_BYTES = 2e9
_STEP_ACCURACY = 0.003  # of the tolerance, in a run in time
# A cell's optical thickness that always gets a warning; and one that does if the error is above the third.
_TOO_THICK, _THICK, _LARGE_ERROR = 1, 0.1, 0.01


class IsothermalScheme:
    def __init__(self, problem: Problem, cells: int) -> None:
        self._reference = AdaptiveScheme(problem.asking(angles=np.empty(0), view_angles=np.empty(0)))
        if problem.stack.has_materials:
            problem = sampled(problem, problem.request.tolerance, expected_temperatures(problem.stack))[1]
        self.problem, self._counts = problem, _shared(cells, [layer.thickness for layer in problem.layers])
        self._edges: list[Array] = [np.linspace(0, 1, count + 1) for count in self._counts]
        # Transport needs the cells cut at kinks and extrema. The parts keep one temperature.
        cut = [
            breaks(layer, edges.tolist()) for layer, edges in zip(problem.layers, self._edges, strict=True)
        ]
        mesh = Mesh([LayerMesh(edges, (edges == 0) | (edges == 1)) for edges in cut])
        sampling = Sampling(problem, mesh)
        assembly = Assembly(
            problem.columns, mesh, sampling.probes, _resolution(cells, problem.request.is_directional)
        )
        operations, memory = assembly.cost()
        if operations > _MOST_OPERATIONS or memory > _MOST_BYTES:
            remedy = "too many for this many bands and Legendre terms; use fewer, or the adaptive scheme"
            raise bad_value("solver.cells", cells, remedy)
        operator = assembly.operator()
        self._level = Level(problem, sampling, operator, isothermal_space(problem, operator, self._counts))

    def solve(self, faces: Faces, with_mesh: bool = True) -> Solution:
        reference = self._reference.solve(faces, with_mesh=False).fields
        if self.problem.request.times is None:
            state = steady_state(self._level, faces)
            require_meaning(state, error=0.0)
            fields = self._fields(state) | (mesh_fields(state, self._edges) if with_mesh else {})
        else:
            from ..transient.history import history_fields
            from ..transient.march import March

            march = March(
                self._level,
                faces,
                np.sort(self.problem.request.times),
                _STEP_ACCURACY * self.problem.request.tolerance,
            )
            march.run()
            varying, constant = history_fields(march, self._fields, self._edges if with_mesh else None)
            fields, state = varying | constant, march.state(-1)

        def difference(name: str, floor: float) -> float:
            return float(
                np.abs(fields[name] - reference[name]).max() / max(np.abs(reference[name]).max(), floor)
            )

        error = max(
            *(difference(name, 1e-300) for name in reference if name.endswith("temperature")),
            *(difference(name, 1.0) for name in reference if "_beam_" in name),
            *(difference(f"{kind}_flux", state.flux_floor) for kind in ("radiative", "heat")),
        )
        fields["estimated_error"] = error + (1 + error) * reference["estimated_error"]
        return Solution(fields, self._thick_cell_warning(error))

    def _fields(self, state: State) -> dict[str, Array]:
        return (
            point_fields(state)
            | optical_results(state)
            | self._between_centres(state, mesh_fields(state, self._edges))
        )

    def _between_centres(self, state: State, cells: dict[str, Array]) -> dict[str, Array]:
        """Fields joined linearly between the cells' centres and the faces, which keeps second order."""
        places, mesh = self.problem.places, self._level.mesh

        def joined(edges: Sequence[Array], in_cells: Array, at_probes: Array) -> Array:
            values, by_layer = (
                np.empty(len(places.x)),
                np.split(in_cells, np.cumsum([len(each) - 1 for each in edges])),
            )
            for layer, chosen in places.groups:
                x = np.concatenate([[0], (edges[layer][1:] + edges[layer][:-1]) / 2, [1]])
                lower, upper = at_probes[self._level.sampling.end_probes[layer]]
                values[chosen] = np.interp(places.x[chosen], x, np.hstack([lower, by_layer[layer], upper]))
            return values

        bands = zip(state.mean_intensity[..., 0], state.probe_intensity, strict=True)
        mean = np.array([joined([layer.edges for layer in mesh.layers], *band) for band in bands])
        fields = {"incident_radiation": incident_radiation(state, mean)}
        if not self.problem.is_prescribed:
            fields["temperature"] = joined(
                self._edges, cells["cell_temperature"], np.maximum(state.probe_temperature, 0)
            )
        return fields

    def _thick_cell_warning(self, error: float) -> str | None:
        layers = zip(self.problem.layers, self._counts, strict=True)
        depth = max(medium.greatest_extinction / count for layer, count in layers for medium in layer.media)
        if depth < _TOO_THICK and (depth <= _THICK or error <= _LARGE_ERROR):
            return None
        return (
            f"with solver.cells = {sum(self._counts)} a cell's optical thickness reaches {depth:.3g}, too "
            "thick for "
            f"isothermal cells (the error is {error:.1e}). Use the adaptive scheme, or enough cells to "
            f"bring that below {_THICK}"
        )


def _shared(cells: int, thicknesses: list[float]) -> list[int]:
    """One cell for each layer, and each further one to the layer that is furthest short of its share."""
    counts, shares = np.ones(len(thicknesses), np.intp), cells * np.array(thicknesses) / sum(thicknesses)
    if len(counts) == 1:
        return [cells]
    for _ in range(cells - len(counts)):
        counts[(shares - counts).argmax()] += 1
    return counts.tolist()


def _resolution(cells: int, is_directional: bool) -> Resolution:
    """Keeps the rays and the phase function well below the scheme's own error, about 0.1 / cells²."""
    points = int(np.clip(np.ceil(24 / np.log2(cells + 1)), 3, 12))
    return Resolution(
        0, points + 3 * (cells < 200), 2 * points + 2, np.clip(1e-4 / cells**2, 1e-7, 1e-5), is_directional
    )
