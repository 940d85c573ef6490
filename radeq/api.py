"""The public functions. Heavy libraries load on first use, which keeps the command line quick."""

import os
import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from .case.loading import load
from .case.models import Case
from .errors import AccuracyWarning, CaseError, bad_value
from .formats.atomic import write_atomically

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

CaseSource: TypeAlias = "Case | Mapping[str, Any] | str | os.PathLike | xr.Dataset"
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def load_case(source: CaseSource) -> Case:
    """The case in a mapping, a case file, a bundled name, or a result (a file or a dataset)."""
    return load(source)


def solve(case: CaseSource, *, executor: Executor | None = None) -> "xr.Dataset":
    """Solve a case, or anything that `load_case` takes. The cases of a sweep run on `executor`, if given.

    Raises CaseError for bad input and ConvergenceError for a failed solve, and warns with
    AccuracyWarning when a result misses its tolerance or part of a sweep fails.
    """
    case = load(case)
    if executor is not None and not isinstance(executor, Executor):
        raise bad_value(
            "executor", executor, "give a concurrent.futures.Executor; for dask, client.get_executor()"
        )
    if case.sweep:
        from .sweep import solve_sweep

        result, messages = solve_sweep(case, executor)
    else:
        from .balance.schemes import SlabSolver
        from .results.dataset import to_dataset

        solution = SlabSolver(case).solve(case)
        result, messages = to_dataset(case, solution.fields), [solution.warning] if solution.warning else []
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


def save(result: "xr.Dataset", path: str | os.PathLike) -> None:
    """Write a result as NetCDF, or as a table if `path` ends in .csv. A failure leaves an old file whole."""
    if Path(path).suffix.lower() == ".csv":
        from .results.table import write_csv

        write_atomically(path, lambda temporary: write_csv(result, temporary))
    else:
        write_atomically(path, lambda temporary: result.to_netcdf(temporary, engine="netcdf4"))


def plot(result: "xr.Dataset | str | os.PathLike", path: str | os.PathLike | None = None) -> "Figure":
    """Draw a result or a result file, and write the picture if `path` (.png, .svg or .pdf) is given."""
    import xarray as xr

    from .results.picture import draw

    suffix = "" if path is None else Path(path).suffix.lower()
    if path is not None and suffix not in PICTURE_SUFFIXES:
        raise bad_value("picture", str(path), f"give a name that ends in {', '.join(PICTURE_SUFFIXES)}")
    if not isinstance(result, xr.Dataset):
        try:
            result = xr.load_dataset(result, engine="netcdf4")
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise CaseError(f"cannot read {result} ({reason}); give a NetCDF result of `radeq run`") from None
    figure = draw(result, load(result))
    if path is not None:
        write_atomically(path, lambda temporary: figure.savefig(temporary, format=suffix[1:], dpi=110))
    return figure
