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


def hard() -> dict[str, dict]:
    """The cases that take seconds."""

    def peaked(g: float, depth: float, **slab: object) -> dict:
        return linear(1, absorption=0, scattering=depth, phase_function={"henyey_greenstein": g}, **slab)

    x = np.linspace(0, 1, 1000)
    absorption = np.geomspace(1e-2, 1e6, 200)
    wide = [
        {"max_wavelength": limit, "absorption": value}
        for limit, value in zip(np.geomspace(0.5, 20, 199), absorption, strict=False)
    ]
    return {
        "g = 0.95, uniform index, thickness 1": peaked(0.95, 1, index=1.5),
        "g = 0.95, uniform index, thickness 1e4": peaked(0.95, 1e4, index=1.5),
        "g = 0.75, linear index, thickness 1": peaked(0.75, 1),
        "g = 0.9, linear index, thickness 1": peaked(0.9, 1),
        "g = 0.95, linear index, thickness 1": peaked(0.95, 1),
        "g = 0.95, linear index, thickness 1e4": peaked(0.95, 1e4),
        "200 bands, κd from 0.01 to 1e6": linear(1) | {"band": [*wide, {"absorption": 1}]},
        "index with 13 extrema": linear(1, index="1.5 + 0.2*sin(40*x) + 0.1*x"),
        "1,000-row table with a minimum, κd = 0.01": linear(
            1, absorption=0.01, index={"x": x, "values": 1.5 + 0.2 * np.sin(7 * x)}
        ),
    }


def layers(factor: float, count: int, distinct: int = 2) -> dict:
    """Uniform layers, whose indices take `distinct` values in turn."""
    indices = np.random.default_rng(0).permutation(np.linspace(1.3, 1.9, distinct))
    table = [
        {"thickness": 1 / count, "index": indices[at % distinct], "absorption": factor * (1 + at % 3)}
        for at in range(count)
    ]
    return linear(factor) | {"slab": {}, "layer": table}


RUBIN = ["glass/soda-lime/Rubin-clear", "glass/soda-lime/Rubin-IR"]


def plate(factor: float, material: object = RUBIN) -> dict:
    """Between a furnace and a room."""
    faces = {"lower": (1100 * factor, 20), "upper": (300, 10)}
    return {"slab": {"thickness": 0.006 * factor, "material": material, "conductivity": 1.0}} | {
        side: {"surface": "fresnel", "temperature": temperature, "convection": convection}
        for side, (temperature, convection) in faces.items()
    }
