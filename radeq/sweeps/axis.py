"""Newton's interpolation along one swept key v, from some of its own values: the nodes v_0, v_1…

The k-th term is c_k Π_(j<k) f(v, v_j), and the next node is the value at which that product is largest
(discrete Leja points). So nodes are only ever added, and the last terms show the error.

For most keys f = v − v_j, which gives a polynomial. A key that spans decades, such as an absorption, enters
through functions like exp(−κs) and 1 / (1 + κs), which are singular only for negative v. It has
f = (v − v_j) / (v + v_j), which puts the poles of the interpolant there too.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..polynomials import Array, Indices

_FEWEST_VALUES = 12  # of an axis, below which all are solved
_FIRST_NODES = 7
_GOOD_ENOUGH = 0.5  # of the largest product, for a value that is solved already
_DIGITS = 9  # of the products that are compared. An even range has ties, which rounding must not decide.


@dataclass(frozen=True, eq=False)
class Axis:
    """A run of neighbouring values of a key."""

    positions: Indices  # in the sweep
    values: Array
    is_rational: bool = False
    wanted: int = _FIRST_NODES
    known: tuple[int, ...] = ()  # the positions that were nodes before the run was cut

    @property
    def is_whole(self) -> bool:
        """Whether every value is a node."""
        return len(self.values) < max(_FEWEST_VALUES, self.wanted + 1)

    @cached_property
    def _newton(self) -> tuple[Indices, Array]:
        """The nodes in their order, and each product at every value, scaled to 1: (values, terms)."""
        values, nodes, products = self.values, [0], [np.ones(len(self.values))]
        if self.is_whole:
            return np.arange(len(values)), np.eye(len(values))
        preference = np.where(np.isin(self.positions, self.known), 1, _GOOD_ENOUGH)
        while len(nodes) < self.wanted:
            last = values[nodes[-1]]
            product = products[-1] * (values - last) / (values + last if self.is_rational else 1)
            products.append(product / np.abs(product).max())
            best = np.round(np.abs(products[-1]) * preference, _DIGITS).argmax()
            # Both ends come first, so that nothing is extrapolated.
            nodes.append(int(best) if len(nodes) > 1 else len(values) - 1)
        return np.array(nodes), np.array(products).T

    @property
    def nodes(self) -> Indices:
        """Their positions in the sweep."""
        return self.positions[self._newton[0]]

    @property
    def products(self) -> Array:
        """(values, terms)."""
        return self._newton[1]

    @cached_property
    def to_coefficients(self) -> Array:
        """From the values at the nodes to the c_k."""
        nodes, products = self._newton
        return np.linalg.inv(products[nodes])

    @cached_property
    def to_chords(self) -> Array:
        """Straight lines between neighbouring nodes, (values, nodes). No weight is negative."""
        order = self.nodes.argsort()
        hats = np.eye(len(order))[:, order]
        return np.array([np.interp(self.positions, self.nodes[order], hat) for hat in hats]).T

    def with_more_nodes(self, more: int) -> "Axis":
        return replace(self, wanted=self.wanted + more)

    def cut(self, alone: Iterable[int] = ()) -> list["Axis"]:
        """On both sides of some positions, or else in half."""
        places = np.arange(len(self.values))
        ends = [at - self.positions[0] + side for at in alone for side in (0, 1)] or [len(places) // 2]
        known = (*self.known, *self.nodes.tolist())
        return [
            Axis(self.positions[part], self.values[part], self.is_rational, known=known)
            for part in np.split(places, ends)
            if len(part)
        ]
