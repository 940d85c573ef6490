"""Directional results: the intensity inside the stack, and what leaves it through a Fresnel face."""

import numpy as np

from ..balance.state import State
from ..polynomials import Array
from ..spectrum.planck import SIGMA, density
from ..stack.places import Places
from ..transport.rays import Rays
from ..transport.traced.directions import Glow, Tracer
from ..transport.traced.emitting import LEAST_COSINE
from .optics import black_flux, own_emission


def directional_results(state: State) -> dict[str, Array]:
    request, faces, beams = state.problem.request, state.field.faces, state.field.beams
    if not request.is_directional:
        return {}
    tracers = [Tracer(state.operator, band) for band in range(len(state.problem.columns))]
    results, glowing = {}, _glowing(state, tracers, state.field.emitted + state.emission.at_reference, beams)
    if len(request.angles):
        results["intensity"] = _inside(state, glowing)
    if open_ends := [end for end in (0, -1) if not faces[end].is_wall and len(request.view_angles)]:
        by_itself, by_wavelength = (
            _glowing(state, tracers, own_emission(state), 0 * beams),
            _spectral(state, tracers),
        )
    for end in open_ends:
        results[f"{faces[end].key}_outgoing_intensity"] = _outgoing(state, glowing, end).sum(axis=0)
        if (black := black_flux(state, end) / np.pi) > 0:
            results[f"{faces[end].key}_apparent_emissivity"] = (
                _outgoing(state, by_itself, end).sum(axis=0) / black
            )
        if by_wavelength:
            results[f"{faces[end].key}_spectral_intensity"] = _outgoing(state, by_wavelength, end)
    return results


Glowing = list[tuple[Tracer, Glow]]


def _glowing(state: State, tracers: list[Tracer], emitted: Array, beams: Array) -> Glowing:
    """Of the bands in which anything shines, and always of the first."""
    leaving = state.setting.enclosure.leaving(emitted, beams)
    return [
        (tracer, tracer.glow(leaving[band], beams[band]))
        for band, tracer in enumerate(tracers)
        if not band or leaving[band].any() or beams[band].any()
    ]


def _spectral(state: State, tracers: list[Tracer]) -> Glowing:
    """Per µm, at each wavelength that is asked for."""
    wavelengths, glowing = state.problem.request.wavelengths, []
    temperature = np.maximum(state.field.temperature[state.setting.space.owner], 0)
    emitted = density(wavelengths, temperature)[0] * SIGMA * temperature**4 / wavelengths[:, None]
    beams = [
        face.beam.power * face.beam.colour.density(wavelengths) / wavelengths
        for face in state.field.faces
        if face.beam
    ]
    for at, band in enumerate(state.problem.spectrum.bands_at(wavelengths).tolist()):
        own, powers = slice(band, band + 1), np.array([[beam[at] for beam in beams]])
        leaving = state.setting.enclosure.leaving(emitted[at, None], powers, own)
        glowing.append((tracers[band], tracers[band].glow(leaving[0], powers[0])))
    return glowing


def _cosines(degrees: Array) -> Array:
    return np.maximum(np.abs(np.sin(np.radians(90 - degrees))), LEAST_COSINE)


def _inside(state: State, glowing: Glowing) -> Array:
    angles, sampling, given = state.problem.request.angles, state.level.sampling, state.problem.places
    x = given.x.copy()
    x[sampling.probed] = sampling.probe_places.x[sampling.probe_of]
    # A direction and its mirror image lie on the same ray.
    cosines, ray_of = np.unique(_cosines(angles), return_inverse=True)
    places = Places(np.tile(given.layer, len(cosines)), np.tile(x, len(cosines)))
    total = np.zeros((2, len(places.x)))
    for tracer, glow in glowing:
        index = tracer.index_at(places)
        rays = Rays(index, (cosines.repeat(len(x)) * index) ** 2, np.ones(len(index)))
        total += tracer.inside(glow, places, rays) * index**2
    return total.reshape(2, -1, len(x))[(angles > 90).astype(int), ray_of] / np.pi


def _outgoing(state: State, glowing: Glowing, end: int) -> Array:
    """(glows, view angles)."""
    cosines, rows = _cosines(state.problem.request.view_angles), []
    for tracer, glow in glowing:
        outside, ones = tracer.cells.sides[end][end].n, np.ones(len(cosines))
        rows.append(
            outside**2 * tracer.outgoing(glow, end, Rays(outside * ones, (outside * cosines) ** 2, ones))
        )
    return np.array(rows) / np.pi
