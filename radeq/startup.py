"""A quick start for the command, which has its process to itself. A library must not do this."""

import gc
import importlib
import sys


def load_solver(needs_dask: bool) -> None:
    """Load xarray without the libraries that it imports only to ask whether an array is one of theirs.

    Where they are installed, that takes as long as xarray itself. A module that is None cannot be imported.
    """
    hidden = [name for name in ("pint", *["dask"] * (not needs_dask)) if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    gc.disable()  # imports make many objects, and no garbage
    import xarray as xr

    xr.Dataset(coords={"x": [0.0]})  # it asks once, and remembers
    importlib.import_module(".solver.stack_solver", __package__)
    if "pint" in hidden:  # which the units of a case may yet need
        del sys.modules["pint"]
    gc.freeze()
    gc.enable()
