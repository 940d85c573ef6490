"""Where a problem's output points lie on a mesh."""

import numpy as np

from ..stack.places import Places
from ..transport.mesh import Mesh
from .problem import Problem

# Held to the tolerance besides the output points, so that a few of those cannot hide a poor mesh.
_CHECK_POINTS = np.array([0.11, 0.29, 0.47, 0.53, 0.71, 0.89])


class Sampling:
    def __init__(self, problem: Problem, mesh: Mesh) -> None:
        self.mesh, places = mesh, problem.places
        self.cell, self.xi = mesh.locate(places)
        # A point on a singular edge takes its values from the rays there, not from a polynomial.
        # Those edges, and the ends of every layer, are the probes.
        on_edge = np.empty(len(places.x), np.intp)
        for layer, chosen in places.groups:
            edge = mesh.layers[layer].edge_at(places.x[chosen])
            on_edge[chosen] = np.where(edge < 0, -1, edge + mesh.ends[layer][0])
        self.probed = (on_edge >= 0).nonzero()[0]
        self.probes = np.array(
            sorted({*(edge for ends in mesh.ends for edge in ends), *on_edge[self.probed].tolist()})
        )
        self.probe_of = self.probes.searchsorted(on_edge[self.probed])
        self.end_probes = self.probes.searchsorted(mesh.ends)  # (layers, 2)
        self.probe_cell, self.probe_at_top = mesh.cell_beside(self.probes)
        self.probe_places = Places(mesh.layer[self.probe_cell], mesh.edges[self.probes])
        # The cells whose polynomials must meet the tolerance.
        self.held = np.zeros(mesh.size, dtype=bool)
        self.held[self.cell[on_edge < 0]] = True
        if problem.request.times is not None:  # no local balance then gives T at a probe
            self.held[self.probe_cell] |= np.array(
                [layer.stores and not layer.conducts for layer in problem.layers]
            )[self.probe_places.layer]
        for layer_mesh, first in zip(mesh.layers, mesh.first_cell, strict=False):
            self.held[layer_mesh.edges.searchsorted(_CHECK_POINTS) + (first - 1)] = True
