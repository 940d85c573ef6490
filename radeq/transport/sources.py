"""The sources φ_j(x) P_l(μ) of all cells, and those of the two faces, in one list."""

from itertools import accumulate, pairwise

import numpy as np

from ..polynomials import Indices


class Sources:
    """The numbering of all sources: by element, then Legendre term, then node."""

    def __init__(self, terms: Indices, nodes: int) -> None:
        self.terms, self.nodes = terms, nodes
        counts = [1, *(terms * nodes).tolist(), 1]
        self.element = np.arange(len(counts)).repeat(counts)
        self.bounds = [0, *accumulate(counts)]  # of each element's sources
        order = (np.arange(self.bounds[-1]) - np.array(self.bounds)[self.element]) // nodes
        self.emitting = np.flatnonzero(order == 0)
        self.parity = 1.0 - 2 * (order % 2)  # the sign that a source takes when its ray is reversed

    def __len__(self) -> int:
        return self.bounds[-1]

    def of_cells(self, first: int, last: int) -> slice:
        return slice(self.bounds[first + 1], self.bounds[last + 1])

    def runs(self) -> list[tuple[int, int]]:
        """Ranges of cells to treat together: all of them, unless their expansions differ or are long."""
        cuts = np.flatnonzero((self.terms[1:] != self.terms[:-1]) | (self.terms[1:] > 8)) + 1
        return list(pairwise([0, *cuts.tolist(), len(self.terms)]))
