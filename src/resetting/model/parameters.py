"""A model's named numbers, and the formulas that were written in terms of them."""

import copy
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from resetting.formulas.formula import VARIABLES, Curve, Formula, as_written
from resetting.formulas.parsing import NAME
from resetting.formulas.scope import curve_of, names_in, names_used, parameters_in_scope
from resetting.model.blame import reading
from resetting.validation import Block, as_number, problem_at

CurveOfX = Annotated[
    Curve, PlainValidator(lambda given: curve_of(given, "x")), PlainSerializer(as_written)
]
CurveOfT = Annotated[
    Curve, PlainValidator(lambda given: curve_of(given, "t")), PlainSerializer(as_written)
]


class Parameters(dict[str, float]):
    """Hashable, like the rest of a model."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def parameters_of(given: Any) -> Parameters:
    """One may be a formula of the others."""
    if not isinstance(given := given or {}, Mapping):
        raise problem_at("parameters", "must be a mapping of names to numbers, as in {h: 3}")
    needs = {name: sorted(names_in(value) & given.keys()) for name, value in given.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise problem_at(
            f"parameters.{min(error.args[1])}", "depends on itself; give it a number"
        ) from None
    known = Parameters()
    for name in order:
        with reading("parameters", str(name)), parameters_in_scope(known):
            known[name] = _value(name, given[name])
    return known


def _value(name: Any, given: Any) -> float:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise ValueError("is not a valid name; use letters, digits and _, and begin with a letter")
    if name in (*VARIABLES, "pi", "π"):
        raise ValueError("has a meaning of its own in formulas; choose another name")
    with suppress(TypeError, OverflowError):
        if math.isfinite(value := float(as_number(given))):
            return value
    raise ValueError("must be one finite number; to try several, list them under sweep")


def with_formulas(values: Any, given: Any, parameters: Collection[str]) -> Any:
    """The dump `values`, with each formula of the parameters put back as it was `given`."""
    if not names_used(given).intersection(parameters):
        return values
    if isinstance(values, Mapping) and isinstance(given, Mapping):
        given = {str(key).strip(): value for key, value in given.items()}
        return {key: with_formulas(v, given.get(key), parameters) for key, v in values.items()}
    if not (isinstance(values, list | tuple) and isinstance(given, list | tuple)):
        return copy.deepcopy(given)
    if all(isinstance(value, float) for value in values):  # the model may have sorted them
        values = tuple(float(as_number(each)) for each in given)
    pairs = zip(values, given, strict=True)
    return type(values)(with_formulas(value, text, parameters) for value, text in pairs)


def awaits_parameters(part: Any) -> bool:
    if isinstance(part, Block | tuple):  # a block yields pairs of a key and its value
        return any(map(awaits_parameters, part))
    return isinstance(part, Formula) and part.is_open
