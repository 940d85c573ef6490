"""The slab's optical properties in one band."""

from dataclasses import dataclass

from ..polynomials import Array
from ..profiles.curve import Curve

# A transparent medium is the limit of vanishing absorption. Every formula that divides by an
# absorptance is free of cancellation, so this stands for the limit to rounding.
VANISHING = 1e-30
NEARLY_CLEAR = 0.03  # of a coefficient's largest value


@dataclass(frozen=True, eq=False)
class Medium:
    index: Curve
    absorption: Curve  # κd
    scattering: Curve  # σd
    moments: Array  # g_l = b_l / (2l + 1) of the phase function
    outside: tuple[float | None, float | None]  # index beyond each Fresnel face; None for a wall

    @property
    def is_plain(self) -> bool:
        """The note's medium: a linear index and uniform absorption between walls, without scattering."""
        is_linear = self.index.is_linear and self.absorption.is_uniform
        return is_linear and self.scattering.is_zero and self.outside == (None, None)

    @property
    def is_gentle(self) -> bool:
        """Whether optical path is close to linear in w along every ray, which makes quadrature easy."""
        lowest, highest = self.index.range
        is_uniform = self.absorption.is_uniform and self.scattering.is_uniform
        return is_uniform and self.index.coefficients.shape[1] <= 2 and highest <= 1.65 * lowest

    @property
    def has_clear_place(self) -> bool:
        return any(
            least < NEARLY_CLEAR * most
            for least, most in (self.absorption.range, self.scattering.range)
            if most
        )

    @property
    def greatest_extinction(self) -> float:
        return self.absorption.range[1] + self.scattering.range[1]
