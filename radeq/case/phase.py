"""Phase functions: P(cos Θ) = Σ b_l P_l(cos Θ) with b_0 = 1, or Henyey and Greenstein's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..errors import CaseError, bad_value, brief
from ..formats.table import Measure, opened_table
from ..polynomials import Array
from ..spectrum.material import henyey_greenstein
from .quantities import in_unit
from .section import Section, key
from .table_file import TableFile
from .values import between, is_list, items, known_keys, number

_CONVENTION = (
    "the convention is P = sum of b_l P_l(cos), with b_0 = 1 and |b_l| < 2l + 1. "
    "For codes that divide b_l by 2l + 1, as DISORT does, write { moments = [...] }"
)
_ORDER = Measure("1", ("l", "order", "k", "n", "i"))
_TERM = Measure("1", ("b", "beta", "moment", "moments", "pmom", "chi", "g", "coefficient", "value"))


@dataclass(frozen=True, kw_only=True)
class HenyeyGreenstein(Section):
    henyey_greenstein: float = key(
        between(-limits.ASYMMETRY, limits.ASYMMETRY, f"give an asymmetry g with |g| ≤ {limits.ASYMMETRY}"),
        example="the asymmetry g",
        unit="1",
    )


def _terms(value: Any, are_moments: bool) -> tuple[float, ...]:
    if isinstance(value, Mapping):
        value = _from_file(TableFile._parse(value))
    terms = items(in_unit(value, "1"), number, limits.LEGENDRE_TERMS)
    convention = "moments begin with 1, and the rest lie between −1 and 1" if are_moments else _CONVENTION
    if not terms or abs(terms[0] - 1) > 1e-9:
        raise bad_value("", value, f"it is not normalised; {convention}")
    for order, term in enumerate(terms[1:], start=1):
        if abs(term) >= (1 if are_moments else 2 * order + 1):
            raise bad_value(f"[{order}]", term, f"no phase function has so large a term; {convention}")
    return (1.0, *terms[1:])


def _from_file(source: TableFile) -> list[float]:
    """One column of terms, or the order and the term."""
    with opened_table(source.file, _ORDER, _TERM) as table:
        if len(numeric := table.sheet.numeric_columns) == 1:
            return table.converted(numeric[0], "terms", "1")
        order, term = table.pair(
            _ORDER, _TERM, {"depth_column": source.depth_column, "column": source.column}
        )
        orders = table.numbers(order, "l", "1")
        if orders != list(range(len(orders))):
            raise CaseError(f"{table.sheet.label(order)} is {brief(orders)}: give every l from 0, in order")
        return table.converted(term, "terms", "1")


@dataclass(frozen=True, kw_only=True)
class Moments(Section):
    """b_l / (2l + 1), as DISORT has them."""

    moments: tuple[float, ...] = key(lambda value: _terms(value, are_moments=True), example="a list from 1")


PhaseFunction = tuple[float, ...] | HenyeyGreenstein | Moments


def phase_function(value: Any) -> PhaseFunction:
    if isinstance(value, HenyeyGreenstein | Moments):
        return value
    if isinstance(value, Mapping):
        table = known_keys(value, ["henyey_greenstein", "moments", "file", "column"])
        if "file" not in table:
            return (Moments if "moments" in table else HenyeyGreenstein)._parse(table)
    elif not is_list(value):
        remedy = (
            "give a list of Legendre terms, or for a Henyey–Greenstein asymmetry g, { henyey_greenstein = g }"
        )
        raise bad_value("", value, remedy)
    return _terms(value, are_moments=False)


def legendre_moments(phase: PhaseFunction) -> Array:
    """g_l = b_l / (2l + 1), as far as they are above rounding."""
    if isinstance(phase, HenyeyGreenstein):
        return henyey_greenstein(phase.henyey_greenstein)
    if isinstance(phase, Moments):
        return np.array(phase.moments)
    return np.array(phase) / (2 * np.arange(len(phase)) + 1)
