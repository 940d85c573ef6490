"""Exchange between cells along rays, with every reflection and trapped round trip summed.

A turning point is a mirror, and a Fresnel face or an interface a partial one. A face has one source, the
black body behind it. A surface is black to the rays that cannot run in its layer, and clear to the rest.
The exchange matrix holds ∫∫ test × (S − J) dτ 2p dp: the net loss that each source causes. Between
elements i > j it is −Σ_rays receiving_i × (links between) × upward_j, and reciprocity gives the rest.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from ...polynomials import Array, Indices
from ..cells import OpticalCells
from .geometry import Geometry
from .segments import Response, respond
from .sources import Sources


class Exchange:
    """The exchange matrix as factors, (sources, rays), and each element's `own` block.

    That of a face or a surface is left at 0, as it follows from the conservation of energy.
    """

    def __init__(self, geometry: Geometry, optics: OpticalCells, sources: Sources) -> None:
        self._geometry, self.sources = geometry, sources
        layout, weight = geometry.layout, geometry.rays.weight
        absorptance = np.ones((layout.elements, len(weight)))
        if layout.surface_edges:
            absorptance[layout.surface_elements] = geometry.w_squared[layout.surface_edges] <= 0
        responses = []
        for cells, elements in sources.runs(optics.is_uniform):
            part = slice(*geometry.cell.searchsorted([cells.start, cells.stop]).tolist())
            cell, ray = geometry.cell[part] - cells.start, geometry.ray[part]
            response = respond(optics, geometry, part, cells, sources.expansions[cells.start])
            absorptance[elements][cell, ray] = response.absorptance
            responses.append((response, elements, cell, ray))
        self._transmission = 1 - absorptance
        self._sum_reflections(absorptance)
        self.link = self._transmission * self.passed_up

        # J at the top and at the bottom of each source's own element.
        self.receiving, self._rising, self._falling = np.empty((3, len(sources), len(weight)))
        self._rising[sources.simple] = self._falling[sources.simple] = black = absorptance[
            sources.element[sources.simple]
        ]
        self.receiving[sources.simple] = black * weight
        self.own = [np.zeros((1, 1))] * layout.elements
        for response, elements, cell, ray in responses:
            self.own[elements] = self._add_cells(response, elements, cell, ray)

    def _sum_reflections(self, absorptance: Array) -> None:
        """The reflectance of all that lies below and above each segment, and the sum of its round trips.

        Losses are summed, not reflectances: a ray trapped in a clear medium keeps its digits.
        """
        geometry, (elements, rays) = self._geometry, absorptance.shape
        twice = absorptance * (1 + self._transmission)
        # The second half of each row runs through the elements downwards.
        passed = np.concatenate([geometry.passes[:-1], geometry.passes[:0:-1]], axis=1)
        keep = np.concatenate([self._transmission, self._transmission[::-1]], axis=1) ** 2
        lost = np.zeros_like(passed)
        lost[1:] = np.concatenate([twice, twice[::-1]], axis=1)[:-1]
        partial = {*geometry.partial_mirrors, *(elements - each for each in geometry.partial_mirrors)}
        for step in range(1, elements):
            beyond, through = lost[step], passed[step]
            beyond += keep[step - 1] * lost[step - 1]
            if step in partial:  # what has passed is reflected to and fro behind the mirror
                through /= through + (1 - through) * beyond + 1e-300
            beyond *= through
        # J just beyond each element's bottom, and its top, for a unit J that meets it.
        self._passed_down, self.passed_up = passed[:, :rays], passed[::-1, rays:]
        below, above = lost[:, :rays], lost[::-1, rays:]
        escaping = twice + (1 - twice) * (below + above - below * above)
        self._from_below, self._from_above = 1 - below, 1 - above
        self._round_trips = 1 / np.where(escaping > 0, escaping, 1)

    def _add_cells(self, response: Response, elements: slice, cell: Indices, ray: Indices) -> Array:
        """Fill the factors of a run of cells, and return their own blocks with what is reflected back."""
        weight, rows = self._geometry.rays.weight, self.sources.of_elements(elements)
        parity = self.sources.parity[rows][: len(response.emitted), None]
        up, down = np.zeros((2, len(response.own), len(parity), len(weight)))
        up[cell, :, ray] = response.emitted.T
        down[cell, :, ray] = (response.absorbed * parity).T
        transmission, below, above, round_trips = (
            values[elements, None]
            for values in (self._transmission, self._from_below, self._from_above, self._round_trips)
        )
        leaving_up = up + (transmission * below) * down
        leaving_down = down + (transmission * above) * up
        np.multiply(leaving_up, round_trips, out=self._rising[rows].reshape(up.shape))
        np.multiply(leaving_down, round_trips, out=self._falling[rows].reshape(up.shape))
        np.multiply(leaving_down, parity * weight, out=self.receiving[rows].reshape(up.shape))

        own = response.own
        own += own.transpose(0, 2, 1) * (parity * parity.T)
        for sent, reflectance, leaving in ((down, below, leaving_down), (up, above, leaving_up)):
            if len(reflected := np.flatnonzero(reflectance.any(axis=(0, 1)))):
                rays = np.s_[..., reflected[0] : reflected[-1] + 1]
                returned = sent[rays] * (reflectance * round_trips * weight)[rays]
                own -= parity * (returned @ leaving[rays].transpose(0, 2, 1))
        return own

    @cached_property
    def upward(self) -> Array:
        """J that enters the element above each source's own."""
        return self._rising * self.passed_up[self.sources.element]

    def matrix(self) -> Array:
        sources = self.sources
        lower = lower_triangle(self.receiving, sources.bounds, self.upward, sources.bounds, self.link)
        matrix = -(
            lower + (lower.T if sources.is_isotropic else lower.T * sources.parity * sources.parity[:, None])
        )
        for block, (start, end) in zip(self.own, pairwise(sources.bounds), strict=True):
            matrix[start:end, start:end] = block
        return matrix

    def emitting_columns(self) -> Array:
        """The matrix's columns for the isotropic sources alone."""
        sources, emitting = self.sources, self.sources.emitting
        bounds = emitting.searchsorted(sources.bounds).tolist()
        lower = lower_triangle(self.receiving, sources.bounds, self.upward[emitting], bounds, self.link)
        mirror = lower_triangle(self.receiving[emitting], bounds, self.upward, sources.bounds, self.link)
        matrix = -(lower + mirror.T * sources.parity[:, None])
        for block, rows, (start, end) in zip(
            self.own, pairwise(sources.bounds), pairwise(bounds), strict=True
        ):
            matrix[slice(*rows), start:end] = block[:, : end - start]
        return matrix

    def beam(self, ray: int, end: int, edges: Indices) -> tuple[Array, Array]:
        """The loss of each source, and the mean J at some edges, for a unit power on one ray of a face.

        By reciprocity, a source takes from the beam what it would send back along it.
        """
        through, sources = self._transmission[:, ray], self.sources
        if end:
            reaching = np.append(np.cumprod(self.link[-2:0:-1, ray])[::-1], [1, 0]) * self.passed_up[:, ray]
        else:
            reaching = (
                np.append([0, 1], np.cumprod((through * self._passed_down[:, ray])[1:-1]))
                * self._passed_down[:, ray]
            )
        loss = -(self._rising if end else self._falling)[:, ray] * reaching[sources.element] * sources.parity
        return loss, self.mean_intensity(edges, np.eye(1, self.link.shape[1], ray)[0])[:, end]

    def mean_intensity(self, edges: Indices, weight: Array | None = None) -> Array:
        """½ ∫ J dμ at some edges of the mesh, in rising order, from each source: (edges, sources)."""
        geometry, through, elements = self._geometry, self._transmission, len(self.link)
        w_squared = geometry.w_squared[edges]
        measure = (geometry.rays.weight if weight is None else weight) / np.sqrt(
            np.where(w_squared > 0, w_squared, np.inf)
        )
        measure /= 4 * geometry.cells.levels[edges, None]
        cell, at_top = geometry.cells.mesh.cell_beside(edges)
        own = geometry.layout.cell_element[cell]
        over, at_top = own + at_top, at_top[:, None]  # the element above each edge
        # The weight of what leaves the two elements that meet at the edge, with its reflection.
        above, below, twice = self._from_above[own], self._from_below[own], through[own] ** 2
        up = measure * np.where(at_top, 1 + above, self.passed_up[own - 1] * (1 + twice * above))
        down = measure * np.where(at_top, self._passed_down[own + 1] * (1 + twice * below), 1 + below)
        element = self.sources.element
        rows = _seen(self._rising, element, self.passed_up[:-1] * through[1:], over, up)
        step = (self._passed_down[1:] * through[:-1])[::-1]
        rows[::-1, ::-1] += _seen(
            self._falling[::-1], elements - 1 - element[::-1], step, elements - over[::-1], down[::-1]
        )
        return rows


def _seen(leaving: Array, element: Indices, step: Array, over: Indices, weight: Array) -> Array:
    """Σ_rays weight × Π step × leaving, from the sources below each edge. `over` is the element on it."""
    rows, weight = np.zeros((len(over), len(element))), weight.copy()
    carried = np.empty((over[-1], step.shape[1]))  # from each element to the next edge
    bounds = [0, *over.tolist()]
    splits = element.searchsorted(bounds).tolist()
    for edge in range(len(over))[::-1]:
        if (first := bounds[edge]) == (last := bounds[edge + 1]):
            continue
        carried[last - 1] = 1
        for below in range(last - 2, first - 1, -1):
            np.multiply(carried[below + 1], step[below], out=carried[below])
        sources = slice(splits[edge], splits[edge + 1])
        rows[edge:, sources] = weight[edge:] @ (leaving[sources] * carried[element[sources]]).T
        if first:
            weight[edge:] *= carried[first] * step[first - 1]
    return rows


def lower_triangle(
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
