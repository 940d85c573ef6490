"""Exchange between cells along rays, with every reflection and trapped round trip summed.

The elements are the lower face, the cells and the upper face. A turning point is a mirror and a
Fresnel face a partial one. A face has one source, the black body behind it, in the place of a cell's
first. The exchange matrix holds ∫∫ test × (S − J) dτ 2p dp: the net loss that each source causes.
Between elements i > j it is −Σ_rays receiving_i × (transmissions between) × upward_j, and
reciprocity gives the other triangle.
"""

import numpy as np

from ..polynomials import Array, Indices
from .fresnel import transmissivity
from .medium import IndexCells, OpticalCells
from .paths import trace
from .rays import Rays
from .segments import respond


class Geometry:
    """The segments of a set of rays. Bands with the same index share it."""

    def __init__(self, cells: IndexCells, rays: Rays, nodes: int) -> None:
        self.cells, self.rays = cells, rays
        self.w_squared = rays.w_squared(cells.levels[:, None])  # (edges, rays)
        below, above = self.w_squared[:-1], self.w_squared[1:]
        w2_high = np.maximum(below, above)
        self.cell, self.ray = entered = np.nonzero(w2_high > 0)
        ends = np.ones(len(self.cell))
        self.paths = trace(
            cells, self.cell, -ends, ends, np.minimum(below, above)[entered], w2_high[entered], nodes
        )
        # Whether a ray passes the bottom and the top of each element.
        crosses = np.zeros((len(cells.edges) + 2, len(rays)))
        crosses[1:-1] = self.w_squared > 0
        self.passes_bottom, self.passes_top = crosses[:-1], crosses[1:]
        self.faces = np.array(
            [transmissivity(rays, cells.levels[end], cells.outside[end]) for end in (0, -1)]
        )


