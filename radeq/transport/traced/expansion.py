"""A cell's sources: P_l(μ) times a few polynomials in depth, and fewer for the terms that count for less.

The isotropic term has the nodal basis, since those sources are the emitters. The others have T_0, T_1…
"""

from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...polynomials import Array


class Step(NamedTuple):
    """Consecutive Legendre terms with the same number of polynomials."""

    orders: slice
    sources: slice
    size: int


class Expansion:
    """Sources are numbered by term, and then by polynomial. The isotropic term is a step of its own."""

    def __init__(self, sizes: tuple[int, ...]) -> None:
        self.terms, self.nodes, self.count = len(sizes), sizes[0], sum(sizes)
        self.order = np.arange(self.terms).repeat(sizes)
        self.degree = np.concatenate([np.arange(size) for size in sizes])
        self.steps = [Step(slice(0, 1), slice(0, self.nodes), self.nodes)]
        for size, run in groupby(sizes[1:]):
            terms, order, source = len(list(run)), self.steps[-1].orders.stop, self.steps[-1].sources.stop
            self.steps.append(Step(slice(order, order + terms), slice(source, source + terms * size), size))

    def products(self, angular: Array, spatial: Array) -> Array:
        """Rows by term and rows by polynomial, multiplied into rows by source."""
        rows = np.empty((self.count, *spatial.shape[1:]))
        for orders, sources, size in self.steps:
            np.multiply(
                angular[orders, None], spatial[:size], out=rows[sources].reshape(-1, size, *rows.shape[1:])
            )
        return rows


expansion_of = lru_cache(maxsize=512)(Expansion)
