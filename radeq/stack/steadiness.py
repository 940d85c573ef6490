"""Whether a stack has one steady state: all that is heated must be able to pass its heat to the outside.

Layers, faces, skins and the rays of each band between two opaque layers are the nodes of a graph.
In a run in time, a layer that stores heat is a way out.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from ..errors import BadKey
from .layer import Layer
from .stack import Stack

_OUTSIDE = "outside"
_NO_ABSORPTION, _NO_SOURCE = 1e-14, 1e-12  # of the largest value
# Two nodes, and whether heat passes. If not, the tie only sets the temperature of what is clear.
Tie = tuple[Hashable, Hashable, bool]


def require_steady_state(stack: Stack) -> None:
    for layer in stack.layers:
        _require_inner_temperature(layer)
    ties = [
        *_contacts(stack),
        *(tie for band in range(len(stack.columns)) for tie in _radiation(stack, band)),
    ]
    drained, held = _reached([tie for tie in ties if tie[2]]), _reached(ties)
    for face, layer in zip(stack.faces, (stack.layers[0], stack.layers[-1]), strict=True):
        if face.heat_flux and (face.key if face.is_wall else layer.key) not in drained:
            raise BadKey(
                f"{face.key}.heat_flux",
                f" = {face.heat_flux:g}: there is no steady state, {_remedy(stack, held)}",
            )
    for layer in stack.layers:
        if not layer.source.is_zero and layer.key not in held:
            raise BadKey(f"{layer.key}.heat_source", f": there is no steady state, {_remedy(stack, held)}")
        if not layer.source.is_zero:
            _require_drained_source(layer, drained)
    if loose := [
        key for key in [*(layer.key for layer in stack.layers), "lower", "upper"] if key not in held
    ]:
        if not any(face.floats for face in stack.faces) and stack.layers[0].key in loose:
            mirrors = "between two perfect mirrors nothing sets the temperature; raise one above 0"
            raise BadKey("lower.emissivity", f" = upper.emissivity = 0: {mirrors}")
        side = "lower" if stack.faces[0].floats else "upper"
        raise BadKey(
            f"{side}.temperature",
            " is not given, and there is no single steady state, as nothing fixes the temperature of "
            f"{loose[0]}. {_FIX}",
        )
    for layer in stack.layers:
        if any(
            (layer.key, step) not in drained
            for step in (-1, 1)
            if any(tie[0] == (layer.key, step) for tie in ties)
        ):
            raise BadKey(
                f"{layer.key}.conductivity",
                " = 0: nothing sets the temperature of its opaque surface; give a conductivity",
            )


_FIX = "Give a face a temperature or convection, and an emissivity or conduction that ties it to the medium"


def _remedy(stack: Stack, held: set[Hashable]) -> str:
    if all(layer.key in held for layer in stack.layers):
        return (
            "as nothing emits or conducts this heat away. Give an emissivity, absorption or conduction there"
        )
    return f"as the heat has no way out, and the temperature would change for ever. {_FIX}"


def _require_inner_temperature(layer: Layer) -> None:
    is_opaque = any(medium.is_opaque for medium in layer.media)
    if is_opaque and layer.is_in_equilibrium and all(medium.absorption.is_zero for medium in layer.media):
        remedy = "give a conductivity, or a large finite absorption"
        raise BadKey(
            f"{layer.key}.conductivity",
            f" = 0: nothing carries heat through an opaque medium, or sets its temperature; {remedy}",
        )


def _contacts(stack: Stack) -> Iterator[Tie]:
    for face, layer in zip(stack.faces, (stack.layers[0], stack.layers[-1]), strict=True):
        if face.convection or not face.floats:
            yield face.key, _OUTSIDE, True
        if layer.conducts and (face.is_wall or face.convection):
            yield face.key, layer.key, True
    for layer, above in zip(stack.layers, (*stack.layers[1:], None), strict=True):
        if layer.prescribed is not None or layer.stores:
            yield layer.key, _OUTSIDE, True
        if layer.conducts and above is not None and above.conducts:
            yield layer.key, above.key, True


def _radiation(stack: Stack, band: int) -> Iterator[Tie]:
    """The rays above the layer numbered n are the node (band, n), if that layer is opaque."""
    rays, is_opaque = (band, -1), [False, *(layer.media[band].is_opaque for layer in stack.layers), False]
    for number, layer in enumerate(stack.layers):
        if not is_opaque[number + 1]:
            yield layer.key, rays, not layer.media[band].absorption.is_zero
            continue
        has_skin = not layer.conducts and layer.prescribed is None
        for step, side in ((-1, rays), (1, rays := (band, number))):
            at_wall = (number, step) in ((0, -1), (len(stack.layers) - 1, 1)) and stack.faces[
                step > 0
            ].is_wall
            if not (is_opaque[number + 1 + step] or (at_wall and has_skin)):
                yield (layer.key, step) if has_skin else layer.key, side, True
    for face, side in zip(stack.faces, ((band, -1), rays), strict=True):
        emissivity = getattr(face.surfaces[band], "emissivity", 1)
        if emissivity or face.floats:
            yield face.key, side, emissivity > 0


def _reached(ties: list[Tie]) -> set[Hashable]:
    """From the outside."""
    neighbours = defaultdict(list)
    for first, second, _ in ties:
        neighbours[first].append(second)
        neighbours[second].append(first)
    reached: set[Hashable] = {_OUTSIDE}
    pending = list(reached)
    while pending:
        new = set(neighbours[pending.pop()]) - reached
        reached |= new
        pending += new
    return reached


def _require_drained_source(layer: Layer, drained: set[Hashable]) -> None:
    curves = [medium.absorption for medium in layer.media]
    x = np.unique(
        np.concatenate([np.linspace(0, 1, 65), *(curve.landmarks[0] for curve in [layer.source, *curves])])
    )
    absorption, power = np.sum([curve(x) for curve in curves], axis=0), np.abs(layer.source(x))
    stranded = (absorption <= _NO_ABSORPTION * absorption.max()) & (power > _NO_SOURCE * power.max())
    if layer.key not in drained or (stranded.any() and not layer.has_inertia):
        raise BadKey(
            f"{layer.key}.heat_source",
            f" is {layer.source(x[[stranded.argmax()]])[0] / layer.thickness:.6g} at x = "
            f"{x[stranded.argmax()]:.3g}: there is no steady state, "
            "as nothing absorbs or conducts the heat away; give absorption there, or conduction to a wall "
            "or a gas",
        )
