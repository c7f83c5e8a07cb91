"""The parameters of the model that is being validated, for the formulas inside it."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from numbers import Real
from typing import Any

from resetting.formulas.formula import Formula, Function
from resetting.formulas.parsing import FormulaError, parse

_PARAMETERS: ContextVar[Mapping[str, float] | None] = ContextVar("parameters", default=None)


@contextmanager
def parameters_in_scope(parameters: Mapping[str, float]) -> Iterator[None]:
    token = _PARAMETERS.set(parameters)
    try:
        yield
    finally:
        _PARAMETERS.reset(token)


def is_in_a_model() -> bool:
    return _PARAMETERS.get() is not None


def formula_of(text: str, variables: Collection[str] = ()) -> Formula:
    """Outside a model other names stay open, until a model that has parameters takes it in."""
    formula, parameters = Formula(text.strip(), parse(text)), _PARAMETERS.get()
    if parameters is None:
        return replace(formula.bound({}), is_open=not formula.names <= set(variables))
    formula.require_names(variables, parameters)
    return formula.bound(parameters)


def curve_of(given: Any, variable: str) -> Formula | Function:
    if isinstance(given, Formula):
        given = given.text
    elif isinstance(given, Real) and not isinstance(given, bool):
        given = repr(float(given))
    if isinstance(given, str):
        return formula_of(given, [variable])
    if not callable(given):
        raise ValueError(f"must be a number, or a formula of {variable} such as 1 + {variable}^2")
    return given if isinstance(given, Function) else Function(given)


def names_in(given: Any) -> set[str]:
    """Of a text that is a formula; none for any other value."""
    try:
        return Formula(given, parse(given)).names if isinstance(given, str) else set()
    except FormulaError:
        return set()


def names_used(settings: Any) -> set[str]:
    """In all the texts of a block that read as formulas."""
    if isinstance(settings, Mapping):
        settings = [value for key, value in settings.items() if key not in ("law", "kind", "file")]
    if isinstance(settings, list | tuple):
        return {name for part in settings for name in names_used(part)}
    return names_in(settings)
