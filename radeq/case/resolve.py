"""From a case with no sweep to what the solver takes: a stack, and a request."""

from functools import cache

import numpy as np

from ..polynomials import Array
from ..profiles.curve import Curve
from ..profiles.property import Property
from ..stack.face import Face, Faces
from ..stack.layer import Layer
from ..stack.stack import Request, Stack
from ..transport.medium import Medium
from .curves import profile_curve
from .models import Band, Output, Slab, Tables, Wall
from .phase import legendre_moments

_GRAY = Band()


def resolve(case: Tables) -> Stack:
    limits = np.array([band.max_wavelength for band in case.band[:-1]], dtype=float)
    return Stack((_layer("slab", case.slab, case.band or (_GRAY,)),), limits, resolve_faces(case))


def resolve_faces(case: Tables) -> Faces:
    bands = case.band or (_GRAY,)
    return _face("lower", case.lower, bands), _face("upper", case.upper, bands)


def resolve_request(case: Tables) -> Request:
    output, solver = case.output, case.solver
    return Request(
        output_points(output),
        np.array(output.angles),
        np.array(output.view_angles),
        solver.tolerance,
        solver.cells,
    )


def output_points(output: Output) -> Array:
    return (
        np.arange(output.points) / (output.points - 1)
        if isinstance(output.points, int)
        else np.array(output.points)
    )


def owner(name: str, table: Slab, band: Band) -> Slab | Band:
    """The table that gives a band its value of a key."""
    return table if getattr(band, name) is None else band


def _layer(key: str, table: Slab, bands: tuple[Band, ...]) -> Layer:
    thickness = table.thickness
    per_thickness = cache(lambda curve: curve.scaled(thickness))  # bands share what they inherit

    def curve(name: str, band: Band) -> Curve:
        return profile_curve(owner(name, table, band), name, thickness)

    media = tuple(
        Medium(
            index=curve("index", band),
            absorption=per_thickness(curve("absorption", band)),
            scattering=per_thickness(curve("scattering", band)),
            moments=legendre_moments(owner("phase_function", table, band).phase_function or (1.0,)),
        )
        for band in bands
    )
    return Layer(
        key=key,
        name="",
        thickness=thickness,
        media=media,
        conductivity=Property(f"{key}.conductivity", Curve.uniform(table.conductivity))
        if table.conductivity
        else None,
        source=profile_curve(table, "heat_source", thickness).scaled(thickness),
        prescribed=None if table.temperature is None else profile_curve(table, "temperature", thickness),
    )


def _face(key: str, wall: Wall, bands: tuple[Band, ...]) -> Face:
    own = [getattr(band, f"{key}_emissivity") for band in bands]
    return Face(
        key=key,
        temperature=wall.temperature,
        emissivity=tuple(wall.emissivity if value is None else value for value in own),
        outside_index=wall.outside_index if wall.surface == "fresnel" else None,
        convection=wall.convection,
        gas_temperature=wall.temperature if wall.gas_temperature is None else wall.gas_temperature,
    )
