"""Directional results: the intensity inside the stack, and what leaves it through a Fresnel face."""

import numpy as np

from ..polynomials import Array
from ..spectrum.planck import SIGMA
from ..transport.directions import LEAST_COSINE, Glow, Tracer
from ..transport.mesh import Places
from ..transport.rays import Rays
from .state import State


def directional_results(state: State) -> dict[str, Array]:
    request, faces = state.problem.request, state.setting.faces
    if not request.is_directional:
        return {}
    tracers = [Tracer(column, state.operator, band) for band, column in enumerate(state.problem.columns)]
    emitted = state.field.emitted + state.emission.at_reference
    results, glows = {}, _glows(state, tracers, emitted)
    if len(request.angles):
        results["intensity"] = _inside(state, tracers, glows)
    if open_ends := [end for end in (0, -1) if not faces[end].is_wall and len(request.view_angles)]:
        emitted[:, open_ends] = 0
        without_surroundings = _glows(state, tracers, emitted)
    for end in open_ends:
        side, outside = faces[end].key, faces[end].outside_index or 1.0
        results[f"{side}_outgoing_intensity"] = _outgoing(state, tracers, glows, end)
        black = outside**2 * SIGMA * max(state.boundary_temperature[end], 0) ** 4 / np.pi
        if black > 0:
            results[f"{side}_apparent_emissivity"] = (
                _outgoing(state, tracers, without_surroundings, end) / black
            )
    return results


def _glows(state: State, tracers: list[Tracer], emitted: Array) -> list[Glow]:
    leaving = state.setting.enclosure.with_reflection(emitted)
    return [
        tracer.glow(state.operator.source_moments(band, leaving[band]), leaving[band])
        for band, tracer in enumerate(tracers)
    ]


def _cosines(degrees: Array) -> Array:
    return np.maximum(np.abs(np.sin(np.radians(90 - degrees))), LEAST_COSINE)


def _inside(state: State, tracers: list[Tracer], glows: list[Glow]) -> Array:
    angles, sampling, given = state.problem.request.angles, state.level.sampling, state.problem.places
    x = given.x.copy()
    x[sampling.probed] = sampling.probe_places.x[sampling.probe_of]
    # A direction and its mirror image lie on the same ray.
    cosines, ray_of = np.unique(_cosines(angles), return_inverse=True)
    places = Places(np.tile(given.layer, len(cosines)), np.tile(x, len(cosines)))
    total = np.zeros((2, len(places.x)))
    for tracer, glow in zip(tracers, glows, strict=True):
        index = tracer.index_at(places)
        rays = Rays(index, (cosines.repeat(len(x)) * index) ** 2, np.ones(len(index)))
        total += tracer.inside(glow, places, rays) * index**2
    return total.reshape(2, -1, len(x))[(angles > 90).astype(int), ray_of] / np.pi


def _outgoing(state: State, tracers: list[Tracer], glows: list[Glow], end: int) -> Array:
    cosines = _cosines(state.problem.request.view_angles)
    total, ones = np.zeros(len(cosines)), np.ones(len(cosines))
    for tracer, glow in zip(tracers, glows, strict=True):
        boundary = tracer.cells.boundaries[end]
        outside = boundary.above if end else boundary.below
        total += outside**2 * tracer.outgoing(glow, end, Rays(outside * ones, (outside * cosines) ** 2, ones))
    return total / np.pi
