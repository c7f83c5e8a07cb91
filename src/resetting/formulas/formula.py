"""A formula with its parameters filled in, and a Python function that stands in for one."""

import difflib
import hashlib
import math
import re
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, Protocol

import numpy as np

from resetting.formulas.parsing import NAME, OPERATIONS, FormulaError, Tree, fold, parse
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.roots import find_root

# What a formula may see besides the parameters, and where.
VARIABLES = {
    "x": "a langevin motion, or the rate of exponential resets,",
    "t": "a hazard rate",
    "phase": "the refractory period",
    "distance": "the refractory period",
}
# Where the zeros of a curved expression are looked for, and how many are worth listing.
_ZERO_GRID = np.geomspace(1e-40, 1e40, 8001)
_MOST_ZEROS = 20


class Curve(Hashable, Protocol):
    """A hashable function of one variable. It is NaN where it is undefined."""

    def __call__(self, values: Array) -> Array: ...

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
        return repr(as_written(self))

    @property
    def names(self) -> set[str]:
        return {part for part in _parts(self.tree) if isinstance(part, str)}

    @quiet()
    def bound(self, values: Mapping[Any, float]) -> "Formula":
        """With these names replaced by numbers, in its text too, and all constants worked out."""

        def written(match: re.Match[str]) -> str:
            return f"({values[match[0]]!r})" if match[0] in values else match[0]

        def filled_in(leaf: float | str) -> Tree:
            if isinstance(number := values.get(leaf, leaf), str):
                return number
            if math.isfinite(number):
                return float(number)
            cause = "undefined" if math.isnan(number) else "infinite or too large"
            used = ", ".join(f"{n} = {values[n]:g}" for n in sorted(self.names & values.keys()))
            raise FormulaError(self.text, f"is {cause}{used and f' at {used}'}; change it")

        def worked_out(name: str, *operands: Tree) -> Tree:
            is_constant = all(isinstance(each, float) for each in operands)
            return filled_in(_apply(name, *operands)) if is_constant else (name, *operands)

        text = re.sub(rf"(?<![\w.]){NAME.pattern}\b(?!\s*\()", written, self.text)
        return Formula(text, fold(self.tree, filled_in, worked_out))

    def require_names(
        self, variables: Collection[str], parameters: Collection[str], is_in_the_model: bool = True
    ) -> None:
        for name in sorted(self.names.difference(variables, parameters)):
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
        return self._value(values, _apply)

    @quiet()
    def _value(self, values: dict[str, Any], apply: Callable) -> Array:
        def number(leaf: float | str) -> Any:
            return np.asarray(values[leaf], float) if isinstance(leaf, str) else leaf

        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        return fold(self.tree, number, apply) + np.zeros(shape)

    @quiet()
    def rounding_at(self, **values: Any) -> Array:
        """How far the value moves if each operation errs by a few units in its last place."""
        signs = np.random.default_rng(0)

        def blurred(*operation: Any) -> Any:
            return _apply(*operation) * (1 + 1e-15 * signs.uniform(-1, 1))

        tries = [self._value(values, blurred) for _ in range(8)]
        return np.abs(tries - self.at(**values)).max(axis=0)

    def __call__(self, values: Array) -> Array:
        return self.at(**dict.fromkeys(self.names or ["x"], values))

    def break_points(self, name: str | None = None) -> list[float]:
        """The zeros of its linear parts in one variable: 3, for exp(-(x - 3)^2) or min(x, 3)."""
        parts = [*_parts(self.tree), *_branch_tests(self.tree)]
        lines = [_line(part, name or min(self.names, default="")) for part in parts]
        return sorted({0.0 - a / b for a, b in filter(None, lines) if b})

    def switches(self, name: str) -> list[float]:
        """The positive values of one variable at which a branch changes, linear or not."""
        found = set(self.break_points(name))
        for test in (Formula("", tree) for tree in _branch_tests(self.tree)):
            if test.names == {name} and not _line(test.tree, name):
                found.update(zeros_of(test))
        return sorted(found)

    def has_endless_steps(self, name: str) -> bool:
        return any(
            isinstance(part, tuple) and part[0] in ("floor", "mod") and name in _parts(part)
            for part in _parts(self.tree)
        )

    def identity(self) -> str:
        return repr(self.tree)


def as_written(curve: Any) -> Any:
    if isinstance(curve, Formula):
        return curve.tree if isinstance(curve.tree, float) else curve.text
    return curve.function if isinstance(curve, Function) else curve


def zeros_of(function: Callable[[Any], Any]) -> list[float]:
    """The positive ones. None are given for a function that oscillates."""
    changes = np.flatnonzero(np.abs(np.diff(np.heaviside(function(_ZERO_GRID), 1))) == 1)
    return [
        find_root(function, *_ZERO_GRID[i : i + 2])
        for i in (changes if changes.size <= _MOST_ZEROS else [])
    ]


def _parts(tree: Tree) -> Iterator[Tree]:
    yield tree
    if isinstance(tree, tuple):
        for operand in tree[1:]:
            yield from _parts(operand)


def _branch_tests(tree: Tree) -> Iterator[Tree]:
    """The expressions whose signs choose the branches of its operations."""
    for part in _parts(tree):
        match part:
            case ("min" | "max", *operands):
                yield from (("-", *pair) for pair in combinations(operands, 2))
            case ("step" | "sign" | "abs", operand):
                yield operand


def _apply(name: str, *operands: Any) -> Any:
    return OPERATIONS[name](*operands)


def _line(tree: Tree, name: str) -> tuple[float, float] | None:
    """(a, b), if it is a + b × name."""
    if not isinstance(tree, tuple):
        return (tree, 0.0) if isinstance(tree, float) else (0.0, 1.0) if tree == name else None
    match tree[0], *(_line(operand, name) for operand in tree[1:]):
        case "+", (a, b), (c, d):
            return a + c, b + d
        case "-", (a, b), (c, d):
            return a - c, b - d
        case ("*", (a, b), (c, 0)) | ("*", (c, 0), (a, b)):
            return a * c, b * c
        case "/", (a, b), (c, 0) if c:
            return a / c, b / c
    return None


_PROBES = np.outer([1, -1], np.geomspace(1.1e-12, 1.3e6, 200)).ravel()


class Function:
    """A Python function. Its values identify it too, since it may read a global that changes."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function
        self._digest = hashlib.sha256(self(_PROBES).tobytes()).hexdigest()

    @quiet()
    def __call__(self, values: Array) -> Array:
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
