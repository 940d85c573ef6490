"""Layers from the lower face up, and what is asked about them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..polynomials import Array
from .interface import Faces, Interface
from .layer import Layer
from .medium import Column
from .places import Places

_ON_INTERFACE = 2e-15  # of the whole thickness: the rounding of a sum of thicknesses


@dataclass(frozen=True, eq=False)
class Stack:
    layers: tuple[Layer, ...]
    band_limits: Array  # µm
    interfaces: tuple[Interface, ...]  # the lower face, those between the layers, and the upper face

    @property
    def faces(self) -> Faces:
        return self.interfaces[0], self.interfaces[-1]

    def between(self, faces: Faces) -> "Stack":
        return replace(self, interfaces=(faces[0], *self.interfaces[1:-1], faces[1]))

    def touches(self, interface: int) -> tuple[bool, bool]:
        """Whether an interface has the temperature of the layer below it, and of the layer above."""
        below, above = [False, *(layer.conducts for layer in self.layers), False][interface : interface + 2]
        return below, above

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """What the radiation of each band meets."""
        outside = self.interfaces[0].outside, self.interfaces[-1].outside
        media = zip(*(layer.media for layer in self.layers), strict=True)
        surfaces = zip(*(interface.surfaces for interface in self.interfaces), strict=True)
        return tuple(Column(*band, outside) for band in zip(media, surfaces, strict=True))

    @property
    def has_materials(self) -> bool:
        return any(any(layer.materials) for layer in self.layers)

    @cached_property
    def depths(self) -> Array:
        """z of the faces and the interfaces."""
        return np.array([0.0, *(layer.thickness for layer in self.layers)]).cumsum()

    def places(self, x: Array) -> Places:
        """From z over the whole thickness. A point on an interface belongs to the upper layer."""
        if len(self.layers) == 1:
            return Places(np.zeros(len(x), np.intp), x)
        bounds = self.depths / self.depths[-1]
        layer = bounds[1:-1].searchsorted(x * (1 + _ON_INTERFACE), side="right")
        above = x - bounds[layer]
        local = np.minimum(above / np.diff(bounds)[layer], 1)
        return Places(layer, np.where(above <= _ON_INTERFACE * x, 0, local))


@dataclass(frozen=True, eq=False)
class Request:
    points: Array  # z over the whole thickness
    angles: Array  # degrees
    view_angles: Array
    wavelengths: Array  # µm
    tolerance: float
    cells: int | None  # of the isothermal scheme
    times: Array | None = None  # s, for a run in time

    @property
    def is_directional(self) -> bool:
        return bool(len(self.angles) or len(self.view_angles))
