"""Optics that follow the temperature: the stack as it is at given temperatures.

On each cell an absorption or a scattering coefficient is projected onto the polynomials, which keeps its
optical thickness. An index is interpolated, which keeps it continuous. Transport needs the first to be
positive and the second monotonic, so each is scaled towards a simpler shape by just as much as that takes
(the limiter of Zhang and Shu, J. Comput. Phys. 229, 2010).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..polynomials import Array, NodalBasis, chebyshev_rows, derivative_matrix, nodal_basis
from ..profiles.curve import Curve, spread
from ..profiles.property import Property
from .interface import Interface
from .layer import Layer
from .medium import VANISHING
from .stack import Stack

_SAMPLES = -np.cos(np.linspace(0, np.pi, 97))  # in each cell
# Of a coefficient's mean. Transport cuts that off at 0, which beside a corner costs less than the limiter.
_UNDERSHOOT = 0.05
_FLOOR = 1e-2  # of a property's size in its layer: where it is smaller, its change counts relative to this


class Temperatures(NamedTuple):
    """In K, on the cells that the `edges` of each layer bound. Several states have a leading axis."""

    edges: Sequence[Array]
    nodal: Array  # (cells, nodes)
    interfaces: Array

    @property
    def flat(self) -> Array:
        return np.append(self.nodal, self.interfaces)

    def having(self, flat: Array) -> "Temperatures":
        return Temperatures(
            self.edges, flat[: self.nodal.size].reshape(self.nodal.shape), flat[self.nodal.size :]
        )

    def on(self, edges: Sequence[Array], basis: NodalBasis) -> "Temperatures":
        """On cells that lie within these."""
        series = (
            Curve(own, nodal @ self.basis.to_chebyshev).on_cells(new)
            for (own, nodal), new in zip(self.by_layer, edges, strict=True)
        )
        return Temperatures(
            edges, np.vstack([*series]) @ chebyshev_rows(basis.nodes, self.basis.size), self.interfaces
        )

    @property
    def basis(self) -> NodalBasis:
        return nodal_basis(self.nodal.shape[-1] - 1)

    @property
    def by_layer(self) -> Iterator[tuple[Array, Array]]:
        """The edges, and the nodal values."""
        starts = np.cumsum([len(edges) - 1 for edges in self.edges])[:-1]
        return zip(self.edges, np.split(self.nodal, starts, axis=-2), strict=True)


def at_temperatures(stack: Stack, temperatures: Temperatures, is_limited: bool = True) -> tuple[Stack, float]:
    """With the relative error that the limiter may cause, which a coarser solution would share."""
    layers, misfits = zip(
        *(
            _layer_at(layer, edges, nodal, is_limited)
            for layer, (edges, nodal) in zip(stack.layers, temperatures.by_layer, strict=True)
        ),
        strict=True,
    )
    interfaces = map(_interface_at, stack.interfaces, temperatures.interfaces.tolist())
    return replace(stack, layers=layers, interfaces=tuple(interfaces)), max(misfits)


def _layer_at(layer: Layer, edges: Array, nodal: Array, is_limited: bool) -> tuple[Layer, float]:
    if not layer.optical_laws:
        return layer, 0.0
    basis, misfits = nodal_basis(nodal.shape[1] - 1), [0.0]

    @cache  # bands share what they inherit
    def curve(name: str, law: Property) -> Curve:
        if name != "index":
            values = law.bounded(spread(edges, basis.gauss_nodes), nodal @ basis.to_gauss) * layer.thickness
            series, moved = _positive(np.maximum(values, VANISHING), basis)
            # Within a cell, it matters only as far as the depth, the emission or a beam changes across it.
            widths, depths = np.diff(edges), np.diff(edges) * values.mean(axis=1)
            spans = np.minimum(widths + depths + 4 * np.ptp(nodal, axis=1) / (nodal.max() + 1e-300), 1)
            misfits.append(float((moved * widths) @ spans / (depths.sum() + VANISHING)))
            return Curve(edges, series)
        index = law.bounded(spread(edges, basis.nodes), nodal)
        index[1:, 0] = index[:-1, -1] = (index[1:, 0] + index[:-1, -1]) / 2
        limited = _monotonic(index, basis) if is_limited else index
        misfits.append(2 * float(np.abs(limited / index - 1).max()))
        return Curve(edges, limited @ basis.to_chebyshev)

    media = (replace(each, **{name: curve(name, law) for name, law in each.laws}) for each in layer.media)  # type: ignore[arg-type]
    return replace(layer, media=tuple(media)), max(misfits)


def _interface_at(interface: Interface, temperature: float) -> Interface:
    if not interface.laws:
        return interface
    at = np.zeros(1), np.array([temperature])
    surfaces = (
        replace(surface, **{name: max(law.bounded(*at).item(), VANISHING) for name, law in laws})
        for surface, laws in zip(interface.surfaces, interface.laws, strict=True)
    )
    return replace(interface, surfaces=tuple(surfaces))


@cache
def _projection(basis: NodalBasis) -> Array:
    """From values at the Gauss points to a Chebyshev series."""
    weighted = basis.to_gauss * basis.gauss_weights
    return np.linalg.solve(weighted @ basis.to_gauss.T, weighted).T @ basis.to_chebyshev


def _kept(series: Array, mean: Array, undershoot: float = 0.0) -> Array:
    """The share of its departure from the mean that leaves each row above −undershoot × mean."""
    least = (series @ chebyshev_rows(_SAMPLES, series.shape[1])).min(axis=1)
    return np.where(least < -undershoot * mean, (1 + undershoot) * mean / (mean + np.abs(least) + 1e-300), 1)[
        :, None
    ]


def _positive(values: Array, basis: NodalBasis) -> tuple[Array, Array]:
    """The series on each cell; and what the limiter moved in it, with what is still below 0."""
    series, mean = values @ _projection(basis), values @ basis.gauss_weights / 2
    limited = series * (kept := _kept(series, mean, _UNDERSHOOT))
    limited[:, 0] += (1 - kept[:, 0]) * mean
    below = np.maximum(-limited @ chebyshev_rows(basis.gauss_nodes, basis.size), 0) @ basis.gauss_weights / 2
    return limited, np.abs(series - limited)[:, 1] / 3 + below


def _monotonic(index: Array, basis: NodalBasis) -> Array:
    change = index[:, -1:] - index[:, :1]
    line = index[:, :1] + change * (basis.nodes + 1) / 2
    slope = (index - index[:, :1]) @ basis.to_chebyshev @ derivative_matrix(basis.size)
    return line + _kept(np.where(change < 0, -slope, slope), np.abs(change[:, 0]) / 2) * (index - line)


def _places(stack: Stack, temperatures: Temperatures, xi: Array) -> Iterator[tuple[Property, Array, Array]]:
    """Each law, with the x and T at which it is used."""
    between = temperatures.basis.values(xi)
    for layer, (edges, nodal) in zip(stack.layers, temperatures.by_layer, strict=True):
        for law in layer.optical_laws:
            x, temperature = np.broadcast_arrays(spread(edges, xi), np.maximum(nodal @ between, 0))
            yield law, x, temperature
    for interface, temperature in zip(stack.interfaces, temperatures.interfaces.T, strict=True):
        for law in dict.fromkeys(law for laws in interface.laws for _, law in laws):
            x, own = np.broadcast_arrays(0 * xi, temperature[..., None, None])
            yield law, x, own


def logarithms(stack: Stack, temperatures: Temperatures) -> Array:
    """Of every property at the Gauss points, side by side. One that all but vanishes there has a floor."""
    values = (
        law.bounded(*at) + VANISHING
        for law, *at in _places(stack, temperatures, temperatures.basis.gauss_nodes)
    )
    rows = (each.reshape(*temperatures.nodal.shape[:-2], -1) for each in values)
    return np.concatenate(
        [np.log(each + _FLOOR * each.mean(axis=-1, keepdims=True)) for each in rows], axis=-1
    )


def optical_change(stack: Stack, before: Temperatures, after: Temperatures) -> float:
    """The largest relative change of any property."""
    changes = []
    for (law, *old), (_, *new) in zip(
        *(_places(stack, each, each.basis.nodes) for each in (before, after)), strict=True
    ):
        first, second = law.bounded(*old), law.bounded(*new)
        changes.append(
            (np.abs(second - first) / (second + _FLOOR * max(first.max(), second.max()) + 1e-300)).max()
        )
    return float(max(changes))


def unbounded_key(stack: Stack, temperatures: Temperatures) -> str | None:
    """That of a coefficient whose optical thickness has reached the limit."""
    coefficients = {
        law for layer in stack.layers for each in layer.media for name, law in each.laws if name != "index"
    }
    for law, *at in _places(stack, temperatures, temperatures.basis.nodes):
        if law in coefficients and law.bounds and law.bounded(*at).max() >= law.bounds[1]:
            return law.key
    return None


def require_valid(stack: Stack, temperatures: Temperatures, slack: float) -> None:
    for law, x, temperature in _places(stack, temperatures, _SAMPLES):
        law.require_valid(x, temperature, slack)
