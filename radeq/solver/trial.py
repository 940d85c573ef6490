"""One try at a problem: both levels solved, and compared."""

from typing import Protocol

from ..balance.state import State
from ..balance.steady import require_meaning, steady_state
from ..fields.variables import mesh_fields, point_fields
from ..meshing.kinks import kink_depths
from ..polynomials import Array
from ..stack.interface import Faces
from .estimate import Comparison
from .indicators import cell_indicators
from .levels import Levels


class Trial(Protocol):
    error: float
    discretisation: float  # the part of it that the difference of the levels shows
    rounding: float
    reached: tuple[float, float]  # the lowest and the highest temperature that emits

    def indicators(self) -> Array:
        """Roughly, each cell's share of the error."""

    def missing_edges(self) -> list[Array]:
        """In each layer."""

    def fields(self, with_mesh: bool) -> dict[str, Array]: ...


class SteadyTrial:
    def __init__(self, levels: Levels, faces: Faces, last: Trial | None) -> None:
        coarse = steady_state(
            levels.coarse, faces, start=last._fine if isinstance(last, SteadyTrial) else None
        )
        self._fine: State = steady_state(levels.fine, faces, start=coarse)
        self._comparison = comparison = Comparison(coarse, self._fine)
        self.error, self.discretisation, self.rounding = (
            comparison.error,
            comparison.discretisation,
            comparison.rounding,
        )
        self.reached = float(self._fine.reached[0]), self._fine.hottest
        require_meaning(self._fine, self.error)

    def indicators(self) -> Array:
        return cell_indicators(self._comparison)

    def missing_edges(self) -> list[Array]:
        return kink_depths(self._fine)

    def fields(self, with_mesh: bool) -> dict[str, Array]:
        fine, fields = self._fine, point_fields(self._fine) | self._comparison.optical
        return (
            fields | mesh_fields(fine, [layer.edges for layer in fine.level.mesh.layers])
            if with_mesh
            else fields
        )
