"""A reference to a table file, as a case gives it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import bad_value
from .section import Section, key
from .values import optional, text, whole

_MOST_COLUMNS = 10_000


def path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise bad_value("", value, 'give a path in quotes, as in { file = "table.csv" }')
    return Path(os.fsdecode(value))


def column_choice(value: Any) -> str | int:
    return text(value) if isinstance(value, str) else whole(1, _MOST_COLUMNS)(value)


@dataclass(frozen=True, kw_only=True)
class FileColumn(Section):
    file: Path = key(path, example="the table's path")
    column: str | int | None = key(optional(column_choice), None)
    unit: str | None = key(optional(text), None)


@dataclass(frozen=True, kw_only=True)
class TableFile(FileColumn):
    depth_column: str | int | None = key(optional(column_choice), None)
    depth_unit: str | None = key(optional(text), None)
