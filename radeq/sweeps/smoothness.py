"""Along which of a sweep's keys a result may be interpolated.

A kink or a jump shows in the last terms of an interpolation, though it is quicker to cut the values where one
is known. A narrow peak between two nodes does not show, so the keys that can have one are left out.
"""

import math

import numpy as np

from ..case.case import Case
from ..case.combinations import leaves_transport_alone
from ..case.parameters import PREFIX
from ..case.paths import bodies, values_of
from ..case.points import output_points, thickness_keys
from ..polynomials import Array
from .axis import Axis

# A beam may pass a spectral line, and an output time a pulse.
_PEAKED = ("beam.wavelength", "time.end")
# The keys in which a result is nearly a polynomial, however small they are.
_POLYNOMIAL = ("emissivity", "specular", "albedo", "angle", "temperature", "max_wavelength")
_WIDE = 3  # the largest value over the smallest
_IN_STEP = 1e-12  # of a key that changes with another: its rounding
# Steady cases that differ only in their faces share one operator, which each round must build again.
_FEWEST_SHARING = 100


def runs_of(case: Case) -> list[list[Axis]]:
    """The runs of values along each dimension. A value that must be solved is a run by itself."""
    shares, sizes = shared_dimensions(case), [len(axis) for axis in case.sweep.values()]
    sharing = math.prod(size for size, shared in zip(sizes, shares, strict=True) if shared)
    is_cheap = case.time is None and sharing < _FEWEST_SHARING
    return [
        _smooth_runs(case, keys[0])
        if _is_smooth(case, keys) and not (shared and is_cheap)
        else [Axis(np.array([at]), np.zeros(1)) for at in range(size)]
        for keys, size, shared in zip(case.sweep.groups, sizes, shares, strict=True)
    ]


def shared_dimensions(case: Case) -> list[bool]:
    """Whether the cases along each have the same operator."""
    return [all(leaves_transport_alone(case, key) for key in keys) for keys in case.sweep.groups]


def _smooth_runs(case: Case, key: str) -> list[Axis]:
    values = np.array(case.sweep.by_key[key])
    positions, is_zero = np.arange(len(values)), values == 0
    if key.endswith("index"):  # a critical angle appears where it passes another
        kinks = np.flatnonzero(np.diff(_other_indices(case, key).searchsorted(values))) + 1
        return [Axis(part, values[part]) for part in np.split(positions, kinks)]
    least = values[~is_zero].min(initial=np.inf)
    if key.endswith(_POLYNOMIAL) or not 0 < _WIDE * least < values.max():
        return [Axis(positions, values)]
    # No conduction or absorption at all is a singular limit.
    return [
        Axis(positions[part], values[part], is_rational=True) for part in (is_zero, ~is_zero) if part.any()
    ]


def _other_indices(case: Case, key: str) -> Array:
    """Those of the layers and the surroundings that are numbers, or the ends of a straight line. Rising."""
    keys = {"lower.outside_index", "upper.outside_index", *(f"{body.key}.index" for body in bodies(case))}
    given = [value for other in keys - {key, *case.sweep.by_key} for value in values_of(case, other)]
    ends = [end for value in given for end in (value if isinstance(value, tuple) else [value])]
    return np.unique([end for end in ends if isinstance(end, float)])


def _is_smooth(case: Case, keys: tuple[str, ...]) -> bool:
    # The tolerance must be the same for all, and the isothermal scheme does not keep to it.
    if case.solver.scheme != "adaptive" or any(key.startswith("solver.") for key in case.sweep.by_key):
        return False
    # A parameter may place a pulse or a peak; and no estimate covers a sensitivity or a measured point.
    if case.measured or case.output.sensitivities or any(key.startswith(PREFIX) for key in keys):
        return False
    columns = [case.sweep.by_key[key] for key in keys]
    if any(key.endswith(_PEAKED) for key in keys) or not all(
        isinstance(value, float) for column in columns for value in column
    ):
        return False
    # As a thickness changes, an output point may pass through a thin layer.
    if {*keys} & {*thickness_keys(case)} and (
        case.output.depths or (len(case.layer) > 1 and not np.isin(output_points(case), (0, 1)).all())
    ):
        return False
    first, *others = np.array(columns)
    is_monotonic = (np.diff(first) > 0).all() or (np.diff(first) < 0).all()
    return bool(is_monotonic) and all(_is_in_step(first, other) for other in others)


def _is_in_step(first: Array, other: Array) -> bool:
    """Whether a key is a linear function of another, or a power of it, as in a range of both."""

    def is_linear(x: Array, y: Array) -> bool:
        off = (y - y[0]) * (x[-1] - x[0]) - (y[-1] - y[0]) * (x - x[0])
        return bool(np.abs(off).max() <= _IN_STEP * np.abs(x).max() * np.abs(y).max())

    is_positive = min(first.min(), other.min()) > 0
    return is_linear(first, other) or bool(is_positive and is_linear(np.log(first), np.log(other)))
