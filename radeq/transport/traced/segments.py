"""The transfer equation dJ/dτ = S − J along each ray's segment in each cell, for every source S of the cell.

Only the way up is solved: by reciprocity, the way down is its transpose. A thin segment uses the integrating
factor, J = e^(−τ) ∫ S e^τ dτ. A thick one uses the upwind discontinuous Galerkin method on Lobatto nodes,
solved for S − J so that nothing cancels at any optical depth. In a uniform cell, `straight` has a table.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ...polynomials import Array, chebyshev_rows, evaluate_rows, legendre_rows, nodal_basis
from .. import straight
from ..cells import OpticalCells
from .expansion import Expansion
from .geometry import Geometry
from .paths import Paths

_THICK = 2.5  # optical depth
_CHUNK = 60_000  # values in the largest temporary, so that it stays in the processor's cache
_FEWEST_IN_CHUNK = 48  # segments


@dataclass(frozen=True)
class Response:
    absorptance: Array  # (segments,)
    emitted: Array  # (sources, segments): J leaving the top
    absorbed: Array  # (sources, segments): ∫ source × J dτ for a unit J entering at the bottom
    own: Array  # (cells, sources, sources): ∫ source × (S − J) dτ on the way up, summed over the rays


def extinction_along(optics: OpticalCells, paths: Paths) -> Array:
    """dτ/ds at the nodes."""
    coefficients = optics.extinction[paths.cell]
    values = coefficients if coefficients.shape[1] == 1 else evaluate_rows(coefficients, paths.xi)
    return np.maximum(values, optics.floor[paths.cell, None] / 2) * paths.length


def respond(
    optics: OpticalCells, geometry: Geometry, segments: slice, cells: range, expansion: Expansion
) -> Response:
    """The response of all the segments in a run of cells that have the same expansion."""
    is_tabulated = expansion.nodes > 1 and optics.is_uniform[cells.start]
    absorptance, emitted, absorbed, own = (_tabulated if is_tabulated else _integrated)(
        optics, geometry, segments, cells, expansion
    )
    to_nodal, isotropic = nodal_basis(expansion.nodes - 1).to_chebyshev, slice(expansion.nodes)
    for each in (emitted, absorbed, own):
        each[..., isotropic, :] = to_nodal @ each[..., isotropic, :]
    own[..., isotropic] = own[..., isotropic] @ to_nodal.T
    return Response(absorptance, emitted, absorbed, own)


def _tabulated(
    optics: OpticalCells, geometry: Geometry, segments: slice, cells: range, expansion: Expansion
) -> tuple[Array, ...]:
    """The fields of Response, for Chebyshev sources."""
    cell, weight = geometry.cell[segments], geometry.rays.weight[geometry.ray[segments]]
    cosine, terms, size = geometry.straight_cosines(segments), expansion.terms, expansion.nodes
    depth = optics.depth[cell] / cosine
    emission, exchange = straight.tables(size - 1)
    features = straight.features(depth / 2, size - 1)
    emitted = emission @ features
    absorbed = emitted * (1 - 2 * (np.arange(size)[:, None] % 2))
    own, order, degree = (
        np.empty((len(cells), expansion.count, expansion.count)),
        expansion.order,
        expansion.degree,
    )
    angular = legendre_rows(cosine, terms) if terms > 1 else np.ones((1, len(cell)))
    for at, (first, last) in enumerate(
        pairwise(cell.searchsorted(range(cells.start, cells.stop + 1)).tolist())
    ):
        pairs = (angular[:, None, first:last] * (angular[:, first:last] * weight[first:last])).reshape(
            terms**2, -1
        )
        full = (pairs @ features[:, first:last].T @ exchange).reshape(terms, terms, size, size)
        own[at] = full[order[:, None], order, degree[:, None], degree] if terms > 1 else full[0, 0]
    if terms > 1:
        return -np.expm1(-depth), *(expansion.products(angular, each) for each in (emitted, absorbed)), own
    return -np.expm1(-depth), emitted, absorbed, own


def _integrated(
    optics: OpticalCells, geometry: Geometry, segments: slice, cells: range, expansion: Expansion
) -> tuple[Array, ...]:
    """The same along any path."""
    run = geometry.run(segments, expansion.terms - 1)
    sources, count = expansion.count, len(run.weight)
    shares = np.empty((1 + 2 * sources, count))
    absorptance, emitted, absorbed = shares[0], shares[1 : 1 + sources], shares[1 + sources :]
    own = np.zeros((len(cells), sources, sources))
    chunk = max(_CHUNK // (sources * geometry.nodes), _FEWEST_IN_CHUNK)
    for start in range(0, count, chunk):
        part = slice(start, min(start + chunk, count))
        piece = geometry.paths(run, part, expansion.terms - 1)
        rate = extinction_along(optics, piece)
        solve = _polynomial_sources if expansion.nodes > 1 else _uniform_sources
        values, deficit, absorptance[part], emitted[:, part], absorbed[:, part] = solve(
            piece, rate, run.weight[part], expansion
        )
        bounds = [0, *(np.flatnonzero(piece.cell[1:] != piece.cell[:-1]) + 1).tolist(), len(piece.cell)]
        for first, last in pairwise(bounds):
            tests, losses = values[:, first:last], deficit[:, first:last]
            own[piece.cell[first] - cells.start] += tests.reshape(sources, -1) @ losses.reshape(sources, -1).T
    shares = run.proxies.spread(shares)
    return shares[0], shares[1 : 1 + sources], shares[1 + sources :], own


# S, the weighted (S − J) dτ, and the first three fields of Response.
_Solved = tuple[Array, Array, Array, Array, Array]


def _uniform_sources(paths: Paths, rate: Array, ray_weight: Array, expansion: Expansion) -> _Solved:
    """Isothermal cells, exactly. Each P_l takes its mean along the segment."""
    steps = rate * nodal_basis(rate.shape[1] - 1).weights
    depth = steps.sum(axis=1)
    absorptance = -np.expm1(-depth)
    values = np.ones((1, len(depth)))
    if expansion.terms > 1:
        values = (legendre_rows(paths.cosine, expansion.terms) * steps).sum(axis=2) / depth
    emitted = values * absorptance
    return values[..., None], (emitted * ray_weight)[..., None], absorptance, emitted, emitted


def _polynomial_sources(paths: Paths, rate: Array, ray_weight: Array, expansion: Expansion) -> _Solved:
    along = nodal_basis(rate.shape[1] - 1)
    values = chebyshev_rows(paths.xi, expansion.nodes)
    if expansion.terms > 1:
        values = expansion.products(legendre_rows(paths.cosine, expansion.terms), values)
    steps, depth = rate * along.weights, rate @ along.to_integral
    is_thick = depth[:, -1] > _THICK
    if is_thick.all():
        deficit, emitted, decay, absorptance = _thick(values, steps)
    else:
        depth[is_thick] = 0
        deficit, emitted, decay, absorptance = _thin(values, steps, depth)
        if len(thick := is_thick.nonzero()[0]):
            deficit[:, thick], emitted[:, thick], decay[thick], absorptance[thick] = _thick(
                values[:, thick], steps[thick]
            )
    deficit *= steps * ray_weight[:, None]
    return values, deficit, absorptance, emitted, np.einsum("ipk,pk->ip", values, steps * decay)


def _thin(values: Array, steps: Array, depth: Array) -> tuple[Array, Array, Array, Array]:
    """S − J and the J that leaves, with none entering; the decay of what enters, and the absorptance."""
    decay, nodes = np.exp(-depth), steps.shape[1]
    intensity = ((values * (steps / decay)).reshape(-1, nodes) @ _upwind(nodes)[1].T).reshape(values.shape)
    intensity *= decay
    emitted = intensity[..., -1].copy()
    return np.subtract(values, intensity, out=intensity), emitted, decay, -np.expm1(-depth[:, -1])


def _thick(values: Array, steps: Array) -> tuple[Array, Array, Array, Array]:
    """The same from (D + diag(steps)) (S − J) = D S, with D the upwind derivative."""
    nodes, upwind = values.shape[-1], _upwind(values.shape[-1])[0]
    slopes = (values.reshape(-1, nodes) @ upwind.T).reshape(values.shape)
    matrices = upwind + steps[:, :, None] * np.eye(nodes)
    deficit = np.ascontiguousarray(np.linalg.solve(matrices, slopes.transpose(1, 2, 0)).transpose(2, 0, 1))
    emitted = values[..., -1] - deficit[..., -1]
    # For the uniform source, S − J is the decay of what enters.
    return deficit, emitted, deficit[0].copy(), emitted[0]


@cache
def _upwind(nodes: int) -> tuple[Array, Array]:
    """The weak d/ds with its inflow term, and the inverse."""
    along = nodal_basis(nodes - 1)
    matrix = along.weights[:, None] * along.to_slope.T
    matrix[0, 0] += 1
    return matrix, np.linalg.inv(matrix)
