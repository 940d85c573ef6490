"""The result variables of a run in time: those of each instant, stacked."""

from collections.abc import Callable

import numpy as np

from ..polynomials import Array
from .fields import mesh_fields
from .march import March
from .state import State

_CONSTANT = ("refractive_index", "band_min_wavelength", "interface_z", "cell_edges", "S", "U")


def history_fields(
    march: March, of_state: Callable[[State], dict[str, Array]], edges: list[Array] | None
) -> dict[str, Array]:
    """With the variables of the cells between `edges` if those are given."""
    count = len(march.instants)
    instants = [of_state(march.state(at)) for at in range(count)]
    if march.times[0] == 0 and march.level.problem.layers[0].initial is not None:
        instants[0] |= _as_given(march, instants[0])
    if edges is not None:
        cells = mesh_fields(march.state(0), edges, march.node_temperatures())
        cells.pop("cell_imbalance")
    fields = {
        name: value if name in _CONSTANT or "_beam_" in name else np.array([each[name] for each in instants])
        for name, value in instants[0].items()
        if all(name in each for each in instants)
    }
    fields |= {
        "stored_energy": march.stored_energy().sum(axis=1),
        "reached": np.array(march.reached),
        "t": march.times[:count],
    }
    return fields if edges is None else fields | cells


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
