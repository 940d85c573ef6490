"""The unknowns of the balance on a mesh, with the conduction and the source that act on them."""

from dataclasses import dataclass

import numpy as np

from ..polynomials import Array, Indices, nodal_basis
from ..profiles.curve import spread
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Space:
    """With conduction, the first and last unknowns are the temperatures of the faces."""

    owner: Indices  # the unknown of each radiating node, in rising order
    x: Array  # of each unknown
    stiffness: Array | None  # conductive loss per temperature
    node_source: Array  # ∫ φ Q dx for each radiating node

    def collect(self, nodal: Array, axis: int = 0) -> Array:
        """Sum what belongs to the radiating nodes onto their unknowns."""
        if len(self.owner) == len(self.x) and self.stiffness is None:
            return nodal
        first = np.flatnonzero(np.diff(self.owner, prepend=-1))
        summed = np.add.reduceat(nodal, first, axis=axis)
        if len(first) == len(self.x):
            return summed
        return np.pad(summed, [(1, 1) if each == axis else (0, 0) for each in range(nodal.ndim)])


def polynomial_space(problem: Problem, edges: Array, degree: int) -> Space:
    """Polynomials that may jump between cells, or with conduction continuous ones."""
    basis, cells = nodal_basis(degree), len(edges) - 1
    x, source = spread(edges, basis.nodes).ravel(), _node_source(problem, edges, degree)
    if not problem.conductance:
        return Space(np.arange(len(x)), x, None, source)
    owner = degree * np.arange(cells)[:, None] + np.arange(basis.size)
    stiffness = np.zeros((cells * degree + 1, cells * degree + 1))
    blocks = (2 * problem.conductance / np.diff(edges))[:, None, None] * basis.stiffness
    np.add.at(stiffness, (owner[:, :, None], owner[:, None, :]), blocks)
    return Space(owner.ravel(), np.append(x.reshape(cells, -1)[:, :-1], 1), stiffness, source)


def isothermal_space(problem: Problem, edges: Array, cells: int) -> Space:
    """One temperature in each of `cells` equal cells, which `edges` may cut further."""
    owner = ((edges[1:] + edges[:-1]) / 2 * cells).astype(np.intp)
    x, source = (np.arange(cells) + 0.5) / cells, _node_source(problem, edges, 0)
    if not problem.conductance:
        return Space(owner, x, None, source)
    x = np.concatenate([[0], x, [1]])
    link = problem.conductance / np.diff(x)
    stiffness = np.diag(np.append(link, 0) + np.append(0, link)) - np.diag(link, 1) - np.diag(link, -1)
    return Space(owner + 1, x, stiffness, source)


def _node_source(problem: Problem, edges: Array, degree: int) -> Array:
    basis = nodal_basis(degree)
    if problem.source.is_zero:
        return np.zeros((len(edges) - 1) * basis.size)
    weighted = problem.source(spread(edges, basis.gauss_nodes)) * basis.gauss_weights
    return (weighted @ basis.to_gauss.T * (np.diff(edges)[:, None] / 2)).ravel()
