"""Conduction in one layer: ∫ k(x, T) φ' T' dz at each of its unknowns."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from ...polynomials import Array
from ...profiles.curve import Curve, spread
from ...profiles.property import Property
from ..setting import Field, Setting
from .term import Term

_SHEDDING = 4  # k/d per kelvin of a heated slab's peak, at each wall


class Conduction(Term):
    def __init__(self, setting: Setting, layer: int, conductivity: Property) -> None:
        self._setting, self._layer, self._conductivity = setting, layer, conductivity
        part, self.at = setting.space.parts[layer], setting.space.spans[layer]
        self._basis = basis = part.basis
        widths = np.diff(part.edges)[:, None]
        self._nodes = (basis.size - 1) * np.arange(len(widths))[:, None] + np.arange(basis.size)
        self._x, self._half_widths = spread(part.edges, basis.gauss_nodes), widths / 2
        self._slopes = basis.to_slope @ basis.to_gauss
        self._measure = basis.gauss_weights / (self._half_widths * setting.problem.layers[layer].thickness)
        self.is_linear = conductivity.law is None
        self._fixed = conductivity.shape(self._x) * self._measure

    def _at_quadrature(self, field: Field) -> tuple[Array, Array, Array | None]:
        """dT/dξ, and k and dk/dT times the measure."""
        nodal = field.u[self.at][self._nodes]
        # Differences first: the stiffness of a narrow cell would magnify the rounding of u itself.
        gradient = (nodal - nodal[:, :1]) @ self._slopes
        if self.is_linear:
            return gradient, self._fixed, None
        k, slope = self._conductivity(
            self._x, nodal @ self._basis.to_gauss + self._setting.emission.reference
        )
        return gradient, k * self._measure, slope * self._measure

    def loss(self, field: Field) -> Array:
        gradient, k, _ = self._at_quadrature(field)
        return np.bincount(self._nodes.ravel(), ((k * gradient) @ self._slopes.T).ravel()).astype(
            float, copy=False
        )

    def _blocks(self, field: Field) -> Array:
        gradient, k, slope = self._at_quadrature(field)
        varied = k[:, None] * self._slopes
        if slope is not None:
            varied += (slope * gradient)[:, None] * self._basis.to_gauss
        return self._slopes @ varied.transpose(0, 2, 1)

    def add_jacobian(self, field: Field, jacobian: Array) -> None:
        blocks, nodes = self._blocks(field), self._nodes + self.at.start
        for alternate in (slice(0, None, 2), slice(1, None, 2)):  # neighbours share a node
            jacobian[nodes[alternate, :, None], nodes[alternate, None]] += blocks[alternate]

    def _cut_ends(self, group: slice) -> list[tuple[int, int]]:
        """The ends at which a group parts this layer's outermost unknown from the next, and the sign."""

        def holds(unknown: int) -> int:
            return int(group.start <= unknown < group.stop)

        first, last = self.at.start, self.at.stop - 1
        signs = {0: holds(first) - holds(first + 1), -1: holds(last) - holds(last - 1)}
        return [(end, sign) for end, sign in signs.items() if sign]

    def outflow(self, field: Field, group: slice) -> float:
        return sum(sign * float(self.loss(field)[end]) for end, sign in self._cut_ends(group))

    def outflow_gradient(self, field: Field, group: slice) -> Array:
        gradient = np.zeros(len(field.u))
        for end, sign in self._cut_ends(group):
            gradient[self._nodes[end] + self.at.start] += sign * self._blocks(field)[end, end]
        return gradient

    def mean_flux(self, field: Field) -> float:
        """−k dT/dz, averaged over the layer."""
        gradient, k, _ = self._at_quadrature(field)
        return -float((k * gradient * self._half_widths).sum())

    def shed(self, temperature: float, rises: Array) -> Array | float:
        layers, shed = self._setting.problem.layers, 0.0
        for face, order in zip(self._setting.faces, (layers, layers[::-1]), strict=True):
            if face.is_wall and not face.floats and order[0] is layers[self._layer]:
                shed += _SHEDDING / sum(
                    1 / layer.conductance for layer in takewhile(lambda each: each.conducts, order)
                )
        return shed * rises

    def simplified(self) -> Term:
        """With k at a typical temperature."""
        if self.is_linear:
            return self
        samples = np.linspace(self._setting.emission.reference, self._setting.hottest, 9)
        k = self._conductivity(np.full(len(samples), 0.5), samples)[0]
        return Conduction(
            self._setting, self._layer, replace(self._conductivity, shape=Curve.uniform(k.mean()), law=None)
        )

    def require_valid(self, field: Field, slack: float) -> None:
        if not self.is_linear:
            nodal, x = (
                field.temperature[self.at][self._nodes],
                self._setting.space.parts[self._layer].x[self._nodes],
            )
            self._conductivity.require_valid(
                np.hstack([x, self._x]), np.hstack([nodal, nodal @ self._basis.to_gauss]), slack
            )


def terms(setting: Setting) -> Iterator[Term]:
    for number, layer in enumerate(setting.problem.layers):
        if layer.conductivity is not None:
            yield Conduction(setting, number, layer.conductivity)
