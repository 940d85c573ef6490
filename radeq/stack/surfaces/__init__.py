"""The kinds of surface. To add one, write its file and name it here.

The name is the value of a case's `surface` key. The fields of the class are filled from the keys of the same
names. A `Coating` has a table of its own instead, the key `coating`.
"""

from dataclasses import fields

from .fresnel import Fresnel
from .rough import Rough
from .surface import Surface
from .wall import Wall

KINDS: dict[str, type[Surface]] = {"wall": Wall, "fresnel": Fresnel, "diffuse": Rough}


def keys_of(kind: type[Surface]) -> list[str]:
    return [field.name for field in fields(kind)]
