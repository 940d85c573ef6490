"""Dotted keys such as layer.0.band.1.absorption, and what they name in a case."""

from typing import Any

from .interface import Interface, SurfaceKeys
from .matter import Body
from .models import Tables
from .section import Section
from .sweep import shown

__all__ = [
    "Body",
    "bodies",
    "child",
    "has_bands",
    "is_given",
    "place",
    "shown",
    "surface_tables",
    "values_of",
]


def bodies(case: Tables) -> list[Body]:
    """In SI. Before a sweep's keys are set, the papers' terms may not convert, and are left as they are."""
    return case._bodies


def place(case: Tables, key: str) -> tuple[Section, str]:
    """The table that holds a key, and its name there. Raises IndexError for a position that is not there."""
    *path, name = key.split(".")
    table: Any = case
    for part in path:
        table = child(table, part)
    return table, name


def child(table: Any, name: str) -> Any:
    """A layer with no interface has the default one."""
    found = table[int(name)] if name.isdecimal() else getattr(table, name)
    return Interface() if found is None and name == "interface" else found


def surface_tables(case: Tables) -> dict[str, SurfaceKeys]:
    """By their dotted keys, from the lower face up."""
    inner = {f"layer.{at}.interface": child(layer, "interface") for at, layer in enumerate(case.layer[:-1])}
    return {"lower": case.lower, **inner, "upper": case.upper}


def has_bands(case: Tables) -> bool:
    """Whether any table has a list of them."""
    coatings = (each for key in surface_tables(case) for each in values_of(case, f"{key}.coating"))
    return (
        bool(case.band)
        or any(layer.band for layer in case.layer)
        or any(type(each) is tuple for each in coatings)
    )


def values_of(case: Tables, key: str) -> tuple:
    """Every value that a key takes."""
    return case.sweep.by_key[key] if key in case.sweep.by_key else (getattr(*place(case, key)),)


def is_given(case: Tables, key: str) -> bool:
    table, name = place(case, key)
    return (
        key in case.sweep.by_key
        or getattr(table, name) != table.__dataclass_fields__[name].metadata["default"]
    )
