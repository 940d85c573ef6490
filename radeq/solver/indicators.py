"""Roughly, each cell's share of the error, from the highest Chebyshev terms of its polynomials.

This only steers the refinement: the estimate does not depend on it.
"""

from collections.abc import Mapping

import numpy as np

from ..fields.solution import Solution
from ..polynomials import Array, Mask
from ..stack.request import Request

# Times the highest terms of a cell's temperature or flux. Convergence is slower beside a singular edge.
_OWN_ERROR, _OWN_ERROR_IF_SINGULAR = 1.2, 4.0
# What a poorly resolved source does to the flux, and to the intensity at a probe beside it or further off.
_SPOILS_FLUX, _SPOILS_NEAR_PROBE, _SPOILS_FAR_PROBE = 0.02, 0.05, 0.002
_SPOILS_RAY = 4.0  # a single ray sees T⁴ itself
_TURNING_PATH = 4  # of a ray that turns in a cell, over the root of its width


def cell_indicators(
    solution: Solution, request: Request, scales: Mapping[str, float], checked: Mask
) -> Array:
    grid, mesh, operator = solution.grid, solution.grid.mesh, solution.grid.operator

    def tail(nodal: Array) -> Array:
        return np.abs(nodal @ grid.basis.to_chebyshev[:, -2:]).sum(axis=-1)

    def beside(edges: Mask) -> Mask:
        return edges[mesh.below] | edges[mesh.above]

    flux_varies = np.array([not layer.is_in_equilibrium for layer in solution.stack.layers])[mesh.layer]
    own = np.abs(solution.fluxes.series[:, -2:]).sum(axis=1) * flux_varies / scales["radiative_flux"]
    if not solution.stack.is_prescribed:
        is_read = ~np.isin(mesh.layer, [*solution.local_balances])  # T comes from the polynomial
        own = np.maximum(own, tail(solution.node_temperature) * is_read / scales["temperature"])
    own *= checked * np.where(beside(mesh.singular), _OWN_ERROR_IF_SINGULAR, _OWN_ERROR)

    source = tail(grid.layout.on_nodes(solution.state.emitted))
    scatters = [optics.scatters for optics in operator.optics]
    source[scatters] += tail(solution.mean_intensity[scatters])
    depth = np.minimum([optics.depth for optics in operator.optics], 1)
    power = np.abs(solution.leaving + grid.emission.at_reference).sum(axis=0).max() + 1e-300
    is_near = beside(np.isin(np.arange(len(mesh.edges)), solution.points.probes))
    reach = np.where(flux_varies, depth, np.maximum(depth, np.sqrt(mesh.widths)))
    spoils = _SPOILS_FLUX * (source * depth**2).sum(axis=0) / scales["radiative_flux"]
    spoils += np.where(is_near, _SPOILS_NEAR_PROBE, _SPOILS_FAR_PROBE) * (source * reach).sum(axis=0) / power
    if request.is_directional:
        turning = (
            _TURNING_PATH * np.sqrt(mesh.widths) * np.any([each.rise > 0 for each in operator.cells], axis=0)
        )
        seen = np.where(is_near | checked, _SPOILS_RAY, np.maximum(depth.max(axis=0), turning))
        spoils += seen * source.sum(axis=0) / power
    return np.maximum(own, spoils)
