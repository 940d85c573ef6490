"""Unpolarised Fresnel transmission, written in w = n cos θ on each side of a face."""

import numpy as np

from ..polynomials import Array
from .rays import Rays


def transmissivity(rays: Rays, inside: float, outside: float | None) -> Array:
    """1 − R for each ray. A wall (`outside` is None) counts as black: its reflection is diffuse."""
    w_inside = np.sqrt(np.maximum(rays.w_squared(inside), 0))
    if outside is None:
        return (w_inside > 0).astype(float)
    w_outside = np.sqrt(np.maximum(rays.w_squared(outside), 0))
    product = w_inside * w_outside
    w_inside = np.where(product > 0, w_inside, 1)
    perpendicular = 4 * product / (w_inside + w_outside) ** 2
    parallel = 4 * product / (w_inside * outside / inside + w_outside * inside / outside) ** 2
    return (perpendicular + parallel) / 2
