"""One layer. Its curves are functions of its own x, and hold amounts per thickness: κd, σd and Qd."""

from dataclasses import dataclass
from functools import cached_property

from ..profiles.curve import SAME, Curve
from ..profiles.property import Property
from ..transport.medium import Medium


@dataclass(frozen=True, eq=False)
class Layer:
    key: str  # its table in the case, for messages
    name: str
    thickness: float  # m
    media: tuple[Medium, ...]  # one for each band
    conductivity: Property | None  # W/(m K)
    source: Curve  # W/m²
    prescribed: Curve | None  # K

    @property
    def conducts(self) -> bool:
        return self.conductivity is not None

    @cached_property
    def conductance(self) -> float:
        """Roughly k/d."""
        return 0.0 if self.conductivity is None else self.conductivity.typical / self.thickness

    @property
    def is_in_equilibrium(self) -> bool:
        """Whether radiation alone sets its temperature."""
        return self.conductivity is None and self.prescribed is None

    @cached_property
    def heats_and_cools(self) -> tuple[bool, bool]:
        """Whether its source is anywhere positive, and negative, by more than rounding."""
        least, most = (0.0, 0.0) if self.source.is_zero else self.source.range
        return most > -SAME * least and most > 0, -least > SAME * most and least < 0

    @property
    def other_curves(self) -> list[Curve]:
        """Its profiles that radiation does not see."""
        curves = [self.source if self.prescribed is None else self.prescribed]
        return curves if self.conductivity is None else [*curves, self.conductivity.shape]
