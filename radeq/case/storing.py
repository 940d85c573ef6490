"""A case as TOML that stands alone: tables are inlined, and functions are kept as their series."""

from typing import Any

import tomli_w

from .case import Case
from .models import Wall, unused_keys
from .profile import Sampled
from .section import Section
from .sweep import Sweep


def to_toml(case: Case) -> str:
    return tomli_w.dumps(plain(case))


def plain(value: Any) -> Any:
    """Dictionaries, tuples, numbers and text."""
    if isinstance(value, float | int | str):
        return value
    if isinstance(value, Section):
        unused = unused_keys(value.surface) if isinstance(value, Wall) else ()
        table = {name: getattr(value, name) for name in value.__dataclass_fields__ if name not in unused}
        return {name: plain(item) for name, item in table.items() if not _is_absent(item)}
    if isinstance(value, Sweep):
        return {key: plain(axis) for key, axis in value.items()}
    if isinstance(value, Sampled):
        return {"edges": value.curve.edges.tolist(), "chebyshev": value.curve.coefficients.tolist()}
    return tuple(map(plain, value))


def _is_absent(value: Any) -> bool:
    return value is None or (type(value) in (tuple, Sweep) and not value)
