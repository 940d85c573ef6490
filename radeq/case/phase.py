"""Phase functions: P(cos Θ) = Σ b_l P_l(cos Θ) with b_0 = 1, or Henyey and Greenstein's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..errors import bad_value
from ..polynomials import Array
from .section import Section, key
from .values import between, items, number

_CONVENTION = (
    "the convention is P = sum of b_l P_l(cos), with b_0 = 1 and |b_l| < 2l + 1. "
    "Moments from codes that divide b_l by 2l + 1, as DISORT does, must be multiplied by 2l + 1"
)


@dataclass(frozen=True, kw_only=True)
class HenyeyGreenstein(Section):
    henyey_greenstein: float = key(
        between(-limits.ASYMMETRY, limits.ASYMMETRY, f"give an asymmetry g with |g| ≤ {limits.ASYMMETRY}"),
        example="the asymmetry g",
    )


PhaseFunction = tuple[float, ...] | HenyeyGreenstein


def phase_function(value: Any) -> PhaseFunction:
    if isinstance(value, Mapping | HenyeyGreenstein):
        return HenyeyGreenstein._parse(value)
    terms = items(value, number, limits.LEGENDRE_TERMS)
    if not terms or abs(terms[0] - 1) > 1e-9:
        raise bad_value("", value, f"it is not normalised; {_CONVENTION}")
    for order, term in enumerate(terms[1:], start=1):
        if abs(term) >= 2 * order + 1:
            raise bad_value(f"[{order}]", term, f"no phase function has so large a term; {_CONVENTION}")
    return (1.0, *terms[1:])


def legendre_moments(phase: PhaseFunction) -> Array:
    """g_l = b_l / (2l + 1), as far as they are above rounding."""
    if isinstance(phase, HenyeyGreenstein):
        g = phase.henyey_greenstein
        return g ** np.arange(1 + int(np.log(1e-17) / np.log(max(abs(g), 1e-300))))
    return np.array(phase) / (2 * np.arange(len(phase)) + 1)
