"""Arithmetic in x. The text is parsed into a list of numpy calls, and never executed."""

import ast
import difflib
import re
from itertools import accumulate

import numpy as np

from .. import limits
from ..polynomials import Array

_FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "arcsin": np.arcsin, "arccos": np.arccos, "arctan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "exp": np.exp, "log": np.log, "ln": np.log, "log10": np.log10,
    "sqrt": np.sqrt, "abs": np.abs, "min": np.minimum, "max": np.maximum,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "e": np.e}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive,
}  # fmt: skip
_TYPOGRAPHY = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi"})
_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)|(?P<name>[a-z_]\w*)|\*\*|\S", re.ASCII)
_GRAMMAR = "write arithmetic in x, such as 1.2 + 0.6*sin(pi*x), with decimal points and no units"


class FormulaError(ValueError):
    """The message is the remedy."""


class Formula:
    def __init__(self, text: str) -> None:
        if len(text) > limits.FORMULA_LENGTH:
            raise FormulaError(f"a formula may have {limits.FORMULA_LENGTH} characters; give a table instead")
        try:
            tree = ast.parse(" ".join(_tokens(text)), mode="eval")
        except (SyntaxError, RecursionError, MemoryError):
            raise FormulaError(_GRAMMAR) from None
        # Postfix order, built without recursion. None stands for x.
        self._steps: list[np.ufunc | float | None] = []
        pending = [tree.body]
        while pending:
            step, operands = _step(pending.pop())
            self._steps.append(step)
            pending += operands
        self._steps.reverse()

    def __call__(self, x: Array) -> Array:
        stack: list[Array | float] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, np.ufunc):
                    stack[-step.nin :] = [step(*stack[-step.nin :])]
                else:
                    stack.append(x if step is None else step)
        return np.broadcast_to(stack[0], x.shape)


def _tokens(text: str) -> list[str]:
    tokens = []
    names = ["x", *_CONSTANTS, *_FUNCTIONS]
    for match in _TOKEN.finditer(" ".join(text.lower().translate(_TYPOGRAPHY).split())):
        token = match.group()
        if match.lastgroup == "number":
            if not np.isfinite(float(token)):
                raise FormulaError(f"{token[:20]} is too large; give a finite number")
            token = repr(float(token))
        elif match.lastgroup == "name" and token not in names:
            nearest = difflib.get_close_matches(token, names, n=1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"{_GRAMMAR}; it may use {', '.join(names)}"
            raise FormulaError(f"unknown name {token[:20]!r}; {hint}")
        elif match.lastgroup is None and token != "**" and token not in "+-*/(),":
            raise FormulaError(f"{token!r} has no meaning in a formula; {_GRAMMAR}")
        tokens.append(token)
    if (
        max(accumulate((token == "(") - (token == ")") for token in tokens), default=0)
        > limits.FORMULA_NESTING
    ):
        raise FormulaError(f"brackets may nest {limits.FORMULA_NESTING} deep; simplify the formula")
    return tokens


def _step(node: ast.expr) -> tuple[np.ufunc | float | None, list[ast.expr]]:
    match node:
        case ast.Constant(value=float(value)):
            return value, []
        case ast.Name(id=name) if name not in _FUNCTIONS:
            return _CONSTANTS.get(name), []
        case ast.UnaryOp(op=operator, operand=operand):
            return _OPERATORS[type(operator)], [operand]
        case ast.BinOp(left=left, op=operator, right=right):
            return _OPERATORS[type(operator)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            if len(arguments) != _FUNCTIONS[name].nin:
                raise FormulaError(f"{name} takes {_FUNCTIONS[name].nin} argument(s); use decimal points")
            return _FUNCTIONS[name], arguments
    raise FormulaError(_GRAMMAR)
