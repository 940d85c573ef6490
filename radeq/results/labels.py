"""Text about a result, made safe for where it is shown."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


def printable(text: str) -> str:
    """One line, with control characters spelled out so that a terminal does not obey them."""
    unsafe = r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(unsafe, lambda match: ascii(match[0])[1:-1], text)


def text_encoding(name: str) -> dict[str, str]:
    """Character arrays, which every NetCDF reader takes, where variable-length strings trip some."""
    lettered = name.translate(
        str.maketrans("0123456789", "abcdefghij")
    )  # xarray takes a digit for the length
    return {"dtype": "S1", "char_dim_name": f"{lettered}_character"}


def aligned(columns: dict[str, list[str]]) -> list[str]:
    """The lines of a table, from its columns by their headers."""
    cells = [
        [text.rjust(max(map(len, [name, *column]))) for text in (name, *column)]
        for name, column in columns.items()
    ]
    return ["  ".join(row) for row in zip(*cells, strict=True)]


def swept_dimensions(result: "xr.Dataset") -> list[str]:
    return [str(name) for name in result["temperature"].dims if name not in ("x", "t")]


def swept_keys(result: "xr.Dataset") -> list[str]:
    """The coordinates of those dimensions, with the keys that change beside each."""
    return [
        name
        for dimension in swept_dimensions(result)
        for name in sorted(map(str, result.coords), key=lambda name: name != dimension)
        if result[name].dims == (dimension,) and not name.endswith("_label")
    ]


def swept_labels(result: "xr.Dataset", dimension: str) -> list[str]:
    if f"{dimension}_label" in result.coords:
        return [printable(str(label)) for label in result[f"{dimension}_label"].values]
    return [f"{value:.12g}" for value in result[dimension].values]
