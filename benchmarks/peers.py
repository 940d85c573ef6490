"""The public solvers, on a uniform slab of albedo 1: the same problem as gray equilibrium.

Each returns the net flux at 101 depths for a unit diffuse flux on one face.
"""

import warnings

import nanodisort
import numpy as np
from PythonicDISORT import pydisort

DEPTHS = np.linspace(0, 1, 101)
# PythonicDISORT refuses albedo 1. Closer to it than this, rounding outweighs the lost absorption.
_NEARLY_ONE = 1 - 1e-7


def pythonic_disort(optical_thickness: float, streams: int = 48) -> np.ndarray:
    moments = np.eye(1, streams + 1)[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of any albedo near 1, and of many streams
        _, up, down, *_ = pydisort(
            optical_thickness, _NEARLY_ONE, streams, moments, 0, 0, 0, b_neg=1, only_flux=True
        )
    depths = DEPTHS * optical_thickness
    return (down(depths)[0] - up(depths)) / np.pi


def nano_disort(optical_thickness: float, streams: int = 48) -> np.ndarray:
    state = nanodisort.DisortState()
    state.nstr = state.nmom = streams
    state.nlyr, state.ntau, state.numu, state.nphi = 1, len(DEPTHS), 0, 0
    state.usrtau = state.lamber = state.onlyfl = state.quiet = True
    state.usrang = state.planck = False
    state.allocate()
    state.dtauc, state.ssalb = np.array([optical_thickness]), np.ones(1)
    state.pmom = np.eye(streams + 1, 1)
    state.utau = DEPTHS * optical_thickness
    state.fisot, state.fbeam, state.albedo, state.umu0 = 1.0, 0.0, 0.0, 1.0
    state.solve()
    return (state.rfldn - state.flup) / np.pi
