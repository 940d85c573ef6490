"""The elements that a ray meets, from below: a face, the cells of each layer, a face.

A layer that absorbs at its surfaces in any band has one more element just inside each of them. A face or
a surface is one emitter, and a cell has one for each node.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..polynomials import Array, Indices
from ..stack.medium import Column
from .mesh import Mesh


class Layout:
    def __init__(self, mesh: Mesh, columns: Sequence[Column], nodes: int) -> None:
        self.mesh, self.nodes = mesh, nodes
        self.has_surfaces = [
            any(column.media[layer].has_surfaces for column in columns) for layer in range(len(mesh.layers))
        ]
        # The element above each boundary; and of each surface its element, its emitter and its mesh edge.
        self.boundaries: list[int] = []
        self.surface_elements: list[int] = []
        self.surface_emitters: list[int] = []
        self.surface_edges: list[int] = []
        simple_below = []
        for cells, ends, has_surfaces in zip(mesh.cells_of, mesh.ends, self.has_surfaces, strict=True):
            simple = 1 + len(self.surface_edges)
            self.boundaries.append(cells.start + simple)
            simple_below.append(simple + has_surfaces)
            if has_surfaces:
                self.surface_elements += [cells.start + simple, cells.stop + simple + 1]
                self.surface_emitters += [cells.start * nodes + simple, cells.stop * nodes + simple + 1]
                self.surface_edges += ends
        self.elements = mesh.size + len(self.surface_edges) + 2
        self.emitters = mesh.size * nodes + len(self.surface_edges) + 2
        self.boundaries.append(self.elements - 1)
        self.simple_emitters = [0, *self.surface_emitters, self.emitters - 1]
        cell, below = np.arange(mesh.size), np.array(simple_below)[mesh.layer]
        self.cell_element: Indices = cell + below
        self.first_node: Indices = cell * nodes + below  # the emitter, by cell

    @cached_property
    def node_emitters(self) -> Indices:
        """(cells, nodes)."""
        return self.first_node[:, None] + np.arange(self.nodes)

    def on_nodes(self, values: Array) -> Array:
        """From (..., emitters) to (..., cells, nodes)."""
        if self.surface_edges:
            return values[..., self.node_emitters]
        return values[..., 1:-1].reshape(*values.shape[:-1], -1, self.nodes)

    @cached_property
    def by_element(self) -> tuple[Indices, Indices]:
        """The first emitter of each element, and the element of each emitter."""
        counts = np.ones(self.elements, dtype=np.intp)
        counts[self.cell_element] = self.nodes
        return counts.cumsum() - counts, np.arange(self.elements).repeat(counts)
