"""The few lines that `radeq run` prints about a result."""

from typing import TYPE_CHECKING

import numpy as np

from .attributes import Status
from .labels import aligned, printable, swept_keys, swept_labels
from .study_summary import measurements, study_lines

if TYPE_CHECKING:
    import xarray as xr

_MOST_ROWS = 40
_SHARES = ("reflectance", "transmittance", "absorptance")


def summary(result: "xr.Dataset") -> list[tuple[str, str]]:
    """Label and text of each line."""

    def span(name: str) -> str:
        low, high = (f"{extreme(result[name].values):.7g}" for extreme in (np.nanmin, np.nanmax))
        return f"{low if low == high else f'{low} to {high}'} {result[name].attrs['units']}"

    lines = [("title", printable(result.attrs["title"]))]
    if "status" in result:
        solved = int((result["status"] <= Status.INACCURATE).sum())
        lines.append(("cases", f"{solved} of {result['status'].size} solved"))
    return [
        *lines,
        ("heat flux", span("heat_flux")),
        ("temperature", span("temperature")),
        *(
            (name.replace("_", " "), span(name).removesuffix(" 1"))
            for name in map(str, result)
            if name.endswith(_SHARES) and "_beam_" in name and "spectral" not in name and "layer" not in name
        ),
        ("estimated error", f"{np.nanmax(result['estimated_error'].values):.1e}"),
        *study_lines(result),
    ]


def sweep_table(result: "xr.Dataset") -> list[str]:
    """One line for each case of a small sweep, at the last time and the first point."""
    if "status" not in result or result["status"].size > _MOST_ROWS:
        return []
    last, columns = result.isel(t=-1, missing_dims="ignore"), {}
    for name in swept_keys(result):
        labels = np.array([label[:24] for label in swept_labels(result, name)])
        columns[name] = (
            result[name].copy(data=labels).broadcast_like(result["status"]).values.ravel().tolist()
        )
    shown = (
        {
            f"T(x={x:.3g}) [K]": last["temperature"].isel(x=at)
            for at, x in ((0, last["x"].values[0]), (-1, last["x"].values[-1]))
        }
        if "x" in last.coords
        else {}
    )
    shown["heat flux [W m-2]"] = last["heat_flux"].isel(x=0)
    shown |= {
        name.replace("_beam_", " "): last[name]
        for name in map(str, last)
        if name.endswith(_SHARES[:2]) and "spectral" not in name
    }
    columns |= {name: [f"{value:.7g}" for value in values.values.ravel()] for name, values in shown.items()}
    for name in measurements(result):
        spread = np.sqrt(np.mean(result[f"{name}_residual"].values ** 2, axis=-1))
        columns[f"rms of {name}"] = [f"{value:.4g}" for value in spread.ravel()]
    columns["error"] = [f"{value:.1e}" for value in last["estimated_error"].values.ravel()]
    return aligned(columns)
