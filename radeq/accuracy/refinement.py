"""Which discretisation to try first, and which next."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..balance.problem import Faces, Problem
from ..polynomials import Indices
from ..spectrum.planck import SIGMA
from ..transport.assembly import Resolution
from ..transport.medium import Medium
from ..transport.mesh import Mesh, first_mesh
from ..transport.truncation import choose_terms
from .estimate import Comparison

HIGHEST_DEGREE = 16
COARSER_BY = 2  # degrees
_LONG_EXPANSION = 16  # terms
_TIGHTENING = 3.0  # of the rays' and the phase function's target, for each degree


@dataclass(frozen=True)
class Plan:
    mesh: Mesh
    degree: int
    target: float  # for grazing rays and the phase function

    def coarser(self) -> "Plan":
        return Plan(self.mesh, self.degree - COARSER_BY, self.target * _TIGHTENING**COARSER_BY)

    def resolution(self, problem: Problem) -> Resolution:
        """The spare points grow with the degree, so that a lower degree also has poorer quadrature."""
        degree = self.degree
        if all(band.is_plain and band.index.is_uniform for band in problem.media):
            points, nodes = degree + 1, degree + 2  # no ray bends
        elif all(band.is_gentle for band in problem.media):
            points, nodes = max(degree + 3, (3 * degree + 1) // 2), degree + 3 + degree // 10
        else:
            points, nodes = max(degree + 3, (3 * degree + 3) // 2), degree + 3 + max(degree // 4, 1)
        return Resolution(degree, points, nodes, self.target)


def first_plan(problem: Problem, faces: Faces) -> Plan:
    tolerance = problem.tolerance
    mesh = first_mesh(problem.media, problem.other_curves, problem.points, tolerance, _layer(problem, faces))
    target = tolerance / _TIGHTENING ** (COARSER_BY + 1)
    if problem.is_directional and any(len(medium.moments) > 1 for medium in problem.media):
        target /= 50  # an intensity feels the high Legendre terms that a flux averages out
    if any(len(medium.moments) > _LONG_EXPANSION for medium in problem.media):
        mesh = mesh.refined(
            np.max([_oscillating_cells(medium, mesh, target) for medium in problem.media], axis=0)
        )
    # Many narrow cells need less of each.
    degree = round(1.1 - 1.15 * math.log10(tolerance)) - 2 * (len(mesh.edges) > 90)
    return Plan(mesh, max(degree, 4), target)


def _oscillating_cells(medium: Medium, mesh: Mesh, target: float) -> Indices:
    """Cuts for the cells in which high moments oscillate, as the last ray from a face turns."""
    index = medium.index(mesh.edges)
    turned = np.abs(np.diff(np.arccos(np.minimum(index[[0, -1], None] / index, 1)))).max(axis=0)
    phase = turned * choose_terms(medium, mesh.edges, target)[0]
    wide = np.diff(mesh.edges) > 0.2
    return (phase > 6).astype(np.intp) + (phase > 24) * wide + (phase > 6) * wide


def _layer(problem: Problem, faces: Faces) -> float:
    """The thickness of the boundary layers, enlarged where they hold little of the change in T."""
    depth = max(max(medium.greatest_extinction for medium in problem.media), 1)
    if problem.conductance:
        absorption = max(medium.absorption.range[1] * medium.index.range[1] ** 2 for medium in problem.media)
        radiative = 16 * SIGMA * faces.temperature.max() ** 3 * absorption
        # T itself is smooth at a wall, so the layers need no deep grading.
        return min(4 / depth, 20 * math.sqrt(problem.conductance / (radiative + 1e-300)), 4)
    if len(problem.media) > 1 or problem.prescribed is not None:
        return 1 / depth
    # In gray equilibrium a layer holds 1 / depth of the change in T⁴, which a cold wall's T magnifies.
    coldness = (faces.temperature.min() / (faces.temperature.max() or 1)) ** 4
    weight = min((coldness + 1 / depth) ** -0.75 / depth / 3, 1)
    return min(weight**-0.6 / depth, 1, 0.05 / math.sqrt(problem.tolerance) / depth)


def next_plan(plan: Plan, comparison: Comparison, target: float, stalled: bool) -> Plan | None:
    """Split the cells that explain the error. Raise the degree if none do, or splitting has stalled."""
    indicators, singular = comparison.cell_indicators(), plan.mesh.singular
    error = comparison.discretisation
    # Scaled so that the worst cell accounts for the whole error.
    excess = indicators * min(error / (indicators.max() + 1e-300), 10) / target
    splits = (excess > 0.4).astype(np.intp) + (excess > 30) * (singular[1:] ^ singular[:-1]) + (excess > 1e3)
    finer = replace(plan, mesh=plan.mesh.refined(splits))
    if not stalled and indicators.max() > error / 10 and len(finer.mesh.edges) > len(plan.mesh.edges):
        return finer
    if plan.degree == HIGHEST_DEGREE:
        return finer if splits.any() else None
    return replace(finer, degree=plan.degree + 1, target=plan.target / _TIGHTENING)
