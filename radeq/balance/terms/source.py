"""Heat released in the layers: −∫ φ Q dz at each node."""

from collections.abc import Iterator

import numpy as np

from ...polynomials import Array
from ..setting import Field, Setting
from .term import Term


class Source(Term):
    def __init__(self, setting: Setting) -> None:
        layers = setting.problem.layers
        self._loss = -setting.space.collect(setting.level.source)
        self.power = float(np.abs(setting.level.source).sum())
        self.heats = any(layer.heats_and_cools[0] for layer in layers)
        self.cooling_key = next(
            (f"{layer.key}.heat_source" for layer in layers if layer.heats_and_cools[1]), None
        )

    def loss(self, field: Field) -> Array:
        return self._loss


def terms(setting: Setting) -> Iterator[Term]:
    if not all(layer.source.is_zero for layer in setting.problem.layers):
        yield Source(setting)
