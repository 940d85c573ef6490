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

    try:
        xr.Dataset(coords={"x": [0.0]})["x"].to_numpy()  # it asks once, and remembers
        needed = {"pint"}  # by the units of a case, perhaps
    except ImportError:  # newer versions ask what is installed, and then insist on importing it
        needed = set(hidden)
    for name in needed.intersection(hidden):
        del sys.modules[name]
    importlib.import_module(".solver.stack_solver", __package__)
    gc.freeze()
    gc.enable()
