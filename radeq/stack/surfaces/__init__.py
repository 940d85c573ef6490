"""The kinds of surface. To add one, write its file and name it here.

The name is the value of a case's `surface` key. The fields of the class are filled from the keys of the same
names.
"""

from dataclasses import fields

from .fresnel import Fresnel
from .surface import Surface
from .wall import Wall

KINDS: dict[str, type[Surface]] = {"wall": Wall, "fresnel": Fresnel}


def keys_of(kind: type[Surface]) -> list[str]:
    return [field.name for field in fields(kind)]
