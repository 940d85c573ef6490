"""The linear map from emission to net radiative loss, in every band, with black patches.

Its rows and columns are the emitters of the layout. It depends on no temperature, and on a surface only
through what that passes, or reflects as a mirror.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..polynomials import Array, NodalBasis, nodal_basis
from ..stack.medium import Column
from .cells import IndexCells, OpticalCells
from .layout import Layout
from .traced.sources import Sources


@dataclass(frozen=True, eq=False)
class Operator:
    """Lists and arrays begin with the band."""

    columns: Sequence[Column]
    layout: Layout
    basis: NodalBasis
    cells: list[IndexCells]
    optics: list[OpticalCells]
    matrix: Array  # (bands, emitters, emitters)
    mean_intensity: Array  # (bands, probes, emitters): ½ ∫ J dμ
    absorbing_mass: Array  # (bands, cells, nodes, nodes)
    truncation_error: float
    # For a unit power of each beam: (bands, beams, emitters) and (bands, beams, probes).
    beam_loss: Array
    beam_intensity: Array
    # What scattering takes from each source, for each emitter and then each beam; if it was asked for.
    taken: dict[int, tuple[Sources, Array]] = field(default_factory=dict)

    @property
    def degree(self) -> int:
        return self.basis.size - 1

    def loss(self, emission: Array) -> Array:
        """The net loss of every emitter, from the emission of every emitter: (bands, emitters).

        Only differences of emission enter, or a thick slab's small flux would drown in rounding.
        """
        first, group = self.layout.groups
        level = emission[:, first]
        own = level[:, group]
        within = self.matrix @ (emission - own)[..., None]
        return within[..., 0] + np.vecdot(self._by_group, level[:, None] - own[..., None])

    @cached_property
    def _by_group(self) -> Array:
        return np.add.reduceat(self.matrix, self.layout.groups[0], axis=2)

    @cached_property
    def inverse_mass(self) -> Array:
        return np.linalg.inv(self.absorbing_mass)

    def source_series(self, band: int, emission: Array, beams: Array) -> Array:
        """The source, as (cells, Legendre terms, Chebyshev coefficients)."""
        series = np.zeros((self.layout.mesh.size, self.optics[band].terms.max(), self.basis.size))
        series[:, 0] = self.layout.on_nodes(emission)
        if self.optics[band].scatters:
            sources, by_column = self.taken[band]
            taken = by_column @ np.append(emission, beams)
            for own, element, expansion in zip(
                series, self.layout.cell_element, sources.expansions, strict=True
            ):
                own[expansion.order, expansion.degree] -= taken[
                    sources.bounds[element] : sources.bounds[element + 1]
                ]
        series[:, 0] = series[:, 0] @ self.basis.to_chebyshev
        return series

    def restricted(self, degree: int) -> "Operator":
        """On polynomials of a lower degree, with the same rays. Only for a slab between walls."""
        basis = nodal_basis(degree)
        values = basis.values(self.basis.nodes)

        def columns(array: Array) -> Array:
            inner = (array[..., 1:-1].reshape(-1, self.basis.size) @ values.T).reshape(*array.shape[:-1], -1)
            return np.concatenate([array[..., :1], inner, array[..., -1:]], axis=-1)

        return replace(
            self,
            layout=Layout(self.layout.mesh, self.columns, basis.size),
            basis=basis,
            matrix=np.array([conservative(columns(columns(band).T)) for band in self.matrix]),
            mean_intensity=columns(self.mean_intensity),
            beam_loss=np.empty((len(self.matrix), 0, self.layout.mesh.size * basis.size + 2)),
            absorbing_mass=values @ self.absorbing_mass @ values.T,
        )


def conservative(matrix: Array) -> Array:
    """The matrix with reciprocity, and no loss in a uniform enclosure, made exact."""
    result = np.add(matrix, matrix.T, order="C")
    result /= 2
    diagonal = result.reshape(-1)[:: len(result) + 1]
    diagonal[:] = 0
    diagonal -= result.sum(axis=1)
    return result
