"""A uniform layer that scatters, on a given set of rays: its eigenmodes decay exponentially, like rays.

With u and v the half sum and half difference of J up and down, each times √dμ,

    μ v' = −B (u − E √dμ),    μ u' = −A v,

where B and A are extinction less the even and the odd part of scattering. In the modes u = S y this is
y'' = ν² (y − c E), and v = −D y'. The scattered light is then exact in depth, whatever the cells.
"""

import numpy as np
from scipy import linalg

from ...polynomials import Array, NodalBasis, legendre_rows
from ...profiles.curve import spread
from .. import straight
from ..traced.exchange import lower_triangle

_LEAST_EIGEN_COSINE = 1e-5  # below it, squaring the cosines would lose the fastest modes
_RESONANCE = 1e-8  # a beam this close to a mode's rate is moved off it
_SLOW = 1.0  # a ν below which two exponentials are too alike to be subtracted


class Modes:
    """`cosine` and `measure` are μ and dμ of the rays that run in the layer. The first few may be `beams`.

    Inside, lengths are in mean free paths.
    """

    def __init__(
        self, cosine: Array, measure: Array, beams: int, absorption: float, scattering: float, moments: Array
    ) -> None:
        self._scale = scale = absorption + scattering
        self._absorbed, root = absorption / scale, np.sqrt(measure)
        angular = legendre_rows(cosine, len(moments)) * root
        weighted = angular * (scattering / scale * (2 * np.arange(len(moments)) + 1) * moments)[:, None]
        even, odd = (angular[parity::2, beams:].T @ weighted[parity::2] for parity in (0, 1))
        # A ray loses what the others gain from it, so that the quadrature conserves energy.
        extinction = self._absorbed + root[beams:] @ even / root
        diagonal = np.diag(extinction[beams:])
        self._factor = np.linalg.cholesky(diagonal - odd[:, beams:])
        shapes, slopes, squares = self._diffuse(cosine[beams:], root[beams:], diagonal - even[:, beams:])
        rate, mean = np.sqrt(squares), root[beams:] @ shapes
        self.excited = np.append(np.zeros(beams), self._absorbed * mean / squares)
        if beams:
            # A beam is a mode of its own, with the light that it scatters. It takes none from the others.
            own = extinction[:beams] / cosine[:beams]
            own *= 1 + 2 * _RESONANCE * (np.abs(rate[:, None] / own - 1) < _RESONANCE).any(axis=0)
            driven = (shapes.T @ even[:, :beams] + own * (slopes.T @ odd[:, :beams])) / (
                squares[:, None] - own**2
            )
            forward = linalg.cho_solve((self._factor, True), odd[:, :beams]) / own
            none = np.zeros((beams, len(rate)))
            shapes = np.block([[np.eye(beams), none], [shapes @ driven, shapes]])
            slopes = np.block([[np.diag(1 / own), none], [slopes @ driven + forward, slopes]])
            rate, mean = np.append(own, rate), root @ shapes
        self.rate, self.mean = scale * rate, mean
        self.even, self.odd = (
            shapes / root[:, None],
            slopes / (scale * root[:, None]),
        )  # S and D, for J itself

    def _diffuse(self, cosine: Array, root: Array, even: Array) -> tuple[Array, Array, Array]:
        """S, D and ν². The problem is shifted and inverted, so that the slow modes keep their digits."""
        slow = linalg.solve_triangular(self._factor, np.diag(cosine), lower=True)
        shifted = np.linalg.cholesky(even + slow.T @ slow)
        product = linalg.solve_triangular(shifted, slow.T, lower=True)
        if cosine.min() > _LEAST_EIGEN_COSINE:
            squares, vectors = np.linalg.eigh(product @ product.T)
            lengths = np.sqrt(np.abs(squares))
        else:
            vectors, lengths, _ = np.linalg.svd(product)
        shapes = linalg.solve_triangular(shifted.T, vectors) / lengths
        slopes, squares = linalg.solve_triangular(self._factor.T, slow @ shapes), 1 / lengths**2 - 1
        if squares[slowest := lengths.argmax()] < 1:  # ν² c = κ m holds its digits however weak κ is
            squares[slowest] = (
                self._absorbed * (root @ shapes[:, slowest]) / ((root * cosine) @ slopes[:, slowest])
            )
        return shapes, slopes, np.abs(squares)


