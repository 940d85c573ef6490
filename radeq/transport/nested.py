"""The operator of a lower degree, without tracing again: its polynomials are among those of a finer one.

The two then share their rays, so their difference does not show the rays' error. That is known to be small
where `Column.nests`.
"""

from dataclasses import replace

import numpy as np

from ..polynomials import Array
from .assembly import Assembly, Bundle
from .operator import Operator


class Nested(Assembly):
    """Of some `bands` of a finer assembly, which has made its `operator`."""

    def __init__(self, finer: Assembly, operator: Operator, bands: list[int], degree: int) -> None:
        self._finer, self._operator, self._bands = finer, operator, bands
        columns = [finer.columns[band] for band in bands]
        super().__init__(columns, finer.mesh, finer.probes, replace(finer.resolution, degree=degree))
        self._values = self.basis.values(finer.basis.nodes)

    def _bundle_for(self, bands: list[int]) -> Bundle:
        return self._finer.bundles[self._bands[bands[0]]]

    def _exchange_matrix(self, band: int, bundle: Bundle) -> tuple[Array, Array]:
        band, operator = self._bands[band], self._operator
        whole = operator.blocks[0].matrix[band], operator.mean_intensity[band]
        matrix, mean = self._finer.before_scattering.get(band, whole)
        return self._columns(self._columns(matrix).T), self._columns(mean)

    def _columns(self, rows: Array) -> Array:
        """The first and the last are the walls'."""
        inner = rows[:, 1:-1].reshape(-1, self._values.shape[1]) @ self._values.T
        return np.concatenate([rows[:, :1], inner.reshape(len(rows), -1), rows[:, -1:]], axis=1)
