"""Solved fields as a CF dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..case.models import Case
from ..case.profile import Points, Series
from ..case.section import Section
from ..case.storing import plain, to_toml
from ..case.sweep import is_numeric
from ..polynomials import Array
from ..version import FORMAT_VERSION, __version__
from .variables import KEY_UNITS, STATUS_ATTRIBUTES, VARIABLES, attributes

_NO_FILL = {"_FillValue": None}


def dimension_of(key: str) -> str:
    return key.replace(".", "_")


def to_dataset(case: Case, fields: Mapping[str, Array], status: np.ndarray | None = None) -> xr.Dataset:
    """For a sweep, each field has one leading axis for each key, and `status` has those axes alone."""
    swept = tuple(map(dimension_of, case.sweep))
    variables = {}
    for name, variable in VARIABLES.items():
        if name not in fields or (name.startswith("band_") and not case.band):
            continue
        dimensions, values = variable.dimensions, np.asarray(fields[name], dtype=float)
        if "band" in dimensions and not case.band:
            dimensions, values = dimensions[1:], values[..., 0, :]
        described = attributes(variable.units, variable.long_name)
        variables[name] = xr.Variable(swept + dimensions, values, described, None if swept else _NO_FILL)
    if status is not None:
        variables["status"] = xr.Variable(swept, status, STATUS_ATTRIBUTES)
    return xr.Dataset(variables, _coordinates(case), _global_attributes(case))


def _coordinates(case: Case) -> dict[str, tuple]:
    x, thickness = case.output._depths(), case.sweep.get("slab.thickness")
    axes = {
        "x": x,
        "z": np.multiply.outer(thickness or case.slab.thickness, x),
        "angle": np.array(case.output.angles),
        "view_angle": np.array(case.output.view_angles),
        "band": np.arange(len(case.band), dtype=np.int32),
    }
    coordinates: dict[str, tuple] = {}
    for name, values in axes.items():
        if values.size:
            variable = VARIABLES[name]
            dimensions = ("slab_thickness",) * (values.ndim - 1) + variable.dimensions
            coordinates[name] = (dimensions, values, attributes(variable.units, variable.long_name), _NO_FILL)
    for key, axis in case.sweep.items():
        name = dimension_of(key)
        if is_numeric(axis):
            units = KEY_UNITS.get(key.rpartition(".")[2], "1")
            coordinates[name] = (name, np.array(axis, dtype=float), attributes(units, key), _NO_FILL)
        else:
            # A CF coordinate is numeric, so profiles and words are numbered, with their labels beside them.
            numbers = np.arange(len(axis), dtype=np.int32)
            coordinates[name] = (name, numbers, attributes("1", f"position in the sweep of {key}"))
            labels = np.array([_label(value, position) for position, value in enumerate(axis)], dtype=object)
            coordinates[f"{name}_label"] = (name, labels, {"long_name": key})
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
