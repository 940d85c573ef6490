"""A straight ray through a uniform cell, whose response depends on its optical path 2h alone.

Let ξ run from −1 to 1 along the ray, and the source be the Chebyshev polynomial T_j(ξ). The deficit D = S − J
then obeys D' + hD = T_j'. Its moments are tabulated once against h: as Chebyshev series up to a long path,
and beyond that as the polynomials in 1/h that they then are.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..polynomials import Array, chebyshev_rows, gauss, power_rows

_LONG = 20.0  # h, at which e^(−2h) is below rounding
_TERMS, _STRETCH = 34, 8.0  # of the series, which are in h / (h + stretch)
_POINTS = 64  # of the quadrature that makes them


def features(half_depth: Array, degree: int) -> Array:
    """(features, rays): the functions of h in which `tables` expands the response."""
    rows = np.zeros((_TERMS + 2 * degree + 1, len(half_depth)))
    is_long = half_depth > _LONG
    if not is_long.all():
        share = np.minimum(half_depth / (half_depth + _STRETCH) * (1 + _STRETCH / _LONG), 1)
        np.multiply(chebyshev_rows(2 * share - 1, _TERMS), share * ~is_long, out=rows[:_TERMS])
    if is_long.any():
        np.multiply(power_rows(1 / np.maximum(half_depth, _LONG), 2 * degree + 1), is_long, out=rows[_TERMS:])
    return rows


@cache
def tables(degree: int) -> tuple[Array, Array]:
    """The J that each source emits, (sources, features); and ∫ T_i D_j dτ, (features, sources²)."""
    emitted, own = (np.concatenate(each) for each in zip(_short(degree + 1), _long(degree + 1), strict=True))
    return emitted.T.copy(), own.reshape(len(own), -1)


def _short(size: int) -> tuple[Array, Array]:
    points = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    share = (points + 1) / 2
    h = _STRETCH * share / (1 + _STRETCH / _LONG - share)
    # Over the lag between emission and absorption, the kernel meets the sources' correlation.
    nodes, weights = gauss(_POINTS)
    lag, (inner, inner_weights) = nodes + 1, gauss(size)
    earlier = (1 - lag[:, None] / 2) * (inner + 1) - 1
    tested = chebyshev_rows(earlier + lag[:, None], size) * inner_weights * (1 - lag[:, None] / 2)
    correlation = np.einsum("ilq,jlq->lij", tested, chebyshev_rows(earlier, size))
    values = chebyshev_rows(inner, size)
    kernel = h[:, None] * np.exp(-h[:, None] * lag) * weights
    emitted = kernel @ chebyshev_rows(1 - lag, size).T
    own = h[:, None] * (
        ((values * inner_weights) @ values.T).ravel() - kernel @ correlation.reshape(_POINTS, -1)
    )
    to_series = np.linalg.inv(chebyshev_rows(points, _TERMS).T) / share
    return to_series @ emitted, (to_series @ own).reshape(-1, size, size)


def _long(size: int) -> tuple[Array, Array]:
    """J is Σ_k (−1/h)^k times the kth derivative of T_j, less a layer that decays from ξ = −1."""
    nodes, weights = gauss(size)
    derivatives = [chebyshev.chebder(np.eye(size), order) for order in range(size)]
    inside, bottom, top = (
        np.array([chebyshev.chebval(xi, each) for each in derivatives]) for xi in (nodes, -1.0, 1.0)
    )
    signs = (-1.0) ** np.arange(size)
    emitted, own = np.zeros((2 * size - 1, size)), np.zeros((2 * size - 1, size, size))
    emitted[:size] = signs[:, None] * top
    own[: size - 1] = signs[:-1, None, None] * ((inside[0] * weights) @ inside[1:].transpose(0, 2, 1))
    for order, tested in enumerate(bottom):
        own[order : order + size] += tested[:, None] * (signs[:, None] * bottom)[:, None]
    return emitted, own
