"""The [sweep] table: dotted keys, each with the values that it takes."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from .. import limits
from ..errors import BadKey, bad_value
from ..formats.units import is_quantity
from .curves import PROFILE_KEYS, checked_curve
from .profile import Points
from .section import HOMES, Section
from .values import as_axis, is_list, items, unknown_key


class Sweep(Mapping[str, tuple]):
    """An immutable mapping. Keys are dotted, as "lower.emissivity" or "layer.0.band.1.absorption"."""

    def __init__(self, axes: Mapping[str, tuple] | None = None) -> None:
        self._axes = dict(axes or {})

    def __getitem__(self, key: str) -> tuple:
        return self._axes[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._axes)

    def __len__(self) -> int:
        return len(self._axes)

    def __hash__(self) -> int:
        return hash(frozenset(self._axes.items()))

    def __eq__(self, other: object) -> bool:
        return self._axes == (other._axes if isinstance(other, Sweep) else other)

    def __repr__(self) -> str:
        return repr(self._axes)

    @property
    def size(self) -> int:
        return math.prod(map(len, self._axes.values()))

    @staticmethod
    def parse(table: Any, sections: Mapping[str, type[Section]]) -> "Sweep":
        if not isinstance(table, Mapping):
            raise bad_value("", table, 'give a table such as { "slab.absorption" = [1, 10] }')
        given = flattened(table)
        if len(given) > limits.SWEEP_KEYS:
            raise BadKey("", f" has {len(given)} keys: the limit is {limits.SWEEP_KEYS}; sweep fewer")
        if (
            size := math.prod(len(values) for values in given.values() if is_list(values))
        ) > limits.SWEEP_CASES:
            raise BadKey("", f" has {size} combinations: the limit is {limits.SWEEP_CASES}; split it")
        return Sweep({key: _axis(key, values, sections) for key, values in given.items()})


def dotted(key: object) -> str:
    """A key in its one spelling: lower case, with band[2] as band.2."""
    return re.sub(r"\[(\d+)\]", r".\1", str(key).strip().lower())


def flattened(table: Mapping, depth: int = 5) -> dict[str, Any]:
    """TOML reads a dotted key without quotes as nested tables."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = flattened(value, depth - 1) if isinstance(value, Mapping) and depth > 1 else {"": value}
        for rest, item in nested.items():
            name = f"{dotted(key)}.{rest}".removesuffix(".")
            if name in flat:
                raise BadKey(name, " is given twice; remove one")
            flat[name] = item
    return flat


def _axis(key: str, values: Any, sections: Mapping[str, type[Section]]) -> tuple:
    if key == "title" or key == "time.points" or key.startswith("output."):
        raise BadKey(
            key,
            " cannot be swept, as the cases of a sweep share it; list all points, angles and times in "
            "one case",
        )
    parsers = {
        f"{_numbered(table, key)}.{name}": field.metadata["parse"]
        for table, section in sections.items()
        for name, field in section.__dataclass_fields__.items()
        if name not in ("name", "band", "beam")
    }
    if key not in parsers:
        raise unknown_key(key, list(parsers), HOMES)
    name = key.rpartition(".")[2]

    def parse(value: Any) -> Any:
        parsed = parsers[key](value)
        is_profile = name in PROFILE_KEYS and key.startswith(("slab", "band", "layer")) and parsed is not None
        if is_profile and not (isinstance(parsed, Points) and parsed.z):
            try:
                checked_curve(name, parsed, 1.0)
            except BadKey as error:
                raise BadKey("", error.complaint) from None
        if parsed is None:
            raise bad_value("", value, "give a value")
        return parsed

    try:
        axis = items(
            [*values] if is_quantity(values) and is_list(values) else values, parse, limits.SWEEP_CASES
        )
    except BadKey as error:
        raise error.within(key) from None
    if not axis or len(set(axis)) < len(axis):
        raise bad_value(key, values, "give at least one value, and each value once")
    return as_axis(f"sweep.{key}", axis) if is_numeric(axis) else axis


def _numbered(table: str, key: str) -> str:
    """A table's name, with each N replaced by the position that the key has there."""
    positions = iter(re.findall(r"\.(0|[1-9]\d{0,5})\.", key))
    return re.sub("N", lambda _: next(positions, "0"), table)


def is_numeric(axis: tuple) -> bool:
    return all(isinstance(value, int | float) for value in axis)
