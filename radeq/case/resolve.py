"""From a case with no sweep to what the solver takes: a stack, and a request."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import TypeVar, cast

import numpy as np

from ..errors import bad_value, naming
from ..profiles.curve import Curve
from ..profiles.property import Property
from ..stack.interface import Beam, Faces, Interface
from ..stack.layer import Layer
from ..stack.medium import Medium
from ..stack.request import Request
from ..stack.stack import Stack
from ..stack.surfaces import KINDS, keys_of
from ..stack.surfaces.coating import Coating as CoatedSurface
from ..stack.surfaces.surface import Surface
from .beam import colour_of
from .curves import law_of, profile_curve, schedule_of
from .interface import Coating, SurfaceKeys, coatings
from .interface import Interface as InterfaceKeys
from .material import dispersions, material_without
from .matter import Band, Matter
from .models import Tables
from .paths import Body, bodies, shown, surface_tables
from .phase import legendre_moments
from .points import output_points, output_times
from .properties import OPAQUE, STEADY, declaration_of
from .section import Unset
from .settings import Time
from .wall import Wall, histories

_ByBand = TypeVar("_ByBand", Band, Coating)
_GRAY = (Band(),)
_SODIUM_LINE = 0.5893  # µm
_NONE = Curve.uniform(0.0)


def resolve(case: Tables) -> Stack:
    limits = band_limits(case)
    layers = tuple(_layer(body, limits) for body in bodies(case))
    lower, upper = resolve_faces(case)
    inner = (
        Interface(shown(key), _surfaces(table, limits), cast(InterfaceKeys, table).resistance)
        for key, table in surface_tables(case).items()
        if not isinstance(table, Wall)
    )
    stack = Stack(layers, np.array(limits), (lower, *inner, upper))
    return stack if case.time is None else _in_time(stack, case, case.time)


def _in_time(stack: Stack, case: Tables, time: Time) -> Stack:
    """With each layer's initial temperature and heat capacity."""
    layers, bounds = [], (stack.depths / stack.depths[-1]).tolist()
    with naming("time"):
        initial = profile_curve(time, "initial_temperature", stack.depths[-1])
    for layer, body, (low, high) in zip(stack.layers, bodies(case), pairwise(bounds), strict=True):
        matter = body.matter
        if time.initial_temperature != STEADY:
            layer = replace(layer, initial=initial.restricted(low, high))
        density = _NONE if matter.density is None else profile_curve(matter, "density", matter.thickness)
        if not density.is_zero:
            specific_heat = _property(layer.key, matter, "specific_heat")
            layer = replace(layer, density=density, specific_heat=specific_heat)
        layers.append(layer)
    return replace(stack, layers=tuple(layers))


def resolve_faces(case: Tables) -> Faces:
    limits = band_limits(case)
    return _face("lower", case.lower, case, limits), _face("upper", case.upper, case, limits)


def resolve_request(case: Tables) -> Request:
    output, solver = case.output, case.solver
    return Request(
        output_points(case),
        np.array(output.angles),
        np.array(output.view_angles),
        np.array(output.wavelengths),
        solver.tolerance,
        solver.cells,
        None if case.time is None else output_times(case.time),
    )


def band_limits(case: Tables) -> list[float]:
    """Those of all layers, of the walls and of the coatings."""
    lists: list[Sequence[Band | Coating]] = [case.band, *(layer.band for layer in case.layer)]
    lists += map(coatings, surface_tables(case).values())
    return sorted({band.max_wavelength for bands in lists for band in bands if band.max_wavelength})


def _between(bands: Sequence[_ByBand], limits: list[float]) -> list[_ByBand]:
    """The band that covers each interval between the limits."""
    ends = [band.max_wavelength or math.inf for band in bands[:-1]]
    return [bands[bisect.bisect_left(ends, limit)] for limit in [*limits, math.inf]]


def owner(name: str, matter: Matter, band: Band) -> Matter | Band:
    """The table that gives a band its value of a key."""
    return matter if getattr(band, name) is None else band


