"""The standard deviation of each measured value: as it is stated, or else as the residuals show it."""

from collections.abc import Sequence

import numpy as np

from ..case.measured import Measured, unit_of
from ..polynomials import Array

_FIRST_GUESS = 1e-3  # of the values' size, or of a signal's range
_SPARE_POINTS = 3  # beyond the unknowns; fewer could all be met exactly, and would then outweigh the rest
_LEAST = 1e-9  # of that size


class Noise:
    """Measurements with none stated share one if they have the same unit. Each signal has its own."""

    def __init__(self, measured: Sequence[Measured]) -> None:
        kinds = [
            "" if each.noise is not None else f"signal {at}" if "gain" in each.unknown else unit_of(each)
            for at, each in enumerate(measured)
        ]
        of_point = np.repeat(kinds, [len(each.values) for each in measured])
        self._groups = [of_point == kind for kind in dict.fromkeys(kinds) if kind]
        self.is_stated = of_point == ""
        sizes = np.concatenate([np.full(len(each.values), _size(each)) for each in measured])
        self.first = np.concatenate(
            [np.broadcast_to(each.noise or 1.0, len(each.values)) for each in measured]
        )
        for group in self._groups:
            self.first[group] = _FIRST_GUESS * sizes[group].max()

    @property
    def is_one_kind(self) -> bool:
        """Whether the best values do not depend on what the residuals show."""
        return len(self._groups) + self.is_stated.any() == 1

    def shown_by(self, residual: Array, unknowns: int) -> Array:
        """A kind that has too few points keeps its guessed ratio to the others."""
        noise, share = self.first.copy(), max(1 - unknowns / len(residual), 1 / len(residual))
        for group in self._groups:
            among = group if group.sum() >= unknowns + _SPARE_POINTS else np.ones(len(residual), bool)
            spread = np.sqrt(np.mean(np.square(residual / self.first)[among]) / share)
            noise[group] *= max(spread, _LEAST / _FIRST_GUESS)
        return noise


def _size(measured: Measured) -> float:
    return (
        float(np.ptp(measured.values) if "offset" in measured.unknown else np.abs(measured.values).max())
        or 1.0
    )
