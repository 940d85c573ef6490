"""A set of rays, each known by its invariant p = n sin θ."""

from dataclasses import dataclass

import numpy as np

from ..polynomials import Array


@dataclass(frozen=True)
class Rays:
    """Each ray has p² = level² − offset, so that n² − p² keeps its digits near a turning point."""

    level: Array
    offset: Array
    weight: Array

    def __len__(self) -> int:
        return len(self.level)

    def __getitem__(self, part: slice) -> "Rays":
        return Rays(self.level[part], self.offset[part], self.weight[part])

    def __add__(self, other: "Rays") -> "Rays":
        return Rays(
            np.append(self.level, other.level),
            np.append(self.offset, other.offset),
            np.append(self.weight, other.weight),
        )

    def w_squared(self, index: Array | float) -> Array:
        """n² − p², negative where a ray cannot go."""
        return (index - self.level) * (index + self.level) + self.offset
