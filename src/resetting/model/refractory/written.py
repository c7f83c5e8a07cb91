"""A refractory period with formulas of `phase` and `distance`, as it was written."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, reduce
from itertools import combinations
from math import inf
from operator import getitem
from typing import Any

import numpy as np
from pydantic import model_serializer

from resetting.formulas.formula import Formula, as_written
from resetting.formulas.scope import formula_of, names_in
from resetting.model.blame import reading
from resetting.model.dotted import map_leaves
from resetting.model.laws.base import Law
from resetting.model.laws.bounded import Placeholder
from resetting.model.laws.composite import law_from
from resetting.model.laws.resolving import resolve
from resetting.numerics.arrays import Array
from resetting.validation import Fault, KeyPath, SettingError, Settings

VARIABLES = {"phase", "distance"}
_CAN_VARY = ("exponential", "sharp", "gamma", "weibull", "lognormal", "lomax", "uniform")


def _normalised(given: Any, path: KeyPath) -> Any:
    """With the parameters filled in, and each distribution as a mapping."""
    if path[-2:-1] == ("laws",):
        return {"law": _normalised(given, ("law",))}
    if path[-1] in ("law", "name"):
        return str(given).strip().lower()
    if not isinstance(given, str):
        return given
    with suppress(ValueError):
        return float(given)
    with reading(*_key(path)):
        return as_written(formula_of(given, VARIABLES | {"t"}))


def _key(path: KeyPath) -> list[str]:
    return [part for part in path if isinstance(part, str)]


class Varying(Placeholder):
    """It is no distribution by itself: `varying.py` makes one for each reset."""

    reason = "this distribution depends on phase or distance, so it cannot be evaluated on its own"
    text: str

    @classmethod
    def of(cls, given: Settings) -> "Varying":
        try:
            return cls(text=json.dumps(map_leaves(given, _normalised), sort_keys=True))
        except TypeError:
            raise ValueError(
                "a distribution with formulas of phase or distance takes only numbers"
            ) from None

    @model_serializer
    def written(self) -> Settings:
        return json.loads(self.text)

    @cached_property
    def formulas(self) -> dict[KeyPath, Formula]:
        return dict(_formulas(self.written(), ()))

    def at(self, reset_time: float, distance: float) -> Law:
        """The validated distribution after one reset. A SettingError gives both values."""
        settings: Any = self.written()
        point = {"phase": reset_time, "distance": distance}
        for (*parents, key), formula in self.formulas.items():
            value = float(formula.at(**point))
            block = reduce(getitem, parents, settings)
            block[key] = min(max(value, 1e-40), 1e40) if value > 0 else value
        try:
            with reading():
                return resolve(law_from(settings), 0.0)
        except SettingError as error:
            if error.fault is not Fault.VALUE:
                raise
            blamed = [f for path, f in self.formulas.items() if _key(path) == _key(error.path)]
            names = {name for each in blamed or self.formulas.values() for name in each.names}
            where = " and ".join(f"{name} = {point[name]:.6g}" for name in point if name in names)
            fix = '; keep the formula in range, as with "max(…, …)"' if blamed else ""
            problem = f"at {where}, {error.problem.replace('nan', 'undefined')}{fix}"
            raise SettingError(error.path, problem) from None

    def extremes(self, reset_times: Array, distances: Array, usual: float) -> Array:
        """Pairs of the two at the extremes of each formula, and of each difference of two.

        Past the `usual` reset times only a negative or undefined value is a fault: 0 is underflow.
        """
        distance, reset_time = map(np.ravel, np.meshgrid(distances, reset_times))
        values = [
            formula.at(phase=reset_time, distance=distance) for formula in self.formulas.values()
        ]
        is_usual = (reset_time <= usual) & (distance <= 1e6 * np.median(distances))
        picks = []
        for each in values:
            # A little way into the first stretch of faults, where a value is not just rounding.
            picks += np.flatnonzero(~(each >= 0))[:4][-1:].tolist()
            picks += [np.where(is_usual, sign * each, inf).argmin() for sign in (1, -1)]
        for a, b in combinations(values, 2):
            gap = np.where(is_usual & (a + b < 1e39), (a - b) / (a + b), 0)
            picks += [gap.argmin(), gap.argmax()]
        return np.c_[reset_time, distance][picks]


def _formulas(block: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Formula]]:
    items = block.items() if isinstance(block, dict) else enumerate(block)
    for key, value in items:
        where = *path, key
        if isinstance(value, dict | list):
            yield from _formulas(value, where)
        elif key != "law" and names_in(value) & VARIABLES:
            is_general = key == "shift" or "weights" in path
            is_nested = isinstance(block, list) or "kwds" in path  # as SciPy's arguments are
            is_fixed = is_nested or block.get("law") in ("hazard", "histogram")
            if "t" in names_in(value) or (is_fixed and not is_general):
                raise SettingError(
                    where,
                    f"cannot depend on phase or distance together with t, or in this distribution; "
                    f"a shift or a weight can, and so can {', '.join(_CAN_VARY)}",
                )
            if (formula := Formula.of(value)).has_endless_steps("distance"):
                problem = "has floor or mod of the distance; write each jump with step(…)"
                raise SettingError(where, problem)
            yield where, formula
