"""The tables of a case. Their attributes have the case file's names, and hold checked values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value
from ..formats.table import Measure
from . import values
from .beam import Beam, wavelength
from .curves import OPAQUE, check_profiles, initial_curve, profile_curve
from .history import Varying, varying
from .material import Entries, material
from .measures import CONVECTION, FLUX, MEASURES
from .phase import PhaseFunction, phase_function
from .profile import Profile, profile
from .section import Section, Unset, UnsetNumber, UnsetTerms, key, table_of_case
from .sweep import Sweep
from .thermal import Thermal, thermal
from .values import between, optional

_temperature = between(
    0, limits.TEMPERATURE, f"give a temperature in kelvin, from 0 to {limits.TEMPERATURE:g}"
)
_emissivity = between(0, 1, "give an emissivity from 0 to 1")
_not_negative = between(0, np.inf, "give 0 or a positive number")
_positive = between(1e-30, np.inf, "give a positive number")


def _profile(name: str, default: float | None, forms: Callable[[Any, Measure], Any] = profile) -> Any:
    measure = MEASURES[name]

    def parse(value: Any) -> Any:
        return forms(value, measure)

    return key(optional(parse) if default is None else parse, default, unit=measure.unit)


def _absorption(value: Any, measure: Measure) -> Profile:
    if isinstance(value, str) and value.strip().lower() == OPAQUE:
        return OPAQUE
    if isinstance(value, float) and value == np.inf:
        raise bad_value("", value, f'for the limit of infinite absorption, write "{OPAQUE}"')
    return profile(value, measure)


# Each of the papers' terms, with the keys that it excludes.
STANDS_FOR = {
    "optical_thickness": ("absorption", "scattering", "material"),
    "albedo": ("absorption", "scattering", "material"),
    "conduction_parameter": ("conductivity", "material", "temperature"),
}


@dataclass(frozen=True, kw_only=True)
class Matter(Section):
    """The keys of a slab or a layer. SI units; most are profiles."""

    thickness: float = key(_positive, 1.0, unit="m")
    index: Profile = _profile("index", UnsetNumber(1.0))
    absorption: Profile = _profile("absorption", UnsetNumber(0.0), _absorption)
    scattering: Profile = _profile("scattering", UnsetNumber(0.0))
    phase_function: PhaseFunction = key(phase_function, UnsetTerms((1.0,)))
    material: Entries | None = key(optional(material), None)
    conductivity: Thermal = _profile("conductivity", UnsetNumber(0.0), thermal)
    heat_source: Profile = _profile("heat_source", 0.0)
    temperature: Profile | None = _profile("temperature", None)
    density: Profile | None = _profile("density", None)
    specific_heat: Thermal | None = _profile("specific_heat", None, thermal)
    optical_thickness: float | None = key(
        optional(between(0, limits.OPTICAL_THICKNESS, f"give it from 0 to {limits.OPTICAL_THICKNESS:g}")),
        None,
        unit="1",
    )
    albedo: float | None = key(
        optional(between(0, 1, "give scattering over extinction, from 0 to 1")), None, unit="1"
    )
    conduction_parameter: float | None = key(optional(_not_negative), None, unit="1")

    def _check(self) -> None:
        for name, others in STANDS_FOR.items():
            for other in others if getattr(self, name) is not None else ():
                if getattr(self, other) is not None and not isinstance(getattr(self, other), Unset):
                    raise bad_value(
                        name, getattr(self, name), f"it stands in place of {other}; remove one of the two"
                    )
        check_profiles(self, self.thickness)
        for name in ("conductivity", "heat_source") if self.temperature is not None else ():
            if not profile_curve(self, name, self.thickness).is_zero:
                remedy = (
                    "with the temperature prescribed, only the radiation is solved; remove one of the two"
                )
                raise bad_value(name, getattr(self, name), remedy)


@table_of_case("slab")
@dataclass(frozen=True, kw_only=True)
class Slab(Matter):
    """The medium, when it is one layer. SI units."""


@table_of_case("lower", "upper")
@dataclass(frozen=True, kw_only=True)
class Wall(Section):
    """An outer face: an opaque wall, or with `surface="fresnel"` a smooth open face.

    A wall with no `temperature` floats, under its `heat_flux` and `convection`.
    """

    surface: str = key(values.word("wall", "fresnel"), "wall")
    temperature: Varying | None = key(
        optional(varying(_temperature, MEASURES["temperature"])), None, unit="K"
    )
    emissivity: float = key(_emissivity, 1.0, unit="1")
    specular: float = key(
        between(0, 1, "give the share of the reflection that is mirror-like, from 0 to 1"), 0.0, unit="1"
    )
    outside_index: float = key(
        between(*limits.INDEX, "give a positive index, from {:g} to {:g}".format(*limits.INDEX)),
        1.0,
        unit="1",
    )
    convection: Varying = key(varying(_not_negative, CONVECTION), 0.0, unit="W m-2 K-1")
    gas_temperature: Varying | None = key(
        optional(varying(_temperature, MEASURES["temperature"])), None, unit="K"
    )
    heat_flux: Varying | None = key(optional(varying(values.number, FLUX)), None, unit="W m-2")
    beam: Beam | None = key(optional(Beam._parse), None)

    def _check(self) -> None:
        for name, default in unused_keys(self.surface, self.temperature is None).items():
            if getattr(self, name) != default:
                remedy = (
                    _ONLY_WALLS if self.surface == "fresnel" else _NOT_FOR_WALLS.get(name, _ONLY_FLOATING)
                )
                raise bad_value(name, getattr(self, name), remedy)
        if self.temperature is not None:
            return
        if self.surface == "fresnel":
            raise BadKey("temperature", " is missing; give the temperature of the surroundings, in K")
        if self.gas_temperature is None and self.convection:
            raise BadKey("gas_temperature", " is missing; convection behind a wall needs it, in K")
        if self.gas_temperature is None and self.heat_flux is None:
            remedy = (
                "give the wall's temperature in K; or let it float, with heat_flux (0 insulates it) or "
                "convection"
            )
            raise BadKey("temperature", f" is missing; {remedy}")


_ONLY_WALLS = (
    'it belongs to a wall (surface = "wall"), and the index sets what a Fresnel face reflects; remove it'
)
_NOT_FOR_WALLS = {
    "beam": (
        'no light passes a wall; shine it on a face with surface = "fresnel", or give a floating wall a '
        "heat_flux"
    ),
    "outside_index": (
        'it applies only to surface = "fresnel", which has no wall; remove it, or give the medium there as a '
        "[[layer]]"
    ),
}
_ONLY_FLOATING = (
    "it cannot act on a wall whose temperature is given. Remove the temperature, and the wall floats "
    "under heat_flux and convection; or remove this key"
)


def unused_keys(surface: str, floats: bool) -> dict[str, Any]:
    """The keys that a kind of face has no use for, with their defaults."""
    outer = () if floats else ("convection", "gas_temperature", "heat_flux")
    unused = ("outside_index", "beam", *outer) if surface == "wall" else ("emissivity", "specular")
    return {name: Wall.__dataclass_fields__[name].metadata["default"] for name in unused}


@table_of_case("band.N")
@dataclass(frozen=True, kw_only=True)
class Band(Section):
    """Wavelengths up to `max_wavelength` (µm, in vacuum). A key left out takes the gray value."""

    max_wavelength: float | None = key(optional(_positive), None, unit="um")
    index: Profile | None = _profile("index", None)
    absorption: Profile | None = _profile("absorption", None, _absorption)
    scattering: Profile | None = _profile("scattering", None)
    phase_function: PhaseFunction | None = key(optional(phase_function), None)
    lower_emissivity: float | None = key(optional(_emissivity), None, unit="1")
    upper_emissivity: float | None = key(optional(_emissivity), None, unit="1")

    def _check(self) -> None:
        check_profiles(self, None)


OPTICAL_KEYS = ("index", "absorption", "scattering", "phase_function")  # that a band may have of its own
EMISSIVITY_KEYS = ("lower_emissivity", "upper_emissivity")


def _list_of(section: type[Section], header: str, most: int) -> values.Parser:
    def parse(value: Any) -> tuple:
        if isinstance(value, Mapping | Section):
            raise BadKey("", f" must be a list of tables; in a case file, head each with [[{header}]]")
        return values.items(value, section._parse, most)

    return parse


@table_of_case("layer.N")
@dataclass(frozen=True, kw_only=True)
class Layer(Matter):
    """One of a stack, with the keys of `Slab`. In its profiles, x runs from 0 to 1 across the layer."""

    thickness: float = key(_positive, example="the layer's thickness, in m", unit="m")
    name: str = key(values.text, "")
    band: tuple[Band, ...] = key(_list_of(Band, "layer.band", limits.BANDS), ())


@table_of_case("solver")
@dataclass(frozen=True, kw_only=True)
class Solver(Section):
    """The scheme and its accuracy. `cells` belongs to the isothermal scheme, which has 100 by default."""

    tolerance: float = key(between(1e-9, 1e-2, "give a tolerance from 1e-9 to 1e-2"), 1e-6, unit="1")
    scheme: str = key(values.word("adaptive", "isothermal"), "adaptive")
    cells: int | None = key(optional(values.whole(1, limits.CELLS)), None, unit="1")

    def _check(self) -> None:
        if self.scheme == "adaptive" and self.cells is not None:
            raise bad_value(
                "cells", self.cells, 'it applies only to scheme = "isothermal"; set that, or remove it'
            )
        if self.scheme == "isothermal" and self.cells is None:
            object.__setattr__(self, "cells", 100)


def _points(value: Any) -> int | tuple[float, ...]:
    if not values.is_list(value):
        return values.whole(2, limits.POINTS)(value)
    if not len(value):
        raise bad_value("", value, "give a number of points, or at least one x")
    return values.as_axis(
        "output.points", values.items(value, between(0, 1, "give x = z/d, from 0 to 1"), limits.POINTS)
    )


def _axis(name: str, parse: values.Parser, most: int) -> values.Parser:
    return lambda value: values.as_axis(
        f"output.{name}", values.items(value if values.is_list(value) else [value], parse, most)
    )


def _angles(name: str, most: float) -> values.Parser:
    return _axis(name, between(0, most, f"give an angle in degrees, from 0 to {most:g}"), limits.ANGLES)


_DEFAULT_POINTS = 101


@table_of_case("output")
@dataclass(frozen=True, kw_only=True)
class Output(Section):
    """Where results are wanted: depths, directions inside the medium, and outside a Fresnel face."""

    points: int | tuple[float, ...] = key(_points, _DEFAULT_POINTS, unit="1")
    depths: tuple[float, ...] = key(
        _axis("depths", between(0, np.inf, "give z in m, from the lower face"), limits.POINTS), (), unit="m"
    )
    spacing: str = key(values.word("even", "clustered"), "even")
    angles: tuple[float, ...] = key(_angles("angles", 180), (), unit="degree")
    view_angles: tuple[float, ...] = key(_angles("view_angles", 90), (), unit="degree")
    wavelengths: tuple[float, ...] = key(_axis("wavelengths", wavelength, limits.WAVELENGTHS), (), unit="um")

    def _check(self) -> None:
        if self.depths and self.points != _DEFAULT_POINTS:
            raise bad_value("depths", self.depths, "they stand in place of points; remove one of the two")
        if self.spacing != "even" and (self.depths or not isinstance(self.points, int)):
            raise bad_value("spacing", self.spacing, "it places a number of points; give that, or remove it")


STEADY = "steady"
_seconds = between(0, np.inf, "give a time in s, from 0")


def _times(value: Any) -> int | tuple[float, ...]:
    if not values.is_list(value):
        return values.whole(2, limits.TIMES)(value)
    if not len(value):
        raise bad_value("", value, "give a number of times, or at least one time")
    return values.as_axis("time.points", values.items(value, _seconds, limits.TIMES), may_fall=False)


def _breaks(value: Any) -> tuple[float, ...]:
    return values.items(value if values.is_list(value) else [value], _seconds, limits.TIMES)


def _initial(value: Any) -> Profile:
    return (
        STEADY
        if isinstance(value, str) and value.strip().lower() == STEADY
        else profile(value, MEASURES["temperature"])
    )


@table_of_case("time")
@dataclass(frozen=True, kw_only=True)
class Time(Section):
    """A run from `initial_temperature`, a profile across the whole thickness or "steady", to `end` in s."""

    end: float | None = key(optional(between(1e-30, np.inf, "give a positive time, in s")), None, unit="s")
    points: int | tuple[float, ...] = key(_times, 51, unit="s")
    breaks: tuple[float, ...] = key(_breaks, (), unit="s")
    initial_temperature: Profile = key(_initial, example=f'a profile in K, or "{STEADY}"', unit="K")

    def _check(self) -> None:
        if self.end is None and isinstance(self.points, int):
            raise BadKey("end", " is missing; give it in s, or list the times as points")
        if self.end is not None and not isinstance(self.points, int) and self.points[-1] > self.end:
            raise bad_value(
                "points", self.points[-1], f"it lies beyond the end, {self.end:g} s; remove it, or the end"
            )
        if self.initial_temperature != STEADY and getattr(self.initial_temperature, "z", None) is None:
            initial_curve(self, 1.0)


# The tables whose keys can be swept. N stands for a position.
_SWEPT = {
    "slab": Slab,
    "lower": Wall,
    "upper": Wall,
    "lower.beam": Beam,
    "upper.beam": Beam,
    "band.N": Band,
    "layer.N": Layer,
    "layer.N.band.N": Band,
    "solver": Solver,
    "time": Time,
}


@dataclass(frozen=True, kw_only=True)
class Tables(Section):
    """The keys of a case. `Case` adds the rules between them."""

    title: str = key(values.text, "")
    slab: Slab = key(Slab._parse, Slab())
    layer: tuple[Layer, ...] = key(_list_of(Layer, "layer", limits.LAYERS), ())
    lower: Wall = key(Wall._parse, example="a [lower] table with its temperature")
    upper: Wall = key(Wall._parse, example="an [upper] table with its temperature")
    band: tuple[Band, ...] = key(_list_of(Band, "band", limits.BANDS), ())
    time: Time | None = key(optional(Time._parse), None)
    solver: Solver = key(Solver._parse, Solver())
    output: Output = key(Output._parse, Output())
    sweep: Sweep = key(lambda value: Sweep.parse(value, _SWEPT), Sweep())
