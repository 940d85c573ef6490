"""A box of a sweep's cases, interpolated from those that are solved: the tensor product of its axes' nodes.

The error of an interpolated case is that of the solved ones around it, plus that of the interpolation. At a
kink the terms fall as 1 / k², so that all those beyond the n-th add up to about n times the last. The
estimate always allows for that, since a faint kink can hide under the terms of a smooth function.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..fields.variables import Fields
from ..polynomials import Array
from ..solver.estimate import PROMISED, Scale
from ..variables import VARIABLES
from .axis import Axis
from .gathering import Gathered, Position

_TAIL_PER_NODE = 0.5  # the error of an interpolation over the largest of its last terms
_MOST_NODES = 26  # along an axis, before it is cut in two
_BEST_GAIN = 6  # by which one more node may divide the error
_AXIS_SHARE = 0.2  # of the tolerance, at which more nodes aim
_FEW = 0.05  # of the cases
_UNCHECKED = ("conductive_flux", "estimated_error")  # the first is a difference of two that are checked
_LOOSER = {"incident_radiation": 30, "band_flux": 30}  # which no solve holds to the tolerance
_SIGNED = ("_flux", "_energy", "_conductivity")


@dataclass(frozen=True)
class Box:
    axes: tuple[Axis, ...]

    @property
    def nodes(self) -> Iterator[Position]:
        return itertools.product(*(axis.nodes.tolist() for axis in self.axes))

    @property
    def cases(self) -> Iterator[Position]:
        return itertools.product(*(axis.positions.tolist() for axis in self.axes))

    def advance(self, gathered: Gathered, tolerance: float) -> tuple[list["Box"], list[Position]]:
        """Once the nodes are solved, fill in the other cases. Or else, the boxes and cases to go on with."""
        curved = [at for at, axis in enumerate(self.axes) if not axis.is_whole]
        if not curved:
            return [], []
        solved, is_odd = gathered.of(np.ix_(*(axis.nodes for axis in self.axes)))
        if is_odd.any():
            odd = {at: np.unique(self.axes[at].nodes[is_odd.nonzero()[at]]) for at in curved}
            at = min(curved, key=lambda at: len(odd[at]))
            return self._cut(at, odd[at]), []
        fields = {name: self._interpolated(name, values) for name, values in solved.items()}
        fields["estimated_error"], along = self._errors(solved, fields, curved)
        cases = np.ix_(*(axis.positions for axis in self.axes))
        is_open = gathered.is_open(cases)
        is_poor = is_open & ~(fields["estimated_error"] <= tolerance)

        excess = {at: error / (_AXIS_SHARE * tolerance) for at, error in along.items()}
        more = {
            at: max(round(math.log(min(each, 1e12), _BEST_GAIN)), 1)
            for at, each in excess.items()
            if each > 1
        }
        finer = Box(tuple(axis.with_more_nodes(more.get(at, 0)) for at, axis in enumerate(self.axes)))
        if more and is_poor.sum() > finer._node_count - self._node_count:
            stuck = [at for at in more if finer.axes[at].wanted > _MOST_NODES]
            return (self._cut(max(stuck, key=excess.__getitem__)) if stuck else [finer]), []
        positions = np.stack(np.broadcast_arrays(*cases), axis=-1)
        is_good = is_open & ~is_poor
        gathered.fill(tuple(positions[is_good].T), {name: each[is_good] for name, each in fields.items()})
        return [], list(map(tuple, positions[is_poor].tolist()))

    @property
    def _node_count(self) -> int:
        return math.prod(len(axis.nodes) for axis in self.axes)

    def _cut(self, at: int, alone: Iterable[int] = ()) -> list["Box"]:
        return [Box((*self.axes[:at], part, *self.axes[at + 1 :])) for part in self.axes[at].cut(alone)]

    def _interpolated(self, name: str, solved: Array) -> Array:
        """Counted from one node, so that what does not change keeps every digit."""
        first, leading = solved[(0,) * len(self.axes)], tuple(range(len(self.axes)))
        if name == "reached":  # the range of all
            shape = [len(axis.values) for axis in self.axes]
            return np.broadcast_to([solved.min(leading)[0], solved.max(leading)[1]], (*shape, 2))
        values = first + _along_each([axis.to_values for axis in self.axes], solved - first)
        if name.endswith(_SIGNED) or (solved < 0).any():
            return values
        return np.clip(values, 0, 1 if PROMISED.get(name) is Scale.SHARE else np.inf)

    def _errors(self, solved: Fields, fields: Fields, curved: list[int]) -> tuple[Array, dict[int, float]]:
        """That of each case; and the most that the interpolation along each axis adds to any."""
        chords = [axis.to_chords for axis in self.axes]
        errors, along = [], dict.fromkeys(curved, 0.0)
        for name in (solved.keys() & VARIABLES.keys()) - {*_UNCHECKED}:
            error, scale = np.zeros(()), self._scale(name, fields) + 1e-300
            if name in PROMISED:
                error = _along_each(chords, solved["estimated_error"] * self._scale(name, solved)) / scale
            change = solved[name] - solved[name][(0,) * len(self.axes)]
            for at in curved:
                terms = self._largest(_along(self.axes[at].to_last_terms, change, at)).max(at, keepdims=True)
                spread = [np.ones((1, 1)) if other == at else each for other, each in enumerate(chords)]
                tail = _TAIL_PER_NODE * len(self.axes[at].nodes) * _along_each(spread, terms)
                with np.errstate(over="ignore"):  # where a variable vanishes
                    tail = tail / scale / _LOOSER.get(name, 1)
                # A few cases in which a flux passes through zero are no reason for more nodes.
                along[at] = max(along[at], float(np.sort(tail, axis=None)[-1 - int(_FEW * tail.size)]))
                error = error + tail
            errors.append(error)
        return np.max(errors, axis=0), along

    def _scale(self, name: str, fields: Fields) -> Array:
        """What a variable's error is relative to in each case. It is at most that of a solve."""
        if PROMISED.get(name) is Scale.SHARE:
            return np.ones(fields["estimated_error"].shape)
        if PROMISED.get(name) is Scale.TEMPERATURE:
            name = "temperature"
        values, count = fields[name], len(self.axes)
        is_in_time = name != "t" and values.ndim > count + len(VARIABLES[name].dimensions)
        if is_in_time and (is_later := fields["t"][(0,) * count] > 0).any():
            values = values.compress(is_later, axis=count)
        return self._largest(values)

    def _largest(self, values: Array) -> Array:
        """In each case. NaN stands for what a case does not have."""
        return np.fmax.reduce(np.abs(values).reshape(*values.shape[: len(self.axes)], -1), -1, initial=0)


def _along(matrix: Array, values: Array, at: int) -> Array:
    return np.moveaxis(np.tensordot(matrix, values, (1, at)), 0, at)


def _along_each(matrices: Iterable[Array], values: Array) -> Array:
    for at, matrix in enumerate(matrices):
        values = _along(matrix, values, at)
    return values
