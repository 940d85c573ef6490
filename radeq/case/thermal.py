"""The forms of a property that may depend on T as well as on x, and the `Property` that each stands for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value, naming
from ..formats.table import Measure
from ..polynomials import Array
from ..profiles.curve import Curve, locate
from ..profiles.fitting import fit
from ..profiles.formula import Formula, FormulaError
from ..profiles.property import Law, Property
from ..profiles.skeleton import Skeleton
from ..profiles.tracing import trace
from .functions import UserFunction, arguments_of, marks_of
from .profile import Profile, Sampled, Series, curve_of, profile
from .quantities import in_unit
from .section import Section, key
from .table_file import names_file, rows_of_file
from .values import column, items, known_keys, typing_remedy

# At which a law is first tried, in K; the likeliest come first.
_TRIED = np.concatenate([[300.0, 1000.0], np.geomspace(1e-2, 1e6, 161)])
_X = np.linspace(0, 1, 17)
_HOTTEST_TRACED = 2.0**15  # K
_STEP = 1e-6  # of T, for the slope of a Python function
_STORED_MARGINS = (
    0.25,
    0.01,
    0.0,
)  # of T, beyond what was reached: the widest at which the function is sound


@dataclass(frozen=True, kw_only=True)
class TemperatureTable(Section):
    """Values at temperatures `T`, joined linearly and never extrapolated."""

    T: tuple[float, ...] = key(column, example="the temperatures, in K", unit="K")
    values: tuple[float, ...] = key(column, example="one value for each T")

    def _check(self) -> None:
        if len(self.T) != len(self.values) or len(self.T) < 2:
            raise BadKey(
                "T",
                f" has {len(self.T)} entries and values has {len(self.values)}: give the same number of "
                "each, at least two",
            )
        if min(self.T) < 0 or (np.diff(self.T) * np.sign(self.T[-1] - self.T[0])).min() <= 0:
            raise bad_value("T", self.T, "give each temperature once, in kelvin, in rising or falling order")


def _sections(value: Any) -> tuple[Series, ...]:
    return items(value, Series._parse, limits.TABLE_ROWS)


@dataclass(frozen=True, kw_only=True)
class Sections(Section):
    """The form in which a result stores a Python function of x and T: see `Skeleton`."""

    T: tuple[float, ...] = key(column, example="the lowest and the highest temperature")
    along_x: tuple[Series, ...] = key(_sections, example="a series for each section")
    along_temperature: tuple[Series, ...] = key(_sections, example="a series for each section")
    crossings: tuple[tuple[float, ...], ...] = key(
        lambda value: items(value, column, limits.TABLE_ROWS), example="a square matrix"
    )

    def _check(self) -> None:
        sizes = {
            len(self.along_x),
            len(self.along_temperature),
            len(self.crossings),
            *map(len, self.crossings),
        }
        is_square = (
            len(sizes) == 1
            and self.crossings
            and np.linalg.matrix_rank(self.crossings) == len(self.crossings)
        )
        if len(self.T) != 2 or not 0 <= self.T[0] < self.T[1] or not is_square:
            raise BadKey("crossings", " does not fit T and the sections; keep them as radeq wrote them")


class TemperatureFunction(UserFunction):
    """Of x and T, or of T alone."""

    def __init__(self, function: Callable[..., Any], unit: str, arguments: str) -> None:
        super().__init__(function, unit)
        self.arguments = arguments

    def _ordered(self, x: Any, temperature: Any) -> list:
        return [x if letter == "x" else temperature for letter in self.arguments]

    @cached_property
    def marks(self) -> tuple[float, ...]:
        return marks_of(self.function, lambda T: self.function(*self._ordered(0.5, T)), _HOTTEST_TRACED).marks

    def __call__(self, x: Array, temperature: Array) -> Array:
        return self.evaluated(*self._ordered(x, temperature))

    @cached_property
    def covered(self) -> tuple[float, float]:
        """The temperatures that it accepts: an interpolator may refuse those beyond its data."""
        refusals = {temperature: self._refusal(temperature) for temperature in sorted(_TRIED.tolist())}
        accepted = [temperature for temperature, refusal in refusals.items() if not refusal]
        if not accepted:
            remedy = (
                "it must take numpy arrays of x and T, and return one real number for each "
                f"({refusals[300.0]})"
            )
            raise bad_value("", self.function, remedy)
        return self._last_accepted(accepted[0], 0.0), self._last_accepted(accepted[-1], limits.TEMPERATURE)

    def _refusal(self, temperature: float) -> str:
        try:
            self(_X, np.full(len(_X), temperature))
        except Exception as error:
            return repr(error)
        return ""

    def _last_accepted(self, inside: float, outside: float) -> float:
        if not self._refusal(outside):
            return outside
        while (middle := (inside + outside) / 2) not in (inside, outside):
            inside, outside = (inside, middle) if self._refusal(middle) else (middle, outside)
        return inside

    def with_slope(self, x: Array, temperature: Array) -> tuple[Array, Array]:
        step = _STEP * temperature + 1e-12
        below, above = np.clip([temperature - step, temperature + step], *self.covered)
        try:
            value, low, high = self(np.array([x, x, x]), np.array([temperature, below, above]))
        except Exception as error:
            span = f"{temperature.min():.6g} to {temperature.max():.6g} K"
            raise bad_value(
                "function", self.function, f"it must accept every T from {span} ({error!r})"
            ) from error
        with np.errstate(all="ignore"):
            return value, (high - low) / (above - below)

    def stored(self, coldest: float, hottest: float) -> Sections:
        for margin in _STORED_MARGINS:
            low, high = np.clip(
                [coldest / (1 + margin), hottest * (1 + margin) + 1e-6], *self.covered
            ).tolist()
            if (self(*np.meshgrid(_X, np.linspace(low, high, 65))) > 0).all():
                break
        if low == high:
            low, high = self.covered
        skeleton = Skeleton.of(self, low, high, self.marks)
        along_x, along_temperature = (
            tuple(
                Series(edges=curve.edges.tolist(), chebyshev=curve.coefficients.tolist()) for curve in curves
            )
            for curves in (skeleton.along_x, skeleton.along_temperature)
        )
        return Sections(
            T=(low, high),
            along_x=along_x,
            along_temperature=along_temperature,
            crossings=skeleton.crossings.tolist(),
        )


Thermal = Profile | TemperatureTable | Sections | TemperatureFunction


def thermal(value: Any, measure: Measure) -> Thermal:
    if isinstance(value, str):
        return value if _formula(value).uses("T") and _formula_property(value) else profile(value, measure)
    if isinstance(value, Mapping):
        value = _from_table(value, measure)
    elif callable(value) and not isinstance(value, Sampled | TemperatureFunction):
        arguments = arguments_of(value, "xT")
        if "T" in arguments:
            value = TemperatureFunction(value, measure.unit, arguments)
    return value if law_of(value) else profile(value, measure)


def _from_table(given: Mapping, measure: Measure) -> Any:
    """A table in T, or else the mapping as it was."""
    if names_file(given):
        given = rows_of_file(given, measure, "xT")
    names = {str(name).strip().lower() for name in given}
    if "crossings" in names:
        return Sections._parse(given)
    if "t" in names:
        table = known_keys(given, ["T", "values"])
        with naming("values"):
            values = {"values": in_unit(table["values"], measure.unit)} if "values" in table else {}
        return TemperatureTable._parse(table | values)
    return given


def law_of(value: Any) -> Property | None:
    """None for a profile, which does not depend on T."""
    if isinstance(value, str):
        return _formula_property(value) if _formula(value).uses("T") else None
    if not isinstance(value, TemperatureTable | Sections | TemperatureFunction):
        return None
    if "_property" not in value.__dict__:
        value.__dict__["_property"] = _property(value)
    return value.__dict__["_property"]


def _property(value: TemperatureTable | Sections | TemperatureFunction) -> Property:
    if isinstance(value, TemperatureFunction):
        return replace(_with_shape(value.with_slope, value.covered, value), marks=value.marks)
    if isinstance(value, Sections):
        along_x, along_temperature = (
            [curve_of(each, 1.0) for each in series] for series in (value.along_x, value.along_temperature)
        )
        skeleton = Skeleton((value.T[0], value.T[1]), along_x, along_temperature, np.array(value.crossings))
        marks = np.interp(along_temperature[0].edges, [0, 1], value.T)
        return replace(_with_shape(skeleton, skeleton.covered, "{ … }"), marks=tuple(marks.tolist()))
    rows = np.array(sorted(zip(value.T, value.values, strict=True))).T
    table = _with_shape(
        partial(_interpolated, Curve.through(*rows)), (rows[0, 0], rows[0, -1]), list(value.values)
    )
    return replace(table, is_smooth=len(value.T) == 2, rows=rows[0])


def _interpolated(curve: Curve, x: Array, temperature: Array) -> tuple[Array, Array]:
    piece, xi = locate(curve.edges, temperature)
    mean, half_change = np.pad(curve.coefficients, ((0, 0), (0, 1))).T[:2, piece]
    return mean + half_change * xi, 2 * half_change / np.diff(curve.edges)[piece]


def _with_shape(law: Law, covered: tuple[float, float], shown: object) -> Property:
    """Its shape along x is taken at the first temperature at which it is positive."""
    for temperature in np.clip(_TRIED, *covered).tolist():

        def section(x: Array, temperature: float = temperature) -> Array:
            return np.nan_to_num(law(x, np.full(x.shape, temperature))[0], posinf=0, neginf=0)

        if (section(_X) > 0).all() and (section(_X) < limits.MAGNITUDE).all():
            return Property("", fit(section), law, covered, is_smooth=False)
    raise bad_value("", shown, "it must be positive and finite from x = 0 to 1, and is so at no temperature")


@lru_cache(maxsize=256)
def _formula(text: str) -> Formula:
    try:
        return Formula(text, "xT")
    except FormulaError as error:
        raise bad_value("", text, typing_remedy(text[:100]) or str(error)) from None


@lru_cache(maxsize=256)
def _formula_property(text: str) -> Property:
    formula = _formula(text)
    return replace(
        _with_shape(formula.with_slope, (0.0, np.inf), text),
        is_smooth=not formula.has_kinks,
        marks=trace(partial(formula.traced, 0.5), _HOTTEST_TRACED).marks,
    )
