"""Eliminate the scattered source, directly: the cost does not depend on albedo or optical thickness.

On each cell, with the absorbing and scattering mass matrices M_a and M_s and M = M_a + M_s, the source
has the moments c_l = E δ_l0 − G_l y_l, and its net loss is (A c)_l = D_l y_l, where

    G_l = g_l M⁻¹ M_s,    D_l = (M_a + (1 − g_l) M_s) / (2l + 1).

y_0 is E less the mean intensity. Solving (D + A G) y = A E for y cancels at neither albedo 0 nor 1.
"""

import numpy as np

from ..polynomials import Array
from .exchange import Exchange


class Scattering:
    def __init__(self, moments: Array, absorbing: Array, scattering: Array) -> None:
        g = moments[:, None, None]
        orders = 2 * np.arange(len(moments))[:, None, None] + 1
        # Both are (cells, terms, nodes, nodes).
        self.gain = g * np.linalg.solve(absorbing + scattering, scattering)[:, None]
        self._loss = (absorbing[:, None] + (1 - g) * scattering[:, None]) / orders

    def solve_dense(self, matrix: Array, driving: Array) -> Array:
        """y (cells, sources, columns) from the cells' whole exchange matrix."""
        cells, sources, _ = driving.shape
        system = np.empty((cells, sources, cells, sources))
        for cell in range(cells):
            system[:, :, cell] = self._times_gain(matrix[:, :, cell].reshape(-1, sources), cell).reshape(
                cells, sources, sources
            )
            self._add_loss(system[cell, :, cell], cell)
        size = cells * sources
        return _solve_scaled(system.reshape(size, size), driving.reshape(size, -1)).reshape(driving.shape)

    def solve_layered(self, exchange: Exchange, driving: Array) -> Array:
        """The same y by block elimination from the lower face up, for long expansions.

        Cells meet only through the rays that cross between them, so all that lies below a cell acts
        on it as a reflection matrix over the rays, and the whole matrix is never formed.
        """
        cells, _, columns = driving.shape
        rays, parity = exchange.link.shape[1], exchange.parity[:, None]
        below = np.zeros((rays, rays + columns))  # that reflection, and beside it what arrives from below
        steps = []
        for cell in range(cells):
            receiving, upward, link = (
                part[cell + 1] for part in (exchange.receiving, exchange.upward, exchange.link)
            )
            sent_down = self._times_gain((parity * receiving).T, cell)
            seen = receiving @ below
            block = self._times_gain(exchange.own[cell + 1], cell) + seen[:, :rays] @ sent_down
            self._add_loss(block, cell)
            seen[:, :rays] *= link
            seen += np.concatenate([-parity * upward, driving[cell]], axis=1)
            solved = _solve_scaled(block, seen)
            sent_up = self._times_gain(upward.T, cell) - link[:, None] * (below[:, :rays] @ sent_down)
            below *= link[:, None]
            below[:, :rays] *= link
            below += sent_up @ solved
            steps.append((solved, sent_down, link))
        deficit = np.empty_like(driving)
        above = np.zeros((rays, columns))
        for cell in reversed(range(cells)):
            solved, sent_down, link = steps.pop()
            deficit[cell] = solved[:, rays:] - solved[:, :rays] @ above
            above = link[:, None] * above + sent_down @ deficit[cell]
        return deficit

    def _times_gain(self, rows: Array, cell: int) -> Array:
        terms, nodes, _ = self.gain[cell].shape
        product = rows.reshape(-1, terms, nodes).transpose(1, 0, 2) @ self.gain[cell]
        return product.transpose(1, 0, 2).reshape(rows.shape)

    def _add_loss(self, block: Array, cell: int) -> None:
        nodes = self._loss.shape[-1]
        for term, loss in enumerate(self._loss[cell]):
            block[term * nodes : (term + 1) * nodes, term * nodes : (term + 1) * nodes] += loss


def _solve_scaled(matrix: Array, right: Array) -> Array:
    """Rows differ in size as the cells' optical depths do, which would mislead the pivoting."""
    scale = 1 / np.abs(np.diagonal(matrix))[:, None]
    matrix *= scale
    return np.linalg.solve(matrix, right * scale)
