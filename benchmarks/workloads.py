"""The cases that are timed. Each takes a factor near 1 that changes its inputs, so no cache can answer."""

import numpy as np


def linear(factor: float, solver: dict | None = None, points: int = 101, **slab: object) -> dict:
    return {
        "slab": {"index": [1.2, 1.8 * factor], "absorption": factor} | slab,
        "lower": {"temperature": 1000 * factor, "emissivity": 0.7},
        "upper": {"temperature": 1500, "emissivity": 0.2},
        "solver": solver or {},
        "output": {"points": points},
    }


def uniform(factor: float, solver: dict | None = None) -> dict:
    """The peers' problem."""
    walls = {"lower": {"temperature": 1000 * factor}, "upper": {"temperature": 0}}
    return {"slab": {"absorption": factor}, **walls, "solver": solver or {}}


def isothermal(cells: int) -> dict:
    return {"scheme": "isothermal", "cells": cells}


def sine(factor: float, base: float, height: float) -> dict:
    return linear(factor, index=f"{base} + {height * factor}*sin(pi*x)")


def sine_table(factor: float, base: float, height: float) -> dict:
    x = np.linspace(0, 1, 1000)
    return linear(factor, index={"x": x, "values": base + height * factor * np.sin(np.pi * x)})


def scattering(factor: float, optical_thickness: float) -> dict:
    return linear(factor, absorption=0, scattering=optical_thickness * factor, phase_function=[1, 1])


def bands(factor: float, count: int) -> dict:
    limits, absorption = np.geomspace(1, 10, count - 1), factor * np.geomspace(0.1, 10, count)
    table = [
        {"max_wavelength": limit, "absorption": value}
        for limit, value in zip(limits, absorption, strict=False)
    ]
    return linear(factor) | {"band": [*table, {"absorption": absorption[-1]}]}


def wall_sweep(factor: float, temperatures: int) -> dict:
    """100 pairs of emissivities at each temperature."""
    emissivities = np.linspace(0.1, 1, 10) / factor**0.5
    sweep = {"lower.temperature": np.linspace(500, 1400, temperatures) * factor}
    return linear(factor) | {
        "sweep": sweep | {"lower.emissivity": emissivities, "upper.emissivity": emissivities}
    }
