"""Gray equilibrium between many pairs of walls, from one solve between black ones.

T⁴ is then linear in the J that leaves each wall, and a slab in equilibrium passes a flux in proportion
to their difference. So the reflection law gives those J for any walls, and the fields follow.
"""

from dataclasses import replace

import numpy as np

from boundary.reflection import wall_weights

from ..balance.problem import Problem
from ..fields.variables import Solution, boundary_fields
from ..spectrum.planck import SIGMA
from ..stack.interface import Faces
from ..stack.surfaces.surface import Side
from ..stack.surfaces.wall import Wall
from .adaptive import AdaptiveScheme

_HOT = 1000.0
# A cold black wall is the worst case for T. An error of the flux adds a quarter of itself, through the J.
_ERROR_GROWTH = 1.25


def superposes(problem: Problem) -> bool:
    layer, *others = problem.layers
    is_gray_equilibrium = problem.spectrum.is_gray and layer.is_in_equilibrium and layer.source.is_zero
    is_diffuse = not (problem.columns[0].has_mirrors or any(face.floats for face in problem.stack.faces))
    return (
        is_gray_equilibrium
        and is_diffuse
        and not (
            others
            or problem.request.times is not None
            or problem.request.is_directional
            or problem.stack.has_materials
        )
    )


class SuperposedScheme:
    def __init__(self, problem: Problem) -> None:
        self._direct = AdaptiveScheme(problem)
        self._black = AdaptiveScheme(problem.asking(tolerance=problem.request.tolerance / _ERROR_GROWTH))
        self._face_index = np.array(problem.layers[0].media[0].face_index)
        self._units: dict[int, Solution] = {}

    def solve(self, faces: Faces, with_mesh: bool) -> Solution:
        temperatures = np.array([face.temperature for face in faces])
        emissivity, hot = (
            np.array([face.surfaces[0].emittance(Side(1), Side(1))[0] for face in faces]),
            int(temperatures.argmax()),
        )
        if hot not in self._units:
            lower, upper = (
                replace(face, temperature=_HOT * (face is faces[hot]), surfaces=(Wall(),)) for face in faces
            )
            self._units[hot] = self._black.solve((lower, upper), with_mesh=False)
        if with_mesh or self._units[hot].warning:
            return self._direct.solve(faces, with_mesh)
        unit, unit_power = self._units[hot].fields, SIGMA * _HOT**4
        passed = np.abs(unit["heat_flux"][0]) / unit_power
        weights = wall_weights(np.empty((2, 0)), passed, self._face_index, emissivity)
        warm, cold = temperatures[[hot, 1 - hot]].tolist()
        contrast = SIGMA * (warm - cold) * (warm + cold) * (warm**2 + cold**2)
        leaving = SIGMA * cold**4 + contrast * weights[:, hot]
        # The difference of the two J, from the resistances in series, since subtracting would cancel.
        resistances = emissivity[::-1] * (1 - emissivity) / self._face_index**2
        scale = contrast * emissivity.prod() / (emissivity.prod() + passed * resistances.sum()) / unit_power
        base = leaving[1 - hot]

        fields = unit | {name: scale * unit[name] for name in ("radiative_flux", "heat_flux", "band_flux")}
        fields["temperature"] = (base / SIGMA + scale * unit["temperature"] ** 4) ** 0.25
        fields["incident_radiation"] = (
            4 * unit["refractive_index"][0] ** 2 * base + scale * unit["incident_radiation"]
        )
        fields["estimated_error"] = _ERROR_GROWTH * unit["estimated_error"]
        for name, intensity in zip(
            ("lower_intensity", "upper_intensity"), self._face_index**2 * leaving / np.pi, strict=True
        ):
            fields[name] = intensity
        fields.pop("effective_conductivity", None)
        return Solution(fields | boundary_fields(self._direct.problem, temperatures, fields["heat_flux"][0]))
