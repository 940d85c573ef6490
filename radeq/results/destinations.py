"""Where `radeq run` writes each result."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..errors import CaseError, bad_value

_DEFAULT_FOLDER = Path("outputs")
_SUFFIXES = (".nc", ".nc4", ".cdf", ".csv")


def destinations(cases: Sequence[Path], output: str | None, inputs: Sequence[Path]) -> list[Path]:
    """One path for each case. `output` names a file or a folder. No result may replace one of `inputs`."""
    target = _DEFAULT_FOLDER if output is None else Path(output)
    suffix = target.suffix.lower()
    if (
        output is None
        or not suffix
        or output.endswith(("/", os.sep))
        or (target.is_dir() and suffix not in _SUFFIXES)
    ):
        paths = [target / f"{case.stem}.nc" for case in cases]
    elif suffix not in _SUFFIXES:
        raise bad_value("-o", output, "give a name that ends in .nc or .csv, or a folder that ends in /")
    elif len(cases) > 1:
        raise bad_value("-o", output, "one file cannot hold several cases; give a folder")
    else:
        paths = [target]
    for position, path in enumerate(paths):
        if path in paths[:position]:
            raise CaseError(
                f"two cases would both be written to {path}; rename one, or run them apart with -o"
            )
        if os.path.exists(path) and any(path.samefile(other) for other in inputs):
            raise bad_value("-o", str(path), "the case reads this table; give another name")
    return paths


def partial_path(path: Path) -> Path:
    """A free name beside `path`, for what an interrupted sweep has finished."""
    number, candidate = 1, path.with_name(f"{path.stem}.partial{path.suffix}")
    while candidate.exists():
        number += 1
        candidate = path.with_name(f"{path.stem}.partial-{number}{path.suffix}")
    return candidate