class ModalLayer:
    """The modes on a layer's cells.

    y is what the emission would give in an endless medium, plus a symmetric and an antisymmetric part.
    `strength` is 4n²κd.
    """

    def __init__(self, modes: Modes, edges: Array, basis: NodalBasis, strength: float) -> None:
        self.modes, self._edges, self._basis, self._strength = modes, edges, basis, strength
        rate, widths, degree = modes.rate, np.diff(edges), basis.size - 1
        self._features = straight.features(np.outer(widths, rate / 2).ravel(), degree)
        emitted = (basis.to_chebyshev @ straight.tables(degree)[0]) @ self._features
        # ν ∫ φ e^(−ν distance) dx from each cell's top, and from its bottom: (cells, nodes, modes).
        self._upward = emitted.reshape(basis.size, len(widths), -1).transpose(1, 0, 2)
        self._downward = self._upward[:, ::-1]
        self._at_ends = self._reaching(0), self._reaching(len(widths))

    def _reaching(self, edge: int) -> Array:
        """The same from one edge, (nodes of all cells, modes)."""
        x, rate = self._edges, self.modes.rate
        below = self._upward[:edge] * np.exp(-np.outer(x[edge] - x[1 : edge + 1], rate))[:, None]
        above = self._downward[edge:] * np.exp(-np.outer(x[edge:-1] - x[edge], rate))[:, None]
        return np.concatenate([below, above]).reshape(-1, len(rate))

    def at_end(self, end: int) -> tuple[Array, Array]:
        """The J that leaves at one end, and what enters less that: by amplitude, and then by node."""
        modes, sign = self.modes, -1 if end else 1
        rate, absorbed = modes.rate, -np.expm1(-modes.rate)
        endless = (self._at_ends[end] * modes.excited / 2).T
        values = np.hstack([modes.even * (2 - absorbed), sign * modes.even, modes.even @ endless])
        inwards = [
            modes.odd * (rate * absorbed),
            modes.odd * (sign * rate * (2 - absorbed) / absorbed),
            -(modes.odd * rate) @ endless,
        ]
        return values - np.hstack(inwards), 2 * np.hstack(inwards)

    def _homogeneous(self, x: Array) -> Array:
        rate = self.modes.rate
        nearer, apart = np.minimum(x, 1 - x)[:, None] * rate, (1 - 2 * x)[:, None] * rate
        odd = np.sign(apart) * np.expm1(-np.abs(apart)) / np.expm1(-rate)
        return np.tile(np.exp(-nearer), 2) * np.hstack([1 + np.exp(-np.abs(apart)), odd])

    def mean_intensity(self, edge: int) -> Array:
        """At an edge: by amplitude, and then by node."""
        mean = self.modes.mean
        return np.append(
            self._homogeneous(self._edges[[edge]])[0] * np.tile(mean, 2),
            self._reaching(edge) @ (mean * self.modes.excited / 2),
        )

    def loss(self) -> Array:
        """Of each node: by amplitude, and then by node."""
        modes, basis, cells = self.modes, self._basis, len(self._edges) - 1
        lower, upper = (each / modes.rate for each in self._at_ends)
        moments = np.hstack([lower + upper, (lower - upper) / -np.expm1(-modes.rate)])
        if len(slow := len(modes.rate) + np.flatnonzero(modes.rate < _SLOW)):
            odd = self._homogeneous(spread(self._edges, basis.gauss_nodes).ravel())[:, slow].reshape(
                cells, -1, len(slow)
            )
            moments[:, slow] = (
                (basis.to_gauss * basis.gauss_weights) @ odd * np.diff(self._edges)[:, None, None] / 2
            ).reshape(-1, len(slow))

        weight, bounds = (
            self._strength / 2 * modes.mean * modes.excited / modes.rate,
            [*range(0, len(moments) + 1, basis.size)],
        )
        receiving, upward = (
            (self._downward * weight).reshape(len(moments), -1),
            self._upward.reshape(len(moments), -1),
        )
        endless = -lower_triangle(
            receiving, bounds, upward, bounds, np.exp(-np.outer(np.diff(self._edges), modes.rate))
        )
        own = (self._features.reshape(-1, cells, len(weight)) @ weight).T @ straight.tables(basis.size - 1)[1]
        for first, block in zip(
            bounds,
            basis.to_chebyshev @ own.reshape(cells, basis.size, -1) @ basis.to_chebyshev.T,
            strict=False,
        ):
            endless[first : first + basis.size, first : first + basis.size] = block
        return np.hstack([-self._strength * moments * np.tile(modes.mean, 2), endless + endless.T])
