"""Numbers that come with a unit: as text, as a pint or astropy quantity, or as a labelled array."""

import re
from typing import Any

import numpy as np

from .. import limits
from ..errors import bad_value, brief, naming, warn_of_input
from ..formats.units import Conversion, UnitError, conversion, is_quantity, magnitude, tidy

_WITH_UNIT = re.compile(
    r"\s*([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(\s*(?:[^\W\d_]|[°℃℉%/]).*|\s+1\s*/.*)", re.DOTALL
)
# A word that no formula has: not a variable, a constant or a function.
_UNIT_MARK = re.compile(r"[°℃℉%]|(?<![^\W\d])(?!(?:[xte]|pi|π)\b|[a-z]+\d*\s*\()[^\W\d]", re.IGNORECASE)
_VARIABLE = re.compile(r"(?<![^\W\d])[xt]\b", re.IGNORECASE)


def in_unit(value: Any, unit: str, is_difference: bool = False, depth: int = 2) -> Any:
    """Numbers, or lists of them, in `unit`. Anything else is left for its parser to judge."""
    if isinstance(value, float | int) or value is None:
        return value
    if isinstance(value, list | tuple):
        if not depth or len(value) > limits.TABLE_ROWS or all(type(item) is float for item in value):
            return value
        converted = []
        for position, item in enumerate(value):
            with naming(f"[{position}]"):
                converted.append(in_unit(item, unit, is_difference, depth - 1))
        return converted
    try:
        return _converted(value, unit, is_difference)
    except UnitError as error:
        raise bad_value("", value, str(error)) from None


def _converted(value: Any, unit: str, is_difference: bool) -> Any:
    if isinstance(value, str):
        found = _WITH_UNIT.fullmatch(value[: limits.FORMULA_LENGTH])
        if not (found and _UNIT_MARK.search(found[2])) or _VARIABLE.search(found[2]) or _is_number(value):
            return value
        convert = conversion(found[2], unit)
        size = float(found[1].replace("−", "-"))
        return tidy(size * convert.scale if is_difference else convert(size))
    if hasattr(value, "dims") and hasattr(value, "attrs"):  # xarray's
        return (
            _converted(value.data, unit, is_difference) if is_quantity(value.data) else _labelled(value, unit)
        )
    if is_quantity(value):
        size = magnitude(value, unit)
        if is_difference:
            size = size - magnitude(type(value)(0, getattr(value, "unit", None) or value.units), unit)
        value = tidy(size) if isinstance(size, float) else size
    if np.any(getattr(value, "mask", False) if isinstance(value, np.ndarray) else False):
        raise bad_value(
            "", value, "it has masked entries, whose numbers mean nothing; fill them or leave them out"
        )
    return value


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _labelled(array: Any, unit: str) -> Any:
    """Arithmetic carries a `units` attribute along unchanged, so one that does not fit is only doubted."""
    try:
        convert = conversion(str(array.attrs.get("units") or unit), unit)
    except UnitError as error:
        warn_of_input(f"the array {brief(array)} is taken in {unit}, though {error}. Or pass its .values")
        return array
    return array if convert == Conversion() else convert(array.values)
