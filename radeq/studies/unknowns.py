"""The keys of a fit, and the scale on which each is searched."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..case.case import Case
from ..case.numbers import Number, number_of
from ..case.paths import bodies
from ..case.quantities import in_unit
from ..case.sweep import dotted, keys_in, shown
from ..case.values import is_list, number
from ..errors import BadKey, bad_value, naming

_LINEAR_BELOW = 0.01  # of its start, for a key that may span decades
_OFF_ZERO = 0.1  # of its size: the start of a key that is 0 and cannot be less, which is often singular
# The size of a key that starts at 0, by its unit, and the power of the thickness that multiplies it.
_TYPICAL = {
    "m-1": (1.0, -1), "W m-3": (1e3, -1), "W m-2": (1e3, 0), "W m-2 K-1": (10.0, 0),
    "m2 K W-1": (0.1, 1), "K": (300.0, 0), "degree": (30.0, 0),
}  # fmt: skip


@dataclass(frozen=True)
class Unknown:
    """Its position is asinh(value / size), shifted to start at 1: a logarithm that can pass through 0."""

    number: Number
    start: float
    size: float
    low: float
    high: float

    @property
    def key(self) -> str:
        return self.number.key

    def position(self, value: float) -> float:
        return 1 + math.asinh(value / self.size) - math.asinh(self.start / self.size)

    def value(self, position: float) -> float:
        value = self.size * math.sinh(position - self.position(0.0))
        return self.start if position == 1 else min(max(value, self.low), self.high)

    def stretch(self, value: float) -> float:
        """The change of the value with the position."""
        return math.hypot(value, self.size)


def unknowns_of(case: Case, keys: Any) -> list[Unknown]:
    """From one key, several, or a mapping of each to its bounds."""
    listed = [keys] if isinstance(keys, str) else list(keys) if isinstance(keys, Mapping) else keys
    if not is_list(listed) or not len(listed) or not all(isinstance(key, str) for key in listed):
        remedy = (
            'give the keys to adjust, as ["slab.absorption"], or with bounds as {"slab.absorption": (1, 500)}'
        )
        raise bad_value("keys", keys, remedy)
    found: dict[str, Unknown] = {}
    for joined in listed:
        for key in keys_in(dotted(joined)):
            if key in found:
                raise BadKey(shown(key), " is given twice among the keys to fit; remove one")
            found[key] = _unknown(
                case, number_of(case, key), keys[joined] if isinstance(keys, Mapping) else None
            )
    return list(found.values())


def _unknown(case: Case, own: Number, bounds: Any) -> Unknown:
    with naming(f"the bounds of {shown(own.key)}"):
        low, high = _bounds(own, bounds)
    if not low <= own.value <= high:
        value = "is a profile, whose factor starts at 1" if own.is_factor else f"= {own.value:g}"
        remedy = f"a fit starts from there, outside its bounds of {low:g} to {high:g}; change it, or them"
        raise BadKey(shown(own.key), f" {value}: {remedy}")
    if own.value:
        spans_decades = own.bounds[0] >= 0 and own.bounds[1] > 1
        return Unknown(own, own.value, abs(own.value) * (_LINEAR_BELOW if spans_decades else 1), low, high)
    typical, power = _TYPICAL.get(own.unit, (1.0, 0))
    size = min(typical * sum(body.matter.thickness for body in bodies(case)) ** power, high - low)
    return Unknown(own, _OFF_ZERO * size * ((low == 0) - (high == 0)), size, low, high)


def _bounds(own: Number, given: Any) -> tuple[float, float]:
    """Within the key's own range."""
    if given is None:
        return own.bounds
    if not is_list(given) or len(given) != 2:
        raise bad_value("", given, "give the lowest and the highest value, with None for no bound")
    low, high = (
        default
        if end is None or (isinstance(end, float) and end == default)
        else number(in_unit(end, own.unit))
        for end, default in zip(given, (-math.inf, math.inf), strict=True)
    )
    low, high = max(low, own.bounds[0]), min(high, own.bounds[1])
    if not low < high:
        valid = "{:g} to {:g}".format(*own.bounds)
        raise bad_value(
            "", given, f"give a lower and then a higher value, within the key's own range of {valid}"
        )
    return low, high
