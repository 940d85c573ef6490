"""How many Legendre terms of the phase function each cell keeps, and what stands for the rest.

A term acts on the same moment of the intensity, and the high moments come from jumps in direction:
at grazing on a wall, at a critical angle, and along the last ray that reaches a wall. They fade with
optical distance from the faces. The constants were measured on Henyey–Greenstein slabs, and only
choose the lengths: the error estimate compares two sets of lengths.
"""

import numpy as np

from ..polynomials import Array, Indices
from .medium import Medium

_ALWAYS_KEPT = 4  # terms


def choose_terms(medium: Medium, edges: Array, target: float) -> tuple[Indices, float]:
    """The terms of each cell, and the estimated relative error of leaving out the rest."""
    count = 1 if medium.scattering.is_zero else len(medium.moments)
    if count <= _ALWAYS_KEPT:
        return np.full(len(edges) - 1, count), 0.0
    terms = np.arange(_ALWAYS_KEPT, count + 1)
    dropped = np.append(np.maximum.accumulate(np.abs(medium.moments[::-1]))[::-1], 0)[terms]
    depth = medium.absorption.integral(edges) + medium.scattering.integral(edges)
    from_face = np.maximum(np.minimum(depth[:-1], depth[-1] - depth[1:]), 0)[:, None]
    thickness = max(depth[-1], 1)

    grazing = (0.02 if medium.moments.min() >= 0 else 0.1) / terms**2 / (1 + (terms * from_face / 8) ** 2)
    critical = 0.1 / terms**2 * (medium.outside != (None, None))
    lowest, highest = medium.index.range
    bend = np.sqrt(2 * (highest / lowest - 1) / thickness)  # of a grazing ray in a mean free path
    curved = 0.017 / terms * np.minimum(terms * bend / 4, 1) ** 2
    near_faces = (grazing + critical + curved) * np.exp(-from_face * (1 - dropped) / 1.5)
    effect = dropped * (near_faces + 0.1 / terms**2 * (thickness > 3) / thickness**1.5)
    chosen = np.argmax(effect <= target, axis=1)
    return terms[chosen], float(effect[np.arange(len(chosen)), chosen].max())
