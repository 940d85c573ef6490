"""Directional results: the intensity inside the slab, and what leaves it through a Fresnel face."""

import numpy as np

from ..polynomials import Array
from ..spectrum.planck import SIGMA
from ..transport.directions import LEAST_COSINE, Tracer
from ..transport.fresnel import transmissivity
from ..transport.rays import Rays
from .state import State


def directional_results(state: State) -> dict[str, Array]:
    problem, operator = state.problem, state.operator
    if not problem.is_directional:
        return {}
    tracers = [
        Tracer(medium, cells, optics.terms, operator.degree)
        for medium, cells, optics in zip(problem.media, operator.cells, operator.optics, strict=True)
    ]
    results = {}
    emitted = state.emitted + state.emission.at_reference
    if len(problem.angles):
        results["intensity"] = _inside(state, tracers, emitted)
    open_faces = [end for end in (0, -1) if not problem.is_wall[end] and len(problem.view_angles)]
    without_surroundings = emitted.copy()
    without_surroundings[:, open_faces] = 0
    for end in open_faces:
        side = "upper" if end else "lower"
        results[f"{side}_outgoing_intensity"] = _outgoing(state, tracers, emitted, end)
        black = _outside(tracers[0], end) ** 2 * SIGMA * max(state.probe_temperature[end], 0) ** 4 / np.pi
        if black > 0:
            results[f"{side}_apparent_emissivity"] = (
                _outgoing(state, tracers, without_surroundings, end) / black
            )
    return results


def _cosines(degrees: Array) -> Array:
    return np.maximum(np.abs(np.sin(np.radians(90 - degrees))), LEAST_COSINE)


def _outside(tracer: Tracer, end: int) -> float:
    outside = tracer.cells.outside[end]
    assert outside is not None
    return outside


def _inside(state: State, tracers: list[Tracer], emitted: Array) -> Array:
    angles, x, level = state.problem.angles, state.problem.points.copy(), state.level
    x[level.sampling.probed] = level.mesh.edges[level.sampling.probes[level.sampling.probe_of]]
    # A direction and its mirror image lie on the same ray.
    cosines, ray_of = np.unique(_cosines(angles), return_inverse=True)
    leaving = state.equations.radiation.with_reflection(emitted)
    total = np.zeros((2, len(cosines), len(x)))
    for band, tracer in enumerate(tracers):
        index = tracer.index_at(x)
        rays = Rays(
            np.tile(index, len(cosines)), np.outer(cosines, index).ravel() ** 2, np.ones(total[0].size)
        )
        along = tracer.intensities(*_sources(state, band, leaving), np.tile(x, len(cosines)), rays)
        total += along.reshape(total.shape) * index**2
    return total[(angles > 90).astype(int), ray_of] / np.pi


def _outgoing(state: State, tracers: list[Tracer], emitted: Array, end: int) -> Array:
    cosines = _cosines(state.problem.view_angles)
    leaving = state.equations.radiation.with_reflection(emitted)
    total, ones = np.zeros(len(cosines)), np.ones(len(cosines))
    for band, tracer in enumerate(tracers):
        outside = _outside(tracer, end)
        rays = Rays(outside * ones, (outside * cosines) ** 2, ones)
        passing = transmissivity(rays, tracer.cells.levels[end], outside)
        upward, downward = tracer.intensities(
            *_sources(state, band, leaving), tracer.cells.edges[end] * ones, rays
        )
        total += outside**2 * (passing * (upward if end else downward) + (1 - passing) * emitted[band, end])
    return total / np.pi


def _sources(state: State, band: int, leaving: Array) -> tuple[Array, Array]:
    """The source's Legendre moments on each cell, and the J behind the two faces."""
    return state.operator.source_moments(band, leaving[band]), leaving[band, [0, -1]]
