"""A stack as it is solved, with what is asked about it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..polynomials import Array
from ..spectrum.bands import Spectrum
from ..stack.layer import Layer
from ..stack.medium import Column
from ..stack.places import Places
from ..stack.stack import Request, Stack
from .local import LocalBalance


@dataclass(frozen=True, eq=False)
class Problem:
    """It serves any faces that reflect rays as those of its stack do."""

    stack: Stack  # with long tables smoothed, and a band for each wavelength at which a material is solved
    given: Stack
    spectrum: Spectrum
    request: Request
    smoothing_error: float

    def asking(self, **changes: Any) -> "Problem":
        return replace(self, request=replace(self.request, **changes))

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.stack.layers

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.stack.columns

    @property
    def is_prescribed(self) -> bool:
        return self.layers[0].prescribed is not None

    @cached_property
    def places(self) -> Places:
        return self.stack.places(self.request.points)

    @cached_property
    def index_at_points(self) -> Array:
        """(bands, points), in the case's own bands, and with no table smoothed."""
        return self.indices(self.given)

    def indices(self, stack: Stack) -> Array:
        return np.array(
            [self.places.values([medium.index for medium in column.media]) for column in stack.columns]
        )

    @cached_property
    def beam_shares(self) -> Array:
        """Of each beam's power in each band, (bands, beams)."""
        shares = [self.spectrum.shares(face.beam.colour) for face in self.stack.faces if face.beam]
        return np.array(shares).reshape(len(shares), len(self.columns)).T

    @cached_property
    def local_balances(self) -> dict[int, LocalBalance]:
        """Of each layer in equilibrium."""
        return {
            number: LocalBalance(layer) for number, layer in enumerate(self.layers) if layer.is_in_equilibrium
        }

    @cached_property
    def source_below(self) -> tuple[Array, Array]:
        """∫ Q dz up to each boundary, and up to each point."""
        sources = [layer.source for layer in self.layers]
        if all(source.is_zero for source in sources):
            return np.zeros(len(sources) + 1), np.zeros(len(self.places.x))
        integrals = [source.integral for source in sources]
        below = np.array([0, *(integral.ends()[1][-1] for integral in integrals)]).cumsum()
        return below, below[self.places.layer] + self.places.values(integrals)
