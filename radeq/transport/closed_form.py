"""Isothermal cells in a linear index between walls, from the closed forms of the note."""

import numpy as np

from boundary.transmission import exchange_matrix

from ..polynomials import Array, gauss
from ..stack.medium import VANISHING, Medium


def linear_exchange(medium: Medium, edges: Array) -> tuple[Array, Array]:
    """The exchange matrix, and the mean intensity at the two faces, per emissive power of each element."""
    lower, upper = medium.index(np.array([0.0, 1.0]))
    thickness = medium.absorption.range[1] + VANISHING
    if lower <= upper:
        return lower**2 * exchange_matrix(upper / lower, thickness, edges), _faces(
            upper / lower, thickness, edges
        )
    mirrored = 1 - edges[::-1]
    matrix = upper**2 * exchange_matrix(lower / upper, thickness, mirrored)
    return matrix[::-1, ::-1], _faces(lower / upper, thickness, mirrored)[::-1, ::-1]


def _faces(ratio: float, thickness: float, edges: Array) -> Array:
    """½ ∫ J dμ at each wall (eqs. 12 to 14), which has no closed form: Gauss points on graded panels."""
    nodes, weights = gauss(10)
    ends = np.append(0, 4.0 ** np.arange(-14, 1))[:, None]
    u = (ends[:-1] + np.diff(ends, axis=0) * (nodes + 1) / 2).ravel()
    du = (np.diff(ends, axis=0) * weights / 2).ravel()
    x = edges[:, None]
    index = 1 + (ratio - 1) * x
    gap = (ratio - 1) * x * (index + 1)  # n² − 1

    # Rays that meet both walls, with w = u at the lower one.
    w = np.sqrt(gap + u**2)
    from_lower = np.exp(-thickness * x * (index + 1) / (w + u)) @ du
    from_upper = np.exp(-thickness * (1 - x) * (ratio + index) / (w[-1] + w)) @ (du * u / (ratio * w[-1]))
    returned = 0.0
    if ratio > 1:
        # Rays that pass each edge with w = v, turn below it, and come back to the upper wall.
        v, dv = np.sqrt(gap) * u, np.sqrt(gap) * du
        w_wall = np.sqrt(gap[-1] - gap + v**2)
        rate, measure = thickness / (ratio - 1), dv * v / (ratio * w_wall)
        turned = (np.exp(-rate * (w_wall + v)) * measure).sum(axis=1)
        from_upper += (np.exp(-rate * (w_wall - v)) * measure).sum(axis=1) - turned
        returned = turned[-1]
    lower_row = np.concatenate([[1], -np.diff(from_lower), from_lower[-1:]])
    upper_row = np.concatenate([from_upper[:1], np.diff(from_upper), [1 + returned]])
    return np.array([lower_row, upper_row]) / 2
