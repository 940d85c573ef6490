"""What the columns of a table file may hold, and the words that head each."""

from ..formats.table import Measure

DEPTH = Measure("m", ("x", "z", "depth", "position", "distance", "height", "xi", "pos"))
TEMPERATURE = Measure("K", ("temperature", "t", "temp"))
TIME = Measure("s", ("time", "t", "elapsed", "seconds"))
FLUX = Measure("W m-2", ("flux", "q", "heat", "power", "irradiance"))
CONVECTION = Measure("W m-2 K-1", ("h", "convection", "htc"))
MEASURES = {
    "index": Measure("1", ("n", "index", "refractive", "ri")),
    "absorption": Measure("m-1", ("absorption", "kappa", "alpha", "κ", "α", "mua", "abs")),
    "scattering": Measure("m-1", ("scattering", "sigma", "σ", "mus", "sca")),
    "heat_source": Measure("W m-3", ("source", "q", "heat", "heating")),
    "conductivity": Measure("W m-1 K-1", ("conductivity", "k", "lambda", "λ", "thermal")),
    "density": Measure("kg m-3", ("density", "rho", "ρ")),
    "specific_heat": Measure("J kg-1 K-1", ("specific", "cp", "c", "capacity")),
    "temperature": TEMPERATURE,
}
