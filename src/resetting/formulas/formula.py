"""A formula with its parameters filled in, and a Python function that stands in for one."""

import difflib
import hashlib
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, Protocol

import numpy as np

from resetting.formulas.parsing import FUNCTIONS, NAME, OPERATORS, FormulaError, Tree, parse
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.roots import find_root

# What a formula may see besides the parameters, and where.
VARIABLES = {
    "x": "a langevin motion, or the rate of exponential resets,",
    "t": "a hazard law's rate",
    "phase": "the refractory law",
    "distance": "the refractory law",
}
# Where the zeros of a curved expression are looked for, and how many are worth listing.
_ZERO_GRID = np.geomspace(1e-40, 1e40, 8001)
_MOST_ZEROS = 20


class Curve(Protocol):
    """A hashable function of one variable. It is NaN where it is undefined."""

    def __call__(self, values: Array) -> Array: ...

    def __hash__(self) -> int: ...

    def break_points(self) -> list[float]:
        """Places where it may have a kink, a pole or a narrow feature."""

    def identity(self) -> str: ...


@dataclass(frozen=True)
class Formula:
    text: str = field(compare=False)
    tree: Tree
    is_open: bool = field(default=False, compare=False)  # it has names that are yet to be given

    @classmethod
    def of(cls, text: str, **values: float) -> "Formula":
        return cls(text, parse(text)).bound(values)

    def __repr__(self) -> str:
        return repr(self.tree if isinstance(self.tree, float) else self.text)

    @property
    def names(self) -> set[str]:
        return {part for part in _parts(self.tree) if isinstance(part, str)}

    def bound(self, values: Mapping[str, float]) -> "Formula":
        """With these names replaced by numbers, in its text too, and all constants worked out."""

        def written(match: re.Match[str]) -> str:
            return f"({values[match[0]]!r})" if match[0] in values else match[0]

        with quiet():
            tree = _folded(self.tree, values)
        constants = [part for part in _parts(tree) if isinstance(part, float)]
        if not all(map(math.isfinite, constants)):
            cause = "undefined" if any(map(math.isnan, constants)) else "infinite or too large"
            used = ", ".join(f"{n} = {values[n]:g}" for n in sorted(self.names) if n in values)
            raise FormulaError(self.text, f"is {cause}{used and f' at {used}'}; change it")
        return Formula(re.sub(rf"(?<![\w.]){NAME.pattern}\b(?!\s*\()", written, self.text), tree)

    def require_names(
        self, variables: Collection[str], parameters: Collection[str], is_in_the_model: bool = True
    ) -> None:
        for name in sorted(n for n in self.names if n not in variables and n not in parameters):
            known = {each.lower(): each for each in (*variables, *parameters)}
            fix = f"define it in the model, as in parameters: {{{name}: 1}}"
            if name in VARIABLES:
                fix = f"only {VARIABLES[name]} can depend on it"
                fix = fix if is_in_the_model else "this observable does not depend on it"
            elif name == "e":
                fix = f"write exp(…), or {fix}"
            elif close := difflib.get_close_matches(name.lower(), known, n=1):
                fix = f"did you mean '{known[close[0]]}'? Otherwise {fix}"
            problem = "is not a number" if self.tree == name else f"has the unknown name '{name}'"
            raise FormulaError(self.text, f"{problem}; {fix}")

    def at(self, **values: Any) -> Array:
        """Of the shape to which the values broadcast."""
        with quiet():
            found = _value(self.tree, values)
        return found + np.zeros(np.broadcast_shapes(*map(np.shape, values.values())))

    def rounding_at(self, **values: Any) -> Array:
        """How far the value moves if each operation errs by a few units in its last place."""
        signs, value = np.random.default_rng(0), self.at(**values)

        def blur(result: Any) -> Any:
            return result * (1 + 1e-15 * signs.uniform(-1, 1))

        with quiet():
            return np.max(
                [np.abs(_value(self.tree, values, blur) - value) for _ in range(8)], axis=0
            )

    def __call__(self, values: Array) -> Array:
        return self.at(**dict.fromkeys(self.names or ["x"], values))

    def break_points(self, name: str | None = None) -> list[float]:
        """The zeros of its linear parts in one variable: 3, for exp(-(x - 3)^2) or min(x, 3)."""
        parts: list[Tree] = [part for part in _parts(self.tree) if not isinstance(part, float)]
        parts += [test for part in parts if isinstance(part, tuple) for test in _branch_tests(part)]
        lines = [_line(part, name or min(self.names)) for part in parts]
        return sorted({0.0 - line[0] / line[1] for line in lines if line and line[1]})

    def switches(self, name: str) -> list[float]:
        """The positive values of one variable at which a branch changes, linear or not."""
        tests = [
            Formula("", test)
            for part in _parts(self.tree)
            if isinstance(part, tuple)
            for test in _branch_tests(part)
        ]
        curved = [test for test in tests if test.names == {name} and not _line(test.tree, name)]
        return sorted(
            {*self.break_points(name), *(zero for test in curved for zero in zeros_of(test))}
        )

    def has_endless_steps(self, name: str) -> bool:
        return any(
            isinstance(part, tuple) and part[0] in ("floor", "mod") and name in _parts(part)
            for part in _parts(self.tree)
        )

    def identity(self) -> str:
        return repr(self.tree)


