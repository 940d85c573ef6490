"""The unknowns of the balance on a mesh. They run from the lower face up, and every emitter has one.

Matter that touches and conducts shares an unknown: two layers, a layer and its surfaces, a layer and a wall.
The surface of a layer that does not conduct is a skin, with a temperature of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..polynomials import Array, Indices, NodalBasis, nodal_basis
from ..profiles.curve import spread
from ..transport.layout import Role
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
        self.parts, layout, stack = parts, operator.layout, problem.stack
        self.spans: list[slice] = []  # of each part's unknowns
        self.ends: list[tuple[int, int]] = []  # the unknown at each layer's lower and upper end
        self.at_interface: list[int] = []
        # A skin has its own unknown if its layer cannot conduct its heat away, and any radiation reaches it.
        has_skin = np.zeros((len(stack.layers), 2), dtype=bool)
        for number, role, _, emitter in layout.patches:
            layer = number - (role is Role.BODY_BELOW)
            is_skin = role in (Role.BODY_BELOW, Role.BODY_ABOVE) and 0 <= layer < len(stack.layers)
            if is_skin and not stack.layers[layer].conducts:
                has_skin[layer, number - layer] = problem.spectrum.is_felt(
                    operator.matrix[:, emitter, emitter]
                )

        last = -1 if stack.faces[0].is_wall else 0  # the surroundings come first
        skins = [False, *has_skin.ravel().tolist(), False]
        for number, interface in enumerate(stack.interfaces):
            below, above = stack.touches(number)
            if interface.is_wall and not problem.is_prescribed:  # a skin sees only the wall, and takes its T
                below, above = below or skins[2 * number], above or skins[2 * number + 1]
            last += interface.is_body and not below
            if number == len(stack.layers):
                self.at_interface.append(last)
                break
            first = last + (not (above and (interface.is_body or below)))
            self.at_interface.append(last if interface.is_body or below else first)
            start = first + skins[2 * number + 1]
            self.spans.append(slice(start, start + len(parts[number].x)))
            last = self.spans[-1].stop - 1 + skins[2 * number + 2]
            self.ends.append((first, last))
        self.size = last + 1 + (not stack.faces[1].is_wall)

        self.owner: Indices = np.empty(layout.emitters, np.intp)  # of each emitter
        for number, (part, span) in enumerate(zip(parts, self.spans, strict=True)):
            self.owner[layout.nodes_of(number)] = span.start + part.owner
        behind = [0, *(end for ends in self.ends for end in ends), self.size - 1]
        for number, role, _, emitter in layout.patches:
            is_own = role in (Role.UPPER_SIDE, Role.LOWER_SIDE) and stack.interfaces[number].is_body
            is_above = role in (Role.LOWER_SIDE, Role.BODY_ABOVE)
            self.owner[emitter] = self.at_interface[number] if is_own else behind[2 * number + is_above]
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
        simple, others = ([0, *np.ravel(space.ends), *space.at_interface, -1] for space in (self, other))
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
