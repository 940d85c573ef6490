"""Make a case from a mapping, a case file, a bundled name or a stored result."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import BadKey, CaseError, brief, naming
from ..formats import netcdf
from ..formats.text import read_bytes, read_text
from ..version import FORMAT_VERSION
from .bundled import bundled_cases
from .case import Case
from .dimensionless import in_terms_of
from .sweep import dotted, flattened, is_range, keys_in
from .syntax import line_of, parse_toml
from .values import is_list

_TABLE_SUFFIXES = (".csv", ".tsv", ".dat")


def load(
    source: Any, changes: Mapping[str, Any] | None = None, sweep: Mapping[str, Any] | None = None
) -> Case:
    """`changes` sets dotted keys, or removes them with None, and `sweep` adds swept ones."""
    if isinstance(source, Case):
        return source
    changes, sweep = changes or {}, sweep or {}
    if hasattr(source, "data_vars"):
        return _built(parse_toml(_stored_case(source.attrs)), changes, sweep)
    if isinstance(source, Mapping):
        return _built(source, changes, sweep)
    if not isinstance(source, str | os.PathLike):
        raise CaseError(
            f"case = {brief(source)}: give a radeq.Case, a mapping, a path or the name of a bundled case"
        )
    path = find_case(source)
    is_result = read_bytes(path, 4).startswith(netcdf.MARKS)
    text = "" if is_result else read_text(path)
    try:
        table = parse_toml(_stored_case(netcdf.read_attributes(path)) if is_result else text)
        return _built(_with_files_beside(table, path.parent), changes, sweep)
    except BadKey as error:
        overridden = any(
            dotted(error.key).removeprefix("sweep.").startswith(dotted(key)) for key in [*changes, *sweep]
        )
        line = None if overridden else line_of(text, error.key)
        raise CaseError(f"{source}{f', line {line}' if line else ''}: {error}") from None
    except CaseError as error:
        if path.suffix.lower() in _TABLE_SUFFIXES:
            remedy = "give a .toml case file or a .nc result. A CSV result does not hold its case"
            raise CaseError(f"{source} is a table, not a case; {remedy}") from None
        raise CaseError(f"{source}: {error}") from None


def find_case(source: str | os.PathLike) -> Path:
    """A file, or failing that the bundled case of that name."""
    path = Path(os.path.expanduser(os.fsdecode(source)))
    if os.path.isfile(path):
        return path
    bundled = bundled_cases()
    if (name := str(source).lower()) in bundled:
        return bundled[name]
    nearest = difflib.get_close_matches(name[:100], bundled, n=1)
    hint = f"did you mean {nearest[0]}?" if nearest else "check the path, or see `radeq cases` for the names"
    raise CaseError(f"{str(source)[:500]!r} is neither a file nor a bundled case; {hint}")


def _stored_case(attributes: Mapping[str, Any]) -> str:
    if not isinstance(attributes.get("case"), str):
        raise CaseError(
            "there is no `case` attribute, so this is not a radeq result; give one that radeq wrote"
        )
    if str(version := attributes.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise CaseError(
            f"format_version = {version}: this radeq reads version {FORMAT_VERSION}; upgrade radeq"
        )
    return attributes["case"]


def _with_files_beside(value: Any, folder: Path, depth: int = 10) -> Any:
    """A table's path counts from the case file's folder."""
    if depth and isinstance(value, list):
        return [_with_files_beside(item, folder, depth - 1) for item in value]
    if not (depth and isinstance(value, dict)):
        return value
    return {
        key: folder / os.path.expanduser(item.replace("\\", "/"))
        if key.lower() == "file" and isinstance(item, str)
        else _with_files_beside(item, folder, depth - 1)
        for key, item in value.items()
    }


def _built(table: Mapping, changes: Mapping[str, Any], added: Mapping[str, Any]) -> Case:
    given = _child(table, "sweep")
    if isinstance(given, Mapping | None) and (given or changes or added):
        fixed = {dotted(key): value for key, value in changes.items()}
        new = {dotted(key): axis for key, axis in added.items()}
        touched = {*fixed, *(key for joined in new for key in keys_in(joined))}
        for key in sorted(touched):
            table, replaced = _making_way(table, key)
            touched |= replaced - {key}
        axes = {
            joined: axis
            for joined, axis in flattened(given or {}).items()
            if joined in new or not touched & {*keys_in(joined)}
        } | new
        for key, value in fixed.items():
            table = _with(table, key.split("."), value, key)
        for joined, axis in axes.items():
            for at, key in enumerate(keys := keys_in(joined)):
                first: Any = (
                    _child(axis, "from")
                    if is_range(axis)
                    else next(iter(axis), None)
                    if is_list(axis)
                    else None
                )
                table = _seeded(
                    table, key, first[at] if len(keys) > 1 and is_list(first) and at < len(first) else first
                )
        if axes or given:
            table = _with(table, ["sweep"], axes, "sweep")
    return Case._parse(table)


def _holder(table: Any, path: list[str]) -> Any:
    for part in path:
        is_position = isinstance(table, list | tuple) and part.isdecimal() and int(part) < len(table)
        table = (
            table[int(part)] if is_position else _child(table, part) if isinstance(table, Mapping) else None
        )
    return table


def _making_way(table: Mapping, key: str) -> tuple[Mapping, set[str]]:
    """The table without the keys that one from the command line stands for, and those keys."""
    *path, name = key.split(".")
    if (
        path[:1] not in (["slab"], ["layer"])
        or "band" in path
        or not isinstance(holder := _holder(table, path), Mapping)
    ):
        return table, set()
    with naming(".".join(path)):
        changed, replaced = in_terms_of(name, {str(own).lower(): value for own, value in holder.items()})
    return _with(table, path, changed, key) if replaced else table, {
        ".".join([*path, own]) for own in replaced
    }


def _seeded(table: Mapping, key: str, first: Any) -> Mapping:
    """A key that has no default need not be given beside its sweep."""
    *path, name = key.split(".")
    holder = _holder(table, path)
    if first is None or not isinstance(holder, Mapping | None) or _child(holder or {}, name) is not None:
        return table
    if path in (["lower"], ["upper"]):
        floats = _child(holder or {}, "temperature") is None
        needed = name == "temperature" or (floats and name in ("heat_flux", "gas_temperature"))
        return _with(table, [*path, name], 0.0, key) if needed else table
    needed = (
        (holder is not None and path[:1] == ["layer"] and name == "thickness")
        or [*path[1:], name] == ["beam", "flux"]
        or path == ["time"]
    )
    return _with(table, [*path, name], first, key) if needed else table


def _child(table: Mapping, name: str) -> Any:
    return next((value for key, value in table.items() if str(key).lower() == name), None)


def _with(table: Any, path: list[str], value: Any, key: str) -> Any:
    """A copy with one nested key set."""
    if not path:
        return value
    name, *rest = path
    if isinstance(table, list | tuple) and name.isdecimal() and int(name) < len(table):
        return [_with(item, rest, value, key) if at == int(name) else item for at, item in enumerate(table)]
    if not isinstance(table, Mapping | None) or name.isdecimal():
        raise BadKey(
            key,
            " names nothing that can be set; write table.key, band.N.key or layer.N.key, with N counted "
            "from 0",
        )
    others = {other: item for other, item in (table or {}).items() if str(other).lower() != name}
    changed = _with(_child(table or {}, name), rest, value, key)
    return others if changed is None else others | {name: changed}
