"""The few lines that `radeq run` prints about a result."""

from typing import TYPE_CHECKING

import numpy as np

from .labels import printable
from .variables import Status

if TYPE_CHECKING:
    import xarray as xr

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
            if name.endswith(_SHARES) and "spectral" not in name
        ),
        ("estimated error", f"{np.nanmax(result['estimated_error'].values):.1e}"),
    ]
