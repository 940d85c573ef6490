"""What a change of a variable is measured against."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..spectrum.planck import SIGMA
from ..variables import VARIABLES

_VANISHING, _STAND_IN = 1e-8, 1e-2  # of σT⁴: a flux that is only rounding, and the size that it counts with
_LEAST_SHARE = 1e-4


def size_of(name: str, values: Any, fields: Mapping[Any, Any]) -> float:
    """The largest magnitude of some `values` of a variable, unless they vanish. `fields` are the solve's."""
    largest, unit = float(np.nanmax(np.abs(values))), VARIABLES[name].units
    if unit.startswith("W m-2"):
        emitted = SIGMA * float(np.nanmax(fields["temperature"])) ** 4
        largest = largest if largest > _VANISHING * emitted else _STAND_IN * emitted
    return max(largest, _LEAST_SHARE if unit == "1" else 1e-300)
