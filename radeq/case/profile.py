"""The forms in which a profile may be given, and the curve that each stands for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value, naming, warn_of_input
from ..formats.table import Measure
from ..polynomials import Array
from ..profiles.curve import Curve
from ..profiles.denoising import denoised, evident_noise
from ..profiles.fitting import MAX_TERMS, Function, fit_unless_missed
from ..profiles.formula import Formula, FormulaError
from ..profiles.tracing import trace
from .functions import arguments_of
from .quantities import in_unit
from .section import Section, key
from .table_file import names_file, rows_of_file
from .values import (
    DECIMAL_COMMA,
    between,
    column,
    is_list,
    is_single,
    items,
    known_keys,
    number,
    optional,
    typing_remedy,
)

_FORMS = (
    'give a number, [lower, upper], a formula such as "1.2 + 0.6*x", '
    '{ x = [...], values = [...] } or { file = "table.csv" }'
)
# The ends of a table may miss the faces by the rounding of single precision.
_END_SLACK = 2e-7
_MOST_ROWS_FOLLOWED = 2000  # by a spline through their noise, whose cost grows as the square


@dataclass(frozen=True, kw_only=True)
class Points(Section):
    """Values at depths `x` (in thicknesses) or `z` (in m): joined linearly, or smoothed by their `noise`."""

    x: tuple[float, ...] | None = key(optional(column), None, unit="1")
    z: tuple[float, ...] | None = key(optional(column), None, unit="m")
    values: tuple[float, ...] = key(column, example="one value for each x")
    noise: float | None = key(optional(between(0, np.inf, "give the values' standard deviation")), None)

    def _check(self) -> None:
        if (self.x is None) == (self.z is None):
            raise BadKey("x", " or z must be given, and not both; x runs from 0 to 1, and z is in m")
        name, depths = ("z", self.z) if self.x is None else ("x", self.x)
        assert depths is not None
        if len(depths) != len(self.values) or len(depths) < 2:
            counts = f" has {len(depths)} entries and values has {len(self.values)}"
            raise BadKey(name, f"{counts}: give the same number of each, at least two")
        steps = np.diff(depths) * np.sign(depths[-1] - depths[0])
        if steps.min() <= 0:
            row = int(np.argmax(steps <= 0)) + 1
            remedy = "it repeats or is out of order; give each depth once, in rising or falling order"
            raise bad_value(f"{name}[{row}]", depths[row], remedy)
        if self.noise:
            check_noise(np.array(depths), np.array(self.values), self.noise)


def check_noise(along: Array, values: Array, noise: float) -> None:
    if (seen := evident_noise(along, values)) > noise:
        complaint = (
            f"the rows scatter by at least {seen:.2g}, so the curve would follow their noise; raise it"
        )
        if len(along) > _MOST_ROWS_FOLLOWED:
            raise bad_value("noise", noise, complaint)
        warn_of_input(f"noise = {noise:g}: {complaint}")


@dataclass(frozen=True, kw_only=True)
class Series(Section):
    """Chebyshev series on pieces of the slab: the form in which a result stores a Python function."""

    edges: tuple[float, ...] = key(column, example="the pieces' edges, from 0 to 1")
    chebyshev: tuple[tuple[float, ...], ...] = key(
        lambda value: items(value, lambda row: items(row, number, MAX_TERMS), limits.TABLE_ROWS),
        example="a list of coefficients for each piece",
    )

    def _check(self) -> None:
        if len(self.edges) < 2 or (self.edges[0], self.edges[-1]) != (0, 1) or np.diff(self.edges).min() <= 0:
            raise bad_value("edges", self.edges, "give depths that rise from 0 to 1")
        if (
            len(self.chebyshev) != len(self.edges) - 1
            or len({*map(len, self.chebyshev)}) > 1
            or not self.chebyshev[0]
        ):
            raise BadKey("chebyshev", " must hold one list for each piece, all of the same length")


class Sampled:
    """A Python function, with the curve that it gave when the case was made."""

    def __init__(self, function: Callable[[Array], Any], unit: str) -> None:
        self.function = function
        arguments_of(function, "x")
        self.curve = _fitted(lambda x: _called(function, x, unit), function, function)

    def __call__(self, x: Array) -> Any:
        return self.function(x)

    def __eq__(self, other: object) -> bool:
        return (
            self.curve.identity == other.curve.identity
            if isinstance(other, Sampled)
            else self.function is other
        )

    def __hash__(self) -> int:
        return hash(self.curve.identity)

    def __repr__(self) -> str:
        return f"<function {getattr(self.function, '__name__', type(self.function).__name__)}>"

    def __reduce__(self) -> tuple:
        # Another process needs only the curve, and a lambda could not be sent.
        return _from_curve, (self.curve,)


def _from_curve(curve: Curve) -> Sampled:
    sampled = Sampled.__new__(Sampled)
    sampled.function = sampled.curve = curve
    return sampled


Profile = float | tuple[float, float] | str | Points | Series | Sampled


def profile(value: Any, measure: Measure) -> Profile:
    if isinstance(value, Points | Series | Sampled):
        return value
    if isinstance(value, str):
        _formula_curve(value)
        return str(value)
    if isinstance(value, Mapping):
        return _from_table(value, measure)
    if is_list(value) and not is_single(value):
        if len(value) != 2:
            raise bad_value(
                "", value, f"a list holds two values, lower and upper ({DECIMAL_COMMA}). Otherwise {_FORMS}"
            )
        return items(value, number, 2)
    if callable(value):
        return Sampled(value, measure.unit)
    if value is None or isinstance(value, bool):
        raise bad_value("", value, _FORMS)
    return number(value)


def curve_of(value: Profile, thickness: float) -> Curve:
    if isinstance(value, Points):
        return _through(value, thickness)
    if isinstance(value, Series):
        return Curve(np.array(value.edges), np.array(value.chebyshev))
    if isinstance(value, Sampled):
        return value.curve
    if isinstance(value, str):
        return _formula_curve(value)
    if isinstance(value, tuple):
        return Curve.through(np.array([0.0, 1.0]), np.array(value))
    return Curve.uniform(value)


def _through(points: Points, thickness: float) -> Curve:
    x = np.array(points.x) if points.z is None else np.array(points.z) / thickness
    order = slice(None, None, 1 if x[0] < x[-1] else -1)
    x, values = x[order], np.array(points.values)[order]
    if points.z is None and max(abs(x[0]), abs(x[-1] - 1)) > _END_SLACK:
        raise BadKey(
            "",
            f" has x from {x[0]:g} to {x[-1]:g}: it must span the slab, from 0 to 1, and is never "
            "extrapolated. If a file's depth is a length, name its unit in the header, as in z (mm), "
            "or with depth_unit",
        )
    if x[0] > _END_SLACK or x[-1] < 1 - _END_SLACK:
        raise BadKey(
            "",
            f" has z from {x[0] * thickness:g} to {x[-1] * thickness:g} m: it must span the slab, "
            f"from 0 to {thickness:g} m, and is never extrapolated. Extend it, or correct slab.thickness",
        )
    if points.noise:
        return denoised(x, values, points.noise)
    inside = np.concatenate([[0], x[(x > 1e-12) & (x < 1 - 1e-12)], [1]])
    return Curve.through(inside, np.interp(inside, x, values))


def _from_table(given: Mapping, measure: Measure) -> Points | Series:
    if names_file(given):
        given = rows_of_file(given, measure, "x")
    table = known_keys(given, ["x", "z", "values", "noise", "file", "edges", "chebyshev"])
    if "chebyshev" in table:
        return Series._parse(table)
    for name, is_difference in (("values", False), ("noise", True)):
        if name in table:
            with naming(name):
                table[name] = in_unit(table[name], measure.unit, is_difference)
    return Points._parse(table)


@lru_cache(maxsize=256)
def _formula_curve(text: str) -> Curve:
    try:
        formula = Formula(text)
    except FormulaError as error:
        raise bad_value("", text, typing_remedy(text[:100]) or str(error)) from None
    return _fitted(formula, formula.traced, text)


def _called(function: Callable[[Array], Any], x: Array, unit: str) -> Array:
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(in_unit(function(x.copy()), unit))
        return np.broadcast_to(values.astype(float, casting="same_kind"), x.shape)
    except Exception as error:
        remedy = f"it must take a numpy array of x and return one real number for each ({error!r})"
        raise bad_value("", function, remedy) from error


def _fitted(function: Function, traced: Callable, given: object) -> Curve:
    def finite(x: Array) -> Array:
        values = function(x)
        if not np.abs(values).max() <= limits.MAGNITUDE:
            where = np.argmin(np.abs(values) <= limits.MAGNITUDE)
            remedy = f"it gives {values[where]:g} at x = {x[where]:.6g}; make it finite from x = 0 to 1"
            raise bad_value("", given, remedy)
        return values

    return fit_unless_missed(finite, trace(traced, 1.0).marks)
