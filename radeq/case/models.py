"""The tables of a case. Their attributes have the case file's names, and hold checked values."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value
from . import values
from .curves import MEASURES, check_profiles, profile_curve
from .phase import PhaseFunction, phase_function
from .profile import Profile, profile
from .section import Section, key, table_of_case
from .sweep import Sweep
from .values import between, optional

_temperature = between(
    0, limits.TEMPERATURE, f"give a temperature in kelvin, from 0 to {limits.TEMPERATURE:g}"
)
_emissivity = between(0, 1, "give an emissivity from 0 to 1")
_not_negative = between(0, np.inf, "give 0 or a positive number")
_positive = between(1e-30, np.inf, "give a positive number")


def _profile(name: str, default: float | None) -> Any:
    measure = MEASURES[name]
    parse = partial(profile, measure=measure)
    return key(optional(parse) if default is None else parse, default, unit=measure.unit)


@table_of_case("slab")
@dataclass(frozen=True, kw_only=True)
class Slab(Section):
    """The medium. SI units; every key but `thickness`, `phase_function` and `conductivity` is a profile."""

    thickness: float = key(_positive, 1.0, unit="m")
    index: Profile = _profile("index", 1.0)
    absorption: Profile = _profile("absorption", 0.0)
    scattering: Profile = _profile("scattering", 0.0)
    phase_function: PhaseFunction = key(phase_function, (1.0,))
    conductivity: float = key(_not_negative, 0.0, unit="W m-1 K-1")
    heat_source: Profile = _profile("heat_source", 0.0)
    temperature: Profile | None = _profile("temperature", None)

    def _check(self) -> None:
        check_profiles(self, self.thickness)
        if self.temperature is not None and (
            self.conductivity or not profile_curve(self, "heat_source", self.thickness).is_zero
        ):
            name = "conductivity" if self.conductivity else "heat_source"
            remedy = "with slab.temperature prescribed, only the radiation is solved; remove one of the two"
            raise bad_value(name, getattr(self, name), remedy)


@table_of_case("lower", "upper")
@dataclass(frozen=True, kw_only=True)
class Wall(Section):
    """A face of the slab: an opaque diffuse wall, or with `surface="fresnel"` a smooth open face."""

    surface: str = key(values.word("wall", "fresnel"), "wall")
    temperature: float = key(
        _temperature, example="the temperature of the wall or the surroundings, in K", unit="K"
    )
    emissivity: float = key(_emissivity, 1.0, unit="1")
    outside_index: float = key(
        between(*limits.INDEX, "give a positive index, from {:g} to {:g}".format(*limits.INDEX)),
        1.0,
        unit="1",
    )
    convection: float = key(_not_negative, 0.0, unit="W m-2 K-1")
    gas_temperature: float | None = key(optional(_temperature), None, unit="K")

    def _check(self) -> None:
        for name, default in unused_keys(self.surface).items():
            if getattr(self, name) != default:
                other = "fresnel" if self.surface == "wall" else "wall"
                raise bad_value(
                    name,
                    getattr(self, name),
                    f'it applies only to surface = "{other}"; set that, or remove it',
                )


def unused_keys(surface: str) -> dict[str, Any]:
    """The keys that a kind of face has no use for, with their defaults."""
    unused = ("outside_index", "convection", "gas_temperature") if surface == "wall" else ("emissivity",)
    return {name: Wall.__dataclass_fields__[name].metadata["default"] for name in unused}


@table_of_case("band.N")
@dataclass(frozen=True, kw_only=True)
class Band(Section):
    """Wavelengths up to `max_wavelength` (µm, in vacuum). A key left out takes the gray value."""

    max_wavelength: float | None = key(optional(_positive), None, unit="um")
    index: Profile | None = _profile("index", None)
    absorption: Profile | None = _profile("absorption", None)
    scattering: Profile | None = _profile("scattering", None)
    phase_function: PhaseFunction | None = key(optional(phase_function), None)
    lower_emissivity: float | None = key(optional(_emissivity), None, unit="1")
    upper_emissivity: float | None = key(optional(_emissivity), None, unit="1")

    def _check(self) -> None:
        check_profiles(self, None)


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


def _angles(name: str, most: float) -> values.Parser:
    angle = between(0, most, f"give an angle in degrees, from 0 to {most:g}")
    return lambda value: values.as_axis(
        f"output.{name}", values.items(value if values.is_list(value) else [value], angle, limits.ANGLES)
    )


@table_of_case("output")
@dataclass(frozen=True, kw_only=True)
class Output(Section):
    """Where results are wanted: depths x, directions inside the slab, and outside a Fresnel face."""

    points: int | tuple[float, ...] = key(_points, 101, unit="1")
    angles: tuple[float, ...] = key(_angles("angles", 180), (), unit="degree")
    view_angles: tuple[float, ...] = key(_angles("view_angles", 90), (), unit="degree")


def _bands(value: Any) -> tuple[Band, ...]:
    if isinstance(value, Mapping):
        raise BadKey("", " must be a list of tables; in a case file, head each band with [[band]]")
    return values.items(value, Band._parse, limits.BANDS)


_SWEPT = {"slab": Slab, "lower": Wall, "upper": Wall, "band": Band, "solver": Solver}


@dataclass(frozen=True, kw_only=True)
class Tables(Section):
    """The keys of a case. `Case` adds the rules between them."""

    title: str = key(values.text, "")
    slab: Slab = key(Slab._parse, Slab())
    lower: Wall = key(Wall._parse, example="a [lower] table with its temperature")
    upper: Wall = key(Wall._parse, example="an [upper] table with its temperature")
    band: tuple[Band, ...] = key(_bands, ())
    solver: Solver = key(Solver._parse, Solver())
    output: Output = key(Output._parse, Output())
    sweep: Sweep = key(lambda value: Sweep.parse(value, _SWEPT), Sweep())
