"""Solved fields as a CF dataset."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ..case.case import Case
from ..case.models import Output
from ..case.profile import Points, Series
from ..case.resolve import output_points
from ..case.section import Section
from ..case.storing import plain, to_toml
from ..case.sweep import Sweep, is_numeric
from ..polynomials import Array
from ..version import FORMAT_VERSION, __version__
from .variables import KEY_UNITS, VARIABLES, attributes, status_attributes

_NO_FILL = {"_FillValue": None}


def text_encoding(name: str) -> dict[str, str]:
    """Character arrays, which every NetCDF reader takes, where variable-length strings trip some."""
    return {"dtype": "S1", "char_dim_name": f"{name}_character"}


def dimension_of(key: str) -> str:
    return key.replace(".", "_")


def to_dataset(case: Case, fields: Mapping[str, Array], status: np.ndarray | None = None) -> xr.Dataset:
    """For a sweep, each field has one leading axis for each key, and `status` has those axes alone."""
    values = {
        name: np.asarray(fields[name], dtype=float)
        for name in VARIABLES
        if name in fields and (case.band or not name.startswith("band_"))
    }
    if not case.band:
        values |= {name: values[name][..., 0, :] for name in values if "band" in VARIABLES[name].dimensions}
    shapes = tuple((name, array.shape) for name, array in values.items())
    layout = _layout if status is not None else _remembered_layout
    dataset = layout(shapes, case.output, len(case.band), case.sweep).copy(data=values)
    # Not part of the layout, which slabs of any thickness share.
    dataset.variables["z"].values = np.multiply.outer(
        case.sweep.get("slab.thickness", case.slab.thickness), dataset.variables["x"].values
    )
    if status is not None:
        dataset["status"] = (tuple(map(dimension_of, case.sweep)), status, status_attributes())
    dataset.attrs = _global_attributes(case)
    return dataset


def _layout(
    shapes: tuple[tuple[str, tuple[int, ...]], ...], output: Output, bands: int, sweep: Sweep
) -> xr.Dataset:
    """A dataset with every label and attribute, and no values."""
    swept, variables = tuple(map(dimension_of, sweep)), {}
    for name, shape in shapes:
        variable = VARIABLES[name]
        dimensions = swept + tuple(each for each in variable.dimensions if bands or each != "band")
        described = attributes(variable.units, variable.long_name)
        variables[name] = (dimensions, np.broadcast_to(np.nan, shape), described, None if swept else _NO_FILL)
    return xr.Dataset(variables, _coordinates(output, bands, sweep))


# xarray takes a fifth of a typical solve to check and align a new dataset, and much less to copy one.
_remembered_layout = lru_cache(maxsize=32)(_layout)


def _coordinates(output: Output, bands: int, sweep: Sweep) -> dict[str, tuple]:
    x = output_points(output)
    axes = {
        "x": x,
        "z": np.multiply.outer(sweep.get("slab.thickness", 1.0), x),
        "angle": np.array(output.angles),
        "view_angle": np.array(output.view_angles),
        "band": np.arange(bands, dtype=np.int32),
    }
    coordinates: dict[str, tuple] = {}
    for name, values in axes.items():
        if values.size:
            variable = VARIABLES[name]
            dimensions = ("slab_thickness",) * (values.ndim - 1) + variable.dimensions
            coordinates[name] = (dimensions, values, attributes(variable.units, variable.long_name), _NO_FILL)
    for key, axis in sweep.items():
        name = dimension_of(key)
        if is_numeric(axis):
            units = KEY_UNITS.get(key.rpartition(".")[2], "1")
            coordinates[name] = (name, np.array(axis, dtype=float), attributes(units, key), _NO_FILL)
        else:
            # A CF coordinate is numeric, so profiles and words are numbered, with their labels beside them.
            numbers = np.arange(len(axis), dtype=np.int32)
            coordinates[name] = (name, numbers, attributes("1", f"position in the sweep of {key}"))
            labels = np.array([_label(value, position) for position, value in enumerate(axis)])
            coordinates[f"{name}_label"] = (name, labels, {"long_name": key}, text_encoding(f"{name}_label"))
    return coordinates


def _label(value: Any, position: int) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, tuple):
        return "[" + ", ".join(f"{item:.12g}" for item in value) + "]"
    if isinstance(value, Section) and not isinstance(value, Points | Series):
        return ", ".join(f"{key} = {item:.12g}" for key, item in plain(value).items())
    return f"{'table' if isinstance(value, Points) else 'function'} {position}"


def _global_attributes(case: Case) -> dict[str, Any]:
    # No date or host, so that the same case gives the same dataset.
    return {
        "Conventions": "CF-1.11",
        "title": case.title or "Heat transfer in a semi-transparent slab",
        "source": f"radeq {__version__}",
        "history": f"Solved by radeq {__version__} from the case attribute",
        "references": "Le Dez and Sadat, arXiv:2101.08670",
        "radeq_version": __version__,
        "format_version": np.int32(FORMAT_VERSION),
        "case": to_toml(case),
    }
