"""The result variables of a solved state, as plain arrays under their public names."""

from dataclasses import dataclass

import numpy as np

from ..polynomials import Array
from ..profiles.curve import spread
from .state import State


@dataclass
class Solution:
    """Arrays that depend on the band keep that axis, even for a gray slab."""

    fields: dict[str, Array]
    warning: str | None = None


def point_fields(state: State) -> dict[str, Array]:
    """The variables that do not depend on the mesh."""
    problem = state.problem
    fields = {
        # A polynomial may dip just below a temperature of 0 K.
        "temperature": np.maximum(state.temperature, 0),
        "radiative_flux": state.radiative_flux,
        "conductive_flux": state.heat_flux - state.radiative_flux,
        "heat_flux": state.heat_flux.copy(),
        "incident_radiation": incident_radiation(state, state.point_intensity),
        "refractive_index": problem.index_at_points,
        "band_flux": _band_flux(state),
        "band_min_wavelength": np.concatenate([[0], problem.band_limits]),
    }
    leaving = state.leaving[:, [0, -1]] + state.emission.at_reference
    intensity = (state.equations.radiation.face_index**2 * leaving).sum(axis=0) / np.pi
    for name, is_wall, value in zip(
        ("lower_intensity", "upper_intensity"), problem.is_wall, intensity, strict=True
    ):
        if is_wall:
            fields[name] = value
    return fields


def incident_radiation(state: State, mean_intensity: Array) -> Array:
    index = state.problem.index_at_points
    return np.maximum(4 * (index**2 * (mean_intensity + state.emission.at_reference)).sum(axis=0), 0)


def _band_flux(state: State) -> Array:
    if len(state.losses) == 1:
        return state.radiative_flux[None]
    flux = state.lower_flux[:, None] + np.array(
        [state.level.integral_at_points(loss) for loss in state.losses]
    )
    # The total is known better than its parts. What they lack of it is shared among them by size.
    size = np.abs(flux).max(axis=1, keepdims=True) + 1e-300
    return flux + size / size.sum() * (state.radiative_flux - flux.sum(axis=0))


def mesh_fields(state: State, edges: Array) -> dict[str, Array]:
    """The variables of the cells between `edges`, each of which is one or more of the state's."""
    basis, space, own_edges = state.operator.basis, state.level.space, state.level.mesh.edges
    first = np.searchsorted(spread(own_edges, np.zeros(1))[:, 0], edges[:-1]) * basis.size
    volume = np.outer(np.diff(own_edges), basis.weights).ravel()
    temperature = np.maximum(state.node_temperature.ravel(), 0)
    fields = {
        "cell_edges": edges.copy(),
        "cell_temperature": np.add.reduceat(volume * temperature, first) / np.add.reduceat(volume, first),
    }
    if state.problem.prescribed is None:
        imbalance = state.equations.imbalance(state.u, state.losses) / np.bincount(
            space.owner, minlength=len(space.x)
        ).clip(1)
        fields["cell_imbalance"] = np.add.reduceat(imbalance[space.owner], first)
    weights = state.equations.radiation.weights
    weights = np.add.reduceat(weights, [0, *(first + 1), weights.shape[2] - 1], axis=2)
    for side, name in enumerate("SU"):
        if state.problem.is_wall[side]:
            fields[name] = weights[:, side]
    return fields
