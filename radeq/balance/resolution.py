"""How finely to treat the rays and the phase function, for a polynomial degree and a target error."""

import numpy as np

from ..transport.medium import Medium
from ..transport.operator import Resolution
from .problem import Problem


def resolution(problem: Problem, degree: int, target: float) -> Resolution:
    terms = tuple(_terms(medium, target) for medium in problem.media)
    curves = [
        curve for medium in problem.media for curve in (medium.index, medium.absorption, medium.scattering)
    ]
    curved = any(curve.coefficients.shape[1] > 2 for curve in curves)
    bends = any(not medium.index.is_uniform for medium in problem.media)
    return Resolution(
        degree=degree,
        ray_points=max(degree + 3, (3 * degree + 1) // 2 + curved),
        path_nodes=degree + 3 + degree // 10 + curved + bends * min(max(terms) // 8, 8),
        finest_cosine=10 * target,
        terms=terms,
    )


def dropped_error(problem: Problem, resolution: Resolution) -> float:
    """The estimated effect of the Legendre terms that are left out."""
    effects = (
        _truncation_effects(medium)[terms - 1]
        for medium, terms in zip(problem.media, resolution.terms, strict=True)
    )
    return float(max(effects))


def _terms(medium: Medium, target: float) -> int:
    return int(np.argmax(_truncation_effects(medium) <= target)) + 1


def _truncation_effects(medium: Medium) -> np.ndarray:
    """The error of keeping 1, 2, … terms.

    The intensity's own moments fall as a power of l, so a term matters less than its size. They fall
    slowest at a wall that grazing rays run along, where the intensity jumps. The constants were
    measured on Henyey–Greenstein slabs, and only choose the length: the estimate compares two lengths.
    """
    if medium.scattering.is_zero:
        return np.zeros(1)
    dropped = np.append(np.maximum.accumulate(np.abs(medium.moments[:0:-1]))[::-1], 0)
    terms = np.arange(1.0, len(dropped) + 1)
    faces = np.array([0.0, 1.0])
    bending = np.abs(medium.index.slope(faces) / medium.index(faces)).min()
    grazes = bending < 0.02 * max(medium.greatest_extinction, 1)
    return dropped / terms * (0.01 if grazes else np.minimum(0.01, 0.2 / terms**1.5))
