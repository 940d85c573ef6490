"""The energy balance: the terms' losses sum to zero at every free unknown.

Each is tested against the basis functions. Those of a cell sum to 1, so where radiation acts alone each
cell has zero net flux divergence.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np

from ..polynomials import Array, Indices
from ..spectrum.planck import SIGMA
from .setting import Field, Setting
from .terms.term import Term

# A group of unknowns gets a balance of its own where its ties to the rest are this much weaker than those
# within it: for all the free unknowns, and for layers that conduct.
_WEAKLY_COUPLED, _WEAK_NEIGHBOUR = 1e-7, 1e-4
_RISES = np.logspace(-6, 12, 145)  # K


class Equations:
    """Its methods take and return the free unknowns alone."""

    def __init__(self, setting: Setting, terms: Sequence[Term]) -> None:
        self.setting, self.terms, self.free, self._faces = setting, terms, setting.free, setting.faces
        self.is_linear = all(term.is_linear for term in terms)
        self.power = sum(term.power for term in terms)

    @cached_property
    def _start(self) -> Array:
        return self.setting.uniform(self.first_temperature())

    def only(self, free: Indices, field: Field) -> "Equations":
        """Those of a few unknowns, with the others held as they are in a field."""
        part = Equations(self.setting, self.terms)
        part.free, part._faces = free, field.faces
        vars(part).update(_start=field.u, _conducting_groups=[])
        return part

    def first_temperature(self) -> float:
        """On the hot side of the answer, since Newton's method descends T⁴ safely."""
        hottest = self.setting.hottest
        if self.is_linear or not self.power:
            return hottest
        # Add the rise at which a uniform stack would shed all that is supplied.
        shed = np.sum([term.shed(hottest, _RISES) + 0 * _RISES for term in self.terms], axis=0)
        return hottest + _RISES[min(shed.searchsorted(self.power), len(_RISES) - 1)]

    @property
    def first_guess(self) -> Array:
        return self._start[self.free]

    def field(self, free: Array) -> Field:
        u = self._start.copy()
        u[self.free] = free
        return Field(self.setting, u, self._faces)

    def imbalance(self, field: Field) -> Array:
        """W/m² at every unknown, free or not."""
        imbalance = np.zeros(len(field.u))
        for term in self.terms:
            imbalance[term.at] += term.loss(field)
        return imbalance

    def jacobian(self, field: Field) -> Array:
        """Of `imbalance`."""
        jacobian = np.zeros((len(field.u), len(field.u)))
        for term in self.terms:
            term.add_jacobian(field, jacobian)
        return jacobian

    def weights(self, free: Array) -> Array | float:
        """Factors that make unknowns of both kinds comparable."""
        if isinstance(kind := self.setting.kind, bool):
            return 1.0
        hottest = np.abs(self.setting.emission.temperature(free, kind[self.free])).max()
        return np.where(kind[self.free], 4 * SIGMA * hottest**3 + 1e-100, 1)

    def linearised(self, free: Array) -> tuple[Callable[[Array], Array], Array]:
        """The residual function, and its Jacobian at `free`.

        What sets the level of a nearly isolated group would drown in the rounding of its inner exchange.
        So one of its equations gives way to the sum of all, in which that exchange cancels exactly.
        """
        field = self.field(free)
        jacobian, replaced = self.jacobian(field), dict[int, slice]()
        weights = np.ones(len(jacobian))
        weights[self.free] = self.weights(free)
        # How firmly each equation holds its unknown. A group that has its sum counts as one unknown.
        firmness = np.abs(jacobian.diagonal()) / weights

        def take_sum(group: slice) -> None:
            row = group.start + int(firmness[group].argmax())
            jacobian[row] = np.sum([term.outflow_gradient(field, group) for term in self.terms], axis=0)
            firmness[group] = 0
            firmness[row], replaced[row] = np.abs(jacobian[row, group] / weights[group]).sum(), group

        escaping = (jacobian[self.free][:, self.free].sum(axis=0) / weights[self.free]).sum()
        for (
            group
        ) in self._conducting_groups:  # from the innermost, whose row an outer one may take in its turn
            take_sum(group)
        if isinstance(self.free, slice) and escaping <= _WEAKLY_COUPLED * firmness[self.free].max():
            take_sum(self.free)

        def residual(trial: Array) -> Array:
            at = field if np.array_equal(trial, free) else self.field(trial)
            imbalance = self.imbalance(at)
            for row, group in replaced.items():
                imbalance[row] = sum(term.outflow(at, group) for term in self.terms)
            return imbalance[self.free]

        return residual, jacobian[self.free][:, self.free]

    @cached_property
    def _conducting_groups(self) -> list[slice]:
        """The unknowns of each run of layers that conduct far better than their neighbours, and are free."""
        conductances = [layer.conductance for layer in self.setting.problem.layers] + [0.0]
        spans, groups = self.setting.space.spans, []
        for least in sorted(set(conductances) - {0.0}, reverse=True):
            assert isinstance(self.free, slice)
            for is_tight, members in groupby(range(len(spans)), lambda layer: conductances[layer] >= least):  # noqa: B023
                first, *_, last = 2 * [*members]
                group = slice(spans[first].start, spans[last].stop)
                is_apart = max(conductances[first - 1], conductances[last + 1]) < _WEAK_NEIGHBOUR * least
                is_free = self.free.start <= group.start and group.stop <= self.free.stop
                if is_tight and is_apart and is_free and group not in groups:
                    groups.append(group)
        return groups
