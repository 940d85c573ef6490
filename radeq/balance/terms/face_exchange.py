"""What a face exchanges with the outside, other than radiation: h (T − T_gas) − q_supplied.

It acts on a floating wall, or on the medium's surface at a Fresnel face.
"""

from collections.abc import Iterator

from ...polynomials import Array
from ..setting import Field, Setting
from .term import Term


class FaceExchange(Term):
    def __init__(self, setting: Setting, end: int) -> None:
        least, *_, most = 2 * setting.extremes[end]
        unknown = (setting.space.size - 1) * -end if most.is_wall else setting.space.ends[end][end]
        self.end, self.at = end, slice(unknown, unknown + 1)
        self._reference, self._convection = setting.emission.reference, setting.faces[end].convection
        self.power, self.heats = max(most.heat_flux, -least.heat_flux), most.heat_flux > 0
        self.cooling_key = f"{most.key}.heat_flux" if least.heat_flux < 0 else None

    def loss(self, field: Field) -> Array:
        face = field.faces[self.end]
        return (
            face.convection * (field.u[self.at] - (face.gas_temperature - self._reference)) - face.heat_flux
        )

    def slope(self, field: Field) -> float:
        return field.faces[self.end].convection

    def shed(self, temperature: float, rises: Array) -> Array:
        return self._convection * rises


def terms(setting: Setting) -> Iterator[Term]:
    for end in (0, -1):
        if any(face.floats or face.convection or face.heat_flux for face in setting.extremes[end]):
            yield FaceExchange(setting, end)
