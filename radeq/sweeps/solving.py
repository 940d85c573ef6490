"""Solve every combination of a sweep, here or on an executor."""

import itertools
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from ..blas import one_blas_thread
from ..case.case import Case
from ..case.combinations import combination, leaves_transport_alone
from ..case.resolve import resolve, resolve_faces, resolve_request
from ..case.sweep import Sweep
from ..errors import CaseError, ConvergenceError, Interrupted
from ..fields.variables import Result
from ..results.dimensionless import with_dimensionless
from ..results.variables import Status
from ..solver.stack_solver import StackSolver
from .dispatch import dispatched
from .gathering import Gathered, Position

Batch = list[tuple[Position, dict[str, Any]]]
Outcome = tuple[Position, Result | Exception]

# Cases that share an operator. The size is fixed, so that results do not depend on the executor.
_BATCH = 125


def solve_sweep(case: Case, executor: Executor | None) -> tuple[xr.Dataset, float, list[str]]:
    """The dataset, the highest temperature in it, and what to warn of."""
    gathered = Gathered(case)
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    outcomes = _solved_here(case) if executor is None else _solved_on(executor, case)
    try:
        with (
            one_blas_thread(),
            tqdm(outcomes, total=case.sweep.size, unit="case", disable=not on_terminal, leave=False) as bar,
        ):
            for position, outcome in bar:
                gathered.add(position, outcome)
    except KeyboardInterrupt:
        outcomes.close()
        raise Interrupted(gathered.dataset() if gathered.fields else None) from None
    if not gathered.fields:
        error = gathered.problems[Status.FAILED][1]
        kind = CaseError if isinstance(error, CaseError) else ConvergenceError
        raise kind(f"every case of the sweep failed. {gathered.describe(Status.FAILED)}")
    hottest = float(np.nanmax(gathered.fields["reached"]))
    return gathered.dataset(), hottest, [gathered.describe(status) for status in sorted(gathered.problems)]


def _batches(case: Case) -> Iterator[Batch]:
    shares = [all(leaves_transport_alone(case, key) for key in keys) for keys in case.sweep.groups]
    ranges = [range(len(axis)) for axis in case.sweep.values()]
    for fixed in itertools.product(
        *([0] if shared else axis for shared, axis in zip(shares, ranges, strict=True))
    ):
        group = itertools.product(
            *(axis if shared else [at] for shared, axis, at in zip(shares, ranges, fixed, strict=True))
        )
        while positions := list(itertools.islice(group, _BATCH)):
            yield [(position, case.sweep.values_at(position)) for position in positions]


def _outcomes(case: Case, batch: Batch) -> Iterator[Outcome]:
    solver = None
    for position, values in batch:
        try:
            single = combination(case, values)
            solver = solver or StackSolver(
                resolve(single), resolve_request(single), many_walls=len(batch) > 2
            )
            result = solver.solve(resolve_faces(single), with_mesh=False)
            yield position, Result(with_dimensionless(single, result.fields), result.warning)
        except (CaseError, ConvergenceError) as error:
            yield position, error.with_traceback(None)


def _solved_here(case: Case) -> Generator[Outcome, None, None]:
    for batch in _batches(case):
        yield from _outcomes(case, batch)


def _solved_on(executor: Executor, case: Case) -> Generator[Outcome, None, None]:
    # Each task carries its own values, so the case travels without the rest of the sweep.
    base = replace(case, sweep=Sweep({key: axis[:1] for key, axis in case.sweep.items()}))
    with closing(dispatched(executor, partial(_solve_batch, base), _batches(case))) as answers:
        for batch, answer in answers:
            yield from (
                [(position, answer) for position, _ in batch] if isinstance(answer, Exception) else answer
            )


def _solve_batch(case: Case, batch: Batch) -> list[Outcome]:
    with one_blas_thread():
        return list(_outcomes(case, batch))
