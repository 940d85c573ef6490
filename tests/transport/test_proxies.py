"""The few rays that are traced across a cell, against the exact path in a linear index."""

import numpy as np
import pytest

from radeq.profiles.curve import Curve
from radeq.stack.medium import Column, Medium
from radeq.stack.surfaces.wall import Wall
from radeq.transport.cells import IndexCells
from radeq.transport.mesh import LayerMesh, Mesh
from radeq.transport.traced.proxies import Proxies, Segments

EDGES = np.array([0, 1e-9, 1e-4, 0.3, 1])
SLOPE = 0.6


@pytest.fixture(scope="module")
def cells():
    index = Curve(np.array([0.0, 1.0]), np.array([[1.5, SLOPE / 2]]))
    column = Column((Medium(index, Curve.uniform(1), Curve.uniform(0), np.ones(1)),), (Wall(), Wall()))
    return IndexCells(column, Mesh([LayerMesh(EDGES, (EDGES == 0) | (EDGES == 1))]))


@pytest.fixture(scope="module")
def segments(cells):
    """From the normal to grazing, in no order, and a few that turn."""
    random, cell = np.random.default_rng(0), np.arange(4).repeat(1000)
    span = (cells.rise * (cells.low + cells.high))[cell]
    w2_low = cells.low[cell] ** 2 * 10 ** random.uniform(-15, 0, len(cell))
    w2_low[::50] = -span[::50] / 2
    return Segments(cell, w2_low, w2_low + span)


def absorptance(cells, segments, absorption):
    """The path is Δw over the slope of n."""
    low, span = np.maximum(segments.w2_low, 0), (cells.rise * (cells.low + cells.high))[segments.cell]
    gain = np.where(low > 0, span, segments.w2_high) / (np.sqrt(segments.w2_high) + np.sqrt(low))
    return -np.expm1(-absorption * gain / SLOPE)


@pytest.mark.parametrize("accuracy", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize("absorption", [1e-30, 1e-3, 1, 30, 1e4, 1e8])
def test_every_ray_is_read_to_the_accuracy(cells, segments, absorption, accuracy):
    proxies = Proxies(cells, segments, 0, accuracy)
    assert len(proxies.traced.cell) < len(segments.cell) / 3
    read = proxies.spread(absorptance(cells, proxies.traced, absorption))
    assert np.abs(read / absorptance(cells, segments, absorption) - 1).max() < accuracy


def test_a_sum_over_the_traced_rays_is_that_over_all(cells, segments):
    proxies, weight = Proxies(cells, segments, 0, 1e-10), np.linspace(1, 2, len(segments.cell))
    few = np.bincount(proxies.traced.cell, proxies.gathered(weight) * absorptance(cells, proxies.traced, 3))
    assert few == pytest.approx(
        np.bincount(segments.cell, weight * absorptance(cells, segments, 3)), rel=1e-10
    )
