"""A case as TOML that stands alone: tables are inlined, and functions are kept as their series."""

from typing import Any

import tomli_w

from .models import Case, Wall
from .profile import Sampled
from .section import Section
from .sweep import Sweep


def to_toml(case: Case) -> str:
    return tomli_w.dumps(plain(case))


def plain(value: Any) -> Any:
    """Dictionaries, tuples, numbers and text."""
    if isinstance(value, Section):
        unused = Wall._defaults_unused_by(value.surface) if isinstance(value, Wall) else ()
        table = {
            name: plain(getattr(value, name)) for name in value.__dataclass_fields__ if name not in unused
        }
        return {
            name: item for name, item in table.items() if item not in (None, ()) and (item or name != "sweep")
        }
    if isinstance(value, Sweep):
        return {key: plain(axis) for key, axis in value.items()}
    if isinstance(value, Sampled):
        return {"edges": value.curve.edges.tolist(), "chebyshev": value.curve.coefficients.tolist()}
    return tuple(map(plain, value)) if isinstance(value, tuple) else value
