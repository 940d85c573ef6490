"""Heat transfer in semi-transparent layers whose refractive index varies with depth."""

from .api import load_case, plot, save, solve
from .case.beam import Beam
from .case.case import Case
from .case.models import Band, Layer, Output, Slab, Solver, Time, Wall
from .errors import AccuracyWarning, CaseError, ConvergenceError, InputWarning
from .version import __version__

__all__ = [
    "AccuracyWarning",
    "Band",
    "Beam",
    "Case",
    "CaseError",
    "ConvergenceError",
    "InputWarning",
    "Layer",
    "Output",
    "Slab",
    "Solver",
    "Time",
    "Wall",
    "__version__",
    "load_case",
    "plot",
    "save",
    "solve",
]
