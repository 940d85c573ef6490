"""The two discretisations of a problem that are compared."""

from dataclasses import dataclass, replace

from ..balance.level import Level
from ..balance.problem import Problem
from ..balance.sampling import Sampling
from ..balance.space import polynomial_space
from ..errors import CaseError
from ..transport.assembly import Assembly
from ..transport.layout import Layout
from .refinement import LOWEST_DEGREE, Plan
from .wavelengths import sampled

_MOST_OPERATIONS = 2e12  # of one level
_MOST_BYTES = 1.5e9


@dataclass(frozen=True)
class Sampler:
    """How a material's wavelengths were chosen, and the coarser and the finer problem that came of it."""

    accuracy: float
    temperatures: tuple[float, float]
    problems: tuple[Problem, Problem]

    @staticmethod
    def of(problem: Problem, accuracy: float, temperatures: tuple[float, float]) -> "Sampler":
        problems = (
            sampled(problem, accuracy, temperatures) if problem.stack.has_materials else (problem, problem)
        )
        return Sampler(accuracy, temperatures, problems)


@dataclass(frozen=True)
class Levels:
    plan: Plan
    sampler: Sampler
    coarse: Level
    fine: Level

    def with_fewer_wavelengths(self) -> "Levels":
        """Levels that differ in nothing else."""
        return replace(
            self, coarse=Level(self.coarse.problem, self.fine.sampling, self.fine.operator, self.fine.space)
        )


def built(plan: Plan, sampler: Sampler) -> Levels | None:
    """None if they cost too much."""
    problem, mesh, coarser = sampler.problems[1], plan.mesh, plan.coarser()
    sampling, columns = Sampling(problem, mesh), problem.columns
    assembly = Assembly(columns, mesh, sampling.probes, plan.resolution(problem))
    operations, memory = assembly.cost()
    if operations > _MOST_OPERATIONS or memory > _MOST_BYTES:
        return None
    fine = assembly.operator()
    if all(column.is_plain and column.is_gentle for column in columns):
        # The rays are then known to be better than the polynomials, and need no second opinion.
        coarse = fine.restricted(Layout(mesh, columns, coarser.degree + 1))
    else:
        coarse = Assembly(columns, mesh, sampling.probes, coarser.resolution(problem)).operator()
    pairs = zip(sampler.problems, (coarse, fine), strict=True)
    return Levels(
        plan,
        sampler,
        *(Level(each, sampling, operator, polynomial_space(problem, operator)) for each, operator in pairs),
    )


def first_affordable(plan: Plan, sampler: Sampler) -> Levels:
    while plan.degree >= LOWEST_DEGREE:
        if (levels := built(plan, sampler)) is not None:
            return levels
        plan = plan.coarser()
    raise CaseError(
        f"this case needs {plan.mesh.size} cells in each of {len(sampler.problems[1].columns)} band(s), "
        "which is more than "
        "fits in memory or time. Use profiles with fewer kinks and extrema, fewer layers, bands or "
        "wavelengths, a "
        "smoother phase_function or a looser solver.tolerance"
    )
