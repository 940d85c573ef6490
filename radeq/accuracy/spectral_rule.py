"""Gauss points in log λ between the rows of the tables, as many as the change of the optics calls for."""

from collections.abc import Callable

import numpy as np

from ..polynomials import Array, gauss
from ..stack.stack import Stack

_LARGEST_CHANGE, _MOST_HALVINGS = 1.0, 30  # across an interval
# The error of 1, 2, … Gauss points is change^(2m) over these.
_GAUSS_DIVISORS = np.array([24, 4320, 2.0e6, 1.8e9, 2.5e12, 5e15])
_ROUGHNESS = 2.5  # by which the operator's derivatives outgrow those of an exponential
_THIN, _FAINT_K = 1e-3, 1e-2  # below which an optical thickness, and k, count linearly
_PER_LOG_WAVELENGTH, _PER_LOG_INDEX, _PER_ROOT_CONTRAST = 4, 3, 3


def changes(stack: Stack, band: int, wavelengths: Array) -> Array:
    """Rows in which a step of 1 changes the operator markedly."""
    optics = [layer.optics(band, wavelengths) for layer in stack.layers]
    rows = [
        row
        for n, k, *depths in optics
        for row in (_PER_LOG_INDEX * np.log(n), np.log(k + _FAINT_K), *np.log(np.add(depths, _THIN)))
    ]
    # Reflection has a cusp where two indices meet.
    lower, upper = ([] if face.outside_index is None else [face.outside_index] for face in stack.faces)
    contrasts = np.diff(np.broadcast_arrays(*lower, *(each[0] for each in optics), *upper), axis=0)
    return np.vstack([rows, _PER_ROOT_CONTRAST * np.sign(contrasts) * np.sqrt(np.abs(contrasts))])


def spectral_rule(
    optics: Callable[[Array], Array], knots: Array, allowed: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Rising wavelengths, and their weights in log λ. `allowed` gives the relative error at each."""
    for halving in range(_MOST_HALVINGS + 1):
        change = np.abs(np.diff(np.vstack([optics(knots), _PER_LOG_WAVELENGTH * np.log(knots)]))).max(axis=0)
        middles = (knots[1:] + knots[:-1]) / 2
        if halving == _MOST_HALVINGS or change.max() <= _LARGEST_CHANGE:
            break
        knots = np.union1d(knots, middles[change > _LARGEST_CHANGE])
    errors = (_ROUGHNESS * change[:, None]) ** (2 * np.arange(1, len(_GAUSS_DIVISORS) + 1)) / _GAUSS_DIVISORS
    counts = 1 + (errors[:, :-1] > allowed(middles)[:, None]).sum(axis=1)
    points, weights = [], []
    for count in np.unique(counts).tolist():
        nodes, unit_weights = gauss(count)
        half = np.diff(knots)[counts == count, None] / 2
        points.append((middles[counts == count, None] + half * nodes).ravel())
        weights.append((half * unit_weights).ravel() / points[-1])
    order = np.concatenate(points).argsort()
    return np.concatenate(points)[order], np.concatenate(weights)[order]
