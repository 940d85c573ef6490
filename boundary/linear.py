"""The note's coefficients for equal isothermal cells and a linear index (eqs. 19 to 22 and the Annex)."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from .reflection import Array, wall_weights
from .transmission import THIN, Transmission

MAX_CELLS = 1_000_000


@dataclass(frozen=True)
class Coefficients:
    """`S` and `U` run over the lower wall, the cells and the upper wall; `M`, `N`, `P`, `R` over the cells.

    The note defines `theta_s` to `R` for a rising index. For a falling one they describe the slab
    turned upside down, while `S` and `U` always describe the slab as given.
    """

    S: Array
    U: Array
    theta_s: float
    theta_i: float
    M: Array
    N: Array
    P: Array
    R: Array


def coefficients(
    index_ratio: float,
    optical_thickness: float,
    lower_emissivity: float = 1.0,
    upper_emissivity: float = 1.0,
    cells: int = 20,
) -> Coefficients:
    """The note's coefficients, for n_upper / n_lower = `index_ratio` and κd = `optical_thickness`."""
    ratio = _checked("index_ratio", index_ratio, 1e-6, 1e6)
    thickness = _checked("optical_thickness", optical_thickness, 0, 1e12)
    lower = _checked("lower_emissivity", lower_emissivity, 0, 1)
    upper = _checked("upper_emissivity", upper_emissivity, 0, 1)
    if _checked("cells", cells, 1, MAX_CELLS) % 1:
        raise ValueError(f"cells = {cells!r}: give a whole number")
    if lower == upper == thickness == 0:
        raise ValueError(
            "lower_emissivity = upper_emissivity = optical_thickness = 0: nothing emits between two "
            "perfect mirrors; raise one of the three above 0"
        )
    if ratio >= 1:
        return _rising(ratio, thickness, lower, upper, int(cells))
    mirrored = _rising(1 / ratio, thickness, upper, lower, int(cells))
    return replace(mirrored, S=mirrored.U[::-1], U=mirrored.S[::-1])


def _checked(name: str, value: float, least: float, most: float) -> float:
    if not isinstance(value, Real) or math.isnan(value) or not least <= float(value) <= most:
        raise ValueError(f"{name} = {value!r}: give a number from {least:g} to {most:g}")
    return float(value)


def _rising(ratio: float, thickness: float, lower: float, upper: float, cells: int) -> Coefficients:
    edges = np.linspace(0, 1, cells + 1)
    from_lower = Transmission(ratio, thickness, np.zeros_like(edges), edges).net()
    from_upper = Transmission(ratio, thickness, edges, np.ones_like(edges))
    n_k = -np.diff(from_lower) / 2
    m_k = np.diff(from_upper.reaching_wall()) / (2 * ratio)
    r_k = np.diff(from_upper.net()) / (2 * ratio)
    between, returned = from_lower[-1], from_upper.turned()[-1]
    if thickness < THIN:
        between, returned = between + 1, returned + (ratio - 1) * (ratio + 1)
    s_k, u_k = wall_weights(
        np.array([2 * n_k, 2 * ratio * r_k]),
        between,
        np.array([1, ratio]),
        np.array([lower, upper]),
    )
    return Coefficients(
        S=s_k,
        U=u_k,
        theta_s=float(between / (2 * ratio**2)),
        theta_i=float(returned / (2 * ratio**2)),
        M=m_k,
        N=n_k,
        P=r_k - m_k,
        R=r_k,
    )
