"""From a case with no sweep to what the solver takes: a stack, and a request."""

import bisect
import math
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from ..errors import BadKey, bad_value, naming
from ..profiles.curve import SAME, Curve
from ..profiles.denoising import cut_at_zero
from ..profiles.property import Property
from ..stack.face import Beam, Face, Faces
from ..stack.layer import Layer
from ..stack.medium import Medium
from ..stack.schedule import Schedule
from ..stack.stack import Request, Stack
from .beam import colour_of
from .curves import NOISE_BELOW_ZERO, OPAQUE, initial_curve, profile_curve
from .history import Varying, schedule_of
from .material import dispersions, material_without
from .models import STEADY, Band, Matter, Tables, Time, Wall
from .paths import Body, bodies, shown
from .phase import legendre_moments
from .points import output_points, output_times
from .section import Section, Unset
from .thermal import law_of
from .values import Parser

_GRAY = Band()
_SODIUM_LINE = 0.5893  # µm
_NONE = Curve.uniform(0.0)


def resolve(case: Tables) -> Stack:
    limits = band_limits(case)
    stack = Stack(tuple(_layer(body, limits) for body in bodies(case)), np.array(limits), resolve_faces(case))
    return stack if case.time is None else _in_time(stack, case, case.time)


def _in_time(stack: Stack, case: Tables, time: Time) -> Stack:
    layers, bounds = [], stack.depths / stack.depths[-1]
    with naming("time"):
        initial = None if time.initial_temperature == STEADY else initial_curve(time, stack.depths[-1])
    for layer, (_, matter, *_), (low, high) in zip(
        stack.layers, bodies(case), pairwise(bounds.tolist()), strict=True
    ):
        layer = replace(layer, initial=initial and initial.restricted(low, high))
        if (
            matter.density is not None
            and not (density := profile_curve(matter, "density", matter.thickness)).is_zero
        ):
            layer = replace(
                layer, density=density, specific_heat=_property(layer.key, matter, "specific_heat")
            )
        layers.append(layer)
    return replace(stack, layers=tuple(layers))


def resolve_faces(case: Tables) -> Faces:
    bands = _between(case.band, band_limits(case))
    return _face("lower", case.lower, bands, case.time), _face("upper", case.upper, bands, case.time)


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
    """Those of all layers, and of the walls."""
    lists = [case.band, *(layer.band for layer in case.layer)]
    return sorted({band.max_wavelength for bands in lists for band in bands if band.max_wavelength})


def _between(bands: tuple[Band, ...], limits: list[float]) -> list[Band]:
    """The band that covers each interval between the limits."""
    ends = [band.max_wavelength or math.inf for band in bands[:-1]]
    return [(bands or (_GRAY,))[bisect.bisect_left(ends, limit)] for limit in [*limits, math.inf]]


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

    bands = _between(body.bands, limits)
    columns = dispersions(matter.material) if matter.material else {}
    layer = Layer(
        key=key,
        name=getattr(matter, "name", ""),
        thickness=thickness,
        media=tuple(map(medium, bands)),
        conductivity=_property(key, matter, "conductivity"),
        source=profile_curve(matter, "heat_source", thickness).scaled(thickness),
        prescribed=None if matter.temperature is None else profile_curve(matter, "temperature", thickness),
        materials=tuple(material_without(columns, overridden(matter, band)) for band in bands)
        if columns
        else (),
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
    if law := law_of(getattr(matter, name)):
        return replace(law, key=f"{key}.{name}")
    curve = profile_curve(matter, name, matter.thickness)
    return None if curve.is_zero else Property(f"{key}.{name}", curve)


def varying_keys(wall: Wall) -> dict[str, tuple[Section, Varying]]:
    """Each key of a face that may vary in time and is given: its table, and its value."""
    tables: list[tuple[Section, str]] = [
        (wall, name) for name in ("temperature", "gas_temperature", "convection", "heat_flux")
    ]
    tables += [(wall.beam, "flux")] if wall.beam else []
    return {name: (table, getattr(table, name)) for table, name in tables if getattr(table, name) is not None}


def _face(key: str, wall: Wall, bands: list[Band], time: Time | None) -> Face:
    own, numbers, schedules = [getattr(band, f"{key}_emissivity") for band in bands], {}, {}
    for name, (table, value) in varying_keys(wall).items():
        if not isinstance(value, float):
            with naming(f"{key}.{'beam.' * (table is not wall)}{name}"):
                schedules[name] = _checked_schedule(
                    value, time, table.__dataclass_fields__[name].metadata["parse"]
                )
        numbers[name] = value if isinstance(value, float) else schedules[name].first
    if wall.gas_temperature is None and "temperature" in schedules:
        schedules["gas_temperature"] = schedules["temperature"]
    return Face(
        key=key,
        temperature=numbers.get("temperature"),
        emissivity=tuple(wall.emissivity if value is None else value for value in own),
        outside_index=wall.outside_index if wall.surface == "fresnel" else None,
        specular=wall.specular,
        convection=numbers["convection"],
        gas_temperature=numbers.get("gas_temperature", numbers.get("temperature", 0.0)),
        heat_flux=numbers.get("heat_flux", 0.0),
        beam=Beam(numbers["flux"], wall.beam.angle, colour_of(wall.beam)) if wall.beam else None,
        schedules=tuple(schedules.items()),
    )


def _accepts(parse: Parser, value: float) -> bool:
    try:
        parse(value)
    except BadKey:
        return False
    return True


def _checked_schedule(value: Varying, time: Time | None, parse: Parser) -> Schedule:
    if time is None:
        raise bad_value("", value, "it varies in time; give a [time] table, or one number")
    schedule = schedule_of(value, output_times(time).tolist(), time.breaks)
    noise = getattr(value, "noise", None) or 0.0
    if 0 > schedule.range[0] > -NOISE_BELOW_ZERO * noise and not _accepts(parse, -noise):
        schedule = Schedule(cut_at_zero(schedule.curve), max(schedule.first, 0.0))
    try:
        for limit in schedule.range:
            parse(limit * (abs(limit) > SAME * max(map(abs, schedule.range))))
    except BadKey as error:
        raise BadKey("", f" varies, and within the run reaches a value{error.complaint}") from None
    return schedule
