"""Benchmarks of heat transfer, all for a uniform index of 1."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..api import solve
from ..spectrum.planck import SECOND_RADIATION_CONSTANT, SIGMA
from .comparison import Comparison

_HOT = 1000.0
_SIX_DIGITS = 5e-7  # half a unit in the last place
_HEASLET_WARMING = {0.1: 0.9157, 0.5: 0.7040, 1: 0.5532, 2: 0.3900, 5: 0.2077}
_HOPF_CONSTANT = 0.7104460895987631
_SIEWERT_THOMAS = {
    0.0: (0.918027, 0.836956, 0.753557, 0.665558, 0.571475, 0.470505, 0.362437, 0.247544, 0.126449),
    0.5: (0.954270, 0.911008, 0.868433, 0.825127, 0.779940, 0.731936, 0.680375, 0.624709, 0.564610),
}
_GARCIA_SIEWERT = {0.5: (0.818996, 0.181004), 1.0: (0.738721, 0.261279)}
# By the number of the band that absorbs, and N.
_CROSBIE_VISKANTA = {(1, 0): 0.7860, (1, 0.05): 0.9051, (0, 0): 0.6703, (0, 0.05): 0.8029}
_FDS = {0.01: 2.8970, 0.1: 24.9403, 0.5: 82.9457, 1: 116.2891, 10: 148.9698}
_FDS_SIGMA = 5.67e-8  # as that table rounds it


def _solved(slab: dict[str, float], upper_temperature: float = 0.0, **output: Any) -> xr.Dataset:
    walls = {"lower": {"temperature": _HOT}, "upper": {"temperature": upper_temperature}}
    return solve({"slab": slab, **walls, "solver": {"tolerance": 1e-8}, "output": output})


def _flux_ratio(optical_thickness: float) -> float:
    return float(_solved({"absorption": optical_thickness}, points=2)["heat_flux"][0]) / (SIGMA * _HOT**4)


def published_flux_ratio(depth: float) -> tuple[float, float]:
    """In equilibrium between black walls, with its uncertainty: from the table, or else Hopf's limit."""
    if depth in _HEASLET_WARMING:
        return _HEASLET_WARMING[depth], 3e-4  # the table is itself off by up to 2.1e-4
    ratio = 4 / (3 * (depth + 2 * _HOPF_CONSTANT))
    return ratio, 1e-8 * ratio


def _flux_ratios(depths: Iterable[float], source: str) -> Iterator[Comparison]:
    for depth in depths:
        quantity = f"flux ratio, thickness {depth:g}"
        yield Comparison(quantity, _flux_ratio(depth), *published_flux_ratio(depth), source)


def heaslet_warming() -> Iterator[Comparison]:
    return _flux_ratios(_HEASLET_WARMING, "Heaslet and Warming (1965)")


def hopf() -> Iterator[Comparison]:
    return _flux_ratios((30, 1e4), "Hopf's limit")


def siewert_thomas() -> Iterator[Comparison]:
    slab = {"absorption": 0.1, "scattering": 0.9, "conductivity": 0.05 * 4 * SIGMA * _HOT**3}
    for upper, table in _SIEWERT_THOMAS.items():
        profile = _solved(slab, upper * _HOT, points=11)["temperature"][1:-1] / _HOT
        for x, computed, published in zip(profile["x"].values, profile.values, table, strict=True):
            quantity = f"T / T_lower at x {x:g}, upper {upper:g}"
            yield Comparison(quantity, computed, published, _SIX_DIGITS, "Siewert and Thomas (1991)")


def garcia_siewert() -> Iterator[Comparison]:
    for cosine, table in _GARCIA_SIEWERT.items():
        angles = np.degrees(np.arccos([cosine, -cosine]))
        intensity = (
            _solved({"scattering": 5}, points=2, angles=angles)["intensity"].values
            * np.pi
            / (SIGMA * _HOT**4)
        )
        for kind, computed, published in zip(
            ("reflected", "transmitted"), (intensity[1, 0], intensity[0, 1]), table, strict=True
        ):
            yield Comparison(
                f"{kind} intensity, cosine {cosine:g}",
                computed,
                published,
                _SIX_DIGITS,
                "Garcia and Siewert (1982)",
            )


def crosbie_viskanta() -> Iterator[Comparison]:
    for (absorbing, conduction), published in _CROSBIE_VISKANTA.items():
        bands = [
            {"max_wavelength": SECOND_RADIATION_CONSTANT / (3 * _HOT), "absorption": 1 - absorbing},
            {"absorption": absorbing},
        ]
        walls = {"lower": {"temperature": _HOT}, "upper": {"temperature": _HOT / 2}}
        result = solve({"slab": {"conductivity": conduction * 4 * SIGMA * _HOT**3}, "band": bands, **walls})
        quantity = f"flux ratio, {('short', 'long')[absorbing]} waves, N {conduction:g}"
        yield Comparison(
            quantity,
            float(result["heat_flux"][0]) / (SIGMA * _HOT**4),
            published,
            1e-4,
            "Crosbie and Viskanta (1971)",
        )


def fds() -> Iterator[Comparison]:
    """A gray layer at 1000 °C between cold black walls."""
    cold = {"temperature": 0}
    for depth, published in _FDS.items():
        slab = {"absorption": depth, "temperature": 1273.15}
        settings = {"solver": {"tolerance": 1e-8}, "output": {"points": 2}}
        flux = float(solve({"slab": slab, "lower": cold, "upper": cold, **settings})["radiative_flux"][-1])
        yield Comparison(
            f"flux in kW/m², hot layer, thickness {depth:g}",
            flux / 1000 * _FDS_SIGMA / SIGMA,
            published,
            5e-5,  # half a unit in the last place
            "FDS's case wall_internal_radiation",
        )
