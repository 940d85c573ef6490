"""Draw a result: temperature, fluxes, the index with its rays, and directional emission."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..case.case import Case
from ..case.combinations import combination
from ..case.resolve import resolve
from ..errors import CaseError
from ..stack.stack import Stack
from .dataset import dimension_of
from .labels import printable, swept_dimensions, swept_labels
from .ray_fan import CROSSING, REFLECTED, TRAPPED, TURNED, beam_paths, index_profile, ray_fan

_MOST_CURVES = 24
_MOST_BANDS = 6
_RAY_COLOURS = {CROSSING: "0.45", TURNED: "tab:orange", TRAPPED: "tab:purple", REFLECTED: "tab:cyan"}
_FAN_WIDTH = 3.0
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"}
_DEPTH = "depth z / d  [–]"


@dataclass(frozen=True)
class _Curve:
    """One case of a result."""

    fields: xr.Dataset
    stack: Stack
    label: str
    colour: Any


def draw(result: xr.Dataset, case: Case) -> Figure:
    needed = ["heat_flux", "radiative_flux", "conductive_flux", *map(dimension_of, case.sweep)]
    if missing := [name for name in needed if name not in result]:
        raise CaseError(f"this dataset has no {missing[0]}; give a whole result of radeq.solve")
    curves, total = _curves(result, case)
    polar = [
        name
        for name in ("lower_apparent_emissivity", "upper_apparent_emissivity", "intensity")
        if name in result
    ]
    polar += [
        f"{side}_outgoing_intensity"
        for side in ("lower", "upper")
        if f"{side}_outgoing_intensity" in result and f"{side}_apparent_emissivity" not in result
    ]
    legend_rows = -(-len(curves) // 2) if curves[0].label else 0
    figure = Figure(figsize=(11.5, 7.4 + 4.2 * bool(polar) + 0.22 * legend_rows), layout="constrained")
    grid = figure.add_gridspec(2 + bool(polar), 6, height_ratios=[1, 1, 1.3][: 2 + bool(polar)])
    temperature = figure.add_subplot(grid[0, :3])
    _temperature(temperature, curves)
    _fluxes(figure.add_subplot(grid[0, 3:]), curves)
    index = figure.add_subplot(grid[1, :2])
    _index(index, curves)
    _rays(figure.add_subplot(grid[1, 2:], sharey=index), curves)
    for place, name in enumerate(polar):
        span = 6 // len(polar)
        axes = figure.add_subplot(grid[2, place * span : (place + 1) * span], projection="polar")
        (_inside if name == "intensity" else _emission)(axes, curves, name)
    if curves[0].label:
        shown = f"{len(curves)} of {total} cases" if len(curves) < total else None
        labels = [curve.label for curve in curves]
        legend = figure.legend(
            temperature.lines[: len(curves)], labels, loc="outside lower center", ncols=2, title=shown
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    title = textwrap.fill(printable(str(result.attrs.get("title", ""))), 100, max_lines=2)
    figure.suptitle(title, parse_math=False)
    return figure


def _curves(result: xr.Dataset, case: Case) -> tuple[list[_Curve], int]:
    """The cases to draw, spread evenly through a long sweep, and how many there are in all."""
    swept = swept_dimensions(result)
    positions = list(np.ndindex(*(result.sizes[name] for name in swept)))
    chosen = np.unique(np.linspace(0, len(positions) - 1, _MOST_CURVES).round().astype(int))
    names = {name: swept_labels(result, name) for name in swept}
    curves = []
    for number, which in enumerate(chosen):
        place = dict(zip(swept, positions[which], strict=True))
        fields = result.isel(place)
        if fields["temperature"].isnull().all():
            continue
        values = {}
        for key, axis in case.sweep.items():
            at = fields[dimension_of(key)].item()
            values[key] = axis[at] if isinstance(at, int) else at
        label = ", ".join(
            f"{name.replace('_', ' ')} = {names[name][at][:40]} {_units(result[name])}".strip()
            for name, at in place.items()
        )
        colour = f"C{number}" if len(chosen) <= 10 else colormaps["turbo"](0.05 + 0.9 * number / len(chosen))
        stack = resolve(combination(case, values))
        curves.append(
            _Curve(
                fields
                if "x" in fields.coords
                else fields.assign_coords(x=fields["z"].values / stack.depths[-1]),
                stack,
                label,
                colour,
            )
        )
    if not curves:
        raise CaseError("there is nothing to draw: every case of this result failed")
    return curves, len(positions)


def _units(variable: xr.DataArray) -> str:
    units = str(variable.attrs.get("units", "1"))
    return (
        ""
        if units == "1"
        else units.replace("-1", "⁻¹").replace("-2", "⁻²").replace("-3", "⁻³").replace("um", "µm")
    )


def _line(axes: Axes, along: xr.DataArray | np.ndarray, values: xr.DataArray, **style: Any) -> None:
    """Few points are marked, since the line between them is not a result."""
    axes.plot(along, values, marker="." if len(values) < 12 else None, **style)


def _temperature(axes: Axes, curves: list[_Curve]) -> None:
    for curve in curves:
        _line(axes, curve.fields["x"], curve.fields["temperature"], color=curve.colour)
    _layers(axes, curves[0].stack)
    marks: dict[str, set[tuple[int, float]]] = {}
    notes = set()
    for curve in curves:
        coldest = float(curve.fields["temperature"].min())
        for x, face in enumerate(curve.stack.faces):
            if face.is_wall:
                floating = curve.fields.get(f"{face.key}_surface_temperature", np.nan)
                marks.setdefault("wall", set()).add(
                    (x, float(floating if face.temperature is None else face.temperature))
                )
            elif (
                face.temperature or 0
            ) < 0.6 * coldest:  # cold surroundings, drawn to scale, would flatten the curve
                notes.add(f"{face.key} surroundings: {face.temperature:g} K")
            else:
                marks.setdefault("surroundings", set()).add((x, face.temperature or 0))
    for kind, points in sorted(marks.items()):
        axes.plot(*zip(*points, strict=True), "ks" if kind == "wall" else "kD", clip_on=False, label=kind)
    for note in sorted(notes)[:4]:
        axes.plot([], [], " ", label=note)
    axes.legend()
    axes.ticklabel_format(useOffset=False)
    axes.set(xlim=(0, 1), xlabel=_DEPTH, ylabel="temperature  [K]", title="Temperature")


def _fluxes(axes: Axes, curves: list[_Curve]) -> None:
    kinds = {"heat_flux": ("total", "-")}
    if any(layer.conducts for curve in curves for layer in curve.stack.layers):
        kinds |= {"radiative_flux": ("radiative", "--"), "conductive_flux": ("conductive", ":")}
    for name, (label, dashes) in kinds.items():
        for curve in curves:
            _line(axes, curve.fields["x"], curve.fields[name] / 1e3, color=curve.colour, linestyle=dashes)
        key_colour = curves[0].colour if len(curves) == 1 else "k"
        axes.plot([], [], dashes, color=key_colour, label=label if len(kinds) > 1 else "radiative")
    fields = curves[0].fields
    if len(curves) == 1 and 1 < fields.sizes.get("band", 0) <= _MOST_BANDS:
        for band, start in enumerate(fields["band_min_wavelength"].values):
            flux = fields["band_flux"][band] / 1e3
            _line(
                axes, fields["x"], flux, color=f"C{band + 1}", linewidth=0.9, label=f"band from {start:g} µm"
            )
    _layers(axes, curves[0].stack)
    axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    axes.legend(**_BESIDE)
    axes.set(xlim=(0, 1), xlabel=_DEPTH, ylabel="flux towards the upper face  [kW m⁻²]", title="Heat flux")


def _layers(axes: Axes, stack: Stack, upright: bool = False) -> None:
    """Shade every other layer, and name each. `upright` axes have the depth as their ordinate."""
    bounds = stack.depths / stack.depths[-1]
    for number, layer in enumerate(stack.layers if len(stack.layers) > 1 else ()):
        low, high = bounds[number : number + 2]
        shade = "0.8" if all(medium.is_opaque for medium in layer.media) else "0.94" if number % 2 else "none"
        (axes.axhspan if upright else axes.axvspan)(
            low, high, facecolor=shade, edgecolor="0.7", linewidth=0.5, zorder=0
        )
        style: dict[str, Any] = {
            "fontsize": "small",
            "color": "0.3",
            "parse_math": False,
            "s": printable(layer.name)[:30],
        }
        if upright:
            axes.text(
                0.98, (low + high) / 2, transform=axes.get_yaxis_transform(), ha="right", va="center", **style
            )
        else:
            axes.text(
                (low + high) / 2,
                0.03,
                transform=axes.get_xaxis_transform(),
                ha="center",
                rotation=90 * (high - low < 0.2),
                **style,
            )


def _index_profiles(curves: list[_Curve]) -> dict[bytes, tuple[np.ndarray, np.ndarray, Any]]:
    profiles = {}
    for curve in curves:
        for band in range(len(curve.stack.columns)):
            x, n = index_profile(curve.stack, band, range(len(curve.stack.layers)))
            profiles[x.tobytes() + n.tobytes()] = (x, n, curve.colour)
    return profiles


def _index(axes: Axes, curves: list[_Curve]) -> None:
    profiles = _index_profiles(curves)
    for x, n, colour in profiles.values():
        axes.plot(n, x, color=colour if len(profiles) > 1 else "k")
    axes.set(ylim=(0, 1), xlabel="refractive index n  [–]", ylabel=_DEPTH, title="Index")


def _rays(axes: Axes, curves: list[_Curve]) -> None:
    _layers(axes, curves[0].stack, upright=True)
    labelled = set()
    for kind, sideways, depth in ray_fan(curves[0].stack, _FAN_WIDTH):
        axes.plot(
            sideways, depth, color=_RAY_COLOURS[kind], linewidth=1.1, label=None if kind in labelled else kind
        )
        labelled.add(kind)
    for number, (kind, sideways, depth) in enumerate(beam_paths(curves[0].stack)):
        axes.plot(sideways, depth, color="tab:red", linewidth=2.2, label=None if number else kind)
    if labelled:
        axes.legend(**_BESIDE)
    title = "Rays" if len(_index_profiles(curves)) == 1 else "Rays in the first profile"
    axes.set(xlim=(0, _FAN_WIDTH), xlabel="distance along the slab y / d  [–]", ylabel=_DEPTH, title=title)


def _emission(axes: Any, curves: list[_Curve], name: str) -> None:
    for curve in curves:
        for side in (1, -1):
            _line(axes, side * np.radians(curve.fields["view_angle"]), curve.fields[name], color=curve.colour)
    title = f"{name.replace('_', ' ').capitalize()}  [{_units(curves[0].fields[name]) or '–'}]"
    axes.set(theta_zero_location="N", theta_direction=-1, thetamin=-90, thetamax=90, rmin=0, title=title)
    axes.yaxis.set_major_locator(MaxNLocator(4))


def _inside(axes: Any, curves: list[_Curve], name: str) -> None:
    x = curves[0].fields["x"].values
    depths = np.unique([0, len(x) // 2, len(x) - 1]) if len(curves) == 1 else [len(x) // 2]
    for number, at in enumerate(depths):
        for curve in curves:
            style = (
                {"color": f"C{number}", "label": f"z / d = {x[at]:.3g}"}
                if len(curves) == 1
                else {"color": curve.colour}
            )
            _line(axes, np.radians(curve.fields["angle"]), curve.fields[name].isel(x=at) / 1e3, **style)
    if len(curves) == 1:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    where = "inside" if len(curves) == 1 else f"at z / d = {x[depths[0]]:.3g}"
    title = f"Intensity {where}  [kW m⁻² sr⁻¹]"
    axes.set(theta_zero_location="N", theta_direction=-1, thetamin=0, thetamax=180, rmin=0, title=title)
    axes.yaxis.set_major_locator(MaxNLocator(4))
