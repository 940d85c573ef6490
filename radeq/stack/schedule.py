"""A number that varies in time."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from ..polynomials import Array
from ..profiles.curve import Curve
from ..profiles.fitting import SLIVER

_SAME_TIME = 2  # slivers
_MARKED = 1e-3  # of its range


@dataclass(frozen=True, eq=False)
class Schedule:
    """Polynomials on pieces of time, from 0 to the end of the run. It may jump between them."""

    curve: Curve  # whose edges are in seconds
    first: float  # before any jump at t = 0

    @staticmethod
    def of_rows(table: Curve, end: float) -> "Schedule":
        """From a table's pieces, of no length where it jumps. It keeps its end values beyond them."""
        starts, ends = table.ends()
        series = np.pad(table.coefficients, ((1, 1), (0, int(table.coefficients.shape[1] == 1))))
        series[[0, -1], 0] = starts[0], ends[-1]
        outside = 2 * max(end, *np.abs(table.edges[[0, -1]]))
        edges = np.hstack([-outside, table.edges, outside])
        whole = Curve(np.unique(edges), series[np.diff(edges) > 0])
        before = np.append(whole.edges[whole.edges < 0][-1], 0.0)
        within = np.hstack([0, whole.edges[(whole.edges > 0) & (whole.edges < end)], end])
        return Schedule(Curve(within, whole.on_cells(within)), float(whole.on_cells(before).sum()))

    @staticmethod
    def of_fit(curve: Curve, times: Sequence[float]) -> "Schedule":
        """From a fitted function, whose jumps are slivers of about the width of rounding.

        Each becomes a true jump, exactly at an output time if it is that close, as it would be in a table.
        """
        sliver = SLIVER * curve.edges[-1]
        edges, outputs = curve.edges.copy(), np.sort(times)
        following = outputs[np.minimum(outputs.searchsorted(edges - _SAME_TIME * sliver), len(outputs) - 1)]
        is_at_output = np.abs(following - edges) <= _SAME_TIME * sliver
        edges[is_at_output] = following[is_at_output]
        is_kept = np.diff(edges) > sliver
        edges = np.hstack([0, edges[:-1][is_kept][1:], edges[-1]])
        return Schedule(Curve(edges, curve.coefficients[is_kept]), float(curve.ends()[0][0]))

    @cached_property
    def range(self) -> tuple[float, float]:
        values = [self.first, *self.curve.range, *np.ravel(self.curve.ends()).tolist()]
        return min(values), max(values)

    @cached_property
    def sharp_breaks(self) -> Array:
        """The times at which it jumps, or bends markedly."""
        (starts, ends), widths = self.curve.ends(), np.diff(self.curve.edges)
        first_slopes, last_slopes = self.curve.slope.ends()
        bend = np.abs(first_slopes[1:] - last_slopes[:-1])
        change = np.abs(starts[1:] - ends[:-1]) + bend * np.minimum(widths[1:], widths[:-1])
        return self.curve.edges[1:-1][change > _MARKED * np.ptp(self.range)]

    def between(self, start: float, end: float) -> "Stretch":
        """For times that lie in one piece."""
        edges = self.curve.edges.tolist()
        piece = min(bisect.bisect(edges, (start + end) / 2), len(edges) - 1) - 1
        half = (edges[piece + 1] - edges[piece]) / 2
        series = np.trim_zeros(self.curve.coefficients[piece], "b").tolist() or [0.0]
        return Stretch(series, (start - edges[piece]) / half - 1, half)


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
        xi = self.origin + elapsed / self.half
        return float(chebyshev.chebval(xi, chebyshev.chebder(self.series))) / self.half
