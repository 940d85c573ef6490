"""Build the operator of every band: choose rays, trace them, sum the exchange, eliminate scattering."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..polynomials import Array, Indices, nodal_basis
from ..profiles.curve import spread
from . import closed_form
from .cells import IndexCells, OpticalCells
from .exchange import Exchange
from .geometry import Geometry
from .medium import Medium
from .operator import Operator, conservative
from .quadrature import choose_rays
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

    def __init__(
        self, cells: IndexCells, optics: list[OpticalCells], sharp: Indices, resolution: Resolution
    ) -> None:
        self.cells = cells
        depths = np.array([band.depth for band in optics])
        highest_order = np.max([band.terms for band in optics], axis=0) - 1
        self.rays = choose_rays(
            cells, depths, sharp, resolution.ray_points, highest_order, 10 * resolution.target
        )
        self.nodes = resolution.path_nodes
        self._whole: Geometry | None = None

    def geometries(self, rays_at_once: int) -> Iterator[Geometry]:
        if rays_at_once >= len(self.rays):
            self._whole = self._whole or Geometry(self.cells, self.rays, self.nodes)
            yield self._whole
            return
        for start in range(0, len(self.rays), rays_at_once):
            yield Geometry(self.cells, self.rays[start : start + rays_at_once], self.nodes)

    def forget_geometry(self) -> None:
        self._whole = None


class Assembly:
    """Cheap to make, so that `cost` can be asked before `operator` does the work.

    `probes` are the cell edges, both faces among them, where the mean intensity is evaluated.
    """

    def __init__(
        self, media: Sequence[Medium], edges: Array, probes: Indices, resolution: Resolution
    ) -> None:
        self.media, self.edges, self.probes, self.resolution = media, edges, probes, resolution
        self.basis = nodal_basis(resolution.degree)
        self.size = (len(edges) - 1) * self.basis.size + 2
        cuts = [choose_terms(medium, edges, resolution.target) for medium in media]
        self.truncation_error = max(error for _, error in cuts)
        self.optics = [
            OpticalCells(medium, edges, terms) for medium, (terms, _) in zip(media, cuts, strict=True)
        ]
        self.sources = [Sources(terms, self.basis.size) for terms, _ in cuts]
        groups: dict[bytes, list[int]] = {}
        for band, medium in enumerate(media):
            groups.setdefault(medium.index.identity, []).append(band)
        cells = {
            key: IndexCells(media[bands[0]].index, edges, media[0].outside) for key, bands in groups.items()
        }
        self.cells = [cells[medium.index.identity] for medium in media]
        # Isothermal cells jump at every edge.
        sharp = probes if resolution.degree else np.arange(len(edges))
        self._bundles = [
            (bands, _Bundle(cells[key], [self.optics[band] for band in bands], sharp, resolution))
            for key, bands in groups.items()
        ]

    def cost(self) -> tuple[float, float]:
        """Roughly, the floating-point operations and the bytes that `operator` needs."""
        operations = largest = 0.0
        for bands, bundle in self._bundles:
            rays = len(bundle.rays)
            for band in (band for band in bands if not self._has_closed_form(band)):
                total, in_cells = (
                    float(len(self.sources[band])),
                    self.optics[band].terms * float(self.basis.size),
                )
                squares = float(in_cells @ in_cells)
                operations += rays * (bundle.nodes * (squares + 400 * total) + total * self.size)
                if self._is_layered(band, rays):
                    operations += float(in_cells**2 @ in_cells) + 2 * rays * (
                        2 * squares + total * (rays + self.size)
                    )
                    largest = max(
                        largest,
                        squares + 4 * in_cells.max() ** 2 + total * (6 * rays + 5 * self.size) + 4 * rays**2,
                    )
                else:
                    operations += self.optics[band].scatters * total**3
                    largest = max(largest, 4 * total**2)
        return operations, 8 * (largest + (len(self.media) + 3.0) * self.size**2)

    def operator(self, keep_sources: bool) -> Operator:
        bands, cells, nodes = len(self.media), len(self.edges) - 1, self.basis.size
        operator = Operator(
            self.basis,
            self.cells,
            self.optics,
            matrix=np.empty((bands, self.size, self.size)),
            mean_intensity=np.empty((bands, len(self.probes), self.size)),
            absorbing_mass=np.empty((bands, cells, nodes, nodes)),
            truncation_error=self.truncation_error,
        )
        for group, bundle in self._bundles:
            index = self.media[group[0]].index(spread(self.edges, self.basis.gauss_nodes))
            for band in group:
                masses = self.optics[band].masses(index, bundle.cells.widths, self.resolution.degree)
                if self._has_closed_form(band):
                    matrix, mean = closed_form.linear_exchange(self.media[band], self.edges)
                elif not self.optics[band].scatters:
                    matrix, mean = self._exchange_matrix(band, bundle)
                else:
                    matrix, mean, taken = self._with_scattering(band, bundle, masses)
                    if keep_sources:
                        operator.taken[band] = taken
                operator.matrix[band] = conservative(matrix)
                operator.mean_intensity[band] = mean / mean.sum(axis=1, keepdims=True)
                operator.absorbing_mass[band] = masses[0]
            bundle.forget_geometry()
        return operator

    def _has_closed_form(self, band: int) -> bool:
        return self.resolution.degree == 0 and self.media[band].is_plain

    def _is_layered(self, band: int, rays: int) -> bool:
        return self.optics[band].terms.max() > 1 and len(self.sources[band]) > max(_ALWAYS_DENSE, 1.5 * rays)

    def _exchange_matrix(self, band: int, bundle: _Bundle) -> tuple[Array, Array]:
        """The matrix over all sources, and their mean intensities at the probes, by blocks of rays."""
        sources = self.sources[band]
        matrix, mean = np.zeros((len(sources), len(sources))), np.zeros((len(self.probes), len(sources)))
        for geometry in bundle.geometries(
            max(_BLOCK // max(len(sources), len(self.edges) * bundle.nodes), 1)
        ):
            exchange = Exchange(geometry, self.optics[band], sources)
            matrix += exchange.matrix()
            mean += exchange.mean_intensity(self.probes)
        return matrix, mean

    def _with_scattering(
        self, band: int, bundle: _Bundle, masses: tuple[Array, Array]
    ) -> tuple[Array, Array, Array]:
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
        return (
            np.where(strength[:, None] <= strength, matrix, matrix.T),
            mean[:, emitting] - mean @ taken,
            taken,
        )
