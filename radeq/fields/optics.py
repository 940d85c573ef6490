"""What the stack does as a whole: the shares of each beam, and the emissivity of each Fresnel face."""

import numpy as np

from ..balance.state import State
from ..polynomials import Array
from ..spectrum.planck import SIGMA

_TOO_COLD = 1e-2  # of the highest temperature: a colder face has no hemispherical emissivity


def beam_results(state: State) -> dict[str, Array]:
    problem, results = state.problem, dict[str, Array]()
    for beam, end in enumerate(problem.columns[0].lit_ends):
        name, loss = f"{state.setting.faces[end].key}_beam", state.setting.enclosure.beam_loss[:, beam]
        by_band = {"reflectance": 1 - loss[:, end], "transmittance": -loss[:, -1 - end]}
        for kind, share in by_band.items():
            results[f"{name}_{kind}"] = np.clip(problem.beam_shares[:, beam] @ share, 0, 1)
            if len(wavelengths := problem.request.wavelengths):
                results[f"{name}_spectral_{kind}"] = np.clip(
                    share[problem.spectrum.bands_at(wavelengths)], 0, 1
                )
        results[f"{name}_absorptance"] = np.maximum(
            1 - results[f"{name}_reflectance"] - results[f"{name}_transmittance"], 0
        )
    return results


def own_emission(state: State) -> Array:
    """The whole emission of every emitter, with none from the surroundings."""
    emitted = state.field.emitted + state.emission.at_reference
    emitted[:, [end for end in (0, -1) if not state.setting.faces[end].is_wall]] = 0
    return emitted


def black_flux(state: State, end: int) -> float:
    """What a black body at a Fresnel face's temperature would send into the surroundings."""
    return state.setting.faces[end].outside_index ** 2 * SIGMA * max(state.boundary_temperature[end], 0) ** 4


def hemispherical_emissivities(state: State) -> dict[str, Array]:
    return {
        f"{face.key}_hemispherical_emissivity": np.vdot(
            state.setting.enclosure.absorbed[:, end], own_emission(state)
        )
        / black_flux(state, end)
        for end, face in zip((0, -1), state.setting.faces, strict=True)
        if not face.is_wall and state.boundary_temperature[end] > _TOO_COLD * state.reached[1] > 0
    }
