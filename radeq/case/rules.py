"""The rules between the tables of a case."""

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value, naming
from .curves import check_profiles, profile_curve
from .models import Band, Tables
from .resolve import owner, resolve, resolve_faces


def check_case(case: Tables) -> None:
    for number, band in enumerate(case.band):
        with naming(f"band[{number}]"):
            check_profiles(band, case.slab.thickness)
    _check_bands(case)
    _check_sizes(case)
    if case.sweep:
        return  # the rest depends on keys that may be swept, and is checked for each combination
    _check_faces(case)
    _check_steady_state(case)


def _check_bands(case: Tables) -> None:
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


def _check_sizes(case: Tables) -> None:
    bands, output = len(case.band) or 1, case.output
    for number, band in enumerate(case.band or [Band()]):
        for name in ("absorption", "scattering"):
            table, thickness = owner(name, case.slab, band), case.slab.thickness
            if (
                depth := profile_curve(table, name, thickness).range[1] * thickness
            ) > limits.OPTICAL_THICKNESS:
                key = "slab" if table is case.slab else f"band[{number}]"
                limit = f"the limit is {limits.OPTICAL_THICKNESS:g}; check the units (1/m and m)"
                raise BadKey(f"{key}.{name}", f" gives an optical thickness of {depth:g}: {limit}")
    points = output.points if isinstance(output.points, int) else len(output.points)
    if (count := points * len(output.angles) * bands) > limits.INTENSITIES:
        limit = f"the limit is {limits.INTENSITIES}; give fewer angles or points"
        raise BadKey("output.angles", f" asks for {count} intensities (angles × points × bands): {limit}")
    if (count := points * max(len(output.angles), bands) * case.sweep.size) > limits.RESULT_VALUES:
        limit = f"the limit is {limits.RESULT_VALUES}; give fewer points, or sweep fewer cases"
        raise BadKey("output.points", f" gives {count} values in one variable: {limit}")


def _check_faces(case: Tables) -> None:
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


def _check_steady_state(case: Tables) -> None:
    slab = case.slab
    if slab.temperature is not None:
        return
    emissivities = list(zip(*(face.emissivity for face in resolve_faces(case)), strict=True))
    if not slab.conductivity and not any(map(any, emissivities)):
        raise BadKey(
            "lower.emissivity",
            " = upper.emissivity = 0: between two perfect mirrors nothing sets the temperature; "
            "raise one above 0",
        )
    source = profile_curve(slab, "heat_source", slab.thickness)
    held = slab.conductivity and any(
        wall.surface == "wall" or wall.convection for wall in (case.lower, case.upper)
    )
    if source.is_zero or held:
        return
    # Heat can leave only as radiation, in a band that absorbs and that a face lets out.
    curves = [
        medium.absorption
        for medium, pair in zip(resolve(case).layers[0].media, emissivities, strict=True)
        if any(pair)
    ]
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
