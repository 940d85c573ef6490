"""Against PythonicDISORT, for a cold scattering slab that a hot wall shines on."""

import numpy as np
import pytest
from PythonicDISORT import pydisort
from support import SIGMA, relative, solve, wall


def disort_flux(thickness, albedo, g, streams):
    moments = g ** np.arange(streams + 1)
    _, up, down, *_ = pydisort(
        thickness, albedo, streams, moments, 0, 0, 0, b_neg=1, only_flux=True, f_arr=moments[-1]
    )
    depths = np.linspace(0, thickness, 11)
    return (down(depths)[0] - up(depths)) / np.pi


@pytest.mark.filterwarnings("ignore::UserWarning:PythonicDISORT")
@pytest.mark.parametrize(
    ("thickness", "albedo", "g"), [(1, 0.9, 0.75), (8, 0.99, 0.75), (1, 0.9, 0.9), (8, 0.5, 0.9)]
)
def test_henyey_greenstein_fluxes(thickness, albedo, g):
    result = solve(
        wall(1000),
        wall(0),
        absorption=thickness * (1 - albedo),
        scattering=thickness * albedo,
        phase_function={"henyey_greenstein": g},
        temperature=0,
        output={"points": 11},
    )
    theirs = disort_flux(thickness, albedo, g, 128)
    their_error = relative(disort_flux(thickness, albedo, g, 96), theirs)
    assert their_error < 1e-7
    assert (
        relative(result["radiative_flux"] / (SIGMA * 1000**4), theirs)
        < result["estimated_error"] + their_error
    )
