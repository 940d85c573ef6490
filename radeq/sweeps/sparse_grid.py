"""Newton's series in several keys at once, from a sparse grid of nodes.

A term is the product of one from each axis, and depends only on the nodes up to its own. Terms that are high
along several axes are the smallest, so they and their nodes are left out. What is kept is a simplex: about
0.6 of the full grid for two keys, and 0.3 for three. With one key it is the whole series.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..polynomials import Array, Indices, Mask
from .axis import Axis

_ALWAYS = 3  # nodes of each axis, its ends and one between, through which the others run in full
# A term can be small by chance, and every other one by symmetry. So those before count too, by these shares.
_LAST_TERMS = np.array([1 / 27, 1 / 9, 1 / 3, 1, 1])
_LAST_LAYERS = 2  # of the simplex


@dataclass(frozen=True)
class SparseGrid:
    """Arrays begin with one dimension for each axis: its nodes for terms, and its values for cases."""

    axes: tuple[Axis, ...]

    @cached_property
    def curved(self) -> list[int]:
        """The axes that are interpolated."""
        return [at for at, axis in enumerate(self.axes) if not axis.is_whole]

    @cached_property
    def _heights(self) -> Array:
        """Of each term. It is 1 for the last along an axis, and on the slanted face of the simplex."""
        steps = [np.maximum(np.arange(len(axis.nodes)) + 1 - _ALWAYS, 0) for axis in self.axes]
        shares = (own * (at in self.curved) / max(own[-1], 1) for at, own in enumerate(steps))
        return np.round(sum(np.ix_(*shares)), 12)

    @cached_property
    def _is_kept(self) -> Mask:
        return self._heights <= 1

    @cached_property
    def nodes(self) -> tuple[Indices, ...]:
        """Their positions in the sweep, along each axis."""
        return tuple(axis.nodes[own] for axis, own in zip(self.axes, self._is_kept.nonzero(), strict=True))

    @property
    def core(self) -> list[Axis]:
        """The axes of a full grid within it."""
        return [
            axis
            if axis.is_whole or len(self.curved) == 1
            else replace(axis, wanted=_ALWAYS + (axis.wanted - _ALWAYS) // len(self.curved))
            for axis in self.axes
        ]

    def terms(self, at_nodes: Array) -> Array:
        """Their coefficients, from (nodes, ...)."""
        terms: Array = np.zeros(self._is_kept.shape + at_nodes.shape[1:])
        terms[self._is_kept] = at_nodes
        terms = along_each([axis.to_coefficients for axis in self.axes], terms)
        terms[~self._is_kept] = 0
        return terms

    def summed(self, terms: Array) -> Array:
        """In each case."""
        return along_each([axis.products for axis in self.axes], terms)

    def last_along(self, terms: Array, at: int) -> Array:
        """The size of the last terms along an axis, on each line of cases."""
        matrices = [axis.products for axis in self.axes]
        matrices[at] = _LAST_TERMS[:, None] * np.eye(terms.shape[at])[-len(_LAST_TERMS) :]
        return self.largest(along_each(matrices, terms)).max(at, keepdims=True)

    def last_layers(self, terms: Array) -> Array:
        """In each case, the terms beside those that are left out, added by size."""
        if self._is_kept.all():
            return np.zeros(())
        layer = 1 / max(self.axes[at].wanted - _ALWAYS for at in self.curved)
        is_last = self._heights > 1 - (_LAST_LAYERS - 0.5) * layer
        return along_each([np.abs(axis.products) for axis in self.axes], self.largest(terms) * is_last)

    def largest(self, values: Array) -> Array:
        """Over all further dimensions. NaN stands for what a case does not have."""
        return np.fmax.reduce(np.abs(values).reshape(*values.shape[: len(self.axes)], -1), -1, initial=0)


def along_each(matrices: Iterable[Array], values: Array) -> Array:
    for at, matrix in enumerate(matrices):
        before, after = values.shape[:at], values.shape[at + 1 :]
        values = (matrix @ values.reshape(math.prod(before), matrix.shape[1], -1)).reshape(
            *before, len(matrix), *after
        )
    return values
