"""The linear map from emission to net radiative loss, in every band, between black faces.

Its rows and columns are the emitters: the lower face, each node of each cell, the upper face.
It depends on no temperature and no emissivity.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..polynomials import Array, Indices, nodal_basis
from ..profiles.curve import spread
from . import closed_form
from .exchange import Exchange, Geometry
from .medium import IndexCells, Medium, OpticalCells
from .rays import Rays, choose_rays
from .scattering import Scattering

_BLOCK = 4_000_000  # values in the arrays of one block of rays
_ALWAYS_DENSE = 700  # unknowns


@dataclass(frozen=True)
class Resolution:
    degree: int  # of the polynomials in a cell
    ray_points: int  # in a panel of the ray invariant
    path_nodes: int  # along a ray in a cell
    finest_cosine: float
    terms: tuple[int, ...]  # of each band's phase function


class Operator:
    """`probes` are the cell edges, both faces among them, where the mean intensity is evaluated."""

    def __init__(
        self,
        media: Sequence[Medium],
        edges: Array,
        probes: Indices,
        resolution: Resolution,
        keep_sources: bool,
    ) -> None:
        self.media, self.edges, self.probes, self.resolution = media, edges, probes, resolution
        self.basis = nodal_basis(resolution.degree)
        self.optics = [
            OpticalCells(*band) for band in zip(media, [edges] * len(media), resolution.terms, strict=True)
        ]
        shared: dict[bytes, list[int]] = {}
        for band, medium in enumerate(media):
            shared.setdefault(medium.index.identity, []).append(band)
        cells = {
            key: IndexCells(media[bands[0]].index, edges, media[0].outside) for key, bands in shared.items()
        }
        self.cells = [cells[medium.index.identity] for medium in media]
        self._groups = [(bands, self._rays(bands)) for bands in shared.values()]
        self._keep_sources = keep_sources
        self.size = (len(edges) - 1) * self.basis.size + 2

    def _rays(self, bands: list[int]) -> Rays:
        resolution = self.resolution
        depths = np.array([self.optics[band].depth for band in bands])
        terms = max(len(self.optics[band].moments) for band in bands)
        # Isothermal cells jump at every edge.
        sharp = self.probes if resolution.degree else np.arange(len(self.edges))
        return choose_rays(
            self.cells[bands[0]], depths, sharp, resolution.ray_points, terms, resolution.finest_cosine
        )

    def cost(self) -> tuple[float, float]:
        """Roughly, the floating-point operations and the bytes that `assemble` needs."""
        cells, operations, largest = len(self.edges) + 1, 0.0, 0.0
        for bands, rays in self._groups:
            for band in bands:
                if self._has_closed_form(band):
                    continue
                sources = self._sources(band)
                unknowns, nodes = cells * sources, self.resolution.path_nodes
                operations += unknowns * len(rays) * nodes * (sources + 400.0) + unknowns * self.size * len(
                    rays
                )
                if self._is_layered(band, rays):
                    operations += unknowns * (
                        sources**2 + 6.0 * len(rays) * (sources + len(rays) + self.size)
                    )
                    largest = max(
                        largest,
                        unknowns * (4.0 * sources + 7 * len(rays) + 4 * self.size) + 2 * len(rays) ** 2,
                    )
                else:
                    operations += self.optics[band].scatters * float(unknowns) ** 3
                    largest = max(largest, 4.0 * unknowns**2)
        return operations, 8 * (largest + (len(self.media) + 3.0) * self.size**2)

    def assemble(self) -> None:
        bands, cells, nodes = len(self.media), len(self.edges) - 1, self.basis.size
        self.matrix = np.empty((bands, self.size, self.size))
        self.mean_intensity = np.empty((bands, len(self.probes), self.size))
        self.absorbing_mass = np.empty((bands, cells, nodes, nodes))
        # What scattering takes from each cell's source: (cells, sources, emitters).
        self.scattered: dict[int, Array] = {}
        for group, rays in self._groups:
            index = self.media[group[0]].index(spread(self.edges, self.basis.gauss_nodes))
            kept: list[Geometry] = []
            for band in group:
                masses = self.optics[band].masses(index, self.cells[band].widths, self.resolution.degree)
                self.absorbing_mass[band] = masses[0]
                if self._has_closed_form(band):
                    matrix, mean = closed_form.linear_exchange(self.media[band], self.edges)
                else:
                    matrix, mean = self._traced(band, rays, masses, kept)
                self.mean_intensity[band] = mean / mean.sum(axis=1, keepdims=True)
                # Reciprocity, and no loss from a uniform enclosure, hold exactly.
                result = np.add(matrix, matrix.T, out=self.matrix[band])
                result /= 2
                diagonal = result.reshape(-1)[:: self.size + 1]
                diagonal[:] = 0
                diagonal[:] = -result.sum(axis=1)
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
        return within[..., 0] + np.einsum(
            "bic,bic->bi", self._by_element, level[:, None] - own[:, 1:-1, None]
        )

    def _sources(self, band: int) -> int:
        return self.basis.size * len(self.optics[band].moments)

    def _has_closed_form(self, band: int) -> bool:
        return self.resolution.degree == 0 and closed_form.applies(self.media[band])

    def _is_layered(self, band: int, rays: Rays) -> bool:
        unknowns = self._sources(band) * len(self.edges)
        return len(self.optics[band].moments) > 1 and unknowns > max(_ALWAYS_DENSE, 2 * len(rays))

    def _traced(
        self, band: int, rays: Rays, masses: tuple[Array, Array], kept: list[Geometry]
    ) -> tuple[Array, Array]:
        """The band's matrix and mean intensities. `kept` passes the geometry on to the group's next band."""
        optics, nodes, sources = self.optics[band], self.basis.size, self._sources(band)
        layered = self._is_layered(band, rays)
        step = max(_BLOCK // (len(self.edges) * max(sources, self.resolution.path_nodes)), 1)
        if layered or step >= len(rays):
            kept[:] = kept or [Geometry(self.cells[band], rays, self.resolution.path_nodes)]
            blocks = iter(kept)
        else:
            parts = (rays[start : start + step] for start in range(0, len(rays), step))
            blocks = (Geometry(self.cells[band], part, self.resolution.path_nodes) for part in parts)
        columns: Array = np.zeros(())
        rows: Array = np.zeros(())
        for geometry in blocks:
            exchange = Exchange(geometry, optics, self.resolution.degree)
            columns = columns + exchange.columns(nodes if layered else sources)
            rows = rows + exchange.mean_intensity(self.probes)
        emitting = self._emitters(columns)
        mean = self._emitters(rows)
        if not optics.scatters:
            return self._emitters(emitting.transpose(2, 0, 1)), mean

        scattering = Scattering(optics.moments, *masses)
        if layered:
            faces = exchange.face_rows()
            deficit = scattering.solve_layered(exchange, emitting[1:-1])
        else:
            faces = columns[[0, -1], 0]
            deficit = scattering.solve_dense(columns[1:-1, :, 1:-1], emitting[1:-1])
        taken = (scattering.gain @ deficit.reshape(len(deficit), -1, nodes, self.size)).reshape(-1, self.size)
        if self._keep_sources:
            self.scattered[band] = taken.reshape(deficit.shape)
        matrix = np.empty((self.size, self.size))
        matrix[1:-1] = (masses[0] @ deficit[:, :nodes]).reshape(-1, self.size)
        matrix[[0, -1]] = self._emitters(faces) - faces[:, 1:-1].reshape(2, -1) @ taken
        # A cell's row carries its own absorption as a factor, so the row holds its digits where the
        # column does not. Of each reciprocal pair, keep the one in the weaker absorber's row.
        strength = np.concatenate([[np.inf], np.einsum("cii->ci", masses[0]).ravel(), [np.inf]])
        matrix = np.where(strength[:, None] <= strength, matrix, matrix.T)
        return matrix, mean - rows[:, 1:-1].reshape(len(rows), -1) @ taken

    def _emitters(self, array: Array) -> Array:
        """From last axes (elements, sources) to the emitters."""
        inner = array[..., 1:-1, : self.basis.size].reshape(*array.shape[:-2], -1)
        return np.concatenate([array[..., 0, :1], inner, array[..., -1, :1]], axis=-1)
