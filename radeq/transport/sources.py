"""The sources φ_j(x) P_l(μ) of all cells, and those of the faces and surfaces, in one list."""

from itertools import pairwise

import numpy as np

from ..polynomials import Indices, Mask
from .layout import Layout

_MOST_TERMS_IN_A_RUN = 8  # beyond it one cell is work enough, and a run would leave the cache


class Sources:
    """The numbering of all sources: by element, then Legendre term, then node."""

    def __init__(self, layout: Layout, terms: Indices) -> None:
        self.layout, self.terms, self.nodes = layout, terms, layout.nodes
        counts = np.ones(layout.elements, dtype=np.intp)
        counts[layout.cell_element] = terms * self.nodes
        self.element = np.arange(len(counts)).repeat(counts)
        self.bounds = [0, *counts.cumsum().tolist()]  # of each element's sources
        self.order = (np.arange(self.bounds[-1]) - np.array(self.bounds)[self.element]) // self.nodes
        self.emitting = np.flatnonzero(self.order == 0)
        self.simple = [self.bounds[element] for element in (0, *layout.surface_elements, layout.elements - 1)]
        self.parity = 1.0 - 2 * (self.order % 2)  # the sign that a source takes when its ray is reversed

    def __len__(self) -> int:
        return self.bounds[-1]

    def of_elements(self, elements: slice) -> slice:
        return slice(self.bounds[elements.start], self.bounds[elements.stop])

    def runs(self, kind: Mask) -> list[tuple[range, slice]]:
        """Runs of cells of one `kind` and expansion with no surface between them, and their elements."""
        element, terms = self.layout.cell_element, self.terms
        is_cut = (
            (terms[1:] != terms[:-1]) | (terms[1:] > _MOST_TERMS_IN_A_RUN) | (element[1:] > element[:-1] + 1)
        )
        is_cut |= kind[1:] != kind[:-1]
        return [
            (range(first, last), slice(int(element[first]), int(element[first]) + last - first))
            for first, last in pairwise([0, *(is_cut.nonzero()[0] + 1).tolist(), len(terms)])
        ]
