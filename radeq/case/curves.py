"""The curve of each profile of a table, and what makes it physically meaningful."""

import math
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value
from ..profiles.curve import Curve
from ..profiles.denoising import cut_at_zero
from .profile import Points, Series, curve_of
from .section import Section
from .thermal import law_of

OPAQUE = "opaque"
_RANGES = {
    "index": (
        *limits.INDEX,
        "the index must be positive everywhere, from {:g} to {:g}".format(*limits.INDEX),
    ),
    "absorption": (0, math.inf, "absorption cannot be negative; give 0 or more everywhere, in 1/m"),
    "scattering": (0, math.inf, "scattering cannot be negative; give 0 or more everywhere, in 1/m"),
    "conductivity": (0, math.inf, "give 0 for no conduction, or a conductivity that is positive everywhere"),
    "density": (
        0,
        math.inf,
        "give a density that is positive everywhere, or 0 for a medium that stores no heat",
    ),
    "specific_heat": (0, math.inf, "give a specific heat that is positive everywhere"),
    "heat_source": (-math.inf, math.inf, ""),
    "temperature": (0, limits.TEMPERATURE, f"give a temperature in kelvin, from 0 to {limits.TEMPERATURE:g}"),
}
PROFILE_KEYS = tuple(_RANGES)
THERMAL_KEYS = ("conductivity", "specific_heat")  # which may also depend on T
NOISE_BELOW_ZERO = 3  # standard deviations by which a smoothed coefficient may undershoot, and be cut
_JUMP_WIDTH, _JUMP_HEIGHT = 1e-13, 1e-4


def profile_curve(table: Section, name: str, thickness: float) -> Curve:
    """Kept with the table, as fitting a profile can take longer than a solve."""
    curves = table.__dict__.setdefault("_curves", {})
    if (name, thickness) not in curves:
        curves[name, thickness] = checked_curve(name, getattr(table, name), thickness)
    return curves[name, thickness]


def initial_curve(time: Section, thickness: float) -> Curve:
    try:
        return checked_curve("temperature", time.initial_temperature, thickness)  # type: ignore[attr-defined]
    except BadKey as error:
        raise BadKey(f"initial_{error.key}", error.complaint) from None


def check_profiles(table: Section, thickness: float | None) -> None:
    """One in z can be checked only against a thickness."""
    for name in PROFILE_KEYS:
        value = getattr(table, name, None)
        if value is not None and (thickness is not None or getattr(value, "z", None) is None):
            profile_curve(table, name, thickness or 1.0)


def checked_curve(name: str, value: Any, thickness: float) -> Curve:
    """That of an opaque medium is 0, and that of a law in T is its shape."""
    if value == OPAQUE and name == "absorption":
        return Curve.uniform(0.0)
    if name in THERMAL_KEYS and (law := law_of(value)):
        return law.shape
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
        and least == 0 > curve.range[0] > -NOISE_BELOW_ZERO * value.noise
    ):
        curve = cut_at_zero(curve)
    shown = "{ … }" if isinstance(value, Points | Series) else value
    x, values = curve.landmarks
    slack = 1e-12 * np.abs(values).max()  # the rounding of a profile that touches 0
    outside = (values < least - slack) | (values > most)
    if name in (*THERMAL_KEYS, "density") and not curve.is_zero:
        outside |= values <= slack
    if outside.any():
        worst = np.argmax(np.where(outside, np.abs(values - least), -1))
        raise bad_value(name, shown, f"it is {values[worst]:.6g} at x = {x[worst]:.6g}; {remedy}")
    if name == "index" and len(curve.edges) > 2:
        starts, ends = curve.ends()
        steps = np.abs(ends - starts) * (np.diff(curve.edges) < _JUMP_WIDTH)
        steps[1:] += np.abs(starts[1:] - ends[:-1])
        if steps.max() > _JUMP_HEIGHT * values.max():
            remedy = "a jump reflects, so give a [[layer]] for each side of it"
            raise bad_value(name, shown, f"it jumps at x = {curve.edges[steps.argmax()]:.6g}; {remedy}")
    return curve
