"""The depths at which an index profile makes the radiation field singular.

A family of rays begins at a face, a minimum or a kink of n, and again wherever n next falls back to
that value. On a side where n rises steeply from there, a fraction √Δn of the rays belongs to the new
family, and the field goes like the square root of the distance. Other singularities are milder.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq

from ..polynomials import Array
from ..profiles.curve import SAME, Curve
from .medium import NEARLY_CLEAR

ROOT, MILD, FAINT = 2, 1, 0
_APART = 1e-11


class Singularity(NamedTuple):
    x: float
    below: int  # strength on each side
    above: int


def singularities(index: Curve, outside: tuple[float | None, float | None]) -> list[Singularity]:
    x, n = index.landmarks
    if index.is_linear and outside == (None, None):  # the common case needs no search
        lower, upper = n.tolist()
        rises, falls = upper > lower * (1 + SAME), lower > upper * (1 + SAME)
        return [
            Singularity(0.0, MILD, ROOT if rises else MILD),
            Singularity(1.0, ROOT if falls else MILD, MILD),
        ]
    distinct = np.append(np.diff(x) > _APART, True)
    x, n = x[distinct], n[distinct]
    x[0] = 0.0
    change = np.diff(n)
    trend = [0, *(np.sign(change) * (np.abs(change) > SAME * n[1:])).astype(int).tolist(), 0]
    before, after = index.slope(np.clip(np.add.outer([-_APART, _APART], x), 0, 1)).tolist()
    steepest = float(np.abs(change / np.diff(x)).max())

    # The relative change of slope at which a kink gets graded cells. In a long table few do.
    sharp = 0.1 if len(x) < 16 else 0.7

    found = []
    for mark, depth in enumerate(x.tolist()):
        at_face = mark in (0, len(x) - 1)
        kink = abs(after[mark] - before[mark])
        # For the side below and the side above: whether n rises away from here, and how fast.
        rises = (trend[mark] < 0, trend[mark + 1] > 0)
        pace = (-before[mark], after[mark])
        is_foot = any(rises) and trend[mark] != trend[mark + 1]
        stalls = any(rises) and max(pace) < 1e-6 * steepest
        is_sharp = kink > sharp * max(abs(before[mark]), abs(after[mark]), steepest / 30) > 0
        if at_face or is_foot or stalls or is_sharp:
            steep = [is_foot and rises[side] and pace[side] > 1e-3 * steepest for side in (0, 1)]
            found.append(Singularity(depth, *(ROOT if side else MILD for side in steep)))
        elif kink > 1e-7 * steepest > 0:
            found.append(Singularity(depth, FAINT, FAINT))
        else:
            continue
        for step in (-1, 1):
            if rises[step > 0] and (back := _falls_to(index, x, n, n[mark], mark + step, step)) is not None:
                found.append(_end_of_family(back, step, ROOT if is_foot else MILD if is_sharp else FAINT))
    for start, step, critical in ((0, 1, outside[0]), (len(x) - 1, -1, outside[1])):
        if critical is None or critical >= n[start]:
            continue
        if (back := _falls_to(index, x, n, critical, start + step, step)) is not None:
            found.append(_end_of_family(back, step, ROOT))
    return found


def kinks(curve: Curve) -> list[Singularity]:
    """Where another profile bends or jumps. A thick medium has a boundary layer at each."""
    if len(curve.edges) == 2:
        return []
    x = curve.edges[1:-1]
    sides = np.clip(np.add.outer([-_APART, _APART], x), 0, 1)
    (before, after), slopes = curve(sides), curve.slope(sides)
    change = (np.abs(after - before) + np.abs(slopes[1] - slopes[0])) / (np.abs(curve.range).max() + 1e-300)
    sharp = (
        change > 0.1 if np.count_nonzero(np.diff(x[change > 0.1]) > _APART) < 6 else np.zeros(len(x), bool)
    )
    found = zip(x[change > 1e-7].tolist(), np.where(sharp, MILD, FAINT)[change > 1e-7].tolist(), strict=True)
    return [Singularity(depth, strength, strength) for depth, strength in found]


def windows(coefficient: Curve) -> list[Singularity]:
    """Where absorption or scattering all but vanishes at a smooth minimum: a gap, if the medium is thick."""
    if coefficient.coefficients.shape[1] <= 2:
        return []
    x, values = coefficient.landmarks
    is_window = (values[1:-1] < np.minimum(values[:-2], values[2:])) & (
        values[1:-1] < NEARLY_CLEAR * values.max()
    )
    return [Singularity(depth, FAINT, FAINT) for depth in x[1:-1][is_window].tolist()]


def _end_of_family(x: float, step: int, strength: int) -> Singularity:
    beyond = min(strength, MILD)
    return Singularity(x, strength, beyond) if step > 0 else Singularity(x, beyond, strength)


def _falls_to(index: Curve, x: Array, n: Array, level: float, mark: int, step: int) -> float | None:
    """Where the index first falls through `level`, going from a landmark in direction `step`."""
    while 0 <= mark < len(x) and n[mark] > level * (1 + SAME):
        mark += step
    if not 0 <= mark < len(x) or n[mark] > level * (1 - SAME) or n[mark - step] < level * (1 + SAME):
        return None
    low, high = sorted([x[mark], x[mark - step]])
    piece = index.edges.searchsorted((low + high) / 2) - 1
    start, end = index.edges[piece : piece + 2]

    def excess(depth: float) -> float:
        return float(
            chebyshev.chebval((2 * depth - start - end) / (end - start), index.coefficients[piece]) - level
        )

    return (
        float(brentq(excess, low, high, xtol=1e-16, rtol=1e-15)) if excess(low) * excess(high) < 0 else None
    )
