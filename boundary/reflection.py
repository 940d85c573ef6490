"""The law of diffuse reflection (eqs. 15 to 18 of the note), solved for the weights S_k and U_k of eq. 22.

Write J = πI/n² for an intensity, and E = σT⁴. A diffuse wall of emissivity ε sends out

    J = ε E_wall + (1 − ε) H / n²,

where H is the flux that falls on it. H is linear in the E of the medium and in the J of the other wall. So
each J is a weighted sum of all the E: Σ S_k E_k at the lower wall, and Σ U_k E_k at the upper.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]


def wall_weights(from_medium: Array, between_walls: float, index: Array, emissivity: Array) -> Array:
    """The note's two walls. The rows are S and U, over the lower wall, each cell and the upper wall.

    `from_medium` (2, cells) is the H at each wall per unit E of a cell, and `between_walls` the H at
    one wall per unit J of the other.
    """
    falling = np.column_stack([[0, between_walls], from_medium, [between_walls, 0]])
    walls = np.array([0, falling.shape[1] - 1])
    return surface_weights(falling, walls, emissivity, np.diag((1 - emissivity) / index**2))


def surface_weights(
    falling: Array, surfaces: NDArray[np.intp], emissivity: Array, reflection: Array, beams: int = 0
) -> Array:
    """The same for any number of diffuse surfaces: J_s = ε_s E_s + Σ_r reflection_sr H_r.

    `falling` (..., surfaces, emitters) is the H at each surface per unit of each emitter, were all the
    surfaces black. `surfaces` are their own columns in it. `reflection` is diagonal, with (1 − ε) / n²,
    unless a surface passes light diffusely from one of its sides to the other. The last `beams` columns are
    per unit power of a beam. The weights have the shape of `falling`.
    """
    count = len(surfaces)
    sent = reflection @ falling
    between = sent[..., surfaces]
    sent[..., surfaces] = emissivity[..., None] * np.eye(count)
    from_sources = sent[..., : sent.shape[-1] - beams].sum(axis=-1)
    return _inverse(between, from_sources) @ sent


def _inverse(between: Array, from_sources: Array) -> Array:
    """(1 − between)⁻¹, by the elimination of Grassmann, Taksar and Heyman (1985).

    In an enclosure at one temperature every J is E (the note's closure relations). So 1 − between_ss is
    `from_sources` plus the rest of its row. Taking it so avoids every subtraction, and keeps the digits
    between near-perfect mirrors.
    """
    count = between.shape[-1]
    table = np.zeros((*between.shape[:-1], 2 * count + 1))
    table[..., :count], table[..., count], table[..., count + 1 :] = between, from_sources, np.eye(count)
    for surface in range(count):
        row = table[..., surface, :]
        row[..., surface] = 0
        row /= row[..., : count + 1].sum(axis=-1, keepdims=True)
        table += table[..., surface, None] * row[..., None, :]
        table[..., surface] = 0
    return table[..., count + 1 :]
