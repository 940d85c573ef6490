"""The linear map from emission to net radiative loss, in every band, between black faces.

Its rows and columns are the emitters: the lower face, each node of each cell, the upper face.
It depends on no temperature and no emissivity.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..polynomials import Array, Indices, NodalBasis, nodal_basis
from .cells import IndexCells, OpticalCells
from .sources import Sources


@dataclass(frozen=True, eq=False)
class Operator:
    """Lists and arrays begin with the band."""

    basis: NodalBasis
    cells: list[IndexCells]
    optics: list[OpticalCells]
    matrix: Array  # (bands, emitters, emitters)
    mean_intensity: Array  # (bands, probes, emitters): ½ ∫ J dμ
    absorbing_mass: Array  # (bands, cells, nodes, nodes)
    truncation_error: float
    taken: dict[int, Array] = field(default_factory=dict)  # by scattering, from each source; if asked for

    @property
    def degree(self) -> int:
        return self.basis.size - 1

    def loss(self, emission: Array) -> Array:
        """The net loss of each node, (bands, nodes), from the emission of every emitter.

        Only differences of emission enter, or a thick slab's small flux would drown in rounding.
        """
        first, element, by_element = self._elements
        level = emission[:, first]
        own = level[:, element]
        within = self.matrix[:, 1:-1] @ (emission - own)[..., None]
        return within[..., 0] + np.vecdot(by_element, level[:, None] - own[:, 1:-1, None])

    @cached_property
    def _elements(self) -> tuple[Indices, Indices, Array]:
        """The first emitter of each face and cell, the reverse, and the nodes' rows summed over each."""
        size, nodes = self.matrix.shape[1], self.basis.size
        first = np.maximum(np.arange(1 - nodes, size, nodes), 0)
        return (
            first,
            (np.arange(size) + nodes - 1) // nodes,
            np.add.reduceat(self.matrix[:, 1:-1], first, axis=2),
        )

    def source_moments(self, band: int, emission: Array) -> Array:
        """The source's Legendre moments at the nodes, (cells, terms, nodes)."""
        sources = Sources(self.optics[band].terms, self.basis.size)
        flat = -self.taken[band] @ emission if self.optics[band].scatters else np.zeros(len(sources))
        flat[sources.emitting] += emission
        moments = np.zeros((len(sources.terms), sources.terms.max(), sources.nodes))
        moments[np.arange(moments.shape[1]) < sources.terms[:, None]] = flat[1:-1].reshape(-1, sources.nodes)
        return moments

    def restricted(self, degree: int) -> "Operator":
        """The operator on the polynomials of a lower degree, with the same rays. Not for scattering."""
        basis = nodal_basis(degree)
        values = basis.values(self.basis.nodes)

        def columns(array: Array) -> Array:
            inner = array[..., 1:-1].reshape(-1, self.basis.size) @ values.T
            return np.concatenate(
                [array[..., :1], inner.reshape(*array.shape[:-1], -1), array[..., -1:]], axis=-1
            )

        matrix = np.array([conservative(columns(columns(band).T)) for band in self.matrix])
        mass = values @ self.absorbing_mass @ values.T
        return replace(
            self, basis=basis, matrix=matrix, mean_intensity=columns(self.mean_intensity), absorbing_mass=mass
        )


def conservative(matrix: Array) -> Array:
    """The matrix with reciprocity, and no loss in a uniform enclosure, made exact."""
    result = np.add(matrix, matrix.T, order="C")
    result /= 2
    diagonal = result.reshape(-1)[:: len(result) + 1]
    diagonal[:] = 0
    diagonal -= result.sum(axis=1)
    return result