class Exchange:
    """The exchange matrix in factored form. Factors are (elements, sources, rays)."""

    def __init__(self, geometry: Geometry, optics: OpticalCells, degree: int) -> None:
        self._geometry = geometry
        weight = geometry.rays.weight
        response = respond(optics, geometry.paths, weight[geometry.ray], degree)
        elements, sources = len(geometry.passes_top), len(response.emitted)
        # The sign that a source takes when its ray is reversed.
        self.parity = np.repeat((-1.0) ** np.arange(len(optics.moments)), degree + 1)
        parity = self.parity[:, None]

        element = geometry.cell + 1
        up, down = np.zeros((2, elements, sources, len(weight)))
        up[element, :, geometry.ray] = response.emitted.T
        down[element, :, geometry.ray] = response.absorbed.T * self.parity
        up[0, 0], down[-1, 0] = geometry.faces
        absorptance = np.ones((elements, len(weight)))
        absorptance[element, geometry.ray] = response.absorptance
        transmission = 1 - absorptance
        self.link = transmission * geometry.passes_bottom * geometry.passes_top

        lost_below, lost_above, escaping = self._losses(absorptance, transmission)
        self._from_below, self._from_above = 1 - lost_below, 1 - lost_above
        leaving_up = up + (transmission * self._from_below)[:, None] * down
        leaving_down = down + (transmission * self._from_above)[:, None] * up
        self.receiving = leaving_down * (geometry.passes_bottom * weight)[:, None] * parity
        leaving_up /= escaping[:, None]
        leaving_down /= escaping[:, None]
        down *= (self._from_below * weight)[:, None]
        up *= (self._from_above * weight)[:, None]
        self.own = down @ leaving_down.transpose(0, 2, 1)
        self.own += up @ leaving_up.transpose(0, 2, 1)
        self.own *= -parity
        self.own[1:-1] += response.own
        self.own[1:-1] += response.own.transpose(0, 2, 1) * (parity * self.parity)
        self.own[[0, -1], 0, 0] += geometry.faces @ weight
        self.upward = np.multiply(leaving_up, geometry.passes_top[:, None], out=leaving_up)
        self._downward = np.multiply(leaving_down, geometry.passes_bottom[:, None], out=leaving_down)

    def _losses(self, absorptance: Array, transmission: Array) -> tuple[Array, Array, Array]:
        """1 − reflectance of all that lies below and above each segment, and the loss of a round trip.

        Losses are summed, not reflectances: a ray trapped in a clear medium keeps its digits.
        """
        geometry = self._geometry
        twice = absorptance * (1 + transmission)
        twice[[0, -1]] = geometry.faces
        # The second half of each row runs through the elements downwards.
        passes = np.concatenate([geometry.passes_bottom, geometry.passes_top[::-1]], axis=1)
        gain = np.concatenate([twice, twice[::-1]], axis=1)[:-1] * passes[1:]
        keep = np.concatenate([transmission, transmission[::-1]], axis=1)[:-1] ** 2 * passes[1:]
        lost = np.zeros_like(passes)
        for step in range(len(gain)):
            np.add(gain[step], keep[step] * lost[step], out=lost[step + 1])
        below, above = lost[:, : twice.shape[1]], lost[::-1, twice.shape[1] :]
        escaping = twice + (1 - twice) * (below + above - below * above)
        return below, above, np.where(escaping > 0, escaping, 1)

    def columns(self, count: int) -> Array:
        """The matrix for the first `count` sources of each element: (elements, sources, elements, count)."""
        elements, sources, _ = self.upward.shape
        lower = _lower_triangle(self.receiving, self.upward[:, :count], self.link)
        mirror = (
            lower if count == sources else _lower_triangle(self.receiving[:, :count], self.upward, self.link)
        )
        mirror = mirror.transpose(2, 3, 0, 1)
        if sources > 1 and self.parity.min() < 0:
            mirror = mirror * (self.parity[:, None, None] * self.parity[:count])
        matrix = -(lower + mirror)
        every = np.arange(elements)
        matrix[every, :, every] = self.own[:, :, :count]
        return matrix

    def face_rows(self) -> Array:
        """The matrix's rows for the two faces: (2, elements, sources)."""
        weights = self._geometry.faces * self._geometry.rays.weight
        unused = np.zeros_like(weights[0])
        rows = -np.array(
            [self._at_edge(0, unused, weights[0]), self._at_edge(len(self.link) - 2, weights[1], unused)]
        )
        rows[0, 0], rows[1, -1] = self.own[0, 0], self.own[-1, 0]
        return rows

    def mean_intensity(self, edges: Indices) -> Array:
        """½ ∫ J dμ at the given cell edges, from each source: (edges, elements, sources)."""
        geometry = self._geometry
        rows = np.empty((len(edges), *self.upward.shape[:2]))
        for row, edge in zip(rows, edges, strict=True):
            w_squared = geometry.w_squared[edge]
            measure = geometry.rays.weight / np.sqrt(np.where(w_squared > 0, w_squared, np.inf))
            measure /= 4 * geometry.cells.levels[edge]
            row[:] = self._at_edge(
                edge, measure * (1 + self._from_above[edge]), measure * (1 + self._from_below[edge + 1])
            )
        return rows

    def _at_edge(self, edge: int, upward_weight: Array, downward_weight: Array) -> Array:
        """Weighted sums over rays of what first reaches an edge from each source below and above it."""
        below = np.cumprod(np.concatenate([upward_weight[None], self.link[edge:0:-1]]), axis=0)[::-1]
        above = np.cumprod(np.concatenate([downward_weight[None], self.link[edge + 1 : -1]]), axis=0)
        parts = [self.upward[: edge + 1] @ below[..., None], self._downward[edge + 1 :] @ above[..., None]]
        return np.concatenate(parts)[..., 0]


def _lower_triangle(receiving: Array, upward: Array, link: Array) -> Array:
    """Σ_rays receiving_i × Π link × upward_j for i > j, by halves so that the work is matrix products."""
    receiving, upward = receiving.copy(), upward.copy()
    elements, rays = link.shape
    matrix = np.zeros((elements, receiving.shape[1], elements, upward.shape[1]))

    def join(low: int, high: int) -> Array:
        """Fill the block, carry its factors to its ends, and return its transmission."""
        if high - low == 1:
            return link[low]
        middle = (low + high) // 2
        through_lower, through_upper = join(low, middle), join(middle, high)
        tests, sources = receiving[middle:high], upward[low:middle]
        block = matrix[middle:high, :, low:middle]
        block[:] = (tests.reshape(-1, rays) @ sources.reshape(-1, rays).T).reshape(block.shape)
        tests *= through_lower
        sources *= through_upper
        return through_lower * through_upper

    join(0, elements)
    return matrix
