"""Directional results: the intensity inside the slab, and what leaves it through a Fresnel face."""

import numpy as np

from ..polynomials import Array
from ..transport.directions import LEAST_COSINE, index_at, intensities
from ..transport.fresnel import transmissivity
from ..transport.rays import Rays
from .planck import SIGMA
from .state import State


def directional_results(state: State) -> dict[str, Array]:
    results = {}
    emitted = state.emitted + state.emission.at_reference
    if len(state.problem.angles):
        results["intensity"] = _inside(state, emitted)
    if not len(state.problem.view_angles):
        return results
    open_faces = [end for end in (0, -1) if not state.problem.is_wall[end]]
    without_surroundings = emitted.copy()
    without_surroundings[:, open_faces] = 0
    for end in open_faces:
        side = "upper" if end else "lower"
        results[f"{side}_outgoing_intensity"] = _outgoing(state, emitted, end)
        outside = state.problem.media[0].outside[end]
        assert outside is not None
        if (black := outside**2 * SIGMA * max(state.probe_temperature[end], 0) ** 4 / np.pi) > 0:
            results[f"{side}_apparent_emissivity"] = _outgoing(state, without_surroundings, end) / black
    return results


def _cosines(degrees: Array) -> Array:
    return np.maximum(np.abs(np.sin(np.radians(90 - degrees))), LEAST_COSINE)


def _inside(state: State, emitted: Array) -> Array:
    angles, x, level = state.problem.angles, state.problem.points.copy(), state.level
    x[level.probed] = level.mesh.edges[state.operator.probes[level.probe_of]]
    # A direction and its mirror image lie on the same ray.
    cosines, ray_of = np.unique(_cosines(angles), return_inverse=True)
    leaving = state.equations.radiation.with_reflection(emitted)
    total = np.zeros((2, len(cosines), len(x)))
    for band, cells in enumerate(state.operator.cells):
        index = index_at(cells, x)
        rays = Rays(np.tile(index, len(cosines)), np.outer(cosines, index).ravel() ** 2, np.ones(total[0].size))
        total += _along(state, band, leaving, np.tile(x, len(cosines)), rays).reshape(total.shape) * index**2
    return total[(angles > 90).astype(int), ray_of] / np.pi


def _outgoing(state: State, emitted: Array, end: int) -> Array:
    cosines = _cosines(state.problem.view_angles)
    leaving = state.equations.radiation.with_reflection(emitted)
    total = np.zeros(len(cosines))
    for band, cells in enumerate(state.operator.cells):
        outside = cells.outside[end]
        assert outside is not None
        rays = Rays(np.full(len(cosines), outside), (outside * cosines) ** 2, np.ones(len(cosines)))
        passing = transmissivity(rays, cells.levels[end], outside)
        arriving = _along(state, band, leaving, np.full(len(cosines), cells.edges[end]), rays)[0 if end else 1]
        total += outside**2 * (passing * arriving + (1 - passing) * emitted[band, end])
    return total / np.pi


def _along(state: State, band: int, leaving: Array, x: Array, rays: Rays) -> Array:
    operator, optics = state.operator, state.operator.optics[band]
    source = np.zeros((len(operator.edges) - 1, len(optics.moments), operator.basis.size))
    source[:, 0] = leaving[band, 1:-1].reshape(len(source), -1)
    if optics.scatters:
        source -= (operator.scattered[band] @ leaving[band]).reshape(source.shape)
    # The source is interpolated along the ray, which takes more nodes than its moments do.
    nodes = operator.resolution.path_nodes + operator.resolution.degree + 2
    return intensities(operator.cells[band], optics, source, leaving[band, [0, -1]], x, rays, nodes)
