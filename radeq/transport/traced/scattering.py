"""Eliminate the scattered light directly, so the cost does not depend on the albedo or the optical thickness.

The source is expanded in Legendre polynomials of μ, with the phase function's moments g_l. On each cell let
M_a and M_s be the mass matrices ∫ 4n²κ φ φ dx and ∫ 4n²σ φ φ dx, and M their sum. With A the exchange matrix,
the source has the moments c_l = E δ_l0 − G_l y_l, and its net loss is (A c)_l = D_l y_l, where

    G_l = g_l M⁻¹ M_s,    D_l = (M_a + (1 − g_l) M_s) / (2l + 1).

y_0 is E less the mean intensity. Solving (D + A G) y = A E for y cancels at neither albedo 0 nor albedo 1.
"""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from ...polynomials import Array, chebyshev_rows, nodal_basis
from .exchange import Exchange
from .expansion import Step
from .sources import Sources


class Scattering:
    """Arrays run over all sources. Those of the patches do not scatter, and their y is 0."""

    def __init__(self, sources: Sources, moments: list[Array], absorbing: Array, scattering: Array) -> None:
        self._sources, self._moments = sources, moments
        self._masses = masses = np.stack([absorbing, scattering], axis=1)
        self._albedo = np.linalg.solve(absorbing + scattering, scattering)
        if not sources.is_isotropic:
            from_nodal = chebyshev_rows(nodal_basis(masses.shape[-1] - 1).nodes, masses.shape[-1])
            self._series_masses = series = from_nodal @ masses @ from_nodal.T
            sizes = {step.size for expansion in sources.expansions for step in expansion.steps}
            self._series_albedo = {
                size: np.linalg.solve(series[..., :size, :size].sum(axis=1), series[:, 1, :size, :size])
                for size in sizes
            }
        self._runs = [(cells, sources.of_elements(elements)) for cells, elements in sources.runs]

    def solve_dense(self, matrix: Array, driving: Array) -> Array:
        """y for each column of `driving`, which is A E, from the whole exchange matrix."""
        system, patches = np.zeros_like(matrix), self._sources.patches
        for cells, rows in self._runs:
            system[:, rows] = self._times_gain(matrix[:, rows], cells)
            self._add_loss(system[rows, rows], cells)
        system[patches], system[patches, patches] = 0, 1
        deficit = _solve_scaled(system, driving)
        deficit[patches] = 0
        return deficit

    def solve_layered(self, exchange: Exchange, driving: Array) -> Array:
        """The same y by block elimination from the lower face up, for long expansions.

        Cells meet only through the rays that cross between them, so all that lies below a cell acts
        on it as a reflection matrix over the rays, and the whole matrix is never formed.
        """
        # The rays that cross the edge below the cell, that reflection, and what arrives along them.
        entering, reflection, arriving = (
            np.empty(0, np.intp),
            np.empty((0, 0)),
            np.empty((0, driving.shape[1])),
        )
        steps, elements = [], self._sources.layout.cell_element.tolist()
        for number, (element, following) in enumerate(zip_longest(elements, elements[1:])):
            cell, rows = range(number, number + 1), self._sources.of_elements(slice(element, element + 1))
            onward = exchange.link[element + 1 : following].prod(axis=0)  # through any surfaces
            leaving = np.flatnonzero(exchange.crossing[element + 1] * onward) if following else entering[:0]
            through, is_entering, is_leaving = np.intersect1d(entering, leaving, True, return_indices=True)
            link, parity = (exchange.link[element] * onward)[through], self._sources.parity[rows, None]
            receiving, upward = (
                exchange.receiving[rows][:, entering],
                exchange.upward[rows][:, leaving] * onward[leaving],
            )
            sent_down = self._times_gain((parity * receiving).T, cell)
            reflected = reflection @ sent_down
            block = self._times_gain(exchange.own[element], cell) + receiving @ reflected
            self._add_loss(block, cell)
            from_above = -parity * upward
            from_above[:, is_leaving] += (receiving @ reflection[:, is_entering]) * link
            solved = _solve_scaled(
                block, np.concatenate([from_above, driving[rows] + receiving @ arriving], axis=1)
            )
            sent_up = self._times_gain(upward.T, cell)
            sent_up[is_leaving] -= link[:, None] * reflected[is_entering]
            passed = (
                link[:, None] * reflection[np.ix_(is_entering, is_entering)] * link,
                link[:, None] * arriving[is_entering],
            )
            reflection, arriving = np.split(sent_up @ solved, [len(leaving)], axis=1)
            reflection[np.ix_(is_leaving, is_leaving)] += passed[0]
            arriving[is_leaving] += passed[1]
            steps.append((rows, solved, sent_down, link, is_entering, is_leaving))
            entering = leaving
        deficit = np.zeros_like(driving)
        descending = np.empty((0, driving.shape[1]))
        for rows, solved, sent_down, link, is_entering, is_leaving in reversed(steps):
            deficit[rows] = solved[:, len(descending) :] - solved[:, : len(descending)] @ descending
            passing = link[:, None] * descending[is_leaving]
            descending = sent_down @ deficit[rows]
            descending[is_entering] += passing
        return deficit

    def taken(self, deficit: Array) -> Array:
        """G y: what scattering takes from each source."""
        taken = np.zeros_like(deficit)
        for cells, rows in self._runs:
            given, product = (
                each[rows].reshape(len(cells), -1, deficit.shape[1]) for each in (deficit, taken)
            )
            for sources, moments, albedo in self._gains(cells):
                blocks = given[:, sources].reshape(*moments.shape, -1, deficit.shape[1])
                blocks = moments[..., None, None] * (albedo[:, None] @ blocks)
                product[:, sources] = blocks.reshape(len(cells), -1, deficit.shape[1])
        return taken

    def _steps(self, cells: range) -> Iterator[tuple[Step, Array]]:
        """Of the expansion that a run of cells shares, each with its g_l: (cells, terms)."""
        moments = np.array(self._moments[cells.start : cells.stop])
        return ((step, moments[:, step.orders]) for step in self._sources.expansions[cells.start].steps)

    def _gains(self, cells: range) -> Iterator[tuple[slice, Array, Array]]:
        """G in blocks: their sources, their g_l and their M⁻¹ M_s."""
        for (orders, sources, size), moments in self._steps(cells):
            albedo = self._series_albedo[size] if orders.start else self._albedo
            yield sources, moments, albedo[cells.start : cells.stop]

    def _times_gain(self, rows: Array, cells: range) -> Array:
        product, count = np.empty(rows.shape), self._sources.expansions[cells.start].count
        given, by_cell = (
            each.reshape(len(rows), len(cells), count).swapaxes(0, 1) for each in (rows, product)
        )
        for sources, moments, albedo in self._gains(cells):
            size, part = albedo.shape[1], by_cell[..., sources]
            blocks = given[..., sources].reshape(len(cells), -1, size) @ albedo
            np.multiply(blocks.reshape(part.shape), moments.repeat(size, axis=1)[:, None], out=part)
        return product

    def _add_loss(self, block: Array, cells: range) -> None:
        numbers = np.arange(len(block)).reshape(len(cells), -1)
        for (orders, sources, size), moments in self._steps(cells):
            masses = (self._series_masses if orders.start else self._masses)[cells.start : cells.stop]
            absorbing, scattering = masses[:, :, None, :size, :size].swapaxes(0, 1)
            losses = absorbing + (1 - moments[..., None, None]) * scattering
            own = numbers[:, sources].reshape(len(cells), -1, size, 1)
            block[own, own.mT] += losses / (2 * np.arange(orders.start, orders.stop)[:, None, None] + 1)


def _solve_scaled(matrix: Array, right: Array) -> Array:
    """Rows differ in size as the cells' optical depths do, which would mislead the pivoting."""
    scale = 1 / np.abs(np.diagonal(matrix))[:, None]
    matrix *= scale
    return np.linalg.solve(matrix, right * scale)
