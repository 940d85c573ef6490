"""The linear map from emission to net radiative loss, in every band, between black faces.

Its rows and columns are the emitters: the lower face, each node of each cell, the upper face.
It depends on no temperature and no emissivity.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..polynomials import Array, Indices, nodal_basis
from ..profiles.curve import spread
from . import closed_form
from .exchange import Exchange
from .geometry import Geometry
from .medium import IndexCells, Medium, OpticalCells
from .rays import choose_rays
from .scattering import Scattering
from .sources import Sources
from .truncation import choose_terms

_BLOCK = 2_000_000  # values in each array of a block of rays
_ALWAYS_DENSE = 500  # sources


@dataclass(frozen=True)
class Resolution:
    degree: int  # of the polynomials in a cell
    ray_points: int  # in a panel of the ray invariant
    path_nodes: int  # along a ray in a cell
    target: float  # error of the grazing rays and of cutting the phase function


class _Bundle:
    """The rays of the bands that share an index."""

    def __init__(self, cells: IndexCells, optics: list[OpticalCells], sharp: Indices, resolution: Resolution) -> None:
        self.cells = cells
        depths = np.array([band.depth for band in optics])
        highest_order = np.max([band.terms for band in optics], axis=0) - 1
        self.rays = choose_rays(cells, depths, sharp, resolution.ray_points, highest_order, 10 * resolution.target)
        self.nodes = resolution.path_nodes
        self._whole: Geometry | None = None

    def geometries(self, rays_at_once: int) -> Iterator[Geometry]:
        if rays_at_once >= len(self.rays):
            self._whole = self._whole or Geometry(self.cells, self.rays, self.nodes)
            yield self._whole
            return
        for start in range(0, len(self.rays), rays_at_once):
            yield Geometry(self.cells, self.rays[start : start + rays_at_once], self.nodes)


class Operator:
    """`probes` are the cell edges, both faces among them, where the mean intensity is evaluated.

    It is cheap to make, so that `cost` can be asked before `assemble` is called.
    """

    def __init__(self, media: Sequence[Medium], edges: Array, probes: Indices, resolution: Resolution) -> None:
        self.media, self.edges, self.probes, self.resolution = media, edges, probes, resolution
        self.basis = nodal_basis(resolution.degree)
        self.size = (len(edges) - 1) * self.basis.size + 2
        cuts = [choose_terms(medium, edges, resolution.target) for medium in media]
        self.truncation_error = max(error for _, error in cuts)
        self.optics = [OpticalCells(medium, edges, terms) for medium, (terms, _) in zip(media, cuts, strict=True)]
        self.sources = [Sources(terms, self.basis.size) for terms, _ in cuts]
        groups: dict[bytes, list[int]] = {}
        for band, medium in enumerate(media):
            groups.setdefault(medium.index.identity, []).append(band)
        cells = {key: IndexCells(media[bands[0]].index, edges, media[0].outside) for key, bands in groups.items()}
        self.cells = [cells[medium.index.identity] for medium in media]
        # Isothermal cells jump at every edge.
        sharp = probes if resolution.degree else np.arange(len(edges))
        self._pending = [
            (bands, _Bundle(cells[key], [self.optics[band] for band in bands], sharp, resolution))
            for key, bands in groups.items()
        ]

    def cost(self) -> tuple[float, float]:
        """Roughly, the floating-point operations and the bytes that `assemble` needs."""
        operations = largest = 0.0
        for bands, bundle in self._pending:
            rays = len(bundle.rays)
            for band in (band for band in bands if not self._has_closed_form(band)):
                total, in_cells = float(len(self.sources[band])), self.optics[band].terms * float(self.basis.size)
                squares = in_cells @ in_cells
                operations += rays * (bundle.nodes * (squares + 400 * total) + total * self.size)
                if self._is_layered(band, rays):
                    operations += in_cells**2 @ in_cells + 2 * rays * (2 * squares + total * (rays + self.size))
                    largest = max(largest, squares + 4 * in_cells.max() ** 2 + total * (6 * rays + 5 * self.size) + 4 * rays**2)
                else:
                    operations += self.optics[band].scatters * total**3
                    largest = max(largest, 4 * total**2)
        return operations, 8 * (largest + (len(self.media) + 3.0) * self.size**2)

    def assemble(self, keep_sources: bool) -> None:
        bands, cells, nodes = len(self.media), len(self.edges) - 1, self.basis.size
        self.matrix = np.empty((bands, self.size, self.size))
        self.mean_intensity = np.empty((bands, len(self.probes), self.size))
        self.absorbing_mass = np.empty((bands, cells, nodes, nodes))
        self._taken: dict[int, Array] = {}
        while self._pending:  # a bundle's geometry is freed as soon as its bands are done
            group, bundle = self._pending.pop()
            index = self.media[group[0]].index(spread(self.edges, self.basis.gauss_nodes))
            for band in group:
                masses = self.optics[band].masses(index, bundle.cells.widths, self.resolution.degree)
                self.absorbing_mass[band] = masses[0]
                if self._has_closed_form(band):
                    matrix, mean = closed_form.linear_exchange(self.media[band], self.edges)
                elif not self.optics[band].scatters:
                    matrix, mean = self._exchange_matrix(band, bundle)
                else:
                    matrix, mean, taken = self._with_scattering(band, bundle, masses)
                    self._taken |= {band: taken} if keep_sources else {}
                self.mean_intensity[band] = mean / mean.sum(axis=1, keepdims=True)
                _make_conservative(matrix, out=self.matrix[band])
        self._first = np.concatenate([[0], np.arange(1, self.size, nodes)])
        self._element = np.concatenate([[0], np.arange(self.size - 2) // nodes + 1, [cells + 1]])
        self._by_element = np.add.reduceat(self.matrix[:, 1:-1], self._first, axis=2)

    def loss(self, emission: Array) -> Array:
        """The net loss of each node, (bands, nodes), from the emission of every emitter.

        Only differences of emission enter, or a thick slab's small flux would drown in rounding.
        """
        level = emission[:, self._first]
        own = level[:, self._element]
        within = self.matrix[:, 1:-1] @ (emission - own)[..., None]
        return within[..., 0] + np.vecdot(self._by_element, level[:, None] - own[:, 1:-1, None])

    def source_moments(self, band: int, emission: Array) -> Array:
        """The source's Legendre moments at the nodes, (cells, terms, nodes). Needs `keep_sources`."""
        sources = self.sources[band]
        flat = -self._taken[band] @ emission if self.optics[band].scatters else np.zeros(len(sources))
        flat[sources.emitting] += emission
        moments = np.zeros((len(sources.terms), sources.terms.max(), sources.nodes))
        moments[np.arange(moments.shape[1]) < sources.terms[:, None]] = flat[1:-1].reshape(-1, sources.nodes)
        return moments

    def _has_closed_form(self, band: int) -> bool:
        return self.resolution.degree == 0 and closed_form.applies(self.media[band])

    def _is_layered(self, band: int, rays: int) -> bool:
        return self.optics[band].terms.max() > 1 and len(self.sources[band]) > max(_ALWAYS_DENSE, 1.5 * rays)

    def _exchange_matrix(self, band: int, bundle: _Bundle) -> tuple[Array, Array]:
        """The matrix over all sources, and their mean intensities at the probes, summed over blocks of rays."""
        sources = self.sources[band]
        matrix, mean = np.zeros((len(sources), len(sources))), np.zeros((len(self.probes), len(sources)))
        for geometry in bundle.geometries(max(_BLOCK // max(len(sources), len(self.edges) * bundle.nodes), 1)):
            exchange = Exchange(geometry, self.optics[band], sources)
            matrix += exchange.matrix()
            mean += exchange.mean_intensity(self.probes)
        return matrix, mean

    def _with_scattering(self, band: int, bundle: _Bundle, masses: tuple[Array, Array]) -> tuple[Array, Array, Array]:
        """The same over the emitters, and what scattering takes from each source."""
        sources, emitting = self.sources[band], self.sources[band].emitting
        scattering = Scattering(sources, self.optics[band].moments, *masses)
        if self._is_layered(band, len(bundle.rays)):
            exchange = Exchange(next(bundle.geometries(len(bundle.rays))), self.optics[band], sources)
            columns, mean = exchange.emitting_columns(), exchange.mean_intensity(self.probes)
            deficit = scattering.solve_layered(exchange, columns)
            faces = columns[:, [0, -1]].T * sources.parity
        else:
            whole, mean = self._exchange_matrix(band, bundle)
            deficit, faces = scattering.solve_dense(whole), whole[[0, -1]]
        taken = scattering.taken(deficit)
        matrix = np.empty((self.size, self.size))
        isotropic = deficit[emitting[1:-1]].reshape(len(masses[0]), -1, self.size)
        matrix[1:-1] = (masses[0] @ isotropic).reshape(-1, self.size)
        matrix[[0, -1]] = faces[:, emitting] - faces @ taken
        # A cell's row carries its own absorption as a factor, so the row holds its digits where the
        # column does not. Of each reciprocal pair, keep the one in the weaker absorber's row.
        strength = np.concatenate([[np.inf], np.einsum("cii->ci", masses[0]).ravel(), [np.inf]])
        return np.where(strength[:, None] <= strength, matrix, matrix.T), mean[:, emitting] - mean @ taken, taken


def _make_conservative(matrix: Array, out: Array) -> None:
    """Make reciprocity, and no loss in a uniform enclosure, hold exactly."""
    np.add(matrix, matrix.T, out=out)
    out /= 2
    np.fill_diagonal(out, 0)
    np.fill_diagonal(out, -out.sum(axis=1))
