"""What a face exchanges with the outside, other than radiation: h (T − T_gas) − q_supplied.

It acts on a floating wall, or on the medium's surface at a Fresnel face.
"""

from collections.abc import Iterator

from ...polynomials import Array
from ..setting import Field, Setting
from .term import Term


class FaceExchange(Term):
    def __init__(self, setting: Setting, end: int) -> None:
        self.end, self.face = end, setting.faces[end]
        unknown = (setting.space.size - 1) * -end if self.face.is_wall else setting.space.ends[end][end]
        self.at = slice(unknown, unknown + 1)
        self._gas = self.face.gas_temperature - setting.emission.reference
        self.power, self.heats = abs(self.face.heat_flux), self.face.heat_flux > 0
        self.cooling_key = f"{self.face.key}.heat_flux" if self.face.heat_flux < 0 else None

    def loss(self, field: Field) -> Array:
        return self.face.convection * (field.u[self.at] - self._gas) - self.face.heat_flux

    def slope(self, field: Field) -> float:
        return self.face.convection

    def shed(self, temperature: float, rises: Array) -> Array:
        return self.face.convection * rises


def terms(setting: Setting) -> Iterator[Term]:
    for end in (0, -1):
        if (face := setting.faces[end]).floats or face.convection or face.heat_flux:
            yield FaceExchange(setting, end)
