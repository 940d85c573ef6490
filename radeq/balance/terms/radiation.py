"""Radiation: ∫ φ dq_r/dz dz at each node, and the net flux that leaves each wall and surface."""

from collections.abc import Iterator

import numpy as np

from ...polynomials import Array
from ..setting import Field, Setting
from .term import Term


class Radiation(Term):
    def __init__(self, setting: Setting) -> None:
        self._setting, self._space = setting, setting.space
        self.is_linear = setting.kind is False and setting.problem.spectrum.is_gray
        self._crossings: dict[tuple[int, int], Array] = {}

    def loss(self, field: Field) -> Array:
        return self._space.collect(field.thermal_losses.sum(axis=0))

    def add_jacobian(self, field: Field, jacobian: Array) -> None:
        jacobian += self._space.collect(
            self._space.collect(self._setting.enclosure.jacobian(field.slope)), axis=1
        )

    def outflow(self, field: Field, group: slice) -> float:
        # Counted from a member's emission, so that a small difference keeps its digits.
        member = min(int(self._space.owner.searchsorted(group.start)), len(self._space.owner) - 1)
        return float((self._crossing(group) * (field.emitted - field.emitted[:, member, None])).sum())

    def outflow_gradient(self, field: Field, group: slice) -> Array:
        return self._space.collect((self._crossing(group) * field.slope).sum(axis=0))

    def shed(self, temperature: float, rises: Array) -> Array:
        emission, free = self._setting.emission, np.arange(self._space.size)[self._setting.free]
        escaping = sum(np.maximum(self._crossing(group), 0).sum(axis=1) for group in _runs(free))
        emitted = emission(emission.unknown(temperature + np.append(0, rises), True), True)[0]
        return escaping @ (emitted[:, 1:] - emitted[:, :1])

    def _crossing(self, group: slice) -> Array:
        """What a unit emission of each emitter carries out of the group, (bands, emitters)."""
        if (key := (group.start, group.stop)) not in self._crossings:
            enclosure, owner = self._setting.enclosure, self._space.owner
            member = np.tile((group.start <= owner) & (owner < group.stop), (len(enclosure.weights), 1))
            # Each is read only where nothing is emitted, so that it is a sum of terms of one sign.
            self._crossings[key] = np.where(
                member, -enclosure.loss(1.0 - member), enclosure.loss(1.0 * member)
            )
        return self._crossings[key]


def _runs(unknowns: np.ndarray) -> list[slice]:
    return [
        slice(run[0], run[-1] + 1) for run in np.split(unknowns, np.flatnonzero(np.diff(unknowns) > 1) + 1)
    ]


def terms(setting: Setting) -> Iterator[Term]:
    yield Radiation(setting)
