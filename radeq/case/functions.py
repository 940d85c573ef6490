"""A user's Python function that a case keeps, and calls later."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import limits
from ..polynomials import Array
from .quantities import in_unit


class UserFunction:
    def __init__(self, function: Callable[..., Any], unit: str) -> None:
        self.function, self.unit = function, unit

    def evaluated(self, *arguments: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self.function(*(each.flatten() for each in arguments))
            values = np.asarray(in_unit(values, self.unit)).astype(float, casting="same_kind")
        return np.broadcast_to(values, arguments[0].size).reshape(arguments[0].shape)

    def __eq__(self, other: object) -> bool:
        return self.function is (other.function if isinstance(other, UserFunction) else other)

    def __hash__(self) -> int:
        return id(self.function)

    def __repr__(self) -> str:
        return f"<function {getattr(self.function, '__name__', type(self.function).__name__)}>"

    def __reduce__(self) -> tuple:
        import cloudpickle  # which can send a lambda to another process

        return _unpickled, (type(self), cloudpickle.dumps(self.function), self.unit)


def _unpickled(kind: type[UserFunction], pickled: bytes, unit: str) -> UserFunction:
    import cloudpickle

    return kind(cloudpickle.loads(pickled), unit)


def numbers_in(function: Callable) -> tuple[float, ...]:
    """Those that a Python function names, at which it may well have a peak or a kink."""
    try:
        variables = inspect.getclosurevars(function)
        named = [*function.__code__.co_consts, *variables.nonlocals.values(), *variables.globals.values()]
    except (TypeError, ValueError, AttributeError):
        return ()
    return tuple(
        float(each) for each in named if isinstance(each, int | float) and abs(each) < limits.MAGNITUDE
    )


def required_parameters(function: Callable) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        each.name
        for each in parameters
        if each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD
    ]
