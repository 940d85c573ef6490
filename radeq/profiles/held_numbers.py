"""Marks for a Python function: by its trace, or failing that by the numbers that it holds."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from types import BuiltinFunctionType, CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .tracing import Trace

_DEEPEST, _MOST_HELD = 5, 5000  # of the references that are followed from a function
_Number = int | float | np.integer | np.floating


def with_held_numbers(found: Trace, function: Callable, end: float) -> Trace:
    """Where a trace has gaps, a pulse may well lie at a number that the function refers to."""
    if found.is_complete and not found.is_pointwise:
        return found
    held = list(islice(_held_by(function, _DEEPEST), _MOST_HELD))
    numbers = [float(each) for each in held if isinstance(each, _Number) and 0 < each < end]
    # An interpolator hides its arithmetic, but changes only at its knots, which are among the numbers.
    interpolates = any(type(each).__module__.startswith("scipy.interpolate") for each in held)
    uses_math = any(
        each is math or (isinstance(each, BuiltinFunctionType) and each.__self__ is math) for each in held
    )
    return Trace(
        (*found.marks, *numbers), found.is_complete or interpolates, found.is_pointwise and uses_math
    )


def _held_by(value: Any, depth: int) -> Iterator[Any]:
    """An object, and all that it refers to. Its own numbers come first, lest a long array crowd them out."""
    yield value
    if depth:
        for part in sorted(_parts(value), key=lambda part: not isinstance(part, _Number)):
            yield from _held_by(part, depth - 1)


def _parts(value: Any) -> Iterable:
    if isinstance(value, FunctionType):
        return [
            *value.__code__.co_consts,
            *(cell.cell_contents for cell in value.__closure__ or () if cell != CellType()),
            *(value.__globals__.get(name) for name in value.__code__.co_names),
            value.__defaults__,
            value.__kwdefaults__,
        ]
    if isinstance(value, partial):
        return [*value.args, *value.keywords.values(), value.func]
    if isinstance(value, MethodType):
        return [value.__self__, value.__func__]
    if isinstance(value, np.ndarray):
        return value.flat[:_MOST_HELD].tolist()
    if isinstance(value, dict | list | tuple):
        return value.values() if isinstance(value, dict) else value
    if hasattr(value, "__dict__") and not isinstance(value, type | ModuleType):
        return [*vars(value).values(), vars(type(value)).get("__call__")]
    return ()
