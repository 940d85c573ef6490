"""The single cases of a sweep."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import BadKey
from .case import Case
from .models import unused_keys
from .sweep import Sweep

_WALL_KEYS = ("temperature", "emissivity", "convection", "gas_temperature")
_BAND_WALL_KEYS = ("lower_emissivity", "upper_emissivity")


def leaves_transport_alone(key: str) -> bool:
    table, *_, name = key.split(".")
    return name in _BAND_WALL_KEYS or (table in ("lower", "upper") and name in _WALL_KEYS)


def combination(case: Case, values: Mapping[str, Any]) -> Case:
    """The case with one value for each swept key, and no sweep."""
    tables: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        table, _, name = key.rpartition(".")
        tables.setdefault(table, {})[name] = value
    # Where the scheme or the kind of face is swept, each case drops the keys of the other kind.
    if tables.get("solver", {}).get("scheme") == "adaptive":
        tables["solver"]["cells"] = None
    for side in ("lower", "upper"):
        if surface := tables.get(side, {}).get("surface"):
            tables[side] |= unused_keys(surface)

    changed: dict[str, Any] = {"band": list(case.band), "sweep": Sweep()}
    for table, keys in tables.items():
        try:
            if table.startswith("band."):
                changed["band"][int(table[5:])] = replace(case.band[int(table[5:])], **keys)
            else:
                changed[table] = replace(getattr(case, table), **keys)
        except BadKey as error:
            raise error.within(table) from None
    return replace(case, **changed)
