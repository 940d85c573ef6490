"""Roughly, each cell's share of the error, from its highest Chebyshev terms.

This only steers the refinement: the estimate does not depend on it.
"""

import numpy as np

from ..polynomials import Array
from .estimate import INTENSITY, Comparison

_OWN_ERROR = 2  # times the highest terms of a cell's temperature or flux
# What a poorly resolved source does to the flux, and to the intensity at a probe beside it or further off.
_SPOILS_FLUX, _SPOILS_NEAR_PROBE, _SPOILS_FAR_PROBE = 0.02, 0.05, 0.002
_TURNING_PATH = 4  # of a ray that turns in a cell, over the root of its width


def cell_indicators(comparison: Comparison) -> Array:
    fine = comparison.fine
    level, operator, mesh = fine.level, fine.operator, fine.level.mesh

    def tail(nodal: Array) -> Array:
        return np.abs(nodal @ operator.basis.to_chebyshev[:, -2:]).sum(axis=-1)

    is_measured = np.isin(mesh.layer, fine.locally_balanced)
    own = (
        tail(fine.node_temperature)
        * ~is_measured
        * (not fine.problem.is_prescribed)
        / comparison.temperature_scale
    )
    own = np.maximum(
        own, np.abs(fine.fluxes.series[:, -2:]).sum(axis=1) * comparison.flux_varies / comparison.flux_scale
    )

    source = tail(level.layout.on_nodes(fine.field.emitted))
    scatters = [optics.scatters for optics in operator.optics]
    source[scatters] += tail(fine.mean_intensity[scatters])
    depth = np.minimum([optics.depth for optics in operator.optics], 1)
    power = np.abs(fine.leaving + fine.emission.at_reference).sum(axis=0).max() + 1e-300
    probed = np.isin(np.arange(len(mesh.edges)), level.sampling.probes)
    beside_probe = probed[mesh.below] | probed[mesh.above]
    reach = np.where(comparison.flux_varies, depth, np.maximum(depth, np.sqrt(mesh.widths)))
    spoils = _SPOILS_FLUX * (source * depth**2).sum(axis=0) / comparison.flux_scale
    spoils += (
        np.where(beside_probe, _SPOILS_NEAR_PROBE, _SPOILS_FAR_PROBE) * (source * reach).sum(axis=0) / power
    )
    if fine.problem.request.is_directional:
        turning = (
            _TURNING_PATH * np.sqrt(mesh.widths) * np.any([each.rise > 0 for each in operator.cells], axis=0)
        )
        seen = np.where(beside_probe | level.sampling.held, INTENSITY, np.maximum(depth.max(axis=0), turning))
        spoils += seen * source.sum(axis=0) / power
    return np.max(
        [
            _OWN_ERROR * own * comparison.weight,
            spoils,
            comparison.measured
            * (is_measured | comparison.is_irregular | bool(len(fine.problem.request.angles))),
        ],
        axis=0,
    )