def _layer(body: Body, limits: list[float]) -> Layer:
    key, matter, thickness = shown(body.key), body.matter, body.matter.thickness
    per_thickness = cache(lambda curve: curve.scaled(thickness))  # bands share what they inherit

    def medium(band: Band) -> Medium:
        index, absorption, scattering = (
            profile_curve(owner(name, matter, band), name, thickness)
            for name in ("index", "absorption", "scattering")
        )
        if owner("absorption", matter, band).absorption == OPAQUE:
            return Medium(index, _NONE, _NONE, np.ones(1), is_opaque=True)
        moments = legendre_moments(owner("phase_function", matter, band).phase_function or (1.0,))
        return Medium(index, per_thickness(absorption), per_thickness(scattering), moments)

    bands = _between(body.bands or _GRAY, limits)
    columns = dispersions(matter.material) if matter.material else {}
    materials = [material_without(columns, overridden(matter, band)) for band in bands] if columns else []
    layer = Layer(
        key=key,
        name=getattr(matter, "name", ""),
        thickness=thickness,
        media=tuple(map(medium, bands)),
        conductivity=_property(key, matter, "conductivity"),
        source=profile_curve(matter, "heat_source", thickness).scaled(thickness),
        prescribed=None if matter.temperature is None else profile_curve(matter, "temperature", thickness),
        materials=tuple(materials),
    )
    return replace(layer, media=_typical_media(layer, limits)) if columns else layer


def overridden(matter: Matter, band: Band) -> set[str]:
    """The columns of a material that a key wins over. An opaque medium still reflects by its k."""
    given = {
        name
        for name in ("index", "absorption", "scattering")
        if not isinstance(getattr(owner(name, matter, band), name), Unset)
    }
    if not isinstance(owner("phase_function", matter, band).phase_function, Unset):
        given.add("anisotropy")
    if owner("absorption", matter, band).absorption == OPAQUE:
        return given | {"scattering", "anisotropy"}
    return given | {"k"} if "absorption" in given else given


def _typical_media(layer: Layer, limits: list[float]) -> tuple[Medium, ...]:
    """With the index nearest to the sodium line, as catalogues quote it, and the strongest absorption."""
    media = []
    for band, (low, high) in enumerate(pairwise([0, *limits, math.inf])):
        rows = material.rows if (material := layer.materials[band]) else np.empty(0)
        wavelengths = np.clip(np.append(_SODIUM_LINE, rows), low, high)
        strongest = layer.optics(band, wavelengths)[2].argmax()
        typical, darkest = layer.media_at(band, wavelengths[[0, strongest]])
        media.append(replace(typical, absorption=darkest.absorption))
    return tuple(media)


def _property(key: str, matter: Matter, name: str) -> Property | None:
    if law := law_of(getattr(matter, name), declaration_of(matter, name)):
        return replace(law, key=f"{key}.{name}")
    curve = profile_curve(matter, name, matter.thickness)
    return None if curve.is_zero else Property(f"{key}.{name}", curve)


def _surfaces(table: SurfaceKeys, limits: list[float]) -> tuple[Surface, ...]:
    """In each band. Its fields are the table's keys of the same names."""
    if table.coating:
        return tuple(
            CoatedSurface(
                each.transmittance, *(getattr(each, name) for name in each.emissivity_keys), each.specular
            )  # type: ignore[call-arg]
            for each in _between(coatings(table), limits)
        )
    kind = KINDS[table.surface]
    return (kind(**{name: getattr(table, name) for name in keys_of(kind) if hasattr(table, name)}),) * (
        len(limits) + 1
    )


def _face(key: str, wall: Wall, case: Tables, limits: list[float]) -> Interface:
    emissivities, time = (
        [getattr(band, f"{key}_emissivity") for band in _between(case.band or _GRAY, limits)],
        case.time,
    )
    surfaces = [
        surface if own is None else replace(surface, emissivity=own)  # type: ignore[call-arg]
        for surface, own in zip(_surfaces(wall, limits), emissivities, strict=True)
    ]
    numbers, schedules = {}, {}  # the numbers are those at the start
    for dotted, (value, declaration) in histories(wall).items():
        name = dotted.removeprefix("beam.")
        if isinstance(value, float):
            numbers[name] = value
        elif value is not None:
            with naming(f"{key}.{dotted}"):
                if time is None:
                    raise bad_value("", value, "it varies in time; give a [time] table, or one number")
                schedules[name] = schedule_of(value, declaration, output_times(time).tolist(), time.breaks)
            numbers[name] = schedules[name].first
    if wall.gas_temperature is None and "temperature" in schedules:
        schedules["gas_temperature"] = schedules["temperature"]
    return Interface(
        key=key,
        temperature=numbers.get("temperature"),
        surfaces=tuple(surfaces),
        outside_index=wall.outside_index,
        convection=numbers["convection"],
        gas_temperature=numbers.get("gas_temperature", numbers.get("temperature", 0.0)),
        heat_flux=numbers.get("heat_flux", 0.0),
        beam=Beam(numbers["flux"], wall.beam.angle, colour_of(wall.beam)) if wall.beam else None,
        schedules=tuple(schedules.items()),
    )
