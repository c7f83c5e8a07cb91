"""From a formula's text to its tree, by precedence climbing."""

import math
import re
from collections.abc import Callable
from functools import lru_cache, reduce
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from resetting.numerics.special import special

_MAX_LENGTH, _MAX_DEPTH = 1000, 30
# A long sum is a deep tree too, and each level is a call when it is evaluated.
_MAX_OPERATORS = 200

# A number, a name, or an operation with its operands.
Tree: TypeAlias = float | str | tuple[Any, ...]

# How tightly each operator binds. Powers come first, from the right: 2^3^2 is 2⁹, -x^2 is −(x²).
_POWER = 3
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": _POWER}
_OF_ANGLES = "sin", "cos", "tan", "sinh", "cosh", "tanh"
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in (*_OF_ANGLES, "exp", "log", "sqrt", "abs", "sign", "floor", "mod")
    },
    "step": lambda x: np.heaviside(x, 1.0),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "erf": lambda x: special.erf(x),
    "erfc": lambda x: special.erfc(x),
    "gamma": lambda x: special.gamma(x),
    "besseli": lambda order, x: special.iv(order, x),
    "besselk": lambda order, x: special.kv(order, x),
}
# By their arguments. The others take one.
_OF_MANY, _OF_TWO = ("min", "max"), ("mod", "besseli", "besselk")
# These five take mpmath's numbers too.
OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
OPERATIONS: dict[str, Callable] = _FUNCTIONS | OPERATORS
NAME = re.compile(r"[^\W\d²³][^\W²³]*")
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME.pattern}|\S")
_CONSTANTS = {"pi": math.pi, "π": math.pi}
_INSTEAD = {"ln": "log", "pow": "^", "×": "*", "·": "*", "²": "^2", "³": "^3", "|": "abs(…)"}
_INSTEAD |= {"[": "(", "]": ")", "{": "(", "}": ")", "√": "sqrt(…)"}


class FormulaError(ValueError):
    def __init__(self, text: str, problem: str) -> None:
        shown = text if len(text) <= 60 else f"{text[:60]}…"
        super().__init__(f"'{' '.join(shown.split())}' {problem}")


def fold(tree: Tree, on_leaf: Callable, on_operation: Callable) -> Any:
    """From the leaves up. An operation is given by its name, and what its operands gave."""
    if not isinstance(tree, tuple):
        return on_leaf(tree)
    return on_operation(tree[0], *[fold(each, on_leaf, on_operation) for each in tree[1:]])


@lru_cache(maxsize=256)
def parse(text: str) -> Tree:
    return _Parser(text).up_to("")


class _Parser:
    def __init__(self, text: str) -> None:
        plain = text.replace("−", "-").replace("–", "-").replace("**", "^")
        tokens = [*_TOKEN.findall(plain), ""]
        operators = sum(token in OPERATORS for token in tokens)
        depth = max(accumulate((token == "(") - (token == ")") for token in tokens))
        if len(text) > _MAX_LENGTH or operators > _MAX_OPERATORS or depth > _MAX_DEPTH:
            raise FormulaError(
                text,
                f"is beyond the limit of {_MAX_LENGTH} characters, {_MAX_OPERATORS} operators or "
                f"{_MAX_DEPTH} nested brackets; name its parts under parameters",
            )
        self.text, self.last, self.next, self._later = text, "", tokens[0], iter(tokens[1:])

    def _take(self) -> str:
        self.last, self.next = self.next, next(self._later, "")
        return self.last

    def up_to(self, *ends: str) -> Tree:
        """An expression, which one of these tokens must end."""
        tree = self._expression(1)
        if self.next not in ends:
            raise self._unexpected()
        self._take()
        return tree

    def _expression(self, least: int) -> Tree:
        """As far as its operators bind at least so tightly."""
        tree = self._operand()
        while (binding := _BINDING.get(self.next, 0)) >= least:
            tree = (self._take(), tree, self._expression(min(binding + 1, _POWER)))
        return tree

    def _operand(self) -> Tree:
        if not re.match(rf"[-+(]|\.?[0-9]|{NAME.pattern}", self.next):
            raise self._unexpected()
        token = self._take()
        if token in ("+", "-"):
            return "*", float(f"{token}1"), self._expression(_POWER)
        if token == "(":
            return self.up_to(")")
        if not NAME.match(token):
            return float(token)
        return self._call(token) if self.next == "(" else _CONSTANTS.get(token, token)

    def _call(self, name: str) -> Tree:
        if name not in _FUNCTIONS:
            fix = f"write {name} * (…) for a product, or use one of: {', '.join(_FUNCTIONS)}"
            if name.lower() in (*_FUNCTIONS, *_INSTEAD):
                fix = f"write {_INSTEAD.get(name.lower(), name.lower())}"
            raise FormulaError(self.text, f"has the unknown function '{name}'; {fix}")
        self._take()
        arguments = []
        while self.last != ")":
            arguments.append(self.up_to(",", ")"))
        count, least = len(arguments), 2 if name in _OF_MANY + _OF_TWO else 1
        if count < least or (count > least and name not in _OF_MANY):
            wanted = f"{least}{' or more' * (name in _OF_MANY)}"
            raise FormulaError(self.text, f"gives {name} {count} argument(s); it takes {wanted}")
        return name, *arguments

    def _unexpected(self) -> FormulaError:
        found, before = self.next, self.last
        if not found and self.text.count("(") > self.text.count(")"):
            problem = "lacks a closing bracket; add it, and quote a formula that has a comma"
        elif not found:
            problem = "ends too early; complete it"
        elif found in _INSTEAD:
            problem = f"has '{found}'; write {_INSTEAD[found]}"
        elif found == ",":
            problem = "has a stray comma; write decimals with a point"
        elif re.match(r"[\w(]|\.[0-9]", found) and re.match(r"[\w).]", before):
            problem = f"lacks an operator before '{found}'; for a product write {before} * {found}"
        else:
            problem = f"has an unexpected '{found}'; use numbers, names, + - * / ^ and brackets"
        return FormulaError(self.text, problem)
