"""The dimensions, unit and meaning of every variable of a solve. A measurement may be of any of them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Variable:
    dimensions: tuple[str, ...]
    units: str
    long_name: str


_FLUX, _INTENSITY = "W m-2", "W m-2 sr-1"
VARIABLES = {
    "x": Variable(("x",), "1", "depth over thickness, from the lower face"),
    "z": Variable(("x",), "m", "distance from the lower face"),
    "t": Variable(("t",), "s", "time since the start"),
    "angle": Variable(("angle",), "degree", "direction inside the slab, from +z"),
    "view_angle": Variable(("view_angle",), "degree", "direction outside a face, from its normal"),
    "wavelength": Variable(("wavelength",), "um", "vacuum wavelength"),
    "band": Variable(("band",), "1", "band number"),
    "temperature": Variable(("x",), "K", "temperature of the medium"),
    "radiative_flux": Variable(("x",), _FLUX, "net radiative flux towards the upper face"),
    "conductive_flux": Variable(("x",), _FLUX, "conductive flux towards the upper face"),
    "heat_flux": Variable(("x",), _FLUX, "radiative and conductive flux towards the upper face"),
    "incident_radiation": Variable(("x",), _FLUX, "intensity integrated over all directions"),
    "refractive_index": Variable(("band", "x"), "1", "refractive index"),
    "band_flux": Variable(("band", "x"), _FLUX, "net radiative flux in a band towards the upper face"),
    "band_min_wavelength": Variable(("band",), "um", "vacuum wavelength at which a band begins"),
    "intensity": Variable(("angle", "x"), _INTENSITY, "intensity inside the slab"),
    "cell_edges": Variable(("edge",), "1", "depth over thickness of the edges of the cells"),
    "cell_temperature": Variable(("cell",), "K", "mean temperature of a cell"),
    "cell_imbalance": Variable(("cell",), _FLUX, "remainder of the energy balance of a cell"),
    "S": Variable(
        ("band", "k"), "1", "weight of lower wall, cells and upper wall in the lower wall's intensity"
    ),
    "U": Variable(
        ("band", "k"), "1", "weight of lower wall, cells and upper wall in the upper wall's intensity"
    ),
    "estimated_error": Variable((), "1", "estimated largest relative error of temperature and flux"),
}
for _side in ("lower", "upper"):
    VARIABLES |= {
        f"{_side}_intensity": Variable((), _INTENSITY, f"intensity leaving the {_side} wall"),
        f"{_side}_outgoing_intensity": Variable(
            ("view_angle",),
            _INTENSITY,
            f"intensity outside the {_side} face, with the reflected surroundings",
        ),
        f"{_side}_apparent_emissivity": Variable(
            ("view_angle",),
            "1",
            f"emission through the {_side} face over that of a black body at its temperature",
        ),
    }
VARIABLES |= {
    "lower_surface_temperature": Variable(
        (), "K", "temperature of the lower wall, or of the medium at the lower face"
    ),
    "upper_surface_temperature": Variable(
        (), "K", "temperature of the upper wall, or of the medium at the upper face"
    ),
    "stored_energy": Variable((), "J m-2", "heat stored since the start"),
    "reference_temperature": Variable((), "K", "higher of the face temperatures"),
    "dimensionless_temperature": Variable(("x",), "1", "temperature over the reference temperature"),
    "dimensionless_flux": Variable(
        ("x",), "1", "heat flux over the black-body flux at the reference temperature"
    ),
    "interface_z": Variable(("interface",), "m", "distance of an interface from the lower face"),
    "interface_temperature": Variable(("interface",), "K", "temperature at an interface"),
    "interface_temperature_drop": Variable(
        ("interface",), "K", "temperature below a contact resistance less that above"
    ),
    "effective_conductivity": Variable(
        (), "W m-1 K-1", "heat flux times thickness over the difference of the surface temperatures"
    ),
}
for _side in ("lower", "upper"):
    _BEAM = f"share of the {_side} beam that"
    VARIABLES |= {
        f"{_side}_hemispherical_emissivity": Variable(
            (), "1", f"apparent emissivity of the {_side} face over all directions"
        ),
        f"{_side}_beam_reflectance": Variable((), "1", f"{_BEAM} leaves back through its face"),
        f"{_side}_beam_transmittance": Variable(
            (), "1", f"{_BEAM} passes the other face, or ends in its wall"
        ),
        f"{_side}_beam_absorptance": Variable((), "1", f"{_BEAM} the medium absorbs"),
        f"{_side}_beam_layer_absorptance": Variable(
            ("layer",), "1", f"{_BEAM} each layer absorbs, with its coatings"
        ),
        f"{_side}_beam_spectral_reflectance": Variable(
            ("wavelength",), "1", f"reflectance for the {_side} beam at one wavelength"
        ),
        f"{_side}_beam_spectral_transmittance": Variable(
            ("wavelength",), "1", f"transmittance for the {_side} beam at one wavelength"
        ),
        f"{_side}_spectral_intensity": Variable(
            ("wavelength", "view_angle"), f"{_INTENSITY} um-1", f"spectral intensity outside the {_side} face"
        ),
    }
