"""Input that is allowed, and almost surely a mistake. Each check yields messages that name the remedy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import brief
from .case import Case
from .curves import profile_curve
from .section import Section

# Band limits in µm that are doubtful in themselves, and their products with T in µm K that confirm it.
_TOO_SHORT, _TOO_SHORT_TIMES_T = 0.01, 200
_ALL_TOO_LONG, _ALL_TOO_LONG_TIMES_T = 150, 5e4
_ONE_TOO_LONG, _ONE_TOO_LONG_TIMES_T = 1000, 5e5
_ROOM_TEMPERATURE = 300.0
_FEWEST_DOUBTFUL_TERMS = 5


def doubts(case: Case) -> list[str]:
    return [*_band_limits(case), *_idle_keys(case), *_moments_as_terms(case)]


def _values(case: Case, key: str) -> tuple:
    """Every value that a dotted key takes."""
    return case.sweep[key] if key in case.sweep else (getattr(*_place(case, key)),)


def _place(case: Case, key: str) -> tuple[Section, str]:
    *path, name = key.split(".")
    table: Any = case
    for part in path:
        table = table[int(part)] if part.isdecimal() else getattr(table, part)
    return table, name


def _is_given(case: Case, key: str) -> bool:
    table, name = _place(case, key)
    return key in case.sweep or getattr(table, name) != table.__dataclass_fields__[name].metadata["default"]


def _band_limits(case: Case) -> Iterator[str]:
    limits = {
        f"band[{number}].max_wavelength = {limit:g}": limit
        for number in range(len(case.band) - 1)
        for limit in _values(case, f"band.{number}.max_wavelength")
    }
    given = [*_values(case, "lower.temperature"), *_values(case, "upper.temperature")]
    if case.slab.temperature is not None:
        given.append(profile_curve(case.slab, "temperature", case.slab.thickness).range[1])
    hottest = max(given) or _ROOM_TEMPERATURE
    shortest = min(limits.values(), default=0)
    all_too_long = shortest > _ALL_TOO_LONG and shortest * hottest > _ALL_TOO_LONG_TIMES_T
    for key, limit in limits.items():
        if limit < _TOO_SHORT and limit * hottest < _TOO_SHORT_TIMES_T:
            unit = "m"
        elif all_too_long or (limit > _ONE_TOO_LONG and limit * hottest > _ONE_TOO_LONG_TIMES_T):
            unit = "nm"
        else:
            continue
        yield (
            f"{key} is in µm, and far from where a body at {hottest:g} K emits. "
            f'If it is in {unit}, write "{limit:g} {unit}"'
        )
        return


def _idle_keys(case: Case) -> Iterator[str]:
    bands = [f"band.{number}" for number in range(len(case.band))]

    def owners(name: str) -> list[str]:
        """The key that each band takes its value from."""
        keys = [f"{table}.{name}" for table in bands or ["slab"]]
        return [key if _is_given(case, key) else f"slab.{name}" for key in keys]

    gray = {f"slab.{name}": name for name in ("index", "absorption", "scattering", "phase_function")}
    gray |= {f"{side}.emissivity": f"{side}_emissivity" for side in ("lower", "upper")}
    for key, name in gray.items():
        if bands and _is_given(case, key) and all(_is_given(case, f"{band}.{name}") for band in bands):
            yield f"{key} changes nothing, as every band has its own. Remove it, or change band.N.{name}"
    scattered = {
        phase
        for phase, scattering in zip(owners("phase_function"), owners("scattering"), strict=True)
        if any(value != 0 for value in _values(case, scattering))
    }
    for key in dict.fromkeys(owners("phase_function")):
        if key not in scattered and _is_given(case, key):
            yield f"{key} changes nothing, as nothing scatters there. Give scattering, or remove it"
    for side in ("lower", "upper"):
        if _is_given(case, f"{side}.gas_temperature") and not any(_values(case, f"{side}.convection")):
            yield f"{side}.gas_temperature changes nothing without {side}.convection. Give that, or remove it"
    if "solver.tolerance" in case.sweep and set(_values(case, "solver.scheme")) == {"isothermal"}:
        yield "solver.tolerance changes nothing in the isothermal scheme. Sweep solver.cells instead"


def _moments_as_terms(case: Case) -> Iterator[str]:
    for table in ["slab", *(f"band.{number}" for number in range(len(case.band)))]:
        for terms in _values(case, f"{table}.phase_function"):
            if not isinstance(terms, tuple) or np.count_nonzero(terms) < _FEWEST_DOUBTFUL_TERMS:
                continue
            # Moments fall about as g^l. True terms with b_1 = 3g ≤ 1 have b_2 = 5g², only 5/9 of b_1².
            if max(map(abs, terms)) <= 1 and abs(terms[1]) > 0.3 and terms[2] > 0.75 * terms[1] ** 2:
                yield (
                    f"{table}.phase_function = {brief(list(terms))} is read as the b_l, and looks "
                    "like DISORT's "
                    "b_l / (2l + 1). If so, write { moments = [...] }"
                )
                break
