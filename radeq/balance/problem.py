"""A case in the solver's terms: lengths in slab thicknesses, profiles as curves.

What the walls contribute is kept apart, in `Faces`, because transport does not depend on it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..case.models import Case
from ..case.phase import legendre_moments
from ..polynomials import Array
from ..profiles.curve import Curve
from ..profiles.smoothing import LONG_TABLE, Refraction, smoothed
from ..transport.medium import Medium
from .local import LocalBalance

# The share of the tolerance that smoothing the long tables may use.
_SMOOTHING_SHARE = 0.6
_PER_LENGTH = ("absorption", "scattering", "heat_source")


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
    # As given, without smoothing.
    index_at_points: Array  # (bands, points)
    prescribed_at_points: Array | None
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

    @cached_property
    def local_balance(self) -> LocalBalance:
        return LocalBalance(self.media, self.source)

    @staticmethod
    def of(case: Case) -> "Problem":
        slab, points, curves = case.slab, case.output._depths(), _SolvableCurves(case)
        # Without conduction, T⁴ follows the ratio of source to absorption from row to row.
        local = 0.25 if not (slab.conductivity or case._curve("heat_source").is_zero) else 0.05
        outside = [
            wall.outside_index if wall.surface == "fresnel" else None for wall in (case.lower, case.upper)
        ]
        media = tuple(
            Medium(
                index=curves.get("index", band, 0.05 + local),
                absorption=curves.get("absorption", band, local),
                scattering=curves.get("scattering", band, 0.05),
                moments=legendre_moments(case._owner("phase_function", band).phase_function or (1.0,)),
                outside=(outside[0], outside[1]),
            )
            for band in range(case._band_count)
        )
        prescribed = None
        if slab.temperature is not None:
            # In a thick slab the flux follows the slope of T, which a table holds less well than T.
            depth = max(medium.greatest_extinction for medium in media)
            given = case._curve("temperature")
            coldest, hottest = given.range
            ripple = (1 + depth) * min(depth / len(given.edges), 1) * hottest / (hottest - coldest or 1)
            prescribed = curves.get("temperature", 0, 0.5 + 2 * ripple)
        source = curves.get("heat_source", 0, local)
        return Problem(
            media=media,
            band_limits=np.array([band.max_wavelength for band in case.band[:-1]], dtype=float),
            conductance=slab.conductivity / slab.thickness,
            source=source,
            prescribed=prescribed,
            smoothing_error=sum(curves.errors.values()),
            points=points,
            index_at_points=np.array([index(points) for index in case._band_curves("index")]),
            prescribed_at_points=None if prescribed is None else case._curve("temperature")(points),
            angles=np.array(case.output.angles),
            view_angles=np.array(case.output.view_angles),
            tolerance=case.solver.tolerance,
        )


class _SolvableCurves:
    """A case's profiles per slab thickness, with long tables smoothed. Bands share what they inherit."""

    def __init__(self, case: Case) -> None:
        self._case = case
        # By key as well: keys with the same formula share a curve, but not its scaling or smoothing.
        self._known: dict[tuple[str, Curve], Curve] = {}
        self.errors: dict[str, float] = {}  # of smoothing, by key

    def get(self, key: str, band: int, gain: float) -> Curve:
        exact = curve = self._case._curve(key, band)
        if (key, exact) not in self._known:
            if len(exact.edges) > LONG_TABLE:
                refraction = self._refraction() if key == "index" else None
                curve, error = smoothed(exact, self._budget(), gain, refraction)
                self.errors[key] = max(error, self.errors.get(key, 0))
            self._known[key, exact] = curve.scaled(self._case.slab.thickness) if key in _PER_LENGTH else curve
        return self._known[key, exact]

    def _budget(self) -> float:
        keys = ["index", *_PER_LENGTH] + ["temperature"] * (self._case.slab.temperature is not None)
        tables = sum(
            any(len(curve.edges) > LONG_TABLE for curve in self._case._band_curves(key)) for key in keys
        )
        return _SMOOTHING_SHARE * self._case.solver.tolerance / tables

    def _refraction(self) -> Refraction:
        least = sum(min(curve.range[0] for curve in self._case._band_curves(key)) for key in _PER_LENGTH[:2])
        return Refraction(self._case.output._depths(), max(least, 0) * self._case.slab.thickness)
