"""What a ray does at a face or an interface: unpolarised Fresnel transmission, in w = n cos θ."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..polynomials import Array
from .rays import Rays


@dataclass(frozen=True)
class Boundary:
    """A wall takes the index of the layer that it touches, and reflects only its mirror-like share."""

    below: float  # the index on each side
    above: float
    unmirrored: float = 1.0
    k_below: float = 0.0
    k_above: float = 0.0

    @property
    def reflects(self) -> bool:
        return self.below != self.above or self.k_below != self.k_above

    @property
    def reach(self) -> float:
        """The greatest p that crosses. A side with a k also takes in rays that cannot run in it."""
        (low, low_k), (high, _) = sorted([(self.below, self.k_below), (self.above, self.k_above)])
        return high if low_k else low

    def transmissivity(self, rays: Rays) -> Array:
        """1 − R of each ray, the same from either side."""
        crosses = (rays.w_squared(self.reach) > 0) * self.unmirrored
        if not self.reflects:
            return crosses
        sides = (self.below, self.k_below), (self.above, self.k_above)
        return crosses * transmitted(*(normal_part(rays.w_squared(n), n, k) for n, k in sides))


def normal_part(w_squared: Array, n: Any, k: Any) -> tuple[np.ndarray, Any]:
    """w on one side, from the real n² − p², and the square of that side's index."""
    if not np.any(k):
        return np.sqrt(np.maximum(w_squared, 0)), n * n
    return np.sqrt(w_squared + k * (2j * n - k)), (n + 1j * k) ** 2


def transmitted(first: tuple[np.ndarray, Any], second: tuple[np.ndarray, Any]) -> Array:
    """1 − |r|², in a form that does not cancel, averaged over the two polarisations."""
    (w1, square1), (w2, square2) = first, second
    pairs = (w1, w2), (w1 / square1, w2 / square2)
    shares = [(a * b.conj()).real / (np.abs(a + b) ** 2 + 1e-300) for a, b in pairs]
    return np.maximum(2 * (shares[0] + shares[1]), 0)
