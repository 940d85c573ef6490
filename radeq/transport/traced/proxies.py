"""A few rays that stand for the many that cross a cell.

Let w² = n² − p² at the cell's low-index end. What the cell does to a ray is singular only at negative w²,
where the ray would turn back, and stays bounded as the ray grazes. So it is analytic in y = log w² for
|Im y| < π, whatever the profile. On each panel of y that holds many rays, Chebyshev points are traced, and
the rays are interpolated from them.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...polynomials import Array, Indices, chebyshev_rows, chebyshev_transform
from ..cells import IndexCells

SMOOTH_ORDER = 3  # the highest Legendre term that is as smooth in y as the rest, and along a ray
_PANEL, _PANELS = 5.0, 6  # in y, from the normal ray down; nearer to grazing, every ray is traced
_GAIN_PER_POINT = math.asinh(2 * math.pi / _PANEL)  # in the log of the error, by Bernstein's ellipse
_RAYS_PER_POINT = 1.5  # at least, in a panel that is interpolated


@dataclass(frozen=True)
class Segments:
    """Of rays across whole cells, sorted by cell. `w2_low` is negative where a ray turns."""

    cell: Indices
    w2_low: Array
    w2_high: Array

    def __getitem__(self, part: slice | Indices) -> "Segments":
        return Segments(self.cell[part], self.w2_low[part], self.w2_high[part])


class Proxies:
    """The segments that are `traced` give all the others, to the relative `accuracy`.

    `order` is that of the highest Legendre term of the source.
    """

    def __init__(self, cells: IndexCells, segments: Segments, order: int, accuracy: float) -> None:
        self.traced, self._panels = segments, list[tuple[slice, Array]]()
        count = math.ceil(-math.log(accuracy) / _GAIN_PER_POINT)
        y = np.log(np.maximum(segments.w2_low, 1e-300) / cells.low[segments.cell] ** 2)
        steps = np.minimum(y / -_PANEL, _PANELS)
        panel = steps.astype(np.intp) + (_PANELS + 1) * segments.cell
        rays = np.bincount(panel, steps < _PANELS)
        is_full = rays > _RAYS_PER_POINT * count
        if order > SMOOTH_ORDER or not is_full.any():
            return
        full, is_read = is_full.nonzero()[0], is_full[panel]
        kept, read = (~is_read).nonzero()[0], is_read.nonzero()[0]
        read = read[panel[read].argsort(kind="stable")]
        points, to_series = chebyshev_transform(count)
        cell, number = np.divmod(full, _PANELS + 1)
        low, high = cells.low[cell, None], cells.high[cell, None]
        w2_low = low**2 * np.exp(-_PANEL * (number[:, None] + (points + 1) / 2))
        both = Segments(
            np.concatenate([segments.cell[kept], cell.repeat(count)]),
            np.concatenate([segments.w2_low[kept], w2_low.ravel()]),
            np.concatenate([segments.w2_high[kept], (w2_low + (high - low) * (high + low)).ravel()]),
        )
        by_cell = both.cell.argsort(kind="stable")
        self.traced, place = both[by_cell], by_cell.argsort()
        weights = to_series @ chebyshev_rows(2 * (steps[read] - np.trunc(steps[read])) - 1, count)
        bounds = pairwise([0, *rays[full].cumsum().astype(np.intp).tolist()])
        for first, (start, end) in zip(place[len(kept) :: count].tolist(), bounds, strict=True):
            self._panels.append((slice(first, first + count), weights[:, start:end]))
        # Where each segment stands among those that are traced, and then those that are read.
        self._position = np.empty(len(panel), np.intp)
        self._position[kept], self._position[read] = place[: len(kept)], len(place) + np.arange(len(read))

    def spread(self, values: Array) -> Array:
        """From (..., traced) to (..., segments)."""
        if not self._panels:
            return values
        read = (values[..., points] @ weights for points, weights in self._panels)
        return np.concatenate([values, *read], axis=-1).take(self._position, axis=-1)

    def gathered(self, weight: Array) -> Array:
        """The weights of the traced segments in a sum over all: the transpose of `spread`."""
        if not self._panels:
            return weight
        start = len(self.traced.cell)
        placed = np.bincount(self._position, weight)
        for points, weights in self._panels:
            placed[points] = weights @ placed[start : (start := start + weights.shape[1])]
        return placed[: len(self.traced.cell)]
