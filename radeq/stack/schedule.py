"""A number that varies in time."""

import bisect
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from ..polynomials import Array
from ..profiles.curve import Curve

_MARKED = 1e-3  # of its range


@dataclass(frozen=True, eq=False)
class Schedule:
    """Polynomials on pieces of time, from 0 to the end of the run. It may jump between them."""

    curve: Curve  # whose edges are in seconds
    first: float  # before any jump at t = 0

    @cached_property
    def range(self) -> tuple[float, float]:
        values = [self.first, *self.curve.range, *np.ravel(self.curve.ends()).tolist()]
        return min(values), max(values)

    @cached_property
    def sharp_breaks(self) -> Array:
        """The times at which it jumps, or bends markedly."""
        (starts, ends), widths = self.curve.ends(), np.diff(self.curve.edges)
        bend = np.abs(
            np.subtract(
                *(
                    each[part]
                    for each, part in zip(self.curve.slope.ends(), (slice(1, None), slice(-1)), strict=True)
                )
            )
        )
        change = np.abs(starts[1:] - ends[:-1]) + bend * np.minimum(widths[1:], widths[:-1])
        return self.curve.edges[1:-1][change > _MARKED * np.ptp(self.range)]

    def between(self, start: float, end: float) -> "Stretch":
        """For times that lie in one piece."""
        edges = self.curve.edges.tolist()
        piece = min(bisect.bisect(edges, (start + end) / 2), len(edges) - 1) - 1
        half = (edges[piece + 1] - edges[piece]) / 2
        return Stretch(
            np.trim_zeros(self.curve.coefficients[piece], "b").tolist() or [0.0],
            (start - edges[piece]) / half - 1,
            half,
        )


@dataclass(frozen=True)
class Stretch:
    """One piece, against the time since its own start, which keeps the digits of a late short pulse."""

    series: list[float]
    origin: float  # that start, where the piece runs from −1 to 1
    half: float  # of the piece's length

    def __call__(self, elapsed: float) -> float:
        """Clenshaw's recurrence on floats, since numpy takes ten times as long for one value."""
        twice, following, later = 2 * (self.origin + elapsed / self.half), 0.0, 0.0
        for coefficient in self.series[:0:-1]:
            following, later = coefficient + twice * following - later, following
        return self.series[0] + twice / 2 * following - later

    def slope(self, elapsed: float) -> float:
        return (
            float(chebyshev.chebval(self.origin + elapsed / self.half, chebyshev.chebder(self.series)))
            / self.half
        )
