"""The intensity along chosen rays, for a known source (eqs. 6 to 8 of the note, for any profile).

Each ray is followed from its point of interest down and up to a face or a turning point.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from ...polynomials import (
    Array,
    Indices,
    Mask,
    evaluate_rows,
)
from ...profiles.curve import Curve
from ...stack.medium import Column
from ...stack.places import Places
from ..cells import IndexCells, OpticalCells
from ..mesh import LayerMesh, Mesh
from ..operator import Operator
from ..rays import Rays
from .emitting import Emitting

_SEGMENTS = 200_000  # in a block
_CUTS = 0.3 ** np.arange(1, 12)  # of a cell, towards a minimum of n


@dataclass(frozen=True)
class Glow:
    """What shines in one band."""

    series: Array  # (cells, terms, Chebyshev coefficients) of the source
    behind: Array  # (boundaries, 2): J of the face or surface below and above each


class Tracer:
    """Follows rays in one band, on the solver's cells cut further where n bottoms out."""

    def __init__(self, column: Column, operator: Operator, band: int) -> None:
        self._operator, self._band = operator, band
        self._mesh = mesh = _cut_at_minima(operator.cells[band])
        self.cells, terms, degree = IndexCells(column, mesh), operator.optics[band].terms, operator.degree
        parent, _ = operator.layout.mesh.locate(Places(mesh.layer, mesh.edges[mesh.below]))
        self._emitting = Emitting(self.cells, OpticalCells(column, mesh, terms[parent]), degree)

    def glow(self, leaving: Array, beams: Array) -> Glow:
        """From the J of every emitter, and the power of each beam."""
        layout, series = self._operator.layout, self._operator.source_series(self._band, leaving, beams)
        if self._mesh.size > layout.mesh.size:
            own = list(zip(layout.mesh.layers, layout.mesh.cells_of, strict=True))
            by_term = [
                [Curve(layer.edges, term[cells]) for layer, cells in own]
                for term in series.transpose(1, 0, 2)
            ]
            series = np.stack([self._mesh.series(curves) for curves in by_term], axis=1)
        behind = np.zeros(2 * len(layout.boundaries))
        behind[[True, *np.repeat(layout.has_surfaces, 2), True]] = leaving[layout.simple_emitters]
        return Glow(series, behind.reshape(-1, 2))

    def index_at(self, places: Places) -> Array:
        """The index, exactly equal to a cell's level at its edges."""
        return self._index(*self._mesh.locate(places))

    def _index(self, cell: Indices, xi: Array) -> Array:
        cells = self.cells
        eta = np.where(cells.rising[cell], xi, -xi)
        shape = polynomial.polyval(eta, cells.shape[:, cell], tensor=False)
        inside = np.clip(cells.low[cell] + cells.rise[cell] * shape, cells.low[cell], cells.high[cell])
        return np.where(eta == 1, cells.high[cell], np.where(eta == -1, cells.low[cell], inside))

    def inside(self, glow: Glow, places: Places, rays: Rays) -> Array:
        """J upwards and downwards, (2, rays), each ray at its own place."""
        cell, xi = self._mesh.locate(places)
        coming, lost = self._arriving(glow, cell, xi, rays)
        both = (coming + (1 - lost) * coming[::-1]) / np.maximum(lost.sum(axis=0) - lost.prod(axis=0), 1e-300)
        if (dark := ~self.cells.is_open[cell]).any():
            both[:, dark] = evaluate_rows(glow.series[cell[dark], 0], xi[dark])
        return both

    def outgoing(self, glow: Glow, end: int, rays: Rays) -> Array:
        """J just outside the lower (0) or the upper (−1) face, with what that reflects."""
        cell = np.full(len(rays), self._mesh.size - 1 if end else 0)
        coming, lost = self._arriving(glow, cell, np.full(len(rays), 1.0 if end else -1.0), rays)[:, end + 1]
        runs = self._w_squared(rays)[end] > 0
        passing = self.cells.boundaries[end].transmissivity(rays)
        coming, lost = _crossed(passing, runs, glow.behind[end, end + 1], coming, lost)
        return coming + (1 - lost) * glow.behind[end, end]

    def _w_squared(self, rays: Rays) -> Array:
        is_open = self.cells.is_open[self._mesh.cell_beside(np.arange(len(self._mesh.edges)))[0]]
        return rays.w_squared(self.cells.levels[:, None]) * is_open[:, None]

    def _arriving(self, glow: Glow, cell: Indices, xi: Array, rays: Rays) -> Array:
        """What comes to each ray's point from below and above when nothing is sent, and 1 − reflectance."""
        step = max(_SEGMENTS // len(self._mesh.edges), 1)
        parts = [slice(start, start + step) for start in range(0, len(rays), step)]
        return np.concatenate([self._block(glow, cell[part], xi[part], rays[part]) for part in parts], axis=2)

    def _block(self, glow: Glow, own: Indices, xi: Array, rays: Rays) -> Array:
        mesh, ray, w_squared = self._mesh, np.arange(len(rays)), self._w_squared(rays)
        w2_bottom, w2_top, ends = w_squared[mesh.below], w_squared[mesh.above], np.ones(len(ray))
        # Each ray's own cell is cut at its point.
        w2_point = rays.w_squared(self._index(own, xi)) * self.cells.is_open[own]
        under = self._emitting.in_parts(glow.series, own, -ends, xi, w2_bottom[own, ray], w2_point)
        over = self._emitting.in_parts(glow.series, own, xi, ends, w2_point, w2_top[own, ray])
        w2_bottom[own, ray] = w2_top[own, ray] = 0
        pieces = self._emitting.across(glow.series, w2_bottom, w2_top)
        pieces[:, own, ray] = under
        from_below = self._sweep(glow, rays, own, pieces, w_squared > 0, 1)
        pieces[:, own, ray] = over
        return np.stack(
            [from_below, self._sweep(glow, rays, own, pieces[[0, 2, 1]], w_squared > 0, -1)], axis=1
        )

    def _sweep(self, glow: Glow, rays: Rays, own: Indices, pieces: Array, runs: Mask, step: int) -> Array:
        """Follow the rays from the lower face up (`step` 1), or from the upper down, to their own cells."""
        mesh, downwards = self._mesh, step < 0
        depth, onward, back = pieces
        coming, lost, ran = np.zeros(len(rays)), np.ones(len(rays)), np.zeros(len(rays), dtype=bool)
        for layer in range(len(mesh.layers))[::step]:
            passing = self.cells.boundaries[layer + downwards].transmissivity(rays)
            crossed = _crossed(passing, ran, glow.behind[layer + downwards, int(downwards)], coming, lost)
            coming, lost = np.where(step * (mesh.layer[own] - layer) >= 0, crossed, [coming, lost])
            for cell in range(mesh.size)[mesh.cells_of[layer]][::step]:
                arrives, active = runs[mesh.below[cell] + downwards], step * (own - cell) >= 0
                behind, through = lost * arrives, np.exp(-depth[cell])
                gained = onward[cell] + through * (coming * arrives + (1 - behind) * back[cell])
                coming = np.where(active, gained, coming)
                lost = np.where(active, through**2 * behind - np.expm1(-2 * depth[cell]), lost)
            ran = runs[mesh.ends[layer][not downwards]]
        return np.array([coming, lost])


def _crossed(passing: Array, runs: Mask, black: float, coming: Array, lost: Array) -> Array:
    """`coming` and `lost` beyond a boundary. A ray that cannot run before it starts on a black body."""
    coming, lost = np.where(runs, coming, black), np.where(runs, lost, 1)
    return np.array([coming, lost]) * (passing / (passing + (1 - passing) * lost + 1e-300))


def _cut_at_minima(cells: IndexCells) -> Mesh:
    mesh, layers = cells.mesh, []
    start = mesh.edges[np.where(cells.rising, mesh.below, mesh.above), None]
    cuts = start + np.where(cells.rising, mesh.widths, -mesh.widths)[:, None] * _CUTS
    is_cut = cells.bottoms_out[:, None] & (cells.rise[:, None] * _CUTS**2 > 1e-12)
    for layer, own in zip(mesh.layers, mesh.cells_of, strict=True):
        edges = np.union1d(layer.edges, cuts[own][is_cut[own]])
        layers.append(LayerMesh(edges, (edges == 0) | (edges == 1)))
    return Mesh(layers)
