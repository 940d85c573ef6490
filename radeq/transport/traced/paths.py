"""Where a ray runs inside a cell: its length is dℓ = n dx / w, with w = √(n² − p²).

That is singular at a turning point, where w = 0. So a segment is given a parameter s that is close to linear
in w, in which dℓ/ds is smooth. Nodes are always ordered upwards.
"""

from dataclasses import dataclass

import numpy as np

from ...polynomials import Array, Indices, lobatto
from ..cells import IndexCells

_LEAST_SLOPE = 1e-14


@dataclass(frozen=True)
class Paths:
    """One row for each segment, one column for each Lobatto node of −1 ≤ s ≤ 1."""

    cell: Indices
    xi: Array  # position in the cell, from −1 to 1
    length: Array  # dℓ/ds, in slab thicknesses
    cosine: Array

    def __getitem__(self, part: slice) -> "Paths":
        return Paths(self.cell[part], self.xi[part], self.length[part], self.cosine[part])


def trace(
    cells: IndexCells, cell: Indices, low: Array, high: Array, w2_low: Array, w2_high: Array, nodes: int
) -> Paths:
    """Segments from η = `low` to `high` in `cell`, given n² − p² at both ends.

    Where `w2_low` is negative the ray turns, and its segment starts at the turning point.
    """
    shape, rise, n_low = cells.shape[:, cell], cells.rise[cell], cells.low[cell]
    span = high - low
    turns = np.flatnonzero(w2_low <= 0)
    if len(turns):
        n_high = n_low[turns] + rise[turns] * _horner(shape[:, turns], high[turns])
        drop = w2_high[turns] / (n_high + np.sqrt(np.maximum(n_high**2 - w2_high[turns], 0)))
        span[turns] = _distance_to_drop(shape[:, turns], high[turns], span[turns], drop / rise[turns])
    start = high - span
    w2_start = np.maximum(w2_low, 0)
    secant = _divided(shape, start)
    n_start = n_low + rise * _horner(shape, start)

    # w² ≈ w2_start + growth × (η − start). Near a minimum of n the curvature sets the scale instead.
    growth = np.maximum(_horner(secant, start), _LEAST_SLOPE) * (2 * n_start * rise * span)
    if len(shape) > 2:
        growth = np.maximum(growth, np.sqrt(w2_start * np.maximum(w2_high - w2_start - growth, 0)))
    ratio = np.sqrt(w2_start / (w2_start + growth + 1e-300))

    # The first node is not quite 0, which takes the limit of dℓ/ds at a turning point.
    forward = np.maximum((lobatto(nodes)[0][:, None] + 1) / 2, 1e-60)
    rising = cells.rising[cell]
    s = forward if rising.all() else np.where(rising, forward, forward[::-1])
    first_pace = ratio * span / (1 + ratio)
    pace = first_pace + s * (span - 2 * first_pace)
    advance = s * (pace + first_pace)
    eta = start + advance
    gain = advance * (np.maximum(_horner(secant, eta), _LEAST_SLOPE) * rise)
    index = gain + n_start
    cosine = np.sqrt((w2_start + 1e-300) + gain * (index + n_start)) / index
    length = pace * (cells.widths[cell] / 2) / cosine
    # numpy's loops were quick with the segments last. The sums over nodes want the nodes last.
    return Paths(cell, (eta * np.where(rising, 1.0, -1.0)).T.copy(), length.T.copy(), cosine.T)


def _horner(coefficients: Array, eta: Array) -> Array:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * eta
        value += coefficient
    return value


def _divided(coefficients: Array, at: Array) -> Array:
    """Coefficients of (f(η) − f(at)) / (η − at), which does not cancel near `at`."""
    quotient = coefficients[1:].copy()
    for power in range(len(quotient) - 2, -1, -1):
        quotient[power] += quotient[power + 1] * at
    return quotient


def _distance_to_drop(shape: Array, high: Array, span: Array, drop: Array) -> Array:
    """How far below `high` the shape has fallen by `drop`: Newton's method inside a bracket."""
    secant = _divided(shape, high)
    if len(secant) == 1:
        return np.minimum(drop / secant[0], span)
    slope = shape[1:] * np.arange(1, len(shape))[:, None]
    # Start from the parabola with the right slope at the top and the right value at the bottom.
    tangent = np.maximum(_horner(secant, high), 0)
    bend = (_horner(secant, high - span) - tangent) / (span + 1e-300)
    distance = np.minimum(2 * drop / (tangent + np.sqrt(np.abs(tangent**2 + 4 * bend * drop)) + 1e-150), span)
    near, far = np.zeros_like(span), span
    both = np.stack([secant, slope], axis=1)
    for _ in range(60):
        mean_slope, local_slope = _horner(both, high - distance)
        excess = distance * mean_slope - drop
        settled = np.abs(excess) <= 1e-13 * drop + 1e-15 * distance
        if settled.all():
            break
        near, far = np.where(excess < 0, distance, near), np.where(excess < 0, far, distance)
        newton = distance - excess / np.maximum(local_slope, _LEAST_SLOPE)
        step = np.where((near < newton) & (newton < far), newton, (near + far) / 2)
        distance = np.where(settled, distance, step)
    return distance
