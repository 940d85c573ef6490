"""Exchange between cells along rays, with every reflection and trapped round trip summed.

The elements are the lower face, the cells and the upper face. A turning point is a mirror and a
Fresnel face a partial one. A face has one source, the black body behind it. The exchange matrix holds
∫∫ test × (S − J) dτ 2p dp: the net loss that each source causes. Between elements i > j it is
−Σ_rays receiving_i × (transmissions between) × upward_j, and reciprocity gives the other triangle.
"""

from itertools import pairwise

import numpy as np

from ..polynomials import Array, Indices
from .cells import OpticalCells
from .geometry import Geometry
from .segments import Response, respond
from .sources import Sources


class Exchange:
    """The exchange matrix as factors, (sources, rays), and each element's `own` block."""

    def __init__(self, geometry: Geometry, optics: OpticalCells, sources: Sources) -> None:
        self._geometry, self.sources = geometry, sources
        weight = geometry.rays.weight
        absorptance = np.ones(geometry.passes_top.shape)
        responses = []
        for first, last in sources.runs():
            part = slice(*geometry.cell.searchsorted([first, last]).tolist())
            cell, ray = geometry.cell[part], geometry.ray[part]
            response = respond(optics, geometry, part, range(first, last), sources.nodes - 1)
            absorptance[cell + 1, ray] = response.absorptance
            responses.append((response, first, last, cell - first, ray))
        self._transmission = 1 - absorptance
        self.link = self._transmission * geometry.passes_bottom * geometry.passes_top
        self._from_below, self._from_above, self._round_trips = self._reflections(absorptance)

        self.receiving, self.upward, self._downward = np.zeros((3, len(sources), len(weight)))
        lower, upper = geometry.faces
        self.upward[0], self._downward[-1] = leaving = geometry.faces * self._round_trips[[0, -1]]
        self.receiving[-1] = upper * weight
        returned = leaving * [self._from_above[0], self._from_below[-1]]
        self.own = [np.array([[(lower * (1 - returned[0])) @ weight]])]
        for run in responses:
            self.own.extend(self._add_cells(*run))
        self.own.append(np.array([[(upper * (1 - returned[1])) @ weight]]))

    def _reflections(self, absorptance: Array) -> tuple[Array, Array, Array]:
        """The reflectance of all that lies below and above each segment, and the sum of its round trips.

        Losses are summed, not reflectances: a ray trapped in a clear medium keeps its digits.
        """
        geometry, transmission = self._geometry, self._transmission
        twice = absorptance * (1 + transmission)
        twice[[0, -1]] = geometry.faces
        # The second half of each row runs through the elements downwards.
        passes = np.concatenate([geometry.passes_bottom, geometry.passes_top[::-1]], axis=1)[1:]
        keep = np.concatenate([transmission, transmission[::-1]], axis=1)[:-1] ** 2 * passes
        lost = np.zeros((len(twice), passes.shape[1]))
        np.multiply(np.concatenate([twice, twice[::-1]], axis=1)[:-1], passes, out=lost[1:])
        for step in range(1, len(keep)):
            lost[step + 1] += keep[step] * lost[step]
        below, above = lost[:, : twice.shape[1]], lost[::-1, twice.shape[1] :]
        escaping = twice + (1 - twice) * (below + above - below * above)
        return 1 - below, 1 - above, 1 / np.where(escaping > 0, escaping, 1)

    def _add_cells(self, response: Response, first: int, last: int, cell: Indices, ray: Indices) -> Array:
        """Fill the factors of a run of cells, and return their own blocks with what is reflected back."""
        geometry, weight = self._geometry, self._geometry.rays.weight
        elements, rows = slice(first + 1, last + 1), self.sources.of_cells(first, last)
        parity = self.sources.parity[rows][: len(response.emitted), None]
        up, down = np.zeros((2, last - first, len(parity), len(weight)))
        up[cell, :, ray] = response.emitted.T
        down[cell, :, ray] = (response.absorbed * parity).T
        transmission, below, above, round_trips, bottom, top = (
            values[elements, None]
            for values in (
                self._transmission,
                self._from_below,
                self._from_above,
                self._round_trips,
                geometry.passes_bottom,
                geometry.passes_top,
            )
        )
        leaving_up = up + (transmission * below) * down
        leaving_down = down + (transmission * above) * up
        np.multiply(leaving_up, round_trips * top, out=self.upward[rows].reshape(up.shape))
        np.multiply(leaving_down, round_trips * bottom, out=self._downward[rows].reshape(up.shape))
        np.multiply(leaving_down, bottom * weight, out=self.receiving[rows].reshape(up.shape))
        self.receiving[rows] *= self.sources.parity[rows, None]

        down *= below * round_trips * weight
        up *= above * round_trips * weight
        own = response.own
        own += own.transpose(0, 2, 1) * (parity * parity.T)
        own -= parity * (down @ leaving_down.transpose(0, 2, 1) + up @ leaving_up.transpose(0, 2, 1))
        return own

    def matrix(self) -> Array:
        sources = self.sources
        lower = _lower_triangle(self.receiving, sources.bounds, self.upward, sources.bounds, self.link)
        matrix = -(
            lower
            + (lower.T if sources.terms.max() == 1 else lower.T * sources.parity * sources.parity[:, None])
        )
        for block, (start, end) in zip(self.own, pairwise(sources.bounds), strict=True):
            matrix[start:end, start:end] = block
        return matrix

    def emitting_columns(self) -> Array:
        """The matrix's columns for the isotropic sources alone."""
        sources, emitting = self.sources, self.sources.emitting
        bounds = emitting.searchsorted(sources.bounds).tolist()
        lower = _lower_triangle(self.receiving, sources.bounds, self.upward[emitting], bounds, self.link)
        mirror = _lower_triangle(self.receiving[emitting], bounds, self.upward, sources.bounds, self.link)
        matrix = -(lower + mirror.T * sources.parity[:, None])
        for block, rows, (start, end) in zip(
            self.own, pairwise(sources.bounds), pairwise(bounds), strict=True
        ):
            matrix[slice(*rows), start:end] = block[:, : end - start]
        return matrix

    def mean_intensity(self, edges: Indices) -> Array:
        """½ ∫ J dμ at the given cell edges, from each source: (edges, sources)."""
        geometry, element = self._geometry, self.sources.element
        rows = np.empty((len(edges), len(element)))
        reaching = np.empty_like(self.link)  # the weight of what leaves each element towards the edge
        for row, edge in zip(rows, edges.tolist(), strict=True):
            w_squared = geometry.w_squared[edge]
            measure = geometry.rays.weight / np.sqrt(np.where(w_squared > 0, w_squared, np.inf))
            measure /= 4 * geometry.cells.levels[edge]
            reaching[:edge], reaching[edge + 2 :] = self.link[1 : edge + 1], self.link[edge + 1 : -1]
            reaching[edge] = measure * (1 + self._from_above[edge])
            reaching[edge + 1] = measure * (1 + self._from_below[edge + 1])
            for side in (reaching[edge::-1], reaching[edge + 1 :]):
                np.cumprod(side, axis=0, out=side)
            split = self.sources.bounds[edge + 1]
            row[:split] = np.vecdot(self.upward[:split], reaching[element[:split]])
            row[split:] = np.vecdot(self._downward[split:], reaching[element[split:]])
        return rows


def _lower_triangle(
    receiving: Array, rows: list[int], upward: Array, columns: list[int], link: Array
) -> Array:
    """Σ_rays receiving_i × Π link × upward_j for i > j, by halves so that the work is matrix products."""
    receiving, upward = receiving.copy(), upward.copy()
    matrix = np.zeros((rows[-1], columns[-1]))
    # Each block has its factors carried to its ends, and its transmission.
    blocks = [(element, element + 1, through) for element, through in enumerate(link)]
    while len(blocks) > 1:
        joined = []
        for (low, middle, through_lower), (_, high, through_upper) in zip(
            blocks[::2], blocks[1::2], strict=False
        ):
            tested, emitting = slice(rows[middle], rows[high]), slice(columns[low], columns[middle])
            tests, sources = receiving[tested], upward[emitting]
            matrix[tested, emitting] = tests @ sources.T
            tests *= through_lower
            sources *= through_upper
            joined.append((low, high, through_lower * through_upper))
        blocks = joined + blocks[2 * len(joined) :]
    return matrix
