"""The nine dispersion formulas of refractiveindex.info, of the coefficients c and the wavelength w in µm."""

from collections.abc import Callable, Sequence

import numpy as np

from ..polynomials import Array

_MOST_NAMED = 9  # coefficients that a formula uses by position; a page leaves out trailing zeros
_HERZBERGER_POLE = 0.028  # µm²


def formula_index(formula: int, coefficients: Sequence[float], wavelength: Array) -> Array:
    """n, which is NaN where the formula gives none."""
    padded = np.append(coefficients, np.zeros(_MOST_NAMED))
    with np.errstate(all="ignore"):
        return _FORMULAS[formula](padded, wavelength) + np.zeros(wavelength.shape)


def _series(coefficients: Array, size: int, term: Callable[..., Array]) -> Array | float:
    """Σ A term(B, …) over groups of `size`. One with A = 0 is unused, and may be 0/0."""
    groups = coefficients[: len(coefficients) // size * size].reshape(-1, size)
    return sum(strength * term(*rest) for strength, *rest in groups if strength)


def _powers(c: Array, w: Array) -> Array | float:
    return _series(c, 2, lambda power: w**power)


def _sellmeier(c: Array, w: Array) -> Array:
    return np.sqrt(1 + c[0] + _series(c[1:], 2, lambda pole: w**2 / (w**2 - pole**2)))


def _sellmeier_with_squared_poles(c: Array, w: Array) -> Array:
    return np.sqrt(1 + c[0] + _series(c[1:], 2, lambda pole: w**2 / (w**2 - pole)))


def _polynomial(c: Array, w: Array) -> Array:
    return np.sqrt(c[0] + _powers(c[1:], w))


def _poles_and_powers(c: Array, w: Array) -> Array:
    poles = _series(c[1:9], 4, lambda power, pole, exponent: w**power / (w**2 - pole**exponent))
    return np.sqrt(c[0] + poles + _powers(c[9:], w))


def _cauchy(c: Array, w: Array) -> Array:
    return c[0] + _powers(c[1:], w)


def _gas(c: Array, w: Array) -> Array:
    return 1 + c[0] + _series(c[1:], 2, lambda pole: 1 / (pole - w**-2.0))


def _herzberger(c: Array, w: Array) -> Array:
    pole = 1 / (w**2 - _HERZBERGER_POLE)
    return c[0] + c[1] * pole + c[2] * pole**2 + w**2 * np.polynomial.polynomial.polyval(w**2, c[3:])


def _lorentz_lorenz(c: Array, w: Array) -> Array:
    refraction = c[0] + _series(c[1:3], 2, lambda pole: w**2 / (w**2 - pole)) + c[3] * w**2
    return np.sqrt((1 + 2 * refraction) / (1 - refraction))


def _with_resonance(c: Array, w: Array) -> Array:
    resonance = _series(c[3:6], 3, lambda centre, width: (w - centre) / ((w - centre) ** 2 + width))
    return np.sqrt(c[0] + _series(c[1:3], 2, lambda pole: 1 / (w**2 - pole)) + resonance)


_FORMULAS = {
    1: _sellmeier,
    2: _sellmeier_with_squared_poles,
    3: _polynomial,
    4: _poles_and_powers,
    5: _cauchy,
    6: _gas,
    7: _herzberger,
    8: _lorentz_lorenz,
    9: _with_resonance,
}
