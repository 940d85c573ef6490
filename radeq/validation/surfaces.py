"""Benchmarks of coatings and rough surfaces."""

import math
from collections.abc import Iterator

from ..api import solve
from ..spectrum.planck import SIGMA
from .comparison import Comparison
from .heat import published_flux_ratio

_HOT = 1000.0
_ROUGH_LAYERS = ((1.5, 1), (2, 0.1), (2, 5), (1.5, 30))  # index and optical thickness


def _diffuse_reflectance(n: float) -> float:
    """From a vacuum: the hemispherical mean of Fresnel's reflectance, in closed form."""
    square = n * n
    return (
        1 / 2
        + (3 * n + 1) * (n - 1) / (6 * (n + 1) ** 2)
        + square * (square - 1) ** 2 / (square + 1) ** 3 * math.log((n - 1) / (n + 1))
        - 2 * n**3 * (square + 2 * n - 1) / ((square + 1) * (square**2 - 1))
        + 8 * square**2 * (square**2 + 1) / ((square + 1) * (square**2 - 1) ** 2) * math.log(n)
    )


def siegel_spuckler() -> Iterator[Comparison]:
    """q / σT⁴ = n²Ψ / (1 + 2Ψρ / (1 − ρ)), with Ψ that of index 1, and ρ the reflectance from inside."""
    for n, depth in _ROUGH_LAYERS:
        result = solve(
            {
                "slab": {"index": n, "absorption": depth},
                "lower": {"surface": "diffuse", "temperature": _HOT},
                "upper": {"surface": "diffuse", "temperature": 0},
                "solver": {"tolerance": 1e-8},
                "output": {"points": 2},
            }
        )
        psi, uncertainty = published_flux_ratio(depth)
        passed = (1 - _diffuse_reflectance(n)) / n**2
        resistance = 1 + 2 * psi * (1 - passed) / passed
        yield Comparison(
            f"flux ratio, rough, n {n:g}, thickness {depth:g}",
            float(result["heat_flux"][0]) / (SIGMA * _HOT**4),
            n**2 * psi / resistance,
            uncertainty * (n / resistance) ** 2,  # that of Ψ, carried through the formula
            "Siegel and Spuckler's formula",
        )


def en_673() -> Iterator[Comparison]:
    """Two opaque panes and 12.7 mm of still air. The outer coefficients include radiation."""
    pane = {"thickness": 0.003, "absorption": "opaque", "conductivity": 1}
    air = {"thickness": 0.0127, "conductivity": "2.873e-3 + 7.76e-5*T"}
    glass = {"interface": {"coating": {"emissivity": 0.84, "specular": 0}}}
    outdoors, indoors = 273.15, 293.15
    result = solve(
        {
            "layer": [pane | glass, air | glass, pane],
            "lower": {"convection": 8, "gas_temperature": indoors},
            "upper": {"convection": 23, "gas_temperature": outdoors},
            "output": {"points": 2},
        }
    )
    u_value = float(result["heat_flux"][0]) / (indoors - outdoors)
    # The standard takes the gap's radiation as linear in T, which alone lowers U by 4e-4.
    yield Comparison(
        "U of a double glazing, W/(m² K)", u_value, 2.82738, 1e-3, "EN 673, by Windows-CalcEngine"
    )
