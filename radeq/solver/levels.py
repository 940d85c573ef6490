"""The two discretisations of a problem that are compared."""

from dataclasses import dataclass, replace

from ..balance.level import Level
from ..balance.problem import Problem
from ..balance.sampling import Sampling
from ..balance.space import polynomial_space
from ..errors import CaseError
from ..meshing.plan import LOWEST_DEGREE, Plan
from ..transport.assembly import Assembly
from ..transport.layout import Layout
from ..transport.operator import Operator
from ..wavelengths.choice import sampled

_MOST_OPERATIONS = 2e12  # of the finer levels of all rounds together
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
    spent: float  # operations, with those of earlier rounds

    def with_other_wavelengths(self) -> "Levels":
        """Levels that differ in nothing else."""
        problem, plan = self.fine.problem, self.plan.coarser()
        return replace(
            self,
            fine=_level(problem, self.fine.sampling, _assembly(problem, self.fine.sampling, plan).operator()),
        )


def _assembly(problem: Problem, sampling: Sampling, plan: Plan) -> Assembly:
    return Assembly(problem.columns, plan.mesh, sampling.probes, plan.resolution(problem))


def _level(problem: Problem, sampling: Sampling, operator: Operator) -> Level:
    return Level(problem, sampling, operator, polynomial_space(problem, operator))


def built(plan: Plan, sampler: Sampler, spent: float = 0.0) -> Levels | None:
    """None if they cost too much."""
    (rough, problem), coarser = sampler.problems, plan.coarser()
    assembly = _assembly(problem, sampling := Sampling(problem, plan.mesh), plan)
    operations, memory = assembly.cost()
    if spent + operations > _MOST_OPERATIONS or memory > _MOST_BYTES:
        return None
    fine = assembly.operator()
    if rough is problem and all(column.is_plain and column.is_gentle for column in problem.columns):
        # The rays are then known to be better than the polynomials, and need no second opinion.
        coarse = fine.restricted(Layout(plan.mesh, problem.columns, coarser.degree + 1))
    else:
        coarse = _assembly(rough, sampling, coarser).operator()
    return Levels(
        plan, sampler, _level(rough, sampling, coarse), _level(problem, sampling, fine), spent + operations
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
