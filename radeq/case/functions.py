"""A user's Python function that a case keeps, and calls later."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from numbers import Real
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..errors import bad_value, brief, warn_of_input
from ..polynomials import Array
from ..profiles.formula import MEANINGS
from ..profiles.tracing import Trace, trace
from .quantities import in_unit

# The names of arguments that say what they stand for. T and t differ only in their case.
_NAMES = {
    "λ": re.compile(r"(?i)(^|_)(wavelengths?|wavenumber|wl|lam|lamb?da|λ)(_|$)"),
    "t": re.compile(
        r"^t(?!_?[kKcC]$|_(?i:kelvin|celsius|deg))([st\d]?$|_)|(?i:(^|_)(time|sec|second|minute|hour)s?(_|\d|$))"
    ),
    "T": re.compile(
        r"^T(?![a-z]{3})|^t_?[kKcC]$|(?i:(^|_)(temp|temperature|kelvin|celsius|deg_?[ckf])s?_?[ck]?(_|\d|$))"
    ),
}
_NOT_KELVIN = re.compile(r"(?i)celsius|deg_?[cf]|^(t|temp|temperature)_?c$")
_DEEPEST, _MOST_HELD = 5, 5000  # of the references that are followed from a function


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

        return _unpickled, (
            type(self),
            cloudpickle.dumps(self.function),
            self.unit,
            *getattr(self, "arguments", "").split(),
        )


def _unpickled(kind: type[UserFunction], pickled: bytes, *others: str) -> UserFunction:
    import cloudpickle

    return kind(cloudpickle.loads(pickled), *others)


def arguments_of(function: Callable, allowed: str) -> str:
    """The letter of the variable that each of a function's arguments stands for, in its own order.

    An argument's name decides where it can. Otherwise they are the `allowed` variables in order.
    """
    try:
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        return allowed[0]
    positional = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    passed = [each for each in positional if each.default is each.empty] or positional[:1]
    named = [_variable_named(each.name) for each in passed]
    for each, letter in zip(passed, named, strict=True):
        if letter and letter not in allowed:
            raise bad_value("", function, _refusal(each.name, letter, allowed))
        if letter == "T" and _NOT_KELVIN.search(each.name):
            raise bad_value(
                "", function, f"its argument {each.name} would be given kelvin; write it in T, in K"
            )
    for each in positional[len(passed) :]:
        if "T" in allowed and "T" not in named and each.name in ("T", "temperature"):
            warn_of_input(
                f"{brief(function)} is used at its default, {each.name} = {brief(each.default)}, and "
                "does not follow the solution. Remove the default; or if it is meant, rename the argument"
            )
    spare = [letter for letter in allowed if letter not in named]
    return "".join(letter or (spare.pop(0) if spare else "") for letter in named) or allowed[0]


def _variable_named(name: str) -> str:
    return next((letter for letter, pattern in _NAMES.items() if pattern.search(name)), "")


def _refusal(name: str, letter: str, allowed: str) -> str:
    may = " and ".join(f"{each} ({MEANINGS[each]})" for each in allowed)
    if letter == "λ":
        meaning, remedy = "the wavelength", "Give bands or a material"
    else:
        meaning, remedy = MEANINGS[letter], "Give its value at a typical one"
    return (
        f"its argument {name} stands for {meaning}, and this key may depend only on {may}. {remedy}; "
        f"or if {' or '.join(allowed)} is meant, name the argument so"
    )


def marks_of(function: Callable, traced: Callable[[Any], Any], end: float) -> Trace:
    """Where a function may change quickly. `traced` calls it with the one argument that runs to `end`."""
    found = trace(traced, end)
    if found.is_complete and not found.is_pointwise:
        return found
    held = list(islice(_held_by(function, _DEEPEST), _MOST_HELD))
    numbers = [float(each) for each in held if isinstance(each, Real) and 0 < each < end]  # type: ignore[operator]
    # An interpolator hides its arithmetic, but changes only at its knots, which are among the numbers.
    interpolates = any(type(each).__module__.startswith("scipy.interpolate") for each in held)
    uses_math = any(each is math or getattr(each, "__self__", None) is math for each in held)
    return Trace(
        (*found.marks, *numbers), found.is_complete or interpolates, found.is_pointwise and uses_math
    )


def _held_by(value: Any, depth: int) -> Iterator[Any]:
    """An object, and all that it refers to: constants, variables, defaults, attributes and items."""
    yield value
    parts: Iterable = ()
    if not depth or isinstance(value, type | ModuleType):
        return
    if isinstance(value, FunctionType):
        cells = [cell for cell in value.__closure__ or () if cell != CellType()]
        parts = [
            *value.__code__.co_consts,
            *(cell.cell_contents for cell in cells),
            *(value.__globals__.get(name) for name in value.__code__.co_names),
            value.__defaults__,
            value.__kwdefaults__,
        ]
    elif isinstance(value, partial):
        parts = [*value.args, *value.keywords.values(), value.func]
    elif isinstance(value, MethodType):
        parts = [value.__self__, value.__func__]
    elif isinstance(value, np.ndarray):
        parts = value.ravel()[:_MOST_HELD].tolist()
    elif isinstance(value, dict | list | tuple):
        parts = value.values() if isinstance(value, dict) else value
    elif hasattr(value, "__dict__"):
        parts = [*vars(value).values(), vars(type(value)).get("__call__")]
    # Its own numbers come first, so that a long array cannot crowd them out.
    for part in sorted(parts, key=lambda part: not isinstance(part, Real)):
        yield from _held_by(part, depth - 1)