def zeros_of(function: Callable[[Any], Any]) -> list[float]:
    """The positive ones. None are given for a function that oscillates."""
    changes = np.flatnonzero(np.abs(np.diff(np.heaviside(function(_ZERO_GRID), 1))) == 1)
    return [
        find_root(function, *_ZERO_GRID[i : i + 2])
        for i in (changes if changes.size <= _MOST_ZEROS else [])
    ]


def _branch_tests(operation: tuple[Any, ...]) -> list[Tree]:
    """The expressions whose signs choose the operation's branch."""
    name, *operands = operation
    if name in ("min", "max"):
        return [("-", *pair) for pair in combinations(operands, 2)]
    return operands if name in ("step", "sign", "abs") else []


def _parts(tree: Tree) -> Iterator[Tree]:
    yield tree
    if isinstance(tree, tuple):
        for operand in tree[1:]:
            yield from _parts(operand)


def _apply(operation: str, operands: list[Any]) -> Any:
    return (OPERATORS.get(operation) or FUNCTIONS[operation][1])(*operands)


def _value(tree: Tree, values: Mapping[str, Any], blur: Callable[[Any], Any] = np.asarray) -> Any:
    if isinstance(tree, tuple):
        return blur(_apply(tree[0], [_value(operand, values, blur) for operand in tree[1:]]))
    return np.asarray(values[tree], float) if isinstance(tree, str) else tree


def _folded(tree: Tree, values: Mapping[str, float]) -> Tree:
    if not isinstance(tree, tuple):
        return float(values[tree]) if isinstance(tree, str) and tree in values else tree
    operands = [_folded(operand, values) for operand in tree[1:]]
    if all(isinstance(operand, float) and math.isfinite(operand) for operand in operands):
        return float(_apply(tree[0], operands))
    return (tree[0], *operands)


def _line(tree: Tree, name: str) -> tuple[float, float] | None:
    """(a, b), if it is a + b × name."""
    if not isinstance(tree, tuple):
        return (tree, 0.0) if isinstance(tree, float) else (0.0, 1.0) if tree == name else None
    if tree[0] not in ("+", "-", "*", "/"):
        return None
    if not (left := _line(tree[1], name)) or not (right := _line(tree[2], name)):
        return None
    (a, b), (c, d) = left, right
    if tree[0] == "*":
        return None if b and d else (a * c, a * d + b * c)
    if tree[0] == "/":
        return None if d or not c else (a / c, b / c)
    return (a + c, b + d) if tree[0] == "+" else (a - c, b - d)


_PROBES = np.outer([1, -1], np.geomspace(1.1e-12, 1.3e6, 200)).ravel()


class Function:
    """A Python function. Its values identify it too, since it may read a global that changes."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function
        self._digest = hashlib.sha256(self(_PROBES).tobytes()).hexdigest()

    def __call__(self, values: Array) -> Array:
        with quiet():
            try:
                return np.asarray(self.function(values), float) + np.zeros(np.shape(values))
            except (TypeError, ValueError):  # it is written for one number at a time
                return np.vectorize(self._one, otypes=[float])(values)

    def _one(self, value: float) -> float:
        try:
            found = self.function(float(value))
        except (ValueError, ArithmeticError):
            return math.nan
        return math.nan if isinstance(found, complex) else found

    def break_points(self) -> list[float]:
        return [0.0]

    def identity(self) -> str:
        return self._digest

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", "a function")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Function) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self._digest)
