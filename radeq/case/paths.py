"""Dotted keys such as layer.0.band.1.absorption, and what they name in a case."""

import re
from typing import Any, NamedTuple

from ..errors import naming
from .dimensionless import dimensional, has_terms, reference_temperature
from .models import Band, Matter, Tables
from .section import Section


class Body(NamedTuple):
    """A slab or a layer with its bands, and the dotted key of each."""

    key: str
    matter: Matter
    bands_key: str
    bands: tuple[Band, ...]

    @property
    def band_keys(self) -> list[str]:
        return [f"{self.bands_key}.{number}" for number in range(len(self.bands))]


def bodies(case: Tables) -> list[Body]:
    """In SI. Before a sweep's keys are set, the papers' terms may not convert, and are left as they are."""
    if "_bodies" not in vars(case):
        given = [
            Body(f"layer.{at}", layer, f"layer.{at}.band", layer.band) for at, layer in enumerate(case.layer)
        ]
        vars(case)["_bodies"] = [
            _in_si(case, body) for body in given or [Body("slab", case.slab, "band", case.band)]
        ]
    return vars(case)["_bodies"]


def _in_si(case: Tables, body: Body) -> Body:
    if case.sweep or not has_terms(body.matter):
        return body
    with naming(shown(body.key)):
        return body._replace(matter=dimensional(body.matter, reference_temperature(case)))


def shown(key: str) -> str:
    """As messages spell it: layer[0].band[1].absorption."""
    return re.sub(r"\.(\d+)", r"[\1]", key)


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
