"""The terms of the energy balance. To add one, write its file and name its maker here."""

from ..setting import Setting
from . import beam, conduction, face_exchange, radiation, source
from .term import Term

_MAKERS = (radiation.terms, conduction.terms, source.terms, face_exchange.terms, beam.terms)


def all_terms(setting: Setting) -> list[Term]:
    return [term for make in _MAKERS for term in make(setting)]
