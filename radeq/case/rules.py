"""What makes a profile or a whole case physically meaningful."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value
from ..formats.table import Measure
from ..profiles.curve import Curve
from ..profiles.denoising import cut_at_zero
from .profile import Points, Profile, Series, curve_of

if TYPE_CHECKING:
    from .models import Case

_RANGES = {
    "index": (
        *limits.INDEX,
        "the index must be positive everywhere, from {:g} to {:g}".format(*limits.INDEX),
    ),
    "absorption": (0, math.inf, "absorption cannot be negative; give 0 or more everywhere, in 1/m"),
    "scattering": (0, math.inf, "scattering cannot be negative; give 0 or more everywhere, in 1/m"),
    "heat_source": (-math.inf, math.inf, ""),
    "temperature": (0, limits.TEMPERATURE, f"give a temperature in kelvin, from 0 to {limits.TEMPERATURE:g}"),
}
MEASURES = {
    "index": Measure("1", ("n", "index", "refractive", "ri")),
    "absorption": Measure("m-1", ("absorption", "kappa", "alpha", "κ", "α", "mua", "abs")),
    "scattering": Measure("m-1", ("scattering", "sigma", "σ", "mus", "sca")),
    "heat_source": Measure("W m-3", ("source", "q", "heat", "heating")),
    "temperature": Measure("K", ("temperature", "t", "temp")),
}
PROFILE_KEYS = tuple(_RANGES)
_NOISE_BELOW_ZERO = 3  # standard deviations by which a smoothed coefficient may undershoot, and be cut
_JUMP_WIDTH, _JUMP_HEIGHT = 1e-13, 1e-4


def checked_curve(name: str, value: Profile, thickness: float) -> Curve:
    try:
        curve = curve_of(value, thickness)
    except BadKey as error:
        raise error.within(name) from None
    least, most, remedy = _RANGES[name]
    if isinstance(value, float):
        if not least <= value <= most:
            raise bad_value(name, value, remedy)
        return curve
    if (
        isinstance(value, Points)
        and value.noise
        and least == 0 > curve.range[0] > -_NOISE_BELOW_ZERO * value.noise
    ):
        curve = cut_at_zero(curve)
    shown = "{ … }" if isinstance(value, Points | Series) else value
    x, values = curve.landmarks
    slack = 1e-12 * np.abs(values).max()  # the rounding of a profile that touches 0
    if (outside := (values < least - slack) | (values > most)).any():
        worst = np.argmax(np.where(outside, np.abs(values - least), -1))
        raise bad_value(name, shown, f"it is {values[worst]:.6g} at x = {x[worst]:.6g}; {remedy}")
    if name == "index" and len(curve.edges) > 2:
        starts, ends = curve.ends()
        steps = np.abs(ends - starts) * (np.diff(curve.edges) < _JUMP_WIDTH)
        steps[1:] += np.abs(starts[1:] - ends[:-1])
        if steps.max() > _JUMP_HEIGHT * values.max():
            remedy = "the index must be continuous, so replace the jump by a steep ramp"
            raise bad_value(name, shown, f"it jumps at x = {curve.edges[steps.argmax()]:.6g}; {remedy}")
    return curve


def check_case(case: "Case") -> None:
    _check_bands(case)
    _check_sizes(case)
    if case.sweep:
        return  # the rest depends on keys that may be swept, and is checked for each combination
    _check_faces(case)
    _check_steady_state(case)


def _check_bands(case: "Case") -> None:
    previous = 0.0
    for number, band in enumerate(case.band):
        name = f"band[{number}].max_wavelength"
        if number == len(case.band) - 1:
            if band.max_wavelength is not None:
                raise bad_value(
                    name, band.max_wavelength, "the last band runs to infinity; remove it, or add a band"
                )
        elif band.max_wavelength is None:
            raise BadKey(name, " is missing; give it in µm for every band but the last")
        elif band.max_wavelength <= previous:
            raise bad_value(
                name,
                band.max_wavelength,
                f"give the bands in rising order; the one before ends at {previous:g}",
            )
        previous = band.max_wavelength or previous
    for key in case.sweep:
        if key.startswith("band.") and int(key.split(".")[1]) >= len(case.band):
            raise BadKey(f"sweep.{key}", f" names no band: there are {len(case.band)}, counted from 0")


def _check_sizes(case: "Case") -> None:
    bands, output = case._band_count, case.output
    for band in range(bands):
        for name in ("absorption", "scattering"):
            if (depth := case._curve(name, band).range[1] * case.slab.thickness) > limits.OPTICAL_THICKNESS:
                owner = "slab" if case._owner(name, band) is case.slab else f"band[{band}]"
                limit = f"the limit is {limits.OPTICAL_THICKNESS:g}; check the units (1/m and m)"
                raise BadKey(f"{owner}.{name}", f" gives an optical thickness of {depth:g}: {limit}")
    points = output.points if isinstance(output.points, int) else len(output.points)
    if (count := points * len(output.angles) * bands) > limits.INTENSITIES:
        limit = f"the limit is {limits.INTENSITIES}; give fewer angles or points"
        raise BadKey("output.angles", f" asks for {count} intensities (angles × points × bands): {limit}")
    if (count := points * max(len(output.angles), bands) * case.sweep.size) > limits.RESULT_VALUES:
        limit = f"the limit is {limits.RESULT_VALUES}; give fewer points, or sweep fewer cases"
        raise BadKey("output.points", f" gives {count} values in one variable: {limit}")


def _check_faces(case: "Case") -> None:
    for side, wall in (("lower", case.lower), ("upper", case.upper)):
        if wall.convection and not case.slab.conductivity:
            remedy = (
                "convection needs conduction to carry heat to the face; give slab.conductivity, or remove it"
            )
            raise bad_value(f"{side}.convection", wall.convection, remedy)
        for number, band in enumerate(case.band if wall.surface == "fresnel" else ()):
            if (emissivity := getattr(band, f"{side}_emissivity")) is not None:
                raise bad_value(
                    f"band[{number}].{side}_emissivity", emissivity, "a Fresnel face has none; remove it"
                )
    if case.output.view_angles and case.lower.surface == case.upper.surface == "wall":
        remedy = 'they look out of a Fresnel face; set surface = "fresnel" on a side, or use output.angles'
        raise bad_value("output.view_angles", case.output.view_angles, remedy)


def _check_steady_state(case: "Case") -> None:
    slab = case.slab
    if slab.temperature is not None:
        return
    emissivities = case._emissivities()
    if not slab.conductivity and not any(map(any, emissivities)):
        raise BadKey(
            "lower.emissivity",
            " = upper.emissivity = 0: between two perfect mirrors nothing sets the temperature; "
            "raise one above 0",
        )
    source = case._curve("heat_source")
    held = slab.conductivity and any(
        wall.surface == "wall" or wall.convection for wall in (case.lower, case.upper)
    )
    if source.is_zero or held:
        return
    # Heat can leave only as radiation, in a band that absorbs and that a face lets out.
    curves = [case._curve("absorption", band) for band, pair in enumerate(emissivities) if any(pair)]
    x = np.unique(
        np.concatenate([np.linspace(0, 1, 65), *(curve.landmarks[0] for curve in [source, *curves])])
    )
    absorption, power = sum(curve(x) for curve in curves), np.abs(source(x))
    stranded = (absorption <= 1e-14 * np.max(absorption)) & (power > 1e-12 * power.max())
    if not np.any(absorption) or (stranded.any() and not slab.conductivity):
        raise bad_value(
            "slab.heat_source",
            slab.heat_source,
            f"there is no steady state, as nothing absorbs or conducts the heat away at "
            f"x = {x[stranded.argmax()]:.3g}; give absorption there, or conduction to a wall or a gas",
        )
