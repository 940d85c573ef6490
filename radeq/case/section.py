"""The base of a case's tables: frozen dataclasses whose fields name their own parsers."""

from collections.abc import Mapping
from dataclasses import Field, field
from typing import Any, ClassVar, Self

from ..errors import BadKey, bad_value
from .values import Parser, known_keys, unknown_key

REQUIRED: Any = object()


def key(parse: Parser, default: Any = REQUIRED, example: str = "") -> Any:
    """A field. `example` completes the message for a required key that is missing."""
    return field(
        default_factory=lambda: default, metadata={"parse": parse, "example": example, "default": default}
    )


class Section:
    __dataclass_fields__: ClassVar[dict[str, Field]]

    def __new__(cls, **keys: Any) -> Self:
        for name in keys:
            if name not in cls.__dataclass_fields__:
                raise unknown_key(name, list(cls.__dataclass_fields__))
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, declared in self.__dataclass_fields__.items():
            rule = declared.metadata
            value = getattr(self, name)
            if value is REQUIRED:
                raise BadKey(name, f" is missing; give {rule['example']}")
            if value is not rule["default"]:
                try:
                    object.__setattr__(self, name, rule["parse"](value))
                except BadKey as error:
                    raise error.within(name) from None
        self._check()

    def _check(self) -> None:
        """Rules that involve more than one key."""

    @classmethod
    def _parse(cls, value: Any) -> Self:
        if isinstance(value, cls):
            return value
        if not isinstance(value, Mapping):
            raise bad_value("", value, f"give a table with the keys {', '.join(cls.__dataclass_fields__)}")
        return cls(**known_keys(value, list(cls.__dataclass_fields__)))
