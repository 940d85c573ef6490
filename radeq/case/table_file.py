"""A reference to a table file, as a case gives it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from ..errors import bad_value, naming
from ..formats.table import Measure, Table, opened_table
from .measures import DEPTH, TEMPERATURE, TIME
from .quantities import in_unit
from .section import Section, key
from .values import known_keys, number, optional, text, whole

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


@dataclass(frozen=True, kw_only=True)
class TimeFile(FileColumn):
    time_column: str | int | None = key(optional(column_choice), None)
    time_unit: str | None = key(optional(text), None)


def names_file(given: Mapping) -> bool:
    return any(str(name).strip().lower() == "file" for name in given)


def rows_of_file(given: Mapping, measure: Measure, arguments: str) -> dict[str, Any]:
    """A file's rows in SI, under the keys that a case would give them: x, z, T or t; values; and noise.

    `arguments` holds the letter of each variable that the key may depend on.
    """
    kind = TimeFile if arguments == "t" else TableFile
    keys = known_keys(given, [*kind.__dataclass_fields__, "noise"])
    noise, source = keys.pop("noise", None), kind._parse(keys)
    axes = [
        axis for letter, axis in zip("xTt", (DEPTH, TEMPERATURE, TIME), strict=True) if letter in arguments
    ]
    with opened_table(source.file, *axes, measure) as table:
        if isinstance(source, TimeFile):
            rows, of = _times(table, source, measure)
        else:
            assert isinstance(source, TableFile)
            rows, of = (_temperatures if "T" in arguments and _is_in_temperature(table, source) else _depths)(
                table, source, measure
            )
        rows["values"] = table.converted(of, "values", measure.unit, "unit", source.unit)
        if noise is not None:
            with naming("noise"):
                # A bare number is in the unit of the values that it describes.
                convert = table.conversion(of, measure.unit, "unit", source.unit)
                is_bare = convert is not None and isinstance(noise, Real)
                rows["noise"] = (
                    number(noise) * convert.scale
                    if convert and is_bare
                    else in_unit(noise, measure.unit, True)
                )
        return rows


def _times(table: Table, source: TimeFile, measure: Measure) -> tuple[dict[str, Any], int]:
    # T, which only its case tells from t, comes last.
    named = sorted(table.named(TIME), key=lambda at: table.sheet.headers[at].name == "T")
    time_column = source.time_column or next((at + 1 for at in named), None)
    along, of = table.pair(TIME, measure, {"time_column": time_column, "column": source.column})
    return {"t": table.converted(along, "t", "s", "time_unit", source.time_unit)}, of


def _is_in_temperature(table: Table, source: TableFile) -> bool:
    if source.depth_column is None:
        return bool(table.named(TEMPERATURE)) and not table.named(DEPTH)
    return table.chosen("depth_column", source.depth_column) in table.named(TEMPERATURE)


def _temperatures(table: Table, source: TableFile, measure: Measure) -> tuple[dict[str, Any], int]:
    along, of = table.pair(
        TEMPERATURE, measure, {"depth_column": source.depth_column, "column": source.column}
    )
    return {"T": table.converted(along, "T", "K", "depth_unit", source.depth_unit)}, of


def _depths(table: Table, source: TableFile, measure: Measure) -> tuple[dict[str, Any], int]:
    depth, of = table.pair(DEPTH, measure, {"depth_column": source.depth_column, "column": source.column})
    given = source.depth_unit or table.sheet.headers[depth].unit
    if given.strip() in ("1", "-", "%", "percent"):
        return {"x": table.converted(depth, "x", "1", "depth_unit", source.depth_unit)}, of
    if table.conversion(depth, "m", "depth_unit", source.depth_unit) is None:
        return {"x": table.numbers(depth, "x", "1")}, of
    return {"z": table.converted(depth, "z", "m", "depth_unit", source.depth_unit)}, of
