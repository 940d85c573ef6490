"""A case in the solver's terms: lengths in slab thicknesses, profiles as curves.

What the walls contribute is kept apart, in `Faces`, because transport does not depend on it.
"""

from dataclasses import dataclass

import numpy as np

from ..case.models import Case
from ..case.phase import legendre_moments
from ..polynomials import Array
from ..profiles.curve import Curve
from ..profiles.smoothing import smoothed
from ..transport.medium import Medium

# The share of the tolerance that smoothing one long table may use.
_SMOOTHING_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Faces:
    """Each array ends in the axis (lower, upper)."""

    temperature: Array
    emissivity: Array  # (bands, 2); 1 at a Fresnel face, whose surroundings are black
    convection: Array
    gas_temperature: Array

    @staticmethod
    def of(case: Case) -> "Faces":
        lower, upper = case.lower, case.upper
        return Faces(
            np.array([lower.temperature, upper.temperature]),
            np.array(case._emissivities()),
            np.array([lower.convection, upper.convection]),
            np.array(
                [w.temperature if w.gas_temperature is None else w.gas_temperature for w in (lower, upper)]
            ),
        )


@dataclass(frozen=True, eq=False)
class Problem:
    media: tuple[Medium, ...]
    band_limits: Array  # µm
    conductance: float  # k/d
    source: Curve  # heat source × d, W/m²
    prescribed: Curve | None
    smoothing_error: float
    points: Array
    angles: Array  # degrees
    view_angles: Array
    tolerance: float

    @property
    def is_wall(self) -> list[bool]:
        return [outside is None for outside in self.media[0].outside]

    @property
    def is_directional(self) -> bool:
        return bool(len(self.angles) or len(self.view_angles))

    @property
    def other_curves(self) -> list[Curve]:
        return [self.source] if self.prescribed is None else [self.prescribed]

    @staticmethod
    def of(case: Case) -> "Problem":
        slab, tolerance = case.slab, case.solver.tolerance
        known: dict[Curve, Curve] = {}
        errors: dict[str, float] = {}

        def curve(key: str, band: int, gain: float, factor: float = 1.0) -> Curve:
            exact = case._curve(key, band)
            if exact not in known:
                smooth, error = smoothed(exact, _SMOOTHING_SHARE * tolerance, gain, refracts=key == "index")
                known[exact] = smooth if factor == 1 else smooth.scaled(factor)
                errors[key] = max(error, errors.get(key, 0))
            return known[exact]

        # Without conduction, T⁴ follows the ratio of source to absorption from row to row.
        local = 0.25 if not (slab.conductivity or case._curve("heat_source").is_zero) else 0.05
        outside = [
            wall.outside_index if wall.surface == "fresnel" else None for wall in (case.lower, case.upper)
        ]
        media = tuple(
            Medium(
                index=curve("index", band, 0.15 + local),
                absorption=curve("absorption", band, local, slab.thickness),
                scattering=curve("scattering", band, 0.05, slab.thickness),
                moments=legendre_moments(case._owner("phase_function", band).phase_function or (1.0,)),
                outside=(outside[0], outside[1]),
            )
            for band in range(max(len(case.band), 1))
        )
        prescribed = None
        if slab.temperature is not None:
            # In a thick slab the flux follows the slope of T, which a table holds less well than T.
            depth = max(medium.greatest_extinction for medium in media)
            rows = len(case._curve("temperature").edges)
            prescribed = curve("temperature", 0, 0.2 + 8 * (1 + depth) * min(depth / rows, 1))
        source = curve("heat_source", 0, local, slab.thickness)
        return Problem(
            media=media,
            band_limits=np.array([band.max_wavelength for band in case.band[:-1]], dtype=float),
            conductance=slab.conductivity / slab.thickness,
            source=source,
            prescribed=prescribed,
            smoothing_error=sum(errors.values()),
            points=case.output._depths(),
            angles=np.array(case.output.angles),
            view_angles=np.array(case.output.view_angles),
            tolerance=tolerance,
        )
