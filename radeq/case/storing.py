"""A case as TOML that stands alone: tables are inlined, and functions are kept as their series."""

from typing import Any

import tomli_w

from .case import Case
from .models import Wall, unused_keys
from .paths import bodies, is_given
from .profile import Sampled
from .section import Section, Unset
from .sweep import Sweep
from .thermal import TemperatureFunction

_UNSOLVED_RANGE = (10.0, 4000.0)  # K


def to_toml(case: Case, reached: tuple[float, float] = _UNSOLVED_RANGE) -> str:
    """A function of T is stored over the temperatures that were `reached`."""
    tables = plain(case, reached)
    for body, table in zip(bodies(case), tables.get("layer", [tables["slab"]]), strict=True):
        if is_given(case, f"{body.key}.material"):  # a default must not come back as a key that wins over it
            for name in [name for name, value in table.items() if isinstance(value, Unset)]:
                del table[name]
    if case.layer:
        del tables["slab"]
    return tomli_w.dumps(tables)


def plain(value: Any, reached: tuple[float, float] = _UNSOLVED_RANGE) -> Any:
    """Dictionaries, tuples, numbers and text."""
    if isinstance(value, float | int | str) or (type(value) is tuple and set(map(type, value)) == {float}):
        return value
    if isinstance(value, Section):
        unused = unused_keys(value.surface, value.temperature is None) if isinstance(value, Wall) else ()
        table = {name: getattr(value, name) for name in value.__dataclass_fields__ if name not in unused}
        return {name: plain(item, reached) for name, item in table.items() if not _is_absent(item)}
    if isinstance(value, Sweep):
        return {key: plain(axis, reached) for key, axis in value.items()}
    if isinstance(value, Sampled):
        return {"edges": value.curve.edges.tolist(), "chebyshev": value.curve.coefficients.tolist()}
    if isinstance(value, TemperatureFunction):
        return plain(value.stored(*reached))
    return tuple(plain(item, reached) for item in value)


def _is_absent(value: Any) -> bool:
    return value is None or (type(value) in (tuple, Sweep) and not value)
