"""A case as TOML that stands alone: tables are inlined, and functions are kept as their series."""

from typing import Any, NamedTuple

import tomli_w

from .case import Case
from .history import TimeFunction, fitted_in_time
from .models import STANDS_FOR, Wall, unused_keys
from .paths import bodies, is_given
from .points import last_time
from .profile import Sampled
from .section import Section, Unset
from .sweep import Sweep
from .thermal import TemperatureFunction

_UNSOLVED_RANGE = (10.0, 4000.0)  # K


class _Spans(NamedTuple):
    """Over which functions are stored."""

    temperatures: tuple[float, float]
    end: float
    breaks: tuple[float, ...]


def to_toml(case: Case, reached: tuple[float, float] = _UNSOLVED_RANGE) -> str:
    """A function of T is stored over the temperatures that were `reached`."""
    tables = _plain(case, _Spans(reached, last_time(case), case.time.breaks if case.time else ()))
    for body, given, table in zip(
        bodies(case), case.layer or [case.slab], tables.get("layer", [tables["slab"]]), strict=True
    ):
        # A default must not come back as a key that was given.
        if any(is_given(case, f"{body.key}.{name}") for name in ("material", *STANDS_FOR)):
            for name in [name for name in table if isinstance(getattr(given, name), Unset)]:
                del table[name]
    if case.layer:
        del tables["slab"]
    return tomli_w.dumps(tables)


def _plain(value: Any, spans: _Spans) -> Any:
    """Dictionaries, tuples, numbers and text."""
    if isinstance(value, float | int | str) or (type(value) is tuple and set(map(type, value)) == {float}):
        return value
    if isinstance(value, Section):
        unused = unused_keys(value.surface, value.temperature is None) if isinstance(value, Wall) else ()
        table = {name: getattr(value, name) for name in value.__dataclass_fields__ if name not in unused}
        return {name: _plain(item, spans) for name, item in table.items() if not _is_absent(item)}
    if isinstance(value, Sweep):
        return {key: _plain(axis, spans) for key, axis in value.items()}
    if isinstance(value, Sampled):
        return {"edges": value.curve.edges.tolist(), "chebyshev": value.curve.coefficients.tolist()}
    if isinstance(value, TemperatureFunction):
        return _plain(value.stored(*spans.temperatures), spans)
    if isinstance(value, TimeFunction):
        curve = fitted_in_time(value, spans.end, spans.breaks)[0]
        return {"edges": curve.edges.tolist(), "chebyshev": curve.coefficients.tolist()}
    return tuple(_plain(item, spans) for item in value)


def _is_absent(value: Any) -> bool:
    return value is None or (type(value) in (tuple, Sweep) and not value)
