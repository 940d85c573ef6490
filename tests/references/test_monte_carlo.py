"""Graded media against the photon Monte Carlo of tests/photons.py."""

import ast
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import photons
import pytest
from photon_cases import ALLOWED, CASES, compare, solve, solved, traced

PHOTONS = 500  # in each batch
# The largest standard errors, relative: a noisier run would agree with too much.
SHARPNESS = {"flux": 0.03, "temperature": 0.005}


@cache
def tally(name):
    return traced(name, PHOTONS)


def worst(result, name):
    return max(each.scores.max() for each in compare(result, CASES[name][1], tally(name)).values())


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_solver_agrees_with_the_photons(name):
    for kind, found in compare(solved(name), CASES[name][1], tally(name)).items():
        assert found.error.max() < SHARPNESS[kind]
        assert found.scores.max() < ALLOWED, (kind, found)


@pytest.mark.slow
@pytest.mark.parametrize("power", [0, 1, 1.8])
def test_a_wrong_factor_of_n_squared_is_caught(power):
    """Each result is that of a solver which has n to another power than 2 in one kind of emission."""
    case, slab = CASES[name := "linear, black walls"]
    walls = {
        side: replace(wall, temperature=wall.temperature * n ** ((power - 2) / 4))
        for side, wall, n in (("lower", case.lower, 1.2), ("upper", case.upper, 1.8))
    }
    assert worst(solve(replace(case, **walls), slab), name) > 2 * ALLOWED
    # In equilibrium the medium emits what it absorbs, so a wrong factor there changes only T.
    right = solved(name := "sinusoidal, trapped rays")
    wrong = right["temperature"] * right["refractive_index"] ** ((2 - power) / 4)
    assert worst(right.assign(temperature=wrong), name) > 2 * ALLOWED


@pytest.mark.slow
def test_rays_that_do_not_bend_are_caught():
    """The photons of a hump, against the slab with the same index at its walls and no hump."""
    case, slab = CASES[name := "sinusoidal, trapped rays"]
    assert worst(solve(replace(case, slab=replace(case.slab, index=1.2)), slab), name) > 2 * ALLOWED


def test_the_steps_keep_snells_invariant_and_trap_rays():
    """The tracer is told of neither. A ray is trapped if its n sin θ is above the index of both faces."""
    index, start = photons.sinusoidal(1.2, 0.6), np.linspace(-0.99, 0.99, 40)
    x, mu = photons.fly(index, np.full(40, 0.5), start, np.full(40, 5.0))
    invariant = 1.8 * np.sqrt(1 - start**2)
    assert index(x)[0] * np.sqrt(1 - mu**2) == pytest.approx(invariant, abs=1e-4)
    assert (((x > 0) & (x < 1)) == (invariant > 1.2)).all()


def test_the_tracer_imports_nothing_of_the_project():
    nodes = [*ast.walk(ast.parse(Path(photons.__file__).read_text(encoding="utf-8")))]
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert imported == {"collections.abc", "dataclasses", "typing", "numpy"}
