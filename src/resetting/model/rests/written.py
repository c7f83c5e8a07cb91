"""A refractory law whose parameters are formulas of `phase` and `distance`, as it was written."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from pydantic import ValidationError, model_serializer

from resetting.errors import InputError
from resetting.formulas.formula import Formula
from resetting.formulas.scope import as_written, formula_of, names_in, names_used
from resetting.model.laws.base import Law
from resetting.model.laws.composite import law_from
from resetting.model.laws.resolving import resolve
from resetting.numerics.arrays import Array, quiet
from resetting.validation import Fault, KeyPath, SettingError, problem_at, setting_error

VARIABLES = ("phase", "distance")
_CAN_VARY = ("exponential", "sharp", "gamma", "weibull", "lognormal", "lomax", "uniform")


def varies(given: Any) -> bool:
    return isinstance(given, Mapping) and not names_used(given).isdisjoint(VARIABLES)


def _normalised(given: Any, path: KeyPath = ()) -> Any:
    """With the parameters filled in, and each law as a mapping."""
    if isinstance(given, Law):
        return given.model_dump()
    if isinstance(given, Mapping):
        return {key: _normalised(value, (*path, key)) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return [_normalised(value, (*path, index)) for index, value in enumerate(given)]
    if path[-2:-1] == ("laws",):
        return _normalised({"law": given}, path)
    if path[-1] in ("law", "name"):
        return str(given).strip().lower()
    if not isinstance(given, str):
        return given
    with suppress(ValueError):
        return float(given)
    try:
        return as_written(formula_of(given, (*VARIABLES, "t")))
    except ValueError as error:
        raise problem_at(_key(path), str(error)) from None


def _key(path: KeyPath) -> str:
    return ".".join(part for part in path if isinstance(part, str))


class Varying(Law):
    """It is no law by itself: `resetting.model.rests.varying` makes one for each reset."""

    text: str

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Varying":
        try:
            return cls(text=json.dumps(_normalised(given), sort_keys=True))
        except TypeError:
            raise ValueError(
                "a law with formulas of phase or distance takes only numbers"
            ) from None

    def _pdf(self, t: Array) -> Array:
        raise InputError(
            "this distribution depends on phase or distance, so it cannot be evaluated on its own"
        )

    @model_serializer
    def written(self) -> dict[str, Any]:
        return json.loads(self.text)

    @cached_property
    def formulas(self) -> dict[KeyPath, Formula]:
        return dict(_formulas(self.written(), ()))

    @property
    def needs_distance(self) -> bool:
        return any("distance" in formula.names for formula in self.formulas.values())

    @cached_property
    def _switches(self) -> dict[str, list[float]]:
        formulas = self.formulas.values()
        return {name: [m for each in formulas for m in each.switches(name)] for name in VARIABLES}

    def break_points_in(self, variable: str) -> Array:
        marks = np.array(self._switches[variable])
        return np.unique(marks[marks > 0])

    def at(self, phase: float, distance: float) -> Law:
        """The validated law after one reset. Raises a SettingError that gives both values."""
        settings = self.written()
        point = {"phase": phase, "distance": distance}
        for path, formula in self.formulas.items():
            block: Any = settings
            value = float(formula.at(**point))
            for part in path[:-1]:
                block = block[part]
            block[path[-1]] = float(np.clip(value, 1e-40, 1e40)) if value > 0 else value
        try:
            law = law_from(settings)
            resolve(law, 0.0)  # refuses a rest that never ends
            return law
        except SettingError as error:
            found = error
        except ValidationError as error:
            found = setting_error(error)
        except ValueError as error:
            context = getattr(error, "context", {})
            fault = context.get("fault", Fault.VALUE)
            found = SettingError((context.get("key", ""),), str(error), fault)
        blamed = [f for path, f in self.formulas.items() if _key(path) == _key(found.path)]
        names = {name for formula in blamed or self.formulas.values() for name in formula.names}
        if found.fault is not Fault.VALUE:
            raise found
        where = " and ".join(f"{name} = {point[name]:.6g}" for name in VARIABLES if name in names)
        fix = '; keep the formula in range, as with "max(…, …)"' if blamed else ""
        raise SettingError(
            found.path, f"at {where}, {found.problem.replace('nan', 'undefined')}{fix}"
        )

    def critical_laws(self, phases: Array, distances: Array, usual: float) -> list[Law]:
        """The laws at the extremes of each formula, and of each difference of two.

        Beyond the `usual` phases, only a negative or undefined value is a fault: 0 is underflow.
        """
        grid = dict(zip(VARIABLES, np.meshgrid(phases, distances, indexing="ij"), strict=True))
        values = [formula.at(**grid) for formula in self.formulas.values()]
        is_usual = (grid["phase"] <= usual) & (grid["distance"] <= 1e6 * np.median(distances))
        picks = []
        with quiet():
            for each in values:
                if (is_bad := ~(each >= 0)).any():
                    picks.append(_clearly_within(is_bad))
                picks += [
                    int(np.argmin(np.where(is_usual, sign * each, np.inf))) for sign in (1, -1)
                ]
            for a, b in combinations(values, 2):
                gap = np.where(is_usual & (a + b < 1e39), (a - b) / (a + b), 0)
                picks += [int(np.argmin(gap)), int(np.argmax(gap))]
        return [self.at(*(grid[name].flat[pick] for name in VARIABLES)) for pick in picks]


def _clearly_within(is_bad: Array) -> int:
    """A little way into the first stretch of faults, where the value is not just rounding."""
    bad = np.flatnonzero(is_bad)
    return int(bad[min(3, bad.size - 1)])


def _formulas(block: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Formula]]:
    items = block.items() if isinstance(block, dict) else enumerate(block)
    for key, value in items:
        if isinstance(value, dict | list):
            yield from _formulas(value, (*path, key))
        elif key != "law" and not names_in(value).isdisjoint(VARIABLES):
            is_general = key == "shift" or path[-1:] == ("weights",)
            law = block.get("law") if isinstance(block, dict) else "histogram"
            if "t" in names_in(value) or (law in ("hazard", "histogram") and not is_general):
                raise SettingError(
                    (*path, key),
                    f"cannot depend on phase or distance together with t, or in this law; a shift "
                    f"or a weight can, and so can the laws {', '.join(_CAN_VARY)}",
                )
            if Formula.of(value).has_endless_steps("distance"):
                problem = "has floor or mod of the distance; write each jump with step(…)"
                raise SettingError((*path, key), problem)
            yield (*path, key), Formula.of(value)
