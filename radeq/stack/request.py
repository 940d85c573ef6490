"""What is asked about a stack."""

from dataclasses import dataclass

from ..polynomials import Array


@dataclass(frozen=True, eq=False)
class Request:
    points: Array  # z over the whole thickness
    angles: Array  # degrees
    view_angles: Array
    wavelengths: Array  # µm
    tolerance: float
    cells: int | None  # of the isothermal scheme
    times: Array | None = None  # s, for a run in time
    slack: float = 1.0  # times the tolerance: an estimate below it ends the refinement, as for a picture

    @property
    def is_directional(self) -> bool:
        return bool(len(self.angles) or len(self.view_angles))
