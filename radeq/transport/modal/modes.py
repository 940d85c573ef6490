"""The eigenmodes of a uniform layer that scatters: the method of discrete ordinates, as in DISORT.

See Stamnes, Tsay, Wiscombe and Jayaweera, Applied Optics 27, 2502 (1988). On rays with cosines μ and weights
dμ, let u and v be the half sum and the half difference of J up and down, each times √dμ. The transfer
equation is then

    μ v' = −B (u − E √dμ),    μ u' = −A v,

where B and A are the extinction less the even and the odd part of scattering. The eigenvectors S of
μ⁻¹ A μ⁻¹ B, with eigenvalues ν², uncouple it: with u = S y and v = −D y',

    y'' = ν² (y − c E).

So each mode decays as e^(±νx), like a straight ray, and the scattered light is exact in depth.
"""

import numpy as np
from scipy import linalg

from ...polynomials import Array, NodalBasis, legendre_rows
from ...profiles.curve import spread
from .. import straight
from ..adding import complement, inverse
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
        self._respond()

    def _reaching(self, edge: int) -> Array:
        """The same from one edge, (nodes of all cells, modes)."""
        x, rate = self._edges, self.modes.rate
        below = self._upward[:edge] * np.exp(-np.outer(x[edge] - x[1 : edge + 1], rate))[:, None]
        above = self._downward[edge:] * np.exp(-np.outer(x[edge:-1] - x[edge], rate))[:, None]
        return np.concatenate([below, above]).reshape(-1, len(rate))

    def _respond(self) -> None:
        """The layer as one element of the adding method.

        J enters at an end as u + v, and leaves as u − v. The symmetric modes give r + t, and the
        antisymmetric ones r − t. Both the loss 1 − r − t and t are written so that they do not cancel.
        """
        even, odd, rate = self.modes.even, self.modes.odd * self.modes.rate, self.modes.rate
        decay, absorbed = np.exp(-rate), -np.expm1(-rate)
        self._to_symmetric = inverse(even * (1 + decay) + odd * absorbed)
        self._to_antisymmetric = inverse(even + odd * ((1 + decay) / absorbed))
        self.taken = (2 * odd * absorbed) @ self._to_symmetric
        across = odd * (4 * decay / (absorbed * (1 + decay)))
        self.passed = complement(self.taken / 2) @ across @ self._to_antisymmetric
        # The endless medium's solution, by node: the J that enters in it at each end must be taken off again.
        endless = [(each * self.modes.excited / 2).T for each in self._at_ends]
        self._entering = lower, upper = [(even - odd) @ each for each in endless]
        crossing = self.passed @ (lower - upper)
        self.down = 2 * odd @ endless[0] + self.taken @ lower + crossing
        self.up = 2 * odd @ endless[1] + self.taken @ upper - crossing

    def amplitudes(self, from_below: Array, from_above: Array, nodes: slice) -> Array:
        """For the J that enters at each end. `nodes` are the columns in which the layer itself emits."""
        total, difference = from_below + from_above, from_below - from_above
        total[:, nodes] -= self._entering[0] + self._entering[1]
        difference[:, nodes] -= self._entering[0] - self._entering[1]
        return np.vstack([self._to_symmetric @ total, self._to_antisymmetric @ difference]) / 2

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
