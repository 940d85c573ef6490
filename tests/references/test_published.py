"""Against the literature."""

import pytest
from support import SIGMA, solve, wall

from radeq import validation

COUNTS = dict(zip(validation.BENCHMARKS, [5, 2, 18, 4, 4, 10, 1, 2, 6, 1], strict=True))


@pytest.mark.parametrize("benchmark", COUNTS)
def test_published_values(benchmark):
    rows = list(benchmark())
    assert len(rows) == COUNTS[benchmark]
    assert [row for row in rows if not row.is_met] == []


@pytest.mark.parametrize("thickness", [30, 1e3, 1e5, 1e7])
def test_hopf_at_the_default_tolerance(thickness):
    result = solve(wall(1000), wall(0), absorption=thickness)
    flux = SIGMA * 1000**4 * 4 / (3 * (thickness + 2 * 0.7104460895987631))
    assert abs(result["heat_flux"][0] / flux - 1) <= result["estimated_error"]
    # Hopf's function is 1/√3 at the surface.
    assert result["temperature"][-1] == pytest.approx((3**0.5 / 4 * flux / SIGMA) ** 0.25, abs=1e-3)
