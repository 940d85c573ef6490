"""The unknowns of the balance on a mesh. They run from the lower face up, and every emitter has one.

Matter that touches and conducts shares an unknown: two layers, a layer and its surfaces, a layer and a wall.
The surface of a layer that does not conduct is a skin, with a temperature of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..polynomials import Array, Indices, NodalBasis, nodal_basis
from ..profiles.curve import spread
from ..transport.operator import Operator
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Part:
    """A layer's own unknowns. With conduction, they are the nodes of continuous elements between `edges`."""

    x: Array
    owner: Indices  # the unknown of each radiating node, counted from the part's first
    edges: Array
    basis: NodalBasis


class Space:
    def __init__(self, problem: Problem, operator: Operator, parts: Sequence[Part]) -> None:
        self.parts, layout = parts, operator.layout
        self.spans: list[slice] = []  # of each part's unknowns
        self.ends: list[tuple[int, int]] = []  # the unknown at each layer's lower and upper surface
        is_lit = (
            problem.spectrum.is_felt(operator.matrix[:, each, each]) for each in layout.surface_emitters
        )
        owners, last, touches = [np.zeros(1, np.intp)], 0, problem.stack.faces[0].is_wall
        for layer, part, has_surfaces in zip(problem.layers, parts, layout.has_surfaces, strict=True):
            lower_skin, upper_skin = (has_surfaces and next(is_lit) and not layer.conducts for _ in range(2))
            # In the limit, a skin has the temperature of a wall that it touches.
            holds = layer.conducts or (lower_skin and last == 0 and not problem.is_prescribed)
            first = last + (not (touches and holds))
            start = first + lower_skin
            last, touches = start + len(part.x) - 1 + upper_skin, layer.conducts
            self.spans.append(slice(start, start + len(part.x)))
            self.ends.append((first, last))
            owners.append(
                np.hstack([first, start + part.owner, last]) if has_surfaces else start + part.owner
            )
        touches |= upper_skin and not problem.is_prescribed
        self.size = last + 1 + (not (touches and problem.stack.faces[1].is_wall))
        self.owner: Indices = np.concatenate([*owners, [self.size - 1]])  # of each emitter
        is_first = np.ones(layout.emitters, dtype=bool)
        is_first[1:] = self.owner[1:] > self.owner[:-1]
        self._first = is_first.nonzero()[0]

    def collect(self, values: Array, axis: int = 0) -> Array:
        """Sum what belongs to the emitters onto their unknowns."""
        if len(self._first) < len(self.owner):
            values = np.add.reduceat(values, self._first, axis=axis)
        if len(self._first) == self.size:
            return values
        spaced = np.zeros((*values.shape[:axis], self.size, *values.shape[axis + 1 :]))
        spaced[(slice(None),) * axis + (self.owner[self._first],)] = values
        return spaced

    def carried(self, u: Array, other: "Space") -> Array:
        """Values of the same problem's unknowns on another space, roughly, on this one."""
        carried = np.empty(self.size)
        simple, others = ([0, *np.ravel(space.ends), -1] for space in (self, other))
        carried[simple] = u[others]
        for part, span, old, old_span in zip(self.parts, self.spans, other.parts, other.spans, strict=True):
            carried[span] = np.interp(part.x, old.x, u[old_span])
        return carried


def polynomial_space(problem: Problem, operator: Operator) -> Space:
    """Polynomials that may jump between cells, or with conduction continuous ones."""
    basis, parts = operator.basis, []
    for layer, mesh in zip(problem.layers, operator.layout.mesh.layers, strict=True):
        x = spread(mesh.edges, basis.nodes)
        owner = np.arange(x.size)
        if layer.conducts:
            x, owner = np.append(x[:, :-1], 1), owner - owner // basis.size
        parts.append(Part(x.ravel(), owner, mesh.edges, basis))
    return Space(problem, operator, parts)


def isothermal_space(problem: Problem, operator: Operator, counts: Sequence[int]) -> Space:
    """One temperature in each of a layer's equal cells, which the mesh may cut further.

    Conduction is linear between their centres and the layer's surfaces.
    """
    parts = []
    for layer, mesh, count in zip(problem.layers, operator.layout.mesh.layers, counts, strict=True):
        owner = ((mesh.edges[1:] + mesh.edges[:-1]) / 2 * count).astype(np.intp)
        x = (np.arange(count) + 0.5) / count
        if layer.conducts:
            x, owner = np.concatenate([[0], x, [1]]), owner + 1
        parts.append(Part(x, owner, x, nodal_basis(1)))
    return Space(problem, operator, parts)
