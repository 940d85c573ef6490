"""Dotted keys such as layer.0.band.1.absorption, and what they name in a case."""

from typing import Any

from .matter import Body
from .models import Tables
from .section import Section
from .sweep import shown

__all__ = ["Body", "bodies", "is_given", "place", "shown", "values_of"]


def bodies(case: Tables) -> list[Body]:
    """In SI. Before a sweep's keys are set, the papers' terms may not convert, and are left as they are."""
    return case._bodies


def place(case: Tables, key: str) -> tuple[Section, str]:
    """The table that holds a key, and its name there. Raises IndexError for a position that is not there."""
    *path, name = key.split(".")
    table: Any = case
    for part in path:
        table = table[int(part)] if part.isdecimal() else getattr(table, part)
    return table, name


def values_of(case: Tables, key: str) -> tuple:
    """Every value that a key takes."""
    return case.sweep.by_key[key] if key in case.sweep.by_key else (getattr(*place(case, key)),)


def is_given(case: Tables, key: str) -> bool:
    table, name = place(case, key)
    return (
        key in case.sweep.by_key
        or getattr(table, name) != table.__dataclass_fields__[name].metadata["default"]
    )
