"""Heat transfer in semi-transparent layers whose refractive index varies with depth."""

from .api import fit, load_case, plot, save, solve
from .case.beam import Beam
from .case.case import Case
from .case.interface import Coating, Interface
from .case.matter import Band, Layer, Slab
from .case.measured import Measured
from .case.settings import Output, Solver, Time
from .case.wall import Wall
from .errors import AccuracyWarning, CaseError, ConvergenceError, InputWarning
from .version import __version__

__all__ = [
    "AccuracyWarning",
    "Band",
    "Beam",
    "Case",
    "CaseError",
    "Coating",
    "ConvergenceError",
    "InputWarning",
    "Interface",
    "Layer",
    "Measured",
    "Output",
    "Slab",
    "Solver",
    "Time",
    "Wall",
    "__version__",
    "fit",
    "load_case",
    "plot",
    "save",
    "solve",
]
