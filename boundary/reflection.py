"""The law of diffuse reflection at two facing walls (eqs. 15 to 18 of the note).

With J = πI/n² leaving a wall, J = ε E_wall + (1 − ε) × (what reaches the wall) / n².
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]


def wall_weights(
    from_medium: Array, between_walls: Array, index: Array, emissivity: Array, beams: int = 0
) -> Array:
    """S and U, shaped (..., 2, emitters + 2): lower wall, each emitter, upper wall.

    `from_medium` (..., 2, emitters) is the flux reaching each black wall per unit emissive power,
    and `between_walls` (...) the same from one wall to the other. `index` and `emissivity` are
    (..., 2). What a wall sees of itself follows from the closure relations, which leaves a
    determinant of positive terms: it holds its digits between near-perfect mirrors.

    The last `beams` columns of `from_medium` are per unit power of a beam, and no part of the closure.
    """
    reflected = (1 - emissivity) / index**2
    sources = np.zeros((*from_medium.shape[:-1], from_medium.shape[-1] + 2))
    sources[..., 1:-1] = reflected[..., None] * from_medium
    sources[..., 0, 0] = emissivity[..., 0]
    sources[..., 1, -1] = emissivity[..., 1]
    own = sources[..., : sources.shape[-1] - 1 - beams].sum(axis=-1, keepdims=True) + sources[..., -1:]
    across = (reflected * between_walls[..., None])[..., None]
    other = (own + across)[..., ::-1, :]
    determinant = own * other + across * own[..., ::-1, :]
    return (other * sources + across * sources[..., ::-1, :]) / determinant
