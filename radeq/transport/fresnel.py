"""What a ray does at a face or an interface: unpolarised Fresnel transmission, in w = n cos θ."""

from dataclasses import dataclass

import numpy as np

from ..polynomials import Array
from .rays import Rays


@dataclass(frozen=True)
class Boundary:
    """A wall takes the index of the layer that it touches, and reflects only its mirror-like share."""

    below: float  # the index on each side
    above: float
    unmirrored: float = 1.0

    @property
    def reach(self) -> float:
        """The greatest p that crosses."""
        return min(self.below, self.above)

    def transmissivity(self, rays: Rays) -> Array:
        """1 − R of each ray, the same from either side."""
        if self.below == self.above:
            return (rays.w_squared(self.below) > 0) * self.unmirrored
        w_below, w_above = (np.sqrt(np.maximum(rays.w_squared(n), 0)) for n in (self.below, self.above))
        product, ratio = w_below * w_above, self.above / self.below
        w_below = np.where(product > 0, w_below, 1)
        perpendicular = 4 * product / (w_below + w_above) ** 2
        parallel = 4 * product / (w_below * ratio + w_above / ratio) ** 2
        return (perpendicular + parallel) * (self.unmirrored / 2)
