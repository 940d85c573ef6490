"""The forms of a face's number that varies in time, and the `Schedule` that each stands for."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value, naming
from ..formats.table import Measure
from ..polynomials import Array
from ..profiles.curve import SAME, Curve
from ..profiles.denoising import denoised_history
from ..profiles.fitting import MAX_TERMS, fit
from ..profiles.formula import Formula, FormulaError
from ..profiles.tracing import Trace, trace
from ..stack.schedule import Schedule
from .functions import UserFunction, arguments_of, marks_of
from .profile import check_noise
from .quantities import in_unit
from .section import Section, key
from .table_file import names_file, rows_of_file
from .values import Parser, between, column, items, known_keys, number, optional


@dataclass(frozen=True, kw_only=True)
class TimeTable(Section):
    """Linear between its rows, and constant beyond them. It jumps where a time is repeated."""

    t: tuple[float, ...] = key(column, example="the times, in s", unit="s")
    values: tuple[float, ...] = key(column, example="one value for each t")
    noise: float | None = key(optional(between(0, np.inf, "give the values' standard deviation")), None)

    def _check(self) -> None:
        if len(self.t) != len(self.values) or not self.t:
            raise BadKey(
                "t",
                f" has {len(self.t)} entries and values has {len(self.values)}: give the same number of each",
            )
        if (steps := np.diff(self.t)).min(initial=0) < 0:
            row = int(steps.argmin()) + 1
            raise bad_value(f"t[{row}]", self.t[row], "give the times in rising order; repeat one for a jump")
        if self.noise:
            times, rows = np.unique(self.t, return_index=True)
            check_noise(times, np.array(self.values)[rows], self.noise)


@dataclass(frozen=True, kw_only=True)
class TimeSeries(Section):
    """Chebyshev series on pieces of time: the form in which a result stores a Python function of t."""

    edges: tuple[float, ...] = key(column, example="the pieces' edges, in s")
    chebyshev: tuple[tuple[float, ...], ...] = key(
        lambda value: items(value, lambda row: items(row, number, MAX_TERMS), limits.TABLE_ROWS),
        example="a list of coefficients for each piece",
    )

    def _check(self) -> None:
        is_whole = (
            len(self.chebyshev) == len(self.edges) - 1 > 0
            and len({*map(len, self.chebyshev)} - {0}) == 1
            and all(self.chebyshev)
        )
        if not is_whole or self.edges[0] != 0 or np.diff(self.edges).min() <= 0:
            raise BadKey(
                "edges",
                " must rise from 0, with one list of coefficients for each piece, all of the same length",
            )


class TimeFunction(UserFunction):
    def __call__(self, t: Array) -> Array:
        try:
            try:
                return self.evaluated(t)
            except (TypeError, ValueError):  # it may be written for one time, with an `if`
                return np.array([float(in_unit(self.function(each), self.unit)) for each in t.tolist()])
        except Exception as error:
            raise bad_value(
                "", self.function, f"it must take a time in s, and return a number ({error!r})"
            ) from error


Varying = float | str | TimeTable | TimeSeries | TimeFunction


def varying(parse: Parser, measure: Measure) -> Parser:
    """`parse` takes each single value."""

    def parse_any(value: Any) -> Varying:
        if isinstance(value, str) and _names_time(value):
            _formula(value)
            return value
        if isinstance(value, Mapping):
            value = _from_table(value, measure)
        if isinstance(value, TimeTable) and not value.noise:
            with naming("values"):
                parse(min(value.values))
                parse(max(value.values))
        if isinstance(value, TimeTable | TimeSeries | TimeFunction):
            return value
        if not callable(value):
            return parse(value)
        arguments_of(value, "t")
        return TimeFunction(value, measure.unit)

    return parse_any


def _names_time(formula: str) -> bool:
    return bool(re.search(r"(?<![^\W\d])t\b", formula, re.IGNORECASE))


@lru_cache(maxsize=256)
def _formula(formula: str) -> Formula:
    try:
        return Formula(formula, "t")
    except FormulaError as error:
        raise bad_value("", formula, str(error)) from None


def _from_table(given: Mapping, measure: Measure) -> TimeTable | TimeSeries:
    if names_file(given):
        given = rows_of_file(given, measure, "t")
    table = known_keys(given, ["t", "values", "noise", "file", "edges", "chebyshev"])
    if "chebyshev" in table:
        return TimeSeries._parse(table)
    for name, is_difference in (("values", False), ("noise", True)):
        if name in table:
            with naming(name):
                table[name] = in_unit(table[name], measure.unit, is_difference)
    return TimeTable._parse(table)


def schedule_of(value: Varying, times: Sequence[float], breaks: tuple[float, ...]) -> Schedule:
    """Up to the last of the output times."""
    end = max(times) or 1.0
    if isinstance(value, TimeTable):
        t, values = np.array(value.t), np.array(value.values)
        if value.noise and t[-1] > t[0]:
            return Schedule.of_rows(denoised_history(t, values, value.noise), end)
        return _tabulated(t, values, end)
    if isinstance(value, TimeSeries):
        if value.edges[-1] < end * (1 - SAME):
            raise BadKey(
                "",
                f" is a stored function, known up to t = {value.edges[-1]:g} s only; end the run there, "
                "or give it anew",
            )
        curve = Curve(np.array(value.edges), np.array(value.chebyshev))
    else:
        assert not isinstance(value, float)
        curve = fitted_in_time(value, end, breaks)[0]
    return Schedule.of_fit(curve, times)


@lru_cache(maxsize=64)
def _fitted_formula(text: str, end: float, breaks: tuple[float, ...]) -> tuple[Curve, bool]:
    return _fit(_formula(text), trace(_formula(text).traced, end), breaks, end, text)


def fitted_in_time(value: str | TimeFunction, end: float, breaks: tuple[float, ...]) -> tuple[Curve, bool]:
    """The curve, and whether a pulse may have been missed."""
    if isinstance(value, str):
        return _fitted_formula(value, end, breaks)
    if (end, breaks) not in (curves := vars(value).setdefault("_curves", {})):
        found = marks_of(value.function, getattr(value.function, "pyfunc", value.function), end)
        curves[end, breaks] = _fit(value, found, breaks, end, value.function)
    return curves[end, breaks]


def _fit(
    function: Callable[[Array], Array], found: Trace, breaks: Sequence[float], end: float, shown: object
) -> tuple[Curve, bool]:
    def finite(share: Array) -> Array:
        values = function(share * end)
        if not (is_finite := np.abs(values) <= limits.MAGNITUDE).all():
            at = is_finite.argmin()
            raise bad_value(
                "",
                shown,
                f"it gives {values[at]:g} at t = {share[at] * end:.6g} s; make it finite from 0 to {end:g} s",
            )
        return values

    curve = fit(finite, [mark / end for mark in (*found.marks, *breaks)])
    if curve.misfit:
        raise bad_value(
            "",
            shown,
            "it changes too often, or too roughly, to be followed; give it as a table, or shorten the run",
        )
    is_doubtful = not found.is_complete or (found.is_pointwise and curve.is_uniform)
    return Curve(curve.edges * end, curve.coefficients), is_doubtful


def _tabulated(t: Array, values: Array, end: float) -> Schedule:
    rows = np.array([values[1:] + values[:-1], values[1:] - values[:-1]]).T / 2
    return Schedule.of_rows(Curve(t, rows) if len(t) > 1 else Curve.uniform(values[0]), end)
