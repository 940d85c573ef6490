"""Parsers for single values. Each returns the value as a case holds it, or raises with the remedy."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .. import limits
from ..errors import BadKey, bad_value, brief

Parser = Callable[[Any], Any]
DECIMAL_COMMA = "write decimals with a point, not a comma, and no thousands separators"
NO_UNITS = (
    "write the number alone, without a unit, in SI units (m, K, W; µm for wavelengths; degrees for angles)"
)


def number(value: Any) -> float:
    """A finite float, from any Python or numpy number."""
    if getattr(value, "shape", None) == () and not isinstance(value, np.generic):
        value = np.asarray(value)[()]
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            raise bad_value("", value, typing_remedy(value) or "give a number") from None
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise bad_value("", value, "give a number")
    try:
        # A float32 stands for the decimal that it prints as.
        result = float(str(value) if isinstance(value, np.float32 | np.float16) else value)
    except OverflowError:
        result = math.inf
    if not abs(result) <= limits.MAGNITUDE:
        raise bad_value("", value, f"give a finite number, no larger than {limits.MAGNITUDE:g}")
    return result


def typing_remedy(text: str) -> str | None:
    """The remedy for a number typed with a decimal comma or a unit."""
    if re.match(r"\s*[-+]?[\d.]+,\d", text):
        return DECIMAL_COMMA
    unit = re.fullmatch(
        r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?(?:\s*(?:[^\W\dxXeE_]|[°%]|/[cm]?m\b)|\s+1/).*", text
    )
    return NO_UNITS if unit else None


def between(least: float, most: float, remedy: str) -> Parser:
    def parse(value: Any) -> float:
        if not least <= (result := number(value)) <= most:
            raise bad_value("", value, remedy)
        return result

    return parse


def whole(least: int, most: int) -> Parser:
    def parse(value: Any) -> int:
        if not least <= (result := number(value)) <= most or result % 1:
            raise bad_value("", value, f"give a whole number from {least} to the limit of {most}")
        return int(result)

    return parse


def word(*choices: str) -> Parser:
    def parse(value: Any) -> str:
        if isinstance(value, str) and value.strip().lower() in choices:
            return value.strip().lower()
        raise bad_value("", value, "give " + " or ".join(f'"{choice}"' for choice in choices))

    return parse


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise bad_value("", value, "give text, in quotes")
    if re.search("[\0\ud800-\udfff]", value):
        raise bad_value("", value, "give valid Unicode text without NUL characters")
    return str(value)


def optional(parse: Parser) -> Parser:
    return lambda value: None if value is None else parse(value)


def is_list(value: Any) -> bool:
    return not isinstance(value, str | bytes) and (
        isinstance(value, Sequence) or getattr(value, "ndim", 0) > 0
    )


def items(value: Any, parse: Parser, most: int) -> tuple:
    if not is_list(value):
        raise bad_value("", value, "give a list, in square brackets")
    if len(value) > most:
        raise BadKey("", f" has {len(value)} entries: the limit is {most}; give fewer")
    parsed = []
    for position, item in enumerate(value if isinstance(value, Sequence) else np.asarray(value)):
        try:
            parsed.append(parse(item))
        except BadKey as error:
            raise error.within(f"[{position}]") from None
    return tuple(parsed)


def as_axis(values: Iterable[float]) -> tuple[float, ...]:
    """Strictly monotonic, as a CF coordinate must be: a falling list stays so, and any other is sorted."""
    given = tuple(values)
    rising = tuple(sorted(set(given)))
    return given if given == rising[::-1] else rising


def known_keys(table: Mapping, known: Sequence[str]) -> dict[str, Any]:
    """The table with its keys in lower case, all of them known."""
    result: dict[str, Any] = {}
    for given, value in table.items():
        key = str(given).strip().lower()
        if key not in known:
            raise unknown_key(str(given), known)
        if key in result:
            raise BadKey(key, " is given twice, in different letter cases; remove one")
        result[key] = value
    return result


def unknown_key(key: str, known: Sequence[str]) -> BadKey:
    lowered = key.lower()[:100]
    nearest = difflib.get_close_matches(lowered, known, n=1) or [name for name in known if name in lowered]
    hint = f"did you mean {nearest[0]}?" if nearest else f"the keys here are {', '.join(known)}"
    return BadKey(brief(key)[1:-1], f" is an unknown key; {hint}")
