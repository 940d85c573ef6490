"""A property of matter that may depend on depth and temperature, such as the conductivity."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value
from ..polynomials import Array
from .curve import Curve, locate
from .fitting import fit
from .skeleton import Skeleton

Law = Callable[[Array, Array], tuple[Array, Array]]  # from x and T, the value and its slope by T
# At which a law is first tried. The likeliest temperatures come first.
TRIAL_TEMPERATURES = np.concatenate([[300.0, 1000.0], np.geomspace(1e-2, 1e6, 161)])
TRIAL_DEPTHS = np.linspace(0, 1, 17)


@dataclass(frozen=True, eq=False)
class Property:
    key: str
    shape: Curve  # along x; with a law, at a typical temperature
    law: Law | None = None
    covered: tuple[float, float] = (0.0, math.inf)  # K
    is_smooth: bool = True  # in T
    rows: Array | None = None  # the temperatures of a table
    marks: tuple[float, ...] = ()  # temperatures at which a narrow peak may lie
    held_below: float = 0.0  # K, where a solution cannot truly be

    @staticmethod
    def of_law(law: Law, covered: tuple[float, float], shown: object) -> "Property":
        """Its shape is taken at the first temperature at which it is positive. Its key is left blank."""

        def section(temperature: float, x: Array) -> Array:
            return np.nan_to_num(law(x, np.full(x.shape, temperature))[0], posinf=0, neginf=0)

        for temperature in np.clip(TRIAL_TEMPERATURES, *covered).tolist():
            values = section(temperature, TRIAL_DEPTHS)
            if values.min() > 0 and values.max() < limits.MAGNITUDE:
                return Property("", fit(partial(section, temperature)), law, covered, is_smooth=False)
        remedy = "it must be positive and finite from x = 0 to 1, and is so at no temperature"
        raise bad_value("", shown, remedy)

    @staticmethod
    def of_rows(temperatures: Array, values: Array) -> "Property":
        law = partial(_interpolated, Curve.through(temperatures, values))
        table = Property.of_law(law, (temperatures[0], temperatures[-1]), values)
        return replace(table, is_smooth=len(temperatures) == 2, rows=temperatures)

    @property
    def typical(self) -> float:
        return max(map(abs, self.shape.range))

    def __call__(self, x: Array, temperature: Array) -> tuple[Array, Array]:
        """The value and its slope, continued as a positive function wherever an iterate may stray."""
        if self.law is None:
            return self.shape(x), np.zeros(x.shape)
        inside = np.clip(temperature, max(self.covered[0], self.held_below), self.covered[1])
        value, slope = self.law(x, inside)
        is_sound = np.isfinite(value) & (value != 0)
        follows = is_sound & np.isfinite(slope) & (inside == temperature)
        slope = np.where(follows, np.where(value < 0, -slope, slope), 0)  # that of the absolute value
        return np.where(is_sound, np.abs(value), self.typical), slope

    def separated(self, x: Array, hottest: float) -> tuple[Array, list[Curve]]:
        """Weights (terms, x), and curves of T / hottest: it is the sum of their products, from 0 K up."""
        if self.rows is not None:
            rows = np.hstack([0, self.kinks(0, hottest), hottest])
            return np.ones((1, len(x))), [Curve.through(rows / hottest, self(rows, rows)[0])]
        skeleton = _skeleton(self, hottest)
        return skeleton.weights(x), skeleton.along_temperature

    def kinks(self, low: float, high: float) -> Array:
        """The temperatures between two at which its slope may jump."""
        if self.rows is not None:
            return self.rows[(low < self.rows) & (self.rows < high)]
        if self.is_smooth:
            return np.empty(0)
        edges = fit(lambda share: self(np.full(share.shape, 0.5), low + (high - low) * share)[0]).edges
        return low + (high - low) * edges[1:-1]

    def require_valid(self, x: Array, temperature: Array, slack: float) -> None:
        """Refuse temperatures at which it is not known, or not positive. They may be off by `slack`."""
        coldest, hottest = float(temperature.min()), float(temperature.max())
        if self.law is None:
            return
        low, high = self.covered
        if coldest + slack < low or hottest - slack > high:
            reached = coldest if coldest + slack < low else hottest
            raise BadKey(
                self.key,
                f" covers {low:g} to {high:g} K, and the solution reaches {reached:.6g} K. "
                "It is never extrapolated; extend it",
            )
        slack = min(slack, (hottest - coldest) / 2)
        temperature = np.clip(np.clip(temperature, coldest + slack, hottest - slack), low, high)
        value = self.law(x, temperature)[0]
        if (is_bad := ~(np.isfinite(value) & (value > 0))).any():
            at = np.flatnonzero(is_bad)[np.abs(np.nan_to_num(value[is_bad])).argmin()]
            raise BadKey(
                self.key,
                f" is {value.flat[at]:.3g} at T = {temperature.flat[at]:.6g} K and x = {x.flat[at]:.3g}, "
                "which the solution reaches; make it positive and finite there",
            )


def _interpolated(curve: Curve, x: Array, temperature: Array) -> tuple[Array, Array]:
    piece, xi = locate(curve.edges, temperature)
    mean, half_change = np.pad(curve.coefficients, ((0, 0), (0, 1))).T[:2, piece]
    return mean + half_change * xi, 2 * half_change / np.diff(curve.edges)[piece]


@lru_cache(maxsize=8)
def _skeleton(law: Property, hottest: float) -> Skeleton:
    return Skeleton.of(lambda x, temperature: law(x, temperature)[0], 0.0, hottest, law.marks)
