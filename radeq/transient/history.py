"""The result variables of a run in time: those of each instant, stacked."""

from collections.abc import Callable

import numpy as np

from ..balance.state import State
from ..fields.variables import mesh_fields
from ..polynomials import Array
from .march import March

_CONSTANT = ("refractive_index", "band_min_wavelength", "interface_z", "reached")


def history_fields(
    march: March, of_state: Callable[[State], dict[str, Array]], edges: list[Array] | None
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Those that vary in time, and those that do not. With `edges`, also those of the cells between them."""
    instants = [of_state(march.state(at)) for at in range(len(march.instants))]
    if march.times[0] == 0 and march.level.problem.layers[0].initial is not None:
        instants[0] |= _as_given(march, instants[0])
    constant = {name: value for name, value in instants[0].items() if name in _CONSTANT or "_beam_" in name}
    varying = {
        name: np.array([each[name] for each in instants])
        for name in instants[0]
        if name not in constant and all(name in each for each in instants)
    }
    varying |= {"stored_energy": march.stored_energy().sum(axis=1), "t": march.times[: len(instants)]}
    constant["reached"] = np.array(march.reached)
    if edges is not None:
        constant |= mesh_fields(march.state(0), edges, march.node_temperatures())
        varying["cell_temperature"] = constant.pop("cell_temperature")
        del constant["cell_imbalance"]
    return varying, constant


def _as_given(march: March, first: dict[str, Array]) -> dict[str, Array]:
    """At t = 0 the medium has its initial temperature right up to a wall, and conducts accordingly."""
    problem, places = march.level.problem, march.level.problem.places
    initial = [layer.initial for layer in problem.given.layers if layer.initial]
    temperature, conducted = places.values(initial), np.zeros(len(places.x))
    for number, chosen in places.groups:
        layer, x = problem.given.layers[number], places.x[chosen]
        if not layer.stores:
            temperature[chosen], conducted[chosen] = (
                first["temperature"][chosen],
                first["conductive_flux"][chosen],
            )
        elif layer.conductivity is not None and not initial[number].is_uniform:
            conducted[chosen] = (
                -layer.conductivity(x, temperature[chosen])[0] * initial[number].slope(x) / layer.thickness
            )
    return {
        "temperature": temperature,
        "conductive_flux": conducted,
        "heat_flux": first["radiative_flux"] + conducted,
    }
