"""The operator of a stack of uniform layers, from their modes. Its cost barely feels the phase function.

At each boundary, what enters a layer is (1 − t) of what leaves it and t of what leaves the other side. The
amplitudes of the modes follow by block elimination from the lower face up.
"""

from dataclasses import dataclass

import numpy as np

from ...polynomials import Array, Indices, Mask, nodal_basis
from ..cells import IndexCells, OpticalCells
from ..layout import Layout
from ..rays import Rays
from .modes import ModalLayer, Modes


@dataclass
class _Side:
    """What leaves a layer or a face towards one boundary, along every ray."""

    runs: Mask
    emitter: int | None  # the face or the surface that stands for the rays that cannot run
    leaving: Array  # (rays, columns), as far as it is known
    by_amplitude: Array  # of the running rays


@dataclass(frozen=True)
class _Step:
    """A layer's amplitudes: with nothing from the layer above, and for each ray that this sends down."""

    amplitudes: Array
    from_above: Array


class Ordinates:
    """The columns are the emitters, and then the beams, which are the first rays."""

    def __init__(
        self, layout: Layout, cells: IndexCells, optics: OpticalCells, rays: Rays, lit_ends: list[int]
    ) -> None:
        self._layout, self._cells, self._optics, self._rays = layout, cells, optics, rays
        self._weight = np.where(np.arange(len(rays)) < len(lit_ends), 1, rays.weight)
        self._beams = len(lit_ends)
        self._columns = layout.emitters + len(lit_ends)
        self._passing = [boundary.transmissivity(rays) for boundary in cells.boundaries]
        # Two for each boundary: below it, and above it.
        surfaces = iter(layout.surface_emitters)
        emitters = [
            0,
            *(next(surfaces) if has else None for has in layout.has_surfaces for _ in range(2)),
            layout.emitters - 1,
        ]
        self._sides = [
            _Side(
                np.zeros(len(rays), dtype=bool), each, np.zeros((len(rays), self._columns)), np.empty((0, 0))
            )
            for each in emitters
        ]
        for side in self._sides:
            if side.emitter is not None:
                side.leaving[self._beams :, side.emitter] = 1
        for beam, end in enumerate(lit_ends):
            self._sides[end].leaving[beam, layout.emitters + beam] = 1

    def solve(self, probes: Indices) -> tuple[Array, Array]:
        """The loss of each emitter, and the mean intensity at each probe."""
        layout, mesh = self._layout, self._layout.mesh
        matrix, mean = np.zeros((layout.emitters, self._columns)), np.zeros((len(probes), self._columns))
        layers = {
            number: self._modal(number)
            for number, first in enumerate(mesh.first_cell[:-1])
            if self._cells.is_open[first]
        }
        steps: dict[int, _Step] = {}
        for number, layer in layers.items():
            steps[number] = self._eliminated(number, layer, steps.get(number - 1))
        for number, step in reversed(steps.items()):
            lower, upper, above = self._sides[2 * number + 1 : 2 * number + 4]
            amplitudes = step.amplitudes + step.from_above @ above.leaving[upper.runs & above.runs]
            for side in (lower, upper):
                side.leaving[side.runs] += side.by_amplitude @ amplitudes
            nodes, loss, count = self._nodes(number), layers[number].loss(), len(amplitudes)
            matrix[nodes] = loss[:, :count] @ amplitudes
            matrix[nodes, nodes] += loss[:, count:]
            first, last = mesh.ends[number]
            for probe in np.flatnonzero((first <= probes) & (probes <= last)).tolist():
                row = layers[number].mean_intensity(int(probes[probe]) - first)
                mean[probe] = row[:count] @ amplitudes
                mean[probe, nodes] += row[count:]
        for at, side in enumerate(self._sides):
            if side.emitter is not None:
                matrix[side.emitter] = (self._weight * self._passing[at // 2] * ~side.runs) @ (
                    side.leaving - self._sides[at ^ 1].leaving
                )
        return matrix, mean

    def _nodes(self, number: int) -> slice:
        cells, layout = self._layout.mesh.cells_of[number], self._layout
        return slice(layout.first_node[cells.start], layout.first_node[cells.stop - 1] + layout.nodes)

    def _modal(self, number: int) -> ModalLayer:
        mesh, optics = self._layout.mesh, self._optics
        cell = mesh.first_cell[number]
        index, absorption = self._cells.high[cell], optics.absorption[cell, 0]
        w_squared = self._rays.w_squared(index)
        self._sides[2 * number + 1].runs = self._sides[2 * number + 2].runs = runs = w_squared > 0
        cosine = np.sqrt(w_squared[runs]) / index
        modes = Modes(
            cosine,
            self._weight[runs] / (2 * index**2 * cosine),
            int(runs[: self._beams].sum()),
            absorption,
            optics.scattering[cell, 0],
            optics.moments[cell],
        )
        return ModalLayer(
            modes, mesh.layers[number].edges, nodal_basis(self._layout.nodes - 1), 4 * index**2 * absorption
        )

    def _eliminated(self, number: int, layer: ModalLayer, previous: _Step | None) -> _Step:
        below, lower, upper, above = self._sides[2 * number : 2 * number + 4]
        nodes, count, runs = self._nodes(number), 2 * len(layer.modes.rate), lower.runs
        rows, known = [], []
        for end, side, other in ((0, lower, below), (-1, upper, above)):
            leaving, excess = layer.at_end(end)
            passing = self._passing[number - end][runs, None]
            side.by_amplitude, side.leaving[runs] = leaving[:, :count], 0
            side.leaving[runs, nodes] = leaving[:, count:]
            rows.append(excess + passing * leaving)
            # What leaves a layer above is not known yet.
            known.append(passing * other.leaving[runs] * (~other.runs[runs, None] if end else 1))
        if previous is not None:  # all that lies below answers what this layer sends down
            shared = below.runs & runs
            answer = self._passing[number][shared, None] * below.by_amplitude[shared[below.runs]]
            known[0][shared[runs]] += answer @ previous.amplitudes
            rows[0][shared[runs]] -= answer @ previous.from_above @ layer.at_end(0)[0][shared[runs]]
        system, right = np.vstack(rows), np.vstack(known)
        right[:, nodes] -= system[:, count:]
        unit = np.vstack([np.zeros((count // 2, count // 2)), np.diag(self._passing[number + 1][runs])])[
            :, above.runs[runs]
        ]
        solved = _solve(system[:, :count], np.hstack([right, unit]))
        return _Step(solved[:, : self._columns], solved[:, self._columns :])


def _solve(matrix: Array, right: Array) -> Array:
    """Modes and rays both differ in size by many orders."""
    columns = 1 / np.abs(matrix).max(axis=0)
    rows = 1 / np.abs(matrix := matrix * columns).max(axis=1)[:, None]
    return columns[:, None] * np.linalg.solve(matrix * rows, right * rows)
