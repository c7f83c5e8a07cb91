"""Formulas as mathematics, in the part of TeX that both LaTeX and Matplotlib know."""

import math
import re
from collections.abc import Callable

from resetting.formulas.parsing import Tree

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi|chi|psi|omega"
)
# A letter with its index, as in k_off, r1 or kappa.
SYMBOL = re.compile(rf"(?:([A-Za-z])|({_GREEK}))(?:_([A-Za-z0-9]+)|([0-9]+))?")
# Each one's form, how tightly it binds, and how tightly its left and its right operand must bind
# to go without brackets.
_OPERATORS = {
    "+": ("{} + {}", 1, 1, 1),
    "-": ("{} - {}", 1, 1, 2),
    "/": ("{}/{}", 2, 3, 4),
    "*": (r"{}\,{}", 3, 3, 3),
    "^": ("{}^{{{}}}", 4, 5, 0),
}
_FUNCTIONS = {
    "sqrt": r"\sqrt{{{}}}",
    "abs": "|{}|",
    "log": r"\ln({})",
    "step": r"\Theta({})",
    "gamma": r"\Gamma({})",
    "floor": r"\lfloor {} \rfloor",
    "besseli": "I_{{{}}}({})",
    "besselk": "K_{{{}}}({})",
}


def symbol(name: str) -> str:
    if not (found := SYMBOL.fullmatch(name)):
        return r"\mathrm{{{}}}".format(name.replace("_", r"\ "))
    letter, greek, index, digits = found.groups("")
    return (letter or rf"\{greek}") + rf"_\mathrm{{{index}{digits}}}" * bool(index + digits)


def typeset(tree: Tree, named: Callable[[str], str], needs: int = 0) -> str:
    """In brackets, if it binds less tightly than its place `needs`."""
    match tree:
        case str():
            return named(tree)
        case math.pi:
            return r"\pi"
        case ("*", -1, operand):
            text, binding = "-" + typeset(operand, named, 3), 3
        case (name, first, second) if name in _OPERATORS:
            form, binding, left, right = _OPERATORS[name]
            after = typeset(second, named, right)
            after = f"({after})" if right and after.startswith("-") else after
            form = r"{} \times {}" if name == "*" and after[0].isdigit() else form
            text = form.format(typeset(first, named, left), after)
        case (name, *operands):
            arguments = [typeset(each, named) for each in operands]
            if name in _FUNCTIONS:
                return _FUNCTIONS[name].format(*arguments)
            return rf"\mathrm{{{name}}}({', '.join(arguments)})"
        case _:
            text, has_exponent = re.subn(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", f"{tree:g}")
            binding = 3 if has_exponent else 5
    return f"({text})" if binding < needs else text
