"""The result variables of a solved state, as plain arrays under their public names."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..balance.problem import Problem
from ..balance.state import State
from ..polynomials import Array

_NO_DROP = 1e-12  # of the temperature: a smaller difference is rounding


@dataclass
class Solution:
    """Arrays that depend on the band keep that axis, even for a gray slab."""

    fields: dict[str, Array]
    warning: str | None = None


def point_fields(state: State) -> dict[str, Array]:
    """The variables that do not depend on the mesh."""
    problem, fluxes, enclosure = state.problem, state.fluxes, state.setting.enclosure
    fields = {
        # A polynomial may dip just below a temperature of 0 K.
        "temperature": np.maximum(state.temperature, 0),
        "radiative_flux": fluxes.radiative.copy(),
        "conductive_flux": fluxes.heat - fluxes.radiative,
        "heat_flux": fluxes.heat.copy(),
        "incident_radiation": incident_radiation(state, state.point_intensity),
        "refractive_index": problem.index_at_points,
        "band_flux": _by_given_band(problem, fluxes.of_bands()),
        "band_min_wavelength": np.concatenate([[0], problem.stack.band_limits]),
    }
    sources = np.hstack([state.field.emitted, state.field.beams])
    leaving = np.vecdot(enclosure.wall_weights, sources[:, None]) + state.emission.at_reference
    intensity = (np.array([cells.levels[[0, -1]] for cells in state.operator.cells]) ** 2 * leaving).sum(
        axis=0
    ) / np.pi
    for face, value in zip(state.setting.faces, intensity, strict=True):
        if face.is_wall:
            fields[f"{face.key}_intensity"] = value
    # No variable of the result: it tells over which range a function of T must be stored.
    fields["reached"] = state.reached
    return fields | boundary_fields(problem, np.maximum(state.boundary_temperature, 0), fluxes.heat[0])


def _by_given_band(problem: Problem, values: Array) -> Array:
    if not problem.given.has_materials:
        return values
    return (problem.spectrum.given_band == np.arange(len(problem.given.columns))[:, None]) @ values


def boundary_fields(problem: Problem, temperature: Array, heat_flux: float) -> dict[str, Array]:
    """From the temperatures of the surfaces and interfaces."""
    depths, drop = problem.stack.depths, temperature[0] - temperature[-1]
    fields = {"lower_surface_temperature": temperature[0], "upper_surface_temperature": temperature[-1]}
    if len(depths) > 2:
        fields |= {"interface_z": depths[1:-1], "interface_temperature": temperature[1:-1]}
    is_heated = (
        problem.is_prescribed
        or problem.request.times is not None
        or not all(layer.source.is_zero for layer in problem.layers)
    )
    if not (is_heated or problem.columns[0].lit_ends) and abs(drop) > _NO_DROP * temperature[0]:
        fields["effective_conductivity"] = heat_flux * depths[-1] / drop
    return fields


def incident_radiation(state: State, mean_intensity: Array) -> Array:
    problem = state.problem
    index = problem.indices(problem.stack) if problem.given.has_materials else problem.index_at_points
    return np.maximum(4 * (index**2 * (mean_intensity + state.emission.at_reference)).sum(axis=0), 0)


def mesh_fields(state: State, edges: Sequence[Array], temperatures: Array | None = None) -> dict[str, Array]:
    """The variables of the cells between each layer's `edges`. Each is one or more of the state's.

    `temperatures` at the nodes, with an axis of time, may stand for the state's own.
    """
    level, mesh, space = state.level, state.level.mesh, state.level.space
    centres = (mesh.edges[mesh.below] + mesh.edges[mesh.above]) / 2
    first = np.concatenate(
        [
            cells.start + centres[cells].searchsorted(own[:-1])
            for cells, own in zip(mesh.cells_of, edges, strict=True)
        ]
    )
    mean = (
        np.maximum(state.node_temperature if temperatures is None else temperatures, 0)
        @ state.operator.basis.weights
        / 2
    )
    bounds = state.problem.stack.depths / state.problem.stack.depths[-1]
    inner = [low + (high - low) * own[:-1] for low, high, own in zip(bounds, bounds[1:], edges, strict=False)]
    fields = {
        "cell_edges": np.concatenate([*inner, [1.0]]),
        "cell_temperature": np.add.reduceat(mesh.widths * mean, first, axis=-1)
        / np.add.reduceat(mesh.widths, first),
    }
    # A surface counts with the cell that it bounds.
    emitters = level.layout.first_node.copy()
    emitters[mesh.first_cell[:-1]] -= level.layout.has_skins
    emitters = np.concatenate([[0], emitters[first], [level.layout.emitters - 1]])
    if not state.problem.is_prescribed:
        imbalance = np.zeros(space.size)
        imbalance[state.setting.free] = state.equations.imbalance(state.field)[state.setting.free]
        shared = imbalance[space.owner] / np.bincount(space.owner)[space.owner]
        fields["cell_imbalance"] = np.add.reduceat(shared, emitters)[1:-1]
    weights = np.add.reduceat(
        state.setting.enclosure.wall_weights[..., : level.layout.emitters], emitters, axis=2
    )
    for side, name in enumerate("SU"):
        if state.setting.faces[side].is_wall and not state.problem.given.has_materials:
            fields[name] = weights[:, side]
    return fields
