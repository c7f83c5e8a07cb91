"""A formula in multiple precision, for places that a float cannot hold or tell from a point."""

from functools import lru_cache
from typing import Any

import mpmath

from resetting.formulas.parsing import OPERATIONS, OPERATORS, Tree, fold
from resetting.numerics.arrays import quiet

# A context of its own, so that the caller's precision is left alone.
mp = mpmath.mp.clone()
# Enough for a difference of two logarithms of size 1e80, and a derivative of that.
mp.dps = 160
# A result this small, relative to its operands, is a zero that rounding has missed.
_ROUNDING = 1e-15
# Beyond this argument a transcendental function would take too long, and has saturated.
_LARGEST_ARGUMENT = 1e15

_ALGEBRAIC: dict[str, Any] = OPERATORS | {
    "abs": abs,
    "min": min,
    "max": max,
    "step": lambda x: mp.mpf(x >= 0),
    "sign": mp.sign,
    "sqrt": mp.sqrt,
    "log": mp.log,
}
_constant = lru_cache(mp.mpf)


def value_near(tree: Tree, point: float, offset: Any) -> Any:
    """At point + offset. What vanishes at the point but for rounding, as sin(pi * x) does at 1,
    is made to vanish exactly. NaN where the formula is undefined.
    """
    start, x = mp.mpf(point), point + offset

    def of_a_leaf(leaf: float | str) -> tuple:
        """At the point, and at x."""
        return (start, x) if isinstance(leaf, str) else (_constant(leaf),) * 2

    def of_an_operation(name: str, *operands: tuple) -> tuple:
        at_point, at_x = zip(*operands, strict=True)
        value = _apply(name, at_x)
        if not point:
            return start, value
        residue = _apply(name, at_point)
        can_cancel = name in ("+", "-", "sin", "cos", "tan", "log")
        if can_cancel and abs(residue) < _ROUNDING * abs(at_point[0]):
            return mp.zero, value - residue
        return residue, value

    return fold(tree, of_a_leaf, of_an_operation)[1]


def _apply(name: str, operands: tuple[Any, ...]) -> Any:
    if name not in _ALGEBRAIC and (
        name == "mod" or not all(abs(x) < _LARGEST_ARGUMENT for x in operands)
    ):
        with quiet():
            return mp.mpf(float(OPERATIONS[name](*map(float, operands))))
    if name == "^" and not abs(operands[1]) < _LARGEST_ARGUMENT:
        return _apply("exp", (operands[1] * _apply("log", operands[:1]),))
    try:
        value = (_ALGEBRAIC.get(name) or getattr(mp, name))(*operands)
    except (ZeroDivisionError, ValueError):
        return mp.nan
    return value if isinstance(value, mp.mpf) else mp.nan
