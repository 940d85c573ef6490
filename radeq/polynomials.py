"""Quadrature rules and polynomial bases on [−1, 1]. Cached arrays are shared: never write to them."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

Array = NDArray[np.floating]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@cache
def gauss(count: int) -> tuple[Array, Array]:
    return legendre.leggauss(count)


@cache
def lobatto(count: int) -> tuple[Array, Array]:
    """Gauss–Lobatto nodes and weights; the midpoint rule for a single node."""
    if count == 1:
        return gauss(1)
    top = legendre.Legendre.basis(count - 1)
    inner = top.deriv().roots().real
    inner -= top.deriv()(inner) / top.deriv(2)(inner)
    nodes = np.concatenate([[-1], (inner - inner[::-1]) / 2, [1]])
    return nodes, 2 / (count * (count - 1) * top(nodes) ** 2)


@cache
def chebyshev_transform(count: int) -> tuple[Array, Array]:
    """Chebyshev points, and the matrix that turns rows of values there into rows of coefficients."""
    if count == 1:
        return np.zeros(1), np.ones((1, 1))
    points = np.sin(np.pi * np.arange(1 - count, count, 2) / (2 * count - 2))
    return points, np.linalg.inv(chebyshev_rows(points, count))


@cache
def derivative_matrix(count: int) -> Array:
    """Rows of `count` Chebyshev coefficients times this are those of the derivative."""
    return chebyshev.chebder(np.eye(count), axis=1)


@cache
def integral_matrix(count: int) -> Array:
    """Rows of `count` Chebyshev coefficients times this are those of the integral from −1."""
    return chebyshev.chebint(np.eye(count), lbnd=-1, axis=1)


@cache
def power_matrix(count: int) -> Array:
    """Rows of `count` Chebyshev coefficients times this are those of 1, ξ, ξ²…"""
    return np.array([np.pad(chebyshev.cheb2poly(row), (0, count))[:count] for row in np.eye(count)])


def chebyshev_rows(xi: Array, count: int) -> Array:
    """T_0(ξ) … T_(count−1)(ξ), along a new first axis."""
    rows = np.empty((count, *xi.shape))
    rows[0] = 1
    rows[1:2] = xi
    twice = xi + xi
    for order in range(2, count):
        row = rows[order]
        np.multiply(twice, rows[order - 1], out=row)
        row -= rows[order - 2]
    return rows


def power_rows(values: Array, count: int) -> Array:
    """1, v … v^(count−1), along a new first axis. Each step doubles those that are known."""
    rows = np.empty((count, *values.shape))
    rows[0] = 1
    rows[1:2] = values
    known = 1
    while (new := min(known, count - 1 - known)) > 0:
        np.multiply(rows[known], rows[1 : new + 1], out=rows[known + 1 : known + new + 1])
        known += new
    return rows


def legendre_rows(mu: Array, count: int) -> Array:
    """P_0(μ) … P_(count−1)(μ), along a new first axis."""
    rows = np.empty((count, *mu.shape))
    rows[0] = 1
    rows[1:2] = mu
    for order in range(2, count):
        row = np.multiply(rows[1], rows[order - 1], out=rows[order])
        row += (row - rows[order - 2]) * (1 - 1 / order)
    return rows


def evaluate_rows(coefficients: Array, xi: Array) -> Array:
    """Each row of Chebyshev coefficients at its own row of `xi`, or its own single point."""
    return np.einsum("ik,ki...->i...", coefficients, chebyshev_rows(xi, coefficients.shape[1]))


class NodalBasis:
    """Lagrange polynomials on Lobatto nodes: a cell's unknowns are its values there, ends included."""

    def __init__(self, degree: int) -> None:
        self.size = degree + 1
        self.nodes, self.weights = lobatto(self.size)
        # Each matrix acts on the right of rows of nodal values.
        self.to_chebyshev = np.linalg.inv(chebyshev_rows(self.nodes, self.size))
        self.to_slope = self._at(self.to_chebyshev @ derivative_matrix(self.size), self.nodes)
        self.to_integral = self._at(self.to_chebyshev @ integral_matrix(self.size), self.nodes)
        # Exact for two basis functions times a profile's polynomial.
        self.gauss_nodes, self.gauss_weights = gauss(degree + 14)
        self.to_gauss = self.values(self.gauss_nodes)
        mass = (self.to_gauss * self.gauss_weights) @ self.to_gauss.T
        self.products = (self.to_gauss[:, None] * self.to_gauss).reshape(self.size**2, -1).T  # φ_i φ_j there
        # From ∫ φ_j f dξ to the Chebyshev coefficients of the integral of f from −1.
        self.moments_to_integral = np.linalg.solve(mass, self.to_chebyshev @ integral_matrix(self.size))

    def values(self, xi: Array) -> Array:
        """Every basis function at the points `xi`, shaped (size, points)."""
        return self._at(self.to_chebyshev, xi)

    @staticmethod
    def _at(coefficients: Array, xi: Array) -> Array:
        return coefficients @ chebyshev_rows(xi, coefficients.shape[1])


nodal_basis = cache(NodalBasis)
