"""The forms in which a profile may be given, and the curve that each stands for."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value
from ..polynomials import Array
from ..profiles.curve import Curve
from ..profiles.fitting import MAX_TERMS, Function, fit
from ..profiles.formula import Formula, FormulaError
from .section import Section, key
from .table import read_table
from .values import DECIMAL_COMMA, is_list, items, known_keys, number, optional, typing_remedy

_FORMS = (
    'give a number, [lower, upper], a formula such as "1.2 + 0.6*x", '
    '{ x = [...], values = [...] } or { file = "table.csv" }'
)
# The ends of a table may miss the faces by the rounding of single precision.
_END_SLACK = 2e-7


def _column(value: Any) -> tuple[float, ...]:
    are_floats = isinstance(value, list | tuple) and all(type(item) is float for item in value)
    if are_floats and len(value) <= limits.TABLE_ROWS and np.abs(value).max(initial=0) <= limits.MAGNITUDE:
        return tuple(value)  # the common case, checked at once
    return items(value, number, limits.TABLE_ROWS)


@dataclass(frozen=True, kw_only=True)
class Points(Section):
    """Values joined linearly, at depths `x` (in slab thicknesses) or `z` (in m)."""

    x: tuple[float, ...] | None = key(optional(_column), None)
    z: tuple[float, ...] | None = key(optional(_column), None)
    values: tuple[float, ...] = key(_column, example="one value for each x")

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

    def _curve(self, thickness: float) -> Curve:
        x = np.array(self.x) if self.z is None else np.array(self.z) / thickness
        order = slice(None, None, 1 if x[0] < x[-1] else -1)
        x, values = x[order], np.array(self.values)[order]
        if self.z is None and max(abs(x[0]), abs(x[-1] - 1)) > _END_SLACK:
            raise BadKey(
                "",
                f" has x from {x[0]:g} to {x[-1]:g}: it must span the slab, from 0 to 1, and is never "
                "extrapolated. If a file's first column is a length, name its unit in the header: z (mm)",
            )
        if x[0] > _END_SLACK or x[-1] < 1 - _END_SLACK:
            raise BadKey(
                "",
                f" has z from {x[0] * thickness:g} to {x[-1] * thickness:g} m: it must span the slab, "
                f"from 0 to {thickness:g} m, and is never extrapolated. Extend it, or correct slab.thickness",
            )
        inside = np.concatenate([[0], x[(x > 1e-12) & (x < 1 - 1e-12)], [1]])
        return Curve.through(inside, np.interp(inside, x, values))


@dataclass(frozen=True, kw_only=True)
class Series(Section):
    """Chebyshev series on pieces of the slab: the form in which a result stores a Python function."""

    edges: tuple[float, ...] = key(_column, example="the pieces' edges, from 0 to 1")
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

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self.function = function
        self.curve = _fitted(lambda x: _called(function, x), function)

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


def profile(value: Any) -> Profile:
    if isinstance(value, Points | Series | Sampled):
        return value
    if isinstance(value, str):
        _formula_curve(value)
        return str(value)
    if isinstance(value, Mapping):
        table = known_keys(value, ["x", "z", "values", "file", "edges", "chebyshev"])
        if "file" not in table:
            return (Series if "chebyshev" in table else Points)._parse(table)
        if len(table) > 1 or not isinstance(table["file"], str | os.PathLike):
            raise bad_value("", value, 'give the file alone, as in { file = "table.csv" }')
        return _from_file(Path(table["file"]))
    if is_list(value):
        if len(value) != 2:
            raise bad_value(
                "", value, f"a list holds two values, lower and upper ({DECIMAL_COMMA}). Otherwise {_FORMS}"
            )
        return items(value, number, 2)
    if callable(value):
        return Sampled(value)
    if value is None or isinstance(value, bool):
        raise bad_value("", value, _FORMS)
    return number(value)


def curve_of(value: Profile, thickness: float) -> Curve:
    if isinstance(value, Points):
        return value._curve(thickness)
    if isinstance(value, Series):
        return Curve(np.array(value.edges), np.array(value.chebyshev))
    if isinstance(value, Sampled):
        return value.curve
    if isinstance(value, str):
        return _formula_curve(value)
    if isinstance(value, tuple):
        return Curve.through(np.array([0.0, 1.0]), np.array(value))
    return Curve.uniform(value)


def table_files(value: Any) -> list[Path]:
    """The files that the tables anywhere in a case, or in a list of cases, were read from."""
    if isinstance(value, Points):
        return value.__dict__.get("_files", [])
    if isinstance(value, Section):
        value = [getattr(value, name) for name in value.__dataclass_fields__]
    parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else ()
    return [path for part in parts for path in table_files(part)]


def _from_file(path: Path) -> Points:
    table = read_table(path)
    try:
        if table.metres_per_unit is None:
            points = Points(x=table.depths, values=table.values)
        else:
            points = Points(
                z=tuple(depth * table.metres_per_unit for depth in table.depths), values=table.values
            )
    except BadKey as error:
        raise BadKey("", f": in {path}, {error}") from None
    points.__dict__["_files"] = [path]
    return points


@lru_cache(maxsize=256)
def _formula_curve(text: str) -> Curve:
    try:
        formula = Formula(text)
    except FormulaError as error:
        raise bad_value("", text, typing_remedy(text[:100]) or str(error)) from None
    return _fitted(formula, text)


def _called(function: Callable[[Array], Any], x: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(x.copy()))
        return np.broadcast_to(values.astype(float, casting="same_kind"), x.shape)
    except Exception as error:
        remedy = f"it must take a numpy array of x and return one real number for each ({error!r})"
        raise bad_value("", function, remedy) from error


def _fitted(function: Function, given: object) -> Curve:
    def finite(x: Array) -> Array:
        values = function(x)
        if not np.abs(values).max() <= limits.MAGNITUDE:
            where = np.argmin(np.abs(values) <= limits.MAGNITUDE)
            remedy = f"it gives {values[where]:g} at x = {x[where]:.6g}; make it finite from x = 0 to 1"
            raise bad_value("", given, remedy)
        return values

    return fit(finite)
