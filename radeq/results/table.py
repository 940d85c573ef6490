"""A result as CSV: one row for each depth of each time and case, and one column for each field."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from .labels import printable, swept_dimensions, swept_keys, swept_labels

_MESH_DIMENSIONS = {"edge", "cell", "k"}


def write_csv(result: xr.Dataset, path: Path) -> None:
    headers, columns = zip(*_columns(result), strict=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"# {_inert(printable(str(result.attrs.get('title', ''))))}\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(headers)
        for case in np.ndindex(columns[0].shape[:-1]):
            writer.writerows(zip(*(column[case].tolist() for column in columns), strict=True))


def _inert(text: str) -> str:
    """An apostrophe before whatever a spreadsheet could take for the start of a formula."""
    return re.sub(r"""(^|[,;])([\s"]*[-+=@])""", r"\1'\2", text)


def _columns(result: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    swept = swept_dimensions(result)
    rows = {name: result.sizes[name] for name in [*swept, "t", "x"] if name in result.sizes}
    for name in swept_keys(result):
        if f"{name}_label" in result.coords:
            yield (
                name,
                xr.Variable(result[name].dims, list(map(_inert, swept_labels(result, name))))
                .set_dims(rows)
                .values,
            )
        else:
            yield (
                f"{name} [{result[name].attrs.get('units', '1')}]",
                result[name].variable.set_dims(rows).values,
            )
    for field in [name for name in ("t", "time", "x", "z") if name in result.coords] + list(result.data_vars):
        variable = result[field].variable
        if _MESH_DIMENSIONS.intersection(variable.dims):
            continue
        others = [name for name in variable.dims if name not in rows]
        for position in np.ndindex(*(result.sizes[name] for name in others)):
            chosen = dict(zip(others, position, strict=True))
            where = "".join(f"({name}={result[name].values[at]:.12g})" for name, at in chosen.items())
            yield (
                f"{field}{where} [{variable.attrs.get('units', '1')}]",
                variable.isel(chosen).set_dims(rows).values,
            )
